//! PROFIBUS DP on a serial device or a pseudo-terminal.

mod endpoint;
mod monitor;

use anyhow::{Result, anyhow};
use fnbus_core::catalogue::{self, Module};
use fnbus_core::{Duration, Profile, Station};
use fnbus_profibus::{BitRate, Config, Slave, check_rack, gsd, map};
use serde_json::json;

use self::endpoint::{NAME, Profibus};
use super::port::{FRAME_GAP_MS, SERIAL_PORT, serial_device};
use crate::bus::{Bus, Setup, Sheet};
use crate::columns::{Columns, Located, Mapped, bytes};
use crate::endpoint::Endpoint;
use crate::host::serial::SerialPort;
use crate::host::{Device, Host, Sources};
use crate::reader::{Entry, SET_BY_MASTER, TOP, Words};

/// It stands for the number that a vendor gets from PI.
const IDENT: u16 = 0xFFFF;

const KEY: &str = "PROFIBUS: byte.bit in the data of Data_Exchange, high byte first.";

pub static BUS: Bus = Bus {
    name: NAME,
    words: Words {
        keys: &[
            (TOP, NAME, "profibus-dp dp pb pbdp dp-slave"),
            (NAME, "port", SERIAL_PORT),
            (
                NAME,
                "address",
                "addr slave slave-addr slave-address station station-address node node-id id",
            ),
            (NAME, "baud", "baudrate bit-rate speed rate bps data-rate"),
            (NAME, "ident", "ident-number ident-no ident-nr pno-id pno-ident"),
        ],
        advice: &[
            (
                NAME,
                "format parity stopbits databits bytesize",
                "PROFIBUS is always 8E1; remove this line",
            ),
            (
                NAME,
                "watchdog watchdog-ms sync-mode freeze-mode group-mask min-tsdr master-addr",
                SET_BY_MASTER,
            ),
            (NAME, "gsd gsd-file", "`fnbus gsd` writes that for the master; remove this line"),
        ],
        values: &[],
    },
    read,
    columns: &Columns {
        key: NAME,
        first: &[],
        later: &["byte", "bit"],
        title: |_| String::new(),
        notes: &[KEY],
        values: None,
    },
    sheet: Sheet::Own("gsd", "Write the product's PROFIBUS GSD to standard output"),
};

struct Table {
    origin: String,
    device: Device,
    config: Config,
}

fn read(entry: Entry<'_>, _: &mut Profile) -> Result<Box<dyn Setup>> {
    let table = entry.table(&["port", "address", "baud", "ident"])?;
    let address = table.read("address", |entry| entry.number(0..=126))?.unwrap_or(3);
    let ident = table.read("ident", |entry| entry.number(0..=u16::MAX))?.unwrap_or(IDENT);
    let rate = table.read("baud", bit_rate)?.unwrap_or(BitRate::K19_2);
    // What keeps up with one rate does with the slower ones.
    let rates = Vec::from_iter(BitRate::ALL.into_iter().filter(|other| *other <= rate));
    Ok(Box::new(Table {
        origin: table.get("port").unwrap_or(entry).origin(),
        device: table.read("port", serial_device)?.unwrap_or(Device::Pseudo(None)),
        config: Config::new(address, ident, &rates)
            .with_bit_rate(Some(rate))
            .with_frame_gap(Duration::from_millis(FRAME_GAP_MS)),
    }))
}

fn bit_rate(entry: Entry<'_>) -> Result<BitRate> {
    let baud = entry.number(0..=u32::MAX).ok();
    let all = BitRate::ALL.map(|rate| rate.baud().to_string()).join(", ");
    let found = BitRate::ALL.into_iter().find(|rate| Some(rate.baud()) == baud);
    found.ok_or_else(|| entry.refuse(format!("one of {all}")))
}

impl Setup for Table {
    fn origin(&self) -> &str {
        &self.origin
    }

    fn check(&self, modules: &[&Module]) -> Result<()> {
        check_rack(modules.iter().map(|module| module.descriptor()))
            .map_err(|excess| anyhow!("{excess}; take modules out, or remove [{NAME}]"))
    }

    fn open(&self, host: &mut Host, sources: Sources) -> Result<Box<dyn Endpoint>> {
        let baud = Slave::new(self.config).bit_rate().baud();
        let line = serialport::new("", baud).parity(serialport::Parity::Even);
        let port =
            SerialPort::open(host, sources, (NAME, &self.device, self.origin()), line, false)?;
        Ok(Box::new(Profibus::new(self.config, port, self.device.is_pseudo())))
    }

    fn sheet(&self, station: &Station) -> Result<String> {
        let mut text = String::new();
        gsd::write(&mut text, &Slave::new(self.config), station, catalogue::ALL.iter().copied())?;
        Ok(text)
    }

    fn locate(&self, station: &Station, channel: &Mapped) -> Option<Located> {
        // A word's address is that of its first byte, which has its last bit.
        let (low, high) =
            (map::locate(station, channel.first_bit())?, map::locate(station, channel.last_bit())?);
        let byte = low.byte.min(high.byte);
        Some(Located {
            record: json!({"byte": byte, "bit": low.bit}),
            cells: vec![("PROFIBUS", bytes(byte.into(), low.bit, channel.bits()))],
            notes: vec![KEY],
        })
    }
}
