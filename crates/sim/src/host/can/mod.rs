//! A CAN bus on one of the host's ports, and a controller for each node on it.

mod slcan;
mod socket;
mod wire;

use std::cell::RefCell;
use std::net::SocketAddr;
use std::rc::Rc;

use anyhow::{Result, ensure};
use embedded_can::ErrorKind;
use fnbus_can::{BitRate, Controller, ErrorState, Frame, Mode};

use self::slcan::Slcan;
use self::socket::Socket;
use self::wire::Wire;
use super::members::{Line, LineId, Members};
use super::tty::Device;
use super::{Host, Sources};
use crate::capture::Direction;

/// What a search finds, where the rate means nothing or is not ours to set.
pub const DEFAULT_RATE: BitRate = BitRate::from_kbits(125);

/// The most frames that one pass takes from the host.
const BURST: usize = 256;

pub enum CanPort {
    /// slcan on a terminal.
    Tty(Device),
    /// slcan on a socket.
    Tcp(SocketAddr),
    Socket(String),
}

impl CanPort {
    fn shared_name(&self) -> Option<String> {
        match self {
            Self::Tty(device) => device.shared_name(),
            Self::Tcp(address) => (address.port() != 0).then(|| format!("tcp:{address}")),
            Self::Socket(interface) => Some(format!("socketcan:{interface}")),
        }
    }
}

#[derive(Clone, Copy)]
enum Heard {
    /// From outside the program.
    Host(Frame),
    Neighbour(Frame),
    /// With the standing that it leaves the controller in.
    Error(ErrorKind, ErrorState),
}

impl Heard {
    fn is_bus_off(&self) -> bool {
        matches!(self, Self::Error(_, ErrorState::BusOff))
    }
}

struct CanLine {
    wire: Box<dyn Wire>,
    /// The first node's bit rate, and its file and line.
    rate: (Option<BitRate>, String),
    /// An event has come, or the wire may have more frames.
    is_ready: bool,
    has_joined: bool,
    /// The wire has ever reported a bus-off. Until then no inbox has to be searched for one.
    has_been_off: bool,
    members: Members<Heard>,
}

impl Line for CanLine {
    fn wake(&mut self, source: usize, failed: bool) {
        self.is_ready = true;
        self.wire.wake(source, failed);
    }

    fn expect_input(&mut self) {
        self.is_ready = true;
        self.wire.expect_input();
    }

    fn wants_pump(&self) -> bool {
        (self.is_ready || self.wire.wants_poll()) && self.members.have_room()
    }

    fn pump(&mut self) -> Result<()> {
        let was_up = self.wire.is_up();
        self.wire.pump()?;
        if self.wire.is_up() != was_up {
            self.members.0.iter_mut().for_each(|member| member.inbox.clear());
            self.members.ring();
        }
        let heard = Vec::from_iter((0..BURST).map_while(|_| match self.wire.receive() {
            Ok(frame) => Some(Heard::Host(frame)),
            Err(nb::Error::Other(kind)) => Some(Heard::Error(kind, self.wire.state())),
            Err(nb::Error::WouldBlock) => None,
        }));
        self.is_ready = heard.len() == BURST;
        self.has_been_off |= heard.iter().any(Heard::is_bus_off);
        self.members.deliver(&heard, None);
        Ok(())
    }
}

/// A frame that a node has taken or given, and whether it is for this node to record it.
pub type Passed = (Direction, Frame, bool);

/// A node's place on a bus.
pub struct HostCan {
    pub id: LineId,
    line: Rc<RefCell<CanLine>>,
    place: usize,
    rate: BitRate,
    /// It has tried to send since its cable was cut.
    is_unheard: bool,
    /// It has had the one frame that it was allowed.
    has_had_frame: bool,
    /// An error has come since nothing last waited. The port has to see how far that reaches.
    follows_error: bool,
    /// The frames of this pass, for the tap.
    pub passed: Vec<Passed>,
}

impl HostCan {
    /// For the bus that the log calls `name`, at a `rate` or else at any.
    pub fn open(
        host: &mut Host,
        sources: Sources,
        (port, origin): (&CanPort, &str),
        name: &'static str,
        rate: Option<BitRate>,
    ) -> Result<Self> {
        let (id, line) = host.line(port.shared_name(), origin, |sources, terminals| {
            let wire: Box<dyn Wire> = match port {
                CanPort::Tty(device) => Box::new(Slcan::on_tty(device, sources, terminals)?),
                CanPort::Tcp(address) => Box::new(Slcan::listen(*address, sources)?),
                CanPort::Socket(interface) => Box::new(Socket::open(name, interface, sources)?),
            };
            let (rate, members) = ((rate, origin.into()), Members(Vec::new()));
            Ok(CanLine {
                wire,
                rate,
                is_ready: true,
                has_joined: false,
                has_been_off: false,
                members,
            })
        })?;
        let mut shared = line.borrow_mut();
        let place = shared.members.join(sources.bell);
        let (first_rate, first) = &shared.rate;
        ensure!(
            place == 0 || !shared.wire.sets_rate() || rate.is_some() && rate == *first_rate,
            "{first} has this adapter too; give both the same `bit-rate`, and not \"auto\""
        );
        shared.wire.reserve(place + 1);
        drop(shared);
        Ok(Self {
            id,
            line,
            place,
            rate: rate.unwrap_or(DEFAULT_RATE),
            is_unheard: false,
            has_had_frame: false,
            follows_error: false,
            passed: Vec::new(),
        })
    }

    /// The device or socket address.
    pub fn address(&self) -> String {
        self.line.borrow().wire.address()
    }

    /// The interface and channel under which python-can reaches the same bus, if it can.
    pub fn python_channel(&self) -> Option<(&'static str, String)> {
        self.line.borrow().wire.python_channel()
    }

    /// Whether the node has power.
    pub fn is_up(&self) -> bool {
        self.line.borrow().wire.is_up()
    }

    pub fn has_input(&self) -> bool {
        !self.line.borrow().members.0[self.place].inbox.is_empty()
    }

    /// Frames are handed over singly, so that a scan can come between two.
    pub fn allow_frame(&mut self) {
        self.has_had_frame = false;
    }

    pub fn is_cut(&self) -> bool {
        self.line.borrow().members.0[self.place].is_cut
    }

    pub fn set_cut(&mut self, is_cut: bool) {
        self.is_unheard &= is_cut;
        self.line.borrow_mut().members.set_cut(self.place, is_cut);
    }

    /// Says which ID the node answers to.
    pub fn set_node_id(&self, id: Option<u8>) {
        self.line.borrow_mut().members.0[self.place].number = id;
    }

    /// Whether it is for this node to tell of a request to `id`, which is another's or nobody's.
    pub fn tells_of(&self, id: u8) -> bool {
        self.line.borrow().members.is_stray(self.place, id)
    }

    /// A client's frames may come with its `O`, before the node has joined, and are kept.
    fn join(&mut self, how: Option<(BitRate, Mode)>) {
        let line = &mut *self.line.borrow_mut();
        let is_alone = line.members.0.len() == 1;
        let member = &mut line.members.0[self.place];
        member.is_off = how.is_none();
        if member.is_off || line.wire.sets_rate() {
            member.inbox.clear();
        }
        // A port that several share stays on the bus, whatever one of them does.
        if is_alone || how.is_some() && !std::mem::replace(&mut line.has_joined, true) {
            line.wire.join(how);
        }
    }
}

impl embedded_can::nb::Can for HostCan {
    type Frame = Frame;
    type Error = ErrorKind;

    /// Without its cable nobody acknowledges a frame, which therefore waits.
    fn transmit(&mut self, frame: &Frame) -> nb::Result<Option<Frame>, ErrorKind> {
        let line = &mut *self.line.borrow_mut();
        self.is_unheard = line.members.0[self.place].is_cut;
        if self.is_unheard || !line.members.have_room() || !line.wire.send(frame) {
            return Err(nb::Error::WouldBlock);
        }
        line.members.deliver(&[Heard::Neighbour(*frame)], Some(self.place));
        self.passed.push((Direction::Out, *frame, true));
        Ok(None)
    }

    fn receive(&mut self) -> nb::Result<Frame, ErrorKind> {
        if std::mem::replace(&mut self.has_had_frame, true) && !self.follows_error {
            return Err(nb::Error::WouldBlock);
        }
        let members = &mut self.line.borrow_mut().members;
        let heard = members.0[self.place].inbox.pop_front();
        self.follows_error =
            heard.is_some_and(|it| self.follows_error || matches!(it, Heard::Error(..)));
        let (frame, is_recorded) = match heard {
            Some(Heard::Host(frame)) => (frame, members.is_speaker(self.place)),
            Some(Heard::Neighbour(frame)) => (frame, false),
            Some(Heard::Error(kind, _)) => return Err(kind.into()),
            None => return Err(nb::Error::WouldBlock),
        };
        self.passed.push((Direction::In, frame, is_recorded));
        Ok(frame)
    }
}

impl Controller for HostCan {
    const KEEPS_ORDER: bool = true;

    fn start(&mut self, rate: BitRate, mode: Mode) {
        self.join(Some((rate, mode)));
    }

    fn stop(&mut self) {
        self.join(None);
    }

    /// A bus-off that is over already still has to be seen.
    fn error_state(&mut self) -> ErrorState {
        // Missing acknowledgements take a controller so far, and never to bus-off (ISO 11898-1).
        if self.is_unheard {
            return ErrorState::Passive;
        }
        let line = self.line.borrow();
        let mut waiting = line.members.0[self.place].inbox.iter().take(BURST);
        let was_off = line.has_been_off && waiting.any(Heard::is_bus_off);
        if was_off { ErrorState::BusOff } else { line.wire.state() }
    }

    fn has_sent_all(&mut self) -> bool {
        true
    }

    fn given_rate(&self) -> Option<BitRate> {
        (!self.line.borrow().wire.sets_rate()).then_some(self.rate)
    }
}
