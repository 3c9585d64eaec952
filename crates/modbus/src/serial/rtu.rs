//! Finding RTU frames (MODBUS over Serial Line V1.02, 2.5.1).
//!
//! The standard ends a frame by silence alone, but drivers and USB adapters neither keep nor show
//! short silences. So a frame also ends where its function says that it does, if the CRC agrees.
//! Other slaves' traffic is followed in the same way, so that its data is never taken for a request.
//!
//! Their frames read both as requests and as replies, and data can look like a CRC. So the shorter
//! reading stands only once the longer has failed, and what came after it is then read again.

use fnbus_core::image::copy_bytes;

use super::checksum::{crc, step};
use super::frame::{BROADCAST, Frame, Heard, MAX_FRAME};
use crate::wire::{EXCEPTION, may_broadcast};

/// Address, function and CRC.
const SHORTEST: usize = 4;

/// The bytes that give the length of any request.
const HEAD: usize = 11;

/// How much of a full buffer is given up to go on listening.
const SLIDE: usize = 64;

pub(super) fn seal(frame: &mut Frame) {
    let crc = crc(frame.bytes()).to_le_bytes();
    if let Some(end) = frame.buffer.get_mut(frame.len..).and_then(<[u8]>::first_chunk_mut) {
        (*end, frame.len) = (crc, frame.len + crc.len());
    }
}

fn is_intact(frame: &[u8]) -> bool {
    frame.len() >= SHORTEST && crc(frame) == 0
}

/// The length of a frame with a byte count at `index`. Before that has come, any length past it.
fn counted(frame: &[u8], index: usize) -> usize {
    index + 3 + frame.get(index).map_or(0, |count| usize::from(*count))
}

/// The length that `frame` has if it is a request; `None` where only silence can tell.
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

/// Whether it is a diagnostic that may be longer than others: the echo, or Modbus Plus statistics.
fn is_open_ended(frame: &[u8]) -> bool {
    matches!(frame, [_, 8, 0, 0 | 21, ..])
}

/// Whether the byte count of a write agrees with its quantity.
fn is_counted_right(request: &[u8]) -> bool {
    let (quantity, bytes) = match *request {
        [_, 15, _, _, high, low, bytes, ..] => (u16::from_be_bytes([high, low]).div_ceil(8), bytes),
        [_, 16, _, _, high, low, bytes, ..] | [_, 23, _, _, _, _, _, _, high, low, bytes, ..] => {
            (u16::from_be_bytes([high, low]).saturating_mul(2), bytes)
        }
        _ => return true,
    };
    quantity == bytes.into()
}

/// The last place where `bytes` are intact. Diagnostics are words, so an odd 0 is a broadcast's.
fn last_intact(bytes: &[u8]) -> Option<usize> {
    let (mut running, mut last) = (crc(&[]), None);
    for (index, byte) in bytes.iter().enumerate() {
        running = step(running, *byte);
        if running == 0 && (index % 2 == 1 || *byte != 0) {
            last = Some(index + 1);
        }
    }
    last
}

/// A request to another slave, which has yet to reply.
#[derive(Clone, Copy, Debug)]
struct Asked {
    /// How the reply starts: address, function and, for a read, the byte count.
    reply: [u8; 3],
    crc: [u8; 2],
}

impl Asked {
    fn new(request: &[u8]) -> Option<Self> {
        let count = match *request {
            [_, 1 | 2, _, _, high, low, ..] => u16::from_be_bytes([high, low]).div_ceil(8) as u8,
            [_, 3 | 4 | 23, _, _, _, registers, ..] => registers.wrapping_mul(2),
            _ => 0,
        };
        let [address, function] = *request.first_chunk()?;
        Some(Self { reply: [address, function, count], crc: *request.last_chunk()? })
    }

    /// Whether `frame` starts as the reply has to, and its first `len` bytes are not a retry.
    fn is_answered_by(&self, frame: &[u8], len: usize) -> bool {
        frame.starts_with(&self.reply) && !self.is_repeated_in(frame, len)
    }

    fn is_repeated_in(&self, frame: &[u8], len: usize) -> bool {
        frame.get(..len).is_some_and(|request| request.ends_with(&self.crc))
    }
}

#[derive(Debug)]
pub(super) struct Receiver {
    /// Only a hint of whose turn it is: a request may be missed, or sent again.
    asked: Option<Asked>,
    /// The buffer does not start where a frame does.
    adrift: bool,
    /// The frame in the buffer cannot end before it has this length.
    at_least: u8,
}

impl Receiver {
    pub(super) const START: Self = Self { asked: None, adrift: false, at_least: 0 };

    /// Takes a request to `address` if `bytes` start with a whole one, and returns its length. That
    /// is how most come, and spares [`receive`](Self::receive) its search for the end.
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
            self.asked = None;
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
        if frame.len > 0 && frame.len + bytes.len() < self.at_least.into() {
            return (frame.extend(bytes), Heard::Nothing);
        }
        self.at_least = 0;
        if frame.len == MAX_FRAME {
            frame.drop_front(SLIDE);
            self.adrift = true;
        }
        let Some(due) = self.due(frame.bytes(), address).filter(|due| *due > frame.len) else {
            return (frame.extend(bytes), Heard::Nothing);
        };
        let taken = frame.extend(bytes.get(..due - frame.len).unwrap_or(bytes));
        (taken, self.next_frame(frame, address))
    }

    /// The frame at the start of the buffer, if no more bytes can change where it ends.
    pub(super) fn next_frame(&mut self, frame: &mut Frame, address: u8) -> Heard {
        let (bytes, due) = (frame.bytes(), self.due(frame.bytes(), address));
        let is_due = due.is_some_and(|due| due <= bytes.len());
        self.at_least = due.filter(|_| !is_due && bytes.len() > HEAD).unwrap_or(0) as u8;
        let end = if is_due { self.end(bytes, address) } else { None };
        end.map_or(Heard::Nothing, |end| self.cut(frame, end))
    }

    fn cut(&mut self, frame: &mut Frame, end: usize) -> Heard {
        let bytes = frame.buffer.get(..end).unwrap_or(&[]);
        let is_reply = self.is_awaited(bytes) && reply_len(bytes) == Some(end);
        self.asked = Asked::new(bytes).filter(|_| !is_reply && request_len(bytes) == Some(end));
        frame.spend(end);
        Heard::Frame(end.saturating_sub(2))
    }

    fn is_awaited(&self, frame: &[u8]) -> bool {
        self.asked.is_some_and(|Asked { reply: [address, function, _], .. }| {
            frame.starts_with(&[address, function])
        })
    }

    /// Where `frame` would end as a request and as a reply.
    fn ends(&self, frame: &[u8], address: u8) -> [Option<usize>; 2] {
        let possible = |end: Option<usize>| end.filter(|end| *end <= MAX_FRAME && !self.adrift);
        let from_other = frame.first().is_some_and(|first| ![address, BROADCAST].contains(first));
        let (request, reply) =
            (possible(request_len(frame)), possible(reply_len(frame)).filter(|_| from_other));
        // The very reply that is due is not read as a request, even if it turns out damaged.
        let is_reply = |len: usize| {
            reply > request && self.asked.is_some_and(|asked| asked.is_answered_by(frame, len))
        };
        [request.filter(|len| !is_reply(*len)), reply]
    }

    /// A frame is still intact with a 0 after it, such as a broadcast's address. This is its end,
    /// if that 0 would complete the other reading and it is not that one's turn.
    fn end_before_zero(&self, frame: &[u8], [request, reply]: [Option<usize>; 2]) -> Option<usize> {
        let end = if self.is_awaited(frame) { reply } else { request }?;
        (request.max(reply) == Some(end + 1) && frame.get(end) == Some(&0)).then_some(end)
    }

    /// How many bytes it takes to tell where `frame` ends.
    fn due(&self, frame: &[u8], address: u8) -> Option<usize> {
        let ends @ [request, reply] = self.ends(frame, address);
        match self.end_before_zero(frame, ends) {
            _ if reply.is_some() && is_open_ended(frame) => Some(MAX_FRAME),
            Some(end) => Some(MAX_FRAME.min(end + 2)),
            None => request.max(reply),
        }
    }

    /// The shorter reading, where the longer could be intact only by running on into the next
    /// frame: a request with its reply behind it, or the reply that is due and would be a bad request.
    fn end_before_next(&self, frame: &[u8], [request, reply]: [Option<usize>; 2]) -> Option<usize> {
        let end = request.min(reply)?;
        match (frame, frame.get(end..)?) {
            _ if reply < request => {
                let is_retry = self.asked?.is_repeated_in(frame, request?);
                self.is_awaited(frame) && !is_retry && !is_counted_right(frame)
            }
            ([address, function, ..], [next, answer, ..]) => {
                (*next, answer & !EXCEPTION) == (*address, *function)
            }
            _ => false,
        }
        .then_some(end)
    }

    /// The end of the likeliest reading of `frame` that is intact. Most often that is the longest.
    fn end(&self, frame: &[u8], address: u8) -> Option<usize> {
        let ends @ [request, reply] = self.ends(frame, address);
        let before_broadcast = self
            .end_before_zero(frame, ends)
            .filter(|end| frame.get(end + 1).is_some_and(|function| may_broadcast(*function)));
        let intact =
            |end: Option<usize>| end.filter(|end| frame.get(..*end).is_some_and(is_intact));
        let shorter = before_broadcast.or(self.end_before_next(frame, ends));
        let ends = [shorter, request.max(reply), request.min(reply)];
        let end = ends.iter().copied().find_map(intact)?;
        if reply.is_some() && is_open_ended(frame) { last_intact(frame) } else { Some(end) }
    }

    /// Forgets the bytes so far, of which one was lost or garbled.
    pub(super) fn spoil(&mut self, frame: &mut Frame) {
        (frame.len, self.adrift) = (0, true);
    }

    pub(super) fn is_in_frame(&self, frame: &Frame) -> bool {
        frame.len > 0 || self.adrift
    }

    /// Settles what came before a silence: a frame, or noise and perhaps a request at its end.
    pub(super) fn silence(&mut self, frame: &mut Frame, address: u8) -> Heard {
        let bytes = frame.bytes();
        let whole = (!self.adrift && is_intact(bytes)).then_some(bytes.len());
        if let Some(end) = whole.or_else(|| self.end(bytes, address)) {
            return self.cut(frame, end);
        }
        let heard = if let Some(start) = self.last_request(bytes, address) {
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
        let cut_short =
            self.ends(bytes, address).into_iter().flatten().any(|end| end > bytes.len());
        (0..if cut_short { 2 } else { bytes.len() }).find(|start| {
            let rest = bytes.get(*start..).unwrap_or(&[]);
            rest.first().is_some_and(|first| [address, BROADCAST].contains(first))
                && request_len(rest) == Some(rest.len())
                && is_intact(rest)
        })
    }
}
