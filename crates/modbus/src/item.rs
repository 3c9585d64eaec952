//! The value of one special register, which may be many words long (3.3).

use fnbus_core::MAX_MODULE_BYTES;
use fnbus_core::image::copy_bytes;

use crate::wire::{MAX_PDU, start_reply, to_registers};

/// The longest item: a slot's data.
pub(crate) const MAX_WORDS: usize = MAX_MODULE_BYTES / 2;

/// It starts empty and all zeros.
pub(crate) struct Item {
    len: usize,
    registers: [[u8; 2]; MAX_WORDS],
}

impl Item {
    pub(crate) const EMPTY: Self = Self { len: 0, registers: [[0; 2]; _] };

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Makes it `len` words long.
    pub(crate) fn pad(&mut self, len: usize) {
        self.len = len;
    }

    #[inline(never)]
    pub(crate) fn word(&mut self, word: u16) -> &mut Self {
        if let Some(register) = self.registers.get_mut(self.len) {
            (*register, self.len) = (word.to_be_bytes(), self.len + 1);
        }
        self
    }

    /// Low word first.
    pub(crate) fn two_words(&mut self, value: u32) -> &mut Self {
        self.word(value as u16).word((value >> 16) as u16)
    }

    /// Bytes as in the image, the earlier in the low half. A module without any has no such item.
    pub(crate) fn bytes(&mut self, bytes: &[u8]) {
        to_registers(bytes, &mut self.registers);
        self.len = bytes.len().div_ceil(2);
    }

    /// A length word and the characters, the first in the high half, in `len` words.
    pub(crate) fn text(&mut self, text: &[u8], len: usize) {
        if let Some([length, characters @ ..]) = self.registers.get_mut(..len) {
            *length = (copy_bytes(text, characters.as_flattened_mut()) as u16).to_be_bytes();
        }
        self.len = len;
    }

    /// Makes `pdu` the reply with its first `count` words, and returns that one's length.
    pub(crate) fn reply(&self, count: usize, pdu: &mut [u8; MAX_PDU]) -> usize {
        let (data, len) = start_reply(pdu, 2 * count);
        copy_bytes(self.registers.as_flattened(), data);
        len
    }
}
