//! The settings in NOR flash, safe against a power cut at any byte. `docs/settings.md` has the format.
//!
//! `sequential-storage` does a similar job, but is async, links panics and cannot change several
//! records as one.

mod banks;
mod entry;
mod flash;
mod load;
mod port;
mod save;

use core::fmt;

use crc::{CRC_32_ISO_HDLC, Crc, NoTable};

use self::banks::{Bank, Banks};
pub use self::flash::{Flash, FlashError};
pub use self::port::Eeprom;
use self::save::Step;
use crate::{SaveState, Station};

pub(crate) static CRC32: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC);

/// What [`Store::open`] found in flash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Found {
    /// No save was ever completed.
    Nothing,
    /// The settings of the last completed save.
    Settings,
    /// The last save cannot be read. The station has its defaults and reports the fault until the
    /// next save.
    Damaged,
    /// Settings in a later format, or more of them than the station has room for. The station has
    /// its defaults and reports the fault. Nothing is saved over them before a factory reset.
    Incompatible,
}

/// Why a flash region cannot hold the settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StoreError {
    /// Each half of the region must be whole sectors, and hold the station's full room.
    TooSmall {
        /// The region's size.
        bytes: usize,
        /// The least that would do.
        needed: usize,
    },
}

impl fmt::Display for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::TooSmall { bytes, needed } = self;
        write!(f, "the settings need {needed} bytes of flash, but have {bytes}")
    }
}

impl core::error::Error for StoreError {}

/// Keeps a station's settings in a flash region of its own.
#[derive(Debug)]
pub struct Store<F> {
    banks: Banks<F>,
    found: Found,
    /// The bank with the last completed save, which is never erased.
    home: Bank,
    /// Where the next entry can go without an erase.
    free: Option<(Bank, u32)>,
    sequence: u32,
    step: Step,
    /// How often the save under way was spoiled by a flash error, and by a new change.
    failures: u8,
    interruptions: u8,
}

impl<F: Flash> Store<F> {
    /// Loads the settings into `station` and restarts it. Call this before the first poll.
    ///
    /// The store takes all of `flash`. Its size must not change from one firmware to the next.
    pub fn open(flash: F, station: &mut Station) -> Result<Self, StoreError> {
        let settings = station.settings_mut();
        let mut store = Self {
            banks: Banks::new(flash, settings.room.len())?,
            found: Found::Nothing,
            home: Bank::Second,
            free: None,
            sequence: 0,
            step: Step::Idle,
            failures: 0,
            interruptions: 0,
        };
        store.found = store.load(settings);
        if store.found != Found::Settings {
            settings.len = 0;
        }
        settings.state = SaveState::Saved;
        settings.fault = matches!(store.found, Found::Damaged | Found::Incompatible);
        settings.protected = store.found == Found::Incompatible;
        station.restart();
        Ok(store)
    }

    /// What was in flash when the store was opened.
    pub fn found(&self) -> Found {
        self.found
    }
}
