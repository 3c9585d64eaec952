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

/// Lets a [`Store`](crate::Store) use an EEPROM or FRAM that is a `Storage` of `embedded-storage`
/// 0.3. Erasing is writing 0xFF.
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
        const BLANK: [u8; 32] = [0xFF; 32];
        (from..to)
            .step_by(BLANK.len())
            .try_for_each(|at| self.write(at, BLANK.get(..(to - at) as usize).unwrap_or(&BLANK)))
    }
}
