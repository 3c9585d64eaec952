//! The value of one special register, which may be many words long (3.3).

use fnbus_core::image::copy_bytes;
use fnbus_core::{MAX_MODULE_BYTES, Revision};

use super::{NO_SUCH_ADDRESS, Stop, start_reply, to_registers};
use crate::wire::MAX_PDU;

/// The longest item: a slot's data.
pub(super) const MAX_WORDS: usize = MAX_MODULE_BYTES / 2;

pub(super) struct Item {
    registers: [[u8; 2]; MAX_WORDS],
    len: usize,
}

impl Item {
    /// `len` words: these, and zeros after them.
    pub(super) fn padded(words: &[u16], len: usize) -> Self {
        let mut registers = [[0; 2]; MAX_WORDS];
        for (register, word) in registers.iter_mut().zip(words) {
            *register = word.to_be_bytes();
        }
        Self { registers, len }
    }

    pub(super) fn words(words: &[u16]) -> Self {
        Self::padded(words, words.len())
    }

    /// Bytes as in the image, the earlier in the low half. A module without any has no such item.
    pub(super) fn bytes(bytes: &[u8]) -> Self {
        let mut item = Self::padded(&[], bytes.len().div_ceil(2));
        to_registers(bytes, &mut item.registers);
        item
    }

    /// A length word and the characters, the first in the high half, in `len` words.
    pub(super) fn text(text: &[u8], len: usize) -> Self {
        let mut item = Self::padded(&[], len);
        if let Some([length, characters @ ..]) = item.registers.get_mut(..len) {
            *length = (copy_bytes(text, characters.as_flattened_mut()) as u16).to_be_bytes();
        }
        item
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// A read may take the leading words, but never runs on into the next address.
    pub(super) fn check(&self, count: usize) -> Result<(), Stop> {
        if count <= self.len { Ok(()) } else { Err(NO_SUCH_ADDRESS) }
    }

    pub(super) fn reply(&self, count: usize, pdu: &mut [u8; MAX_PDU]) -> Result<usize, Stop> {
        self.check(count)?;
        let (data, len) = start_reply(pdu, 2 * count);
        copy_bytes(self.registers.as_flattened(), data);
        Ok(len)
    }
}

/// Low word first.
pub(super) fn two_words(value: u32) -> [u16; 2] {
    [value as u16, (value >> 16) as u16]
}

/// 0x013C is revision 1.60.
pub(super) fn revision_word(revision: Revision) -> u16 {
    u16::from_be_bytes([revision.major, revision.minor])
}
