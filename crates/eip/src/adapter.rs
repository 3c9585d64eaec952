//! The adapter as firmware sees it: sessions, datagrams, frames and time.

use core::net::{IpAddr, SocketAddrV4};

use fnbus_cip::{Objects, Writer};
use fnbus_core::{Colour, Duration, FnBusStatus, Instant, Led, Station};
use fnbus_tcp::{Connection, Server, State};

use crate::device::{Device, Interface};
use crate::discovery::{Discovery, write_list};
use crate::encapsulation::{HEADER, Peer};
use crate::manager::Connections;
use crate::network::{self, CLIENT_PORT, HEADERS, Packet, Udp};
use crate::session::Session;
use crate::settings::Settings;
use crate::{Addressing, Config, IO_PORT, IpConfig, Link, MAX_DATAGRAM, MAX_FRAME, PORT};

/// How long a reset leaves the old address in use, so that its reply gets out.
const RESET_GRACE: Duration = Duration::from_millis(700);

/// How long the LINK LED flashes after a message.
const ACTIVITY_TIME: Duration = Duration::from_millis(1000);

const UNICAST_TTL: u8 = 64;

/// The capacity of the NA-9188: 16 I/O and 64 explicit connections, with sessions for all of them.
pub type Na9188<Own = ()> = Adapter<80, 16, 64, Own>;

/// A UDP datagram to send. Its data is at the start of the buffer that was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Datagram {
    /// The port to send it from, [`PORT`] or [`IO_PORT`].
    pub from_port: u16,
    /// Where it goes.
    pub to: SocketAddrV4,
    /// Its length.
    pub len: usize,
    /// Its differentiated services code point.
    pub dscp: u8,
    /// Its time to live.
    pub ttl: u8,
    mac: [u8; 6],
}

/// An EtherNet/IP adapter for `SESSIONS` TCP clients, `IO` class 1 connections and `EXPLICIT`
/// class 3 connections. `Own` are the firmware's own CIP objects.
///
/// In each pass, [`poll`](Server::poll), hand over what has come, and send what is waiting.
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
        if was_up != link.is_some() && !self.is_hosted() {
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

    /// Takes a datagram that came to the adapter's own address, on [`PORT`] or [`IO_PORT`].
    pub fn receive_datagram(
        &mut self,
        now: Instant,
        station: &mut Station,
        from: SocketAddrV4,
        port: u16,
        data: &[u8],
    ) {
        self.receive_udp(now, station, Peer::at(*from.ip(), from.port()), port, false, data);
    }

    /// Takes a datagram that was broadcast to [`PORT`].
    pub fn receive_broadcast(
        &mut self,
        now: Instant,
        station: &mut Station,
        from: SocketAddrV4,
        data: &[u8],
    ) {
        self.receive_udp(now, station, Peer::at(*from.ip(), from.port()), PORT, true, data);
    }

    /// The next datagram that is due. It counts as sent, so ask only when there is room for it.
    pub fn transmit_datagram(
        &mut self,
        now: Instant,
        station: &Station,
        buffer: &mut [u8; MAX_DATAGRAM],
    ) -> Option<Datagram> {
        if !now.reached(self.send_at) {
            return None;
        }
        let (mut manager, settings, mut out) =
            (self.connections.manager(), &self.interface.settings, Writer::new(buffer));
        let sent = if let Some((to, priority)) = manager.produce(now, station, &mut out) {
            Some((IO_PORT, to, settings.dscp[3 - usize::from(priority % 4)]))
        } else {
            self.discovery.take_due(now).map(|(to, header)| {
                out.seek(HEADER);
                write_list(
                    header.command,
                    station,
                    &manager.common(),
                    self.interface.address.ip().address,
                    &mut out,
                );
                header.finish(None, &mut out);
                (PORT, to, settings.explicit_dscp())
            })
        };
        self.send_at = Instant::earliest(&[manager.produce_at(station), self.discovery.poll_at()]);
        sent.map(|(from_port, to, dscp)| {
            let ttl = if to.ip().is_multicast() { settings.multicast_ttl } else { UNICAST_TTL };
            Datagram { from_port, to: to.socket, len: out.position(), dscp, ttl, mac: to.mac }
        })
    }

    /// Looks at a received Ethernet frame. Returns whether it was the adapter's alone; give every
    /// other to the TCP/IP stack.
    pub fn receive_frame(&mut self, now: Instant, station: &mut Station, frame: &[u8]) -> bool {
        self.poll(now, station);
        let (address, random) = (&mut self.interface.address, &mut self.interface.random);
        let taken = match Packet::parse(frame) {
            Some(Packet::Arp(arp)) => {
                address.receive_arp(now, random, &arp);
                false
            }
            Some(Packet::Udp(datagram)) if datagram.to.port() == CLIENT_PORT => {
                address.receive_reply(now, random, datagram);
                true
            }
            Some(Packet::Udp(Udp { from, to, data })) if matches!(to.port(), PORT | IO_PORT) => {
                if let Some(ip) = self.in_use {
                    let broadcast = to.ip().is_broadcast() || *to.ip() == ip.address | !ip.mask;
                    if *to.ip() == ip.address || broadcast && to.port() == PORT {
                        self.receive_udp(now, station, from, to.port(), broadcast, data);
                    }
                }
                return true;
            }
            // Class 1 packets go back the way that their scanner's requests came.
            Some(Packet::Tcp { from, port: PORT }) => {
                self.sessions
                    .iter_mut()
                    .filter(|session| session.peer.ip() == from.ip())
                    .for_each(|session| session.peer.mac = from.mac);
                return false;
            }
            _ => return false,
        };
        self.catch_up(now, station);
        taken
    }

    /// Whether [`transmit_frame`](Self::transmit_frame) may have something.
    pub fn has_frame(&self, now: Instant) -> bool {
        self.interface.address.has_frame() || now.reached(self.send_at)
    }

    /// As [`transmit_datagram`](Self::transmit_datagram), but as a whole Ethernet frame, and also
    /// for ARP, BOOTP and DHCP. Returns the frame's length.
    pub fn transmit_frame(
        &mut self,
        now: Instant,
        station: &Station,
        buffer: &mut [u8; MAX_FRAME],
    ) -> Option<usize> {
        if let Some(len) =
            self.interface.address.transmit(self.interface.settings.host_name.as_bytes(), buffer)
        {
            return Some(len);
        }
        let datagram =
            self.transmit_datagram(now, station, buffer[HEADERS..].first_chunk_mut()?)?;
        let from = Peer {
            mac: self.interface.config.mac,
            ..Peer::at(self.in_use?.address, datagram.from_port)
        };
        let to = Peer { socket: datagram.to, mac: datagram.mac };
        Some(network::wrap_udp(from, to, (datagram.dscp, datagram.ttl), datagram.len, buffer))
    }

    /// The network status LED (NET).
    pub fn network_led(&self) -> Led {
        match self.in_use {
            None if self.interface.address.is_duplicate() => Led::On(Colour::Red),
            None => Led::Off,
            Some(_) if self.connections.has_timed_out() => Led::Flashing(Colour::Red),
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

    fn is_hosted(&self) -> bool {
        matches!(self.interface.config.addressing, Addressing::Host(_))
    }

    fn receive_udp(
        &mut self,
        now: Instant,
        station: &mut Station,
        from: Peer,
        port: u16,
        broadcast: bool,
        data: &[u8],
    ) {
        // A packet that comes too late must find its time-out already counted.
        self.poll(now, station);
        self.active_until = now + ACTIVITY_TIME;
        if port == IO_PORT {
            // The first packet brings its connection's deadline forward.
            self.due = Instant::earliest(&[
                self.due,
                self.connections.manager().consume(now, station, from, data),
            ]);
        } else if self.in_use.is_some() {
            self.discovery.receive(now, &mut self.interface.random, from, broadcast, data);
            self.send_at = Instant::earliest(&[self.send_at, self.discovery.poll_at()]);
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
        let mut due = device.manager.expire(now, device.station);
        for (place, session) in (0..=u16::MAX).map(Connection).zip(sessions) {
            session.poll(&mut device, place);
            let idle_at = session.idle_at(device.interface.settings.inactivity_time);
            if now.reached(idle_at) {
                session.close();
                device.manager.end_explicit(&|other| other == place);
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
        self.awaits_scan = true;
        self.readdress_at =
            (!self.is_hosted()).then(|| if first { now } else { now + RESET_GRACE });
        let mut manager = self.connections.manager();
        manager.end_all_io(station);
        manager.end_explicit(&|place| {
            self.sessions.get(place.index()).is_none_or(|session| session.retry_at(now).is_none())
        });
    }

    fn poll_address(&mut self, now: Instant, station: &mut Station) -> Option<Instant> {
        let Interface { address, random, settings, link, .. } = &mut self.interface;
        if now.expire(&mut self.readdress_at) {
            address.adopt(now, random, settings, link.is_some());
        }
        let due = address.poll(now, random);
        if core::mem::replace(&mut self.in_use, address.in_use()) != self.in_use {
            self.sessions.iter_mut().for_each(Session::close);
            self.discovery = Discovery::IDLE;
            let mut manager = self.connections.manager();
            manager.end_all_io(station);
            manager.end_explicit(&|_| true);
        }
        due
    }
}

impl<const SESSIONS: usize, const IO: usize, const EXPLICIT: usize, Own: Objects> Server
    for Adapter<SESSIONS, IO, EXPLICIT, Own>
{
    /// When all places are taken, a client that has never registered a session makes room.
    fn accept(&mut self, now: Instant, station: &mut Station, peer: IpAddr) -> Option<Connection> {
        self.poll(now, station);
        let (IpAddr::V4(peer), Some(_)) = (peer.to_canonical(), self.in_use) else { return None };
        let free =
            (0..=u16::MAX).zip(&mut self.sessions).filter(|(_, session)| !session.is_registered());
        let (index, session) =
            free.min_by_key(|(_, session)| (session.state() != State::Closed, session.active_at))?;
        session.open(now, peer);
        self.due = Instant::earliest(&[
            self.due,
            session.idle_at(self.interface.settings.inactivity_time),
        ]);
        Some(Connection(index))
    }

    fn receive(
        &mut self,
        now: Instant,
        station: &mut Station,
        connection: Connection,
        bytes: &[u8],
    ) -> usize {
        self.poll(now, station);
        self.active_until = now + ACTIVITY_TIME;
        let (mut device, sessions) = self.split(now, station);
        let Some(session) = sessions.get_mut(connection.index()) else { return 0 };
        let inactivity_time = device.interface.settings.inactivity_time;
        let taken = session.receive(&mut device, connection, bytes);
        let (closed, due) = (
            session.state() == State::Closed,
            Instant::earliest(&[device.due, session.retry_at(now)]),
        );
        let changed = inactivity_time != self.interface.settings.inactivity_time;
        self.due = Instant::earliest(&[self.due, due, changed.then_some(now)]);
        if closed {
            self.close(station, connection);
        }
        self.poll(now, station);
        taken
    }

    fn transmit(&mut self, connection: Connection, write: &mut dyn FnMut(&[u8]) -> usize) {
        if let Some(session) = self.sessions.get_mut(connection.index()) {
            session.transmit(write);
        }
    }

    /// Its class 3 connections end with it. Class 1 connections carry on.
    fn close(&mut self, _: &mut Station, connection: Connection) {
        self.sessions.get_mut(connection.index()).into_iter().for_each(Session::close);
        self.connections.manager().end_explicit(&|place| place == connection);
    }

    fn state(&self, connection: Connection) -> State {
        self.sessions.get(connection.index()).map_or(State::Closed, Session::state)
    }

    #[inline]
    fn poll(&mut self, now: Instant, station: &mut Station) {
        let has_changed = self.input_changes != station.input_changes();
        if now.reached(self.due)
            || self.resets != Some(station.resets())
            || self.awaits_scan && has_changed
        {
            self.catch_up(now, station);
        } else if has_changed {
            self.plan_sending(station);
        }
    }

    fn poll_at(&self) -> Option<Instant> {
        Instant::earliest(&[
            self.due,
            self.send_at,
            self.interface.address.has_frame().then_some(Instant::ZERO),
        ])
    }
}
