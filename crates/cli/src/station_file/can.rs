//! The tables `[canopen]` and `[devicenet]`, and the keys that both have.

use std::collections::BTreeSet;
use std::net::SocketAddr;

use anyhow::Result;
use fnbus_can::BitRate;
use fnbus_canopen::Config;
use fnbus_core::Model;

use super::names::fold;
use super::table::{Entry, Table};

pub enum CanPort {
    Pty,
    Slcan(String),
    Tcp(SocketAddr),
    Socket(String),
}

pub struct CanTable {
    /// The file and line to blame if the port cannot be opened.
    pub origin: String,
    pub port: CanPort,
    /// `None` is automatic.
    pub bit_rate: Option<BitRate>,
}

impl CanTable {
    pub const DEFAULT_RATE: BitRate = BitRate::from_kbits(125);

    fn read(
        entry: Entry<'_>,
        table: &Table<'_>,
        rates: &[BitRate],
        default: Option<BitRate>,
    ) -> Result<Self> {
        Ok(Self {
            origin: table.get("port").unwrap_or(entry).origin(),
            port: table.read("port", port)?.unwrap_or(CanPort::Pty),
            bit_rate: table.read("bit-rate", |entry| bit_rate(entry, rates))?.unwrap_or(default),
        })
    }
}

fn port(entry: Entry<'_>) -> Result<CanPort> {
    let text = entry.text()?;
    let (kind, name) = text.split_once(':').unwrap_or((&text, ""));
    let port = match (fold(kind).as_str(), name.trim()) {
        ("pty", "") => Some(CanPort::Pty),
        (_, "") => None,
        ("slcan", device) => Some(CanPort::Slcan(device.into())),
        ("socketcan", interface) => Some(CanPort::Socket(interface.into())),
        ("tcp", address) => super::socket_address(address, None).map(CanPort::Tcp),
        _ => None,
    };
    port.ok_or_else(|| {
        entry.refuse(r#""pty", "slcan:DEVICE", "socketcan:INTERFACE" or "tcp:ADDRESS:PORT""#)
    })
}

/// 125, 125000 and "125k" are the same: no rate in bit/s is also one in kbit/s.
fn bit_rate(entry: Entry<'_>, rates: &[BitRate]) -> Result<Option<BitRate>> {
    let text = entry.text()?.to_lowercase().replace([' ', '_'], "");
    if text == "auto" {
        return Ok(None);
    }
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let kbits = digits.parse::<u64>().ok().and_then(|number| match unit {
        "m" | "mbit/s" | "mbps" => number.checked_mul(1000),
        "" if number > 1000 => number.is_multiple_of(1000).then_some(number / 1000),
        "" | "k" | "kbit/s" | "kbps" => Some(number),
        _ => None,
    });
    let listed = || {
        let rising: BTreeSet<u16> = rates.iter().map(|rate| rate.kbits()).collect();
        rising.iter().map(|kbits| format!("{kbits}000, ")).collect::<String>()
    };
    let rate = rates.iter().find(|rate| Some(rate.kbits().into()) == kbits);
    rate.map(|rate| Some(*rate)).ok_or_else(|| entry.refuse(format!("{}or \"auto\"", listed())))
}

pub struct CanOpenTable {
    pub can: CanTable,
    pub config: Config,
}

impl CanOpenTable {
    const KEYS: &[&str] = &["port", "node-id", "bit-rate", "old-boot-up", "compressed"];

    /// The one key that shapes the station's images, and so is needed before the rack is read.
    pub(super) fn is_compressed(entry: Entry<'_>) -> Result<bool> {
        Ok(entry.table(Self::KEYS)?.read("compressed", Entry::flag)?.unwrap_or(false))
    }

    pub(super) fn read(entry: Entry<'_>, model: &Model) -> Result<Self> {
        let table = entry.table(Self::KEYS)?;
        let can = CanTable::read(entry, &table, Config::BIT_RATES, Some(CanTable::DEFAULT_RATE))?;
        let node_id = table.read("node-id", |entry| {
            let id = entry.number(1..=127).or_else(|_| entry.number(255..=255));
            id.map_err(|_| entry.refuse("from 1 to 127, or 255 to wait for LSS"))
        })?;
        let config = Self::config_of(model, node_id.unwrap_or(1))
            .with_bit_rate(can.bit_rate)
            .with_old_boot_up(table.read("old-boot-up", Entry::flag)?.unwrap_or(false));
        Ok(Self { can, config })
    }

    /// The node of `model` with nothing else set.
    pub fn config_of(model: &Model, node_id: u8) -> Config {
        Config::new(node_id)
            .with_na_9161_defaults(*model == Model::NA_9161)
            .with_hardware_version("simulator")
    }
}

pub struct DeviceNetTable {
    pub can: CanTable,
    pub config: fnbus_devicenet::Config,
}

impl DeviceNetTable {
    pub(super) fn read(entry: Entry<'_>, model: &Model) -> Result<Self> {
        let has_dip_switch = [Model::NA_9211, Model::NA_9212].contains(model);
        let table = entry.table(&["port", "mac-id", "bit-rate", "terminator"])?;
        let can = CanTable::read(entry, &table, fnbus_devicenet::Config::BIT_RATES, None)?;
        let mac_id =
            table.read("mac-id", |entry| entry.number(0..=if has_dip_switch { 63 } else { 99 }))?;
        let config = fnbus_devicenet::Config::new(mac_id.unwrap_or(63))
            .with_bit_rate(can.bit_rate)
            .with_terminator(table.read("terminator", Entry::flag)?.unwrap_or(false));
        Ok(Self { can, config })
    }
}
