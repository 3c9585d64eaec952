//! What masters set in the TCP/IP and QoS objects, and its stored record.

use core::net::Ipv4Addr;

use fnbus_cip::{Class, Reader, Status, Writer};
use fnbus_core::image::copy_bytes;
use fnbus_core::{Model, Refusal, Station};

use crate::config::{Config, IpConfig, Method, Source};

/// Record 0 is the FnBus Manager's.
const RECORD: u8 = 1;

pub(crate) const QOS: u16 = 0x48;
pub(crate) const QOS_CLASS: Class =
    Class::new(QOS, 1).with_attributes(&[4, 5, 6, 7, 8], &[4, 5, 6, 7, 8]);

fn method(number: u32) -> Result<Method, Status> {
    let methods = [Method::Stored, Method::Bootp, Method::Dhcp];
    methods.get(number as usize).copied().ok_or(Status::BAD_VALUE)
}

/// What a change of the TCP/IP object has to agree with.
pub(crate) struct Situation {
    /// The one that a reset would take, and the address in use.
    pub(crate) source: Source,
    pub(crate) ip: IpConfig,
    pub(crate) is_hosted: bool,
    pub(crate) has_client: bool,
    pub(crate) has_io: bool,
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
fn read_ip(data: &mut Reader<'_>) -> Result<IpConfig, Status> {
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

/// What masters set in the TCP/IP and QoS objects.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct NetworkSettings {
    pub(crate) source: Source,
    pub(crate) detects_conflicts: bool,
    pub(crate) multicast_ttl: u8,
    /// In seconds; 0 is never.
    pub(crate) inactivity_time: u16,
    /// Urgent, scheduled, high, low and explicit.
    pub(crate) dscp: [u8; 5],
    pub(crate) domain: Name<48>,
    pub(crate) host_name: Name<64>,
}

impl NetworkSettings {
    /// The source is the configuration's.
    pub(crate) const FACTORY: Self = Self {
        source: Source { method: Method::Stored, ip: IpConfig::NONE },
        detects_conflicts: true,
        multicast_ttl: 1,
        inactivity_time: 120,
        dscp: [55, 47, 43, 31, 27],
        domain: Name::EMPTY,
        host_name: Name::EMPTY,
    };

    pub(crate) fn load(station: &Station, config: &Config) -> Self {
        let mut factory = Self { source: config.source(), ..Self::FACTORY };
        if station.profile().model.number() == Model::NA_9188.number() {
            factory.host_name.1 = copy_bytes(b"EthernetIP Adapter", &mut factory.host_name.0) as u8;
        }
        let stored = station
            .settings()
            .record(config.bus, RECORD)
            .and_then(|record| Self::read(Reader::new(record)).ok());
        let mut settings = stored.unwrap_or(factory);
        if config.is_hosted() {
            settings.source = factory.source;
        }
        settings
    }

    fn read(mut record: Reader<'_>) -> Result<Self, Status> {
        Ok(Self {
            source: Source { method: method(record.u8()?.into())?, ip: read_ip(&mut record)? },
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
        write_ip(&self.source.ip, out.u8(self.source.method as u8));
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

    pub(crate) fn get_qos(&self, id: u16) -> Result<u8, Status> {
        self.dscp.get(usize::from(id).wrapping_sub(4)).copied().ok_or(Status::NO_SUCH_ATTRIBUTE)
    }

    pub(crate) fn set_qos(&mut self, id: u16, data: &mut Reader<'_>) -> Result<(), Status> {
        let [dscp @ 0..=63] = data.last()? else { return Err(Status::BAD_VALUE) };
        *self.dscp.get_mut(usize::from(id).wrapping_sub(4)).ok_or(Status::NO_SUCH_ATTRIBUTE)? =
            dscp;
        Ok(())
    }

    /// Reads the attributes `ids` and checks them together. A failure leaves `self` half changed.
    pub(crate) fn set_tcp_ip(
        &mut self,
        ids: &[u16],
        data: &mut Reader<'_>,
        now: &Situation,
    ) -> Result<(), Status> {
        Status::NOT_SETTABLE
            .unless(!now.is_hosted || !ids.iter().any(|id| matches!(id, 5 | 10)))?;
        let (old, mut new) = (now.source, now.source);
        let (mut number, mut detects) = (old.method as u32, self.detects_conflicts.into());
        for id in ids {
            match id {
                3 => number = data.u32()?,
                5 => (new.ip, self.domain) = (read_ip(data)?, Name::read(data)?),
                6 => self.host_name = Name::read(data)?,
                8 => self.multicast_ttl = data.u8()?,
                10 => detects = data.u8()?,
                _ => self.inactivity_time = data.u16()?,
            }
        }
        data.end()?;
        (new.method, self.detects_conflicts) = (method(number)?, detects == 1);
        Status::BAD_VALUE
            .unless(detects <= 1 && self.multicast_ttl > 0 && self.inactivity_time <= 3600)?;
        Status::BAD_VALUE.unless(new.method == Method::Stored || now.has_client)?;
        match (ids.contains(&5), old.method, new.method) {
            (true, _, _) if now.has_io => return Err(Status::DEVICE_STATE),
            (true, _, Method::Stored) => Status::BAD_VALUE.unless(new.ip.is_usable())?,
            (true, _, _) => {
                // Set_Attributes_All has to give an address even where it turns BOOTP on.
                new.ip = old.ip;
                Status::OBJECT_STATE.unless(ids.len() > 1)?;
            }
            // Turning BOOTP or DHCP off keeps the address that it gave, as commissioning tools expect.
            (false, Method::Bootp | Method::Dhcp, Method::Stored) => new.ip = now.ip,
            _ => {}
        }
        // A stored method for which this firmware has no client stays until a master sets another.
        if let [3 | 5, ..] = ids {
            self.source = new;
        }
        Ok(())
    }
}
