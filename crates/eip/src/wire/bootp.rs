//! BOOTP and DHCP messages (RFC 951, RFC 2131, RFC 2132).

use core::net::Ipv4Addr;

use fnbus_cip::{Reader, Writer};

use crate::config::{IpConfig, Mac};

pub(crate) const SERVER_PORT: u16 = 67;
pub(crate) const CLIENT_PORT: u16 = 68;

/// BOOTP's fixed length, which relays insist on.
const SHORTEST: usize = 300;

/// The fixed part, the cookie, four options, a host name and the end.
pub(crate) const MAX_REQUEST: usize = 240 + 3 + 3 * 6 + 66 + 1;

const COOKIE: [u8; 4] = [99, 130, 83, 99];

/// The DHCP message types.
pub(crate) const DISCOVER: u8 = 1;
pub(crate) const OFFER: u8 = 2;
pub(crate) const REQUEST: u8 = 3;
pub(crate) const DECLINE: u8 = 4;
pub(crate) const ACK: u8 = 5;
pub(crate) const NAK: u8 = 6;

mod option {
    pub(super) const PAD: u8 = 0;
    pub(super) const MASK: u8 = 1;
    pub(super) const ROUTERS: u8 = 3;
    pub(super) const NAME_SERVERS: u8 = 6;
    pub(super) const HOST_NAME: u8 = 12;
    pub(super) const REQUESTED: u8 = 50;
    pub(super) const LEASE_TIME: u8 = 51;
    pub(super) const TYPE: u8 = 53;
    pub(super) const SERVER: u8 = 54;
    pub(super) const WANTED: u8 = 55;
    pub(super) const RENEWAL_TIME: u8 = 58;
    pub(super) const REBINDING_TIME: u8 = 59;
    pub(super) const END: u8 = 255;
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    /// `None` for plain BOOTP.
    pub(crate) kind: Option<u8>,
    /// The address in use, when its lease is to be extended.
    pub(crate) own: Option<Ipv4Addr>,
    /// An offered address, and the server that offered it.
    pub(crate) offer: Option<(Ipv4Addr, Ipv4Addr)>,
}

impl Request {
    pub(crate) fn write(&self, id: u32, mac: Mac, host_name: &[u8], buffer: &mut [u8]) -> usize {
        let mut out = Writer::new(buffer);
        let broadcast = if self.own.is_none() { 0x80 } else { 0 };
        out.bytes(&[1, 1, 6, 0]).u32(id).bytes(&[0, 0, broadcast, 0]);
        out.bytes(&self.own.unwrap_or(Ipv4Addr::UNSPECIFIED).octets())
            .zeros(12)
            .bytes(&mac)
            .zeros(10 + 64 + 128)
            .bytes(&COOKIE);
        let mut put =
            |code: u8, value: &[u8]| _ = out.bytes(&[code, value.len() as u8]).bytes(value);
        if let Some(kind) = self.kind {
            put(option::TYPE, &[kind]);
        }
        if let Some((address, server)) = self.offer {
            put(option::REQUESTED, &address.octets());
            put(option::SERVER, &server.octets());
        }
        if let Some(DISCOVER | REQUEST) = self.kind {
            put(option::WANTED, &[option::MASK, option::ROUTERS, option::NAME_SERVERS]);
            if !host_name.is_empty() {
                put(option::HOST_NAME, host_name);
            }
        }
        let len = out.u8(option::END).position();
        out.zeros(SHORTEST.saturating_sub(len)).position()
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Reply {
    pub(crate) kind: Option<u8>,
    pub(crate) ip: IpConfig,
    pub(crate) server: Option<Ipv4Addr>,
    /// In seconds: the lease, and when to renew and to rebind it.
    pub(crate) times: [Option<u32>; 3],
}

impl Reply {
    /// Reads a reply, if it is one to request `id` of `mac`.
    pub(crate) fn parse(message: &[u8], id: u32, mac: Mac) -> Option<Self> {
        let mut message = Reader::new(message);
        let ([2, 1, 6, _], true) = (message.array().ok()?, message.u32().ok()? == id) else {
            return None;
        };
        let address = Ipv4Addr::from(message.take(8).and_then(|_| message.array::<4>()).ok()?);
        message.take(8).and_then(|_| message.array()).ok().filter(|client: &Mac| *client == mac)?;
        // Without a mask, the address's class gives one.
        let mask = match address.octets()[0] {
            ..128 => [255, 0, 0, 0],
            128..192 => [255, 255, 0, 0],
            _ => [255, 255, 255, 0],
        };
        let mut reply = Self {
            kind: None,
            ip: IpConfig::new(address, mask.into()),
            server: None,
            times: [None; 3],
        };
        let has_options =
            message.take(10 + 64 + 128).ok().and(message.array().ok()) == Some(COOKIE);
        while let Some(code) = message.u8().ok().filter(|code| has_options && *code != option::END)
        {
            if code != option::PAD {
                reply
                    .take_option(code, message.u8().and_then(|len| message.take(len.into())).ok()?);
            }
        }
        // A gateway that cannot be reached is no reason to go without an address.
        if !reply.ip.is_usable() {
            reply.ip.gateway = Ipv4Addr::UNSPECIFIED;
        }
        Some(reply)
    }

    fn take_option(&mut self, code: u8, value: &[u8]) {
        match (code, value, value.as_chunks::<4>().0) {
            (option::TYPE, &[kind], _) => self.kind = Some(kind),
            (option::MASK, _, &[mask]) => self.ip.mask = mask.into(),
            (option::ROUTERS, _, &[first, ..]) => self.ip.gateway = first.into(),
            (option::NAME_SERVERS, _, servers) => self
                .ip
                .name_servers
                .iter_mut()
                .zip(servers)
                .for_each(|(place, server)| *place = (*server).into()),
            (option::SERVER, _, &[server]) => self.server = Some(server.into()),
            (option::LEASE_TIME, _, &[time]) => self.times[0] = Some(u32::from_be_bytes(time)),
            (option::RENEWAL_TIME, _, &[time]) => self.times[1] = Some(u32::from_be_bytes(time)),
            (option::REBINDING_TIME, _, &[time]) => self.times[2] = Some(u32::from_be_bytes(time)),
            _ => {}
        }
    }
}
