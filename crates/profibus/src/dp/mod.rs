//! The slave's state machine of DP-V0 (IEC 61158-6-3). It knows nothing of frames or bit times.

mod state;
mod wire;

use fnbus_core::capacity::SLOTS;
use fnbus_core::event::{Connection, Event, Silence};
use fnbus_core::image::copy_bytes;
use fnbus_core::{Duration, FnBusStatus, Instant, Master, Part, Refusal, Station};

pub use self::state::{Failure, State};
pub(crate) use self::wire::sap;
use self::wire::{SetPrm, command, status, wish};
use crate::config::Config;
use crate::diagnosis::{self, Health};
use crate::fdl::Answer;
use crate::image::Plan;
use crate::parameters::Parameters;
use crate::parts::{AutoRate, FreezeMode, NetworkSettings, Parts, SyncMode, has};
use crate::rack::{self, IDENTIFIER_BYTES};

/// In bits: the least that a master may set, and what holds until it does.
const MIN_TSDR: u8 = 11;

const NO_MASTER: u8 = 0xFF;

/// What the station's last scan has left to offer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Rack {
    Unknown,
    Fits,
    TooLarge,
    Halted,
}

/// Whether the master is in its clear state, where what it sends is not for the terminals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Clear {
    Off,
    /// Announced before the last Set_Prm. If a Chk_Cfg follows, the master has started over.
    Old,
    On,
}

#[derive(Debug)]
#[repr(C)] // The arrays go last, since near fields take shorter instructions.
pub(crate) struct Dp<P> {
    pub(crate) state: State,
    /// The address of the master that has locked it, or whose last start has failed.
    master: u8,
    /// The same, as the station knows it.
    owner: Master,
    pub(crate) failure: Option<Failure>,
    pub(crate) address: u8,
    pub(crate) min_tsdr: u8,
    groups: u8,
    clear: Clear,
    /// The master has the outputs, and the modules have its parameters.
    is_in_charge: bool,
    rack: Rack,
    /// The station's count, as last seen.
    resets: Option<u16>,
    /// What the master has last read.
    told: Health,
    /// In µs. Zero is off.
    watchdog: u32,
    pub(crate) deadline: Option<Instant>,
    pub(crate) config: Config,
    inputs: Plan,
    outputs: Plan,
    pub(crate) parts: P,
    parameters: Parameters,
}

impl<P: Parts> Dp<P> {
    #[inline(always)]
    pub(crate) const fn new(config: Config) -> Self {
        Self {
            state: State::WaitPrm,
            master: NO_MASTER,
            owner: Master::new(config.bus, NO_MASTER as u16),
            failure: None,
            address: config.address,
            min_tsdr: MIN_TSDR,
            groups: 0,
            clear: Clear::Off,
            is_in_charge: false,
            rack: Rack::Unknown,
            resets: None,
            told: Health::GOOD,
            watchdog: 0,
            deadline: None,
            config,
            inputs: Plan::EMPTY,
            outputs: Plan::EMPTY,
            parts: P::NEW,
            parameters: Parameters::NONE,
        }
    }

    /// Whether there is a reset, a scan or the watchdog to [`follow`](Self::follow).
    #[inline]
    pub(crate) fn is_behind(&self, now: Instant, station: &Station) -> bool {
        self.resets != Some(station.resets())
            || self.rack == Rack::Unknown
            || now.reached(self.deadline)
    }

    /// Returns whether that has sent it back to waiting for parameters.
    pub(crate) fn follow(&mut self, now: Instant, station: &mut Station) -> bool {
        let is_reset = self.resets.replace(station.resets()) != Some(station.resets());
        let is_late = now.reached(self.deadline);
        if is_late && Event::ARE_TOLD {
            // So that the station tells of a time-out, and not of a release.
            station.renew_claim(now, self.owner, self.deadline);
            station.tell(Event::TimedOut(self.config.bus, Silence::CyclicData));
        }
        if is_reset || is_late {
            self.leave(station, None);
        }
        if is_reset {
            self.rack = Rack::Unknown;
            if let Some(settings) = self.parts.get_mut::<NetworkSettings>() {
                self.address = settings.load(station, &self.config);
            }
            if let Some(cause) = self.config.fault(has::<P, AutoRate>()) {
                station.report_bad_set_up(cause);
            }
        }
        if self.rack == Rack::Unknown && station.status() != FnBusStatus::Standby {
            self.rack = self.plan(station);
        }
        is_reset || is_late
    }

    fn plan(&mut self, station: &Station) -> Rack {
        (self.inputs, self.outputs) = (Plan::EMPTY, Plan::EMPTY);
        for (slot, module) in rack::modules(station) {
            self.inputs.append(slot, module.inputs(), station.input_layout().place(slot));
            self.outputs.append(slot, module.outputs(), station.output_layout().place(slot));
        }
        match station.is_running() {
            false => Rack::Halted,
            true if rack::fits(station) => Rack::Fits,
            true => Rack::TooLarge,
        }
    }

    /// The address of the master that has locked it.
    pub(crate) fn master(&self) -> Option<u8> {
        (self.state != State::WaitPrm).then_some(self.master)
    }

    fn is_exchanging_with(&self, from: u8) -> bool {
        self.state == State::DataExchange && self.master == from
    }

    /// Goes back to waiting for parameters. The outputs take their fault actions.
    #[cold]
    fn leave(&mut self, station: &mut Station, failure: Option<Failure>) {
        station.release_outputs(self.owner);
        if self.state == State::DataExchange {
            station.tell(Event::Disconnected(self.config.bus, Connection::Io));
        }
        (self.state, self.failure, self.is_in_charge) = (State::WaitPrm, failure, false);
        // The next master may not wait as long for a reply.
        (self.watchdog, self.deadline, self.min_tsdr) = (0, None, MIN_TSDR);
        self.end_modes();
    }

    fn end_modes(&mut self) {
        if let Some(sync) = self.parts.get_mut::<SyncMode>() {
            sync.is_on = false;
            sync.discard();
        }
        if let Some(freeze) = self.parts.get_mut::<FreezeMode>() {
            freeze.is_on = false;
        }
    }

    /// Restarts the watchdog, if a request to this slave has come from its master.
    #[inline]
    pub(crate) fn hear(&mut self, now: Instant, station: &mut Station, from: u8) {
        if self.master == from && self.state != State::WaitPrm {
            self.deadline = now.deadline(Duration::from_micros(self.watchdog.into()));
            self.is_in_charge &= station.renew_claim(now, self.owner, self.deadline);
        }
    }

    /// Whether [`take_charge`](Self::take_charge) would do anything, in data exchange.
    pub(crate) fn can_take_charge(&self, station: &Station) -> bool {
        !self.is_in_charge && station.permit(self.owner).is_ok()
    }

    /// Gives the master the outputs and the modules its parameters, unless another bus has them.
    pub(crate) fn take_charge(&mut self, now: Instant, station: &mut Station) {
        if self.state == State::DataExchange
            && station.claim_outputs(now, self.owner, self.deadline).is_ok()
        {
            self.is_in_charge = true;
            self.parameters.apply(station, self.owner);
            if self.clear != Clear::Off {
                self.idle(station);
            }
        }
    }

    #[inline(never)]
    fn idle(&mut self, station: &mut Station) {
        station.idle_outputs(self.owner);
        if let Some(sync) = self.parts.get_mut::<SyncMode>() {
            sync.discard();
        }
    }

    /// Data_Exchange. Returns the answer and the length of its data, unless it is refused.
    #[inline(always)]
    pub(crate) fn exchange(
        &mut self,
        station: &mut Station,
        from: u8,
        outputs: &[u8],
        reply: &mut [u8],
    ) -> Option<(Answer, usize)> {
        self.is_exchanging_with(from).then_some(())?;
        if outputs.len() == self.outputs.bytes() && self.clear == Clear::Off {
            match self.parts.get_mut::<SyncMode>().filter(|sync| sync.is_on) {
                Some(sync) if station.owner() == Some(self.owner) => sync.hold(station, outputs),
                _ => self.outputs.consume(station, self.owner, outputs),
            }
        } else if outputs.len() == self.outputs.bytes() || outputs.is_empty() {
            // A master in its clear state may leave the data out, since the GSD says `Fail_Safe`.
            self.idle(station);
        } else {
            self.leave(station, Some(Failure::OutputLength));
            return None;
        }
        let has_inputs_only = !self.is_in_charge && station.permit(self.owner).is_err();
        let answer = if Health::of(station, has_inputs_only) == self.told {
            Answer::Data
        } else {
            Answer::DataAndNews
        };
        Some((answer, self.read_inputs(station, reply)))
    }

    #[inline(always)]
    fn read_inputs(&self, station: &Station, reply: &mut [u8]) -> usize {
        match self.parts.get::<FreezeMode>().filter(|freeze| freeze.is_on) {
            Some(freeze) => _ = copy_bytes(&freeze.inputs, reply),
            None => _ = self.inputs.read(station.inputs(), reply),
        }
        self.inputs.bytes()
    }

    /// The services that only read. `None` is one that is unknown or closed.
    pub(crate) fn read(
        &mut self,
        station: &Station,
        from: u8,
        sap: u8,
        reply: &mut [u8],
    ) -> Option<usize> {
        match (sap, self.state) {
            (sap::RD_INP, State::DataExchange) => Some(self.read_inputs(station, reply)),
            (sap::RD_OUTP, State::DataExchange) => {
                Some(self.outputs.read(station.outputs(), reply))
            }
            (sap::GET_CFG, _) => Some(rack::configuration(station, reply)),
            (sap::SLAVE_DIAG, _) => Some(self.diagnose(station, from, reply)),
            _ => None,
        }
    }

    fn diagnose(&mut self, station: &Station, from: u8, reply: &mut [u8]) -> usize {
        let has_inputs_only =
            self.state == State::DataExchange && station.permit(self.owner).is_err();
        let causes = diagnosis::causes(station, has_inputs_only, self.rack == Rack::TooLarge);
        if from == self.master {
            self.told = Health::of(station, has_inputs_only);
        }
        let flag = |is_set: bool, bit: u16| if is_set { bit } else { 0 };
        let flags = status::ALWAYS
            | u16::from(self.failure.map_or(0, Failure::code))
            | flag(self.state != State::DataExchange, status::NOT_READY)
            | flag(self.state == State::WaitPrm, status::PRM_REQ)
            | flag(causes != 0, status::EXT_DIAG)
            | flag(self.watchdog != 0, status::WATCHDOG)
            | flag(self.parts.get::<FreezeMode>().is_some_and(|it| it.is_on), status::FROZEN)
            | flag(self.parts.get::<SyncMode>().is_some_and(|it| it.is_on), status::SYNCED);
        let ([first, second], [high, low]) = (flags.to_le_bytes(), self.config.ident.to_be_bytes());
        let overflow = u8::from(station.has_more_channel_faults()) << 7;
        let Some((head, blocks)) = reply.split_first_chunk_mut() else { return 0 };
        *head = [first, second, overflow, self.master().unwrap_or(NO_MASTER), high, low];
        head.len() + diagnosis::write(station, causes, blocks)
    }

    /// Whether `sap` is a service that sets something, and is open.
    pub(crate) fn can_set(&self, station: &Station, sap: u8) -> bool {
        let takes_address = self.parts.get::<NetworkSettings>().is_some_and(|it| !it.is_final)
            && station.has(Part::Settings);
        matches!(sap, sap::SET_PRM | sap::CHK_CFG)
            || sap == sap::SET_SLAVE_ADD && takes_address && self.state == State::WaitPrm
    }

    /// Carries such a one out. A refusal is one that [`failure`](Self::failure) does not show.
    pub(crate) fn set(
        &mut self,
        now: Instant,
        station: &mut Station,
        (from, sap): (u8, u8),
        data: &[u8],
    ) -> Result<(), Refusal> {
        if self.master().is_some_and(|master| master != from) {
            return Err(Refusal::NotOwner);
        } else if self.rack == Rack::Unknown && sap != sap::SET_SLAVE_ADD {
            return Err(Refusal::Starting);
        }
        let outcome = match (sap, self.parts.get_mut::<NetworkSettings>()) {
            (sap::SET_SLAVE_ADD, Some(settings)) => {
                let master = Master::new(self.config.bus, from.into());
                self.address = settings.store(station, &self.config, master, data)?;
                Ok(())
            }
            (sap::SET_PRM, _) => self.set_prm(now, station, from, data),
            _ => self.chk_cfg(now, station, from, data),
        };
        if let Err(failure) = outcome {
            self.leave(station, Some(failure));
        }
        Ok(())
    }

    fn set_prm(
        &mut self,
        now: Instant,
        station: &mut Station,
        from: u8,
        data: &[u8],
    ) -> Result<(), Failure> {
        (self.master, self.owner) = (from, Master::new(self.config.bus, from.into()));
        let request = SetPrm::parse(data)?;
        if request.wishes & wish::UNLOCK != 0 {
            self.leave(station, None);
            return Ok(());
        }
        if request.wishes & wish::LOCK != 0 {
            let watchdog = self.check(&request)?;
            self.parameters
                .receive(station, self.owner, request.modules)
                .ok_or(Failure::Parameters)?;
            if self.state == State::WaitPrm {
                self.state = State::WaitCfg;
            }
            if self.clear == Clear::On {
                self.clear = Clear::Old;
            }
            (self.watchdog, self.groups) = (watchdog, request.groups);
            (self.failure, self.is_in_charge) = (None, false);
            self.hear(now, station, from);
        }
        if request.min_tsdr > 0 {
            self.min_tsdr = request.min_tsdr.max(MIN_TSDR);
        }
        Ok(())
    }

    /// Returns the watchdog's time.
    fn check(&self, request: &SetPrm<'_>) -> Result<u32, Failure> {
        let offer = |is_there: bool, wish: u8| if is_there { wish } else { 0 };
        let offered = wish::LOCK
            | wish::WATCHDOG
            | offer(has::<P, SyncMode>(), wish::SYNC)
            | offer(has::<P, FreezeMode>(), wish::FREEZE);
        match () {
            () if request.ident != self.config.ident => Err(Failure::Ident),
            () if request.wishes & !offered != 0 => Err(Failure::NotSupported),
            () if self.rack != Rack::Fits => Err(Failure::Rack),
            () => request.watchdog(),
        }
    }

    fn chk_cfg(
        &mut self,
        now: Instant,
        station: &mut Station,
        from: u8,
        data: &[u8],
    ) -> Result<(), Failure> {
        let mut real = [0; SLOTS * IDENTIFIER_BYTES];
        let len = rack::configuration(station, &mut real);
        // Parameters for other modules are seldom right for these, and then are not the cause.
        let counts = self.state != State::WaitPrm
            || self.failure == Some(Failure::Parameters) && self.master == from;
        if counts && real.get(..len) != Some(data) {
            return Err(Failure::Modules);
        }
        if self.state == State::WaitCfg {
            station.tell(Event::Connected(self.config.bus, Connection::Io));
            self.state = State::DataExchange;
        }
        // The master may have started over, and know nothing of the modes that it had set.
        self.end_modes();
        if self.clear == Clear::Old {
            self.clear = Clear::Off;
        }
        self.take_charge(now, station);
        Ok(())
    }

    /// Global_Control.
    #[cold]
    pub(crate) fn control(&mut self, station: &mut Station, from: u8, data: &[u8]) {
        let &[command, groups] = data else { return };
        let (is_meant, asks) =
            (groups == 0 || groups & self.groups != 0, |bits| command & bits != 0);
        if self.master() != Some(from) || !is_meant {
            return;
        }
        // Where both bits of a pair are set, the one that ends the mode wins.
        let syncs = asks(command::SYNC) && !asks(command::UNSYNC);
        let freezes = asks(command::FREEZE) && !asks(command::UNFREEZE);
        let lacks_mode = syncs && !has::<P, SyncMode>() || freezes && !has::<P, FreezeMode>();
        if lacks_mode || asks(command::RESERVED) {
            return self.leave(station, Some(Failure::NotSupported));
        }
        self.clear = Clear::Off;
        if asks(command::CLEAR) {
            self.clear = Clear::On;
            self.idle(station);
        }
        if let Some(sync) =
            self.parts.get_mut::<SyncMode>().filter(|_| asks(command::SYNC | command::UNSYNC))
        {
            sync.is_on = syncs;
            if let Some(held) = sync.take(station) {
                self.outputs.consume(station, self.owner, held);
            }
        }
        if let Some(freeze) =
            self.parts.get_mut::<FreezeMode>().filter(|_| asks(command::FREEZE | command::UNFREEZE))
        {
            freeze.is_on = freezes;
            self.inputs.read(station.inputs(), &mut freeze.inputs);
        }
    }
}
