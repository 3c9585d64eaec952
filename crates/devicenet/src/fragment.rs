//! Cutting messages into fragments, and joining them again.

use fnbus_can::Frame;
use fnbus_cip::Writer;
use fnbus_core::capacity::IMAGE_BYTES;
use fnbus_core::image::copy_bytes;
use fnbus_core::{Duration, Instant};

/// With the status byte.
pub(crate) const MAX_INPUTS: usize = 1 + IMAGE_BYTES;

/// A fragment byte is a type and a count.
const FIRST: u8 = 0x00;
const MIDDLE: u8 = 0x40;
const LAST: u8 = 0x80;
pub(crate) const ACKNOWLEDGE: u8 = 0xC0;
pub(crate) const COUNT: u8 = 0x3F;

/// A first fragment that is also the last.
const WHOLE: u8 = FIRST | COUNT;

/// What became of a fragment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Joined {
    Partly,
    Wholly,
    /// It has the count of the one before, and nothing has changed.
    Repeated,
    /// It does not fit, and the message is dropped.
    TooLong,
    /// It is out of order, and the message is dropped.
    Stray,
}

/// A message that is coming in.
#[derive(Debug)]
#[repr(C)]
pub(crate) struct Incoming<const N: usize> {
    len: usize,
    /// The last fragment byte, which says what may follow.
    previous: Option<u8>,
    previous_at: Option<Instant>,
    bytes: [u8; N],
}

impl<const N: usize> Incoming<N> {
    pub(crate) const EMPTY: Self =
        Self { bytes: [0; N], len: 0, previous: None, previous_at: None };

    pub(crate) fn message(&self) -> &[u8] {
        self.bytes.get(..self.len).unwrap_or(&[])
    }

    /// Takes a message that came in one frame.
    pub(crate) fn put(&mut self, message: &[u8]) {
        (self.len, self.previous) = (copy_bytes(message, &mut self.bytes), None);
    }

    pub(crate) fn abandon(&mut self) {
        self.previous = None;
    }

    /// Call this before each fragment: one that comes after a longer `gap` is of another message.
    pub(crate) fn limit_gap(&mut self, now: Instant, gap: Duration) {
        if self.previous_at.replace(now).is_some_and(|previous| now > previous + gap) {
            self.abandon();
        }
    }

    pub(crate) fn join(&mut self, fragment: u8, data: &[u8], most: usize) -> Joined {
        let start = match (fragment, self.previous) {
            (FIRST | WHOLE, _) => 0,
            (MIDDLE.., Some(previous)) if fragment == previous => return Joined::Repeated,
            (MIDDLE..ACKNOWLEDGE, Some(previous @ (FIRST | MIDDLE..LAST)))
                if fragment & COUNT == (previous + 1) & COUNT =>
            {
                self.len
            }
            _ => {
                self.abandon();
                return Joined::Stray;
            }
        };
        let end = start + data.len();
        let Some(room) = self.bytes.get_mut(start..end).filter(|_| end <= most) else {
            self.abandon();
            return Joined::TooLong;
        };
        copy_bytes(data, room);
        (self.len, self.previous) = (end, Some(fragment));
        if matches!(fragment, WHOLE | LAST..) { Joined::Wholly } else { Joined::Partly }
    }

    /// The short cut for most frames of a long message: takes one if it is the next fragment, full,
    /// in time and not the last. Otherwise it changes nothing.
    #[inline(always)]
    pub(crate) fn join_middle(
        &mut self,
        now: Instant,
        gap: Duration,
        frame: [u8; 8],
        most: usize,
    ) -> Option<()> {
        let ([fragment, data @ ..], previous) = (frame, self.previous?);
        let is_next =
            matches!(previous, FIRST | MIDDLE..LAST) && fragment == MIDDLE | (previous + 1) & COUNT;
        (is_next && now - self.previous_at? <= gap && self.len + data.len() <= most)
            .then_some(())?;
        *self.bytes.get_mut(self.len..)?.first_chunk_mut()? = data;
        (self.len, self.previous, self.previous_at) =
            (self.len + data.len(), Some(fragment), Some(now));
        Some(())
    }
}

/// The fragment at `index` of `message`, after `head`. Also says whether it is the last.
pub(crate) fn cut(id: u16, head: &[u8], message: &[u8], index: u8) -> (Frame, bool) {
    let room = 7_usize.saturating_sub(head.len());
    let rest = message.get(room * usize::from(index)..).unwrap_or(&[]);
    let is_last = rest.len() <= room;
    let kind = match (index, is_last) {
        (0, _) => FIRST,
        (_, false) => MIDDLE,
        (_, true) => LAST,
    };
    (frame(id, &[head, &[kind | index & COUNT], rest]), is_last)
}

/// A frame of as much of these parts as fits.
pub(crate) fn frame(id: u16, parts: &[&[u8]]) -> Frame {
    let (mut data, mut len) = ([0; 8], 0);
    for part in parts {
        len += copy_bytes(part, data.get_mut(len..).unwrap_or_default());
    }
    Frame::new(id, data.get(..len).unwrap_or(&[]))
}

/// An I/O message that is going out, in fragments if it is longer than a frame.
#[derive(Debug)]
#[repr(C)]
pub(crate) struct Outgoing<const N: usize> {
    len: usize,
    /// The next fragment, while there is one.
    next: Option<u8>,
    bytes: [u8; N],
}

impl<const N: usize> Outgoing<N> {
    pub(crate) const EMPTY: Self = Self { bytes: [0; N], len: 0, next: None };

    pub(crate) fn message(&self) -> &[u8] {
        self.bytes.get(..self.len).unwrap_or(&[])
    }

    /// Starts a message of the first `N` bytes that `write` gives.
    pub(crate) fn start(&mut self, write: impl FnOnce(&mut Writer<'_>)) {
        let mut out = Writer::new(&mut self.bytes);
        write(&mut out);
        (self.len, self.next) = (out.position().min(N), Some(0));
    }

    pub(crate) fn repeat(&mut self) {
        self.next = Some(0);
    }

    pub(crate) fn cancel(&mut self) {
        self.next = None;
    }

    pub(crate) fn is_sending(&self) -> bool {
        self.next.is_some()
    }

    pub(crate) fn transmit(&mut self, id: u16) -> Option<Frame> {
        let (frame, is_last) = match (self.next?, self.len) {
            (index, 9..) if N > 8 => cut(id, &[], self.message(), index),
            _ => (Frame::new(id, self.message()), true),
        };
        self.next = self.next.filter(|_| !is_last).map(|index| index.wrapping_add(1));
        Some(frame)
    }

    /// The short cut for the same: the next frame, if that is neither the first nor the last.
    #[inline(always)]
    pub(crate) fn transmit_middle(&mut self, id: u16) -> Option<Frame> {
        let index = self.next.filter(|index| *index > 0)?;
        let start = 7 * usize::from(index) - 1;
        let mut data: [u8; 8] =
            *self.bytes.get(start..)?.first_chunk().filter(|_| start + 8 < self.len)?;
        (data[0], self.next) = (MIDDLE | index & COUNT, Some(index.wrapping_add(1)));
        Some(Frame::new(id, &data))
    }
}
