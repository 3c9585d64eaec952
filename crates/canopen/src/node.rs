//! The node as a port sees it: start-up, NMT commands, the bus's health, and whose turn it is to send.

use fnbus_can::{BitRate, ErrorState, Event, Frame, Link, Protocol};
use fnbus_core::event::{self, Kind, Traffic};
use fnbus_core::update::Download;
use fnbus_core::update::State::{Checking, Receiving};
use fnbus_core::{Colour, Duration, Faults, FnBusStatus, Instant, Led, Reset, Station};

use crate::cob_id::{SDO_REPLY, SDO_REQUEST};
use crate::config::Config;
use crate::device::Device;
use crate::dictionary::parameters::{APPLICATION, COMMUNICATION, load_defaults};
use crate::emcy::Error;
use crate::network::{self, RATES, UNCONFIGURED};
use crate::nmt::State;
use crate::own::Objects;
use crate::own::dictionary::Table;
use crate::part::{Action, Host, name};
use crate::parts::*;
use crate::profile::plan::HAS_SHORT_CUTS;
use crate::sdo::{Context, Sdo};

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
#[repr(C)] // Small fields go first, since near ones take shorter instructions.
pub struct Node<P: Parts = Classic, Own = ()> {
    /// It has been polled, and so has `seen` something.
    started: bool,
    /// The application is to be reset once the rack is scanned and the bit rate known.
    restarting: bool,
    /// A service other than the TPDOs and the emergencies may have a frame to send.
    may_speak: bool,
    error_state: ErrorState,
    /// `None` while it is being searched for.
    bit_rate: Option<BitRate>,
    seen: Seen,
    /// Nothing is to be done before this, while the station stays as seen.
    due: Option<Instant>,
    off_bus_until: Option<Instant>,
    incident_until: Option<Instant>,
    sdo: Sdo,
    device: Device<P>,
    own: Own,
}

impl Node {
    /// A node with the [`Classic`] parts. It boots once it is polled and the station has scanned its
    /// rack.
    pub const fn new(config: Config) -> Self {
        Self::build(config, ())
    }

    /// A node with every part, and 32 PDOs each way. Later releases may add to that.
    pub const fn complete(config: Config) -> Node<Complete> {
        Node::build(config, ())
    }

    /// A node with NMT, expedited and segmented SDO, PDOs, SYNC, emergencies, heartbeat and guarding.
    ///
    /// If `config` has no node ID or no bit rate, and the part that would find it is not added, the
    /// node reports a [fatal fault](Station::report_fatal_fault) and stays off the bus.
    ///
    /// ```
    /// # use fnbus_canopen::*;
    /// let node = Node::bare(Config::new(5)).with_lss().with_block_sdo();
    /// ```
    #[inline(always)]
    pub const fn bare(config: Config) -> Node<()> {
        Node::build(config, ())
    }
}

impl<P: Parts> Node<P> {
    fnbus_core::builder_methods! {
        /// Adds the LSS slave, and the node ID that it has stored.
        with_lss -> Node<(P, Lss)>;
        /// Adds SDO block transfers.
        with_block_sdo -> Node<(P, BlockSdo)>;
        /// Adds the search for the bus's bit rate.
        with_auto_rate -> Node<(P, AutoRate)>;
        /// Adds 0x1010 and 0x1011, and the parameters that they have saved.
        with_storage -> Node<(P, Storage)>;
        /// Adds polarity, edge and filter masks for digital points.
        with_digital_masks -> Node<(P, DigitalMasks)>;
        /// Adds limits and deltas, by which analog inputs trigger TPDOs.
        with_analog_events -> Node<(P, AnalogEvents)>;
        /// Adds the objects that show the outputs' fault actions.
        with_error_values -> Node<(P, ErrorValues)>;
        /// Adds the NA-9161's objects for the rack and its modules.
        with_vendor_objects -> Node<(P, VendorObjects)>;
        /// Adds emergencies for the station's channel faults.
        with_channel_faults -> Node<(P, ChannelFaults)>;
        /// Adds 0x1020, by which a master can skip a download that is saved already.
        with_verify_configuration -> Node<(P, VerifyConfiguration)>;
        /// Adds 0x1F80, which can let the node start by itself.
        with_self_start -> Node<(P, SelfStart)>;
        /// Adds 0x6100 and 0x6300.
        with_digital_words -> Node<(P, DigitalWords)>;
        /// Adds a second SDO server, which a master sets up in 0x1201.
        with_second_server -> Node<(P, SecondServer)>;
    }

    /// Gives it 9 to 32 PDOs each way. Those from the ninth on also carry special bytes by default.
    #[inline(always)]
    pub const fn with_pdos<const COUNT: usize>(self) -> Node<(P, MorePdos<COUNT>)> {
        let built = self.rebuild();
        core::mem::forget(self);
        built
    }

    /// Adds objects of the firmware's own, after the last part.
    #[inline(always)]
    pub const fn with_own<Own: Objects>(self, own: Own) -> Node<P, Own> {
        let config = *self.config();
        core::mem::forget(self);
        Node::build(config, own)
    }

    #[inline(always)]
    const fn rebuild<Q: Parts>(&self) -> Node<Q> {
        Node::build(*self.config(), ())
    }
}

impl<P: Parts, Own: Objects> Node<P, Own> {
    #[inline(always)]
    const fn build(config: Config, own: Own) -> Self {
        Self {
            device: Device::new(config),
            own,
            sdo: Sdo::idle(),
            started: false,
            seen: Seen { resets: 0, input_changes: 0, faults: Faults::empty() },
            due: Some(Instant::ZERO),
            restarting: true,
            may_speak: true,
            bit_rate: None,
            off_bus_until: None,
            error_state: ErrorState::Active,
            incident_until: None,
        }
    }

    /// The firmware's own objects.
    pub fn objects_mut(&mut self) -> &mut Own {
        &mut self.own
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

    pub(crate) const fn config(&self) -> &Config {
        &self.device.rack.config
    }

    pub(crate) const fn objects(&self) -> &Own {
        &self.own
    }

    fn has(part: u16) -> bool {
        P::HAS & part != 0
    }

    fn is_being_set_up(&self) -> bool {
        let waits_for_id = !self.restarting && self.device.node_id == UNCONFIGURED;
        self.device.parts.is_configuring()
            || waits_for_id
            || matches!(self.link(), Link::Searching(_))
    }

    /// The part of a poll that an idle pass skips.
    #[inline(never)]
    fn catch_up(&mut self, now: Instant, station: &mut Station) {
        let seen = Seen::of(station);
        let before = core::mem::replace(&mut self.seen, seen);
        if !core::mem::replace(&mut self.started, true) {
            self.power_up(station);
        } else if before.resets != seen.resets {
            self.device.forget_written_outputs();
            self.restart(station);
        }
        now.expire(&mut self.off_bus_until);
        if self.restarting && self.bit_rate.is_some() && station.status() != FnBusStatus::Standby {
            self.restarting = false;
            self.device.reset_application(station);
            load_defaults(&mut self.device, APPLICATION);
            if Self::has(name::STORAGE) {
                storage::load_application(&mut self.device, station);
            }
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
        self.sdo.poll(&mut Context { now, station, device: &mut self.device, own: &mut self.own });
        self.serve_second(now, station, None);
        self.schedule(now, station);
    }

    /// A stored "automatic" is not used without the search.
    fn power_up(&mut self, station: &mut Station) {
        let (config, finds_rate) = (self.config(), Self::has(name::AUTO_RATE));
        let stored = network::bit_rate(station.settings(), config.bus);
        let rate = stored.filter(|rate| rate.is_some() || finds_rate).unwrap_or(config.bit_rate);
        if rate.is_none() && !finds_rate || config.node_id == UNCONFIGURED && !Self::has(name::LSS)
        {
            station.report_bad_set_up("CANopen is set up for a part that it lacks");
        } else if Table::of(station, &self.own).clashes() {
            station.report_bad_set_up("the firmware's CANopen objects clash with others");
        } else {
            self.bit_rate = rate;
        }
    }

    /// New inputs and faults start no timer.
    #[inline(never)]
    fn follow_change(&mut self, now: Instant, station: &mut Station) {
        if self.device.state != State::Initialising && self.seen.resets == station.resets() {
            self.seen = Seen::of(station);
            self.device.follow_station(station);
        } else {
            self.catch_up(now, station);
        }
    }

    #[inline(never)]
    fn schedule(&mut self, now: Instant, station: &mut Station) {
        self.may_speak = true;
        self.drop_sdo_if_stopped();
        let second = self.device.parts.get_mut::<SecondServer>().and_then(|it| it.sdo.as_ref());
        let second_due = second.and_then(|sdo| sdo.poll_at(now));
        // A stream that has ended in any way but the right one.
        if let Some(Download { state: Receiving | Checking, .. }) = station.download()
            && !self.sdo.is_streaming()
            && !second.is_some_and(Sdo::is_streaming)
        {
            station.abandon_download(self.device.rack.master());
        }
        if self.device.is_register_stale() {
            self.device.follow_station(station);
        }
        let (device, parts) =
            (self.device.schedule(now, station), self.device.parts.poll(now, station));
        self.due = Instant::earliest(&[
            device,
            if second_due.is_some() { Instant::earliest(&[parts, second_due]) } else { parts },
            self.sdo.poll_at(now),
            self.off_bus_until,
            self.incident_until,
        ]);
    }

    fn drop_sdo_if_stopped(&mut self) {
        if !self.device.state.communicates() {
            self.sdo.cancel();
            self.device.parts.get_mut::<SecondServer>().into_iter().for_each(|it| it.sdo = None);
        }
    }

    fn second_ids(&mut self) -> Option<[u16; 2]> {
        self.device.parts.get_mut::<SecondServer>()?.ids()
    }

    /// Gives the second SDO server a `frame`, or else lets it go on with what it waits for.
    fn serve_second(&mut self, now: Instant, station: &mut Station, frame: Option<&Frame>) {
        let Some(server) = self.device.parts.get_mut::<SecondServer>() else { return };
        let Some(mut sdo) = server.sdo.take().or(frame.map(|_| Sdo::idle())) else { return };
        let context = &mut Context { now, station, device: &mut self.device, own: &mut self.own };
        match frame {
            Some(frame) => _ = sdo.receive(context, frame),
            None => sdo.poll(context),
        }
        if let Some(server) = self.device.parts.get_mut::<SecondServer>() {
            server.sdo = server.ids().map(|_| sdo);
        }
    }

    fn restart(&mut self, station: &mut Station) {
        self.device.shut_down(station);
        (self.restarting, self.due) = (true, Some(Instant::ZERO));
    }

    fn reset_communication(&mut self, now: Instant, station: &mut Station) {
        let node_id = self.config().power_up_id(station, Self::has(name::LSS));
        self.sdo.cancel();
        let device = &mut self.device;
        device.shut_down(station);
        device.node_id = device.parts.reset_communication(node_id);
        if device.node_id != UNCONFIGURED {
            load_defaults(device, COMMUNICATION);
            let fits = !Self::has(name::STORAGE) || storage::load_communication(device, station);
            device.boot(now, station, fits && P::fits(&device.rack));
            if !device.pdos_withheld
                && device.parts.get_mut::<SelfStart>().is_some_and(|it| it.is_on())
            {
                device.enter(now, station, State::Operational);
            }
        }
        self.report_passive();
    }

    fn report_passive(&mut self) {
        let passive =
            self.error_state == ErrorState::Passive && self.device.state != State::Initialising;
        self.device.emcy.set(Error::Passive, passive);
    }

    #[cold]
    fn command(&mut self, now: Instant, station: &mut Station, command: u8) {
        station.trace(|| Traffic::new(self.config().bus, Kind::Command, command.into(), []));
        match command {
            0x01 => self.device.enter(now, station, State::Operational),
            0x02 => {
                self.device.enter(now, station, State::Stopped);
                self.device.emcy.hold();
            }
            0x80 => self.device.enter(now, station, State::PreOperational),
            0x81 => {
                // NMT cannot be refused, so under another owner this node resets alone.
                if station.reset(self.device.rack.master(), Reset::Restart).is_ok() {
                    self.device.forget_written_outputs();
                }
                self.restart(station);
                self.catch_up(now, station);
            }
            0x82 => self.reset_communication(now, station),
            _ => {}
        }
    }

    #[cold]
    fn serve_part(&mut self, now: Instant, station: &mut Station, frame: &Frame) {
        let (bus, node_id) = (self.config().bus, self.device.node_id);
        let host = Host { bus, node_id, finds_rate: Self::has(name::AUTO_RATE) };
        match self.device.parts.receive(now, station, host, frame) {
            Some(Action::Boot) => self.reset_communication(now, station),
            Some(Action::Switch(rate, silence)) => {
                (self.bit_rate, self.off_bus_until) = (rate, Some(now + silence))
            }
            None => {}
        }
    }

    fn dispatch(&mut self, now: Instant, station: &mut Station, frame: &Frame) {
        let (node_id, state) = (self.device.node_id, self.device.state);
        let moved = match (frame.id(), frame.data()) {
            _ if self.restarting => return,
            (NMT, &[command, target])
                if state != State::Initialising && (target == 0 || target == node_id) =>
            {
                self.command(now, station, command);
                true
            }
            (id, _) if P::listens_to(id) => {
                self.serve_part(now, station, frame);
                true
            }
            (id, [_, ..]) if id == SDO_REQUEST + u16::from(node_id) => {
                self.may_speak = true;
                state.communicates()
                    && self.sdo.receive(
                        &mut Context { now, station, device: &mut self.device, own: &mut self.own },
                        frame,
                    )
            }
            (id, [_, ..])
                if self.second_ids().is_some_and(|ids| ids[0] == id) && state.communicates() =>
            {
                self.serve_second(now, station, Some(frame));
                true
            }
            _ => self.device.receive(now, station, frame),
        };
        if moved || self.device.is_register_stale() {
            self.schedule(now, station);
        }
    }

    /// All but the TPDOs.
    fn transmit_service(&mut self, now: Instant) -> Option<Frame> {
        if let Some(frame) = self.device.transmit(now) {
            // An inhibit time may have begun.
            self.due = Instant::earliest(&[self.due, self.device.emcy.poll(now)]);
            return Some(frame);
        }
        // SDO first: it sends a few frames for each of the client's, so it cannot starve the PDOs.
        if let Some(frame) = self.sdo.transmit::<P>(SDO_REPLY + u16::from(self.device.node_id)) {
            return Some(frame);
        }
        if let Some(server) = self.device.parts.get_mut::<SecondServer>()
            && let (Some([_, id]), Some(sdo)) = (server.ids(), &mut server.sdo)
            && let Some(frame) = sdo.transmit::<P>(id)
        {
            return Some(frame);
        }
        self.may_speak = false;
        None
    }

    fn report_incident(&mut self, now: Instant, error: Error) {
        // Before its boot-up the node has no COB-ID for emergencies, and must stay silent.
        if self.device.state != State::Initialising {
            self.device.emcy.raise(error, 0);
            self.incident_until = Some(now + INCIDENT_TIME);
        }
    }
}

impl<P: Parts, Own: Objects> Protocol for Node<P, Own> {
    #[inline(always)]
    fn receive(&mut self, now: Instant, station: &mut Station, frame: &Frame) {
        // A heartbeat that comes too late must find its time-out already counted.
        self.poll(now, station);
        // A PDO cannot have the identifier of any service but SYNC and the second server.
        let is_taken = HAS_SHORT_CUTS
            && frame.id() < SDO_REPLY
            && self.second_ids().is_none_or(|ids| ids[0] != frame.id())
            && self.device.receive_plain(station, frame);
        if !is_taken {
            self.dispatch(now, station, frame);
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
                    station.tell(event::Event::BusOff(self.config().bus));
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

    #[inline(always)]
    fn transmit(&mut self, now: Instant) -> Option<Frame> {
        if (self.may_speak || self.device.may_have_emergency())
            && let Some(frame) = self.transmit_service(now)
        {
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
            None if self.may_search() => Link::Searching(&RATES),
            None => Link::Off,
        }
    }

    fn may_search(&self) -> bool {
        Self::has(name::AUTO_RATE)
    }
}
