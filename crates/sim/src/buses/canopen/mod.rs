//! CANopen.

mod endpoint;
mod map;
pub(super) mod monitor;

use anyhow::{Result, ensure};
use fnbus_canopen::eds::write_any;
use fnbus_canopen::{Config, Node};
use fnbus_core::{Model, Profile, Station};

use self::endpoint::{CanOpen, NAME};
use super::can::CanEndpoint;
use super::can::table::{CAN_PORT, CAN_RATE, CanTable};
use crate::bus::{Bus, Racks, Setup, Sheet, is_complete};
use crate::columns::{Located, Mapped};
use crate::endpoint::Endpoint;
use crate::host::can::DEFAULT_RATE;
use crate::host::{Host, Sources};
use crate::log;
use crate::reader::{Entry, SET_BY_MASTER, TOP, Words};

pub static BUS: Bus = Bus {
    name: NAME,
    words: Words {
        keys: &[
            (TOP, NAME, "can canbus co cia301 cia401 ds301 ds401 socketcan slcan"),
            (NAME, "port", CAN_PORT),
            (NAME, "node-id", "node id address addr node-address slave-id unit-id mac mac-id"),
            (NAME, "bit-rate", CAN_RATE),
            (NAME, "old-boot-up", "boot-up"),
            (NAME, "compressed", "compress compressed-mode data-mode"),
        ],
        advice: &[(NAME, "heartbeat heartbeat-ms heartbeat-time guard-time", SET_BY_MASTER)],
        values: &[],
    },
    read,
    columns: &map::COLUMNS,
    sheet: Sheet::Eds(|text, station, racks| {
        ensure!(
            racks == Racks::This,
            "--any-rack is for EtherNet/IP and DeviceNet: a CANopen sheet lists one rack's objects"
        );
        let config = config_of(&station.profile().model, 1);
        map::warning(config, station).into_iter().for_each(|it| log::write(true, it));
        match is_complete(station.profile()) {
            true => Ok(write_any(text, &Node::complete(config), station)?),
            false => Ok(write_any(text, &Node::new(config), station)?),
        }
    }),
};

struct Table {
    can: CanTable,
    config: Config,
    is_complete: bool,
}

fn read(entry: Entry<'_>, profile: &mut Profile) -> Result<Box<dyn Setup>> {
    let table = entry.table(&["port", "node-id", "bit-rate", "old-boot-up", "compressed"])?;
    if let Some(compressed) = table.read("compressed", Entry::flag)? {
        *profile = profile.with_canopen_mode(compressed);
    }
    let can = CanTable::read(entry, &table, Config::BIT_RATES, Some(DEFAULT_RATE))?;
    let node_id = table.read("node-id", |entry| {
        let id = entry.number(1..=127).or_else(|_| entry.number(255..=255));
        id.map_err(|_| entry.refuse("from 1 to 127, or 255 to wait for LSS"))
    })?;
    let config = config_of(&profile.model, node_id.unwrap_or(1))
        .with_bit_rate(can.bit_rate)
        .with_old_boot_up(table.read("old-boot-up", Entry::flag)?.unwrap_or(false));
    Ok(Box::new(Table { can, config, is_complete: is_complete(profile) }))
}

/// The node of `model` with nothing else set.
fn config_of(model: &Model, node_id: u8) -> Config {
    Config::new(node_id)
        .with_na_9161_defaults(*model == Model::NA_9161)
        .with_hardware_version("simulator")
}

impl Setup for Table {
    fn origin(&self) -> &str {
        &self.can.origin
    }

    fn open(&self, host: &mut Host, sources: Sources) -> Result<Box<dyn Endpoint>> {
        match self.is_complete {
            true => CanEndpoint::open(
                CanOpen::new(self.config, Node::complete),
                &self.can,
                host,
                sources,
            ),
            false => {
                CanEndpoint::open(CanOpen::new(self.config, Node::new), &self.can, host, sources)
            }
        }
    }

    fn warning(&self, station: &Station) -> Option<String> {
        map::warning(self.config, station)
    }

    fn locate(&self, station: &Station, channel: &Mapped) -> Option<Located> {
        map::locate(self.config, station, channel)
    }
}
