//! What the store needs of a memory.

use core::fmt;

/// A region of NOR flash, with offsets from 0.
///
/// Every `NorFlash` of `embedded-storage` 0.3 is one already, and so are [`Eeprom`](crate::Eeprom)
/// and [`PagedEeprom`](crate::PagedEeprom). A call may block. The store keeps to the three sizes,
/// and writes each byte once between erases. A call that is cut may leave anything in the bytes
/// that it was given, but must change no others.
pub trait Flash {
    /// What the offset and the length of every read are a multiple of.
    const READ_SIZE: usize;
    /// The same for a write.
    const WRITE_SIZE: usize;
    /// The same for an erase.
    const ERASE_SIZE: usize;

    /// The region's size in bytes.
    fn capacity(&self) -> usize;

    /// Fills `bytes` from `offset` on.
    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), FlashError>;

    /// Writes `bytes` at `offset`. Once it has returned, they survive a power cut.
    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), FlashError>;

    /// Sets the bytes from `from` up to `to` to 0xFF.
    fn erase(&mut self, from: u32, to: u32) -> Result<(), FlashError>;
}

/// The memory has failed, or does not hold what it should.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlashError;

impl fmt::Display for FlashError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the flash has failed")
    }
}

impl core::error::Error for FlashError {}
