//! What a port needs of a front-end.

use fnbus_core::{Instant, Station};

use crate::{BitRate, ErrorState, Frame};

/// How a protocol wants to be on the bus. The port follows each change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Link {
    /// Not at all. Going through this restarts the controller, and drops what is still unsent.
    Off,
    /// At this rate.
    At(BitRate),
    /// Listening at each of these rates in turn, until a frame arrives intact.
    Searching(&'static [BitRate]),
}

/// What a port tells its protocol about the bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// The search has found this rate. The protocol should now ask for it.
    RateFound(BitRate),
    /// The controller's standing has changed, or a start has not ended bus-off.
    State(ErrorState),
    /// A received frame was lost. This is repeated after each frame that may have come before it.
    Overrun,
    /// Every frame has left and been acknowledged, as [`Protocol::awaits_sent`] asked to be told.
    Sent,
}

/// A CAN front-end. It does no I/O, and each call does a bounded amount of work.
///
/// In each pass, [`poll`](Self::poll), then [`receive`](Self::receive) what has come. After each
/// of those calls, take frames from [`transmit`](Self::transmit) while the controller has room.
pub trait Protocol {
    /// Takes a frame from the bus.
    fn receive(&mut self, now: Instant, station: &mut Station, frame: &Frame);

    /// Takes news of the bus.
    fn notify(&mut self, now: Instant, station: &mut Station, event: Event);

    /// Lets time pass, and looks for changes in the station.
    fn poll(&mut self, now: Instant, station: &mut Station);

    /// The next frame to send. It counts as sent, so ask only when there is room for it.
    fn transmit(&mut self, now: Instant) -> Option<Frame>;

    /// When to poll next, if no frame comes and the station stays as it is.
    fn poll_at(&self) -> Option<Instant>;

    /// How it wants to be on the bus.
    fn link(&self) -> Link;

    /// Whether it ever asks for [`Link::Searching`]. If this is always false, the port has no code for it.
    fn may_search(&self) -> bool {
        true
    }

    /// Whether it waits for [`Event::Sent`].
    fn awaits_sent(&self) -> bool {
        false
    }
}
