//! A flash region as two banks, with the device's alignment rules kept in one place.

use core::ops::Range;

use fnbus_image::copy_bytes;

use super::entry::{HEADERS_BYTES, MARK_BYTES, entry_bytes};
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
    start: u32,
    bank_bytes: u32,
    /// How far each bank is known to be blank, from its start.
    blank: [u32; 2],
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

    pub(super) fn new(device: F, range: Range<u32>, room: usize) -> Result<Self, StoreError> {
        let bytes = range.len();
        let needed = 2 * (Self::entry_bytes(room) as usize).next_multiple_of(Self::SECTOR);
        if bytes < needed {
            return Err(StoreError::TooSmall { bytes, needed });
        }
        let half = bytes.min(i32::MAX as usize) / 2;
        let bank_bytes = (half - half % Self::SECTOR) as u32;
        Ok(Self { device, start: range.start, bank_bytes, blank: [0; 2] })
    }

    /// Whether no erase within `range` could reach a byte outside it or `device`.
    pub(super) fn check_range(device: &F, range: &Range<u32>) -> Result<(), StoreError> {
        let (capacity, sector) = (device.capacity(), const { lcm(F::ERASE_SIZE, Self::UNIT) });
        let is_edge = |at: u32| at as usize <= capacity && (at as usize).is_multiple_of(sector);
        let is_good = is_edge(range.start) && is_edge(range.end);
        is_good.then_some(()).ok_or(StoreError::BadRange { capacity, sector })
    }

    /// The room that a save of `len` bytes of records takes.
    pub(super) const fn entry_bytes(len: usize) -> u32 {
        entry_bytes(len, Self::UNIT)
    }

    /// Whether `bytes` fit in a bank from `at` on.
    pub(super) fn fits(&self, at: u32, bytes: u32) -> bool {
        at + bytes <= self.bank_bytes
    }

    /// Reads `bank` to see whether it can do without an erase. It is all or nothing, since a used
    /// sector can read as blank, and some parts take no second write.
    pub(super) fn look_for_blank(&mut self, bank: Bank) {
        let bytes = self.bank_bytes;
        let mut chunks = (0..bytes).step_by(Self::CHUNK);
        if chunks
            .all(|at| self.check_blank(bank, at, Self::CHUNK.min((bytes - at) as usize)).is_ok())
        {
            self.blank[bank as usize] = bytes;
        }
    }

    pub(super) fn is_blank(&self, bank: Bank) -> bool {
        self.blank[bank as usize] >= self.bank_bytes
    }

    /// Notes that `bank` is about to be written.
    pub(super) fn take(&mut self, bank: Bank) {
        self.blank[bank as usize] = 0;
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

    /// Erases the first sector of `bank` that is not known to be blank.
    pub(super) fn erase(&mut self, bank: Bank) -> Result<(), FlashError> {
        let from = self.address(bank, self.blank[bank as usize]);
        self.device.erase(from, from + Self::SECTOR as u32)?;
        self.blank[bank as usize] += Self::SECTOR as u32;
        Ok(())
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
        self.start + bank as u32 * self.bank_bytes + at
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
