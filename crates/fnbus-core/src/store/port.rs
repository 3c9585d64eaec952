//! The memories of `embedded-storage` as [`Flash`]. Its types stay in this file, so that a later
//! version of it can be added beside this one.

use embedded_storage::Storage;
use embedded_storage::nor_flash::{NorFlash, ReadNorFlash};

use super::{Flash, FlashError};

impl<F: NorFlash> Flash for F {
    const READ_SIZE: usize = <F as ReadNorFlash>::READ_SIZE;
    const WRITE_SIZE: usize = <F as NorFlash>::WRITE_SIZE;
    const ERASE_SIZE: usize = <F as NorFlash>::ERASE_SIZE;

    fn capacity(&self) -> usize {
        ReadNorFlash::capacity(self)
    }

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), FlashError> {
        ReadNorFlash::read(self, offset, bytes).map_err(|_| FlashError)
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), FlashError> {
        NorFlash::write(self, offset, bytes).map_err(|_| FlashError)
    }

    fn erase(&mut self, from: u32, to: u32) -> Result<(), FlashError> {
        NorFlash::erase(self, from, to).map_err(|_| FlashError)
    }
}

/// Lets a [`Store`](crate::Store) use a `Storage` of `embedded-storage` 0.3 in which a write, even
/// one that is cut, **disturbs no other byte**: FRAM, or an EEPROM that rewrites single bytes.
///
/// The trait does not promise that. Where whole pages are rewritten, use [`PagedEeprom`], or a
/// power cut can take the previous save with it.
#[derive(Debug)]
pub struct Eeprom<S>(pub S);

impl<S: Storage> Flash for Eeprom<S> {
    const READ_SIZE: usize = 1;
    const WRITE_SIZE: usize = 1;
    const ERASE_SIZE: usize = 1;

    fn capacity(&self) -> usize {
        self.0.capacity()
    }

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), FlashError> {
        self.0.read(offset, bytes).map_err(|_| FlashError)
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), FlashError> {
        self.0.write(offset, bytes).map_err(|_| FlashError)
    }

    fn erase(&mut self, from: u32, to: u32) -> Result<(), FlashError> {
        write_blank::<32>(self, from, to)
    }
}

/// Lets a [`Store`](crate::Store) use a `Storage` of `embedded-storage` 0.3 that rewrites a whole
/// page of `PAGE` bytes, 4 KiB at most, for any write to it: many EEPROMs, and `RmwNorFlashStorage`.
///
/// No two saves share a page. It opens what an [`Eeprom`] has stored in the same memory, if that
/// is an even number of pages.
#[derive(Debug)]
pub struct PagedEeprom<S, const PAGE: usize>(pub S);

impl<S: Storage, const PAGE: usize> Flash for PagedEeprom<S, PAGE> {
    const READ_SIZE: usize = 1;
    /// With fewer than 8, its saves could not be told from an [`Eeprom`]'s.
    const WRITE_SIZE: usize = 8_usize.next_multiple_of(PAGE);
    const ERASE_SIZE: usize = Self::WRITE_SIZE;

    fn capacity(&self) -> usize {
        self.0.capacity()
    }

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), FlashError> {
        self.0.read(offset, bytes).map_err(|_| FlashError)
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), FlashError> {
        self.0.write(offset, bytes).map_err(|_| FlashError)
    }

    fn erase(&mut self, from: u32, to: u32) -> Result<(), FlashError> {
        write_blank::<PAGE>(self, from, to)
    }
}

/// Erases by writing 0xFF, `STEP` bytes at a time.
fn write_blank<const STEP: usize>(
    memory: &mut impl Flash,
    from: u32,
    to: u32,
) -> Result<(), FlashError> {
    let blank = &const { [0xFF; STEP] };
    (from..to)
        .step_by(STEP)
        .try_for_each(|at| memory.write(at, blank.get(..(to - at) as usize).unwrap_or(blank)))
}
