//! The clients of a TCP front-end, whose sockets may stall or pass a byte at a time.

use std::net::Ipv4Addr;

use fnbus_tcp::{Connection, Server, State};

use crate::{Plant, Script};

pub const PLACES: usize = 3;

/// The length of the message that some bytes start with, once its header tells.
pub type Framing = fn(&[u8]) -> Option<usize>;

/// A request that the server has done with.
#[derive(Debug)]
pub struct Exchange {
    pub place: Connection,
    /// Whole, unless the server has `closed` the connection at it.
    pub request: Vec<u8>,
    /// One whole message, or nothing.
    pub reply: Vec<u8>,
    /// Taking the request changed the station.
    pub changed: bool,
    pub closed: bool,
}

#[derive(Default)]
struct Client {
    /// How many bytes its socket passes at a time. At 0 it takes no reply, but still sends.
    window: u8,
    unsent: Vec<u8>,
    taken: Vec<u8>,
    received: Vec<u8>,
    changed: bool,
}

pub struct Sockets<S> {
    pub server: S,
    framing: Framing,
    clients: [Client; PLACES],
}

impl<S: Server> Sockets<S> {
    pub fn new(server: S, framing: Framing) -> Self {
        Self { server, framing, clients: Default::default() }
    }

    pub fn connect(&mut self, plant: &mut Plant, peer: Ipv4Addr) -> Option<Connection> {
        let place = plant.lend(|now, station| self.server.accept(now, station, peer.into()))?;
        self.clients[place.index()] = Client { window: u8::MAX, ..Client::default() };
        Some(place)
    }

    pub fn close(&mut self, plant: &mut Plant, place: Connection) {
        plant.lend(|_, station| self.server.close(station, place));
    }

    pub fn close_all(&mut self, plant: &mut Plant) {
        (0..PLACES as u16).for_each(|place| self.close(plant, Connection(place)));
    }

    pub fn send(&mut self, place: Connection, bytes: &[u8]) {
        self.clients[place.index()].unsent.extend(bytes);
    }

    pub fn throttle(&mut self, place: Connection, script: &mut Script) {
        self.clients[place.index()].window = script.mostly(&[255, 0, 1, 6]);
    }

    pub fn is_stalled(&self, place: Connection) -> bool {
        self.clients[place.index()].window == 0
    }

    /// Polls the server, and moves every byte that can move.
    pub fn pass(&mut self, plant: &mut Plant) -> Vec<Exchange> {
        plant.lend(|now, station| self.server.poll(now, station));
        let mut done = Vec::new();
        for place in (0..PLACES as u16).map(Connection) {
            while self.step(plant, place, &mut done) {}
        }
        done
    }

    fn step(&mut self, plant: &mut Plant, place: Connection, done: &mut Vec<Exchange>) -> bool {
        let (server, client) = (&mut self.server, &mut self.clients[place.index()]);
        let window = usize::from(client.window);
        let mut moved = 0;
        match server.state(place) {
            State::Closed => return false,
            State::Busy => server.transmit(place, &mut |bytes| {
                moved = bytes.len().min(window);
                client.received.extend(&bytes[..moved]);
                moved
            }),
            State::Ready if client.is_whole(self.framing) || client.unsent.is_empty() => {}
            State::Ready => {
                let piece = &client.unsent[..client.unsent.len().min(window.max(1))];
                plant.take_changed();
                moved = plant.watch(|now, station| server.receive(now, station, place, piece));
                client.changed |= plant.take_changed();
                // A refused header is kept too, for the target to judge.
                let closed = server.state(place) == State::Closed;
                assert!(moved > 0 || closed, "a ready connection took nothing");
                client
                    .taken
                    .extend(client.unsent.drain(..if moved > 0 { moved } else { piece.len() }));
            }
        }
        let state = server.state(place);
        assert!(state != State::Busy || client.is_whole(self.framing), "busy with no request");
        if state == State::Closed || state == State::Ready && client.is_whole(self.framing) {
            let (request, reply) =
                (std::mem::take(&mut client.taken), std::mem::take(&mut client.received));
            assert!(
                reply.is_empty() || (self.framing)(&reply) == Some(reply.len()),
                "{reply:02X?}"
            );
            let (changed, closed) = (std::mem::take(&mut client.changed), state == State::Closed);
            done.push(Exchange { place, request, reply, changed, closed });
            return true;
        }
        let len = (self.framing)(&client.taken);
        assert!(len.is_none_or(|len| client.taken.len() <= len), "it read into the next request");
        moved > 0
    }
}

impl Client {
    fn is_whole(&self, framing: Framing) -> bool {
        framing(&self.taken) == Some(self.taken.len())
    }
}
