//! The encapsulation header and the common packet format. Nothing here knows the station.

use core::net::{Ipv4Addr, SocketAddrV4};

use fnbus_cip::{Status, Writer};

pub(crate) const HEADER: usize = 24;
pub(crate) const VERSION: u16 = 1;

pub(crate) mod command {
    pub(crate) const NOP: u16 = 0x00;
    pub(crate) const LIST_SERVICES: u16 = 0x04;
    pub(crate) const LIST_IDENTITY: u16 = 0x63;
    pub(crate) const LIST_INTERFACES: u16 = 0x64;
    pub(crate) const REGISTER_SESSION: u16 = 0x65;
    pub(crate) const UNREGISTER_SESSION: u16 = 0x66;
    pub(crate) const SEND_RR_DATA: u16 = 0x6F;
    pub(crate) const SEND_UNIT_DATA: u16 = 0x70;
}

pub(crate) mod item {
    pub(crate) const NULL_ADDRESS: u16 = 0x0000;
    pub(crate) const IDENTITY: u16 = 0x000C;
    pub(crate) const CONNECTED_ADDRESS: u16 = 0x00A1;
    pub(crate) const CONNECTED_DATA: u16 = 0x00B1;
    pub(crate) const UNCONNECTED_DATA: u16 = 0x00B2;
    pub(crate) const SERVICE: u16 = 0x0100;
    pub(crate) const CONSUMING_SOCKET: u16 = 0x8000;
    pub(crate) const PRODUCING_SOCKET: u16 = 0x8001;
    pub(crate) const SEQUENCED_ADDRESS: u16 = 0x8002;
}

/// The header's status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    UnknownCommand = 0x01,
    Malformed = 0x03,
    NoSuchSession = 0x64,
    WrongLength = 0x65,
    UnsupportedVersion = 0x69,
}

/// Whatever is cut short within a message is malformed data.
impl From<Status> for Failure {
    fn from(_: Status) -> Self {
        Self::Malformed
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub(crate) command: u16,
    pub(crate) len: usize,
    pub(crate) session: u32,
    pub(crate) context: [u8; 8],
    /// A status or options, which make a request one to drop.
    pub(crate) is_flagged: bool,
}

impl Header {
    pub(crate) fn parse(message: &[u8]) -> Option<Self> {
        let [[a, b, low, high], session, status, _, _, options] =
            *message.as_chunks().0.first_chunk()?;
        Some(Self {
            command: u16::from_le_bytes([a, b]),
            len: u16::from_le_bytes([low, high]).into(),
            session: u32::from_le_bytes(session),
            context: *message.get(12..)?.first_chunk()?,
            is_flagged: u32::from_le_bytes(status) | u32::from_le_bytes(options) != 0,
        })
    }

    /// Puts the reply's header before a body that ends at the writer's position.
    pub(crate) fn finish(&self, failure: Option<Failure>, reply: &mut Writer<'_>) {
        let len = reply.position().saturating_sub(HEADER) as u32;
        let [a, b, c, d, rest @ ..] = self.context;
        let words = [
            (u32::from(self.command) | len << 16).to_le_bytes(),
            self.session.to_le_bytes(),
            failure.map_or(0, |failure| failure as u32).to_le_bytes(),
            [a, b, c, d],
            rest,
            [0; 4],
        ];
        reply.patch(0, words.as_flattened());
    }
}

/// The items of a request.
pub(crate) struct Items<'a> {
    pub(crate) address: (u16, &'a [u8]),
    pub(crate) data: (u16, &'a [u8]),
    /// The port on which the originator wants its inputs.
    pub(crate) port: Option<u16>,
}

impl<'a> Items<'a> {
    pub(crate) fn parse(list: &'a [u8]) -> Option<Self> {
        let (count, mut rest) = list.split_first_chunk()?;
        let (address, data) = (take_item(&mut rest)?, take_item(&mut rest)?);
        let port = match (u16::from_le_bytes(*count), rest) {
            (2, []) => None,
            (count, _) => parse_sockets(count.checked_sub(2)?, rest)?,
        };
        Some(Self { address, data, port })
    }
}

/// An item's kind and data.
fn take_item<'a>(list: &mut &'a [u8]) -> Option<(u16, &'a [u8])> {
    let (&[a, b, low, high], rest) = list.split_first_chunk()?;
    let data;
    (data, *list) = rest.split_at_checked(u16::from_le_bytes([low, high]).into())?;
    Some((u16::from_le_bytes([a, b]), data))
}

/// Reads the `count` items that end a list, and returns the port for inputs if they name one.
#[cold]
fn parse_sockets(count: u16, mut list: &[u8]) -> Option<Option<u16>> {
    let mut port = None;
    for _ in 0..count {
        match take_item(&mut list)? {
            (item::PRODUCING_SOCKET, &[0, 2, high, low, ref rest @ ..]) if rest.len() == 12 => {
                port = Some(u16::from_be_bytes([high, low])).filter(|port| *port != 0);
            }
            (item::PRODUCING_SOCKET, _) => return None,
            _ => {}
        }
    }
    list.is_empty().then_some(port)
}

/// Writes an item whose data is whatever `body` writes.
pub(crate) fn write_item<T>(
    out: &mut Writer<'_>,
    kind: u16,
    body: impl FnOnce(&mut Writer<'_>) -> T,
) -> T {
    // The length follows the kind, and is 0 for now.
    let start = out.u32(kind.into()).position();
    let result = body(out);
    end_item(out, start);
    result
}

/// Puts in the length of the item whose data begins at `start`.
pub(crate) fn end_item(out: &mut Writer<'_>, start: usize) {
    out.patch(start - 2, &(out.position().saturating_sub(start) as u16).to_le_bytes());
}

/// The one big-endian structure of the protocol.
pub(crate) fn write_socket(out: &mut Writer<'_>, address: Ipv4Addr, port: u16) {
    out.bytes(&[0, 2]).bytes(&port.to_be_bytes()).bytes(&address.octets()).zeros(8);
}

/// Another device, and on Ethernet the neighbour through which it is reached.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Peer {
    pub(crate) socket: SocketAddrV4,
    pub(crate) mac: crate::config::Mac,
}

impl Peer {
    pub(crate) const fn at(address: Ipv4Addr, port: u16) -> Self {
        Self { socket: SocketAddrV4::new(address, port), mac: [0; 6] }
    }

    pub(crate) const fn ip(&self) -> Ipv4Addr {
        *self.socket.ip()
    }
}
