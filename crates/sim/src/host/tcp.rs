//! Any TCP front-end on the host's sockets.

use std::collections::{BTreeMap, VecDeque};
use std::net::{IpAddr, SocketAddr};

use anyhow::Result;
use fnbus_core::{Duration, Instant, Station};
use fnbus_tcp::{Connection, Server, State};
use mio::net::TcpStream;

use super::listener::{Listener, TIME_OUT};
use super::sources::Sources;
use super::stream::Stream;
use crate::capture::Direction;
use crate::tap::Tap;
use crate::tap::stream::{Conversation, Protocol};

/// The listener's source number. The clients have those before it, and those after it are free.
pub const LISTENER: usize = 1024;

/// The least time between two looks for connections that the server has ended by itself. The loop
/// does not wake for one, since it comes by for each scan.
const SWEEP_TIME: Duration = Duration::from_millis(20);

/// The most requests in a client's turn.
const BURST: usize = 4;

struct Client {
    stream: Stream<TcpStream>,
    conversation: Conversation,
    /// It is among those that are waiting or busy.
    listed: bool,
}

/// A pass looks only at the clients that have something going on, so the others cost nothing.
pub struct TcpSockets {
    pub tap: Tap,
    protocol: &'static Protocol,
    sources: Sources,
    listener: Listener,
    /// By the number of their connection.
    clients: BTreeMap<u16, Client>,
    /// Those that may have a request, and those whose reply has not all gone.
    waiting: VecDeque<Connection>,
    busy: Vec<Connection>,
    /// The turns before the next client is let in. With one a pass, a backlog would come in faster
    /// than it is served, and displace those already here.
    turns_owed: usize,
    /// The client whose request last gave the outputs an owner.
    claimant: Option<Connection>,
    sweep_at: Instant,
    /// The cable is pulled, so nothing passes either way, not even a connection's end.
    is_cut: bool,
    /// When the station finds its clients gone for that reason.
    give_up_at: Option<Instant>,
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
            clients: BTreeMap::new(),
            waiting: VecDeque::new(),
            busy: Vec::new(),
            turns_owed: 0,
            claimant: None,
            sweep_at: Instant::ZERO,
            is_cut: false,
            give_up_at: None,
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.listener.address()
    }

    pub fn clients(&self) -> usize {
        self.clients.len()
    }

    pub fn is_cut(&self) -> bool {
        self.is_cut
    }

    pub fn wake(&mut self, source: usize, hung_up: bool) {
        if source == LISTENER {
            self.listener.wake();
        } else if let Some(client) = self.clients.get_mut(&(source as u16)) {
            client.stream.wake();
            if hung_up {
                client.stream.expect_end();
            }
            if !std::mem::replace(&mut client.listed, true) {
                self.waiting.push_back(Connection(source as u16));
            }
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
        if now.expire(&mut self.give_up_at) {
            self.clients.keys().for_each(|number| server.close(station, Connection(*number)));
        }
        if self.is_cut {
            return Ok(());
        }
        if now >= self.sweep_at {
            self.sweep_at = now + SWEEP_TIME;
            self.close_all(|connection| server.state(connection) == State::Closed);
        }
        for connection in std::mem::take(&mut self.busy) {
            self.serve(now, station, server, connection, false);
        }
        if let Some(connection) = self.next_turn() {
            self.serve(now, station, server, connection, true);
        }
        self.turns_owed = self.turns_owed.saturating_sub(1).min(self.waiting.len());
        if self.turns_owed == 0
            && let Some(mut socket) = self.listener.accept()
            && let Ok(peer) = socket.peer_addr()
            && let Ok(own) = socket.local_addr()
            && let Some(connection) = self.find_place(now, station, server, peer.ip())
        {
            // Keep-alive rests while a reply is unacknowledged. This also ends a client that takes
            // nothing for so long, which is why it is not set for slcan, whose clients need not read.
            _ = rustix::net::sockopt::set_tcp_user_timeout(&socket, TIME_OUT.as_millis() as u32);
            // Marking is a courtesy to switches, and not every host allows it.
            _ = rustix::net::sockopt::set_ip_tos(&socket, dscp << 2);
            self.sources.register(&mut socket, connection.index())?;
            self.close(connection, Direction::Out);
            let conversation = Conversation::open(&self.tap, self.protocol, peer, own.ip());
            let client = Client { stream: Stream::socket(socket), conversation, listed: true };
            self.clients.insert(connection.0, client);
            self.waiting.push_back(connection);
            self.turns_owed = self.waiting.len();
        }
        Ok(())
    }

    pub fn poll_at(&self, server: &dyn Server) -> Option<Instant> {
        if self.is_cut {
            return Instant::earliest(&[self.give_up_at, server.poll_at()]);
        }
        let more = self.listener.wants_poll() || !self.waiting.is_empty();
        Instant::earliest(&[more.then_some(Instant::ZERO), server.poll_at()])
    }

    /// The host goes on taking data and connections during a cut, so those are dropped at its end.
    pub fn set_cut(&mut self, now: Instant, is_cut: bool) {
        let time_out = Duration::from_millis(TIME_OUT.as_millis() as u32);
        (self.is_cut, self.give_up_at) = (is_cut, is_cut.then(|| now + time_out));
        if !is_cut {
            self.sweep_at = now;
            self.listener.turn_away();
            self.clients.values_mut().for_each(|client| client.stream.discard());
        }
    }

    /// During a cut the clients cannot learn of it, so the first look after that ends them.
    pub fn drop_clients(&mut self) {
        if !self.is_cut {
            self.close_all(|_| true);
        }
    }

    /// An owner that has hung up goes first, since its last requests keep the outputs from others.
    fn next_turn(&mut self) -> Option<Connection> {
        let leaving = self
            .claimant
            .filter(|it| self.clients.get(&it.0).is_some_and(|client| client.stream.expects_end()));
        let place = leaving.and_then(|leaving| self.waiting.iter().position(|it| *it == leaving));
        self.waiting.remove(place.unwrap_or(0))
    }

    /// Connections that have ended give up their places before a newcomer needs one.
    fn find_place(
        &mut self,
        now: Instant,
        station: &mut Station,
        server: &mut dyn Server,
        peer: IpAddr,
    ) -> Option<Connection> {
        for number in Vec::from_iter(self.clients.keys().copied()) {
            self.close_if_ended(station, server, Connection(number));
        }
        server.accept(now, station, peer)
    }

    fn close_if_ended(
        &mut self,
        station: &mut Station,
        server: &mut dyn Server,
        connection: Connection,
    ) {
        if server.state(connection) == State::Ready
            && self.clients.get(&connection.0).is_some_and(|client| client.stream.has_ended())
        {
            server.close(station, connection);
            self.close(connection, Direction::In);
        }
    }

    /// Gives a client its turn, and lists it again if it needs another.
    fn serve(
        &mut self,
        now: Instant,
        station: &mut Station,
        server: &mut dyn Server,
        connection: Connection,
        reads: bool,
    ) {
        // A client that has finished sending still gets the reply that it is waiting for.
        let has_ended = reads
            && server.state(connection) == State::Ready
            && self.clients.get_mut(&connection.0).is_some_and(|it| it.stream.fill().is_err());
        // After the read, so that no request can overtake an end that came before it.
        if let Some(claimant) = self.claimant.filter(|it| reads && *it != connection) {
            self.close_if_ended(station, server, claimant);
        }
        let Some(Client { stream, conversation, listed }) = self.clients.get_mut(&connection.0)
        else {
            return;
        };
        let (owner, mut tapped) = (station.owner(), conversation.on(&mut self.tap, server));
        let ended_by = match has_ended {
            true => Some(Direction::In),
            false => exchange(now, station, &mut tapped, connection, stream, reads),
        };
        if station.owner() != owner {
            self.claimant = station.owner().map(|_| connection);
        }
        if let Some(by) = ended_by {
            server.close(station, connection);
            self.close(connection, by);
        } else if server.state(connection) == State::Busy {
            self.busy.push(connection);
        } else if stream.wants_poll() || !stream.unread().is_empty() {
            self.waiting.push_back(connection);
        } else {
            *listed = false;
        }
    }

    fn close(&mut self, connection: Connection, by: Direction) {
        if let Some(client) = self.clients.remove(&connection.0) {
            self.waiting.retain(|other| *other != connection);
            self.busy.retain(|other| *other != connection);
            self.claimant.take_if(|claimant| *claimant == connection);
            client.conversation.close(&mut self.tap, by);
        }
    }

    fn close_all(&mut self, ends: impl Fn(Connection) -> bool) {
        let ended: Vec<_> =
            self.clients.keys().copied().map(Connection).filter(|it| ends(*it)).collect();
        ended.into_iter().for_each(|connection| self.close(connection, Direction::Out));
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
    let served = stream.exchange(|received, write| {
        server.transmit(connection, write);
        let mut taken = 0;
        for _ in 0..if reads { BURST } else { 0 } {
            let rest @ [_, ..] = &received[taken..] else { break };
            let more = server.receive(now, station, connection, rest);
            taken += more;
            server.transmit(connection, write);
            if more == 0 || now.reached(station.poll_at()) {
                break;
            }
        }
        taken
    });
    match served {
        Ok(()) => (server.state(connection) == State::Closed).then_some(Direction::Out),
        Err(_) => Some(Direction::In),
    }
}
