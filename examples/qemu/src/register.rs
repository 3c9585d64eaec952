//! Memory-mapped registers.

/// A peripheral's 32-bit registers, by their offset in bytes.
#[derive(Clone, Copy)]
pub struct Registers(usize);

impl Registers {
    const BYTES: usize = 0x1000;

    /// # Safety
    ///
    /// `base` must be the start of 4 KiB of device registers, none of which can change memory.
    pub const unsafe fn at(base: usize) -> Self {
        Self(base)
    }

    pub fn read(self, offset: usize) -> u32 {
        // SAFETY: the address is aligned, and within the block that the caller of `at` vouched for.
        unsafe { self.address(offset).read_volatile() }
    }

    pub fn write(self, offset: usize, value: u32) {
        // SAFETY: as in `read`.
        unsafe { self.address(offset).write_volatile(value) }
    }

    fn address(self, offset: usize) -> *mut u32 {
        assert!(offset < Self::BYTES && offset.is_multiple_of(4));
        (self.0 + offset) as *mut u32
    }
}
