//! `fnbus eds`: the data sheet of a station.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use fnbus_core::FnBusStatus;
use fnbus_eip::Na9188;

use crate::adapter::Adapter;
use crate::station_file::{CanOpenTable, EipTable, StationFile};

#[derive(Args)]
pub struct Eds {
    /// The station file [default: a built-in demo station]
    #[arg(value_name = "STATION.toml")]
    station: Option<PathBuf>,
    /// The bus to describe
    #[arg(long, ignore_case = true)]
    bus: EdsBus,
    /// Follow the image modes and inactive slots stored in this file, which is left as it is
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum EdsBus {
    Canopen,
    Devicenet,
    Eip,
}

impl Eds {
    pub fn text(&self) -> Result<String> {
        text(&StationFile::load(self.station.as_deref())?, self.bus, self.state.as_deref())
    }
}

/// The bus need not be on in the file: a data sheet holds no port and no address.
fn text(file: &StationFile, bus: EdsBus, state: Option<&Path>) -> Result<String> {
    let mut adapter = Adapter::scanned(file, state)?;
    let mut text = String::new();
    ensure!(
        matches!(bus, EdsBus::Canopen) || adapter.station.status() == FnBusStatus::Normal,
        "the rack is empty or cannot run, so it has no connections to describe"
    );
    match bus {
        EdsBus::Devicenet => {
            let config = fnbus_devicenet::Config::new(0);
            fnbus_devicenet::eds::write(&mut text, config, &mut adapter.station)?;
        }
        EdsBus::Eip => {
            let config = EipTable::unbound_config(&file.profile.identity);
            fnbus_eip::eds::write(
                &mut text,
                config,
                Na9188::<()>::CONNECTIONS,
                &mut adapter.station,
            )?;
        }
        EdsBus::Canopen => {
            let config = CanOpenTable::config_of(&file.profile.model, 1);
            fnbus_canopen::eds::write(&mut text, config, &mut adapter.station)?;
        }
    }
    Ok(text)
}
