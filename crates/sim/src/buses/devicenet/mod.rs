//! DeviceNet.

mod endpoint;
pub(super) mod monitor;

use anyhow::Result;
use fnbus_core::{Model, Profile, Station};
use fnbus_devicenet::parts::Parts;
use fnbus_devicenet::{Config, Slave, eds};

use self::endpoint::{DeviceNet, NAME};
use super::can::CanEndpoint;
use super::can::table::{CAN_PORT, CAN_RATE, CanTable};
use super::cip;
use crate::bus::{Bus, Racks, Setup, Sheet, is_complete};
use crate::columns::{Located, Mapped};
use crate::endpoint::Endpoint;
use crate::host::{Host, Sources};
use crate::reader::{Entry, SET_BY_MASTER, TOP, Words};

pub static BUS: Bus = Bus {
    name: NAME,
    words: Words {
        keys: &[
            (TOP, NAME, "can canbus dnet dn devnet socketcan slcan"),
            (NAME, "port", CAN_PORT),
            (NAME, "mac-id", "mac mac-address node node-id node-address id address addr slave-id"),
            (NAME, "bit-rate", CAN_RATE),
            (NAME, "terminator", "termination terminate terminating-resistor"),
        ],
        advice: &[(NAME, "epr expected-packet-rate", SET_BY_MASTER)],
        values: &[],
    },
    read,
    columns: &cip::columns(NAME, "DeviceNet"),
    sheet: Sheet::Eds(|text, station, racks| match is_complete(station.profile()) {
        true => write_sheet(text, &Slave::complete(Config::new(0)), station, racks),
        false => write_sheet(text, &Slave::new(Config::new(0)), station, racks),
    }),
};

fn write_sheet(
    text: &mut String,
    slave: &Slave<(), impl Parts>,
    station: &mut Station,
    racks: Racks,
) -> Result<()> {
    if racks == Racks::Any {
        return Ok(eds::write_any_rack(text, slave, station)?);
    }
    cip::check_connections(station)?;
    Ok(eds::write_for(text, slave, station)?)
}

struct Table {
    can: CanTable,
    config: Config,
    is_complete: bool,
}

fn read(entry: Entry<'_>, profile: &mut Profile) -> Result<Box<dyn Setup>> {
    let has_dip_switch = [Model::NA_9211, Model::NA_9212].contains(&profile.model);
    let table = entry.table(&["port", "mac-id", "bit-rate", "terminator"])?;
    let can = CanTable::read(entry, &table, Config::BIT_RATES, None)?;
    let mac_id =
        table.read("mac-id", |entry| entry.number(0..=if has_dip_switch { 63 } else { 99 }))?;
    let config = Config::new(mac_id.unwrap_or(63))
        .with_bit_rate(can.bit_rate)
        .with_terminator(table.read("terminator", Entry::flag)?.unwrap_or(false));
    Ok(Box::new(Table { can, config, is_complete: is_complete(profile) }))
}

impl Setup for Table {
    fn origin(&self) -> &str {
        &self.can.origin
    }

    fn open(&self, host: &mut Host, sources: Sources) -> Result<Box<dyn Endpoint>> {
        match self.is_complete {
            true => CanEndpoint::open(
                DeviceNet::new(self.config, Slave::complete),
                &self.can,
                host,
                sources,
            ),
            false => {
                CanEndpoint::open(DeviceNet::new(self.config, Slave::new), &self.can, host, sources)
            }
        }
    }

    fn locate(&self, station: &Station, channel: &Mapped) -> Option<Located> {
        let at = fnbus_devicenet::map::locate(self.config, station, channel.first_bit())?;
        Some(cip::located("DeviceNet", at, channel))
    }
}
