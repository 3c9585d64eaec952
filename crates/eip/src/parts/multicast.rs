//! The group to which class 1 inputs are multicast.

use core::net::Ipv4Addr;

use crate::IO_PORT;
use crate::config::IpConfig;
use crate::wire::encapsulation::Peer;

/// Class 1 inputs to a multicast group.
#[derive(Debug)]
#[non_exhaustive]
pub struct Multicast;

/// What a scanner that asks for the multicast would get, if none is running yet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Group {
    pub(crate) to: Peer,
    pub(crate) id: u32,
    pub(crate) reaches_scanner: bool,
}

impl Group {
    pub(crate) fn new(ip: &IpConfig, ttl: u8, scanner: Ipv4Addr, id: u32) -> Self {
        let address = first_group(ip);
        let [_, b, c, d] = address.octets();
        // RFC 1112, 6.4.
        let to = Peer { mac: [0x01, 0x00, 0x5E, b & 0x7F, c, d], ..Peer::at(address, IO_PORT) };
        Self { to, id, reaches_scanner: ttl > 1 || ip.is_on_link(scanner) }
    }
}

/// The first of the adapter's 32 groups, which follow from its host number.
pub(crate) fn first_group(ip: &IpConfig) -> Ipv4Addr {
    let host = ip.address.to_bits() & !ip.mask.to_bits();
    Ipv4Addr::from_bits(
        Ipv4Addr::new(239, 192, 1, 0).to_bits() + 32 * (host.wrapping_sub(1) & 0x3FF),
    )
}
