//! The node as a port sees it: start-up, NMT commands, the bus's health, and whose turn it is to send.

use fnbus_can::{BitRate, ErrorState, Event, Frame, Link, Protocol};
use fnbus_core::{Colour, Duration, Faults, FnBusStatus, Instant, Led, Reset, Station};

use crate::config::{Config, RATES, UNCONFIGURED};
use crate::device::{Device, SDO_REQUEST, State};
use crate::emcy::Error;
use crate::lss::{self, Action, Lss};
use crate::sdo::{Context, Sdo};
use crate::storage;

const NMT: u16 = 0x000;

/// How long to keep off the bus after bus-off, so that a broken node does not jam it.
const BUS_OFF_PAUSE: Duration = Duration::from_millis(100);

/// How long an overrun or a return from bus-off stands as an error.
const INCIDENT_TIME: Duration = Duration::from_millis(1000);

/// What the node last saw of the station.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Seen {
    resets: u16,
    input_changes: u32,
    faults: Faults,
}

impl Seen {
    #[inline]
    fn of(station: &Station) -> Self {
        Self {
            resets: station.resets(),
            input_changes: station.input_changes(),
            faults: station.faults(),
        }
    }
}

/// A CANopen slave that shows a station. It is driven through [`Protocol`].
#[derive(Debug)]
pub struct Node {
    device: Device,
    sdo: Sdo,
    lss: Lss,
    /// It has been polled, and so has `seen` something.
    started: bool,
    seen: Seen,
    /// Nothing is to be done before this, while the station stays as seen.
    due: Option<Instant>,
    /// The application is to be reset once the rack is scanned and the bit rate known.
    restarting: bool,
    /// `None` while it is being searched for.
    bit_rate: Option<BitRate>,
    off_bus_until: Option<Instant>,
    error_state: ErrorState,
    incident_until: Option<Instant>,
}

impl Node {
    /// A node that boots once it is polled and the station has scanned its rack.
    pub const fn new(config: Config) -> Self {
        Self {
            device: Device::new(config),
            sdo: Sdo::IDLE,
            lss: Lss::WAITING,
            started: false,
            seen: Seen { resets: 0, input_changes: 0, faults: Faults::empty() },
            due: Some(Instant::ZERO),
            restarting: true,
            bit_rate: None,
            off_bus_until: None,
            error_state: ErrorState::Active,
            incident_until: None,
        }
    }

    /// The NMT state.
    pub fn state(&self) -> State {
        self.device.state
    }

    /// The node ID in use, if there is one.
    pub fn node_id(&self) -> Option<u8> {
        Some(self.device.node_id).filter(|id| *id != UNCONFIGURED)
    }

    /// The green RUN LED of CiA 303-3.
    pub fn run_led(&self) -> Led {
        match self.device.state {
            _ if self.is_being_set_up() => Led::Flickering(Colour::Green),
            State::Initialising => Led::Off,
            State::PreOperational => Led::Blinking(Colour::Green),
            State::Stopped => Led::Flashes(Colour::Green, 1),
            State::Operational => Led::On(Colour::Green),
        }
    }

    /// The red ERR LED of CiA 303-3.
    pub fn error_led(&self, station: &Station) -> Led {
        let has = |error: Error| self.device.emcy.has(error);
        match self.error_state {
            ErrorState::BusOff => Led::On(Colour::Red),
            _ if has(Error::RpdoLate) => Led::Flashes(Colour::Red, 4),
            _ if has(Error::SyncLost) => Led::Flashes(Colour::Red, 3),
            _ if has(Error::Heartbeat) || has(Error::LifeGuarding) => Led::Flashes(Colour::Red, 2),
            ErrorState::Warning | ErrorState::Passive => Led::Flashes(Colour::Red, 1),
            _ if has(Error::Misfit) || station.status() == FnBusStatus::ConfigurationFailed => {
                Led::Blinking(Colour::Red)
            }
            ErrorState::Active => Led::Off,
        }
    }

    fn is_being_set_up(&self) -> bool {
        let waits_for_id = !self.restarting && self.device.node_id == UNCONFIGURED;
        self.lss.configuring || waits_for_id || matches!(self.link(), Link::Searching(_))
    }

    /// The part of a poll that an idle pass skips.
    #[inline(never)]
    fn catch_up(&mut self, now: Instant, station: &mut Station) {
        let (seen, config) = (Seen::of(station), self.device.config);
        let before = core::mem::replace(&mut self.seen, seen);
        if !core::mem::replace(&mut self.started, true) {
            self.bit_rate =
                storage::bit_rate(station.settings(), config.bus).unwrap_or(config.bit_rate);
        } else if before.resets != seen.resets {
            self.device.forget_written_outputs();
            self.restart(station);
        }
        now.expire(&mut self.off_bus_until);
        if self.restarting && self.bit_rate.is_some() && station.status() != FnBusStatus::Standby {
            self.restarting = false;
            self.device.reset_application(station);
            self.reset_communication(now, station);
        } else if before != seen && self.device.state != State::Initialising {
            self.device.follow_station(station);
        }
        if now.expire(&mut self.incident_until) {
            self.device.emcy.clear(Error::Overrun);
            self.device.emcy.clear(Error::BusOff);
        }
        self.device.expire(now, station);
        self.drop_sdo_if_stopped();
        self.sdo.poll(&mut Context { now, station, device: &mut self.device });
        self.schedule(now, station);
    }

    /// New inputs and faults start no timer.
    fn follow_change(&mut self, now: Instant, station: &mut Station) {
        if self.device.state != State::Initialising && self.seen.resets == station.resets() {
            self.seen = Seen::of(station);
            self.device.follow_station(station);
        } else {
            self.catch_up(now, station);
        }
    }

    fn schedule(&mut self, now: Instant, station: &mut Station) {
        self.drop_sdo_if_stopped();
        if self.device.is_register_stale() {
            self.device.follow_station(station);
        }
        let (device, lss) = (self.device.schedule(now, station), self.lss.poll(now, station));
        self.due = Instant::earliest(&[
            device,
            lss,
            self.sdo.poll_at(now),
            self.off_bus_until,
            self.incident_until,
        ]);
    }

    fn drop_sdo_if_stopped(&mut self) {
        if matches!(self.device.state, State::Stopped | State::Initialising) {
            self.sdo = Sdo::IDLE;
        }
    }

    fn restart(&mut self, station: &mut Station) {
        self.device.shut_down(station);
        (self.restarting, self.due) = (true, Some(Instant::ZERO));
    }

    fn reset_communication(&mut self, now: Instant, station: &mut Station) {
        let config = self.device.config;
        let stored = config.node_id(station).unwrap_or(UNCONFIGURED);
        // Once it is stored it is no longer pending, and a factory reset can take it away.
        self.lss.pending_id.take_if(|id| *id == stored);
        self.lss.configuring = false;
        self.sdo = Sdo::IDLE;
        self.device.reset_communication(now, station, self.lss.pending_id.unwrap_or(stored));
        self.report_passive();
    }

    fn report_passive(&mut self) {
        let passive =
            self.error_state == ErrorState::Passive && self.device.state != State::Initialising;
        self.device.emcy.set(Error::Passive, passive.then_some(0));
    }

    fn command(&mut self, now: Instant, station: &mut Station, command: u8) {
        match command {
            0x01 => self.device.enter(now, station, State::Operational),
            0x02 => {
                self.device.enter(now, station, State::Stopped);
                self.device.emcy.hold();
            }
            0x80 => self.device.enter(now, station, State::PreOperational),
            0x81 => {
                // NMT cannot be refused, so under another owner this node resets alone.
                _ = station.reset(self.device.master(), Reset::Restart);
                self.restart(station);
                self.catch_up(now, station);
            }
            0x82 => self.reset_communication(now, station),
            _ => {}
        }
    }

    fn serve_lss(&mut self, now: Instant, station: &mut Station, frame: &Frame) {
        match self.lss.receive(now, station, self.device.config.bus, self.device.node_id, frame) {
            Some(Action::Boot) => self.reset_communication(now, station),
            Some(Action::Switch(rate, silence)) => {
                (self.bit_rate, self.off_bus_until) = (rate, Some(now + silence))
            }
            None => {}
        }
    }

    fn report_incident(&mut self, now: Instant, error: Error) {
        // Before its boot-up the node has no COB-ID for emergencies, and must stay silent.
        if self.device.state != State::Initialising {
            self.device.emcy.raise(error, 0);
            self.incident_until = Some(now + INCIDENT_TIME);
        }
    }
}

impl Protocol for Node {
    fn receive(&mut self, now: Instant, station: &mut Station, frame: &Frame) {
        // A heartbeat that comes too late must find its time-out already counted.
        self.poll(now, station);
        let (node_id, state) = (self.device.node_id, self.device.state);
        let moved = match (frame.id(), frame.data()) {
            _ if self.restarting => return,
            (NMT, &[command, target])
                if state != State::Initialising && (target == 0 || target == node_id) =>
            {
                self.command(now, station, command);
                true
            }
            (lss::REQUEST, _) => {
                self.serve_lss(now, station, frame);
                true
            }
            (id, [_, ..]) if id == SDO_REQUEST + u16::from(node_id) => {
                matches!(state, State::PreOperational | State::Operational)
                    && self
                        .sdo
                        .receive(&mut Context { now, station, device: &mut self.device }, frame)
            }
            _ => self.device.receive(now, station, frame),
        };
        if moved || self.device.is_register_stale() {
            self.schedule(now, station);
        }
    }

    fn notify(&mut self, now: Instant, station: &mut Station, event: Event) {
        self.poll(now, station);
        match event {
            Event::RateFound(rate) => self.bit_rate = Some(rate),
            Event::Overrun => self.report_incident(now, Error::Overrun),
            Event::State(state) => {
                if core::mem::replace(&mut self.error_state, state) == ErrorState::BusOff
                    && state != ErrorState::BusOff
                {
                    self.report_incident(now, Error::BusOff);
                }
                if state == ErrorState::BusOff {
                    self.off_bus_until = Some(now + BUS_OFF_PAUSE);
                    self.device.lose_communication(now, station);
                } else {
                    self.report_passive();
                }
            }
            _ => {}
        }
        self.catch_up(now, station);
    }

    #[inline]
    fn poll(&mut self, now: Instant, station: &mut Station) {
        let may_claim = self.device.state == State::Operational && station.owner().is_none();
        if now.reached(self.due) || may_claim {
            self.catch_up(now, station);
        } else if self.seen != Seen::of(station) {
            self.follow_change(now, station);
        }
    }

    fn transmit(&mut self, now: Instant) -> Option<Frame> {
        if let Some(frame) = self.device.transmit(now).or_else(|| self.lss.transmit()) {
            // An inhibit time may have begun.
            self.due = Instant::earliest(&[self.due, self.device.emcy.poll(now)]);
            return Some(frame);
        }
        // SDO first: it sends a few frames for each of the client's, so it cannot starve the PDOs.
        if let Some(frame) = self.sdo.transmit(self.device.node_id) {
            return Some(frame);
        }
        self.device.transmit_tpdo(now, &mut self.due)
    }

    fn poll_at(&self) -> Option<Instant> {
        self.due
    }

    fn link(&self) -> Link {
        match self.bit_rate {
            _ if !self.started || self.off_bus_until.is_some() => Link::Off,
            Some(rate) => Link::At(rate),
            None => Link::Searching(&RATES),
        }
    }
}
