//! The stations of one program in one loop, which sleeps until there is I/O, a call or a deadline.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Error, Result, bail, ensure};
use fnbus_core::{Duration, Instant};
use mio::{Poll, Registry, Token, Waker};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::events::Events;
use crate::host::Host;
use crate::host::alarm::Alarm;
use crate::remote::{self, Desk, Remote};
use crate::simulator::Simulator;
use crate::state_file::StateFile;
use crate::station_file::StationFile;
use crate::{log, reader};

/// The most stations. One thread serves them all, and has been measured with this many.
const MAX_STATIONS: usize = 500;

/// The virtual rack's period. All racks are scanned together, so that an idle loop wakes once for all.
const SCAN_PERIOD: Duration = Duration::from_millis(25);

/// More than it takes to read what a terminal holds.
const CATCH_UP_PASSES: usize = 1024;

/// Ends the loop. It and the others are beyond the tokens of the host.
pub const STOP: Token = Token(usize::MAX - 1);
const OPERATOR: Token = Token(usize::MAX - 2);
const ALARM: Token = Token(usize::MAX - 3);

pub struct MainLoop {
    pub stations: Vec<Simulator>,
    pub events: Arc<Events>,
    host: Host,
    poll: Poll,
    origin: std::time::Instant,
    scan_at: Instant,
}

impl MainLoop {
    pub fn new() -> Result<Self> {
        let poll = Poll::new()?;
        let (host, origin) = (Host::new(poll.registry().try_clone()?), std::time::Instant::now());
        Ok(Self {
            stations: Vec::new(),
            events: Arc::default(),
            host,
            poll,
            origin,
            scan_at: Instant::ZERO,
        })
    }

    /// Opens every station and scans its rack. `state` is a file for one, and a folder for several.
    pub fn start(&mut self, files: &[StationFile], state: Option<&Path>) -> Result<()> {
        check_names(files)?;
        let has_company = files.len() > 1;
        if has_company {
            // The usual soft limit is for programs that use `select`. Without more, a later open says so.
            let most = getrlimit(Resource::Nofile).maximum;
            _ = setrlimit(Resource::Nofile, Rlimit { current: most, maximum: most });
        }
        for (index, file) in files.iter().enumerate() {
            let flash = || match state {
                Some(folder) if has_company => StateFile::open_in(folder, &file.name),
                Some(path) => StateFile::open(path),
                None => Ok(StateFile::in_memory()),
            };
            let open = || Simulator::open(file, (index, has_company), &mut self.host, flash);
            self.stations.push(log::about(has_company.then(|| file.name.as_str().into()), open)?);
        }
        let now = self.now();
        self.stations.iter_mut().try_for_each(|station| station.settle(now))?;
        self.check_seats(state)?;
        self.save();
        Ok(())
    }

    /// It goes by what the stations have stored, which may differ from their files.
    fn check_seats(&self, state: Option<&Path>) -> Result<()> {
        let mut taken = HashMap::new();
        let stored = state.map_or(String::new(), |folder| {
            let folder = folder.display();
            format!(". One that a master has stored overrides the file, and is in {folder}")
        });
        for simulator in &self.stations {
            for endpoint in &simulator.endpoints {
                let Some(seat) = endpoint.seat(&simulator.adapter.station) else { continue };
                let (term, number, second) = (seat.term, seat.number, &simulator.name);
                if let Some(first) = taken.insert(seat, second) {
                    bail!(
                        "{first} and {second} both have {term} {number} on {}; give each its own{stored}",
                        endpoint.address()
                    );
                }
            }
        }
        Ok(())
    }

    pub fn registry(&self) -> &Registry {
        self.poll.registry()
    }

    /// The two ends by which an operator reaches it.
    pub fn remote(&self) -> io::Result<(Remote<Self>, Desk<Self>)> {
        Waker::new(self.registry(), OPERATOR).map(remote::pair)
    }

    /// Serves until [`STOP`] is ready or the operator leaves, and then saves the settings. Returns
    /// whether it was the operator.
    pub fn run(&mut self, desk: Option<&Desk<Self>>) -> Result<bool> {
        let result = self.serve(desk);
        self.save();
        result
    }

    fn serve(&mut self, desk: Option<&Desk<Self>>) -> Result<bool> {
        let mut alarm = Alarm::new(self.registry(), ALARM)?;
        let mut events = mio::Events::with_capacity(1024);
        loop {
            let (now, deadline) = (self.now(), self.poll_at());
            let timeout = match now >= deadline {
                true => Some(std::time::Duration::ZERO),
                false => alarm.ring_by(now, deadline).map(|()| None)?,
            };
            match self.poll.poll(&mut events, timeout) {
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                result => result?,
            }
            let mut called = false;
            for event in &events {
                match event.token() {
                    STOP => return Ok(false),
                    OPERATOR => called = true,
                    ALARM => alarm.rang(),
                    _ => self.dispatch(event)?,
                }
            }
            self.pass()?;
            if called && desk.is_some_and(|desk| !desk.serve(self)) {
                return Ok(true);
            }
        }
    }

    fn dispatch(&mut self, event: &mio::event::Event) -> Result<()> {
        if let Some(wake) = self.host.dispatch(event)? {
            let station = &mut self.stations[wake.station];
            station.endpoints[wake.endpoint].wake(wake.source, wake.hung_up);
            station.bell.ring();
        }
        Ok(())
    }

    /// The time is read first: a line that then has nothing has been silent until at least that time.
    fn pass(&mut self) -> Result<()> {
        let now = self.now();
        self.host.pump()?;
        let scans = now >= self.scan_at;
        if scans {
            let period = SCAN_PERIOD.micros();
            self.scan_at = Instant::from_micros((now.micros() / period + 1) * period);
        }
        let mut due = self.stations.iter_mut().filter(|it| scans || now.reached(it.poll_at()));
        due.try_for_each(|station| station.step(now, scans))
    }

    fn poll_at(&self) -> Instant {
        let stations = self.stations.iter().filter_map(Simulator::poll_at);
        stations
            .chain(self.host.wants_pump().then_some(Instant::ZERO))
            .fold(self.scan_at, Instant::min)
    }

    /// Lets the station at `index` catch up with a change to its hardware.
    pub fn settle(&mut self, index: usize) -> Result<()> {
        let now = self.now();
        self.host.pump()?;
        self.stations[index].settle(now)
    }

    /// Takes all that has been sent on the lines so far. A terminal announces its bytes late.
    pub fn catch_up(&mut self) -> Result<()> {
        self.host.expect_input();
        for _ in 0..CATCH_UP_PASSES {
            self.pass()?;
            if self.poll_at() > self.now() {
                break;
            }
        }
        Ok(())
    }

    fn save(&mut self) {
        let now = self.now();
        for station in &mut self.stations {
            log::about(station.subject(), || station.adapter.save(now));
        }
    }

    /// The index of the station that is called `name`, or else of the only one.
    pub fn find(&self, name: Option<&str>) -> Result<usize> {
        let names = self.stations.iter().map(|station| &*station.name);
        let Some(name) = name else {
            let first = names.clone().next().unwrap_or_default();
            ensure!(
                names.len() == 1,
                "there are several stations; start with one, as in @{first} status"
            );
            return Ok(0);
        };
        let found = names.clone().position(|own| own.eq_ignore_ascii_case(name));
        found.ok_or_else(|| Error::msg(reader::nearest("station", name, &Vec::from_iter(names))))
    }

    pub fn now(&self) -> Instant {
        Instant::from_micros(self.origin.elapsed().as_micros() as u64)
    }
}

fn check_names(files: &[StationFile]) -> Result<()> {
    let count = files.len();
    ensure!(count > 0, "there is no station to start");
    ensure!(
        count <= MAX_STATIONS,
        "there are {count} stations, and one fnbus runs up to {MAX_STATIONS}; start the rest in another"
    );
    let twice = files.iter().enumerate().find(|(index, file)| {
        files[..*index].iter().any(|other| other.name.eq_ignore_ascii_case(&file.name))
    });
    if let Some((_, file)) = twice {
        bail!("two stations are called {:?}, after their files; rename one", file.name);
    }
    Ok(())
}
