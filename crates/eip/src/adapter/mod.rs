//! The adapter as firmware sees it: its set-up, its LEDs, and how it follows time and the station.

mod tcp;
mod udp;

use fnbus_cip::Objects;
use fnbus_core::{Colour, Duration, FnBusStatus, Instant, Led, Model, Station};
use fnbus_tcp::Connection;

pub use self::udp::Datagram;
use crate::device::{Device, Interface};
use crate::discovery::Discovery;
use crate::manager::{Connections, Manager, Opener};
use crate::session::Session;
use crate::settings::Settings;
use crate::{Addressing, Config, IpConfig, Link};

/// How long a reset leaves the old address in use, so that its reply gets out.
const RESET_GRACE: Duration = Duration::from_millis(700);

/// How long the LINK LED flashes after a message.
const ACTIVITY_TIME: Duration = Duration::from_millis(1000);

/// The capacity of the NA-9188: 16 I/O and 64 explicit connections, with sessions for all of them.
pub type Na9188<Own = ()> = Adapter<80, 16, 64, Own>;

/// An EtherNet/IP adapter for `SESSIONS` TCP clients, `IO` class 1 connections and `EXPLICIT`
/// class 3 connections. `Own` are the firmware's own CIP objects.
///
/// In each pass, [`poll`](fnbus_tcp::Server::poll), hand over what has come, and send what is waiting.
#[derive(Debug)]
pub struct Adapter<const SESSIONS: usize, const IO: usize, const EXPLICIT: usize, Own = ()> {
    interface: Interface,
    connections: Connections<IO, EXPLICIT>,
    sessions: [Session; SESSIONS],
    discovery: Discovery,
    own: Own,
    /// [`Station::resets`] when this last started afresh.
    resets: Option<u16>,
    awaits_scan: bool,
    /// Its LEDs follow the standard, and no model's manual.
    is_generic: bool,
    input_changes: u32,
    /// When to take the address settings, after a reset.
    readdress_at: Option<Instant>,
    /// The address that the sessions and connections were made on.
    in_use: Option<IpConfig>,
    /// No timer runs out before this, and no datagram is due before that.
    due: Option<Instant>,
    send_at: Option<Instant>,
    active_until: Instant,
}

impl<const SESSIONS: usize, const IO: usize, const EXPLICIT: usize>
    Adapter<SESSIONS, IO, EXPLICIT>
{
    /// An adapter that takes its stored settings from the station when first called.
    pub const fn new(config: Config) -> Self {
        Self::with_objects(config, ())
    }
}

impl<const SESSIONS: usize, const IO: usize, const EXPLICIT: usize, Own: Objects>
    Adapter<SESSIONS, IO, EXPLICIT, Own>
{
    /// Its room for I/O and for explicit connections.
    pub const CONNECTIONS: (usize, usize) = (IO, EXPLICIT);

    /// The same, with objects of the firmware's own.
    pub const fn with_objects(config: Config, own: Own) -> Self {
        const { assert!(SESSIONS >= 1 && SESSIONS <= 1024, "an adapter has 1 to 1024 sessions") };
        Self {
            interface: Interface::new(config),
            connections: Connections::new(&config),
            sessions: [Session::CLOSED; SESSIONS],
            discovery: Discovery::IDLE,
            own,
            resets: None,
            awaits_scan: true,
            is_generic: true,
            input_changes: 0,
            readdress_at: None,
            in_use: if let Addressing::Host(ip) = config.addressing { Some(ip) } else { None },
            due: Some(Instant::ZERO),
            send_at: None,
            active_until: Instant::ZERO,
        }
    }

    /// The firmware's own objects.
    pub fn objects_mut(&mut self) -> &mut Own {
        &mut self.own
    }

    /// Reports what the PHY says. Nothing is done about an address before the link is up.
    pub fn set_link(&mut self, now: Instant, link: Option<Link>) {
        let was_up = core::mem::replace(&mut self.interface.link, link).is_some();
        if was_up != link.is_some() && !self.interface.is_hosted() {
            match link {
                Some(_) => self.interface.address.link_up(now, &mut self.interface.random),
                None => self.interface.address.link_down(),
            }
            self.due = Some(Instant::ZERO);
        }
    }

    /// The address to give the TCP/IP stack, once there is one that nobody else has.
    pub fn ip(&self) -> Option<IpConfig> {
        self.in_use
    }

    /// The differentiated services code point for its TCP sockets.
    pub fn explicit_dscp(&self) -> u8 {
        self.interface.settings.explicit_dscp()
    }

    /// The module status LED (MOD).
    pub fn module_led(&self, station: &Station) -> Led {
        self.connections.common().module_led(station, self.interface.address.is_duplicate())
    }

    /// The network status LED (NET).
    pub fn network_led(&self) -> Led {
        match self.in_use {
            None if self.interface.address.is_duplicate() => Led::On(Colour::Red),
            None => Led::Off,
            Some(_) if self.connections.has_timed_out(self.is_generic) => {
                Led::Flashing(Colour::Red)
            }
            Some(_) if self.connections.is_connected() => Led::On(Colour::Green),
            Some(_) => Led::Flashing(Colour::Green),
        }
    }

    /// The LINK LED, which flashes while messages are coming.
    pub fn link_led(&self, now: Instant) -> Led {
        match self.interface.link {
            Some(_) if now < self.active_until => Led::Flashing(Colour::Green),
            link => Led::green_if(link.is_some()),
        }
    }

    fn split<'a>(
        &'a mut self,
        now: Instant,
        station: &'a mut Station,
    ) -> (Device<'a>, &'a mut [Session]) {
        let (interface, manager, own) =
            (&mut self.interface, self.connections.manager(), &mut self.own);
        (Device { now, station, interface, manager, own, due: None }, &mut self.sessions)
    }

    /// The part of a poll that most passes skip.
    #[inline(never)]
    fn catch_up(&mut self, now: Instant, station: &mut Station) {
        if self.resets != Some(station.resets()) {
            self.restart(now, station);
        }
        if self.awaits_scan && station.status() != FnBusStatus::Standby {
            self.awaits_scan = false;
            self.connections.manager().follow_scan(station);
        }
        let address_due = self.poll_address(now, station);
        let (mut device, sessions) = self.split(now, station);
        while let Some(opener) = device.manager.expire(now, device.station) {
            close_deserted(sessions, &device.manager, opener);
        }
        let mut due = device.manager.deadline();
        for (place, session) in (0..=u16::MAX).map(Connection).zip(sessions) {
            session.poll(&mut device, place);
            let idle_at = session.idle_at(device.interface.settings.inactivity_time);
            if now.reached(idle_at) {
                session.close();
                device.manager.end_sessions(&|other| other == place);
            } else {
                due = Instant::earliest(&[due, idle_at, session.wake_at(now)]);
            }
        }
        self.due = Instant::earliest(&[due, device.due, address_due, self.readdress_at]);
        self.plan_sending(station);
    }

    fn plan_sending(&mut self, station: &Station) {
        self.input_changes = station.input_changes();
        self.send_at = Instant::earliest(&[
            self.connections.manager().produce_at(station),
            self.discovery.poll_at(),
        ]);
    }

    /// Sessions stay, so that the reply to a reset gets out. So does the connection that carries it.
    fn restart(&mut self, now: Instant, station: &mut Station) {
        let first = self.resets.replace(station.resets()).is_none();
        self.interface.settings = Settings::load(station, &self.interface.config);
        self.interface.multicast_ttl = self.interface.settings.multicast_ttl;
        self.is_generic = station.profile().model.number() == Model::GENERIC.number();
        self.awaits_scan = true;
        self.readdress_at =
            (!self.interface.is_hosted()).then(|| if first { now } else { now + RESET_GRACE });
        let mut manager = self.connections.manager();
        manager.end_all_io(station);
        manager.end_sessions(&|place| {
            self.sessions.get(place.index()).is_none_or(|session| session.retry_at(now).is_none())
        });
    }

    fn poll_address(&mut self, now: Instant, station: &mut Station) -> Option<Instant> {
        let Interface { address, random, settings, link, config, .. } = &mut self.interface;
        if now.expire(&mut self.readdress_at) {
            address.adopt(now, random, settings, link.is_some());
        }
        let due = address.poll(now, random);
        if address.held().is_none_or(|ip| self.in_use.is_some_and(|old| old != ip)) {
            station.abandon_outputs(config.bus);
        }
        if core::mem::replace(&mut self.in_use, address.in_use()) != self.in_use {
            self.sessions.iter_mut().for_each(Session::close);
            self.discovery = Discovery::IDLE;
            let mut manager = self.connections.manager();
            manager.end_all_io(station);
            manager.end_sessions(&|_| true);
        }
        due
    }
}

/// A connection of `opener` has timed out. If it was that scanner's last, the scanner is gone, and
/// the sessions on which it has lost connections make room for its return.
fn close_deserted(sessions: &mut [Session], manager: &Manager<'_>, opener: Opener) {
    if let Some(session) = opener.session.and_then(|place| sessions.get_mut(place.index())) {
        session.has_lost = Some(opener.scanner);
    }
    if manager.has_opener(&|other| other.scanner == opener.scanner) {
        return;
    }
    for (place, session) in (0..=u16::MAX).map(Connection).zip(sessions) {
        if session.has_lost == Some(opener.scanner)
            && !manager.has_opener(&|other| other.session == Some(place))
        {
            session.close();
        }
    }
}
