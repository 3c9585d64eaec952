//! The adapter's flash, in memory and, with `--state`, in a file.
//!
//! Each write goes straight to the file, so a kill is a power cut to the store above.

use std::cell::RefCell;
use std::fs::{File, OpenOptions, TryLockError};
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, bail, ensure};
use embedded_storage::nor_flash::{
    ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash, check_erase, check_read, check_write,
};

/// Stands before the flash image, and tells damaged settings from somebody's other file.
const SIGNATURE: &[u8; 16] = b"fnbus state 1\n\0\0";

const SECTOR_BYTES: usize = 4096;
const FLASH_BYTES: usize = 4 * SECTOR_BYTES;

/// A handle to the flash. Clones share it.
#[derive(Clone)]
pub struct StateFile {
    bytes: Rc<RefCell<Vec<u8>>>,
    file: Option<Rc<(File, String)>>,
}

impl StateFile {
    /// Flash that lasts until the program ends.
    pub fn in_memory() -> Self {
        Self { bytes: Rc::new(RefCell::new(vec![0xFF; FLASH_BYTES])), file: None }
    }

    /// Opens or creates a state file. Any other file is left as it is.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let (file, bytes) = read_or_create(path).with_context(|| format!("state file {name}"))?;
        Ok(Self { bytes: Rc::new(RefCell::new(bytes)), file: Some(Rc::new((file, name))) })
    }

    /// The same for the station `name`, in a folder that is made if need be.
    pub fn open_in(folder: &Path, name: &str) -> Result<Self> {
        let shown = folder.display();
        ensure!(
            !folder.exists() || folder.is_dir(),
            "{shown} is not a folder; several stations need one for their state files"
        );
        std::fs::create_dir_all(folder).with_context(|| format!("state folder {shown}"))?;
        Self::open(&folder.join(format!("{name}.state")))
    }

    /// Flash that starts as a state file is, and never writes to that.
    pub fn copy_of(path: &Path) -> Result<Self> {
        let bytes = read_only(path).with_context(|| format!("state file {}", path.display()))?;
        Ok(Self { bytes: Rc::new(RefCell::new(bytes)), file: None })
    }

    pub fn name(&self) -> String {
        self.file.as_ref().map_or_else(|| "flash".into(), |file| file.1.clone())
    }

    fn change(&mut self, offset: u32, bytes: &[u8]) -> Result<(), NorFlashErrorKind> {
        if let Some((file, name)) = self.file.as_deref() {
            file.write_all_at(bytes, SIGNATURE.len() as u64 + u64::from(offset)).map_err(
                |error| {
                    crate::log::trouble(format_args!("state file {name}: {error}"));
                    NorFlashErrorKind::Other
                },
            )?;
        }
        self.bytes.borrow_mut()[offset as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }
}

fn read_or_create(path: &Path) -> Result<(File, Vec<u8>)> {
    let file = open(path, OpenOptions::new().write(true).create(true).truncate(false))?;
    let image = match read_image(&file)? {
        Some(image) => image,
        None => file.write_all_at(&blank_file(), 0).map(|()| vec![0xFF; FLASH_BYTES])?,
    };
    Ok((file, image))
}

fn read_only(path: &Path) -> Result<Vec<u8>> {
    let is_there = path.try_exists()?;
    let image = if is_there { read_image(&open(path, &mut OpenOptions::new())?)? } else { None };
    image.context("it is missing or empty; `fnbus run --state` makes one")
}

/// Opens the file for reading and whatever else `options` say, and locks it.
fn open(path: &Path, options: &mut OpenOptions) -> Result<File> {
    let hint =
        if path.is_dir() { "; a station's own in a plant's folder is NAME.state" } else { "" };
    ensure!(!path.exists() || path.is_file(), "this is not a regular file{hint}");
    let file = options.read(true).open(path)?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => bail!("another fnbus is using it"),
        // Some file systems have no locks, which is no reason not to run.
        Err(TryLockError::Error(_)) | Ok(()) => Ok(file),
    }
}

fn blank_file() -> Vec<u8> {
    [&SIGNATURE[..], &[0xFF; FLASH_BYTES]].concat()
}

/// The flash image. `None` if the file is empty, or its creation was cut short.
fn read_image(file: &File) -> Result<Option<Vec<u8>>> {
    let (blank, mut bytes) = (blank_file(), Vec::new());
    file.take(blank.len() as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() < blank.len() && blank.starts_with(&bytes) {
        return Ok(None);
    }
    ensure!(
        bytes.starts_with(SIGNATURE),
        "this is not an fnbus state file; name one that is, or a new one"
    );
    ensure!(
        bytes.len() == blank.len(),
        "it is not {} bytes long; delete it to start with the defaults",
        blank.len()
    );
    Ok(Some(bytes.split_off(SIGNATURE.len())))
}

impl ErrorType for StateFile {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for StateFile {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        check_read(self, offset, bytes.len())?;
        bytes.copy_from_slice(&self.bytes.borrow()[offset as usize..][..bytes.len()]);
        Ok(())
    }

    fn capacity(&self) -> usize {
        FLASH_BYTES
    }
}

impl NorFlash for StateFile {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = SECTOR_BYTES;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        check_erase(self, from, to)?;
        self.change(from, &vec![0xFF; (to - from) as usize])
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        check_write(self, offset, bytes.len())?;
        self.change(offset, bytes)
    }
}
