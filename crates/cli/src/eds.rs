//! `fnbus eds`: the data sheet of a station as it leaves the factory.

use anyhow::Result;
use clap::ValueEnum;
use fnbus_core::Instant;

use crate::adapter::Adapter;
use crate::state_file::StateFile;
use crate::station_file::{CanOpenTable, StationFile};

#[derive(Clone, Copy, ValueEnum)]
pub enum EdsBus {
    Canopen,
}

/// The bus need not be on in the file: a data sheet holds no port and no address.
pub fn text(file: &StationFile, bus: EdsBus) -> Result<String> {
    let mut adapter = Adapter::new(file.profile, &file.modules, StateFile::in_memory())?;
    adapter.settle(Instant::ZERO);
    let mut text = String::new();
    match bus {
        EdsBus::Canopen => {
            let config = CanOpenTable::config_of(&file.profile.model, 1);
            fnbus_canopen::eds::write(&mut text, config, &mut adapter.station)?;
        }
    }
    Ok(text)
}
