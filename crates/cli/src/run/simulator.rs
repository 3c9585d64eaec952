//! The main loop of `fnbus run`: it sleeps until there is I/O, a signal or a deadline.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use fnbus_backplane::VirtualModule;
use fnbus_core::{Instant, Slot};
use mio::{Events, Poll, Token, Waker};

use super::alarm::Alarm;
use super::capture::Capture;
use super::changes::Changes;
use super::console::command::Command;
use super::endpoint::{self, Endpoint};
use super::remote::{Desk, Operator};
use super::signals::Signals;
use crate::adapter::Adapter;
use crate::state_file::StateFile;
use crate::station_file::StationFile;

/// Beyond the tokens of any endpoint.
const SIGNAL: Token = Token(usize::MAX - 1);
const OPERATOR: Token = Token(usize::MAX - 2);
const ALARM: Token = Token(usize::MAX - 3);

pub struct Simulator {
    pub adapter: Adapter,
    pub endpoints: Vec<Box<dyn Endpoint>>,
    poll: Poll,
    origin: std::time::Instant,
    changes: Changes,
}

impl Simulator {
    /// Opens the state file and every endpoint, and scans the rack.
    pub fn start(file: &StationFile, state: Option<&Path>) -> Result<Self> {
        let poll = Poll::new()?;
        let endpoints = endpoint::open_all(file, poll.registry())?;
        let flash = state.map_or_else(|| Ok(StateFile::in_memory()), StateFile::open)?;
        let mut simulator = Self {
            adapter: Adapter::new(file.profile, &file.modules, flash)?,
            endpoints,
            poll,
            origin: std::time::Instant::now(),
            changes: Changes::default(),
        };
        simulator.settle()?;
        simulator.adapter.save(simulator.now());
        Ok(simulator)
    }

    /// Records every bus from now on.
    pub fn record(&mut self, capture: &mut Capture) {
        for endpoint in &mut self.endpoints {
            let address = endpoint.address();
            endpoint.tap_mut().record(capture, &address);
        }
    }

    /// From now on, a signal to stop ends [`run`](Self::run) and not the program.
    pub fn watch_signals(&self) -> io::Result<Signals> {
        Signals::watch(self.poll.registry(), SIGNAL)
    }

    /// Serves until a signal comes or the operator returns, and then saves the settings.
    pub fn run(mut self, operator: Option<Operator>) -> Result<()> {
        let result = self.serve(operator);
        self.adapter.save(self.now());
        result
    }

    fn serve(&mut self, operator: Option<Operator>) -> Result<()> {
        let waker = Waker::new(self.poll.registry(), OPERATOR)?;
        let mut desk = operator.map(|operator| Desk::start(operator, waker));
        let mut alarm = Alarm::new(self.poll.registry(), ALARM)?;
        let mut events = Events::with_capacity(256);
        loop {
            let (now, deadline) = (self.now(), self.poll_at());
            let timeout = match deadline {
                _ if now.reached(deadline) => Some(Duration::ZERO),
                Some(deadline) => alarm.ring_by(now, deadline).map(|()| None)?,
                None => None,
            };
            match self.poll.poll(&mut events, timeout) {
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                result => result?,
            }
            let mut called = false;
            for event in &events {
                match event.token() {
                    SIGNAL => return Ok(()),
                    OPERATOR => called = true,
                    ALARM => alarm.rang(),
                    _ => endpoint::dispatch(&mut self.endpoints, event),
                }
            }
            self.step()?;
            if called && let Some(result) = desk.as_mut().and_then(|desk| desk.serve(self)) {
                return result;
            }
        }
    }

    /// One pass of a firmware's main loop.
    fn step(&mut self) -> Result<()> {
        let now = self.now();
        // An exchange with the whole rack would make every request cost more on a longer one.
        if now.reached(self.adapter.poll_at()) {
            self.adapter.poll(now);
        }
        for endpoint in &mut self.endpoints {
            endpoint.tap_mut().poll(now, &self.adapter.station);
            endpoint.poll(now, &mut self.adapter.station)?;
        }
        self.changes.log(now, &self.adapter.station, &self.endpoints);
        Ok(())
    }

    /// Lets the station and the endpoints catch up with a change to the hardware.
    pub fn settle(&mut self) -> Result<()> {
        self.adapter.settle(self.now());
        self.step()?;
        self.adapter.settle(self.now());
        Ok(())
    }

    /// Does to the hardware what `command` says. Let it [`settle`](Self::settle) afterwards.
    pub fn apply(&mut self, command: &Command) -> Result<()> {
        match *command {
            Command::Input(slot, ref data) => {
                let module = self.module(slot)?;
                module.set_inputs(data).context(module.kind().name())?;
            }
            Command::Set(slot, channel, stimulus) => {
                let module = self.module(slot)?;
                let name = module.kind().name();
                module
                    .set_channel(channel, stimulus)
                    .with_context(|| format!("{name} channel {channel}"))?;
            }
            Command::Unplug(slot) => self.module(slot)?.unplug(),
            Command::Plug(slot) => self.module(slot)?.plug(),
            Command::FieldPower(on) => self.adapter.rack.set_field_power(on),
            Command::PowerCycle => {
                super::log::note(format_args!("power cycle"));
                self.adapter.power_cycle(self.now())?;
                self.endpoints.iter_mut().for_each(|endpoint| endpoint.power_cycle());
            }
            Command::Get(_) | Command::Status | Command::Quit => {}
        }
        Ok(())
    }

    pub fn module(&mut self, slot: Slot) -> Result<&mut VirtualModule> {
        self.adapter.rack.module_mut(slot).with_context(|| format!("slot {}", slot.number()))
    }

    /// The name of the bus whose master owns the outputs.
    pub fn owner(&self) -> Option<&'static str> {
        endpoint::owner(&self.endpoints, &self.adapter.station)
    }

    pub fn now(&self) -> Instant {
        Instant::from_micros(self.origin.elapsed().as_micros() as u64)
    }

    fn poll_at(&self) -> Option<Instant> {
        let deadlines = self.endpoints.iter().map(|endpoint| endpoint.poll_at());
        deadlines.chain([self.adapter.poll_at()]).flatten().min()
    }
}
