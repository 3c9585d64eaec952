//! EtherNet/IP.

mod endpoint;
pub(super) mod monitor;

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::Result;
use fnbus_core::{Identity, Profile, Station};
use fnbus_eip::parts::Parts;
use fnbus_eip::{Adapter, Addressing, Config, IpConfig, PORT, buffer_for, eds};

use self::endpoint::{EXPLICIT, Eip, IO, NAME};
use super::cip;
use super::port::{NETWORK, SET_ON_HOST};
use crate::bus::{Bus, Racks, Setup, Sheet, is_complete};
use crate::columns::{Located, Mapped};
use crate::endpoint::Endpoint;
use crate::host::{Host, Sources};
use crate::reader::{Entry, SET_BY_MASTER, TOP, Words, socket_address};

/// On loopback, and apart from 127.0.0.1, where a scanner on this host wants port 2222 for itself.
const DEFAULT_ADDRESS: Ipv4Addr = Ipv4Addr::new(127, 0, 0, 2);

/// With its sequence count, the 4,002 bytes that Logix and pycomm3 ask for.
const LONGEST_MESSAGE: usize = 4000;

pub static BUS: Bus = Bus {
    name: NAME,
    words: Words {
        keys: &[
            (TOP, NAME, "ethernet-ip enip ethip cip ethernet ip"),
            (NAME, "listen", "ip host hostname address addr ip-address bind interface"),
        ],
        advice: &[
            (
                NAME,
                "port tcp-port udp-port",
                "the ports are always 44818 and 2222; remove this line",
            ),
            (NAME, "rpi", SET_BY_MASTER),
            (NAME, NETWORK, SET_ON_HOST),
        ],
        values: &[],
    },
    read,
    columns: &cip::columns(NAME, "EtherNet/IP"),
    sheet: Sheet::Eds(|text, station, racks| {
        let nowhere = IpConfig::new(Ipv4Addr::UNSPECIFIED, Ipv4Addr::UNSPECIFIED);
        let config = config_of(&station.profile().identity, nowhere);
        match is_complete(station.profile()) {
            true => write_sheet(text, &Adapter::complete(config), station, racks),
            false => write_sheet(text, &Adapter::new(config), station, racks),
        }
    }),
};

/// The sheet does not count sessions, so one will do.
fn write_sheet(
    text: &mut String,
    adapter: &Adapter<1, IO, EXPLICIT, (), impl Parts>,
    station: &mut Station,
    racks: Racks,
) -> Result<()> {
    if racks == Racks::Any {
        return Ok(eds::write_any_rack(text, adapter, station)?);
    }
    cip::check_connections(station)?;
    Ok(eds::write_for(text, adapter, station)?)
}

struct Table {
    origin: String,
    listen: IpConfig,
    config: Config,
    is_complete: bool,
}

fn read(entry: Entry<'_>, profile: &mut Profile) -> Result<Box<dyn Setup>> {
    let table = entry.table(&["listen"])?;
    let listen = table.read("listen", address)?.unwrap_or(DEFAULT_ADDRESS);
    let origin = table.get("listen").unwrap_or(entry).origin();
    let listen = IpConfig::new(listen, mask_of(listen));
    Ok(Box::new(Table {
        origin,
        listen,
        config: config_of(&profile.identity, listen),
        is_complete: is_complete(profile),
    }))
}

impl Setup for Table {
    fn origin(&self) -> &str {
        &self.origin
    }

    fn open(&self, host: &mut Host, sources: Sources) -> Result<Box<dyn Endpoint>> {
        host.claim((self.listen.address, PORT).into(), &self.origin)?;
        let complete = |config| {
            Box::new(Adapter::complete(config).with_buffers::<{ buffer_for(LONGEST_MESSAGE) }>())
        };
        match self.is_complete {
            true => Ok(Box::new(Eip::open(self.listen, (self.config, complete), sources)?)),
            false => Ok(Box::new(Eip::open(
                self.listen,
                (self.config, |config| Box::new(Adapter::new(config))),
                sources,
            )?)),
        }
    }

    fn locate(&self, station: &Station, channel: &Mapped) -> Option<Located> {
        let at = fnbus_eip::map::locate(self.config, station, channel.first_bit())?;
        Some(cip::located("EtherNet/IP", at, channel))
    }
}

/// An adapter at `address`, with a MAC address made from its serial number.
fn config_of(identity: &Identity, address: IpConfig) -> Config {
    let [a, b, c, d] = identity.serial_number.to_be_bytes();
    Config::new([0x02, 0, a, b, c, d], Addressing::Host(address))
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
    match socket_address(&entry.text()?, Some(PORT)) {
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
