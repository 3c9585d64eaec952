//! The table `[eip]`.

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::Result;
use fnbus_core::Identity;
use fnbus_eip::{Addressing, Config, IpConfig, PORT};

use super::table::Entry;

/// On loopback, and apart from 127.0.0.1, where a scanner on this host wants port 2222 for itself.
const DEFAULT_ADDRESS: Ipv4Addr = Ipv4Addr::new(127, 0, 0, 2);

pub struct EipTable {
    /// The file and line to blame if a socket cannot be bound.
    pub origin: String,
    pub listen: IpConfig,
    pub config: Config,
}

impl EipTable {
    pub(super) fn read(entry: Entry<'_>, identity: &Identity) -> Result<Self> {
        let table = entry.table(&["listen"])?;
        let listen = table.read("listen", address)?.unwrap_or(DEFAULT_ADDRESS);
        let origin = table.get("listen").unwrap_or(entry).origin();
        let listen = IpConfig::new(listen, mask_of(listen));
        Ok(Self { origin, listen, config: Self::config_of(identity, listen) })
    }

    /// An adapter without an address, for describing it.
    pub fn unbound_config(identity: &Identity) -> Config {
        Self::config_of(identity, IpConfig::new(Ipv4Addr::UNSPECIFIED, Ipv4Addr::UNSPECIFIED))
    }

    /// An adapter at `address`, with a MAC address made from its serial number.
    fn config_of(identity: &Identity, address: IpConfig) -> Config {
        let [a, b, c, d] = identity.serial_number.to_be_bytes();
        Config::new([0x02, 0, a, b, c, d], Addressing::Host(address))
    }
}

/// The mask of the host's network that has `address`.
fn mask_of(address: Ipv4Addr) -> Ipv4Addr {
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default().into_iter();
    let masks = interfaces.filter_map(|interface| match interface.addr {
        if_addrs::IfAddr::V4(own) => {
            (own.ip & own.netmask == address & own.netmask).then_some(own.netmask)
        }
        if_addrs::IfAddr::V6(_) => None,
    });
    masks.max().unwrap_or(Ipv4Addr::BROADCAST)
}

fn address(entry: Entry<'_>) -> Result<Ipv4Addr> {
    match super::socket_address(&entry.text()?, Some(PORT)) {
        Some(SocketAddr::V4(address))
            if address.port() == PORT && !address.ip().is_unspecified() =>
        {
            Ok(*address.ip())
        }
        _ => {
            Err(entry
                .refuse("one IPv4 address of this host, without a port, such as \"127.0.0.2\""))
        }
    }
}
