//! What connections of both classes have: an opener, IDs and a watchdog.

use core::net::Ipv4Addr;

use fnbus_core::{Duration, Instant};
use fnbus_tcp::Connection;

use crate::wire::encapsulation::Peer;
use crate::wire::forward::{Open, Triad};

/// A connection's ID holds its place in these bits, so that finding it takes no search.
pub(crate) const PLACE_BITS: u32 = 0x3FF;

/// A connection's first packet may take this long.
const FIRST_PACKET_TIME: Duration = Duration::from_millis(10_000);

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
    pub(crate) fn new(
        address: Ipv4Addr,
        [_, _, id @ ..]: Triad,
        session: Option<Connection>,
    ) -> Self {
        Self { scanner: Scanner(address, id), session }
    }
}

/// What the reply to a Forward Open has to say.
#[derive(Clone, Copy)]
pub(crate) struct Opened {
    pub(crate) consumed_id: u32,
    pub(crate) produced_id: u32,
    pub(crate) inputs_to: Option<Peer>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Watchdog {
    time: Duration,
    pub(crate) deadline: Instant,
}

impl Watchdog {
    pub(crate) fn new(now: Instant, open: &Open<'_>) -> Self {
        let time = Duration::from_micros(u64::from(open.consumed.rpi) << (2 + open.multiplier % 8));
        Self { time, deadline: now + time.max(FIRST_PACKET_TIME) }
    }

    pub(crate) fn feed(&mut self, now: Instant) -> Instant {
        self.deadline = now + self.time;
        self.deadline
    }
}
