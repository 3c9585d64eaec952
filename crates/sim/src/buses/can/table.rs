//! The keys that every CAN bus has.

use std::collections::BTreeSet;

use anyhow::Result;
use fnbus_can::BitRate;

use crate::buses::port::pseudo_terminal;
use crate::host::Device;
use crate::host::can::CanPort;
use crate::reader::{Entry, Table, fold, socket_address};

/// Other words for them.
pub const CAN_PORT: &str = "channel interface iface device dev bus bustype can socketcan slcan tty";
pub const CAN_RATE: &str = "baud baudrate speed rate bps data-rate";

pub struct CanTable {
    /// The file and line to blame if the port cannot be opened.
    pub origin: String,
    pub port: CanPort,
    /// `None` is automatic.
    pub bit_rate: Option<BitRate>,
}

impl CanTable {
    pub fn read(
        entry: Entry<'_>,
        table: &Table<'_>,
        rates: &[BitRate],
        default: Option<BitRate>,
    ) -> Result<Self> {
        Ok(Self {
            origin: table.get("port").unwrap_or(entry).origin(),
            port: table.read("port", port)?.unwrap_or(CanPort::Tty(Device::Pseudo(None))),
            bit_rate: table.read("bit-rate", |entry| bit_rate(entry, rates))?.unwrap_or(default),
        })
    }
}

fn port(entry: Entry<'_>) -> Result<CanPort> {
    let text = entry.text()?;
    let (kind, name) = text.split_once(':').unwrap_or((&text, ""));
    let port = match (fold(kind).as_str(), name.trim()) {
        ("pty", _) => pseudo_terminal(&text).map(CanPort::Tty),
        (_, "") => None,
        ("slcan", device) => Some(CanPort::Tty(Device::Serial(device.into()))),
        ("socketcan", interface) => Some(CanPort::Socket(interface.into())),
        ("tcp", address) => socket_address(address, None).map(CanPort::Tcp),
        _ => None,
    };
    port.ok_or_else(|| {
        let forms =
            r#""pty", "pty:PATH", "slcan:DEVICE", "socketcan:INTERFACE" or "tcp:ADDRESS:PORT""#;
        entry.refuse_for(forms, meant_port(&text))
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

/// The CAN port that other tools call `channel`.
fn meant_port(channel: &str) -> Option<String> {
    match channel.trim_end_matches(|c: char| c.is_ascii_digit()) {
        "can" | "vcan" | "slcan" if channel.ends_with(char::is_numeric) => {
            Some(format!("socketcan:{channel}"))
        }
        "virtual" => Some("pty".into()),
        _ if channel.starts_with("/dev/") => Some(format!("slcan:{channel}")),
        _ => {
            let address = channel.trim_start_matches("socket://");
            socket_address(address, None)
                .filter(|_| address.contains(':'))
                .map(|_| format!("tcp:{address}"))
        }
    }
}
