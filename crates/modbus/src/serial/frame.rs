//! The one buffer of a serial line, which holds a request and then its reply.

use fnbus_core::image::{copy_bytes, shift_left};

use crate::wire::MAX_PDU;

/// Address, PDU and CRC.
pub(super) const MAX_FRAME: usize = 1 + MAX_PDU + 2;

pub(super) const BROADCAST: u8 = 0;

/// What a receiver makes of the bytes so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Heard {
    Nothing,
    /// The buffer starts with an intact address and PDU of this length.
    Frame(usize),
    /// The same, but something that was not a frame came before it.
    NoiseAndFrame(usize),
    Noise,
}

#[derive(Debug)]
#[repr(C)] // As its server.
pub(super) struct Frame {
    pub(super) len: usize,
    /// The length of a frame that has been heard, if more bytes wait behind it. Otherwise 0.
    pub(super) spent: u8,
    pub(super) buffer: [u8; MAX_FRAME],
}

impl Frame {
    pub(super) const EMPTY: Self = Self { buffer: [0; MAX_FRAME], len: 0, spent: 0 };

    pub(super) fn bytes(&self) -> &[u8] {
        self.buffer.get(..self.len).unwrap_or(&[])
    }

    pub(super) fn pdu(&mut self) -> &mut [u8; MAX_PDU] {
        let [_, pdu @ .., _, _] = &mut self.buffer;
        pdu
    }

    /// Adds as many of `bytes` as there is room for, and returns their number.
    pub(super) fn extend(&mut self, bytes: &[u8]) -> usize {
        let taken = copy_bytes(bytes, self.buffer.get_mut(self.len..).unwrap_or_default());
        self.len += taken;
        taken
    }

    /// Is done with the first `count` bytes, but leaves them in place to be served.
    pub(super) fn spend(&mut self, count: usize) {
        if count < self.len {
            self.spent = count as u8;
        } else {
            self.len = 0;
        }
    }

    pub(super) fn drop_front(&mut self, count: usize) {
        shift_left(&mut self.buffer, count);
        self.len = self.len.saturating_sub(count);
    }
}
