//! Frames on a UART: CRC-32C, COBS, and a 0 at the end.
//!
//! The COBS is written here so that it works a byte at a time and is within the proof of no panics.

use crc::{CRC_32_ISCSI, Crc};
use embedded_hal_nb::serial::{Read, Write};
use heapless::Vec;

use super::message::FRAME_BYTES;

static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);

/// The outputs with their header, CRC and framing, and the poll that follows them.
const ROOM: usize = FRAME_BYTES + 16;

/// The longest run of bytes that COBS has a code for.
const FULL_RUN: u8 = 0xFF;

/// The bytes that a message takes on the wire, at most.
pub(super) const fn wire_bytes(message: usize) -> usize {
    message + 4 + 2 + (message + 4) / 254
}

/// `context` is covered by the CRC, and not sent.
fn checksum(context: &[u8], parts: &[&[u8]]) -> [u8; 4] {
    let mut digest = CRC.digest();
    digest.update(context);
    parts.iter().for_each(|part| digest.update(part));
    digest.finalize().to_le_bytes()
}

/// The bytes that are waiting for the UART.
#[derive(Debug)]
pub(super) struct Sender {
    bytes: Vec<u8, ROOM>,
    sent: usize,
    /// The UART may be keeping bytes back until it is flushed.
    buffered: bool,
}

impl Sender {
    pub(super) const IDLE: Self = Self { bytes: Vec::new(), sent: 0, buffered: false };

    pub(super) fn len(&self) -> usize {
        self.bytes.len()
    }

    pub(super) fn clear(&mut self) {
        self.bytes.clear();
        self.sent = 0;
    }

    /// What does not fit is left out, and the frame then fails its CRC.
    pub(super) fn put(&mut self, byte: u8) {
        _ = self.bytes.push(byte);
    }

    pub(super) fn put_frame(&mut self, context: &[u8], parts: &[&[u8]]) {
        let (crc, mut code_at) = (checksum(context, parts), self.len());
        self.put(1);
        for byte in parts.iter().copied().flatten().chain(&crc) {
            if *byte != 0 {
                self.put(*byte);
            }
            let run = (self.len() - code_at) as u8;
            self.bytes.get_mut(code_at).into_iter().for_each(|code| *code = run);
            if *byte == 0 || run == FULL_RUN {
                code_at = self.len();
                self.put(1);
            }
        }
        self.put(0);
    }

    /// Returns whether the UART has sent all, but for the byte that it may still be shifting out.
    pub(super) fn flush(&mut self, uart: &mut impl Write) -> bool {
        let rest = self.bytes.get(self.sent..).unwrap_or(&[]);
        self.sent += rest.iter().take_while(|byte| uart.write(**byte).is_ok()).count();
        // What an error has cost is for the CRC and the time-out to find.
        self.buffered = (self.buffered || !rest.is_empty())
            && matches!(uart.flush(), Err(nb::Error::WouldBlock));
        self.sent >= self.len() && !self.buffered
    }
}

/// The frame that is coming in.
#[derive(Debug)]
pub(super) struct Receiver {
    bytes: Vec<u8, ROOM>,
    /// The current run's code, which is 0 before the first, and how many of its bytes are to come.
    code: u8,
    left: u8,
    is_whole: bool,
}

impl Receiver {
    pub(super) const IDLE: Self = Self { bytes: Vec::new(), code: 0, left: 0, is_whole: false };

    fn clear(&mut self) {
        self.bytes.clear();
        (self.code, self.left, self.is_whole) = (0, 0, false);
    }

    /// Drops what has come so far, so that no backlog of noise stands before the next frame.
    pub(super) fn discard(&mut self, uart: &mut impl Read) {
        _ = (0..ROOM).find(|_| matches!(uart.read(), Err(nb::Error::WouldBlock)));
        self.clear();
    }

    /// Reads up to the end of a frame, and returns whether it got there. Errors are the CRC's to find.
    pub(super) fn fill(&mut self, uart: &mut impl Read) -> bool {
        if self.is_whole {
            self.clear();
        }
        for _ in 0..ROOM {
            match (uart.read(), self.left) {
                (Err(nb::Error::WouldBlock), _) => break,
                (Err(_), _) => {}
                (Ok(0), _) => {
                    self.is_whole = true;
                    break;
                }
                (Ok(code), 0) => {
                    if !matches!(self.code, 0 | FULL_RUN) {
                        _ = self.bytes.push(0);
                    }
                    (self.code, self.left) = (code, code - 1);
                }
                (Ok(byte), _) => {
                    _ = self.bytes.push(byte);
                    self.left -= 1;
                }
            }
        }
        self.is_whole
    }

    /// The frame's byte, if it had only one.
    pub(super) fn lone_byte(&self) -> Option<u8> {
        self.bytes.is_empty().then_some(self.code)
    }

    /// The frame's message, if its CRC is right.
    pub(super) fn message(&self, context: &[u8]) -> Option<&[u8]> {
        let (message, crc) = self.bytes.split_last_chunk().filter(|_| self.left == 0)?;
        (*crc == checksum(context, &[message])).then_some(message)
    }

    /// The same, once that has been checked.
    pub(super) fn checked(&self) -> &[u8] {
        self.bytes.split_last_chunk::<4>().map_or(&[], |(message, _)| message)
    }
}
