//! Finding the frames on the line, whoever they are for.

use fnbus_core::image::copy_bytes;

use super::frame::{self, END, MAX_FRAME, SD2};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Heard {
    /// Nothing to act on: a part of a frame, a token or an acknowledgement.
    Nothing,
    /// An intact frame with a checksum, of this length.
    Frame(u8),
    /// From here on it is lost, until the line has been idle.
    Noise,
}

#[derive(Debug)]
#[repr(C)] // The buffer goes last, since near fields take shorter instructions.
pub(crate) struct Receiver {
    len: u8,
    /// Of all bytes so far, so that the last one leaves little to do.
    sum: u8,
    /// Only the idle time before a request tells its start from the data of a damaged frame.
    is_lost: bool,
    /// Where the last intact frame has the bytes that its checksum covers.
    body: (u8, u8),
    buffer: [u8; MAX_FRAME],
}

impl Receiver {
    pub(crate) const IDLE: Self =
        Self { len: 0, sum: 0, is_lost: false, body: (0, 0), buffer: [0; _] };

    /// Takes bytes, at most up to the end of a frame, and returns their number.
    #[inline]
    pub(crate) fn receive(&mut self, bytes: &[u8]) -> (usize, Heard) {
        if self.is_lost || bytes.is_empty() {
            return (bytes.len(), Heard::Nothing);
        }
        let have = usize::from(self.len);
        let start = if have == 0 { bytes } else { self.buffer.get(..have).unwrap_or(&[]) };
        let Some(len) = frame::length(start) else { return (bytes.len(), self.lose()) };
        let taken = copy_bytes(bytes, self.buffer.get_mut(have..len).unwrap_or_default());
        self.sum = self.sum.wrapping_add(frame::sum(bytes.get(..taken).unwrap_or(&[])));
        self.len = (have + taken) as u8;
        // Four bytes are only the header that gives the length.
        (taken, if have + taken == len && len != 4 { self.finish() } else { Heard::Nothing })
    }

    fn finish(&mut self) -> Heard {
        let (len, sum) = (core::mem::take(&mut self.len), core::mem::take(&mut self.sum));
        let (head, check) = match *self.buffer.get(..len.into()).unwrap_or(&[]) {
            [_] | [_, _, _] => return Heard::Nothing,
            [SD2, count, _, _, .., check, END] => {
                ((4, count.wrapping_add(SD2).wrapping_mul(2)), check)
            }
            [start, .., check, END] => ((1, start), check),
            _ => return self.lose(),
        };
        if sum.wrapping_sub(head.1).wrapping_sub(END).wrapping_sub(check) != check {
            return self.lose();
        }
        self.body = (head.0, len - 2);
        Heard::Frame(len)
    }

    /// Of the frame just heard, until the next byte is received.
    pub(crate) fn body(&self) -> &[u8] {
        self.buffer.get(self.body.0.into()..self.body.1.into()).unwrap_or(&[])
    }

    pub(crate) fn lose(&mut self) -> Heard {
        (self.len, self.sum, self.is_lost) = (0, 0, true);
        Heard::Noise
    }

    pub(crate) fn is_lost(&self) -> bool {
        self.is_lost
    }

    pub(crate) fn is_between_frames(&self) -> bool {
        self.len == 0 && !self.is_lost
    }

    pub(crate) fn is_in_frame(&self) -> bool {
        self.len > 0
    }

    /// The line has been idle.
    pub(crate) fn restart(&mut self) {
        (self.len, self.sum, self.is_lost) = (0, 0, false);
    }
}
