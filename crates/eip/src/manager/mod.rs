//! The Connection Manager, class 0x06: its services, and the connections that they make.

mod explicit;
mod io;
mod open;
mod producer;
mod refused;
mod request;
mod send;

use core::net::Ipv4Addr;

use fnbus_cip::{Common, IoState, Reader, Request, RunIdle, Status, Writer};
use fnbus_core::{Identity, Instant, Master, Station};
use fnbus_tcp::Connection;

use self::explicit::Explicit;
pub(crate) use self::explicit::Repeat;
use self::io::{Io, Role};
use self::producer::Producer;
use self::refused::Refused;
use self::request::{Open, Triad};
pub(crate) use self::send::unwrap_send;
use crate::device::Interface;
use crate::encapsulation::Peer;

pub(crate) const CLASS: u16 = 0x06;

/// The longest router message, either way: what a plain Forward Open can ask for, less the count.
pub(crate) const MAX_MESSAGE: usize = 509;

/// The shortest RPI in µs.
pub(crate) const SHORTEST_RPI: u32 = 1000;

/// The longest RPI of class 1 in µs, which keeps a dead owner's outputs from lasting for days.
pub(crate) const LONGEST_RPI: u32 = 10_000_000;

const FORWARD_CLOSE: u8 = 0x4E;
const FORWARD_OPEN: u8 = 0x54;
const LARGE_FORWARD_OPEN: u8 = 0x5B;

/// A connection's ID holds its place in these bits, so that finding it takes no search.
const PLACE_BITS: u32 = 0x3FF;

/// Where an unconnected request came from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub(crate) session: Connection,
    pub(crate) peer: Peer,
    pub(crate) port: Option<u16>,
}

/// Who has opened a connection.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Opener {
    pub(crate) scanner: Scanner,
    /// The session that it used, as long as that lasts.
    pub(crate) session: Option<Connection>,
}

/// An originator's address, and its vendor and serial number, since one host may run several.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scanner(Ipv4Addr, [u8; 6]);

impl Opener {
    fn new(address: Ipv4Addr, [_, _, id @ ..]: Triad, session: Option<Connection>) -> Self {
        Self { scanner: Scanner(address, id), session }
    }
}

/// `message` as a request, if it is for the Connection Manager. A wrong key is the router's to refuse.
fn parse_own<'a>(message: Reader<'a>, identity: &Identity) -> Option<Request<'a>> {
    Request::parse_for(message, identity)
        .ok()
        .filter(|request| (request.path.class, request.path.instance) == (CLASS, 1))
}

/// The same, if it opens or closes a connection.
#[inline]
pub(crate) fn connection_request<'a>(
    message: Reader<'a>,
    identity: &Identity,
) -> Option<Request<'a>> {
    let [FORWARD_CLOSE | FORWARD_OPEN | LARGE_FORWARD_OPEN, ..] = message.rest() else {
        return None;
    };
    parse_own(message, identity)
}

/// What outlasts a call, apart from the connections.
#[derive(Debug)]
pub(crate) struct Shared {
    common: Common,
    owner: Master,
    run_idle: RunIdle,
    /// A bit for each role whose connection has timed out and has not been opened again.
    timed_out: u8,
    /// No producer has this place or a later one.
    producers_end: usize,
}

/// The connections of an adapter.
#[derive(Debug)]
pub(crate) struct Connections<const IO: usize, const EXPLICIT: usize> {
    shared: Shared,
    io: [Option<Io>; IO],
    producers: [Option<Producer>; IO],
    explicit: [Option<Explicit>; EXPLICIT],
}

impl<const IO: usize, const EXPLICIT: usize> Connections<IO, EXPLICIT> {
    pub(crate) const fn new(config: &crate::Config) -> Self {
        const { assert!(IO <= 256 && EXPLICIT <= PLACE_BITS as usize, "too many connections") };
        let (common, owner) =
            (crate::device::common(config, IO + EXPLICIT), Master::new(config.bus, 1));
        let shared =
            Shared { common, owner, run_idle: RunIdle::DEFAULT, timed_out: 0, producers_end: 0 };
        Self { shared, io: [None; IO], producers: [None; IO], explicit: [None; EXPLICIT] }
    }

    pub(crate) fn manager(&mut self) -> Manager<'_> {
        Manager {
            shared: &mut self.shared,
            io: &mut self.io,
            producers: &mut self.producers,
            explicit: &mut self.explicit,
        }
    }

    pub(crate) fn common(&self) -> Common {
        self.shared.common
    }

    pub(crate) fn has_timed_out(&self, owner_only: bool) -> bool {
        self.shared.timed_out & if owner_only { 1 << Role::Owner as u8 } else { !0 } != 0
    }

    pub(crate) fn is_connected(&self) -> bool {
        self.io.iter().any(Option::is_some) || self.explicit.iter().any(Option::is_some)
    }
}

/// The connections without their capacities.
pub(crate) struct Manager<'a> {
    shared: &'a mut Shared,
    io: &'a mut [Option<Io>],
    producers: &'a mut [Option<Producer>],
    explicit: &'a mut [Option<Explicit>],
}

impl Manager<'_> {
    pub(crate) fn common(&self) -> Common {
        self.shared.common
    }

    /// Every I/O connection has a producer.
    pub(crate) fn has_io(&self) -> bool {
        self.shared.producers_end > 0
    }

    pub(crate) fn is_owner(&self, client: Ipv4Addr) -> bool {
        self.shared.common.owned
            && self.io.iter().flatten().any(|io| io.role == Role::Owner && io.originator == client)
    }

    /// Serves Forward Open or Forward Close. Returns where a new I/O connection's inputs go.
    pub(crate) fn serve(
        &mut self,
        now: Instant,
        station: &mut Station,
        interface: &mut Interface,
        origin: Origin,
        request: Request<'_>,
        reply: &mut Writer<'_>,
    ) -> Option<Peer> {
        let Request { service, data, .. } = request;
        let mut triad = Triad::default();
        let result = match service {
            FORWARD_CLOSE => request::parse_close(data, &mut triad)
                .map_err(Refused::from)
                .and_then(|()| self.close(station, origin, triad))
                .map(|()| None),
            _ => Open::parse(data, service == LARGE_FORWARD_OPEN, &mut triad)
                .map_err(Refused::from)
                .and_then(|open| {
                    let opened = self.open(now, station, interface, origin, &open)?;
                    Ok(Some((opened, open.consumed.rpi, open.produced.rpi)))
                }),
        };
        match result {
            Ok(Some((opened, consumed_rpi, produced_rpi))) => {
                reply
                    .bytes(&[service | 0x80, 0, 0, 0])
                    .u32(opened.consumed_id)
                    .u32(opened.produced_id);
                reply.bytes(&triad).u32(consumed_rpi).u32(produced_rpi).zeros(2);
                return opened.inputs_to;
            }
            Ok(None) => _ = reply.bytes(&[service | 0x80, 0, 0, 0]),
            Err(refused) => refused.write(service, reply),
        }
        reply.bytes(&triad).zeros(2);
        None
    }

    /// The triad alone names the connection, since clients send any path or none.
    fn close(
        &mut self,
        station: &mut Station,
        origin: Origin,
        triad: Triad,
    ) -> Result<(), Refused> {
        let from_opener =
            |originator: Ipv4Addr| Status::NOT_PERMITTED.unless(originator == origin.peer.ip());
        if let Some((place, io)) = self
            .io
            .iter()
            .enumerate()
            .find_map(|(place, io)| Some((place, io.filter(|io| io.triad == triad)?)))
        {
            from_opener(io.originator)?;
            self.end_io(station, place);
            return Ok(());
        }
        let place = self
            .explicit
            .iter_mut()
            .find(|place| place.is_some_and(|explicit| explicit.triad == triad));
        let place = place.ok_or(Refused::Extended(0x0107))?;
        place.map_or(Ok(()), |explicit| from_opener(explicit.originator))?;
        *place = None;
        Ok(())
    }

    /// Ends one connection that has timed out, if there is any, and returns whose it was.
    pub(crate) fn expire(&mut self, now: Instant, station: &mut Station) -> Option<Opener> {
        let mut places = self.io.iter().enumerate();
        if let Some((place, io)) = places
            .find_map(|(place, io)| Some((place, io.filter(|io| now >= io.watchdog.deadline)?)))
        {
            self.shared.timed_out |= 1 << io.role as u8;
            self.end_io(station, place);
            return Some(io.opener());
        }
        let mut places = self.explicit.iter_mut();
        places
            .find_map(|place| place.take_if(|explicit| now >= explicit.watchdog.deadline))
            .map(|explicit| explicit.opener())
    }

    /// Whether `holds` for the opener of any connection.
    pub(crate) fn has_opener(&self, holds: &dyn Fn(Opener) -> bool) -> bool {
        self.io.iter().flatten().any(|io| holds(io.opener()))
            || self.explicit.iter().flatten().any(|explicit| holds(explicit.opener()))
    }

    /// Every session for which `ends` holds takes its class 3 connections with it. Class 1 carries on.
    pub(crate) fn end_sessions(&mut self, ends: &dyn Fn(Connection) -> bool) {
        for place in self.explicit.iter_mut() {
            place.take_if(|explicit| ends(explicit.session));
        }
        for io in self.io.iter_mut().flatten() {
            io.session.take_if(|session| ends(*session));
        }
    }

    /// When the next connection would time out.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        let io = self.io.iter().flatten().map(|io| io.watchdog.deadline);
        io.chain(self.explicit.iter().flatten().map(|explicit| explicit.watchdog.deadline)).min()
    }

    /// Ends every I/O connection, as after a reset or the loss of the address.
    pub(crate) fn end_all_io(&mut self, station: &mut Station) {
        self.shared.timed_out = 0;
        (0..self.io.len()).for_each(|place| self.end_io(station, place));
    }

    /// Takes the run/idle headers, once the rack has been scanned after a reset.
    pub(crate) fn follow_scan(&mut self, station: &Station) {
        self.shared.run_idle = self.shared.common.run_idle(station);
    }

    fn update_state(&mut self) {
        self.shared.producers_end =
            self.producers.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        let connections = || self.io.iter().flatten();
        self.shared.common.owned = connections().any(|io| io.role == Role::Owner);
        self.shared.common.io =
            match (self.shared.timed_out, connections().map(|io| io.running).max()) {
                (1.., _) => IoState::Faulted,
                (_, None) => IoState::Unconnected,
                (_, Some(true)) => IoState::Running,
                (_, Some(false)) => IoState::Idle,
            };
    }
}
