//! A reply: its frame, its time, and its repeat.

use fnbus_core::image::copy_bytes;
use fnbus_core::{Duration, Instant};

use super::frame::{self, Answer, END, HAS_SAP, Header, MAX_FRAME, SC, SD1, SD2};

/// The reply to FDL status has the first bytes to itself, so that it leaves the stored one alone.
const STATUS: usize = 6;

/// Where the data of a reply starts. Its header is put before that, with or without SAPs.
const DATA: usize = STATUS + 9;

/// A reply of which the UART takes nothing for this long is dropped. The longest takes 0.3 s.
const PATIENCE: Duration = Duration::from_millis(400);

#[derive(Debug)]
#[repr(C)] // As the receiver.
pub(crate) struct Responder {
    /// When the next bytes may go, while there are any.
    send_at: Option<Instant>,
    /// There is one from the first try on.
    give_up_at: Option<Instant>,
    /// Where in the buffer those bytes are, and the whole of the stored reply.
    left: (u16, u16),
    stored: (u16, u16),
    /// That of the request which the stored reply answers.
    mark: Option<[u8; 3]>,
    buffer: [u8; STATUS + MAX_FRAME],
}

impl Responder {
    pub(crate) const IDLE: Self = Self {
        send_at: None,
        give_up_at: None,
        left: (0, 0),
        stored: (0, 0),
        mark: None,
        buffer: [0; _],
    };

    /// Whether the master has missed the stored reply, and asks again.
    pub(crate) fn is_repeat(&self, request: Header) -> bool {
        request.may_repeat() && request.mark() == self.mark
    }

    pub(crate) fn forget(&mut self) {
        self.mark = None;
    }

    /// Where the next reply's data goes.
    pub(crate) fn data(&mut self) -> &mut [u8] {
        &mut self.buffer[DATA..DATA + frame::MAX_DATA]
    }

    /// Stores the reply to `request`, with `len` bytes of that data.
    #[inline]
    pub(crate) fn store(&mut self, request: Header, answer: Answer, len: usize) {
        let (to, from, end) = (request.from, request.to, DATA + len.min(frame::MAX_DATA));
        let mut put = |head: &[u8]| {
            let start = DATA.saturating_sub(head.len());
            copy_bytes(head, self.buffer.get_mut(start..).unwrap_or_default());
            start
        };
        let (code, count) = (answer as u8, (len as u8).wrapping_add(3));
        let (start, body) = match (len, answer, request.saps) {
            (0, Answer::Data, _) => (put(&[SC]), None),
            (0, ..) => (put(&[SD1, to, from, code]), Some(DATA - 3)),
            (_, _, None) => (put(&[SD2, count, count, SD2, to, from, code]), Some(DATA - 3)),
            (_, _, Some([own, other])) => {
                let (count, to, from) = (count.wrapping_add(2), to | HAS_SAP, from | HAS_SAP);
                (put(&[SD2, count, count, SD2, to, from, code, other, own]), Some(DATA - 5))
            }
        };
        let trailer = body.map_or(0, |body| {
            let sum = frame::sum(self.buffer.get(body..end).unwrap_or(&[]));
            copy_bytes(&[sum, END], self.buffer.get_mut(end..).unwrap_or_default())
        });
        (self.stored, self.mark) = ((start as u16, (end + trailer) as u16), request.mark());
    }

    pub(crate) fn send_stored(&mut self, at: Instant) {
        (self.left, self.send_at, self.give_up_at) = (self.stored, Some(at), None);
    }

    /// "A slave, and well."
    pub(crate) fn send_status(&mut self, request: Header, at: Instant) {
        let (to, from) = (request.from, request.to);
        copy_bytes(&[SD1, to, from, 0, to.wrapping_add(from), END], &mut self.buffer);
        (self.left, self.send_at, self.give_up_at) = ((0, STATUS as u16), Some(at), None);
    }

    /// Another station has started to talk. A reply that has not would now collide with it.
    pub(crate) fn withhold(&mut self) {
        if self.give_up_at.is_none() {
            self.send_at = None;
        }
    }

    pub(crate) fn poll_at(&self) -> Option<Instant> {
        self.send_at
    }

    pub(crate) fn is_due(&self, now: Instant) -> bool {
        self.give_up_at.is_some() || now.reached(self.send_at)
    }

    /// What is left over is tried again after `retry`.
    pub(crate) fn transmit(
        &mut self,
        now: Instant,
        retry: impl FnOnce() -> Duration,
        mut write: impl FnMut(&[u8]) -> usize,
    ) {
        let left = self.buffer.get(self.left.0.into()..self.left.1.into()).unwrap_or(&[]);
        let taken = if now.reached(self.give_up_at) { left.len() } else { write(left) };
        if taken >= left.len() {
            (self.send_at, self.give_up_at) = (None, None);
            return;
        }
        (self.left.0, self.send_at) = (self.left.0 + taken as u16, Some(now + retry()));
        if taken > 0 || self.give_up_at.is_none() {
            self.give_up_at = Some(now + PATIENCE);
        }
    }
}
