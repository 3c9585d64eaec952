//! What the TCP front-ends of an fnbus station share.
//!
//! A front-end is a [`Server`], which does no I/O. Whoever has the sockets moves bytes with
//! [`serve`]; with the feature `smoltcp`, `Pool` does that for smoltcp's.
//!
//! ```
//! use fnbus_core::{Identity, Instant, Model, Profile, Station};
//! use fnbus_modbus::{TcpConfig, TcpServer};
//! use fnbus_tcp::Server;
//!
//! let mut station = Station::new(Profile::new(Model::GENERIC, Identity::new(0x1234, 1, 1)));
//! let mut server = TcpServer::<4>::new(TcpConfig::new());
//! let now = Instant::ZERO;
//! let client = server.accept(now, &mut station, [192, 0, 2, 1].into()).unwrap();
//!
//! // The client asks for register 0x1000, the vendor ID.
//! let (received, mut sent) = ([0, 1, 0, 0, 0, 6, 1, 3, 0x10, 0, 0, 1], Vec::new());
//! let taken = fnbus_tcp::serve(now, &mut station, &mut server, client, &received, &mut |bytes| {
//!     sent.extend_from_slice(bytes);
//!     bytes.len()
//! });
//! assert_eq!((taken, &sent[6..]), (12, &[1, 3, 2, 0x12, 0x34][..]));
//! ```
#![no_std]
#![forbid(unsafe_code)]

#[cfg(feature = "smoltcp")]
mod pool;

use core::net::IpAddr;

use fnbus_core::{Instant, Station};

#[cfg(feature = "smoltcp")]
pub use self::pool::Pool;

/// The most requests of one client that [`serve`] lets in at a time.
const BURST: usize = 4;

/// One of a server's places for a client.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Connection(pub u16);

impl Connection {
    /// The place's number from 0, under which to keep its socket.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a place is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// It has no client. If you still have a socket for it, close that.
    Closed,
    /// It waits for a request.
    Ready,
    /// A request is being served, or its reply is not all transmitted.
    Busy,
}

/// A TCP front-end. Each client has buffers of its own and one request at a time, so one that
/// stalls holds up nobody else.
pub trait Server {
    /// Finds a place for a new client, if there is one. It may be that of a client that has to
    /// make room: close the socket that you have under it.
    fn accept(&mut self, now: Instant, station: &mut Station, peer: IpAddr) -> Option<Connection>;

    /// Takes bytes from a client, up to the end of one request, and returns their number.
    /// Offer the rest again. It takes none unless the place is [`State::Ready`].
    fn receive(
        &mut self,
        now: Instant,
        station: &mut Station,
        connection: Connection,
        bytes: &[u8],
    ) -> usize;

    /// Offers the rest of a client's reply, if it is due, to `write`, which returns how many bytes
    /// it took. Call again when the socket has room.
    fn transmit(&mut self, connection: Connection, write: &mut dyn FnMut(&[u8]) -> usize);

    /// Frees a place whose socket has ended.
    fn close(&mut self, station: &mut Station, connection: Connection);

    /// What a place is doing.
    fn state(&self, connection: Connection) -> State;

    /// Lets time pass.
    fn poll(&mut self, now: Instant, station: &mut Station);

    /// When to poll and transmit next, if no socket is ready first.
    fn poll_at(&self) -> Option<Instant>;
}

/// Sends a client what is waiting for it, and serves a few of the requests in `received`. Returns
/// how many of those bytes were taken. If some are left and the place is ready, call again soon.
pub fn serve(
    now: Instant,
    station: &mut Station,
    server: &mut dyn Server,
    connection: Connection,
    received: &[u8],
    write: &mut dyn FnMut(&[u8]) -> usize,
) -> usize {
    server.transmit(connection, write);
    let mut taken = 0;
    for _ in 0..BURST {
        let Some(rest @ [_, ..]) = received.get(taken..) else { break };
        let more @ 1.. = server.receive(now, station, connection, rest) else { break };
        taken += more;
        server.transmit(connection, write);
    }
    taken
}
