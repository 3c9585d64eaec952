//! Any TCP front-end on the host's sockets.

use std::net::SocketAddr;

use anyhow::Result;
use fnbus_core::{Instant, Station};
use fnbus_tcp::{Connection, Server, State};
use mio::net::TcpStream;

use super::Sources;
use super::listener::Listener;
use super::stream::Stream;

/// The listener's source number. The clients have those before it, and those after it are free.
pub const LISTENER: usize = 1024;

pub struct TcpSockets {
    sources: Sources,
    listener: Listener,
    /// By the index of their connection.
    clients: Vec<Option<Stream<TcpStream>>>,
    /// The client whose requests were served last.
    turn: usize,
}

impl TcpSockets {
    pub fn listen(address: SocketAddr, sources: Sources) -> Result<Self> {
        Ok(Self {
            listener: Listener::bind(address, &sources, LISTENER)?,
            sources,
            clients: Vec::new(),
            turn: 0,
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.listener.address()
    }

    pub fn wake(&mut self, source: usize) {
        match self.clients.get_mut(source) {
            Some(Some(stream)) => stream.wake(),
            _ if source == LISTENER => self.listener.wake(),
            _ => {}
        }
    }

    /// Sends every waiting reply, and takes a new client, whose packets get this `dscp`. Requests
    /// are taken from one client a call, in turn, so that many cannot hold up cyclic I/O.
    pub fn poll(
        &mut self,
        now: Instant,
        station: &mut Station,
        server: &mut dyn Server,
        dscp: u8,
    ) -> Result<()> {
        let mut in_turn = (self.turn + 1..self.clients.len()).chain(0..self.clients.len());
        let next = in_turn.find(|index| self.has_work(server, *index));
        self.turn = next.unwrap_or(self.turn);
        for (connection, client) in (0..).map(Connection).zip(&mut self.clients) {
            let reads = next == Some(connection.index());
            if client
                .as_mut()
                .is_some_and(|stream| !exchange(now, station, server, connection, stream, reads))
            {
                server.close(station, connection);
                *client = None;
            }
        }
        if let Some(mut socket) = self.listener.accept()
            && let Ok(peer) = socket.peer_addr()
            && let Some(connection) = server.accept(now, station, peer.ip())
        {
            // Marking is a courtesy to switches, and not every host allows it.
            _ = rustix::net::sockopt::set_ip_tos(&socket, dscp << 2);
            self.sources.register(&mut socket, connection.index())?;
            self.clients.resize_with(self.clients.len().max(connection.index() + 1), || None);
            self.clients[connection.index()] = Some(Stream::new(socket));
        }
        Ok(())
    }

    pub fn poll_at(&self, server: &dyn Server) -> Option<Instant> {
        let more = self.listener.wants_poll()
            || (0..self.clients.len()).any(|index| self.has_work(server, index));
        if more { Some(Instant::ZERO) } else { server.poll_at() }
    }

    fn has_work(&self, server: &dyn Server, index: usize) -> bool {
        self.clients[index].as_ref().is_some_and(|stream| {
            match server.state(Connection(index as u16)) {
                State::Ready => stream.wants_poll() || !stream.unread().is_empty(),
                state => state == State::Closed,
            }
        })
    }

    pub fn drop_clients(&mut self) {
        self.clients.clear();
    }
}

/// Returns whether the connection goes on.
fn exchange(
    now: Instant,
    station: &mut Station,
    server: &mut dyn Server,
    connection: Connection,
    stream: &mut Stream<TcpStream>,
    reads: bool,
) -> bool {
    // A client that has finished sending still gets the reply that it is waiting for.
    if reads && server.state(connection) == State::Ready && stream.fill().is_err() {
        return false;
    }
    let served = stream.exchange(|received, write| {
        fnbus_tcp::serve(
            now,
            station,
            server,
            connection,
            if reads { received } else { &[] },
            write,
        )
    });
    served.is_ok() && server.state(connection) != State::Closed
}
