//! Byte-wide storage as flash.

use embedded_storage::Storage;
use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};

/// Lets a [`Store`](crate::Store) use an EEPROM or FRAM. Erasing is writing 0xFF.
#[derive(Debug)]
pub struct Eeprom<S>(pub S);

impl<S> ErrorType for Eeprom<S> {
    type Error = NorFlashErrorKind;
}

impl<S: Storage> ReadNorFlash for Eeprom<S> {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        self.0.read(offset, bytes).map_err(|_| NorFlashErrorKind::Other)
    }

    fn capacity(&self) -> usize {
        self.0.capacity()
    }
}

impl<S: Storage> NorFlash for Eeprom<S> {
    const WRITE_SIZE: usize = 1;
    const ERASE_SIZE: usize = 1;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        const BLANK: [u8; 32] = [0xFF; 32];
        (from..to)
            .step_by(BLANK.len())
            .try_for_each(|at| self.write(at, BLANK.get(..(to - at) as usize).unwrap_or(&BLANK)))
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        self.0.write(offset, bytes).map_err(|_| NorFlashErrorKind::Other)
    }
}
