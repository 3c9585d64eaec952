//! Serial devices and pseudo-terminals, in raw mode and non-blocking.

use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::RangeInclusive;
use std::os::fd::AsRawFd;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use mio::unix::SourceFd;
use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};
use serialport::{SerialPortBuilder, TTYPort};

use super::link::Link;
use super::pty_clients::{Clients, Terminals};
use super::sources::Sources;

const FLAGS: OFlags =
    OFlags::RDWR.union(OFlags::NOCTTY).union(OFlags::NONBLOCK).union(OFlags::CLOEXEC);

/// The device numbers of `/dev/pts`.
const PSEUDO_MAJORS: RangeInclusive<u32> = 136..=143;

/// A terminal, as a station file names it.
pub enum Device {
    /// A new pseudo-terminal, and the path that is to lead to it.
    Pseudo(Option<String>),
    Serial(String),
}

impl Device {
    pub fn is_pseudo(&self) -> bool {
        matches!(self, Self::Pseudo(_))
    }

    /// The same for all stations that name it, however they spell it.
    pub(super) fn shared_name(&self) -> Option<String> {
        let (path, resolved) = match self {
            Self::Pseudo(path) => (path.as_ref()?, Link::resolve(Path::new(path.as_ref()?)).ok()),
            Self::Serial(path) => (path, std::fs::canonicalize(path).ok()),
        };
        Some(resolved.map_or(path.clone(), |path| path.display().to_string()))
    }
}

/// `TTYPort` gives no safe way to make its writes non-blocking, so the I/O goes through a `File`.
pub struct Tty {
    /// It goes first, so that it never leads to a terminal that is gone.
    link: Option<Link>,
    file: File,
    /// Those of a pseudo-terminal.
    clients: Option<Clients>,
    /// What set a device up, and holds its lock.
    _port: Option<TTYPort>,
}

impl Tty {
    /// Opens `device` as source 0, and returns the name that clients use.
    pub fn open(
        device: &Device,
        line: SerialPortBuilder,
        sources: &Sources,
        terminals: &Terminals,
    ) -> Result<(Self, String)> {
        let (tty, name) = match device {
            Device::Pseudo(None) => Self::pseudo(terminals)?,
            Device::Pseudo(Some(path)) => {
                let (mut tty, name) = Self::pseudo(terminals)?;
                let link = Link::create(Path::new(path), Path::new(&name));
                tty.link = Some(link.with_context(|| format!("cannot make the link {path}"))?);
                (tty, path.clone())
            }
            Device::Serial(path) => (Self::serial(path, line)?, path.clone()),
        };
        sources.register(&mut SourceFd(&tty.file.as_raw_fd()), 0)?;
        Ok((tty, name))
    }

    fn pseudo(terminals: &Terminals) -> Result<(Self, String)> {
        let open = || -> rustix::io::Result<(Self, String)> {
            let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
            pty::grantpt(&master)?;
            pty::unlockpt(&master)?;
            rustix::fs::fcntl_setfl(&master, OFlags::NONBLOCK)?;
            let name = pty::ptsname(&master, Vec::new())?.to_string_lossy().into_owned();
            let end = rustix::fs::open(&name, FLAGS, Mode::empty())?;
            let mut settings = termios::tcgetattr(&end)?;
            settings.make_raw();
            termios::tcsetattr(&end, OptionalActions::Now, &settings)?;
            let clients = Some(terminals.watch(&name, end));
            Ok((Self { link: None, file: master.into(), clients, _port: None }, name))
        };
        open().context("cannot open a pseudo-terminal")
    }

    /// Opens the serial device at `path`, and sets it up as `line` says.
    fn serial(path: &str, line: SerialPortBuilder) -> Result<Self> {
        let context = || format!("cannot open the serial device {path}");
        let file: File = rustix::fs::open(path, FLAGS, Mode::empty()).with_context(context)?.into();
        ensure!(termios::isatty(&file), "{path} is not a serial device");
        let port = line.path(path).open_native().with_context(context)?;
        // On another program's pseudo-terminal this lock would outlast a kill. The `flock` stays.
        if PSEUDO_MAJORS.contains(&rustix::fs::major(rustix::fs::fstat(&file)?.st_rdev)) {
            termios::ioctl_tiocnxcl(&file)?;
        }
        Ok(Self { link: None, file, clients: None, _port: Some(port) })
    }
}

impl Read for Tty {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let result = self.file.read(buffer);
        // After the read, so that whoever sent these bytes has been counted.
        self.clients.as_ref().map_or(Ok(()), Clients::follow)?;
        result
    }
}

impl Write for Tty {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.clients.as_ref().is_some_and(Clients::are_gone) {
            return Ok(bytes.len());
        }
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
