//! Reading and writing CIP's little-endian fields, without ever running off a buffer.

use fnbus_core::image::copy_bytes;

use crate::Status;

/// What may follow the last field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Tail {
    Nothing,
    EmptyRoute,
    Anything,
}

/// A request's data. Reading past its end gives [`Status::NOT_ENOUGH_DATA`].
#[derive(Clone, Copy, Debug)]
pub struct Reader<'a> {
    rest: &'a [u8],
    tail: Tail,
}

impl<'a> Reader<'a> {
    /// Data that must be used up exactly.
    pub const fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, tail: Tail::Nothing }
    }

    /// Data that may be followed by `00 00`, which some clients append to unconnected requests.
    pub const fn unconnected(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, tail: Tail::EmptyRoute }
    }

    /// The same data as one of several values, so that [`end`](Self::end) always passes.
    pub(crate) const fn in_list(self) -> Self {
        Self { tail: Tail::Anything, ..self }
    }

    pub(crate) fn is_in_list(&self) -> bool {
        self.tail == Tail::Anything
    }

    /// What has not been read.
    pub const fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// The next `len` bytes.
    #[inline]
    pub fn take(&mut self, len: usize) -> Result<&'a [u8], Status> {
        let (taken, rest) = self.rest.split_at_checked(len).ok_or(Status::NOT_ENOUGH_DATA)?;
        self.rest = rest;
        Ok(taken)
    }

    /// The next `N` bytes.
    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Status> {
        let (taken, rest) = self.rest.split_first_chunk().ok_or(Status::NOT_ENOUGH_DATA)?;
        self.rest = rest;
        Ok(*taken)
    }

    /// A USINT.
    #[inline]
    pub fn u8(&mut self) -> Result<u8, Status> {
        self.array().map(u8::from_le_bytes)
    }

    /// A UINT.
    #[inline]
    pub fn u16(&mut self) -> Result<u16, Status> {
        self.array().map(u16::from_le_bytes)
    }

    /// A UDINT.
    #[inline]
    pub fn u32(&mut self) -> Result<u32, Status> {
        self.array().map(u32::from_le_bytes)
    }

    /// The last `N` bytes: [`array`](Self::array), and then [`end`](Self::end).
    pub fn last<const N: usize>(&mut self) -> Result<[u8; N], Status> {
        let bytes = self.array()?;
        self.end().map(|()| bytes)
    }

    /// The last byte, as a BOOL.
    pub fn last_bool(&mut self) -> Result<bool, Status> {
        let [value] = self.last()?;
        Status::BAD_VALUE.unless(value <= 1).map(|()| value == 1)
    }

    /// Whether nothing that counts is left.
    pub fn is_spent(&self) -> bool {
        self.rest.is_empty() || self.tail == Tail::EmptyRoute && self.rest == [0, 0]
    }

    /// Checks that the data ends here. Call this before changing anything.
    pub fn end(&self) -> Result<(), Status> {
        Status::TOO_MUCH_DATA.unless(self.is_spent() || self.tail == Tail::Anything)
    }
}

/// A reply being written. What does not fit is counted and left out, for one check at the end.
#[derive(Debug)]
pub struct Writer<'a> {
    buffer: &'a mut [u8],
    len: usize,
}

impl<'a> Writer<'a> {
    /// Writes from the start of `buffer`, which it does not clear.
    pub const fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, len: 0 }
    }

    /// The bytes written so far, those that did not fit included.
    pub const fn position(&self) -> usize {
        self.len
    }

    /// Goes on writing at `position`, and leaves the bytes before it as they are.
    pub const fn seek(&mut self, position: usize) {
        self.len = position;
    }

    /// Whether all that was written fits, and `more` bytes would too.
    pub const fn has_room(&self, more: usize) -> bool {
        self.len.saturating_add(more) <= self.buffer.len()
    }

    /// The next `most` bytes of the buffer, as far as it has them, to write in some other way.
    pub fn free(&mut self, most: usize) -> &mut [u8] {
        let end = self.buffer.len().min(self.len.saturating_add(most));
        self.buffer.get_mut(self.len..end).unwrap_or_default()
    }

    /// Any bytes.
    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.patch(self.len, bytes);
        self.len += bytes.len();
        self
    }

    /// A USINT or a BOOL.
    #[inline]
    pub fn u8(&mut self, value: u8) -> &mut Self {
        self.bytes(&[value])
    }

    /// A UINT.
    #[inline]
    pub fn u16(&mut self, value: u16) -> &mut Self {
        self.bytes(&value.to_le_bytes())
    }

    /// A UDINT.
    #[inline]
    pub fn u32(&mut self, value: u32) -> &mut Self {
        self.bytes(&value.to_le_bytes())
    }

    /// `len` zeros.
    pub fn zeros(&mut self, len: usize) -> &mut Self {
        self.free(len).fill(0);
        self.len += len;
        self
    }

    /// Overwrites bytes that were written before.
    #[inline]
    pub fn patch(&mut self, position: usize, bytes: &[u8]) {
        match self.buffer.get_mut(position..position.wrapping_add(bytes.len())) {
            // A field that fits has a length that the compiler knows, and so needs no call.
            Some(room) => _ = copy_bytes(bytes, room),
            None => cut_off(self.buffer, position, bytes),
        }
    }
}

#[cold]
fn cut_off(buffer: &mut [u8], position: usize, bytes: &[u8]) {
    copy_bytes(bytes, buffer.get_mut(position..).unwrap_or_default());
}
