//! The main loop of `fnbus run`: it sleeps until there is I/O, a signal or a deadline.

use std::io::{self, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use fnbus_core::{Faults, FnBusStatus, Instant};
use mio::{Events, Interest, Poll, Token, Waker};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use crate::adapter::Adapter;
use crate::log;
use crate::run::alarm::Alarm;
use crate::run::banner;
use crate::run::console::{self, Input};
use crate::run::endpoint::{self, Endpoint};
use crate::state_file::StateFile;
use crate::station_file::StationFile;

/// Beyond the tokens of any endpoint.
const SIGNAL: Token = Token(usize::MAX - 1);
const CONSOLE: Token = Token(usize::MAX - 2);
const ALARM: Token = Token(usize::MAX - 3);

pub struct Simulator {
    pub adapter: Adapter,
    pub endpoints: Vec<Box<dyn Endpoint>>,
    poll: Poll,
    origin: std::time::Instant,
    /// What the log last said of the station.
    logged: (FnBusStatus, Faults, Option<&'static str>),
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
            logged: (FnBusStatus::Normal, Faults::empty(), None),
        };
        simulator.settle()?;
        simulator.adapter.save(simulator.now());
        Ok(simulator)
    }

    /// Serves until a signal comes or the console ends, and then saves the settings.
    pub fn run(mut self, console: bool) -> Result<()> {
        let result = self.serve(console);
        self.adapter.save(self.now());
        result
    }

    fn serve(&mut self, console: bool) -> Result<()> {
        let _signals = self.watch_signals()?;
        let input = if console {
            writeln!(io::stdout(), "{}", console::greeting(self))?;
            Some(Input::start(Waker::new(self.poll.registry(), CONSOLE)?))
        } else {
            // The station is of use even if nobody reads this.
            _ = io::stdout().write_all(banner::text(self).as_bytes());
            None
        };
        let mut alarm = Alarm::new(self.poll.registry(), ALARM)?;
        let (mut events, mut more_lines) = (Events::with_capacity(256), false);
        loop {
            let (now, deadline) = (self.now(), self.poll_at());
            let timeout = match deadline {
                _ if more_lines || now.reached(deadline) => Some(Duration::ZERO),
                Some(deadline) => alarm.ring_by(now, deadline).map(|()| None)?,
                None => None,
            };
            match self.poll.poll(&mut events, timeout) {
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                result => result?,
            }
            for event in &events {
                match event.token() {
                    SIGNAL => return Ok(()),
                    CONSOLE => {}
                    ALARM => alarm.rang(),
                    token => endpoint::dispatch(&mut self.endpoints, token),
                }
            }
            self.step()?;
            // One line a pass, so that a script cannot keep the buses waiting.
            let line = input.as_ref().and_then(Input::next);
            more_lines = line.is_some();
            if let Some(line) = line
                && console::answer(self, line)?.is_break()
            {
                return Ok(());
            }
        }
    }

    fn watch_signals(&self) -> io::Result<mio::net::UnixStream> {
        let (reader, writer) = UnixStream::pair()?;
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            signal_hook::low_level::pipe::register(signal, writer.try_clone()?)?;
        }
        let mut reader = mio::net::UnixStream::from_std(reader);
        self.poll.registry().register(&mut reader, SIGNAL, Interest::READABLE)?;
        Ok(reader)
    }

    /// One pass of a firmware's main loop.
    fn step(&mut self) -> Result<()> {
        let now = self.now();
        self.adapter.poll(now);
        for endpoint in &mut self.endpoints {
            endpoint.poll(now, &mut self.adapter.station)?;
        }
        self.log_changes();
        Ok(())
    }

    /// Lets the station and the endpoints catch up with a change to the hardware.
    pub fn settle(&mut self) -> Result<()> {
        self.adapter.settle(self.now());
        self.step()?;
        self.adapter.settle(self.now());
        Ok(())
    }

    pub fn power_cycle(&mut self) -> Result<()> {
        self.adapter.power_cycle(self.now())?;
        self.endpoints.iter_mut().for_each(|endpoint| endpoint.power_cycle());
        Ok(())
    }

    /// The name of the bus whose master owns the outputs.
    pub fn owner(&self) -> Option<&'static str> {
        let bus = self.adapter.station.owner()?.bus();
        self.endpoints.iter().find(|endpoint| endpoint.bus() == bus).map(|endpoint| endpoint.name())
    }

    fn now(&self) -> Instant {
        Instant::from_micros(self.origin.elapsed().as_micros() as u64)
    }

    fn poll_at(&self) -> Option<Instant> {
        let deadlines = self.endpoints.iter().map(|endpoint| endpoint.poll_at());
        deadlines.chain([self.adapter.poll_at()]).flatten().min()
    }

    fn log_changes(&mut self) {
        let station = &self.adapter.station;
        let state = (station.status(), station.faults(), self.owner());
        if (state.0, state.1) != (self.logged.0, self.logged.1) {
            log(format_args!("{}", banner::health(station)));
        }
        if state.2 != self.logged.2 {
            log(format_args!("outputs owned by {}", state.2.unwrap_or("nobody")));
        }
        self.logged = state;
    }
}
