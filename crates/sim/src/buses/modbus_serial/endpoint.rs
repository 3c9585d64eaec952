//! The server on its line.

use anyhow::Result;
use fnbus_core::{Bus, Instant, Led, Station};
use fnbus_modbus::{Mode, Parity, SERIAL_BUS, SerialConfig, SerialServer};

use super::monitor::Monitor;
use crate::buses::modbus::{self, mbpoll};
use crate::capture::Link;
use crate::endpoint::{Endpoint, Seat, State};
use crate::host::serial::SerialPort;
use crate::tap::Tap;

pub const NAME: &str = "modbus-serial";

pub struct ModbusSerial {
    config: SerialConfig,
    server: SerialServer<modbus::Parts>,
    port: SerialPort,
    is_pseudo: bool,
    /// What has come, and the server has not taken yet.
    unread: Vec<u8>,
    /// The rest of that waits for a scan.
    is_paused: bool,
    monitor: Monitor,
    /// Whether RXD and TXD have been lit.
    flashed: [bool; 2],
}

impl ModbusSerial {
    pub fn new(config: SerialConfig, port: SerialPort, is_pseudo: bool) -> Self {
        let server = SerialServer::new(config).with_channel_faults();
        let monitor =
            Monitor::new(Tap::new(NAME, Link::Serial, modbus::monitor::tell), config.mode());
        let (unread, is_paused, flashed) = Default::default();
        Self { config, server, port, is_pseudo, unread, is_paused, monitor, flashed }
    }

    fn receive(&mut self, now: Instant, station: &mut Station) {
        while !self.is_paused {
            if self.unread.is_empty() {
                self.port.read(&mut self.unread);
            }
            let taken @ 1.. = self.server.receive(now, station, &self.unread) else { return };
            self.monitor.received((station, self.server.address()), &self.unread[..taken], &|it| {
                self.port.tells_of(it)
            });
            self.unread.drain(..taken);
            self.is_paused = now.reached(station.poll_at());
        }
    }
}

impl Endpoint for ModbusSerial {
    fn tap(&self) -> &Tap {
        &self.monitor.tap
    }

    fn tap_mut(&mut self) -> &mut Tap {
        &mut self.monitor.tap
    }

    fn bus(&self) -> Bus {
        SERIAL_BUS
    }

    fn address(&self) -> String {
        self.port.path()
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
                mbpoll::examples(station, &options, &self.port.path())
            }
            Mode::Ascii => vec![format!(
                "python3 -c \"from pymodbus.client import ModbusSerialClient as C; \
                 print(C('{}', framer='ascii', baudrate={baud}, bytesize={bits}, parity='{}', stopbits={stop})\
                 .read_input_registers(0x1119, device_id={address}).registers)\"  # read the status word",
                self.port.path(),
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

    fn seat(&self, _: &Station) -> Option<Seat> {
        Some(Seat { line: self.port.id, term: "Modbus address", number: self.server.address() })
    }

    fn poll(&mut self, now: Instant, station: &mut Station) -> Result<()> {
        self.is_paused = false;
        self.receive(now, station);
        self.server.poll(now, station);
        self.port.set_address(self.server.address());
        self.monitor.received((station, self.server.address()), &[], &|it| self.port.tells_of(it));
        let mut reply = Vec::new();
        self.server.transmit(now, |bytes| {
            reply.extend_from_slice(bytes);
            bytes.len()
        });
        if !reply.is_empty() {
            self.port.write(&reply);
            self.monitor.sent(reply);
        }
        self.receive(now, station);
        self.flashed[0] |= self.server.rxd_led() != Led::Off;
        self.flashed[1] |= self.server.txd_led() != Led::Off;
        Ok(())
    }

    fn poll_at(&self) -> Option<Instant> {
        if self.is_paused || self.unread.is_empty() && self.port.has_input() {
            Some(Instant::ZERO)
        } else {
            self.server.poll_at()
        }
    }

    fn power_cycle(&mut self) {
        self.server = SerialServer::new(self.config).with_channel_faults();
        self.unread.clear();
    }

    fn set_cut(&mut self, _: Instant, is_cut: bool) {
        self.port.set_cut(is_cut);
    }
}
