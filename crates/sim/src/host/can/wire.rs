//! The host's ways onto a CAN bus, behind one trait.

use anyhow::Result;
use embedded_can::ErrorKind;
use fnbus_can::{BitRate, ErrorState, Frame, Mode};

/// One kind of port.
pub trait Wire {
    /// The device or socket address.
    fn address(&self) -> String;

    /// The interface and channel under which python-can reaches the same bus, if it can.
    fn python_channel(&self) -> Option<(&'static str, String)>;

    /// Notes that a source is ready, and whether it has failed.
    fn wake(&mut self, source: usize, failed: bool);

    /// Makes the next pump read, even if no event has come yet.
    fn expect_input(&mut self) {}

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

    /// Makes room for the frames of this many nodes.
    fn reserve(&mut self, _nodes: usize) {}

    /// Joins the bus, or with `None` leaves it.
    fn join(&mut self, how: Option<(BitRate, Mode)>);

    fn state(&self) -> ErrorState {
        ErrorState::Active
    }

    fn receive(&mut self) -> nb::Result<Frame, ErrorKind>;

    /// Returns whether there was room.
    fn send(&mut self, frame: &Frame) -> bool;
}
