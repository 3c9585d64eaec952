//! DeviceNet on one of the host's CAN ports.

use anyhow::Result;
use fnbus_core::{Bus, Colour, Instant, Led, Station};
use fnbus_devicenet::{BUS, Config, Slave};

use super::can::CanEndpoint;
use super::{Endpoint, Sources, State};
use crate::run::tap::Tap;
use crate::run::tap::devicenet::Listener;
use crate::station_file::DeviceNetTable;

pub struct DeviceNet {
    config: Config,
    can: CanEndpoint<Slave>,
    listener: Listener,
}

impl DeviceNet {
    pub fn open(table: &DeviceNetTable, sources: Sources) -> Result<Self> {
        let config = table.config;
        let can = CanEndpoint::open("devicenet", &table.can, Slave::new(config), sources)?;
        Ok(Self { config, can, listener: Listener::default() })
    }
}

impl Endpoint for DeviceNet {
    fn tap(&self) -> &Tap {
        &self.can.tap
    }

    fn tap_mut(&mut self) -> &mut Tap {
        &mut self.can.tap
    }

    fn bus(&self) -> Bus {
        BUS
    }

    fn address(&self) -> String {
        self.can.address()
    }

    fn state(&self, station: &Station) -> State {
        let slave = self.can.port.protocol();
        let state = match slave.network_led() {
            _ if !self.can.is_up() => "off",
            Led::Flashing(Colour::Green) => "online",
            Led::Flashing(Colour::Red) => "timed out",
            // This covers the test of the LEDs, whose colours mean nothing.
            _ if self.listener.is_checking(&self.can.tap) => "checking",
            Led::On(Colour::Green) => "allocated",
            Led::On(Colour::Red) => "faulted",
            _ => "offline",
        };
        State::Node("MAC", slave.mac_id(station), state)
    }

    /// There is no master to install, so this only listens.
    fn examples(&self, station: &Station) -> Vec<String> {
        let mac_id = self.can.port.protocol().mac_id(station);
        let example = |bus: String| {
            format!(
                "python3 -c \"import can; print(can.Bus({bus}).recv(1))\"  # see MAC ID {mac_id} check for a duplicate"
            )
        };
        self.can.python_arguments().map(example).into_iter().collect()
    }

    fn leds(&self, station: &Station) -> Vec<(&'static str, Led)> {
        let slave = self.can.port.protocol();
        let tested = Some(slave.module_led(station)).filter(|led| *led != station.module_led());
        let own = [("net", slave.network_led()), ("ter", slave.terminator_led())];
        tested.map(|led| ("mod", led)).into_iter().chain(own).collect()
    }

    fn power_cycle(&mut self) {
        self.can.port.restart(Slave::new(self.config));
    }

    fn poll(&mut self, now: Instant, station: &mut Station) -> Result<()> {
        self.can.poll(now, station)?;
        self.can.replay(|tap, slave, way, frame| {
            self.listener.hear(tap, slave.mac_id(station), way, frame)
        });
        Ok(())
    }

    fn poll_at(&self) -> Option<Instant> {
        self.can.poll_at()
    }

    fn wake(&mut self, source: usize) {
        self.can.wake(source);
    }
}
