//! The front-ends, each joined to a device or socket of the host.

mod can;
mod canopen;
mod devicenet;
mod eip;
mod listener;
mod mbpoll;
mod modbus_serial;
mod modbus_tcp;
mod pty_clients;
mod stream;
mod tcp;
mod tty;

use std::fmt::{self, Display};
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, AsRawFd};

use anyhow::{Result, anyhow};
use fnbus_core::{Bus, Instant, Led, Station};
use mio::event::Event;
use mio::unix::SourceFd;
use mio::{Registry, Token};

use self::can::CanEndpoint;
use self::canopen::CanOpen;
use self::devicenet::DeviceNet;
use self::eip::Eip;
use self::modbus_serial::ModbusSerial;
use self::modbus_tcp::ModbusTcp;
use super::tap::Tap;
use crate::station_file::StationFile;

/// How many tokens each endpoint has.
const TOKENS: usize = 1 << 16;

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
    fn wake(&mut self, source: usize, hung_up: bool);

    /// Does a bounded amount of work, without waiting. An error ends the program.
    fn poll(&mut self, now: Instant, station: &mut Station) -> Result<()>;

    /// When to poll next, if no source wakes first.
    fn poll_at(&self) -> Option<Instant>;

    /// Forgets all that the adapter would, and stays where it is.
    fn power_cycle(&mut self);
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

/// An endpoint's share of the main loop's poll.
pub struct Sources {
    registry: Registry,
    first_token: usize,
}

impl Sources {
    fn register(&self, source: &mut dyn mio::event::Source, number: usize) -> io::Result<()> {
        let interests = mio::Interest::READABLE | mio::Interest::WRITABLE;
        self.registry.register(source, Token(self.first_token + number), interests)
    }

    /// For a source whose room to write is no news.
    fn register_reader(&self, source: impl AsFd, number: usize) -> io::Result<()> {
        let source = &mut SourceFd(&source.as_fd().as_raw_fd());
        self.registry.register(source, Token(self.first_token + number), mio::Interest::READABLE)
    }
}

/// Opens every bus that the file turns on.
pub fn open_all(file: &StationFile, registry: &Registry) -> Result<Vec<Box<dyn Endpoint>>> {
    let mut endpoints: Vec<Box<dyn Endpoint>> = Vec::new();
    let sources = |index: usize| {
        registry.try_clone().map(|registry| Sources { registry, first_token: index * TOKENS })
    };
    if let Some(table) = &file.modbus_serial {
        let endpoint = ModbusSerial::open(table, &sources(endpoints.len())?);
        endpoints.push(opened(endpoint, &table.origin)?);
    }
    if let Some(table) = &file.modbus_tcp {
        let endpoint = ModbusTcp::open(table, sources(endpoints.len())?);
        endpoints.push(opened(endpoint, &table.origin)?);
    }
    if let Some(table) = &file.canopen {
        let endpoint =
            CanEndpoint::open(CanOpen::new(table.config), &table.can, sources(endpoints.len())?);
        endpoints.push(opened(endpoint, &table.can.origin)?);
    }
    if let Some(table) = &file.devicenet {
        let endpoint =
            CanEndpoint::open(DeviceNet::new(table.config), &table.can, sources(endpoints.len())?);
        endpoints.push(opened(endpoint, &table.can.origin)?);
    }
    if let Some(table) = &file.eip {
        let net_led = if file.devicenet.is_some() { "eip-net" } else { "net" };
        let endpoint = Eip::open(table, sources(endpoints.len())?, net_led);
        endpoints.push(opened(endpoint, &table.origin)?);
    }
    Ok(endpoints)
}

/// The endpoint, or else an error with the file and line to blame, and the likely fix.
fn opened(endpoint: Result<impl Endpoint + 'static>, origin: &str) -> Result<Box<dyn Endpoint>> {
    let error = match endpoint {
        Ok(endpoint) => return Ok(Box::new(endpoint)),
        Err(error) => error,
    };
    let fix = match error.downcast_ref().map(io::Error::kind) {
        Some(ErrorKind::AddrInUse) => {
            "; stop what has it, perhaps another fnbus, or name another address in a station file"
        }
        Some(ErrorKind::AddrNotAvailable) => "; name an address that this host has",
        _ => "",
    };
    Err(anyhow!("{origin}: {error:#}{fix}"))
}

/// Hands an event to the endpoint that it is for.
pub fn dispatch(endpoints: &mut [Box<dyn Endpoint>], event: &Event) {
    let Token(token) = event.token();
    if let Some(endpoint) = endpoints.get_mut(token / TOKENS) {
        endpoint.wake(token % TOKENS, event.is_read_closed() || event.is_error());
    }
}

/// The name of the bus whose master owns the outputs.
pub fn owner(endpoints: &[Box<dyn Endpoint>], station: &Station) -> Option<&'static str> {
    let bus = station.owner()?.bus();
    endpoints.iter().find(|endpoint| endpoint.bus() == bus).map(|endpoint| endpoint.name())
}
