//! Change of state and cyclic production, with the Acknowledge Handler.

use fnbus_can::Frame;
use fnbus_cip::Writer;
use fnbus_core::{Duration, Instant};

use super::MAX_INPUTS;
use crate::fragment::Outgoing;

pub(crate) const RETRY_LIMIT: u8 = 1;

fn millis(time: u16) -> Duration {
    Duration::from_millis(time.into())
}

#[derive(Debug)]
pub(crate) struct Producer {
    /// In ms: the least time from one message to the next with new data.
    pub(crate) inhibit_time: u16,
    /// What was sent last.
    message: Outgoing<MAX_INPUTS>,
    /// `None` before the first.
    produced_at: Option<Instant>,
    retries_left: u8,
    /// While it waits for an acknowledgement.
    retry_at: Option<Instant>,
}

impl Producer {
    pub(super) const fn idle() -> Self {
        Self {
            inhibit_time: 0,
            message: Outgoing::EMPTY,
            produced_at: None,
            retries_left: 0,
            retry_at: None,
        }
    }

    pub(super) fn stop(&mut self) {
        self.message.cancel();
        (self.produced_at, self.retry_at) = (None, None);
    }

    /// Starts a message if one is due. Returns when to call again, if the inputs stay as they are.
    pub(super) fn poll(
        &mut self,
        now: Instant,
        packet_rate: u16,
        on_change: bool,
        write_inputs: &dyn Fn(&mut Writer<'_>),
    ) -> Option<Instant> {
        if now.expire(&mut self.retry_at) && self.retries_left > 0 {
            self.retries_left -= 1;
            self.message.repeat();
        }
        if self.message.is_sending() {
            return None;
        }
        let mut inputs = Outgoing::EMPTY;
        inputs.start(write_inputs);
        let has_news =
            on_change && self.retry_at.is_none() && inputs.message() != self.message.message();
        let due = self.produced_at.map_or(Some(now), |last| {
            let heartbeat = last.deadline(millis(packet_rate));
            Instant::earliest(&[heartbeat, has_news.then(|| last + millis(self.inhibit_time))])
        });
        if !now.reached(due) {
            return Instant::earliest(&[due, self.retry_at]);
        }
        (self.message, self.produced_at) = (inputs, Some(now));
        (self.retries_left, self.retry_at) = (RETRY_LIMIT, None);
        None
    }

    pub(super) fn note_acknowledgement(&mut self) {
        self.retry_at = None;
    }

    /// Also says whether the frame ends its message, from when the acknowledgement has `wait` ms.
    #[inline]
    pub(super) fn transmit(
        &mut self,
        now: Instant,
        id: u16,
        wait: Option<u16>,
    ) -> Option<(Frame, bool)> {
        let (frame, is_last) = (self.message.transmit(id)?, !self.message.is_sending());
        self.retry_at = wait.filter(|_| is_last).map(|wait| now + millis(wait));
        Some((frame, is_last))
    }
}
