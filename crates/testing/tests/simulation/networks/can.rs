//! A CAN controller with three mailboxes, on a bus that can be too busy to send on, or broken.

use std::collections::VecDeque;

use embedded_can::ErrorKind;
use fnbus_can::port::Port;
use fnbus_can::{BitRate, Controller, ErrorState, Frame, Mode, Protocol};
use fnbus_testing::Rig;

const MAILBOXES: usize = 3;

#[derive(Default)]
struct Mailboxes {
    incoming: VecDeque<Result<Frame, ErrorKind>>,
    outgoing: Vec<Frame>,
    started: bool,
    bus_off: bool,
}

impl embedded_can::nb::Can for Mailboxes {
    type Frame = Frame;
    type Error = ErrorKind;

    fn transmit(&mut self, frame: &Frame) -> nb::Result<Option<Frame>, ErrorKind> {
        if self.outgoing.len() == MAILBOXES {
            return Err(nb::Error::WouldBlock);
        }
        self.outgoing.push(*frame);
        Ok(None)
    }

    fn receive(&mut self) -> nb::Result<Frame, ErrorKind> {
        Ok(self.incoming.pop_front().ok_or(nb::Error::WouldBlock)??)
    }
}

impl Controller for Mailboxes {
    const KEEPS_ORDER: bool = true;

    fn start(&mut self, _: BitRate, _: Mode) {
        *self = Self { started: true, ..Self::default() };
    }

    fn stop(&mut self) {
        *self = Self::default();
    }

    fn error_state(&mut self) -> ErrorState {
        if self.bus_off { ErrorState::BusOff } else { ErrorState::Active }
    }

    fn has_sent_all(&mut self) -> bool {
        self.outgoing.is_empty()
    }
}

pub struct CanBus<P> {
    port: Port<P, Mailboxes>,
    pub jammed: bool,
}

impl<P: Protocol> CanBus<P> {
    pub fn new(protocol: P) -> Self {
        Self { port: Port::new(protocol, Mailboxes::default()), jammed: false }
    }

    /// Whether the node acknowledges frames, which is how a master knows that they have arrived.
    pub fn is_acknowledging(&self) -> bool {
        self.port.can().started
    }

    pub fn put(&mut self, id: u16, data: &[u8]) {
        self.port.can_mut().incoming.push_back(Ok(Frame::new(id, data)));
    }

    /// A frame is lost, and the controller says so.
    pub fn overrun(&mut self) {
        self.port.can_mut().incoming.push_back(Err(ErrorKind::Overrun));
    }

    pub fn go_bus_off(&mut self) {
        self.port.can_mut().bus_off = true;
    }

    /// Polls the port until it has no more to say, and returns the frames that got onto the bus.
    pub fn run(&mut self, rig: &mut Rig) -> Vec<Frame> {
        let mut heard = Vec::new();
        for _ in 0..100 {
            self.port.poll(rig.now, &mut rig.station);
            let mailboxes = self.port.can_mut();
            if mailboxes.incoming.is_empty() && (self.jammed || mailboxes.outgoing.is_empty()) {
                return heard;
            }
            if !self.jammed {
                heard.append(&mut mailboxes.outgoing);
            }
        }
        panic!("the node never stops sending");
    }
}
