//! The slave as a port sees it: resets, whose frame it is, and whose turn it is to send.

use fnbus_can::{ErrorState, Event, Frame, Link, Protocol};
use fnbus_cip::parts::{self as shared, Assemblies};
use fnbus_cip::{Call, Objects, Router, Status};
use fnbus_core::capacity::IMAGE_BYTES;
use fnbus_core::{Colour, Duration, Instant, Led, Station, event};

use crate::config::{Config, MAX_MAC_ID, Variant};
use crate::connection::{Instance, State};
use crate::explicit::{self, ERROR_RESPONSE, Exchange, FRAGMENTED, Failure, RESPONSE};
use crate::identifier::*;
use crate::objects::{DEVICENET, Device};
use crate::parts::heartbeat::WithInterval;
use crate::parts::stored::Stored;
use crate::parts::*;
use crate::set::allocation::{ALLOCATE, EXPLICIT, RELEASE};
use crate::{assembly, fragment};

const IDENTITY: u8 = 0x01;
const GET_ALL: u8 = 0x01;

/// How long a reset waits for its response to leave.
const FAREWELL_TIME: Duration = Duration::from_millis(1000);

/// The power-up test: what MOD and NET show in each step.
const LED_TEST: [(Led, Led); 4] = [
    (Led::On(Colour::Green), Led::Off),
    (Led::On(Colour::Red), Led::Off),
    (Led::On(Colour::Green), Led::On(Colour::Green)),
    (Led::On(Colour::Green), Led::On(Colour::Red)),
];
const LED_STEP: Duration = Duration::from_millis(250);

/// A DeviceNet slave that shows a station. It is driven through [`Protocol`]. `Own` are the
/// firmware's own CIP objects.
#[derive(Debug)]
#[repr(C)] // Small fields go first, since near ones take shorter instructions.
pub struct Slave<Own = (), P = Classic> {
    /// [`Station::resets`] and [`Station::input_changes`] as last seen. `None` before the first poll.
    seen: Option<(u16, u32)>,
    unconnected_response: Option<Frame>,
    /// After a reset, the old MAC ID stays until the response has left, or until this time.
    restart_at: Option<Instant>,
    /// The step of the LED test, and when it ends.
    led_test: Option<(usize, Instant)>,
    /// Nothing is to be done before this, while the station stays as seen.
    due: Option<Instant>,
    device: Device<P>,
    exchange: Exchange,
    own: Own,
}

impl Slave {
    /// A slave with the [`Classic`] parts. It starts once it is polled and the station has scanned
    /// its rack.
    pub const fn new(config: Config) -> Self {
        Self::with_objects(config, ())
    }

    /// A slave with every part. Later releases may add to that.
    #[inline(always)]
    pub const fn complete(config: Config) -> Slave<(), Complete> {
        Slave::build(config, ())
    }

    /// A slave with explicit messages, the poll connection and the standard's objects.
    ///
    /// If `config` has no MAC ID or no bit rate, and the part that would find it is not added, the
    /// slave reports a [fatal fault](Station::report_fatal_fault) and stays off the bus.
    ///
    /// ```
    /// # use fnbus_devicenet::*;
    /// let slave = Slave::bare(Config::new(9)).with_auto_rate().with_change_of_state();
    /// ```
    #[inline(always)]
    pub const fn bare(config: Config) -> Slave<(), ()> {
        Slave::build(config, ())
    }
}

impl<Own: Objects> Slave<Own> {
    /// As [`new`](Slave::new), with objects of the firmware's own. Their classes and instances end
    /// at 255.
    pub const fn with_objects(config: Config, own: Own) -> Self {
        Self::build(config, own)
    }
}

impl<P: Parts> Slave<(), P> {
    fnbus_core::builder_methods! {
        /// Adds the FnBus Manager and Expansion Slot objects, and Identity from attribute 9 on.
        with_vendor_objects -> Slave<(), (P, VendorObjects)>;
        /// Adds Get_Attribute_List, Set_Attribute_List and Multiple Service Packet.
        with_list_services -> Slave<(), (P, ListServices)>;
        /// Adds the search for the bus's bit rate.
        with_auto_rate -> Slave<(), (P, AutoRate)>;
        /// Lets a master store the MAC ID, the bit rate, quick start and the action at bus-off.
        with_network_settings -> Slave<(), (P, NetworkSettings)>;
        /// Adds the bit-strobe connection.
        with_strobe -> Slave<(), (P, Strobe)>;
        /// Adds the change of state and cyclic connection.
        with_change_of_state -> Slave<(), (P, ChangeOfState)>;
        /// Adds class 0x72, the station's list of channel faults.
        with_channel_faults -> Slave<(), (P, ChannelFaults)>;
        /// Adds assembly 101, the inputs behind the status in any mode, which a master can choose for its connections.
        with_status_inputs -> Slave<(), (P, StatusInputs)>;
        /// Adds class 0x73, in which each parameter of a module can be set on its own, and names them in the EDS.
        with_named_parameters -> Slave<(), (P, NamedParameters)>;
        /// Adds Quick Connect, which a master turns on.
        with_quick_connect -> Slave<(), (P, QuickConnect)>;
        /// Adds the attributes that tell of the [switches](Self::set_switches).
        with_switches -> Slave<(), (P, Switches)>;
        /// Adds the device heartbeat and shutdown messages.
        with_heartbeat -> Slave<(), (P, Heartbeat)>;
    }

    /// Adds objects of the firmware's own, after the last part.
    #[inline(always)]
    pub const fn with_own<Own: Objects>(self, own: Own) -> Slave<Own, P> {
        let config = self.device.config;
        core::mem::forget(self);
        Slave::build(config, own)
    }

    #[inline(always)]
    const fn rebuild<Q: Parts>(&self) -> Slave<(), Q> {
        Slave::build(self.device.config, ())
    }
}

impl<Own: Objects, P: Parts> Slave<Own, P> {
    const HAS_MORE_OBJECTS: bool = has::<P, StatusInputs>()
        || has::<P, Heartbeat>()
        || has::<P, ChannelFaults>()
        || has::<P, NamedParameters>();

    #[inline(always)]
    const fn build(config: Config, own: Own) -> Self {
        Self {
            device: Device::new(config),
            exchange: Exchange::idle(),
            unconnected_response: None,
            own,
            seen: None,
            restart_at: None,
            led_test: None,
            due: Some(Instant::ZERO),
        }
    }

    /// The firmware's own objects.
    pub fn objects_mut(&mut self) -> &mut Own {
        &mut self.own
    }

    /// Reports that the switches have been moved. The MAC ID and the bit rate follow after a reset.
    pub fn set_switches(&mut self, switches: Config) {
        self.device.config = switches.with_bus(self.device.config.bus);
    }

    /// The MAC ID that it has, or will have when it starts.
    pub fn mac_id(&self, station: &Station) -> u8 {
        self.seen.map_or_else(
            || self.stored_settings(station).mac_id(self.config()),
            |_| self.device.access.mac_id,
        )
    }

    pub(crate) fn config(&self) -> &Config {
        &self.device.config
    }

    fn stored_settings(&self, station: &Station) -> NetworkSettings {
        match has::<P, NetworkSettings>() {
            true => NetworkSettings::load(station, self.config().bus),
            false => NetworkSettings::FACTORY,
        }
    }

    /// The module status LED (MOD).
    pub fn module_led(&self, station: &Station) -> Led {
        let usual = self.device.set.common().module_led(station, false);
        self.tested_leds().map_or(usual, |(module, _)| module)
    }

    /// The network status LED (NET).
    pub fn network_led(&self) -> Led {
        let Device { access, set, .. } = &self.device;
        match self.tested_leds() {
            Some((_, network)) => network,
            None if access.is_faulted() => Led::On(Colour::Red),
            None if !access.is_online() => Led::Off,
            None if set.has_timed_out() || set.has_lapsed => Led::Flashing(Colour::Red),
            None if set.master.is_some() => Led::On(Colour::Green),
            None => Led::Flashing(Colour::Green),
        }
    }

    /// The terminating resistor's LED (TER).
    pub fn terminator_led(&self) -> Led {
        Led::green_if(self.device.config.terminator)
    }

    fn tested_leds(&self) -> Option<(Led, Led)> {
        LED_TEST.get(self.led_test?.0).copied()
    }

    /// The part of a poll that an idle pass skips.
    fn catch_up(&mut self, now: Instant, station: &mut Station) {
        self.serve(now, station);
        let before = self.seen.replace((station.resets(), station.input_changes()));
        if before.is_none_or(|(resets, _)| resets != station.resets()) {
            self.device.set.clear(now, station);
            if has::<P, Heartbeat>() && self.device.access.is_online() && self.restart_at.is_none()
            {
                let (old, new) = (
                    self.device.access.mac_id,
                    self.stored_settings(station).mac_id(self.config()),
                );
                let class = if new != old && new == self.device.settings().mac_id {
                    DEVICENET as u8
                } else {
                    IDENTITY
                };
                self.device
                    .set
                    .parts
                    .get_mut::<Heartbeat>()
                    .into_iter()
                    .for_each(|it| it.shut_down(old, class));
            }
            self.restart_at = Some(if self.has_said_all() { now } else { now + FAREWELL_TIME });
        }
        if now.expire(&mut self.restart_at) {
            self.restart(now, station);
        }
        let Device { access, set, .. } = &mut self.device;
        let mut access_due = access.poll(now, station);
        if let Some(quick) = set.parts.get_mut::<QuickConnect>() {
            access_due = Instant::earliest(&[access_due, quick.poll(now, station, access)]);
        }
        if !access.is_online() {
            set.clear(now, station);
            station.abandon_outputs(set.owner.bus());
            self.exchange.cancel();
            self.unconnected_response = None;
        }
        let (watchdog, production) = (set.expire(now, station), set.produce(now, station));
        if set[Instance::Explicit].state == State::Absent && self.restart_at.is_none() {
            self.exchange.disconnect();
        }
        if let Some((step, until)) = self.led_test.take_if(|(_, until)| now >= *until) {
            self.led_test = (step + 1 < LED_TEST.len()).then(|| (step + 1, until + LED_STEP));
        }
        let led_due = self.led_test.map(|(_, until)| until);
        self.due = Instant::earliest(&[
            access_due,
            watchdog,
            production,
            self.exchange.poll(now),
            self.restart_at,
            led_due,
        ]);
        if has::<P, Heartbeat>() {
            self.due = Instant::earliest(&[self.due, self.beat(now, station)]);
        }
    }

    /// Returns when the next heartbeat is due.
    fn beat(&mut self, now: Instant, station: &Station) -> Option<Instant> {
        let Device { access, set, config, .. } = &mut self.device;
        let (common, heartbeat) = (set.common(), set.parts.get_mut::<Heartbeat>()?);
        if !access.is_online() {
            *heartbeat = Heartbeat::OFF;
        }
        let runs = access.is_online() && self.restart_at.is_none();
        let seconds = if runs { Stored::HeartbeatInterval.load(station, config.bus) } else { 0 };
        heartbeat.poll(now, station, &common, (access.mac_id, seconds))
    }

    /// Whether the response to a reset, and the message that follows it, have been handed over.
    #[inline(always)]
    fn has_said_all(&self) -> bool {
        self.exchange.is_idle() && !self.device.set.parts.get().is_some_and(Heartbeat::is_waiting)
    }

    fn restart(&mut self, now: Instant, station: &mut Station) {
        fnbus_cip::own::check(&self.own, station);
        let settings = self.stored_settings(station);
        let Device { config, access, set, .. } = &mut self.device;
        if let Some(in_force) = set.parts.get_mut() {
            *in_force = settings;
        }
        if let Some(part) = set.parts.get_mut::<StatusInputs>() {
            part.is_chosen = Stored::StatusInputs.load(station, config.bus) != 0;
        }
        if let Some(part) = set.parts.get_mut() {
            *part = QuickConnect::new(Stored::QuickConnect.load(station, config.bus) != 0);
        }
        set.parts.get_mut::<Switches>().into_iter().for_each(|it| it.restart(config));
        let quick_start = settings.quick_start && Variant::of(station).has_quick_start;
        access.restart(settings.mac_id(config), settings.bit_rate(config), quick_start);
        if config.switch_value > MAX_MAC_ID && !has::<P, NetworkSettings>()
            || settings.bit_rate(config).is_none() && !has::<P, AutoRate>()
        {
            station.report_bad_set_up("DeviceNet is set up for a part that it lacks");
            access.give_up();
        }
        self.exchange.cancel();
        self.unconnected_response = None;
        self.led_test =
            (!quick_start && !self.device.connects_quickly()).then(|| (0, now + LED_STEP));
    }

    /// Works on the explicit connection's request, if it has one.
    fn serve(&mut self, now: Instant, station: &mut Station) {
        let (device, own) = (&mut self.device, &mut self.own);
        let served = self.exchange.serve(
            Variant::of(station).message_bytes,
            |request, progress, response| {
                let (mut common, call) =
                    (device.set.common(), Call::new(now, station, device.set.owner, progress));
                let route = if has::<P, ListServices>() { Router::new } else { Router::bare };
                let status = if Self::HAS_MORE_OBJECTS {
                    let status =
                        if has::<P, StatusInputs>() { assembly::STATUS_INPUTS.into() } else { 0 };
                    route(
                        call,
                        &mut [
                            &mut WithInterval(&mut Assemblies {
                                common: &mut common,
                                status,
                                configuration: 0,
                            }),
                            device,
                            own,
                            shared::only_if(
                                has::<P, ChannelFaults>(),
                                &mut shared::ChannelFaults,
                                &mut (),
                            ),
                            shared::only_if(
                                has::<P, NamedParameters>(),
                                &mut shared::Settings,
                                &mut (),
                            ),
                        ],
                    )
                    .execute(request, response)
                } else {
                    route(call, &mut [&mut common, device, own]).execute(request, response)
                };
                if progress.take_keeps_network() {
                    device.keep_settings(station);
                }
                let failure = device.failure.take().filter(|failure| Some(failure.0) == status);
                status.map(|status| match (status, request.service) {
                    (Status::SUCCESS, _) => Ok(()),
                    // No master can ask for less, so on this model the object does not have the service.
                    (Status::REPLY_TOO_LARGE, GET_ALL) => Err(Status::SERVICE_UNSUPPORTED.into()),
                    _ => Err(failure.unwrap_or(status.into())),
                })
            },
        );
        if let Some((body, result)) = served {
            station.trace(|| explicit::traffic(self.device.config.bus, body, result));
        }
    }

    /// The unconnected port has Allocate and Release alone, and no fragments.
    fn serve_unconnected(&mut self, now: Instant, station: &mut Station, frame: &[u8]) {
        const NOT_FOR_THIS_PORT: Failure = Failure(Status::NO_RESOURCE, 3);
        let [header @ ..FRAGMENTED, body @ ..] = frame else { return };
        let &[service @ ..RESPONSE, ..] = body else { return };
        let result = match explicit::parse(body) {
            _ if !matches!(service, ALLOCATE | RELEASE) => Err(NOT_FOR_THIS_PORT),
            Err(status) => Err(status.into()),
            Ok(request) if (request.path.class, request.path.instance) != (DEVICENET, 1) => {
                Err(Status::PATH_UNKNOWN.into())
            }
            Ok(request) => self.device.set.serve(now, station, service, request.data),
        };
        station.trace(|| explicit::traffic(self.device.config.bus, body, result.map(drop)));
        if result.is_ok() && body.get(3).is_some_and(|choice| choice & EXPLICIT != 0) {
            self.exchange.cancel();
        }
        let id = group_2(EXPLICIT_RESPONSE, self.device.access.mac_id);
        self.unconnected_response = Some(match result {
            Ok(data) => fragment::frame(id, &[&[*header, service | RESPONSE], data]),
            Err(Failure(general, additional)) => {
                Frame::new(id, &[*header, ERROR_RESPONSE, general.0, additional])
            }
        });
    }

    #[inline]
    fn is_behind(&self, now: Instant, station: &Station) -> bool {
        let watches_inputs = !self.device.access.is_online()
            || self.device.set.parts.get().is_some_and(Heartbeat::is_on)
            || self.device.set[Instance::ChangeOfState].is_established();
        let has_changed = |(resets, changes): (u16, u32)| {
            resets != station.resets() || watches_inputs && changes != station.input_changes()
        };
        now.reached(self.due) || self.seen.is_none_or(has_changed)
    }

    #[inline(never)]
    fn receive_any(&mut self, now: Instant, station: &mut Station, frame: &Frame) {
        // A poll that comes too late must find its time-out already counted.
        self.poll(now, station);
        let Some((message, mac_id)) = parse(frame.id()).filter(|_| !frame.is_remote()) else {
            return;
        };
        let (Device { access, set, .. }, data) = (&mut self.device, frame.data());
        match message {
            STROBE_COMMAND => set.receive_strobe(now, station, mac_id, data),
            _ if mac_id != access.mac_id || self.restart_at.is_some() => return,
            POLL_COMMAND => set.receive_poll(now, station, data),
            DUPLICATE_CHECK => {
                let was_faulted = access.is_faulted();
                access.receive(station, data);
                if event::Event::ARE_TOLD && access.is_faulted() && !was_faulted {
                    station.tell(event::Event::AddressConflict(set.owner.bus()));
                }
            }
            ACKNOWLEDGE => set.receive_acknowledgement(now, station, data),
            UNCONNECTED_REQUEST if access.is_online() && self.unconnected_response.is_none() => {
                self.serve_unconnected(now, station, data)
            }
            EXPLICIT_REQUEST if set[Instance::Explicit].state != State::Absent => {
                if self.exchange.receive(now, data, Variant::of(station).message_bytes) {
                    set.note_request(now);
                }
            }
            _ => return,
        }
        match message {
            // These change no more than their deadlines, which the first of them brings forward.
            STROBE_COMMAND | POLL_COMMAND => {
                self.due = Instant::earliest(&[self.due, self.device.set.deadline()])
            }
            _ => self.catch_up(now, station),
        }
    }

    #[inline(never)]
    fn transmit_any(&mut self, now: Instant) -> Option<Frame> {
        let Device { access, set, .. } = &mut self.device;
        if let Some(frame) = access.transmit().or_else(|| self.unconnected_response.take()) {
            return Some(frame);
        }
        if let Some(frame) = self.exchange.transmit(now, group_2(EXPLICIT_RESPONSE, access.mac_id))
        {
            self.due = Instant::earliest(&[self.due, self.exchange.poll(now)]);
            return Some(frame);
        }
        // Not between the fragments of a response, which have the same identifier.
        if let Some(frame) =
            set.parts.get_mut().filter(|_| self.exchange.is_idle()).and_then(Heartbeat::transmit)
        {
            return Some(frame);
        }
        let (frame, wants_poll) = set.transmit(now, access.mac_id)?;
        self.due = Instant::earliest(&[self.due, wants_poll.then_some(now)]);
        Some(frame)
    }
}

impl<Own: Objects, P: Parts> Protocol for Slave<Own, P> {
    #[inline]
    fn receive(&mut self, now: Instant, station: &mut Station, frame: &Frame) {
        let is_taken = IMAGE_BYTES > 8
            && frame.id() == group_2(POLL_COMMAND, self.device.access.mac_id)
            && !self.is_behind(now, station)
            && self.restart_at.is_none()
            && self.device.set.receive_middle(now, station, frame);
        if !is_taken {
            self.receive_any(now, station, frame);
        }
    }

    fn notify(&mut self, now: Instant, station: &mut Station, event: Event) {
        self.poll(now, station);
        let is_leaving = self.restart_at.is_some() && self.has_said_all();
        let (settings, Device { access, set, .. }) = (self.device.settings(), &mut self.device);
        match event {
            Event::RateFound(rate) => access.note_rate(rate),
            Event::State(ErrorState::BusOff) => {
                station.tell(event::Event::BusOff(set.owner.bus()));
                access.note_bus_off(now, settings.recovers);
            }
            Event::Overrun => set.note_overrun(),
            Event::Sent if is_leaving => self.restart_at = Some(now),
            Event::Sent => access.note_sent(now),
            _ => {}
        }
        self.catch_up(now, station);
    }

    fn poll(&mut self, now: Instant, station: &mut Station) {
        if self.is_behind(now, station) {
            self.catch_up(now, station);
        }
    }

    /// Explicit messages first: they send a frame for each of the master's, so they cannot starve I/O.
    #[inline]
    fn transmit(&mut self, now: Instant) -> Option<Frame> {
        let Device { access, set, .. } = &mut self.device;
        let is_quiet = IMAGE_BYTES > 8
            && !access.is_waiting()
            && self.unconnected_response.is_none()
            && self.exchange.is_idle()
            && !set.parts.get().is_some_and(Heartbeat::is_waiting);
        if is_quiet && let Some(frame) = set.transmit_middle(access.mac_id) {
            return Some(frame);
        }
        self.transmit_any(now)
    }

    fn poll_at(&self) -> Option<Instant> {
        self.due
    }

    fn link(&self) -> Link {
        self.device.access.link()
    }

    fn may_search(&self) -> bool {
        has::<P, AutoRate>()
    }

    fn awaits_sent(&self) -> bool {
        self.device.access.awaits_sent() || self.restart_at.is_some() && self.has_said_all()
    }
}
