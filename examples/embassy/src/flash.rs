//! Sectors 1 and 2 as a flash of their own. `memory.x` keeps code out of them.

use embassy_stm32::Peri;
use embassy_stm32::flash::{Bank1Region1, Blocking, Flash};
use embassy_stm32::peripherals::FLASH;
use embedded_storage::nor_flash::{
    ErrorType, NorFlash, NorFlashError, NorFlashErrorKind, ReadNorFlash, check_erase, check_read,
    check_write,
};

/// The four sectors of 16 KiB.
type Region = Bank1Region1<'static, Blocking>;

const START: u32 = Region::ERASE_SIZE as u32;

pub struct SettingsFlash(Region);

impl SettingsFlash {
    pub fn new(flash: Peri<'static, FLASH>) -> Self {
        Self(Flash::new_blocking(flash).into_blocking_regions().bank1_region1)
    }
}

impl ErrorType for SettingsFlash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for SettingsFlash {
    const READ_SIZE: usize = Region::READ_SIZE;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        check_read(self, offset, bytes.len())?;
        self.0.blocking_read(START + offset, bytes).map_err(|error| error.kind())
    }

    fn capacity(&self) -> usize {
        2 * Self::ERASE_SIZE
    }
}

impl NorFlash for SettingsFlash {
    const WRITE_SIZE: usize = Region::WRITE_SIZE;
    const ERASE_SIZE: usize = Region::ERASE_SIZE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        check_erase(self, from, to)?;
        self.0.blocking_erase(START + from, START + to).map_err(|error| error.kind())
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        check_write(self, offset, bytes.len())?;
        self.0.blocking_write(START + offset, bytes).map_err(|error| error.kind())
    }
}
