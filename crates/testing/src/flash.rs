//! NOR flash in memory that enforces the device's rules, and can lose power at any byte.

use std::cell::{RefCell, RefMut};
use std::rc::Rc;

use embedded_storage::nor_flash::{
    ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash, check_erase, check_read, check_write,
};
use embedded_storage::{ReadStorage, Storage};

use crate::Noise;

/// What a [`TestFlash`] holds, and what will become of it.
#[derive(Clone, Debug)]
pub struct Fate {
    /// The contents.
    pub bytes: Vec<u8>,
    /// Power fails after this many more bytes have been written or erased.
    pub cut_after: Option<usize>,
    /// The cut leaves noise in the rest of the operation, not the old bytes.
    pub torn: Option<Noise>,
    /// Every call fails.
    pub dead: bool,
    /// Writes and erases succeed but do nothing.
    pub worn_out: bool,
    /// Erase calls so far.
    pub erases: usize,
    /// Write calls so far.
    pub writes: usize,
}

impl Fate {
    fn change(&mut self, offset: u32, new: &[u8]) -> Result<(), NorFlashErrorKind> {
        if self.dead {
            return Err(NorFlashErrorKind::Other);
        }
        if self.worn_out {
            return Ok(());
        }
        let bytes = &mut self.bytes[offset as usize..][..new.len()];
        let done = self.cut_after.map_or(new.len(), |left| left.min(new.len()));
        bytes[..done].copy_from_slice(&new[..done]);
        self.cut_after = self.cut_after.map(|left| left - done);
        if done == new.len() {
            return Ok(());
        }
        if let Some(noise) = &mut self.torn {
            bytes[done..].fill_with(|| noise.byte());
        }
        self.dead = true;
        Err(NorFlashErrorKind::Other)
    }
}

/// A handle to flash with these write, erase and read sizes. Clones share the contents.
#[derive(Clone, Debug)]
pub struct TestFlash<const WRITE: usize = 4, const ERASE: usize = 4096, const READ: usize = 1>(
    Rc<RefCell<Fate>>,
);

impl<const WRITE: usize, const ERASE: usize, const READ: usize> TestFlash<WRITE, ERASE, READ> {
    /// Erased flash.
    pub fn blank(bytes: usize) -> Self {
        Self::holding(vec![0xFF; bytes])
    }

    /// Flash with these contents.
    pub fn holding(bytes: Vec<u8>) -> Self {
        let fate = Fate {
            bytes,
            cut_after: None,
            torn: None,
            dead: false,
            worn_out: false,
            erases: 0,
            writes: 0,
        };
        Self(Rc::new(RefCell::new(fate)))
    }

    /// Its contents and faults.
    pub fn fate(&self) -> RefMut<'_, Fate> {
        self.0.borrow_mut()
    }
}

impl<const WRITE: usize, const ERASE: usize, const READ: usize> ErrorType
    for TestFlash<WRITE, ERASE, READ>
{
    type Error = NorFlashErrorKind;
}

impl<const WRITE: usize, const ERASE: usize, const READ: usize> ReadNorFlash
    for TestFlash<WRITE, ERASE, READ>
{
    const READ_SIZE: usize = READ;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        check_read(self, offset, bytes.len()).expect("an aligned read within the flash");
        let fate = self.fate();
        bytes.copy_from_slice(&fate.bytes[offset as usize..][..bytes.len()]);
        if fate.dead { Err(NorFlashErrorKind::Other) } else { Ok(()) }
    }

    fn capacity(&self) -> usize {
        self.fate().bytes.len()
    }
}

impl<const WRITE: usize, const ERASE: usize, const READ: usize> NorFlash
    for TestFlash<WRITE, ERASE, READ>
{
    const WRITE_SIZE: usize = WRITE;
    const ERASE_SIZE: usize = ERASE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        check_erase(self, from, to).expect("an aligned erase within the flash");
        self.fate().erases += 1;
        self.fate().change(from, &vec![0xFF; (to - from) as usize])
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        check_write(self, offset, bytes.len()).expect("an aligned write within the flash");
        let mut fate = self.fate();
        let old = &fate.bytes[offset as usize..][..bytes.len()];
        assert!(old.iter().all(|byte| *byte == 0xFF), "a write to flash that is not erased");
        fate.writes += 1;
        fate.change(offset, bytes)
    }
}

/// The same memory as an EEPROM: any byte can be rewritten.
impl ReadStorage for TestFlash<1, 1> {
    type Error = NorFlashErrorKind;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        ReadNorFlash::read(self, offset, bytes)
    }

    fn capacity(&self) -> usize {
        ReadNorFlash::capacity(self)
    }
}

impl Storage for TestFlash<1, 1> {
    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        self.fate().writes += 1;
        self.fate().change(offset, bytes)
    }
}
