//! Serial devices and pseudo-terminals, in raw mode and non-blocking.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;

use anyhow::{Context, Result};
use mio::unix::SourceFd;
use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};
use serialport::{SerialPortBuilder, TTYPort};

use super::Sources;

const FLAGS: OFlags =
    OFlags::RDWR.union(OFlags::NOCTTY).union(OFlags::NONBLOCK).union(OFlags::CLOEXEC);

/// `TTYPort` gives no safe way to make its writes non-blocking, so the I/O goes through a `File`.
pub struct Tty {
    file: File,
    /// The clients' end of a pseudo-terminal: with nobody holding that, reads fail between clients.
    _peer: Option<File>,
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
            let peer = rustix::fs::open(&name, FLAGS, Mode::empty())?;
            let mut settings = termios::tcgetattr(&peer)?;
            settings.make_raw();
            termios::tcsetattr(&peer, OptionalActions::Now, &settings)?;
            Ok((Self { file: master.into(), _peer: Some(peer.into()), _port: None }, name))
        };
        open().context("cannot open a pseudo-terminal")
    }

    /// Opens the serial device at `path`, and sets it up as `line` says.
    pub fn device(path: &str, line: SerialPortBuilder) -> Result<Self> {
        let context = || format!("cannot open the serial device {path}");
        let file = rustix::fs::open(path, FLAGS, Mode::empty()).with_context(context)?.into();
        let port = line.path(path).open_native().with_context(context)?;
        Ok(Self { file, _peer: None, _port: Some(port) })
    }

    pub fn register(&self, sources: &Sources) -> io::Result<()> {
        sources.register(&mut SourceFd(&self.file.as_raw_fd()), 0)
    }
}

impl Read for Tty {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read(buffer)
    }
}

impl Write for Tty {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
