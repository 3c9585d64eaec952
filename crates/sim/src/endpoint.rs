//! A front-end, joined to a device or socket of the host.

use std::fmt::{self, Display};

use anyhow::Result;
use fnbus_core::{Bus, Instant, Led, Station};

use crate::host::LineId;
use crate::tap::Tap;

/// One bus of the running station.
pub trait Endpoint {
    fn tap(&self) -> &Tap;

    fn tap_mut(&mut self) -> &mut Tap;

    /// The name of its table in the station file.
    fn name(&self) -> &'static str {
        self.tap().name()
    }

    /// The front-end, as the station knows it.
    fn bus(&self) -> Bus;

    /// The device or socket address for a master to use.
    fn address(&self) -> String;

    /// What it is doing, in a few words.
    fn state(&self, station: &Station) -> State;

    /// Its number on a line or bus, if no other station there may have the same.
    fn seat(&self, _station: &Station) -> Option<Seat> {
        None
    }

    /// Commands to paste that talk to it.
    fn examples(&self, station: &Station) -> Vec<String>;

    /// Its own LEDs, and those of the station that it shows differently.
    fn leds(&self, _station: &Station) -> Vec<(&'static str, Led)> {
        Vec::new()
    }

    /// Those that have flashed since the last call, too briefly for a screen to catch.
    fn take_flashes(&mut self) -> Vec<(&'static str, Led)> {
        Vec::new()
    }

    /// Notes that the source that it registered under this number is ready, and whether its other end
    /// has hung up.
    fn wake(&mut self, _source: usize, _hung_up: bool) {}

    /// Does a bounded amount of work, without waiting. An error ends the program.
    ///
    /// It stops after a message that makes the station due, so that each reaches the terminals.
    fn poll(&mut self, now: Instant, station: &mut Station) -> Result<()>;

    /// When to poll next, if no source wakes first.
    fn poll_at(&self) -> Option<Instant>;

    /// Forgets all that the adapter would, and stays where it is.
    fn power_cycle(&mut self);

    /// Pulls its cable, or puts that back. All that is sent to it meanwhile is lost, and it is not told.
    fn set_cut(&mut self, now: Instant, is_cut: bool);
}

#[derive(PartialEq, Eq, Hash)]
pub struct Seat {
    pub line: LineId,
    /// What the bus calls a station's number.
    pub term: &'static str,
    pub number: u8,
}

/// How a bus stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    /// How many TCP clients there are.
    Clients(usize),
    /// What the bus calls a station's number, that number, and the state of this one.
    Node(&'static str, u8, &'static str),
    Plain(&'static str),
}

impl Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Clients(0) => f.write_str("listening"),
            Self::Clients(count) => f.write_str(&crate::text::count(count as u64, "client")),
            Self::Node(term, number, state) => write!(f, "{term} {number} {state}"),
            Self::Plain(state) => f.write_str(state),
        }
    }
}

/// The name of the bus whose master owns the outputs.
pub fn owner(endpoints: &[Box<dyn Endpoint>], station: &Station) -> Option<&'static str> {
    let bus = station.owner()?.bus();
    endpoints.iter().find(|endpoint| endpoint.bus() == bus).map(|endpoint| endpoint.name())
}
