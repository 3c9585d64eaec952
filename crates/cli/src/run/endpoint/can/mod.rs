//! The host's ways onto a CAN bus, as one controller for any CAN front-end.

mod slcan;
mod socket;

use anyhow::Result;
use embedded_can::ErrorKind;
use fnbus_can::port::Port;
use fnbus_can::{BitRate, Controller, ErrorState, Frame, Mode, Protocol};
use fnbus_core::{Instant, Station};

use self::slcan::Slcan;
use self::socket::Socket;
use super::Sources;
use crate::run::capture::Link;
use crate::run::tap::{Direction, Tap};
use crate::station_file::{CanPort, CanTable};

/// One kind of port.
trait Wire {
    /// The device or socket address.
    fn address(&self) -> String;

    /// The interface and channel under which python-can reaches the same bus, if it can.
    fn python_channel(&self) -> Option<(&'static str, String)>;

    fn wake(&mut self, _source: usize) {}

    /// Moves bytes. An error ends the program.
    fn pump(&mut self) -> Result<()>;

    /// Whether [`pump`](Self::pump) has work that no event will announce.
    fn wants_poll(&self) -> bool {
        false
    }

    /// Whether the node has power.
    fn is_up(&self) -> bool {
        true
    }

    /// Whether the adapter's own bit rate counts.
    fn sets_rate(&self) -> bool {
        false
    }

    /// Joins the bus, or with `None` leaves it.
    fn join(&mut self, how: Option<(BitRate, Mode)>);

    fn state(&self) -> ErrorState {
        ErrorState::Active
    }

    fn receive(&mut self) -> nb::Result<Frame, ErrorKind>;

    /// Returns whether there was room.
    fn send(&mut self, frame: &Frame) -> bool;
}

pub struct HostCan {
    wire: Box<dyn Wire>,
    /// What a search finds, where the rate means nothing or is not ours to set.
    rate: BitRate,
    /// The frames of this pass, for the tap.
    passed: Vec<(Direction, Frame)>,
}

impl embedded_can::nb::Can for HostCan {
    type Frame = Frame;
    type Error = ErrorKind;

    fn transmit(&mut self, frame: &Frame) -> nb::Result<Option<Frame>, ErrorKind> {
        if !self.wire.send(frame) {
            return Err(nb::Error::WouldBlock);
        }
        self.passed.push((Direction::Out, *frame));
        Ok(None)
    }

    fn receive(&mut self) -> nb::Result<Frame, ErrorKind> {
        self.wire.receive().inspect(|frame| self.passed.push((Direction::In, *frame)))
    }
}

impl Controller for HostCan {
    const KEEPS_ORDER: bool = true;

    fn start(&mut self, rate: BitRate, mode: Mode) {
        self.wire.join(Some((rate, mode)));
    }

    fn stop(&mut self) {
        self.wire.join(None);
    }

    fn error_state(&mut self) -> ErrorState {
        self.wire.state()
    }

    fn has_sent_all(&mut self) -> bool {
        true
    }

    fn given_rate(&self) -> Option<BitRate> {
        (!self.wire.sets_rate()).then_some(self.rate)
    }
}

/// A CAN front-end on one of the host's ports.
pub struct CanEndpoint<P> {
    pub port: Port<P, HostCan>,
    pub tap: Tap,
}

impl<P: Protocol> CanEndpoint<P> {
    pub fn open(
        name: &'static str,
        table: &CanTable,
        protocol: P,
        sources: Sources,
    ) -> Result<Self> {
        let wire: Box<dyn Wire> = match &table.port {
            CanPort::Pty => Box::new(Slcan::pseudo(sources)?),
            CanPort::Tcp(address) => Box::new(Slcan::listen(*address, sources)?),
            CanPort::Slcan(device) => Box::new(Slcan::adapter(device, sources)?),
            CanPort::Socket(interface) => Box::new(Socket::open(interface, &sources)?),
        };
        let rate = table.bit_rate.unwrap_or(CanTable::DEFAULT_RATE);
        let can = HostCan { wire, rate, passed: Vec::new() };
        Ok(Self { port: Port::new(protocol, can), tap: Tap::new(name, Link::Can) })
    }

    pub fn address(&self) -> String {
        self.port.can().wire.address()
    }

    /// The arguments with which python-can opens this bus.
    pub fn python_arguments(&self) -> Option<String> {
        let (interface, channel) = self.port.can().wire.python_channel()?;
        let no_wait = if interface == "slcan" { ", sleep_after_open=0" } else { "" };
        Some(format!("interface='{interface}', channel='{channel}'{no_wait}"))
    }

    /// Whether the node has power.
    pub fn is_up(&self) -> bool {
        self.port.can().wire.is_up()
    }

    pub fn wake(&mut self, source: usize) {
        self.port.can_mut().wire.wake(source);
    }

    pub fn poll(&mut self, now: Instant, station: &mut Station) -> Result<()> {
        self.port.can_mut().wire.pump()?;
        if self.is_up() {
            self.port.poll(now, station);
        }
        Ok(())
    }

    /// Gives the tap, and then `hear`, the frames that have passed since the last call.
    pub fn replay(&mut self, mut hear: impl FnMut(&mut Tap, &P, Direction, &Frame)) {
        for (direction, frame) in std::mem::take(&mut self.port.can_mut().passed) {
            self.tap.frame(direction, &frame);
            hear(&mut self.tap, self.port.protocol(), direction, &frame);
        }
    }

    pub fn poll_at(&self) -> Option<Instant> {
        let wire = &self.port.can().wire;
        if wire.wants_poll() {
            Some(Instant::ZERO)
        } else {
            self.port.poll_at().filter(|_| wire.is_up())
        }
    }
}
