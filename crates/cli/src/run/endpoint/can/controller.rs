//! The host's ways onto a CAN bus, as one controller for any CAN front-end.

use anyhow::Result;
use embedded_can::ErrorKind;
use fnbus_can::{BitRate, Controller, ErrorState, Frame, Mode};

use crate::run::tap::Direction;

/// One kind of port.
pub trait Wire {
    /// The device or socket address.
    fn address(&self) -> String;

    /// The interface and channel under which python-can reaches the same bus, if it can.
    fn python_channel(&self) -> Option<(&'static str, String)>;

    /// Notes that a source is ready, and whether it has failed.
    fn wake(&mut self, source: usize, failed: bool);

    /// Moves bytes. An error ends the program.
    fn pump(&mut self) -> Result<()>;

    /// Whether [`pump`](Self::pump) has work that no event will announce.
    fn wants_poll(&self) -> bool;

    /// Whether the node has power. Only [`pump`](Self::pump) changes it.
    fn is_up(&self) -> bool;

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
    pub wire: Box<dyn Wire>,
    /// What a search finds, where the rate means nothing or is not ours to set.
    pub rate: BitRate,
    /// The frames of this pass, for the tap.
    pub passed: Vec<(Direction, Frame)>,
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
