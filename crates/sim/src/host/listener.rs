//! A TCP listener in the main loop.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, Result};
use mio::net::{TcpListener, TcpStream};
use rustix::net::sockopt;

use super::sources::Sources;

/// A peer that has not answered for this long is gone, as it is for `fnbus_tcp::Pool`.
pub const TIME_OUT: Duration = Duration::from_secs(15);

/// An idle peer is asked whether it is there after this time, and then at every interval.
const KEEP_ALIVE: Duration = Duration::from_secs(5);
const PROBE_INTERVAL: Duration = Duration::from_secs(2);
const PROBES: u64 = (TIME_OUT.as_secs() - KEEP_ALIVE.as_secs()) / PROBE_INTERVAL.as_secs();

/// More than a listener lets wait.
const MAX_BACKLOG: usize = 8192;

pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    /// Readiness is reported once, so it holds until there is nobody to accept.
    ready: bool,
    /// It waits for a pass, whose events tell of the connections that ended before it came.
    newcomer: Option<TcpStream>,
}

impl Listener {
    /// Listens, as source `number`.
    pub fn bind(address: SocketAddr, sources: &Sources, number: usize) -> Result<Self> {
        let context = || format!("cannot listen on {address}");
        let mut socket = TcpListener::bind(address).with_context(context)?;
        sources.register(&mut socket, number)?;
        Ok(Self { address: socket.local_addr()?, socket, ready: false, newcomer: None })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn wake(&mut self) {
        self.ready = true;
    }

    pub fn wants_poll(&self) -> bool {
        self.ready || self.newcomer.is_some()
    }

    /// One new client. Take one a pass, so that those already here are served in between.
    pub fn accept(&mut self) -> Option<TcpStream> {
        let next = self.next_in_backlog();
        std::mem::replace(&mut self.newcomer, next)
    }

    /// Closes the connections of all who have not been accepted.
    pub fn turn_away(&mut self) {
        (self.ready, self.newcomer) = (true, None);
        (0..MAX_BACKLOG).find(|_| self.next_in_backlog().is_none() && !self.ready);
    }

    fn next_in_backlog(&mut self) -> Option<TcpStream> {
        match self.ready.then(|| self.socket.accept())? {
            // If this fails the socket is dead already.
            Ok((socket, _)) => set_options(&socket).ok().map(|()| socket),
            Err(error) => {
                self.ready =
                    matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::ConnectionAborted);
                None
            }
        }
    }
}

fn set_options(socket: &TcpStream) -> io::Result<()> {
    sockopt::set_tcp_keepidle(socket, KEEP_ALIVE)?;
    sockopt::set_tcp_keepintvl(socket, PROBE_INTERVAL)?;
    sockopt::set_tcp_keepcnt(socket, PROBES as u32)?;
    sockopt::set_socket_keepalive(socket, true)?;
    socket.set_nodelay(true)
}
