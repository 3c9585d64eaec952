//! `fnbus eds`: the data sheet of a station as it leaves the factory.

use std::net::Ipv4Addr;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use fnbus_core::{FnBusStatus, Instant};
use fnbus_eip::{IpConfig, Na9188};

use crate::adapter::Adapter;
use crate::state_file::StateFile;
use crate::station_file::{CanOpenTable, EipTable, StationFile};

#[derive(Clone, Copy, ValueEnum)]
pub enum EdsBus {
    Canopen,
    Devicenet,
    Eip,
}

/// The bus need not be on in the file: a data sheet holds no port and no address.
pub fn text(file: &StationFile, bus: EdsBus) -> Result<String> {
    let mut adapter = Adapter::new(file.profile, &file.modules, StateFile::in_memory())?;
    adapter.settle(Instant::ZERO);
    let mut text = String::new();
    ensure!(
        matches!(bus, EdsBus::Canopen) || adapter.station.status() == FnBusStatus::Normal,
        "the rack is empty or cannot run, so it has no connections to describe"
    );
    match bus {
        EdsBus::Devicenet => fnbus_devicenet::eds::write(&mut text, &mut adapter.station)?,
        EdsBus::Eip => {
            let nowhere = IpConfig::new(Ipv4Addr::UNSPECIFIED, Ipv4Addr::UNSPECIFIED);
            let config = EipTable::config_of(&file.profile.identity, nowhere);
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
