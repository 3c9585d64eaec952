//! Serial devices and pseudo-terminals, in raw mode and non-blocking.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;

use anyhow::{Context, Result, ensure};
use mio::unix::SourceFd;
use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions, QueueSelector};
use serialport::{SerialPortBuilder, TTYPort};

use super::Sources;

const FLAGS: OFlags =
    OFlags::RDWR.union(OFlags::NOCTTY).union(OFlags::NONBLOCK).union(OFlags::CLOEXEC);

/// `TTYPort` gives no safe way to make its writes non-blocking, so the I/O goes through a `File`.
pub struct Tty {
    file: File,
    pseudo: Option<Pseudo>,
    /// What set a device up, and holds its lock.
    _port: Option<TTYPort>,
}

/// A pseudo-terminal keeps what nobody read, and the next client would take that for its reply.
struct Pseudo {
    name: String,
    has_client: bool,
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
            let pseudo = Some(Pseudo { name: name.clone(), has_client: false });
            Ok((Self { file: master.into(), pseudo, _port: None }, name))
        };
        open().context("cannot open a pseudo-terminal")
    }

    /// Opens the serial device at `path`, and sets it up as `line` says.
    pub fn device(path: &str, line: SerialPortBuilder) -> Result<Self> {
        let context = || format!("cannot open the serial device {path}");
        let file: File = rustix::fs::open(path, FLAGS, Mode::empty()).with_context(context)?.into();
        ensure!(termios::isatty(&file), "{path} is not a serial device");
        let port = line.path(path).open_native().with_context(context)?;
        Ok(Self { file, pseudo: None, _port: Some(port) })
    }

    pub fn register(&self, sources: &Sources) -> io::Result<()> {
        sources.register(&mut SourceFd(&self.file.as_raw_fd()), 0)
    }
}

impl Read for Tty {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let result = self.file.read(buffer);
        let Some(pseudo) = &mut self.pseudo else { return result };
        if result.as_ref().is_err_and(|error| Errno::from_io_error(error) == Some(Errno::IO)) {
            // Nobody has the other end open.
            if std::mem::take(&mut pseudo.has_client)
                && let Ok(peer) = rustix::fs::open(&pseudo.name, FLAGS, Mode::empty())
            {
                termios::tcflush(peer, QueueSelector::IFlush)?;
            }
            return Err(io::ErrorKind::WouldBlock.into());
        }
        pseudo.has_client = true;
        result
    }
}

impl Write for Tty {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.pseudo.as_ref().is_some_and(|pseudo| !pseudo.has_client) {
            return Ok(bytes.len());
        }
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
