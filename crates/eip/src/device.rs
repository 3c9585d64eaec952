//! What every request of an adapter works on, and how an explicit one is routed.

use core::net::Ipv4Addr;

use fnbus_cip::{Call, Common, Objects, Progress, Reader, Router, Status, Writer};
use fnbus_core::image::StatusHeader;
use fnbus_core::{Instant, Master, Station};

use crate::encapsulation::{Peer, item, write_item, write_socket};
use crate::manager::{self, Manager, Origin};
use crate::network::Address;
use crate::random::Random;
use crate::settings::Settings;
use crate::{Addressing, Config, IO_PORT, Link, assembly};

/// The start of an unconnected reply: a count of two items, and the first, which is empty.
const NULL_ADDRESS_OF_TWO: [u8; 6] = [2, 0, item::NULL_ADDRESS as u8, 0, 0, 0];

/// The state behind the TCP/IP, Ethernet Link, Port and QoS objects.
#[derive(Debug)]
pub(crate) struct Interface {
    pub(crate) config: Config,
    pub(crate) settings: Settings,
    pub(crate) address: Address,
    /// The one in force: what the settings had at the last reset.
    pub(crate) multicast_ttl: u8,
    pub(crate) link: Option<Link>,
    pub(crate) random: Random,
    /// An I/O connection is open, so the address may not be changed.
    pub(crate) has_io: bool,
}

impl Interface {
    /// Whether the address belongs to the host's own network stack.
    pub(crate) fn is_hosted(&self) -> bool {
        matches!(self.config.addressing, Addressing::Host(_))
    }

    pub(crate) const fn new(config: Config) -> Self {
        let (address, random) = (Address::new(&config), Random::new(&config));
        let settings = Settings::factory(&config);
        Self {
            config,
            settings,
            address,
            multicast_ttl: settings.multicast_ttl,
            link: None,
            random,
            has_io: false,
        }
    }
}

pub(crate) const fn common(config: &Config, connections: usize) -> Common {
    Common::new(config.bus, StatusHeader::Word, assembly::ALL, connections as u16).with_run_idle()
}

/// An adapter less its sessions, for one call and without its capacities.
pub(crate) struct Device<'a> {
    pub(crate) now: Instant,
    pub(crate) station: &'a mut Station,
    pub(crate) interface: &'a mut Interface,
    pub(crate) manager: Manager<'a>,
    pub(crate) own: &'a mut dyn Objects,
    /// A deadline that a request has brought forward.
    pub(crate) due: Option<Instant>,
}

impl Device<'_> {
    /// Serves a router message from `client`. `None` means that it has to wait.
    #[inline]
    pub(crate) fn route(
        &mut self,
        client: Ipv4Addr,
        progress: &mut Progress,
        message: Reader<'_>,
        reply: &mut Writer<'_>,
    ) -> Option<Status> {
        // The owner's explicit messages are known by their address, whichever session they use.
        let master = Master::new(self.interface.config.bus, self.manager.is_owner(client).into());
        let mut common = self.manager.common();
        self.interface.has_io = self.manager.has_io();
        let objects: &mut [&mut dyn Objects] = &mut [&mut common, self.interface, self.own];
        let status = Router::new(Call::new(self.now, self.station, master, progress), objects)
            .serve(message, reply);
        if progress.take_keeps_network() {
            // Every other record has just gone, so there is room.
            _ = self.interface.settings.store(self.station, &self.interface.config);
        }
        status
    }

    /// Serves an unconnected message, and writes the item list of its reply. `None` as above.
    pub(crate) fn serve_unconnected(
        &mut self,
        origin: Origin,
        progress: &mut Progress,
        message: &[u8],
        reply: &mut Writer<'_>,
    ) -> Option<()> {
        let count_at = reply.position();
        reply.bytes(&NULL_ADDRESS_OF_TWO);
        let opened = write_item(reply, item::UNCONNECTED_DATA, |reply| {
            let (message, identity) =
                (Reader::unconnected(message), &self.station.profile().identity);
            let Some(message) = manager::unwrap_send(message, identity, reply) else {
                return Some(None);
            };
            match manager::connection_request(message, identity) {
                Some(request) => {
                    self.due = Some(self.now);
                    Some(
                        self.manager
                            .serve(self.now, self.station, self.interface, origin, request, reply),
                    )
                }
                None => {
                    let start = reply.position();
                    let mut inner = Writer::new(reply.free(manager::MAX_MESSAGE));
                    self.route(origin.peer.ip(), progress, message, &mut inner)?;
                    let len = inner.position();
                    reply.seek(start + len);
                    Some(None)
                }
            }
        })?;
        if let Some(inputs_to) = opened {
            self.write_sockets(inputs_to, count_at, reply);
        }
        Some(())
    }

    /// Some scanners cannot do without the first, although it only repeats the usual port.
    fn write_sockets(&self, inputs_to: Peer, count_at: usize, reply: &mut Writer<'_>) {
        let multicast = inputs_to.ip().is_multicast();
        reply.patch(count_at, &[3 + u8::from(multicast)]);
        write_item(reply, item::CONSUMING_SOCKET, |out| {
            write_socket(out, Ipv4Addr::UNSPECIFIED, IO_PORT)
        });
        if multicast {
            write_item(reply, item::PRODUCING_SOCKET, |out| {
                write_socket(out, inputs_to.ip(), IO_PORT)
            });
        }
    }
}
