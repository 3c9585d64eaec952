//! Any CAN front-end on one of the host's ports.

mod controller;
mod slcan;
mod socket;

use anyhow::Result;
use fnbus_can::port::Port;
use fnbus_can::{ErrorState, Event, Frame, Protocol};
use fnbus_core::{Bus, Instant, Led, Station};

use self::controller::{HostCan, Wire};
use self::slcan::Slcan;
use self::socket::Socket;
use super::{Endpoint, Sources, State};
use crate::run::capture::Link;
use crate::run::tap::{Direction, Tap};
use crate::station_file::{CanPort, CanTable};

/// What differs between the CAN buses.
pub trait CanBus {
    type Node: Protocol;

    /// The name of its table in the station file.
    const NAME: &'static str;
    const BUS: Bus;

    fn power_up(&self) -> Self::Node;

    /// As [`Endpoint::state`], for a node that may not have power yet.
    fn state(&self, node: &Self::Node, is_up: bool, tap: &Tap, station: &Station) -> State;

    /// A command to paste, which opens the bus with these `arguments` to python-can.
    fn example(&self, node: &Self::Node, arguments: &str, station: &Station) -> Option<String>;

    fn leds(node: &Self::Node, station: &Station) -> Vec<(&'static str, Led)>;

    /// Puts a frame that has passed into words.
    fn hear(
        &mut self,
        tap: &mut Tap,
        node: &Self::Node,
        station: &Station,
        direction: Direction,
        frame: &Frame,
    );
}

pub struct CanEndpoint<B: CanBus> {
    bus: B,
    port: Port<B::Node, HostCan>,
    tap: Tap,
}

impl<B: CanBus> CanEndpoint<B> {
    pub fn open(bus: B, table: &CanTable, sources: Sources) -> Result<Self> {
        let wire: Box<dyn Wire> = match &table.port {
            CanPort::Pty => Box::new(Slcan::pseudo(sources)?),
            CanPort::Tcp(address) => Box::new(Slcan::listen(*address, sources)?),
            CanPort::Slcan(device) => Box::new(Slcan::adapter(device, sources)?),
            CanPort::Socket(interface) => Box::new(Socket::open(B::NAME, interface, sources)?),
        };
        let rate = table.bit_rate.unwrap_or(CanTable::DEFAULT_RATE);
        let port = Port::new(bus.power_up(), HostCan { wire, rate, passed: Vec::new() });
        Ok(Self { bus, port, tap: Tap::new(B::NAME, Link::Can) })
    }

    fn wire(&self) -> &dyn Wire {
        &*self.port.can().wire
    }
}

impl<B: CanBus> Endpoint for CanEndpoint<B> {
    fn tap(&self) -> &Tap {
        &self.tap
    }

    fn tap_mut(&mut self) -> &mut Tap {
        &mut self.tap
    }

    fn bus(&self) -> Bus {
        B::BUS
    }

    fn address(&self) -> String {
        self.wire().address()
    }

    fn state(&self, station: &Station) -> State {
        self.bus.state(self.port.protocol(), self.wire().is_up(), &self.tap, station)
    }

    fn examples(&self, station: &Station) -> Vec<String> {
        let Some((interface, channel)) = self.wire().python_channel() else { return Vec::new() };
        let no_wait = if interface == "slcan" { ", sleep_after_open=0" } else { "" };
        let arguments = format!("interface='{interface}', channel='{channel}'{no_wait}");
        Vec::from_iter(self.bus.example(self.port.protocol(), &arguments, station))
    }

    fn leds(&self, station: &Station) -> Vec<(&'static str, Led)> {
        B::leds(self.port.protocol(), station)
    }

    fn wake(&mut self, source: usize, hung_up: bool) {
        self.port.can_mut().wire.wake(source, hung_up);
    }

    fn poll(&mut self, now: Instant, station: &mut Station) -> Result<()> {
        let was_up = self.wire().is_up();
        self.port.can_mut().wire.pump()?;
        if self.wire().is_up() {
            self.port.poll(now, station);
        } else if was_up {
            // The station runs on, so the node must first let go of the outputs.
            self.port.protocol_mut().notify(now, station, Event::State(ErrorState::BusOff));
            self.power_cycle();
        }
        for (direction, frame) in &self.port.can().passed {
            self.tap.frame(*direction, frame);
            self.bus.hear(&mut self.tap, self.port.protocol(), station, *direction, frame);
        }
        self.port.can_mut().passed.clear();
        Ok(())
    }

    fn poll_at(&self) -> Option<Instant> {
        if self.wire().wants_poll() {
            Some(Instant::ZERO)
        } else {
            self.port.poll_at().filter(|_| self.wire().is_up())
        }
    }

    fn power_cycle(&mut self) {
        self.port.restart(self.bus.power_up());
    }
}
