//! Each bus's traffic, in the wrapping in which Wireshark knows it.
//!
//! The host does not show its IP and TCP headers, so those here are made up around the real bytes.

use std::net::{IpAddr, SocketAddr};

use etherparse::{IpHeaders, PacketBuilder, PacketBuilderStep};
use fnbus_can::Frame;

use super::Recorder;
use super::direction::Direction;

const TTL: u8 = 64;

/// The tags of an exported PDU (Wireshark's `exported_pdu_tlvs.h`).
const END_OF_TAGS: u16 = 0;
const DISSECTOR_NAME: u16 = 12;
const SOURCE_PORT: u16 = 25;
const DESTINATION_PORT: u16 = 26;

/// The station's port on a serial line. With 502, Modbus TCP would be taken for RTU.
const SERIAL_PORT: u32 = 5020;

/// What a bus carries, by its number in tcpdump's list of link types.
#[derive(Clone, Copy)]
pub enum Link {
    Ip = 101,
    Can = 227,
    /// Wireshark's exported PDUs, each of which names its dissector.
    Serial = 252,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Control {
    None,
    Syn,
    Fin,
}

/// The client's and the station's end of a TCP connection, each with its next sequence number.
pub struct Flow([(SocketAddr, u32); 2]);

impl Flow {
    pub fn new(client: SocketAddr, station: SocketAddr) -> Self {
        // Wireshark tells a reused port from a repeated SYN by the first number.
        let first = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u32;
        Self([(client, first), (station, first)])
    }
}

impl Recorder {
    pub fn segment(&self, flow: &mut Flow, direction: Direction, control: Control, data: &[u8]) {
        let Flow([client, station]) = flow;
        let ((from, sequence), (to, acknowledged)) =
            if direction == Direction::In { (client, station) } else { (station, client) };
        let tcp = ip(from.ip(), to.ip()).tcp(from.port(), to.port(), *sequence, u16::MAX);
        let tcp = match (control, direction) {
            (Control::Syn, Direction::In) => tcp.syn(),
            (Control::Syn, Direction::Out) => tcp.syn().ack(*acknowledged),
            (Control::Fin, _) => tcp.fin().ack(*acknowledged),
            (Control::None, _) => tcp.ack(*acknowledged),
        };
        *sequence = sequence.wrapping_add(data.len() as u32 + u32::from(control != Control::None));
        let mut packet = Vec::with_capacity(tcp.size(data.len()));
        if tcp.write(&mut packet, data).is_ok() {
            self.record(direction, &packet, &[]);
        }
    }

    pub fn datagram(&self, direction: Direction, own: SocketAddr, peer: SocketAddr, data: &[u8]) {
        let (from, to) = if direction == Direction::In { (peer, own) } else { (own, peer) };
        let udp = ip(from.ip(), to.ip()).udp(from.port(), to.port());
        let mut packet = Vec::with_capacity(udp.size(data.len()));
        if udp.write(&mut packet, data).is_ok() {
            self.record(direction, &packet, &[]);
        }
    }

    /// As SocketCAN has it, but with the identifier in big-endian order.
    pub fn can(&self, direction: Direction, frame: &Frame) {
        let id = u32::from(frame.id()) | u32::from(frame.is_remote()) << 30;
        let packet = [&id.to_be_bytes()[..], &[frame.dlc() as u8, 0, 0, 0], &frame.padded()];
        self.record(direction, &packet.concat(), &[]);
    }

    /// Where a request and its reply look alike, Wireshark can tell them apart only by a port.
    pub fn rtu(&self, direction: Direction, frame: &[u8], comment: &[u8]) {
        let port = if direction == Direction::In { DESTINATION_PORT } else { SOURCE_PORT };
        let tags = [(DISSECTOR_NAME, &b"mbrtu\0\0\0"[..]), (port, &SERIAL_PORT.to_be_bytes())];
        self.record(direction, &exported(&tags, frame), comment);
    }

    /// Characters on a serial line that Wireshark cannot decode.
    pub fn raw(&self, direction: Direction, characters: &[u8]) {
        self.record(direction, &exported(&[(DISSECTOR_NAME, b"data")], characters), &[]);
    }
}

fn ip(from: IpAddr, to: IpAddr) -> PacketBuilderStep<IpHeaders> {
    let wide = |address| match address {
        IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
        IpAddr::V6(address) => address.octets(),
    };
    match (from.to_canonical(), to.to_canonical()) {
        (IpAddr::V4(from), IpAddr::V4(to)) => PacketBuilder::ipv4(from.octets(), to.octets(), TTL),
        _ => PacketBuilder::ipv6(wide(from), wide(to), TTL),
    }
}

/// Each tag's value is padded to a multiple of four bytes.
fn exported(tags: &[(u16, &[u8])], data: &[u8]) -> Vec<u8> {
    let tags = tags.iter().copied().chain([(END_OF_TAGS, &[][..])]).flat_map(|(tag, value)| {
        [&tag.to_be_bytes(), &(value.len() as u16).to_be_bytes(), value].concat()
    });
    tags.chain(data.iter().copied()).collect()
}
