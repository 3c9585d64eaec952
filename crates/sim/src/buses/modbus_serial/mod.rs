//! Modbus RTU or ASCII on a serial device or a pseudo-terminal.

mod endpoint;
pub(super) mod monitor;

use anyhow::Result;
use fnbus_core::{Duration, Model, Profile, Station};
use fnbus_modbus::{Format, Mode, Parity, SerialConfig};
use serialport::{DataBits, SerialPortBuilder, StopBits};

use self::endpoint::{ModbusSerial, NAME};
use super::modbus::{WATCHDOG_TIME, map};
use super::port::{FRAME_GAP_MS, SERIAL_PORT, serial_device};
use crate::bus::{Bus, Setup, Sheet};
use crate::columns::{Located, Mapped};
use crate::endpoint::Endpoint;
use crate::host::serial::SerialPort;
use crate::host::{Device, Host, Sources};
use crate::reader::{Entry, SET_BY_MASTER, TOP, Words};

const FORMATS: [(&str, Format); 7] = [
    ("8N1", Format::Data8None1),
    ("8E1", Format::Data8Even1),
    ("8O1", Format::Data8Odd1),
    ("8N2", Format::Data8None2),
    ("7N2", Format::Data7None2),
    ("7E1", Format::Data7Even1),
    ("7O1", Format::Data7Odd1),
];

pub static BUS: Bus = Bus {
    name: NAME,
    words: Words {
        keys: &[
            (TOP, NAME, "modbus modbus-rtu rtu mbrtu serial serial-port rs485 rs232 rs422 uart"),
            (TOP, NAME, "modbus-rs485 modbus-rs232 modbus-slave"),
            (NAME, "port", SERIAL_PORT),
            (
                NAME,
                "address",
                "slave slave-id slave-address unit unit-id device-id server-id id addr",
            ),
            (NAME, "address", "node node-id node-address station station-address"),
            (NAME, "mode", "framer framing method protocol encoding transmission-mode"),
            (NAME, "baud", "baudrate bit-rate speed rate bps data-rate"),
            (NAME, "format", "data-format line-format"),
            (NAME, "echo", "local-echo handle-local-echo"),
            (
                NAME,
                "frame-gap-ms",
                "frame-gap gap t35 silent-interval inter-frame-delay byte-timeout",
            ),
            (NAME, "watchdog", "wd wdt"),
        ],
        advice: &[
            (TOP, "modbus-ascii ascii", r#"write [modbus-serial], and below it mode = "ascii""#),
            (
                NAME,
                "parity stopbits stop databits bytesize bits",
                r#"data bits, parity (N, E or O) and stop bits go together, as in format = "8E1""#,
            ),
            (NAME, "rtu ascii", r#"write mode = "rtu" or mode = "ascii""#),
            (NAME, "rts rtscts xonxoff flow-control", "there is no flow control; remove this line"),
            (NAME, WATCHDOG_TIME, SET_BY_MASTER),
        ],
        values: &[
            ("mode", "modbus-rtu binary", r#"write "rtu""#),
            ("mode", "modbus-ascii asc", r#"write "ascii""#),
            ("mode", "tcp modbus-tcp socket", "Modbus TCP has a table of its own, [modbus-tcp]"),
            (
                "mode",
                "rs485 rs232 rs422 slave server",
                "`mode` is only the framing; remove this line",
            ),
            ("format", "even e e81", r#"write "8E1""#),
            ("format", "odd o o81", r#"write "8O1""#),
            ("format", "none n n81", r#"write "8N1""#),
            ("format", "rtu ascii", "that is a value of `mode`"),
        ],
    },
    read,
    columns: &map::COLUMNS,
    sheet: Sheet::None,
};

struct Table {
    origin: String,
    device: Device,
    echoes: bool,
    config: SerialConfig,
}

fn read(entry: Entry<'_>, profile: &mut Profile) -> Result<Box<dyn Setup>> {
    let model = &profile.model;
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
        return Err(at("format")
            .error("RTU needs 8 data bits; use a format such as \"8E1\", or mode = \"ascii\""));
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
    let echoes = table.read("echo", Entry::flag)?.unwrap_or(false);
    Ok(Box::new(Table {
        origin: at("port").origin(),
        device: table.read("port", serial_device)?.unwrap_or(Device::Pseudo(None)),
        echoes,
        config: config
            .with_frame_gap(Duration::from_millis(gap))
            .with_echo(echoes)
            .with_watchdog(table.read("watchdog", Entry::flag)?.unwrap_or(false)),
    }))
}

impl Setup for Table {
    fn origin(&self) -> &str {
        &self.origin
    }

    fn open(&self, host: &mut Host, sources: Sources) -> Result<Box<dyn Endpoint>> {
        let named = (NAME, &self.device, self.origin());
        let port = SerialPort::open(host, sources, named, line(&self.config), self.echoes)?;
        Ok(Box::new(ModbusSerial::new(self.config, port, self.device.is_pseudo())))
    }

    fn locate(&self, station: &Station, channel: &Mapped) -> Option<Located> {
        map::locate(station, channel)
    }
}

fn line(config: &SerialConfig) -> SerialPortBuilder {
    let format = config.format();
    serialport::new("", config.baud())
        .data_bits(if format.data_bits() == 7 { DataBits::Seven } else { DataBits::Eight })
        .stop_bits(if format.stop_bits() == 2 { StopBits::Two } else { StopBits::One })
        .parity(match format.parity() {
            Parity::None => serialport::Parity::None,
            Parity::Even => serialport::Parity::Even,
            Parity::Odd => serialport::Parity::Odd,
        })
}
