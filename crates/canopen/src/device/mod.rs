//! The node less its SDO server and LSS slave: the NMT state machine and all that follows it.

mod error_control;
mod inputs;
mod outputs;
mod plan;
mod sync;
mod tpdo;

use fnbus_can::Frame;
use fnbus_core::{Faults, FnBusStatus, Instant, MAX_SLOTS, Master, SlotSet, Station};

use self::error_control::ErrorControl;
pub(crate) use self::error_control::consumer;
use self::inputs::Inputs;
pub(crate) use self::inputs::TRIGGERS;
use self::outputs::Rpdo;
use self::sync::Sync;
use self::tpdo::Tpdo;
use crate::Config;
use crate::config::UNCONFIGURED;
use crate::emcy::{Emcy, Error};
use crate::parameters::{CAN_ID, PDOS, Parameters};
use crate::view::View;

/// The identifiers to which the node ID is added (CiA 301, 7.3.3).
pub(crate) const EMCY: u16 = 0x080;
pub(crate) const SDO_REPLY: u16 = 0x580;
pub(crate) const SDO_REQUEST: u16 = 0x600;
pub(crate) const HEARTBEAT: u16 = 0x700;

/// The NMT state (CiA 301, 7.3.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// Waiting for the scan of the rack, the bit rate or a node ID.
    Initialising = 0x00,
    /// Only NMT, error control and LSS work.
    Stopped = 0x04,
    /// Everything works.
    Operational = 0x05,
    /// Everything but PDOs works.
    PreOperational = 0x7F,
}

#[derive(Debug)]
pub(crate) struct Device {
    pub(crate) config: Config,
    pub(crate) node_id: u8,
    pub(crate) state: State,
    pub(crate) parameters: Parameters,
    pub(crate) emcy: Emcy,
    pub(crate) slots: u8,
    pub(crate) inputs: Inputs,
    pub(crate) outputs: View,
    /// The offset and length in each slot's 0x4501.
    pub(crate) windows: [[u8; 2]; MAX_SLOTS],
    /// The last reset left every PDO invalid, and no master has saved its own set-up since.
    pub(crate) pdos_withheld: bool,
    /// An SDO has written outputs that have not had their error values since.
    wrote_outputs: bool,
    /// [`Station::rack_faults`] as last seen.
    rack_faults: u16,
    /// The status and the alarms as last seen, while the rack has a fault.
    rack_alarm: (FnBusStatus, SlotSet),
    error_control: ErrorControl,
    sync: Sync,
    rpdos: [Rpdo; PDOS],
    tpdos: [Tpdo; PDOS],
    /// A bit for each TPDO that may have something to send.
    ready_tpdos: u8,
}

impl Device {
    pub(crate) const fn new(config: Config) -> Self {
        Self {
            config,
            node_id: UNCONFIGURED,
            state: State::Initialising,
            parameters: Parameters::BLANK,
            emcy: Emcy::NONE,
            slots: 0,
            inputs: Inputs::empty(),
            outputs: View::empty(),
            windows: [[0; 2]; MAX_SLOTS],
            pdos_withheld: false,
            wrote_outputs: false,
            rack_faults: 0,
            rack_alarm: (FnBusStatus::Normal, SlotSet::EMPTY),
            error_control: ErrorControl::IDLE,
            sync: Sync::IDLE,
            rpdos: [Rpdo::IDLE; PDOS],
            tpdos: [Tpdo::IDLE; PDOS],
            ready_tpdos: 0,
        }
    }

    /// The whole network is one master.
    pub(crate) fn master(&self) -> Master {
        Master::new(self.config.bus, 0)
    }

    /// Takes the rack as scanned.
    pub(crate) fn look_at_rack(&mut self, station: &Station) {
        self.slots = station.slots().unwrap_or_default().len() as u8;
        (self.inputs.view, self.outputs) = View::both(station);
        self.windows = [[0; 2]; MAX_SLOTS];
        self.wrote_outputs = false;
    }

    pub(crate) fn reset_application(&mut self, station: &Station) {
        self.look_at_rack(station);
        self.load_application(station);
    }

    /// Ends with the boot-up frame, if there is a node ID.
    pub(crate) fn reset_communication(&mut self, now: Instant, station: &mut Station, node_id: u8) {
        self.shut_down(station);
        self.node_id = node_id;
        if node_id != UNCONFIGURED {
            self.load_communication(station);
            self.state = State::PreOperational;
            self.boot_up(now);
            self.follow_station(station);
        }
    }

    /// Lets go of the outputs and falls silent.
    pub(crate) fn shut_down(&mut self, station: &mut Station) {
        self.leave_operational(station);
        self.apply_error_values(station);
        self.state = State::Initialising;
        (self.emcy, self.error_control, self.sync) = (Emcy::NONE, ErrorControl::IDLE, Sync::IDLE);
    }

    pub(crate) fn enter(&mut self, now: Instant, station: &mut Station, state: State) {
        if state == self.state {
            return;
        }
        self.leave_operational(station);
        self.state = state;
        self.emcy.mute(state == State::Stopped);
        self.start_heartbeat(now);
        match state {
            State::Operational => (0..PDOS).for_each(|number| self.start_tpdo(number)),
            State::Stopped => {
                self.apply_error_values(station);
                self.sync = Sync::IDLE;
            }
            _ => {}
        }
    }

    fn leave_operational(&mut self, station: &mut Station) {
        if station.owner() == Some(self.master()) {
            self.apply_error_values(station);
        }
        (0..PDOS).for_each(|number| self.restart_rpdo(number));
        self.tpdos = [Tpdo::IDLE; PDOS];
    }

    /// The master is lost: error values, and then what 0x1029 says.
    pub(crate) fn lose_communication(&mut self, now: Instant, station: &mut Station) {
        self.apply_error_values(station);
        match (self.parameters.error_behaviour, self.state) {
            (_, State::Initialising) => {}
            (0, State::Operational) => self.enter(now, station, State::PreOperational),
            (2, _) => self.enter(now, station, State::Stopped),
            _ => {}
        }
    }

    /// Takes a frame that is not for NMT, SDO or LSS. Returns whether a deadline may have moved.
    #[inline]
    pub(crate) fn receive(&mut self, now: Instant, station: &mut Station, frame: &Frame) -> bool {
        let id = frame.id();
        match (self.state, frame.is_remote()) {
            (State::Initialising, _) => return false,
            (_, true) if id == self.guarding_id() => self.receive_guarding(now),
            (_, false) if id & !0x7F == HEARTBEAT && id != HEARTBEAT => {
                self.receive_heartbeat(now, station, frame)
            }
            (State::Stopped, _) => return false,
            (_, false) if u32::from(id) == self.parameters.sync_id & CAN_ID => {
                return self.receive_sync(now, station, frame);
            }
            (State::Operational, false) => return self.receive_rpdo(now, station, frame),
            (State::Operational, true) => self.receive_request(id),
            _ => return false,
        }
        true
    }

    /// Acts on every time that is up.
    pub(crate) fn expire(&mut self, now: Instant, station: &mut Station) {
        let (producer_lost, sync_lost) = (self.expire_error_control(now), self.expire_sync(now));
        if self.expire_rpdos(now) {
            self.apply_error_values(station);
        }
        if producer_lost || sync_lost {
            self.lose_communication(now, station);
        }
    }

    /// Takes the station's inputs and faults.
    pub(crate) fn follow_station(&mut self, station: &Station) {
        let (faults, first_alarm) = (station.faults(), station.alarm_slots().iter().next());
        let (status, slot) = (station.status(), first_alarm.map_or(0, |slot| slot.number()));
        let has_fault = !matches!(status, FnBusStatus::Normal | FnBusStatus::Standby);
        let rack_faults = station.rack_faults();
        if core::mem::replace(&mut self.rack_faults, rack_faults) != rack_faults || has_fault {
            self.drop_held_rpdos();
        }
        match has_fault {
            true => self.report_rack(status, station.alarm_slots()),
            false => self.emcy.clear(Error::FnBus),
        }
        self.emcy.set(Error::FieldPower, (!station.field_power()).then_some(0));
        self.emcy.set(Error::Settings, faults.contains(Faults::SETTINGS).then_some(0));
        self.emcy.set(Error::Firmware, faults.contains(Faults::FIRMWARE).then_some(0));

        let fnbus_status =
            u32::from_le_bytes([status as u8, slot, 0, station.status_byte() & 0x80]);
        let before =
            self.inputs.refresh(station, &self.parameters, self.emcy.register(), fnbus_status);
        if self.state == State::Operational {
            self.note_events(&before);
        }
    }

    /// Slots that fail together have one emergency, which names the first of them.
    #[cold]
    fn report_rack(&mut self, status: FnBusStatus, alarms: SlotSet) {
        let (old_status, old_alarms) = core::mem::replace(&mut self.rack_alarm, (status, alarms));
        let is_same = self.emcy.has(Error::FnBus) && status == old_status;
        let known = if is_same { old_alarms.bits() } else { 0 };
        let first = SlotSet::from_bits(alarms.bits() & !known).iter().next();
        if !is_same || first.is_some() {
            let slot = first.map_or(0, |slot| slot.number());
            self.emcy.add_cause(Error::FnBus, u16::from_le_bytes([status as u8, slot]));
        }
    }

    /// Whether the error register has changed since [`follow_station`](Self::follow_station).
    #[inline]
    pub(crate) fn is_register_stale(&self) -> bool {
        self.inputs.register() != self.emcy.register() && self.state != State::Initialising
    }

    /// Owns the outputs while operational, and returns the next deadline. The station gets the time
    /// at which the master counts as lost, and acts on it even if this node is never polled again.
    pub(crate) fn schedule(&mut self, now: Instant, station: &mut Station) -> Option<Instant> {
        let lost_at = Instant::earliest(&[
            self.error_control.lost_at(),
            self.sync.lost_at,
            self.rpdos_late_at(),
        ]);
        if self.state == State::Operational {
            // Under another owner the node only sends, and tries again when that one has gone.
            _ = station.claim_outputs(now, self.master(), lost_at);
        }
        Instant::earliest(&[
            lost_at,
            self.error_control.heartbeat_at,
            self.emcy.poll(now),
            self.poll_tpdos(now),
        ])
    }

    /// The most urgent frame.
    #[inline]
    pub(crate) fn transmit(&mut self, now: Instant) -> Option<Frame> {
        self.transmit_boot_up()
            .or_else(|| self.emcy.transmit(now, &self.parameters))
            .or_else(|| self.transmit_state())
    }
}
