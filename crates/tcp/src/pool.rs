//! A [`Server`] on smoltcp's sockets.

use fnbus_core::{Duration, Instant, Station};
use smoltcp::iface::{SocketHandle, SocketSet};
use smoltcp::socket::tcp::{self, Socket};
use smoltcp::time;

use crate::{Connection, Server, State, serve};

/// A peer that has not answered for this long is gone.
const TIME_OUT: time::Duration = time::Duration::from_secs(15);

/// Idle peers are asked whether they are there, since smoltcp would time them out otherwise.
const KEEP_ALIVE: time::Duration = time::Duration::from_secs(5);

/// How long a handshake, a farewell or a reset may take. A peer that is out of reach, or that never
/// closes its end, would otherwise keep the socket for good.
const LINGER: Duration = Duration::from_millis(3000);

/// The most that one poll takes from one socket.
const READ_BYTES: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Use {
    Listening,
    /// On its way to a place or from one, until this time at most.
    Passing(Instant),
    Seated(Connection),
}

/// TCP sockets that listen on one port for one server.
///
/// smoltcp has no backlog, so give it a socket more than the server has places. That one takes the
/// newcomer for whom the server then makes room, or whom it turns away.
#[derive(Debug)]
pub struct Pool<const SOCKETS: usize> {
    port: u16,
    sockets: [(SocketHandle, Use); SOCKETS],
    /// The socket whose requests were served last.
    turn: usize,
    due: Option<Instant>,
}

impl<const SOCKETS: usize> Pool<SOCKETS> {
    /// Takes these TCP sockets for `port`.
    pub fn new(port: u16, handles: [SocketHandle; SOCKETS]) -> Self {
        let sockets = handles.map(|handle| (handle, Use::Listening));
        Self { port, sockets, turn: 0, due: Some(Instant::ZERO) }
    }

    /// Polls `server`, and moves bytes between it and the sockets. Poll the interface before and after,
    /// and do not sleep if the second poll has changed a socket's state.
    ///
    /// It takes requests from one client a call, in turn, so that many cannot hold up the main loop.
    pub fn poll(
        &mut self,
        now: Instant,
        station: &mut Station,
        server: &mut dyn Server,
        set: &mut SocketSet<'_>,
    ) {
        server.poll(now, station);
        self.due = None;
        let mut may_read = true;
        // Those that leave come first, or a client that connects anew would be in its own way.
        for (handle, usage) in &mut self.sockets {
            let socket = set.get_mut::<Socket<'_>>(*handle);
            if let Use::Seated(connection) = *usage
                && socket.state() != tcp::State::Established
            {
                let reads = waits(server, connection, socket) && core::mem::take(&mut may_read);
                if !exchange(now, station, server, connection, socket, reads) {
                    (*usage, self.due) = (Use::Passing(now + LINGER), Some(now));
                }
            }
        }
        for index in (self.turn + 1..SOCKETS).chain(0..SOCKETS).take(SOCKETS) {
            let (handle, usage) = self.sockets[index];
            let socket = set.get_mut::<Socket<'_>>(handle);
            let passing = (Use::Passing(now + LINGER), Some(now));
            let (usage, due) = match (usage, socket.state(), socket.remote_endpoint()) {
                (Use::Seated(connection), _, _) => {
                    let reads = waits(server, connection, socket) && core::mem::take(&mut may_read);
                    self.turn = if reads { index } else { self.turn };
                    match exchange(now, station, server, connection, socket, reads) {
                        true => (usage, waits(server, connection, socket).then_some(now)),
                        false => passing,
                    }
                }
                // One that was handed over listening lacks our options.
                (_, tcp::State::Listen, _) if socket.keep_alive().is_none() => self.listen(socket),
                (_, tcp::State::Listen, _) => (Use::Listening, None),
                // A socket keeps its peer until its reset has gone out.
                (_, tcp::State::Closed, None) | (_, tcp::State::TimeWait, _) => self.listen(socket),
                (_, tcp::State::Established | tcp::State::CloseWait, Some(peer)) => {
                    let place = server.accept(now, station, peer.addr.into());
                    let loser = place.map_or(Some(index), |place| self.find(place));
                    if let Some((handle, usage)) = loser.map(|loser| &mut self.sockets[loser]) {
                        set.get_mut::<Socket<'_>>(*handle).abort();
                        *usage = passing.0;
                    }
                    (place.map_or(passing.0, Use::Seated), Some(now))
                }
                (Use::Listening, _, _) => passing,
                (Use::Passing(until), _, _) if now < until => (usage, Some(until)),
                (_, tcp::State::Closed, _) => self.listen(socket),
                _ => {
                    socket.abort();
                    passing
                }
            };
            (self.sockets[index].1, self.due) = (usage, Instant::earliest(&[self.due, due]));
        }
    }

    /// When to poll next, if the interface receives nothing first.
    pub fn poll_at(&self, server: &dyn Server) -> Option<Instant> {
        Instant::earliest(&[self.due, server.poll_at()])
    }

    fn find(&self, connection: Connection) -> Option<usize> {
        self.sockets.iter().position(|(_, usage)| *usage == Use::Seated(connection))
    }

    fn listen(&self, socket: &mut Socket<'_>) -> (Use, Option<Instant>) {
        socket.abort();
        if socket.listen(self.port).is_ok() {
            socket.set_nagle_enabled(false);
            socket.set_timeout(Some(TIME_OUT));
            socket.set_keep_alive(Some(KEEP_ALIVE));
        }
        (Use::Listening, None)
    }
}

/// Whether a client has sent something that the server can take.
fn waits(server: &dyn Server, connection: Connection, socket: &Socket<'_>) -> bool {
    server.state(connection) == State::Ready && socket.can_recv()
}

/// Returns whether the connection goes on.
fn exchange(
    now: Instant,
    station: &mut Station,
    server: &mut dyn Server,
    connection: Connection,
    socket: &mut Socket<'_>,
    reads: bool,
) -> bool {
    let mut received = [0; READ_BYTES];
    let len = if reads { socket.peek_slice(&mut received).unwrap_or(0) } else { 0 };
    let taken = serve(now, station, server, connection, &received[..len], &mut |bytes| {
        socket.send_slice(bytes).unwrap_or(0)
    });
    _ = socket.recv_slice(&mut received[..taken]);
    let state = server.state(connection);
    // A client that has finished sending still gets the reply that it is waiting for.
    let ends =
        state == State::Closed || !socket.may_send() || state == State::Ready && !socket.may_recv();
    if ends {
        server.close(station, connection);
        socket.close();
    }
    !ends
}
