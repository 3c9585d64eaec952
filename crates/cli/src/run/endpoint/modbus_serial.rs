//! Modbus RTU or ASCII on a serial device or a pseudo-terminal.

use anyhow::{Context, Result};
use fnbus_core::{Bus, Instant, Led, Station};
use fnbus_modbus::{Mode, Parity, SERIAL_BUS, SerialConfig, SerialServer};
use serialport::{DataBits, SerialPortBuilder, StopBits};

use super::stream::Stream;
use super::tty::Tty;
use super::{Endpoint, Sources, State, mbpoll};
use crate::run::capture::Link;
use crate::run::tap::Tap;
use crate::run::tap::serial::Line;
use crate::station_file::ModbusSerialTable;

pub struct ModbusSerial {
    config: SerialConfig,
    server: SerialServer,
    stream: Stream<Tty>,
    path: String,
    is_pseudo: bool,
    line: Line,
    /// Whether RXD and TXD have been lit.
    flashed: [bool; 2],
}

impl ModbusSerial {
    pub fn open(table: &ModbusSerialTable, sources: &Sources) -> Result<Self> {
        let config = table.config;
        let (tty, path) = match &table.device {
            Some(path) => (Tty::device(path, line(&config))?, path.clone()),
            None => Tty::pseudo()?,
        };
        tty.register(sources)?;
        let is_pseudo = table.device.is_none();
        Ok(Self {
            config,
            server: SerialServer::new(config),
            stream: Stream::new(tty),
            path,
            is_pseudo,
            line: Line::new(Tap::new("modbus-serial", Link::Serial), config.mode()),
            flashed: [false; 2],
        })
    }

    fn receive(&mut self, now: Instant, station: &mut Station) {
        while let taken @ 1.. = self.server.receive(now, station, self.stream.unread()) {
            self.line.received(&self.server, &self.stream.unread()[..taken]);
            self.stream.consume(taken);
        }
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

impl Endpoint for ModbusSerial {
    fn tap(&self) -> &Tap {
        &self.line.tap
    }

    fn tap_mut(&mut self) -> &mut Tap {
        &mut self.line.tap
    }

    fn bus(&self) -> Bus {
        SERIAL_BUS
    }

    fn address(&self) -> String {
        self.path.clone()
    }

    fn state(&self, _: &Station) -> State {
        let mode = if self.config.mode() == Mode::Rtu { "RTU" } else { "ASCII" };
        State::Node("address", self.server.address(), mode)
    }

    fn examples(&self, station: &Station) -> Vec<String> {
        let (address, baud, format) =
            (self.server.address(), self.config.baud(), self.config.format());
        // A pseudo-terminal takes no parity, and carries every format alike.
        let (bits, parity) =
            if self.is_pseudo { (8, Parity::None) } else { (format.data_bits(), format.parity()) };
        let (parity, stop) = (format!("{parity:?}"), format.stop_bits());
        match self.config.mode() {
            Mode::Rtu => {
                let options =
                    format!("-m rtu -a {address} -b {baud} -P {} -s {stop}", parity.to_lowercase());
                mbpoll::examples(station, &options, &self.path)
            }
            Mode::Ascii => vec![format!(
                "python3 -c \"from pymodbus.client import ModbusSerialClient as C; \
                 print(C('{}', framer='ascii', baudrate={baud}, bytesize={bits}, parity='{}', stopbits={stop})\
                 .read_input_registers(0x1119, device_id={address}).registers)\"  # read the status word",
                self.path,
                &parity[..1],
            )],
        }
    }

    fn leds(&self, station: &Station) -> Vec<(&'static str, Led)> {
        let server = &self.server;
        vec![
            ("mod", server.module_led(station)),
            ("rxd", server.rxd_led()),
            ("txd", server.txd_led()),
        ]
    }

    fn take_flashes(&mut self) -> Vec<(&'static str, Led)> {
        let leds = ["rxd", "txd"].into_iter().zip(std::mem::take(&mut self.flashed));
        leds.filter(|(_, lit)| *lit).map(|(name, lit)| (name, Led::green_if(lit))).collect()
    }

    fn wake(&mut self, _: usize, _: bool) {
        self.stream.wake();
    }

    fn poll(&mut self, now: Instant, station: &mut Station) -> Result<()> {
        self.stream.fill().with_context(|| format!("lost the serial device {}", self.path))?;
        self.receive(now, station);
        self.server.poll(now, station);
        self.line.received(&self.server, &[]);
        let mut reply = Vec::new();
        // A line does not wait for its listener: what the device has no room for is lost.
        self.server.transmit(now, |bytes| {
            _ = self.stream.write(bytes);
            reply.extend_from_slice(bytes);
            bytes.len()
        });
        if !reply.is_empty() {
            self.line.sent(reply);
        }
        self.receive(now, station);
        self.flashed[0] |= self.server.rxd_led() != Led::Off;
        self.flashed[1] |= self.server.txd_led() != Led::Off;
        Ok(())
    }

    fn poll_at(&self) -> Option<Instant> {
        if self.stream.wants_poll() { Some(Instant::ZERO) } else { self.server.poll_at() }
    }

    fn power_cycle(&mut self) {
        self.server = SerialServer::new(self.config);
        self.stream.consume(self.stream.unread().len());
    }
}
