//! A TCP listener in the main loop.

use std::io::ErrorKind;
use std::net::SocketAddr;

use anyhow::{Context, Result};
use mio::net::{TcpListener, TcpStream};

use super::Sources;

pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    /// Readiness is reported once, so it holds until there is nobody to accept.
    ready: bool,
}

impl Listener {
    /// Listens, as source `number`.
    pub fn bind(address: SocketAddr, sources: &Sources, number: usize) -> Result<Self> {
        let context = || format!("cannot listen on {address}");
        let mut socket = TcpListener::bind(address).with_context(context)?;
        sources.register(&mut socket, number)?;
        Ok(Self { address: socket.local_addr()?, socket, ready: false })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn wake(&mut self) {
        self.ready = true;
    }

    pub fn wants_poll(&self) -> bool {
        self.ready
    }

    /// One new client. Take one a pass, so that those already here are served in between.
    pub fn accept(&mut self) -> Option<TcpStream> {
        match self.ready.then(|| self.socket.accept())? {
            // If this fails the socket is dead already.
            Ok((socket, _)) => socket.set_nodelay(true).ok().map(|()| socket),
            Err(error) => {
                self.ready =
                    matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::ConnectionAborted);
                None
            }
        }
    }
}
