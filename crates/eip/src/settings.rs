//! What masters set in the TCP/IP and QoS objects, and its stored record.

use core::net::Ipv4Addr;

use fnbus_cip::{Reader, Status, Writer};
use fnbus_core::image::copy_bytes;
use fnbus_core::{Model, Refusal, Station};

use crate::{Addressing, Config, IpConfig};

/// Record 0 is the FnBus Manager's.
const RECORD: u8 = 1;

/// The values of the TCP/IP object's attribute 3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Stored = 0,
    Bootp = 1,
    Dhcp = 2,
}

impl Method {
    pub(crate) fn new(number: u32) -> Result<Self, Status> {
        [Self::Stored, Self::Bootp, Self::Dhcp]
            .get(number as usize)
            .copied()
            .ok_or(Status::BAD_VALUE)
    }
}

/// A STRING of the TCP/IP object: a length, the characters, and a pad to an even length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Name<const MOST: usize>([u8; MOST], u8);

impl<const MOST: usize> Name<MOST> {
    const EMPTY: Self = Self([0; MOST], 0);

    pub(crate) fn as_bytes(&self) -> &[u8] {
        self.0.get(..self.1.into()).unwrap_or(&[])
    }

    pub(crate) fn read(data: &mut Reader<'_>) -> Result<Self, Status> {
        let len = usize::from(data.u16()?);
        let mut name = Self([0; MOST], len as u8);
        copy_bytes(data.take(len)?, &mut name.0);
        // Clients differ on whether the last string of a request has its pad.
        if !data.is_spent() {
            data.take(len % 2)?;
        }
        Status::BAD_VALUE.unless(len <= MOST).map(|()| name)
    }

    pub(crate) fn write<'a, 'b>(&self, out: &'a mut Writer<'b>) -> &'a mut Writer<'b> {
        out.u16(self.1.into()).bytes(self.as_bytes()).zeros(usize::from(self.1 % 2))
    }
}

/// Unlike in a socket address, each is a little-endian number.
pub(crate) fn read_ip(data: &mut Reader<'_>) -> Result<IpConfig, Status> {
    let mut next = || data.u32().map(Ipv4Addr::from_bits);
    Ok(IpConfig {
        address: next()?,
        mask: next()?,
        gateway: next()?,
        name_servers: [next()?, next()?],
    })
}

pub(crate) fn write_ip(ip: &IpConfig, out: &mut Writer<'_>) {
    for address in [ip.address, ip.mask, ip.gateway, ip.name_servers[0], ip.name_servers[1]] {
        out.u32(address.to_bits());
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Settings {
    pub(crate) method: Method,
    pub(crate) ip: IpConfig,
    pub(crate) detects_conflicts: bool,
    pub(crate) multicast_ttl: u8,
    /// In seconds; 0 is never.
    pub(crate) inactivity_time: u16,
    /// Urgent, scheduled, high, low and explicit.
    pub(crate) dscp: [u8; 5],
    pub(crate) domain: Name<48>,
    pub(crate) host_name: Name<64>,
}

impl Settings {
    pub(crate) const fn factory(config: &Config) -> Self {
        let (method, ip) = match config.addressing {
            Addressing::Bootp => (Method::Bootp, IpConfig::NONE),
            Addressing::Dhcp => (Method::Dhcp, IpConfig::NONE),
            Addressing::Stored(ip) | Addressing::Host(ip) => (Method::Stored, ip),
        };
        Self {
            method,
            ip,
            detects_conflicts: true,
            multicast_ttl: 1,
            inactivity_time: 120,
            dscp: [55, 47, 43, 31, 27],
            domain: Name::EMPTY,
            host_name: Name::EMPTY,
        }
    }

    pub(crate) fn load(station: &Station, config: &Config) -> Self {
        let mut factory = Self::factory(config);
        if station.profile().model.number() == Model::NA_9188.number() {
            factory.host_name.1 = copy_bytes(b"EthernetIP Adapter", &mut factory.host_name.0) as u8;
        }
        let stored = station
            .settings()
            .record(config.bus, RECORD)
            .and_then(|record| Self::read(Reader::new(record)).ok());
        match (stored, config.addressing) {
            (Some(stored), Addressing::Host(_)) => {
                Self { method: factory.method, ip: factory.ip, ..stored }
            }
            (stored, _) => stored.unwrap_or(factory),
        }
    }

    fn read(mut record: Reader<'_>) -> Result<Self, Status> {
        Ok(Self {
            method: Method::new(record.u8()?.into())?,
            ip: read_ip(&mut record)?,
            detects_conflicts: record.u8()? != 0,
            multicast_ttl: record.u8()?,
            inactivity_time: record.u16()?,
            dscp: record.array()?,
            domain: Name::read(&mut record)?,
            host_name: Name::read(&mut record)?,
        })
    }

    pub(crate) fn store(&self, station: &mut Station, config: &Config) -> Result<(), Refusal> {
        let mut record = [0; 146];
        let mut out = Writer::new(&mut record);
        write_ip(&self.ip, out.u8(self.method as u8));
        out.bytes(&[self.detects_conflicts.into(), self.multicast_ttl])
            .u16(self.inactivity_time)
            .bytes(&self.dscp);
        self.domain.write(&mut out);
        self.host_name.write(&mut out);
        let len = out.position();
        station.settings_mut().set_record(config.bus, RECORD, record.get(..len).unwrap_or(&[]))
    }

    pub(crate) fn explicit_dscp(&self) -> u8 {
        self.dscp[4]
    }
}
