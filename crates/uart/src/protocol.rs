//! A serial front-end without its I/O.

use fnbus_core::{Duration, Instant, Station};

/// A front-end that answers requests on a half-duplex line.
///
/// In each pass, [`receive`](Self::receive) what has come, then [`poll`](Self::poll), then
/// [`transmit`](Self::transmit).
pub trait Protocol {
    /// Takes bytes from the line, at most up to the end of one frame, and returns their number. Offer the
    /// rest again. While a reply is under way, it may take none.
    fn receive(&mut self, now: Instant, station: &mut Station, bytes: &[u8]) -> usize;

    /// Reports a parity, framing or overrun error. The frame that it hit is not served.
    fn receive_error(&mut self, now: Instant);

    /// Lets time pass. Call it after all bytes that have come are received: it takes the line as
    /// having been silent since, whereas a byte that is merely read late ends no frame.
    fn poll(&mut self, now: Instant, station: &mut Station);

    /// Whether [`transmit`](Self::transmit) has bytes to offer. Once a reply has begun, that holds
    /// until its last byte is taken or it is given up.
    fn has_reply(&self, now: Instant) -> bool;

    /// Offers the reply's next bytes to `write`, if they are due. That returns how many it took.
    fn transmit(&mut self, now: Instant, write: impl FnMut(&[u8]) -> usize);

    /// When to [`poll`](Self::poll) and [`transmit`](Self::transmit) next, if no byte comes first.
    fn poll_at(&self) -> Option<Instant>;

    /// The time that `count` characters take on the line.
    fn line_time(&self, count: usize) -> Duration;
}
