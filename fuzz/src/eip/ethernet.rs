//! An adapter on Ethernet, with the hosts that give it an address or claim its own. smoltcp builds
//! their frames, and reads the adapter's.

use std::net::Ipv4Addr;

use fnbus_core::{Duration, Instant, Model};
use fnbus_eip::{Addressing, Config, Link, MAX_FRAME, PORT};
use fnbus_tcp::Server;
use smoltcp::phy::ChecksumCapabilities;
use smoltcp::wire::*;

use super::encapsulation::{LIST_IDENTITY, check_datagram, message};
use super::{HOSTS, MAC, OWN, Small};
use crate::{Build, Plant, Script};

pub const OTHER_MAC: [u8; 6] = [2, 0, 0, 0, 0, 1];
pub const NOWHERE: Ipv4Addr = Ipv4Addr::UNSPECIFIED;

/// The DHCP message types that a server sends.
pub const OFFER: u8 = 2;
pub const ACK: u8 = 5;
pub const NAK: u8 = 6;

/// The fixed part of a BOOTP message, and the cookie.
const OPTIONS: usize = 240;

/// RFC 5227, 1.1.
const PROBES: usize = 3;

pub struct Segment {
    pub plant: Plant,
    pub adapter: Small,
    /// The adapter's last BOOTP or DHCP request: its ID, and the type of reply that it asks for.
    pub transaction: (u32, Option<u8>),
    pub announcements: usize,
    is_asking: bool,
    identities: usize,
    /// The address that it last probed, and how often in a row.
    probed: (Ipv4Addr, usize),
}

impl Segment {
    pub fn new(script: &mut Script, addressing: Addressing) -> Self {
        let mut segment = Self {
            plant: Plant::built(Build::Classic, script, &[Model::NA_9188]),
            adapter: Small::new(Config::new(MAC, addressing).with_seed(script.byte().into())),
            transaction: (0, None),
            announcements: 0,
            is_asking: false,
            identities: 0,
            probed: (NOWHERE, 0),
        };
        segment.set_link(true);
        segment
    }

    pub fn address(&self) -> Option<Ipv4Addr> {
        self.adapter.ip().map(|ip| ip.address)
    }

    /// The address that it has or is trying out.
    pub fn wanted(&self) -> Ipv4Addr {
        self.address().unwrap_or(self.probed.0)
    }

    /// Moves the link, resets the station or lets time pass.
    pub fn disturb(&mut self, script: &mut Script) {
        match script.below(7) {
            0 => self.set_link(script.any()),
            1 => self.plant.factory_reset(),
            2 | 3 => self.wait(script.duration()),
            _ => (0..=script.below(8)).for_each(|_| self.step()),
        }
        self.pass();
    }

    fn set_link(&mut self, up: bool) {
        self.adapter.set_link(self.plant.now(), up.then_some(Link::FAST));
        self.pass();
    }

    fn wait(&mut self, time: Duration) {
        let mut timer = self.plant.timer(time);
        while timer(&mut self.plant, self.adapter.poll_at()) {
            self.pass();
        }
    }

    /// Goes to the adapter's next deadline.
    fn step(&mut self) {
        self.plant.advance_to(self.adapter.poll_at().unwrap_or(Instant::ZERO));
        self.pass();
    }

    /// Delivers a frame, none of which may touch the station. Returns whether it moved the adapter.
    pub fn deliver(&mut self, frame: &[u8]) -> bool {
        let state = |adapter: &Small| (adapter.ip(), adapter.poll_at(), adapter.network_led());
        let before = state(&self.adapter);
        self.plant.watch(|now, station| self.adapter.receive_frame(now, station, frame));
        assert!(!self.plant.take_changed(), "{frame:02X?} changed the station");
        let moved = state(&self.adapter) != before;
        self.pass();
        moved
    }

    fn pass(&mut self) {
        self.plant.lend(|now, station| self.adapter.poll(now, station));
        let mut frame = [0; MAX_FRAME];
        while let Some(len) =
            self.adapter.transmit_frame(self.plant.now(), &self.plant.rig.station, &mut frame)
        {
            assert!(len >= 60, "a runt");
            let heard = self.hear(EthernetFrame::new_unchecked(&frame[..len]));
            assert!(heard.is_ok(), "malformed: {:02X?}", &frame[..len]);
        }
        if let Some(ip) = self.adapter.ip() {
            assert!(
                self.probed.0 == ip.address && self.probed.1 >= PROBES,
                "{ip:?} was not probed"
            );
            let subnet = Ipv4Cidr::from_netmask(ip.address, ip.mask).expect("a mask without holes");
            assert!(
                ![subnet.broadcast(), Some(subnet.network().address())].contains(&Some(ip.address))
            );
            assert!(!ip.address.is_multicast() && !ip.address.is_loopback());
            assert!(ip.gateway == NOWHERE || subnet.contains_addr(&ip.gateway));
        }
    }

    fn hear(&mut self, frame: EthernetFrame<&[u8]>) -> Result<()> {
        assert_eq!(frame.src_addr().0, MAC);
        if frame.ethertype() == EthernetProtocol::Arp {
            assert!(frame.dst_addr().is_broadcast());
            return self.hear_arp(ArpRepr::parse(&ArpPacket::new_checked(frame.payload())?)?);
        }
        let (packet, checksums) =
            (Ipv4Packet::new_checked(frame.payload())?, ChecksumCapabilities::default());
        let ip = Ipv4Repr::parse(&packet, &checksums)?;
        let datagram = UdpPacket::new_checked(packet.payload())?;
        let udp = UdpRepr::parse(&datagram, &ip.src_addr.into(), &ip.dst_addr.into(), &checksums)?;
        assert_eq!((frame.ethertype(), ip.next_header), (EthernetProtocol::Ipv4, IpProtocol::Udp));
        if (udp.src_port, udp.dst_port) == (DHCP_CLIENT_PORT, DHCP_SERVER_PORT) {
            return self.hear_request(ip.src_addr, datagram.payload());
        }
        assert_eq!(Some(ip.src_addr), self.address());
        let to = ip.dst_addr;
        assert!(!to.is_broadcast() && !to.is_multicast() && to != NOWHERE, "a reply to {to}");
        check_datagram(udp.src_port, datagram.payload(), &self.plant.rig.station);
        self.identities += 1;
        Ok(())
    }

    /// RFC 5227, 2.1.1 and 2.3.
    fn hear_arp(&mut self, arp: ArpRepr) -> Result<()> {
        let ArpRepr::EthernetIpv4 {
            operation: ArpOperation::Request,
            source_hardware_addr: EthernetAddress(MAC),
            source_protocol_addr: sender,
            target_protocol_addr: target,
            ..
        } = arp
        else {
            return Err(Error);
        };
        if sender == NOWHERE {
            self.probed = (target, 1 + if self.probed.0 == target { self.probed.1 } else { 0 });
        } else {
            assert_eq!((Some(sender), target), (self.address(), sender));
            self.announcements += 1;
        }
        Ok(())
    }

    /// RFC 1542, 2.1, and RFC 2131, table 5.
    fn hear_request(&mut self, from: Ipv4Addr, bytes: &[u8]) -> Result<()> {
        let packet = DhcpPacket::new_checked(bytes)?;
        assert!(bytes.len() >= 300 && packet.opcode() == DhcpOpCode::Request);
        assert_eq!((packet.client_hardware_address().0, packet.client_ip()), (MAC, from));
        assert!(from == NOWHERE || Some(from) == self.address());
        let wanted = match packet.options().next().map(|_| DhcpRepr::parse(&packet)).transpose()? {
            None => None,
            Some(dhcp) => match (
                dhcp.message_type,
                from == NOWHERE,
                dhcp.requested_ip,
                dhcp.server_identifier,
            ) {
                (DhcpMessageType::Discover, true, _, None) => Some(OFFER),
                (DhcpMessageType::Request, true, Some(_), Some(_))
                | (DhcpMessageType::Request, false, None, None) => Some(ACK),
                (DhcpMessageType::Decline, true, Some(_), Some(_)) => return Ok(()),
                _ => return Err(Error),
            },
        };
        (self.transaction, self.is_asking) = ((packet.transaction_id(), wanted), true);
        Ok(())
    }

    /// A server's reply to the last request.
    pub fn reply(&self, kind: Option<u8>, address: Ipv4Addr, options: &[u8]) -> Vec<u8> {
        let mut bytes = vec![0; OPTIONS];
        let mut packet = DhcpPacket::new_unchecked(&mut bytes[..]);
        packet.set_opcode(DhcpOpCode::Reply);
        packet.set_hardware_type(ArpHardware::Ethernet);
        packet.set_hardware_len(6);
        packet.set_transaction_id(self.transaction.0);
        packet.set_your_ip(address);
        packet.set_client_hardware_address(EthernetAddress(MAC));
        packet.set_magic_number(0x6382_5363);
        if let Some(kind) = kind {
            bytes.extend([53, 1, kind, 54, 4].into_iter().chain(HOSTS[0].octets()));
        }
        [&bytes[..], options, &[255]].concat()
    }

    /// With a new link and a good server, it gets an address and answers a ListIdentity on it.
    pub fn still_serves(&mut self) {
        self.set_link(false);
        self.set_link(true);
        for _ in 0..100 {
            if let Some(address) = self.address() {
                self.identities = 0;
                self.deliver(&udp(address, (PORT, PORT), &message(LIST_IDENTITY, 0, &[])));
                return assert_ne!(self.identities, 0);
            }
            match std::mem::take(&mut self.is_asking) {
                true => {
                    _ = self.deliver(&from_server(&self.reply(
                        self.transaction.1,
                        OWN.address,
                        &[],
                    )))
                }
                false => self.step(),
            }
        }
        panic!("it gets no address");
    }
}

pub fn from_server(reply: &[u8]) -> Vec<u8> {
    udp(Ipv4Addr::BROADCAST, (DHCP_SERVER_PORT, DHCP_CLIENT_PORT), reply)
}

pub fn udp(to: Ipv4Addr, (src_port, dst_port): (u16, u16), data: &[u8]) -> Vec<u8> {
    let payload_len = UDP_HEADER_LEN + data.len();
    let ip = Ipv4Repr {
        src_addr: HOSTS[0],
        dst_addr: to,
        next_header: IpProtocol::Udp,
        payload_len,
        hop_limit: 64,
    };
    let (mut bytes, checksums) =
        (vec![0; IPV4_HEADER_LEN + payload_len], ChecksumCapabilities::default());
    let mut packet = Ipv4Packet::new_unchecked(&mut bytes[..]);
    ip.emit(&mut packet, &checksums);
    let (mut datagram, fill) =
        (UdpPacket::new_unchecked(packet.payload_mut()), |room: &mut [u8]| {
            room.copy_from_slice(data)
        });
    UdpRepr { src_port, dst_port }.emit(
        &mut datagram,
        &HOSTS[0].into(),
        &to.into(),
        data.len(),
        fill,
        &checksums,
    );
    frame(EthernetProtocol::Ipv4, &bytes)
}

pub fn arp(operation: ArpOperation, mac: [u8; 6], sender: Ipv4Addr, target: Ipv4Addr) -> Vec<u8> {
    let arp = ArpRepr::EthernetIpv4 {
        operation,
        source_hardware_addr: EthernetAddress(mac),
        source_protocol_addr: sender,
        target_hardware_addr: EthernetAddress([0; 6]),
        target_protocol_addr: target,
    };
    let mut bytes = vec![0; arp.buffer_len()];
    arp.emit(&mut ArpPacket::new_unchecked(&mut bytes[..]));
    frame(EthernetProtocol::Arp, &bytes)
}

fn frame(kind: EthernetProtocol, payload: &[u8]) -> Vec<u8> {
    [&[0xFF; 6][..], &OTHER_MAC, &u16::from(kind).to_be_bytes(), payload].concat()
}
