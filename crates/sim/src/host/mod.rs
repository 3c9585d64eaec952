//! The host's devices and sockets, in one poll.

pub mod alarm;
pub mod can;
mod link;
mod listener;
mod members;
mod pty_clients;
pub mod serial;
mod sources;
mod stream;
pub mod tcp;
mod tty;

use std::any::Any;
use std::cell::RefCell;
use std::net::SocketAddr;
use std::rc::Rc;

use anyhow::{Context, Result, bail};
use mio::Registry;
use mio::event::Event;

pub use self::members::{Line, LineId};
use self::pty_clients::Terminals;
pub use self::sources::{Bell, Sources};
pub use self::tty::Device;

/// Whom a range of tokens is for.
#[derive(Clone, Copy)]
enum Owner {
    Terminals,
    Line(usize),
    Endpoint { station: usize, number: usize },
}

/// An event for a source of a station's endpoint.
pub struct Wake {
    pub station: usize,
    pub endpoint: usize,
    pub source: usize,
    pub hung_up: bool,
}

struct Opened {
    /// What stations call it if they are to share it, and the file and line that first did.
    name: Option<(String, String)>,
    line: Rc<RefCell<dyn Line>>,
    /// The same, with its type.
    typed: Rc<dyn Any>,
}

pub struct Host {
    registry: Rc<Registry>,
    owners: Vec<Owner>,
    lines: Vec<Opened>,
    terminals: Terminals,
    /// The addresses that stations listen on, each with its file and line.
    listeners: Vec<(SocketAddr, String)>,
}

impl Host {
    pub fn new(registry: Registry) -> Self {
        let registry = Rc::new(registry);
        let terminals = Terminals::new(Sources::new(&registry, 0, Bell::default()));
        let (lines, listeners) = Default::default();
        Self { registry, owners: vec![Owner::Terminals], lines, terminals, listeners }
    }

    /// The share of endpoint `number` of a station that `bell` wakes.
    pub fn sources(&mut self, station: usize, number: usize, bell: Bell) -> Sources {
        self.add_owner(Owner::Endpoint { station, number }, bell)
    }

    fn add_owner(&mut self, owner: Owner, bell: Bell) -> Sources {
        self.owners.push(owner);
        Sources::new(&self.registry, self.owners.len() - 1, bell)
    }

    /// The line that another station has opened under `name`, or else a new one.
    fn line<L: Line + 'static>(
        &mut self,
        name: Option<String>,
        origin: &str,
        open: impl FnOnce(Sources, &Terminals) -> Result<L>,
    ) -> Result<(LineId, Rc<RefCell<L>>)> {
        let shared = self.lines.iter().enumerate().find_map(|(index, opened)| {
            let (own, first) = opened.name.as_ref()?;
            (Some(own) == name.as_ref()).then_some((index, first, &opened.typed))
        });
        if let Some((index, first, typed)) = shared {
            let other_kind = || format!("{first} has that port for another kind of bus");
            return Ok((LineId(index), typed.clone().downcast().ok().with_context(other_kind)?));
        }
        let index = self.lines.len();
        let sources = self.add_owner(Owner::Line(index), Bell::default());
        let line = Rc::new(RefCell::new(open(sources, &self.terminals)?));
        let name = name.map(|name| (name, origin.into()));
        self.lines.push(Opened { name, line: line.clone(), typed: line.clone() });
        Ok((LineId(index), line))
    }

    /// Names the station that listens on `address` already, which the system's own refusal cannot.
    pub fn claim(&mut self, address: SocketAddr, origin: &str) -> Result<()> {
        match self.listeners.iter().find(|(other, _)| *other == address && other.port() != 0) {
            Some((_, first)) => bail!("{first} has {address} already; give each its own `listen`"),
            None => self.listeners.push((address, origin.into())),
        }
        Ok(())
    }

    /// Takes an event, unless it is for an endpoint.
    pub fn dispatch(&mut self, event: &Event) -> Result<Option<Wake>> {
        let (owner, source) = Sources::split(event.token());
        let hung_up = event.is_read_closed() || event.is_error();
        match self.owners[owner] {
            Owner::Terminals => self.terminals.follow()?,
            Owner::Line(index) => self.lines[index].line.borrow_mut().wake(source, hung_up),
            Owner::Endpoint { station, number } => {
                return Ok(Some(Wake { station, endpoint: number, source, hung_up }));
            }
        }
        Ok(None)
    }

    /// Hands what has come on each line to its stations. An error ends the program.
    pub fn pump(&mut self) -> Result<()> {
        let mut lines = self.lines.iter().map(|opened| opened.line.borrow_mut());
        lines.try_for_each(|mut line| if line.wants_pump() { line.pump() } else { Ok(()) })
    }

    pub fn expect_input(&mut self) {
        self.lines.iter().for_each(|opened| opened.line.borrow_mut().expect_input());
    }

    pub fn wants_pump(&self) -> bool {
        self.lines.iter().any(|opened| opened.line.borrow().wants_pump())
    }
}
