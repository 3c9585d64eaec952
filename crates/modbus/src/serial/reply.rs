//! How far a reply has been sent, and heard again on a line that echoes.

use fnbus_core::{Duration, Instant};

use super::config::Line;

/// A reply that the UART has not taken for this long is dropped.
const PATIENCE: Duration = Duration::from_millis(1000);

/// How late an echo may be, beyond the time of the reply itself and the frame gap.
const ECHO_LATENESS: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, Debug)]
pub(super) struct Reply {
    /// When the next characters may go.
    send_at: Instant,
    /// The wait before the first character is over.
    started: bool,
    pub(super) give_up_at: Instant,
    /// The characters on the line: all, those handed over, and those heard again.
    len: u16,
    pub(super) sent: u16,
    pub(super) echoed: u16,
}

impl Reply {
    pub(super) fn new(send_at: Instant, len: usize) -> Self {
        let give_up_at = send_at + PATIENCE;
        Self { send_at, started: false, give_up_at, len: len as u16, sent: 0, echoed: 0 }
    }

    pub(super) fn poll_at(&self) -> Instant {
        if self.is_sent() { self.give_up_at } else { self.send_at }
    }

    pub(super) fn is_sent(&self) -> bool {
        self.sent >= self.len
    }

    pub(super) fn is_echoed(&self) -> bool {
        self.echoed == self.len
    }

    pub(super) fn is_due(&self, now: Instant) -> bool {
        !self.is_sent() && (self.started || now >= self.send_at)
    }

    /// Whether it waits for longer than the line asks.
    pub(super) fn is_delayed(&self, now: Instant, line: &Line) -> bool {
        !self.started && self.send_at - now > line.turnaround
    }

    pub(super) fn note_sent(&mut self, now: Instant, count: usize, line: &Line) {
        (self.started, self.sent) = (true, self.sent + count as u16);
        if !self.is_sent() {
            // Half a character keeps a UART without a queue from running dry.
            self.send_at = now + Duration::from_micros((line.character_micros / 2).into());
            if count > 0 {
                self.give_up_at = now + PATIENCE;
            }
        }
    }

    pub(super) fn await_echo(&mut self, now: Instant, line: &Line) {
        self.give_up_at = now + line.time(self.len.into()) + line.frame_gap + ECHO_LATENESS;
    }
}
