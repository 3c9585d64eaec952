//! Sectors 1 and 2 as a flash of their own. `memory.x` keeps code out of them.

use embedded_storage::nor_flash::{
    ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash, check_erase, check_read, check_write,
};
use stm32f4xx_hal::flash::FlashExt;
use stm32f4xx_hal::pac::FLASH;

const SECTOR: usize = 16 * 1024;
const START: usize = SECTOR;

pub struct SettingsFlash(FLASH);

impl SettingsFlash {
    pub fn new(flash: FLASH) -> Self {
        Self(flash)
    }

    /// The HAL leaves error flags set, so one failure would fail every later try.
    fn clear_errors(&mut self) {
        // SAFETY: writing 1 clears a flag, and these are the bits of the five error flags.
        self.0.sr().write(|w| unsafe { w.bits(0xF2) });
    }

    /// The data cache does not see an erase. It can be reset only while it is off.
    fn reset_cache(&mut self) {
        self.0.acr().modify(|_, w| w.dcen().clear_bit());
        self.0.acr().modify(|_, w| w.dcrst().set_bit());
        self.0.acr().modify(|_, w| w.dcrst().clear_bit());
        self.0.acr().modify(|_, w| w.dcen().set_bit());
    }
}

impl ErrorType for SettingsFlash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for SettingsFlash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        check_read(self, offset, bytes.len())?;
        bytes.copy_from_slice(&self.0.read()[START + offset as usize..][..bytes.len()]);
        Ok(())
    }

    fn capacity(&self) -> usize {
        2 * SECTOR
    }
}

impl NorFlash for SettingsFlash {
    const WRITE_SIZE: usize = 1;
    const ERASE_SIZE: usize = SECTOR;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        check_erase(self, from, to)?;
        self.clear_errors();
        let mut sectors = (START + from as usize) / SECTOR..(START + to as usize) / SECTOR;
        let result = sectors.try_for_each(|sector| self.0.unlocked().erase(sector as u8));
        self.reset_cache();
        result.map_err(|_| NorFlashErrorKind::Other)
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        check_write(self, offset, bytes.len())?;
        self.clear_errors();
        let result = self.0.unlocked().program(START + offset as usize, bytes.iter());
        result.map_err(|_| NorFlashErrorKind::Other)
    }
}
