//! Finding RTU frames (MODBUS over Serial Line V1.02, 2.5.1).
//!
//! The standard ends a frame by silence alone, but drivers and USB adapters neither keep nor show
//! short silences. So a frame also ends where its function says that it does, if the CRC agrees.
//! Other slaves' traffic is followed in the same way, so that its data is never taken for a request.

use fnbus_core::image::copy_bytes;

use super::checksum::crc;
use super::frame::{BROADCAST, Frame, Heard, MAX_FRAME};
use crate::wire::EXCEPTION;

/// Address, function and CRC.
const SHORTEST: usize = 4;

/// How much of a full buffer is given up to go on listening.
const SLIDE: usize = 64;

#[inline]
pub(super) fn seal(frame: &mut Frame) {
    let crc = crc(frame.bytes()).to_le_bytes();
    if let Some(end) = frame.buffer.get_mut(frame.len..).and_then(<[u8]>::first_chunk_mut) {
        (*end, frame.len) = (crc, frame.len + crc.len());
    }
}

#[inline]
fn is_intact(frame: &[u8]) -> bool {
    frame.len() >= SHORTEST && crc(frame) == 0
}

/// The length of a frame with a byte count at `index`. Before that has come, any length past it.
fn counted(frame: &[u8], index: usize) -> usize {
    index + 3 + frame.get(index).map_or(0, |count| usize::from(*count))
}

/// The length that `frame` has if it is a request; `None` where only silence can tell.
#[inline]
fn request_len(frame: &[u8]) -> Option<usize> {
    match frame {
        [] | [_] | [_, 7 | 11 | 12 | 17, ..] => Some(SHORTEST),
        [_, 8, 0, 0, ..] => None,
        [_, 1..=6 | 8, ..] => Some(8),
        [_, 15 | 16, ..] => Some(counted(frame, 6)),
        [_, 20 | 21, ..] => Some(counted(frame, 2)),
        [_, 22, ..] => Some(10),
        [_, 23, ..] => Some(counted(frame, 10)),
        [_, 24, ..] => Some(6),
        [_, 43] | [_, 43, 14, ..] => Some(7),
        _ => None,
    }
}

/// The same, if it is a reply.
fn reply_len(frame: &[u8]) -> Option<usize> {
    match frame {
        [_, 1..=4 | 12 | 17 | 20 | 21 | 23, ..] => Some(counted(frame, 2)),
        [_, 5 | 6 | 8 | 11 | 15 | 16, ..] => Some(8),
        [_, 7 | EXCEPTION..=0xFF, ..] => Some(5),
        [_, 22, ..] => Some(10),
        [_, 24, ..] => Some(counted(frame, 3)),
        [_, 43, 14, ..] => {
            // Each object is an ID, a length and that many bytes.
            let objects = 0..frame.get(7).copied().unwrap_or(0);
            Some(objects.fold(8, |end, _| counted(frame, end + 1) - 2) + 2)
        }
        _ => None,
    }
}

#[derive(Debug)]
pub(super) struct Receiver {
    /// The other slave that has been asked and has yet to reply.
    asked: Option<u8>,
    /// The buffer does not start where a frame does.
    adrift: bool,
}

impl Receiver {
    pub(super) const START: Self = Self { asked: None, adrift: false };

    /// Takes a request to `address` if `bytes` start with a whole one, and returns its length. That
    /// is how most come, and spares [`receive`](Self::receive) its search for the end.
    #[inline]
    pub(super) fn receive_whole(
        &mut self,
        frame: &mut Frame,
        bytes: &[u8],
        address: u8,
    ) -> Option<usize> {
        if self.is_in_frame(frame) || bytes.first() != Some(&address) {
            return None;
        }
        let request =
            bytes.get(..request_len(bytes)?).filter(|request| request.len() <= MAX_FRAME)?;
        is_intact(request).then(|| {
            self.asked = Some(address);
            copy_bytes(request, &mut frame.buffer)
        })
    }

    /// Takes bytes up to the next place where the frame may end, and returns their number.
    pub(super) fn receive(
        &mut self,
        frame: &mut Frame,
        bytes: &[u8],
        address: u8,
    ) -> (usize, Heard) {
        if frame.len == MAX_FRAME {
            frame.drop_front(SLIDE);
            self.adrift = true;
        }
        let ends = self.ends(frame.bytes(), address);
        let next =
            ends.into_iter().flatten().filter(|end| *end > frame.len).min().unwrap_or(MAX_FRAME);
        let taken = frame.extend(bytes.get(..next - frame.len.min(next)).unwrap_or(bytes));

        let [as_request, as_reply] =
            self.ends(frame.bytes(), address).map(|end| end == Some(frame.len));
        if !(as_request || as_reply) || !is_intact(frame.bytes()) {
            return (taken, Heard::Nothing);
        }
        let sender = frame.buffer[0];
        self.asked = (as_request && !(as_reply && self.asked == Some(sender))).then_some(sender);
        (taken, Heard::Frame(core::mem::take(&mut frame.len) - 2))
    }

    /// Where `frame` would end as a request and as a reply.
    #[inline]
    fn ends(&self, frame: &[u8], address: u8) -> [Option<usize>; 2] {
        let sender = match frame.first() {
            _ if self.adrift => return [None, None],
            Some(&sender) if sender != address && sender != BROADCAST => sender,
            _ => return [request_len(frame), None],
        };
        // A frame whose CRC ends in 0 is intact a byte early too. Whose turn it is decides.
        match (request_len(frame), reply_len(frame), self.asked == Some(sender)) {
            (Some(request), Some(reply), true) if request + 1 == reply => [None, Some(reply)],
            (Some(request), Some(reply), false) if reply + 1 == request => [Some(request), None],
            (request, reply, _) => [request, reply],
        }
    }

    /// Forgets the bytes so far, of which one was lost or garbled.
    pub(super) fn spoil(&mut self, frame: &mut Frame) {
        (frame.len, self.adrift) = (0, true);
    }

    pub(super) fn is_in_frame(&self, frame: &Frame) -> bool {
        frame.len > 0 || self.adrift
    }

    /// Settles what came before a silence: one frame, or noise and perhaps a request at its end.
    pub(super) fn silence(&mut self, frame: &mut Frame, address: u8) -> Heard {
        let bytes = frame.bytes();
        let heard = if !self.adrift && is_intact(bytes) {
            Heard::Frame(bytes.len() - 2)
        } else if let Some(start) = self.last_request(bytes, address) {
            frame.drop_front(start);
            Heard::NoiseAndFrame(frame.len.saturating_sub(2))
        } else {
            Heard::Noise
        };
        (*self, frame.len) = (Self::START, 0);
        heard
    }

    /// Where a request to us starts that runs exactly to the end of `bytes`.
    fn last_request(&self, bytes: &[u8], address: u8) -> Option<usize> {
        // Within a frame that was cut short it would be data. No data starts at the second byte.
        let cut_short = self
            .ends(bytes, address)
            .into_iter()
            .flatten()
            .any(|end| end > bytes.len() && end <= MAX_FRAME);
        (0..if cut_short { 2 } else { bytes.len() }).find(|start| {
            let rest = bytes.get(*start..).unwrap_or(&[]);
            rest.first().is_some_and(|first| [address, BROADCAST].contains(first))
                && request_len(rest) == Some(rest.len())
                && is_intact(rest)
        })
    }
}
