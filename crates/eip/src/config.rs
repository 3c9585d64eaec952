//! How an adapter is set up.

use core::net::Ipv4Addr;

use fnbus_core::{Bus, Duration};

use crate::BUS;

/// The shortest RPI in µs.
pub(crate) const SHORTEST_RPI: u32 = 1000;

/// The longest RPI of class 1 in µs, which keeps a dead owner's outputs from lasting for days.
pub(crate) const LONGEST_RPI: u32 = 10_000_000;

pub(crate) type Mac = [u8; 6];

/// An interface's place in an IPv4 network. What is not set is 0.0.0.0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct IpConfig {
    /// Its address.
    pub address: Ipv4Addr,
    /// Its network mask.
    pub mask: Ipv4Addr,
    /// Its gateway.
    pub gateway: Ipv4Addr,
    /// Its name servers, which the adapter keeps but does not use.
    pub name_servers: [Ipv4Addr; 2],
}

impl IpConfig {
    pub(crate) const NONE: Self = Self::new(Ipv4Addr::UNSPECIFIED, Ipv4Addr::UNSPECIFIED);

    /// An address without gateway or name servers.
    pub const fn new(address: Ipv4Addr, mask: Ipv4Addr) -> Self {
        Self {
            address,
            mask,
            gateway: Ipv4Addr::UNSPECIFIED,
            name_servers: [Ipv4Addr::UNSPECIFIED; 2],
        }
    }

    /// Sets the gateway.
    pub const fn with_gateway(self, gateway: Ipv4Addr) -> Self {
        Self { gateway, ..self }
    }

    pub(crate) fn is_on_link(&self, other: Ipv4Addr) -> bool {
        other & self.mask == self.address & self.mask
    }

    /// Whether a host could have this address, mask and gateway.
    pub(crate) fn is_usable(&self) -> bool {
        let hosts = !self.mask.to_bits();
        let is_host = |address: Ipv4Addr| {
            matches!(address.octets()[0], 1..=126 | 128..=223)
                && !matches!(address.to_bits() & hosts, host if host == 0 || host == hosts)
        };
        let gateway_fits =
            self.gateway.is_unspecified() || is_host(self.gateway) && self.is_on_link(self.gateway);
        hosts != u32::MAX
            && hosts & hosts.wrapping_add(1) == 0
            && is_host(self.address)
            && gateway_fits
    }
}

/// Where an adapter gets its address from, until a master stores another way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Addressing {
    /// From a BOOTP server, as the NA-9188 does.
    Bootp,
    /// From a DHCP server.
    Dhcp,
    /// This one.
    Stored(IpConfig),
    /// This one, which belongs to the host's own network stack. No master can change it, and the
    /// adapter looks for no conflict.
    Host(IpConfig),
}

/// The values of the TCP/IP object's attribute 3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Stored = 0,
    Bootp = 1,
    Dhcp = 2,
}

/// How to get an address, and the one that is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Source {
    pub(crate) method: Method,
    pub(crate) ip: IpConfig,
}

/// An Ethernet link that is up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link {
    /// Its speed in Mbit/s.
    pub speed: u16,
    /// Whether it is full duplex.
    pub full_duplex: bool,
}

impl Link {
    /// 100 Mbit/s, full duplex.
    pub const FAST: Self = Self::new(100, true);

    /// A link at `speed` Mbit/s.
    pub const fn new(speed: u16, full_duplex: bool) -> Self {
        Self { speed, full_duplex }
    }
}

/// The set-up of an [`Adapter`](crate::Adapter).
#[derive(Clone, Copy, Debug)]
pub struct Config {
    pub(crate) bus: Bus,
    pub(crate) mac: Mac,
    pub(crate) addressing: Addressing,
    pub(crate) seed: u32,
    pub(crate) shortest_rpi: u32,
    pub(crate) packet_rate: u32,
}

impl Config {
    /// An adapter with this MAC address, that takes any RPI from 1 ms.
    pub const fn new(mac: [u8; 6], addressing: Addressing) -> Self {
        Self {
            bus: BUS,
            mac,
            addressing,
            seed: 0,
            shortest_rpi: SHORTEST_RPI,
            packet_rate: u32::MAX,
        }
    }

    /// Adds something that differs from one power-up to the next, so that connection IDs do.
    pub const fn with_seed(self, seed: u32) -> Self {
        Self { seed, ..self }
    }

    /// Says what the firmware can keep up with: the shortest RPI, 1 ms to 10 s, and the class 1
    /// packets a second in both directions together. A connection that asks for more is refused.
    pub const fn with_limits(self, shortest_rpi: Duration, packet_rate: u32) -> Self {
        let shortest_rpi = match shortest_rpi.micros() {
            micros if micros < SHORTEST_RPI as u64 => SHORTEST_RPI,
            micros if micros > LONGEST_RPI as u64 => LONGEST_RPI,
            micros => micros as u32,
        };
        Self { shortest_rpi, packet_rate, ..self }
    }

    /// Makes this another front-end, for a station with a second Ethernet interface.
    pub const fn with_bus(self, bus: Bus) -> Self {
        Self { bus, ..self }
    }

    /// Whether the address belongs to the host's own network stack.
    pub(crate) const fn is_hosted(&self) -> bool {
        matches!(self.addressing, Addressing::Host(_))
    }

    #[inline(never)]
    pub(crate) const fn source(&self) -> Source {
        let (method, ip) = match self.addressing {
            Addressing::Bootp => (Method::Bootp, IpConfig::NONE),
            Addressing::Dhcp => (Method::Dhcp, IpConfig::NONE),
            Addressing::Stored(ip) | Addressing::Host(ip) => (Method::Stored, ip),
        };
        Source { method, ip }
    }
}
