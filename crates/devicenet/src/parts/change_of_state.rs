//! Change of state and cyclic production, with the Acknowledge Handler.

use fnbus_can::Frame;
use fnbus_cip::{Reader, Status, Writer};
use fnbus_core::{Duration, Instant};

use crate::connection::round;
use crate::fragment::{MAX_INPUTS, Outgoing};

const RETRY_LIMIT: u8 = 1;

/// In ms, until it is set.
const ACKNOWLEDGE_TIME: u16 = 16;

/// The Connection object's instance.
const INSTANCE: u16 = 4;

fn millis(time: u16) -> Duration {
    Duration::from_millis(time.into())
}

/// The change of state and cyclic connection, and the Acknowledge Handler object.
#[derive(Debug)]
pub struct ChangeOfState {
    /// In ms. 0 is the default.
    acknowledge_time: u16,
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

impl ChangeOfState {
    pub(super) const IDLE: Self = Self {
        acknowledge_time: 0,
        inhibit_time: 0,
        message: Outgoing::EMPTY,
        produced_at: None,
        retries_left: 0,
        retry_at: None,
    };

    /// The connection has been allocated.
    pub(crate) fn restart(&mut self) {
        (self.acknowledge_time, self.inhibit_time) = (0, 0);
        self.stop();
    }

    fn acknowledge_time(&self) -> u16 {
        if self.acknowledge_time == 0 { ACKNOWLEDGE_TIME } else { self.acknowledge_time }
    }

    /// An attribute of the Acknowledge Handler.
    pub(crate) fn get_handler(&self, id: u16, reply: &mut Writer<'_>) {
        match id {
            1 => reply.u16(self.acknowledge_time()),
            2 => reply.u8(RETRY_LIMIT),
            _ => reply.u16(INSTANCE),
        };
    }

    pub(crate) fn set_acknowledge_time(&mut self, data: &mut Reader<'_>) -> Result<u16, Status> {
        let time = round(u16::from_le_bytes(data.last()?));
        Status::BAD_VALUE.unless(time > 0)?;
        self.acknowledge_time = time;
        Ok(time)
    }

    pub(crate) fn stop(&mut self) {
        self.message.cancel();
        (self.produced_at, self.retry_at) = (None, None);
    }

    /// Starts a message if one is due. Returns when to call again, if the inputs stay as they are.
    pub(crate) fn poll(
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

    pub(crate) fn note_acknowledgement(&mut self) {
        self.retry_at = None;
    }

    /// Also says whether the frame ends its message, from when an acknowledgement is awaited.
    pub(crate) fn transmit(
        &mut self,
        now: Instant,
        id: u16,
        is_acknowledged: bool,
    ) -> Option<(Frame, bool)> {
        let (frame, is_last) = (self.message.transmit(id)?, !self.message.is_sending());
        self.retry_at = (is_acknowledged && is_last).then(|| now + millis(self.acknowledge_time()));
        Some((frame, is_last))
    }
}
