//! The slave on its line.

use anyhow::Result;
use fnbus_core::{Bus, Instant, Led, Station};
use fnbus_profibus::{BUS, Config, Protocol, Slave};

use super::monitor::Monitor;
use crate::endpoint::{Endpoint, Seat, State};
use crate::host::serial::SerialPort;
use crate::tap::Tap;

pub const NAME: &str = "profibus";

pub struct Profibus {
    config: Config,
    slave: Slave,
    port: SerialPort,
    is_pseudo: bool,
    /// What has come, and waits for a scan.
    unread: Vec<u8>,
    monitor: Monitor,
}

impl Profibus {
    pub fn new(config: Config, port: SerialPort, is_pseudo: bool) -> Self {
        let (slave, monitor) = (Slave::new(config), Monitor::new(NAME));
        Self { config, slave, port, is_pseudo, unread: Vec::new(), monitor }
    }
}

impl Endpoint for Profibus {
    fn tap(&self) -> &Tap {
        &self.monitor.tap
    }

    fn tap_mut(&mut self) -> &mut Tap {
        &mut self.monitor.tap
    }

    fn bus(&self) -> Bus {
        BUS
    }

    fn address(&self) -> String {
        self.port.path()
    }

    fn state(&self, _: &Station) -> State {
        let state = match self.slave.state() {
            fnbus_profibus::State::WaitPrm => "waiting for parameters",
            fnbus_profibus::State::WaitCfg => "waiting for its configuration",
            fnbus_profibus::State::DataExchange => "in data exchange",
        };
        State::Node("address", self.slave.address(), state)
    }

    fn seat(&self, _: &Station) -> Option<Seat> {
        Some(Seat { line: self.port.id, term: "PROFIBUS address", number: self.slave.address() })
    }

    fn examples(&self, _: &Station) -> Vec<String> {
        let (path, baud, address) =
            (self.port.path(), self.slave.bit_rate().baud(), self.slave.address());
        // A pseudo-terminal takes no parity.
        let parity = if self.is_pseudo { 'N' } else { 'E' };
        let ask = |sap: u8, what: &str| {
            let body = [address | 0x80, 0x80, 0x6D, sap, 62];
            let sum = body.into_iter().fold(0, u8::wrapping_add);
            let body = String::from_iter(body.map(|byte| format!("{byte:02x}")));
            format!(
                "python3 -c \"import serial; s = serial.Serial('{path}', {baud}, parity='{parity}', timeout=0.5); \
                 s.write(bytes.fromhex('68050568{body}{sum:02x}16')); print(s.read(255)[9:-2].hex(' '))\"  # read {what}"
            )
        };
        vec![ask(60, "the diagnosis"), ask(59, "the modules' identifiers")]
    }

    fn leds(&self, _: &Station) -> Vec<(&'static str, Led)> {
        vec![("net", self.slave.network_led())]
    }

    fn poll(&mut self, now: Instant, station: &mut Station) -> Result<()> {
        self.port.read(&mut self.unread);
        let mut start = 0;
        while let taken @ 1.. = self.slave.receive(now, station, &self.unread[start..]) {
            self.monitor.received(station, &self.slave, &self.port, &self.unread[start..][..taken]);
            start += taken;
            if now.reached(station.poll_at()) {
                break;
            }
        }
        self.unread.drain(..start);
        self.slave.poll(now, station);
        self.port.set_address(self.slave.address());
        self.monitor.received(station, &self.slave, &self.port, &[]);
        self.slave.transmit(now, |reply| {
            self.port.write(reply);
            self.monitor.sent(reply);
            reply.len()
        });
        Ok(())
    }

    fn poll_at(&self) -> Option<Instant> {
        let has_input = !self.unread.is_empty() || self.port.has_input();
        if has_input { Some(Instant::ZERO) } else { self.slave.poll_at() }
    }

    fn power_cycle(&mut self) {
        self.slave = Slave::new(self.config);
        self.unread.clear();
    }

    fn set_cut(&mut self, _: Instant, is_cut: bool) {
        self.port.set_cut(is_cut);
    }
}
