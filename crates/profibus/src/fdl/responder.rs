//! A reply: its frame, its time, and its repeat.

use fnbus_core::{Duration, Instant};

use super::frame::{self, Answer, END, HAS_SAP, Header, MAX_FRAME, NO_SAP, SC, SD1, SD2};

/// The reply to FDL status has the first bytes to itself, so that it leaves the stored one alone.
const STATUS: usize = 6;

/// Where the bytes start that the checksum covers.
const BODY: usize = STATUS + 4;

/// A reply of which the UART takes nothing for this long is dropped. The longest takes 0.3 s.
const PATIENCE: Duration = Duration::from_millis(400);

#[derive(Debug)]
#[repr(C)] // As the receiver.
pub(crate) struct Responder {
    /// Where in the buffer the bytes are that have yet to go, and the whole of the stored reply.
    left: [u16; 2],
    stored: [u16; 2],
    /// The request that the stored reply answers.
    last: Header,
    /// Those bytes have been offered.
    has_begun: bool,
    /// When they may first go, or last did.
    since: Option<Instant>,
    buffer: [u8; STATUS + MAX_FRAME],
}

impl Responder {
    pub(crate) const IDLE: Self = Self {
        left: [0; 2],
        stored: [0; 2],
        last: Header::NONE,
        has_begun: false,
        since: None,
        buffer: [0; _],
    };

    /// Whether the master has missed the stored reply, and asks again.
    pub(crate) fn is_repeat(&self, request: Header) -> bool {
        request.repeats(self.last)
    }

    pub(crate) fn forget(&mut self) {
        self.last = Header::NONE;
    }

    /// Where the data of the reply to `request` goes.
    pub(crate) fn data(&mut self, request: Header) -> &mut [u8] {
        &mut self.buffer[BODY + request.len()..][..frame::MAX_DATA]
    }

    /// Stores the reply of the slave at `from`, with `len` bytes of that data.
    #[inline(always)]
    pub(crate) fn store(&mut self, from: u8, request: Header, answer: Answer, len: usize) {
        let buffer = &mut self.buffer;
        let count = if len == 0 { 3 } else { request.len() + len.min(frame::MAX_DATA) };
        let head = [SD2, count as u8, count as u8, SD2, request.from, from, answer as u8];
        buffer[STATUS..BODY + 3].copy_from_slice(&head);
        if len > 0 && request.sap != NO_SAP {
            let [.., to, from, _, other, own] = &mut buffer[..BODY + 5] else { return };
            (*to, *from, *other, *own) =
                (*to | HAS_SAP, *from | HAS_SAP, request.source_sap, request.sap);
        }
        let end = BODY + count;
        (buffer[end], buffer[end + 1]) = (frame::sum(&buffer[BODY..end]), END);
        (self.stored, self.last) = ([STATUS as u16, end as u16 + 2], request);
        if len == 0 {
            let (first, end) = if answer == Answer::Data { (SC, BODY) } else { (SD1, BODY + 5) };
            (buffer[BODY - 1], self.stored) = (first, [BODY as u16 - 1, end as u16]);
        }
    }

    /// The short cut for cyclic data. If `bytes` start with the next Data_Exchange of the master that
    /// has the stored reply, that request's header, data and length.
    #[inline]
    pub(crate) fn next_exchange<'a>(
        &self,
        address: u8,
        bytes: &'a [u8],
    ) -> Option<(Header, &'a [u8], usize)> {
        self.last.is_counted_exchange().then(|| self.last.next_in(address, bytes))?
    }

    pub(crate) fn send_stored(&mut self, at: Instant) {
        (self.left, self.since, self.has_begun) = (self.stored, Some(at), false);
    }

    /// "A slave, and well."
    pub(crate) fn send_status(&mut self, from: u8, to: u8, at: Instant) {
        self.buffer[..STATUS].copy_from_slice(&[SD1, to, from, 0, to.wrapping_add(from), END]);
        (self.left, self.since, self.has_begun) = ([0, STATUS as u16], Some(at), false);
    }

    /// Another station has started to talk. A reply that has not would now collide with it.
    pub(crate) fn withhold(&mut self) {
        if !self.has_begun {
            self.left = [0; 2];
        }
    }

    pub(crate) fn has_reply(&self) -> bool {
        self.left[0] < self.left[1]
    }

    pub(crate) fn is_due(&self, now: Instant) -> bool {
        self.has_reply() && now.reached(self.since)
    }

    /// When it is due, unless it has begun.
    pub(crate) fn starts_at(&self) -> Option<Instant> {
        self.since.filter(|_| !self.has_begun)
    }

    #[inline]
    pub(crate) fn transmit(&mut self, now: Instant, mut write: impl FnMut(&[u8]) -> usize) {
        let left = self.buffer.get(self.left[0].into()..self.left[1].into()).unwrap_or(&[]);
        let is_stuck = self.has_begun && self.since.is_some_and(|since| now >= since + PATIENCE);
        let taken = if is_stuck { left.len() } else { write(left).min(left.len()) };
        if taken > 0 || !self.has_begun {
            (self.left[0], self.since, self.has_begun) =
                (self.left[0] + taken as u16, Some(now), true);
        }
    }
}
