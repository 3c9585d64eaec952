//! The signals that stop the station.

use std::io;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use mio::{Interest, Registry, Token};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

pub struct Signals {
    _reader: mio::net::UnixStream,
    released: Arc<AtomicBool>,
}

impl Signals {
    /// Has them wake the main loop, and not end the program.
    pub fn watch(registry: &Registry, token: Token) -> io::Result<Self> {
        let ((reader, writer), released) = (UnixStream::pair()?, Arc::default());
        for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT] {
            signal_hook::low_level::pipe::register(signal, writer.try_clone()?)?;
            signal_hook::flag::register_conditional_default(signal, Arc::clone(&released))?;
        }
        let mut reader = mio::net::UnixStream::from_std(reader);
        registry.register(&mut reader, token, Interest::READABLE)?;
        Ok(Self { _reader: reader, released })
    }

    /// Gives them their usual effect again.
    pub fn release(&self) {
        self.released.store(true, Ordering::SeqCst);
    }
}
