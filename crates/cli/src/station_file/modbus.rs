//! The tables `[modbus-serial]` and `[modbus-tcp]`.

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::Result;
use fnbus_core::{Duration, Model};
use fnbus_modbus::{Format, Mode, SerialConfig, TcpConfig};

use super::names::fold;
use super::table::Entry;

const FORMATS: [(&str, Format); 7] = [
    ("8N1", Format::Data8None1),
    ("8E1", Format::Data8Even1),
    ("8O1", Format::Data8Odd1),
    ("8N2", Format::Data8None2),
    ("7N2", Format::Data7None2),
    ("7E1", Format::Data7Even1),
    ("7O1", Format::Data7Odd1),
];

/// Long enough for a USB adapter or a busy host, which deliver frames in pieces.
const FRAME_GAP_MS: u32 = 10;

/// The standard's port 502 is for root only.
const TCP_PORT: u16 = 1502;

pub struct ModbusSerialTable {
    /// The file and line to blame if the port cannot be opened.
    pub origin: String,
    /// `None` for a new pseudo-terminal.
    pub device: Option<String>,
    pub config: SerialConfig,
}

impl ModbusSerialTable {
    pub(super) fn read(entry: Entry<'_>, model: &Model) -> Result<Self> {
        let table = entry.table(&[
            "port", "address", "mode", "baud", "format", "echo", "frame-gap-ms", "watchdog",
        ])?;
        let at = |key: &str| table.get(key).unwrap_or(entry);
        let address = table.read("address", |entry| entry.number(0..=247))?.unwrap_or(1);
        let modes = [("rtu", Mode::Rtu), ("ascii", Mode::Ascii)];
        let mode = table.read("mode", |entry| entry.choice("mode", modes))?.unwrap_or(Mode::Rtu);
        let baud = table.read("baud", |entry| entry.number(300..=4_000_000))?.unwrap_or(115_200);
        let format = table
            .read("format", |entry| entry.choice("format", FORMATS))?
            .unwrap_or(Format::Data8None1);
        if mode == Mode::Rtu && format.data_bits() == 7 {
            return Err(at("format").error(
                "RTU needs 8 data bits; use a format such as \"8E1\", or mode = \"ascii\"",
            ));
        }

        let config = if [Model::NA_9211, Model::NA_9212].contains(model) {
            let changed = [
                ("address", address != 1),
                ("mode", mode != Mode::Rtu),
                ("baud", baud != 115_200),
                ("format", format != Format::Data8None1),
            ];
            if let Some((key, _)) = changed.into_iter().find(|(_, changed)| *changed) {
                let fixed = "its port is fixed at RTU, address 1, 115200 8N1";
                return Err(at(key).error(format!(
                    "the {} cannot change `{key}`: {fixed}; remove this line",
                    model.name()
                )));
            }
            SerialConfig::configuration_port(model)
        } else {
            SerialConfig::new(address).with_mode(mode).with_line(baud, format)
        };
        // At a low bit rate the default must still be 3.5 characters of 11 bits.
        let gap = table.read("frame-gap-ms", |entry| entry.number(1..=10_000))?;
        let gap = gap.unwrap_or(FRAME_GAP_MS.max(38_500_u32.div_ceil(baud)));
        Ok(Self {
            origin: at("port").origin(),
            device: table.read("port", device)?.flatten(),
            config: config
                .with_frame_gap(Duration::from_millis(gap))
                .with_echo(table.read("echo", Entry::flag)?.unwrap_or(false))
                .with_watchdog(table.read("watchdog", Entry::flag)?.unwrap_or(false)),
        })
    }
}

fn device(entry: Entry<'_>) -> Result<Option<String>> {
    match entry.text()? {
        port if port.is_empty() => {
            Err(entry.refuse("\"pty\" or a device such as \"/dev/ttyUSB0\""))
        }
        port => Ok((fold(&port) != "pty").then_some(port)),
    }
}

pub struct ModbusTcpTable {
    /// The file and line to blame if the socket cannot be bound.
    pub origin: String,
    pub listen: SocketAddr,
    pub config: TcpConfig,
}

impl ModbusTcpTable {
    pub(super) fn read(entry: Entry<'_>) -> Result<Self> {
        let table = entry.table(&["listen", "watchdog"])?;
        Ok(Self {
            origin: table.get("listen").unwrap_or(entry).origin(),
            listen: table.read("listen", listen)?.unwrap_or((Ipv4Addr::LOCALHOST, TCP_PORT).into()),
            config: TcpConfig::new()
                .with_watchdog(table.read("watchdog", Entry::flag)?.unwrap_or(false)),
        })
    }
}

fn listen(entry: Entry<'_>) -> Result<SocketAddr> {
    let address = super::socket_address(&entry.text()?, Some(TCP_PORT));
    address.ok_or_else(|| entry.refuse("an IP address and a port, such as \"127.0.0.1:1502\""))
}
