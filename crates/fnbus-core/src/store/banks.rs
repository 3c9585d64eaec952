//! A flash region as two banks, with the device's alignment rules kept in one place.

use fnbus_image::copy_bytes;

use super::entry::{HEADERS_BYTES, MARK_BYTES};
use super::{Flash, FlashError, StoreError};

const BLANK: u8 = 0xFF;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bank {
    First,
    Second,
}

impl Bank {
    pub(super) fn other(self) -> Self {
        if self == Self::First { Self::Second } else { Self::First }
    }
}

#[derive(Debug)]
pub(super) struct Banks<F> {
    device: F,
    bank_bytes: u32,
}

impl<F: Flash> Banks<F> {
    /// Every read and write is a multiple of this.
    const UNIT: usize = lcm(F::READ_SIZE, F::WRITE_SIZE);
    /// What one step writes. The first holds both headers.
    pub(super) const CHUNK: usize = HEADERS_BYTES.next_multiple_of(Self::UNIT);
    /// The room that the commit mark takes.
    pub(super) const MARK: usize = MARK_BYTES.next_multiple_of(Self::UNIT);
    /// What one step erases.
    const SECTOR: usize = HEADERS_BYTES.next_multiple_of(lcm(F::ERASE_SIZE, Self::UNIT));

    pub(super) fn new(device: F, room: usize) -> Result<Self, StoreError> {
        let bytes = device.capacity();
        let needed = 2 * (Self::entry_bytes(room) as usize).next_multiple_of(Self::SECTOR);
        if bytes < needed {
            return Err(StoreError::TooSmall { bytes, needed });
        }
        let half = bytes.min(i32::MAX as usize) / 2;
        Ok(Self { device, bank_bytes: (half - half % Self::SECTOR) as u32 })
    }

    /// The room that a save of `len` bytes of records takes.
    pub(super) const fn entry_bytes(len: usize) -> u32 {
        (Self::MARK + (HEADERS_BYTES + len).next_multiple_of(Self::UNIT)) as u32
    }

    /// Whether such a save fits in a bank from `at` on.
    pub(super) fn fits(&self, at: u32, len: usize) -> bool {
        at + Self::entry_bytes(len) <= self.bank_bytes
    }

    /// Reads any bytes, aligned or not.
    pub(super) fn read(
        &mut self,
        bank: Bank,
        at: u32,
        mut bytes: &mut [u8],
    ) -> Result<(), FlashError> {
        let mut skip = at as usize % Self::UNIT;
        let mut address = self.address(bank, at) - skip as u32;
        Self::with_buffer(|buffer| {
            while !bytes.is_empty() {
                let len = (skip + bytes.len()).next_multiple_of(Self::UNIT).min(buffer.len());
                let chunk = buffer.get_mut(..len).ok_or(FlashError)?;
                self.device.read(address, chunk)?;
                let taken = copy_bytes(chunk.get(skip..).ok_or(FlashError)?, bytes);
                bytes = core::mem::take(&mut bytes).get_mut(taken..).ok_or(FlashError)?;
                (address, skip) = (address + len as u32, 0);
            }
            Ok(())
        })
    }

    /// Checks that `len` bytes, a chunk at most, have not been written.
    pub(super) fn check_blank(
        &mut self,
        bank: Bank,
        at: u32,
        len: usize,
    ) -> Result<(), FlashError> {
        self.compare(bank, at, len, &|_| BLANK)
    }

    /// Writes `byte(0)` to `byte(len - 1)`, a chunk at most, to blank flash, and reads them back.
    pub(super) fn write(
        &mut self,
        bank: Bank,
        at: u32,
        len: usize,
        byte: &dyn Fn(usize) -> u8,
    ) -> Result<(), FlashError> {
        self.check_blank(bank, at, len)?;
        let address = self.address(bank, at);
        Self::with_buffer(|buffer| {
            let chunk = buffer.get_mut(..len).ok_or(FlashError)?;
            chunk.iter_mut().enumerate().for_each(|(index, value)| *value = byte(index));
            self.device.write(address, chunk)
        })?;
        self.compare(bank, at, len, byte)
    }

    /// Erases the sector at `at`, and returns the next one of the bank.
    pub(super) fn erase(&mut self, bank: Bank, at: u32) -> Result<Option<u32>, FlashError> {
        let (from, next) = (self.address(bank, at), at + Self::SECTOR as u32);
        self.device.erase(from, from + Self::SECTOR as u32)?;
        Ok((next < self.bank_bytes).then_some(next))
    }

    fn compare(
        &mut self,
        bank: Bank,
        at: u32,
        len: usize,
        byte: &dyn Fn(usize) -> u8,
    ) -> Result<(), FlashError> {
        let address = self.address(bank, at);
        Self::with_buffer(|buffer| {
            let chunk = buffer.get_mut(..len).ok_or(FlashError)?;
            self.device.read(address, chunk)?;
            let same = chunk.iter().enumerate().all(|(index, value)| *value == byte(index));
            same.then_some(()).ok_or(FlashError)
        })
    }

    fn address(&self, bank: Bank, at: u32) -> u32 {
        if bank == Bank::First { at } else { self.bank_bytes + at }
    }

    /// Lends a chunk of stack. An array's length cannot follow from `F`, so there are three sizes.
    fn with_buffer<T>(job: impl FnOnce(&mut [u8]) -> T) -> T {
        fn sized<T, const BYTES: usize>(len: usize, job: impl FnOnce(&mut [u8]) -> T) -> T {
            job([0; BYTES].get_mut(..len).unwrap_or_default())
        }
        const { assert!(Self::CHUNK <= 4096, "flash must be written in pieces of 4 KiB or less") };
        match Self::CHUNK {
            ..=32 => sized::<T, 32>(Self::CHUNK, job),
            33..=512 => sized::<T, 512>(Self::CHUNK, job),
            _ => sized::<T, 4096>(Self::CHUNK, job),
        }
    }
}

const fn lcm(a: usize, b: usize) -> usize {
    let mut multiple = a;
    while !multiple.is_multiple_of(b) {
        multiple += a;
    }
    multiple
}
