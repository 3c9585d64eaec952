//! Modbus TCP (MODBUS Messaging on TCP/IP Implementation Guide V1.0b).

use core::fmt;

use fnbus_core::image::copy_bytes;
use fnbus_core::{Bus, Instant, Station};

use crate::server::{Node, RETRY_TIME, Server, Session};
use crate::wire::MAX_PDU;
use crate::{Counters, TCP_BUS};

/// The MBAP header: transaction, protocol, length and unit. The length counts from the unit on.
const HEADER: usize = 7;
const BEFORE_UNIT: usize = 6;

/// The set-up of a [`TcpServer`].
#[derive(Clone, Copy, Debug)]
pub struct TcpConfig {
    bus: Bus,
    watchdog: bool,
}

impl TcpConfig {
    /// Without watchdog.
    pub const fn new() -> Self {
        Self { bus: TCP_BUS, watchdog: false }
    }

    /// Turns the watchdog on or off. With it on, a connection that writes outputs owns them, and
    /// its end brings the fault actions.
    pub const fn with_watchdog(self, watchdog: bool) -> Self {
        Self { watchdog, ..self }
    }

    /// Makes this another front-end, for a station with a second server.
    pub const fn with_bus(self, bus: Bus) -> Self {
        Self { bus, ..self }
    }
}

impl Default for TcpConfig {
    fn default() -> Self {
        Self::new()
    }
}

/// One of a [`TcpServer`]'s places for a client.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Connection(u16);

impl Connection {
    /// The place's number from 0, under which to keep its socket.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// The stream has a length that no request can have, so the next one cannot be found. Close it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OutOfStep;

impl fmt::Display for OutOfStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the stream is not Modbus TCP")
    }
}

impl core::error::Error for OutOfStep {}

#[derive(Debug)]
enum Phase {
    Closed,
    Receiving,
    Serving {
        retry_at: Instant,
    },
    /// `send_at` is the end of the response delay, until that has passed.
    Replying {
        send_at: Option<Instant>,
        sent: usize,
    },
}

#[derive(Debug)]
struct Client {
    phase: Phase,
    session: Session,
    /// When it connected or last completed a request. A trickle of bytes does not count.
    active_at: Instant,
    len: usize,
    buffer: [u8; HEADER + MAX_PDU],
}

/// Modbus TCP for up to `CLIENTS` connections, without I/O.
///
/// Each connection has a buffer of its own and one request at a time, so a client that stalls
/// holds up nobody else.
#[derive(Debug)]
pub struct TcpServer<const CLIENTS: usize> {
    server: Server,
    clients: [Client; CLIENTS],
}

impl<const CLIENTS: usize> TcpServer<CLIENTS> {
    /// A server that takes its stored settings from the station when first called.
    pub const fn new(config: TcpConfig) -> Self {
        const { assert!(CLIENTS >= 1 && CLIENTS <= 1024, "a server has 1 to 1024 connections") };
        const CLOSED: Client = Client {
            phase: Phase::Closed,
            session: Session::new(0),
            active_at: Instant::ZERO,
            len: 0,
            buffer: [0; _],
        };
        Self {
            server: Server::new(config.bus, config.watchdog, Node::NONE),
            clients: [CLOSED; CLIENTS],
        }
    }

    /// Finds a place for a new client. If you still have a socket under its index, close that one.
    ///
    /// When all places are taken, the longest idle client makes room. The owner of the outputs is
    /// spared, so that a crowd of newcomers cannot stop the machine.
    pub fn accept(&mut self, now: Instant, station: &mut Station) -> Connection {
        let claim = |(index, client): &(u16, &Client)| {
            let open = !matches!(client.phase, Phase::Closed);
            (open, station.owner() == Some(self.server.master(*index)), client.active_at)
        };
        let connection = Connection(
            (0..=u16::MAX).zip(&self.clients).min_by_key(claim).map_or(0, |(index, _)| index),
        );
        self.close(station, connection);
        if let Some(client) = self.clients.get_mut(connection.index()) {
            (client.phase, client.active_at, client.len) = (Phase::Receiving, now, 0);
            client.session = Session::new(connection.0);
        }
        connection
    }

    /// Frees a place. If its client owned the outputs, they take their fault actions.
    pub fn close(&mut self, station: &mut Station, connection: Connection) {
        station.release_outputs(self.server.master(connection.0));
        if let Some(client) = self.clients.get_mut(connection.index()) {
            client.phase = Phase::Closed;
        }
    }

    /// Takes bytes from a client, up to the end of one request, and returns their number.
    ///
    /// Offer the rest again. It takes none until the last reply has been transmitted.
    pub fn receive(
        &mut self,
        now: Instant,
        station: &mut Station,
        connection: Connection,
        bytes: &[u8],
    ) -> Result<usize, OutOfStep> {
        self.server.poll(now, station);
        let client = self.clients.get_mut(connection.index()).ok_or(OutOfStep)?;
        client.receive(&mut self.server, now, station, bytes)
    }

    /// Whether a client's request is still being served, or its reply sent.
    pub fn is_busy(&self, connection: Connection) -> bool {
        let phase = self.clients.get(connection.index()).map(|client| &client.phase);
        matches!(phase, Some(Phase::Serving { .. } | Phase::Replying { .. }))
    }

    /// Lets time pass.
    pub fn poll(&mut self, now: Instant, station: &mut Station) {
        self.server.poll(now, station);
        for client in &mut self.clients {
            match &mut client.phase {
                Phase::Serving { .. } => client.serve(&mut self.server, now, station),
                Phase::Replying { send_at, .. } => _ = send_at.take_if(|at| now >= *at),
                _ => {}
            }
        }
    }

    /// Offers the rest of a client's reply to `write`, if there is one, which returns how many
    /// bytes it took. Call again when the socket has room.
    pub fn transmit(&mut self, connection: Connection, write: impl FnOnce(&[u8]) -> usize) {
        let Some(client) = self.clients.get_mut(connection.index()) else { return };
        if let Phase::Replying { send_at: None, sent } = &mut client.phase {
            let rest = client.buffer.get(*sent..client.len).unwrap_or(&[]);
            *sent += write(rest).min(rest.len());
            if *sent >= client.len {
                (client.phase, client.len) = (Phase::Receiving, 0);
            }
        }
    }

    /// When to [`poll`](Self::poll) and [`transmit`](Self::transmit) next, if no socket is ready first.
    pub fn poll_at(&self) -> Option<Instant> {
        let due = |client: &Client| match client.phase {
            Phase::Serving { retry_at, .. } => Some(retry_at),
            Phase::Replying { send_at, .. } => send_at,
            _ => None,
        };
        self.clients.iter().filter_map(due).chain(self.server.poll_at()).min()
    }

    /// What it has seen on all connections.
    pub fn counters(&self) -> &Counters {
        &self.server.counters
    }
}

impl Client {
    fn receive(
        &mut self,
        server: &mut Server,
        now: Instant,
        station: &mut Station,
        bytes: &[u8],
    ) -> Result<usize, OutOfStep> {
        match self.phase {
            Phase::Receiving => {}
            Phase::Closed => return Err(OutOfStep),
            _ => return Ok(0),
        }
        let mut taken = self.fill(bytes, BEFORE_UNIT);
        if self.len < BEFORE_UNIT {
            return Ok(taken);
        }
        let [_, _, protocol_high, protocol_low, high, low, ..] = self.buffer;
        let end = BEFORE_UNIT + usize::from(u16::from_be_bytes([high, low]));
        if !(HEADER + 1..=self.buffer.len()).contains(&end) {
            server.counters.count_error();
            return Err(OutOfStep);
        }
        taken += self.fill(bytes.get(taken..).unwrap_or(&[]), end);
        if self.len == end && [protocol_high, protocol_low] != [0, 0] {
            // Another protocol's message is dropped without a word (4.4.2.2).
            server.counters.count_error();
            self.len = 0;
        } else if self.len == end {
            self.active_at = now;
            server.counters.count_frame();
            server.begin(now, station, &mut self.session);
            self.serve(server, now, station);
        }
        Ok(taken)
    }

    fn fill(&mut self, bytes: &[u8], end: usize) -> usize {
        let taken = copy_bytes(bytes, self.buffer.get_mut(self.len..end).unwrap_or_default());
        self.len += taken;
        taken
    }

    fn serve(&mut self, server: &mut Server, now: Instant, station: &mut Station) {
        let [_, _, _, _, high, low, _, pdu @ ..] = &mut self.buffer;
        let Some(len) =
            server.serve(now, station, &mut self.session, pdu, self.len.saturating_sub(HEADER))
        else {
            self.phase = Phase::Serving { retry_at: now + RETRY_TIME };
            return;
        };
        server.counters.count_reply(pdu[0]);
        [*high, *low] = (1 + len as u16).to_be_bytes();
        self.len = HEADER + len;
        let send_at = Some(self.active_at + server.response_delay()).filter(|at| *at > now);
        self.phase = Phase::Replying { send_at, sent: 0 };
    }
}
