//! A [`Server`] on smoltcp's sockets.

use fnbus_core::{Instant, Station};
use smoltcp::iface::{SocketHandle, SocketSet};
use smoltcp::socket::tcp::{self, Socket};
use smoltcp::time::Duration;

use crate::{Connection, Server, State, serve};

/// A peer that has not answered for this long is gone, in a handshake or with data to fetch.
const TIME_OUT: Duration = Duration::from_secs(15);

/// Idle peers are asked whether they are there, since smoltcp would time them out otherwise.
const KEEP_ALIVE: Duration = Duration::from_secs(5);

/// The most that one poll takes from one socket.
const READ_BYTES: usize = 256;

/// TCP sockets that listen on one port for one server.
///
/// smoltcp has no backlog, so give it a socket more than the server has places. That one takes the
/// newcomer for whom the server then makes room, or whom it turns away.
#[derive(Debug)]
pub struct Pool<const SOCKETS: usize> {
    port: u16,
    sockets: [(SocketHandle, Option<Connection>); SOCKETS],
    more_to_do: bool,
}

impl<const SOCKETS: usize> Pool<SOCKETS> {
    /// Takes these TCP sockets for `port`.
    pub fn new(port: u16, handles: [SocketHandle; SOCKETS]) -> Self {
        Self { port, sockets: handles.map(|handle| (handle, None)), more_to_do: true }
    }

    /// Polls `server`, and moves bytes between it and the sockets. Poll the interface before and after.
    pub fn poll(
        &mut self,
        now: Instant,
        station: &mut Station,
        server: &mut dyn Server,
        set: &mut SocketSet<'_>,
    ) {
        server.poll(now, station);
        self.more_to_do = false;
        for index in 0..SOCKETS {
            let (handle, connection) = self.sockets[index];
            let socket = set.get_mut::<Socket<'_>>(handle);
            match (connection, socket.state(), socket.remote_endpoint()) {
                (Some(connection), _, _) => {
                    self.exchange(now, station, server, index, connection, socket)
                }
                // A socket keeps its peer until its reset has gone out.
                (None, tcp::State::Closed, None) | (None, tcp::State::TimeWait, _) => {
                    self.listen(socket)
                }
                (None, tcp::State::Established | tcp::State::CloseWait, Some(peer)) => {
                    match server.accept(now, station, peer.addr.into()) {
                        Some(connection) => self.seat(index, connection, set),
                        None => socket.abort(),
                    }
                    self.more_to_do = true;
                }
                (None, state, _) => self.more_to_do |= state == tcp::State::Closed,
            }
        }
    }

    /// When to poll next, if the interface receives nothing first.
    pub fn poll_at(&self, server: &dyn Server) -> Option<Instant> {
        if self.more_to_do { Some(Instant::ZERO) } else { server.poll_at() }
    }

    fn listen(&self, socket: &mut Socket<'_>) {
        socket.abort();
        if socket.listen(self.port).is_ok() {
            socket.set_nagle_enabled(false);
            socket.set_timeout(Some(TIME_OUT));
            socket.set_keep_alive(Some(KEEP_ALIVE));
        }
    }

    fn seat(&mut self, index: usize, connection: Connection, set: &mut SocketSet<'_>) {
        for (handle, place) in &mut self.sockets {
            if place.take_if(|place| *place == connection).is_some() {
                set.get_mut::<Socket<'_>>(*handle).abort();
            }
        }
        self.sockets[index].1 = Some(connection);
    }

    fn exchange(
        &mut self,
        now: Instant,
        station: &mut Station,
        server: &mut dyn Server,
        index: usize,
        connection: Connection,
        socket: &mut Socket<'_>,
    ) {
        let mut received = [0; READ_BYTES];
        let len = socket.peek_slice(&mut received).unwrap_or(0);
        let taken = serve(now, station, server, connection, &received[..len], &mut |bytes| {
            socket.send_slice(bytes).unwrap_or(0)
        });
        _ = socket.recv_slice(&mut received[..taken]);

        let state = server.state(connection);
        // A client that has finished sending still gets the reply that it is waiting for.
        if state == State::Closed
            || !socket.may_send()
            || state == State::Ready && !socket.may_recv()
        {
            server.close(station, connection);
            socket.close();
            (self.sockets[index].1, self.more_to_do) = (None, true);
        }
        self.more_to_do |= state == State::Ready && socket.can_recv();
    }
}
