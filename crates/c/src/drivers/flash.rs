//! Flash, whose sizes C gives at run time, while the store has them as constants.

use core::ffi::c_void;

use fnbus_core::FlashError;

use super::given;
use crate::capacity::FLASH_WRITE_BYTES;
use crate::types::{FNBUS_BAD_FLASH, Result, fnbus_flash, require};

/// What the store takes for a sector. One that equals the write size would mark an EEPROM.
const STEP: usize = if FLASH_WRITE_BYTES < 128 { 256 } else { 2 * FLASH_WRITE_BYTES };

pub struct Flash {
    context: *mut c_void,
    size: u32,
    sector_size: u32,
    read: extern "C" fn(*mut c_void, u32, *mut u8, usize) -> bool,
    write: extern "C" fn(*mut c_void, u32, *const u8, usize) -> bool,
    erase: extern "C" fn(*mut c_void, u32) -> bool,
}

impl Flash {
    pub fn new(flash: &fnbus_flash) -> Result<Self> {
        const {
            assert!(
                FLASH_WRITE_BYTES.is_power_of_two(),
                "FNBUS_FLASH_WRITE_BYTES must be a power of two"
            )
        };
        let &fnbus_flash { context, size, sector_size, write_size, .. } = flash;
        let (read, write, erase) = (given(flash.read)?, given(flash.write)?, given(flash.erase)?);
        // Each of the store's two banks has to be whole sectors, or an erase would reach the other.
        let has_banks = size.trailing_zeros() > sector_size.max(STEP as u32).trailing_zeros();
        let is_writable = write_size.is_power_of_two() && write_size <= FLASH_WRITE_BYTES as u32;
        require(
            sector_size.is_power_of_two() && has_banks && is_writable && size <= 1 << 30,
            FNBUS_BAD_FLASH,
        )?;
        Ok(Self { context, size, sector_size, read, write, erase })
    }
}

fn outcome(is_done: bool) -> core::result::Result<(), FlashError> {
    is_done.then_some(()).ok_or(FlashError)
}

impl fnbus_core::Flash for Flash {
    const READ_SIZE: usize = 1;
    const WRITE_SIZE: usize = FLASH_WRITE_BYTES;
    const ERASE_SIZE: usize = STEP;

    fn capacity(&self) -> usize {
        self.size as usize
    }

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> core::result::Result<(), FlashError> {
        outcome((self.read)(self.context, offset, bytes.as_mut_ptr(), bytes.len()))
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> core::result::Result<(), FlashError> {
        outcome((self.write)(self.context, offset, bytes.as_ptr(), bytes.len()))
    }

    /// The store erases a bank from its start to its end before it writes there. So a larger sector
    /// is erased with its first step, and its others have nothing to do.
    fn erase(&mut self, from: u32, to: u32) -> core::result::Result<(), FlashError> {
        let mut starts = (from..to).filter(|at| at & self.sector_size.wrapping_sub(1) == 0);
        outcome(starts.all(|at| (self.erase)(self.context, at)))
    }
}
