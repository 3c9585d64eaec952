//! The object that a transfer is for, its value, and the next reply.

use fnbus_core::image::copy_bytes;

use crate::abort::Abort;
use crate::address::Address;
use crate::object::MAX_VALUE;

pub(super) const SEGMENT: usize = 7;

/// What a client announced or an object allows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Expected {
    pub(super) size: Option<usize>,
    pub(super) most: usize,
}

impl Expected {
    pub(super) fn check(self, len: usize, complete: bool) -> Result<(), Abort> {
        Abort::check_length(
            len,
            self.size.filter(|_| complete).unwrap_or(0),
            self.size.unwrap_or(self.most),
        )
    }
}

#[derive(Debug)]
#[repr(C)] // The value goes last, since near fields take shorter instructions.
pub(super) struct Channel {
    pub(super) address: Address,
    pub(super) len: usize,
    /// The bytes of an upload that the client has.
    pub(super) sent: usize,
    pub(super) reply: Option<[u8; 8]>,
    /// Whole segments, since the last of a block download comes with its padding.
    pub(super) value: [u8; MAX_VALUE.next_multiple_of(SEGMENT)],
}

impl Channel {
    pub(super) const EMPTY: Self =
        Self { address: Address { index: 0, sub: 0 }, len: 0, sent: 0, reply: None, value: [0; _] };

    /// Starts on the object that `request` names.
    pub(super) fn open(&mut self, [_, low, high, sub, ..]: [u8; 8]) {
        self.address = Address { index: u16::from_le_bytes([low, high]), sub };
        (self.len, self.sent, self.reply) = (0, 0, None);
    }

    /// A frame that names the object.
    pub(super) fn headed(&self, command: u8, data: u32) -> [u8; 8] {
        let ([low, high], [a, b, c, d]) = (self.address.index.to_le_bytes(), data.to_le_bytes());
        [command, low, high, self.address.sub, a, b, c, d]
    }

    pub(super) fn value(&self) -> &[u8] {
        self.value.get(..self.len).unwrap_or(&[])
    }

    pub(super) fn append(&mut self, data: &[u8]) {
        copy_bytes(data, self.value.get_mut(self.len..).unwrap_or_default());
        self.len += data.len();
    }

    /// The segment that starts at byte `from` of the value, less its command, and its unused bytes.
    pub(super) fn segment(&self, from: usize) -> ([u8; 8], u8) {
        let mut frame = [0; 8];
        let used = copy_bytes(self.value().get(from..).unwrap_or(&[]), &mut frame[1..]);
        (frame, (SEGMENT - used) as u8)
    }
}
