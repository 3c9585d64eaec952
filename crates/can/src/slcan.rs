//! CAN frames as lines of text, as serial CAN adapters of the Lawicel kind speak it.
//!
//! The crates for this format either need `std` or can panic on a bad line.

use fnbus_core::image::copy_bytes;

use crate::{BitRate, Frame};

/// `t`, identifier, length, 8 bytes, a time stamp that some adapters add, and the end.
const LONGEST: usize = 1 + 3 + 1 + 16 + 4 + 1;

/// The rates of the commands `S0` to `S8`, in kbit/s.
const RATES: [u16; 9] = [10, 20, 50, 100, 125, 250, 500, 800, 1000];

/// What a line says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    /// `t` or `r`: a frame.
    Frame(Frame),
    /// `O`: join the bus.
    Open,
    /// `L`: join it to listen only.
    Listen,
    /// `C`: leave it.
    Close,
}

/// One line of text.
#[derive(Clone, Copy, Debug, Default)]
pub struct Line {
    text: [u8; LONGEST],
    len: u8,
}

impl Line {
    /// A line without characters, to [`push`](Self::push) received ones into.
    pub const EMPTY: Self = Self { text: [0; LONGEST], len: 0 };

    /// The characters.
    pub fn as_bytes(&self) -> &[u8] {
        self.text.get(..self.len.into()).unwrap_or(&[])
    }

    /// Takes a received character. At the end of a line it starts afresh, and returns the line's
    /// message. Replies, other commands, extended frames and garbled lines have none.
    pub fn push(&mut self, character: u8) -> Option<Message> {
        // An adapter refuses a command with a lone bell.
        if !matches!(character, b'\r' | b'\n' | 0x07) {
            self.append(&[character]);
            return None;
        }
        parse(core::mem::take(self).as_bytes())
    }

    /// A line that overflows stays full, which no message is.
    fn append(&mut self, text: &[u8]) {
        self.len +=
            copy_bytes(text, self.text.get_mut(self.len.into()..).unwrap_or_default()) as u8;
    }

    fn append_hex(&mut self, value: u16, digits: u8) {
        for digit in (0..digits).rev() {
            self.append(&[b"0123456789ABCDEF"[usize::from(value >> (4 * digit) & 0xF)]]);
        }
    }
}

/// The line that carries `frame`.
pub fn encode(frame: &Frame) -> Line {
    let mut line = Line::EMPTY;
    line.append(if frame.is_remote() { b"r" } else { b"t" });
    line.append_hex(frame.id(), 3);
    line.append_hex(frame.dlc() as u16, 1);
    frame.data().iter().for_each(|byte| line.append_hex((*byte).into(), 2));
    line.append(b"\r");
    line
}

/// The line that sets an adapter to `rate`, if there is one.
pub fn rate_command(rate: BitRate) -> Option<[u8; 3]> {
    RATES
        .iter()
        .position(|kbits| *kbits == rate.kbits())
        .map(|code| [b'S', b'0' + code as u8, b'\r'])
}

fn parse(line: &[u8]) -> Option<Message> {
    let (kind, id, dlc, rest) = match *line {
        [b'O'] => return Some(Message::Open),
        [b'L'] => return Some(Message::Listen),
        [b'C'] => return Some(Message::Close),
        [kind @ (b't' | b'r'), a, b, c, dlc @ b'0'..=b'8', ref rest @ ..] => {
            (kind, hex(&[a, b, c])?, dlc - b'0', rest)
        }
        _ => return None,
    };
    let len = if kind == b't' { usize::from(dlc) } else { 0 };
    let (digits, stamp) = rest.split_at_checked(2 * len)?;
    if id > 0x7FF || !matches!(stamp.len(), 0 | 4) {
        return None;
    }
    hex(stamp)?;
    let mut data = [0; 8];
    for (byte, pair) in data.iter_mut().zip(digits.as_chunks::<2>().0) {
        *byte = hex(pair)? as u8;
    }
    Some(Message::Frame(if kind == b't' {
        Frame::new(id, data.get(..len)?)
    } else {
        Frame::remote(id, dlc)
    }))
}

fn hex(digits: &[u8]) -> Option<u16> {
    digits
        .iter()
        .try_fold(0, |value, digit| Some(value << 4 | char::from(*digit).to_digit(16)? as u16))
}
