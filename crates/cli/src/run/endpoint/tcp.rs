//! Any TCP front-end on the host's sockets.

use std::net::SocketAddr;

use anyhow::Result;
use fnbus_core::{Instant, Station};
use fnbus_tcp::{Connection, Server, State};
use mio::net::TcpStream;

use super::Sources;
use super::listener::Listener;
use super::stream::Stream;
use crate::run::tap::stream::{Conversation, Protocol};
use crate::run::tap::{Direction, Tap};

/// The listener's source number. The clients have those before it, and those after it are free.
pub const LISTENER: usize = 1024;

struct Client {
    stream: Stream<TcpStream>,
    conversation: Conversation,
}

pub struct TcpSockets {
    pub tap: Tap,
    protocol: &'static Protocol,
    sources: Sources,
    listener: Listener,
    /// By the index of their connection.
    clients: Vec<Option<Client>>,
    /// The client whose requests were served last.
    turn: usize,
}

impl TcpSockets {
    pub fn listen(
        address: SocketAddr,
        sources: Sources,
        tap: Tap,
        protocol: &'static Protocol,
    ) -> Result<Self> {
        Ok(Self {
            tap,
            protocol,
            listener: Listener::bind(address, &sources, LISTENER)?,
            sources,
            clients: Vec::new(),
            turn: 0,
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.listener.address()
    }

    pub fn clients(&self) -> usize {
        self.clients.iter().flatten().count()
    }

    pub fn wake(&mut self, source: usize) {
        match self.clients.get_mut(source) {
            Some(Some(client)) => client.stream.wake(),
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
        for (connection, place) in (0..).map(Connection).zip(&mut self.clients) {
            let Some(Client { stream, conversation }) = place else { continue };
            let reads = next == Some(connection.index());
            let mut tapped = conversation.on(&mut self.tap, server);
            if let Some(by) = exchange(now, station, &mut tapped, connection, stream, reads) {
                server.close(station, connection);
                close(place, &mut self.tap, by);
            }
        }
        if let Some(mut socket) = self.listener.accept()
            && let Ok(peer) = socket.peer_addr()
            && let Ok(own) = socket.local_addr()
            && let Some(connection) = server.accept(now, station, peer.ip())
        {
            // Marking is a courtesy to switches, and not every host allows it.
            _ = rustix::net::sockopt::set_ip_tos(&socket, dscp << 2);
            self.sources.register(&mut socket, connection.index())?;
            self.clients.resize_with(self.clients.len().max(connection.index() + 1), || None);
            let place = &mut self.clients[connection.index()];
            close(place, &mut self.tap, Direction::Out);
            let conversation = Conversation::open(&self.tap, self.protocol, peer, own.ip());
            *place = Some(Client { stream: Stream::new(socket), conversation });
        }
        Ok(())
    }

    pub fn poll_at(&self, server: &dyn Server) -> Option<Instant> {
        let more = self.listener.wants_poll()
            || (0..self.clients.len()).any(|index| self.has_work(server, index));
        if more { Some(Instant::ZERO) } else { server.poll_at() }
    }

    fn has_work(&self, server: &dyn Server, index: usize) -> bool {
        self.clients[index].as_ref().is_some_and(|Client { stream, .. }| {
            match server.state(Connection(index as u16)) {
                State::Ready => stream.wants_poll() || !stream.unread().is_empty(),
                state => state == State::Closed,
            }
        })
    }

    pub fn drop_clients(&mut self) {
        self.clients.iter_mut().for_each(|place| close(place, &mut self.tap, Direction::Out));
    }
}

fn close(place: &mut Option<Client>, tap: &mut Tap, by: Direction) {
    if let Some(client) = place.take() {
        client.conversation.close(tap, by);
    }
}

/// If the connection has ended, returns the direction in which that news went.
fn exchange(
    now: Instant,
    station: &mut Station,
    server: &mut dyn Server,
    connection: Connection,
    stream: &mut Stream<TcpStream>,
    reads: bool,
) -> Option<Direction> {
    // A client that has finished sending still gets the reply that it is waiting for.
    if reads && server.state(connection) == State::Ready && stream.fill().is_err() {
        return Some(Direction::In);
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
    match served {
        Ok(()) => (server.state(connection) == State::Closed).then_some(Direction::Out),
        Err(_) => Some(Direction::In),
    }
}
