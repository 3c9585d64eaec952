//! What the simulator has to know of a bus. Each has a module in `buses`, and a line in that one's list.

use anyhow::{Result, bail};
use fnbus_core::catalogue::Module;
use fnbus_core::{Model, Profile, Station};

use crate::columns::{Columns, Located, Mapped};
use crate::endpoint::Endpoint;
use crate::host::{Host, Sources};
use crate::reader::{Entry, Words};

pub struct Bus {
    /// That of its table in the station file, and of the bus wherever it is shown.
    pub name: &'static str,
    /// What other tools call its table and its keys.
    pub words: Words,
    /// Reads its table, which may have a say in the profile.
    pub read: fn(Entry<'_>, &mut Profile) -> Result<Box<dyn Setup>>,
    /// Its share of the map, which it may have in common with another bus.
    pub columns: &'static Columns,
    pub sheet: Sheet,
}

/// What describes a station to a master. It holds no port and no address.
pub enum Sheet {
    None,
    /// `fnbus eds --bus` writes it, for a scanned station.
    Eds(WriteSheet),
    /// It has a command of its own, with this name and help, and [`Setup::sheet`] writes it.
    Own(&'static str, &'static str),
}

pub type WriteSheet = fn(&mut String, &mut Station, Racks) -> Result<()>;

/// Those that a data sheet is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Racks {
    This,
    Any,
}

/// Whether a station has every part. The Crevis models keep to their manuals.
pub fn is_complete(profile: &Profile) -> bool {
    profile.model.number() == Model::GENERIC.number()
}

/// A bus as one station's file has it.
pub trait Setup: Send {
    /// The file and line to blame if it cannot be opened.
    fn origin(&self) -> &str;

    /// Refuses a rack that the bus cannot carry.
    fn check(&self, _modules: &[&Module]) -> Result<()> {
        Ok(())
    }

    fn open(&self, host: &mut Host, sources: Sources) -> Result<Box<dyn Endpoint>>;

    /// What its user should know before setting a master up.
    fn warning(&self, _: &Station) -> Option<String> {
        None
    }

    /// Its [`Sheet::Own`].
    fn sheet(&self, _: &Station) -> Result<String> {
        bail!("that bus has no data sheet of its own")
    }

    /// Where a master finds `channel`.
    fn locate(&self, station: &Station, channel: &Mapped) -> Option<Located>;
}
