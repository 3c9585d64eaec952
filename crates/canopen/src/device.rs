//! The NMT state machine (CiA 301, 7.3.2). It holds the services, starts and stops them, and hands
//! each what it needs of the others.

use core::fmt::{self, Debug};

use fnbus_can::Frame;
use fnbus_core::capacity::UPDATES;
use fnbus_core::event::{Connection, Event, Silence};
use fnbus_core::image::Kind;
use fnbus_core::{Instant, Station};

use crate::abort::Abort;
use crate::address::{Address, TPDO};
use crate::alarms::Alarms;
use crate::cob_id::{CAN_ID, HEARTBEAT, INVALID};
use crate::config::Config;
use crate::emcy::{Emcy, Error};
use crate::error_control::ErrorControl;
use crate::network::UNCONFIGURED;
use crate::nmt::State;
use crate::part::{Part, Pdos};
use crate::parts::{ChannelFaults, VerifyConfiguration};
use crate::pdo::record::Record;
use crate::pdo::room::Room;
use crate::pdo::rpdo::Rpdos;
use crate::pdo::tpdo::Tpdos;
use crate::profile::inputs::Inputs;
use crate::profile::outputs::Outputs;
use crate::profile::plan::HAS_SHORT_CUTS;
use crate::program::Program;
use crate::rack::Rack;
use crate::sync::Sync;

#[repr(C)] // Small fields go first, since near ones take shorter instructions.
pub(crate) struct Device<P: Part> {
    pub(crate) node_id: u8,
    pub(crate) state: State,
    /// Object 0x1029.
    pub(crate) error_behaviour: u8,
    /// The last reset left every PDO invalid, and no master has saved its own set-up since.
    pub(crate) pdos_withheld: bool,
    /// An SDO has written outputs that have not had their error values since.
    wrote_outputs: bool,
    pub(crate) program: [Program; UPDATES],
    pub(crate) sync: Sync,
    pub(crate) error_control: ErrorControl,
    pub(crate) emcy: Emcy,
    pub(crate) rack: Rack,
    pub(crate) inputs: Inputs,
    alarms: Alarms,
    pub(crate) rpdos: Rpdos<Pdos<P>>,
    pub(crate) tpdos: Tpdos<Pdos<P>>,
    pub(crate) parts: P,
}

impl<P: Part + Debug> Debug for Device<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { node_id, state, parts, .. } = self;
        f.debug_tuple("Device").field(node_id).field(state).field(parts).finish_non_exhaustive()
    }
}

impl<P: Part> Device<P> {
    pub(crate) const PDOS: usize = Pdos::<P>::COUNT;

    #[inline(always)]
    pub(crate) const fn new(config: Config) -> Self {
        Self {
            node_id: UNCONFIGURED,
            state: State::Initialising,
            error_behaviour: 0,
            pdos_withheld: false,
            wrote_outputs: false,
            program: [Program::RUNNING; _],
            alarms: Alarms::NONE,
            sync: Sync::IDLE,
            error_control: ErrorControl::IDLE,
            emcy: Emcy::NONE,
            rack: Rack::empty(config),
            inputs: Inputs::EMPTY,
            rpdos: Rpdos::idle(),
            tpdos: Tpdos::idle(),
            parts: P::NEW,
        }
    }

    /// The PDO that `address` is in a record of.
    pub(crate) fn pdo(&mut self, address: Address) -> &mut Record {
        if address.index < TPDO {
            self.rpdos.record(address.pdo())
        } else {
            self.tpdos.record(address.pdo())
        }
    }

    /// Takes the rack as scanned.
    pub(crate) fn reset_application(&mut self, station: &Station) {
        self.rack.follow(station);
        self.parts.reset_application();
        (self.wrote_outputs, self.program) = (false, [Program::RUNNING; _]);
    }

    /// Sends the boot-up frame. If the set-up does not fit the rack, every PDO is left invalid: the
    /// master still means the data as it once set them up, and the defaults would give them to other
    /// terminals.
    pub(crate) fn boot(&mut self, now: Instant, station: &Station, fits: bool) {
        if !self.rack.config.na_9161 {
            self.error_control.guarding_id = (HEARTBEAT + u16::from(self.node_id)).into();
        }
        self.pdos_withheld = !fits;
        if !fits {
            for number in 0..Self::PDOS {
                self.rpdos.record(number).cob_id |= INVALID;
                self.tpdos.record(number).cob_id |= INVALID;
            }
            self.emcy.raise(Error::Misfit, 0);
        }
        self.state = State::PreOperational;
        self.error_control.boot_up(now, self.rack.config.old_boot_up);
        self.follow_station(station);
        if let Some(verify) = self.parts.get_mut::<VerifyConfiguration>() {
            verify.load(station, self.rack.config.bus, fits);
        }
    }

    /// Lets go of the outputs and falls silent. The communication objects are lost.
    pub(crate) fn shut_down(&mut self, station: &mut Station) {
        self.change_state(station, State::Initialising);
        self.apply_error_values(station);
        (self.emcy, self.error_control, self.sync) = (Emcy::NONE, ErrorControl::IDLE, Sync::IDLE);
    }

    pub(crate) fn enter(&mut self, now: Instant, station: &mut Station, state: State) {
        if state == self.state {
            return;
        }
        self.change_state(station, state);
        self.emcy.mute(state == State::Stopped);
        self.error_control.start_heartbeat(now);
        if state == State::Stopped {
            self.apply_error_values(station);
            self.sync.stop();
        }
    }

    fn change_state(&mut self, station: &mut Station, state: State) {
        if station.owner() == Some(self.rack.master()) {
            self.apply_error_values(station);
        }
        let bus = self.rack.config.bus;
        match (core::mem::replace(&mut self.state, state), state) {
            (_, State::Operational) => station.tell(Event::Connected(bus, Connection::Io)),
            (State::Operational, _) => station.tell(Event::Disconnected(bus, Connection::Io)),
            _ => {}
        }
        for number in 0..Self::PDOS {
            self.restart_rpdo(number);
            self.restart_tpdo(number);
        }
    }

    pub(crate) fn restart_rpdo(&mut self, number: usize) {
        self.rpdos.restart::<P>(number, &self.rack.outputs, &mut self.emcy);
    }

    pub(crate) fn restart_tpdo(&mut self, number: usize) {
        self.tpdos.restart::<P>(number, &self.rack.inputs, self.state == State::Operational);
    }

    /// The master is lost: error values, and then what 0x1029 says.
    pub(crate) fn lose_communication(&mut self, now: Instant, station: &mut Station) {
        self.apply_error_values(station);
        match (self.error_behaviour, self.state) {
            (_, State::Initialising) => {}
            (0, State::Operational) => self.enter(now, station, State::PreOperational),
            (2, _) => self.enter(now, station, State::Stopped),
            _ => {}
        }
    }

    pub(crate) fn read_output(&self, station: &Station, address: Address) -> u32 {
        Outputs { view: &self.rack.outputs, parts: &self.parts }.read(station.outputs(), address)
    }

    pub(crate) fn write_output(
        &mut self,
        station: &mut Station,
        address: Address,
        value: u32,
    ) -> Result<(), Abort> {
        let outputs = Outputs { view: &self.rack.outputs, parts: &self.parts };
        station.write_outputs(self.rack.master(), |image| outputs.write(image, address, value))?;
        self.wrote_outputs = true;
        Ok(())
    }

    /// Also covers what an SDO wrote while the node was not operational, and so not the owner.
    fn apply_error_values(&mut self, station: &mut Station) {
        self.rpdos.drop_held();
        station.release_outputs(self.rack.master());
        if core::mem::take(&mut self.wrote_outputs) {
            // Refused only where the outputs are another master's, or at their error values already.
            _ = station.write_fault_values(self.rack.master());
        }
    }

    /// A reset has switched them off. The scan may be over already, so error values would be taken.
    pub(crate) fn forget_written_outputs(&mut self) {
        self.wrote_outputs = false;
    }

    /// Takes a frame that is not for NMT, SDO or a part. Returns whether a deadline may have moved.
    pub(crate) fn receive(&mut self, now: Instant, station: &mut Station, frame: &Frame) -> bool {
        let (id, master, emcy) = (frame.id(), self.rack.master(), &mut self.emcy);
        let outputs = Outputs { view: &self.rack.outputs, parts: &self.parts };
        match (self.state, frame.is_remote()) {
            (State::Initialising, _) => return false,
            (_, true) if id == self.error_control.guarding_id as u16 => {
                self.error_control.receive_guarding(now, emcy)
            }
            (_, false) if id & !0x7F == HEARTBEAT && id != HEARTBEAT => {
                if self.error_control.receive_heartbeat(now, frame, emcy) {
                    self.expire(now, station);
                }
            }
            (State::Stopped, _) => return false,
            (state, false) if u32::from(id) == self.sync.cob_id & CAN_ID => {
                if self.sync.receive(now, frame, emcy) && state == State::Operational {
                    self.rpdos.apply_held(station, master, &outputs);
                    self.rpdos.report_values(emcy);
                    let counter = frame.data().first().copied();
                    self.tpdos.receive_sync(&self.sync, counter, |plan| {
                        self.inputs.sample(plan, &self.rack.inputs, &mut self.parts)
                    });
                }
                return self.sync.lost_at.is_some();
            }
            (State::Operational, false) => {
                return self.rpdos.receive(now, (station, master), frame, &outputs, emcy);
            }
            (State::Operational, true) => self.tpdos.receive_request(id),
            _ => return false,
        }
        true
    }

    /// Acts on every time that is up.
    pub(crate) fn expire(&mut self, now: Instant, station: &mut Station) {
        if Event::ARE_TOLD {
            self.tell_silences(now, station);
        }
        let is_lost =
            self.error_control.expire(now, &mut self.emcy) | self.sync.expire(now, &mut self.emcy);
        if self.rpdos.expire(now, &mut self.emcy) {
            self.apply_error_values(station);
        }
        if is_lost {
            self.lose_communication(now, station);
        }
    }

    fn tell_silences(&self, now: Instant, station: &mut Station) {
        let sync = now.reached(self.sync.lost_at).then_some(Silence::Sync);
        let rpdo = now.reached(self.rpdos.late_at()).then_some(Silence::CyclicData);
        for silence in self.error_control.silences(now).chain(sync).chain(rpdo) {
            station.tell(Event::TimedOut(self.rack.config.bus, silence));
        }
    }

    /// Takes the station's inputs and faults.
    pub(crate) fn follow_station(&mut self, station: &Station) {
        if self.alarms.follow(station, &mut self.emcy) {
            self.rpdos.drop_held();
        }
        if let Some(channels) = self.parts.get_mut::<ChannelFaults>() {
            channels.follow(station, &mut self.emcy);
        }
        let view = &self.rack.inputs;
        let has_events = !HAS_SHORT_CUTS || self.tpdos.has_events() || view.count(Kind::Analog) > 0;
        let mut before = if has_events { Some(self.inputs.image()) } else { None };
        self.inputs.refresh(station, view, &mut self.parts, self.emcy.register());
        let Some(before) = &mut before else { return };
        self.inputs.mark_analog_events(view, &mut self.parts, before);
        if self.state == State::Operational {
            self.tpdos.note_events(|plan| self.inputs.has_event(plan, before, view, &self.parts));
        }
    }

    /// Whether the error register has changed since [`follow_station`](Self::follow_station).
    pub(crate) fn is_register_stale(&self) -> bool {
        self.inputs.register() != self.emcy.register() && self.state != State::Initialising
    }

    /// Takes an RPDO that has only to be written, if `frame` is one.
    #[inline(always)]
    pub(crate) fn receive_plain(&self, station: &mut Station, frame: &Frame) -> bool {
        let is_open =
            self.state == State::Operational && u32::from(frame.id()) != self.sync.cob_id & CAN_ID;
        let Some(run) = is_open.then(|| self.rpdos.plain_run(frame)).flatten() else {
            return false;
        };
        let outputs = Outputs { view: &self.rack.outputs, parts: &self.parts };
        // Under another owner or a FnBus fault the data is dropped.
        _ = station.consume_outputs(self.rack.master(), true, |image| {
            outputs.put_aimed(image, run, u64::from_le_bytes(frame.padded()))
        });
        true
    }

    pub(crate) fn may_have_emergency(&mut self) -> bool {
        self.emcy.is_waiting() || self.parts.get_mut::<ChannelFaults>().is_some()
    }

    /// Owns the outputs while operational, and returns the next deadline. The station gets the time
    /// at which the master counts as lost, and acts on it even if this node is never polled again.
    pub(crate) fn schedule(&mut self, now: Instant, station: &mut Station) -> Option<Instant> {
        let lost_at = Instant::earliest(&[
            self.error_control.lost_at(),
            self.sync.lost_at,
            self.rpdos.late_at(),
        ]);
        if self.state == State::Operational {
            // Under another owner the node only sends, and tries again when that one has gone.
            _ = station.claim_outputs(now, self.rack.master(), lost_at);
        }
        Instant::earliest(&[
            lost_at,
            self.error_control.heartbeat_at(),
            self.emcy.poll(now),
            self.tpdos.poll(now),
        ])
    }

    /// The most urgent frame that is no PDO.
    pub(crate) fn transmit(&mut self, now: Instant) -> Option<Frame> {
        self.error_control
            .transmit_boot_up(self.node_id)
            .or_else(|| self.emcy.transmit(now))
            .or_else(|| {
                let channels = self
                    .parts
                    .get_mut::<ChannelFaults>()
                    .filter(|_| self.state != State::Initialising)?;
                // Without a COB-ID they only enter the history.
                core::iter::from_fn(|| {
                    channels.tell(&mut self.emcy).then(|| self.emcy.transmit(now))
                })
                .flatten()
                .next()
            })
            .or_else(|| self.error_control.transmit_state(self.node_id, self.state))
            .or_else(|| self.parts.transmit())
    }

    /// The timers that it starts bring `due` forward.
    pub(crate) fn transmit_tpdo(
        &mut self,
        now: Instant,
        due: &mut Option<Instant>,
    ) -> Option<Frame> {
        self.tpdos.transmit(now, &self.sync, due, |plan| {
            self.inputs.sample(plan, &self.rack.inputs, &mut self.parts)
        })
    }
}
