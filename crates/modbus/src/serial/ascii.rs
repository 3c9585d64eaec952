//! ASCII frames (MODBUS over Serial Line V1.02, 2.5.2). The buffer holds them decoded.

use super::frame::{Frame, Heard, MAX_FRAME};

const START: u8 = b':';

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}

pub(super) fn seal(frame: &mut Frame) {
    frame.extend(&[sum(frame.bytes()).wrapping_neg()]);
}

/// The length on the line of a frame of `bytes` bytes.
pub(super) fn encoded_len(bytes: usize) -> usize {
    1 + 2 * bytes + 2
}

/// Character `index` of `frame` on the line.
pub(super) fn encode(frame: &[u8], index: usize) -> u8 {
    let Some(digit) = index.checked_sub(1) else { return START };
    match frame.get(digit / 2) {
        Some(byte) => {
            b"0123456789ABCDEF"[usize::from(if digit % 2 == 0 { byte >> 4 } else { byte & 0x0F })]
        }
        None => b"\r\n"[digit % 2],
    }
}

/// Offers `write` the characters of `frame` after the first `sent`, and returns how many it took.
pub(super) fn transmit(frame: &[u8], sent: usize, write: &mut dyn FnMut(&[u8]) -> usize) -> usize {
    let (mut buffer, mut next) = ([0; 64], sent);
    loop {
        let len = encoded_len(frame.len()).saturating_sub(next).min(buffer.len());
        let Some(text @ [_, ..]) = buffer.get_mut(..len) else { return next - sent };
        text.iter_mut().enumerate().for_each(|(index, to)| *to = encode(frame, next + index));
        let taken = write(text).min(len);
        next += taken;
        if taken < len {
            return next - sent;
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Receiver {
    Idle,
    HighDigit,
    LowDigit { high: u8 },
    LineFeed,
}

impl Receiver {
    pub(super) fn receive(&mut self, frame: &mut Frame, character: u8) -> Heard {
        let digit = char::from(character).to_digit(16).map(|digit| digit as u8);
        let (next, heard) = match (*self, character, digit) {
            (_, START, _) => {
                frame.len = 0;
                (Self::HighDigit, if *self == Self::Idle { Heard::Nothing } else { Heard::Noise })
            }
            (Self::Idle, _, _) => (Self::Idle, Heard::Nothing),
            // The LRC is a byte shorter than the CRC that the buffer has room for.
            (Self::HighDigit, _, Some(high)) if frame.len < MAX_FRAME - 1 => {
                (Self::LowDigit { high }, Heard::Nothing)
            }
            (Self::LowDigit { high }, _, Some(low)) => {
                frame.extend(&[high << 4 | low]);
                (Self::HighDigit, Heard::Nothing)
            }
            (Self::HighDigit, b'\r', _) => (Self::LineFeed, Heard::Nothing),
            (Self::LineFeed, b'\n', _) if frame.len >= 3 && sum(frame.bytes()) == 0 => {
                (Self::Idle, Heard::Frame(frame.len - 1))
            }
            _ => (Self::Idle, Heard::Noise),
        };
        *self = next;
        heard
    }

    /// Drops the frame under way, if there is one.
    pub(super) fn cancel(&mut self) -> Heard {
        if core::mem::replace(self, Self::Idle) == Self::Idle {
            Heard::Nothing
        } else {
            Heard::Noise
        }
    }
}
