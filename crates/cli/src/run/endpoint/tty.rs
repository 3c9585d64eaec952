//! Serial devices and pseudo-terminals, in raw mode and non-blocking.

use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::RangeInclusive;
use std::os::fd::AsRawFd;

use anyhow::{Context, Result, ensure};
use mio::unix::SourceFd;
use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};
use serialport::{SerialPortBuilder, TTYPort};

use super::Sources;
use super::pty_clients::Clients;

const FLAGS: OFlags =
    OFlags::RDWR.union(OFlags::NOCTTY).union(OFlags::NONBLOCK).union(OFlags::CLOEXEC);

/// The device numbers of `/dev/pts`.
const PSEUDO_MAJORS: RangeInclusive<u32> = 136..=143;

/// `TTYPort` gives no safe way to make its writes non-blocking, so the I/O goes through a `File`.
pub struct Tty {
    file: File,
    /// Those of a pseudo-terminal.
    clients: Option<Clients>,
    /// What set a device up, and holds its lock.
    _port: Option<TTYPort>,
}

impl Tty {
    /// Opens a new pseudo-terminal, and returns the name that clients use.
    pub fn pseudo() -> Result<(Self, String)> {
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
            let clients = Some(Clients::new(&name, end));
            Ok((Self { file: master.into(), clients, _port: None }, name))
        };
        open().context("cannot open a pseudo-terminal")
    }

    /// Opens the serial device at `path`, and sets it up as `line` says.
    pub fn device(path: &str, line: SerialPortBuilder) -> Result<Self> {
        let context = || format!("cannot open the serial device {path}");
        let file: File = rustix::fs::open(path, FLAGS, Mode::empty()).with_context(context)?.into();
        ensure!(termios::isatty(&file), "{path} is not a serial device");
        let port = line.path(path).open_native().with_context(context)?;
        // On another program's pseudo-terminal this lock would outlast a kill. The `flock` stays.
        if PSEUDO_MAJORS.contains(&rustix::fs::major(rustix::fs::fstat(&file)?.st_rdev)) {
            termios::ioctl_tiocnxcl(&file)?;
        }
        Ok(Self { file, clients: None, _port: Some(port) })
    }

    pub fn register(&self, sources: &Sources) -> io::Result<()> {
        if let Some(news) = self.clients.as_ref().and_then(Clients::news) {
            sources.register_reader(news, 0)?;
        }
        sources.register(&mut SourceFd(&self.file.as_raw_fd()), 0)
    }
}

impl Read for Tty {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let result = self.file.read(buffer);
        // After the read, so that whoever sent these bytes has been counted.
        self.clients.as_mut().map_or(Ok(()), Clients::follow)?;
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
