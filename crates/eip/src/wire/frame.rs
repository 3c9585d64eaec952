//! Ethernet II frames with ARP (RFC 826), IPv4 (RFC 791) and UDP (RFC 768).

use core::net::{Ipv4Addr, SocketAddrV4};

use fnbus_cip::{Reader, Writer};

use super::encapsulation::Peer;
use crate::config::Mac;

const ETHERNET: usize = 14;
const IP: usize = 20;
const UDP: usize = 8;

/// What stands before a datagram's data.
pub(crate) const HEADERS: usize = ETHERNET + IP + UDP;

pub(crate) const EVERYBODY: Mac = [0xFF; 6];

const IPV4: [u8; 2] = [0x08, 0x00];
const ARP: [u8; 2] = [0x08, 0x06];
const TCP_PROTOCOL: u8 = 6;
const UDP_PROTOCOL: u8 = 17;

/// Ethernet, IPv4, and the lengths of their addresses.
const ARP_KINDS: [u8; 6] = [0, 1, 0x08, 0x00, 6, 4];

/// The Internet checksum (RFC 1071). Only the last part may have an odd length.
fn checksum(parts: &[&[u8]]) -> [u8; 2] {
    let mut sum: u32 = 0;
    for (words, odd) in parts.iter().map(|part| part.as_chunks()) {
        sum += words.iter().map(|word| u32::from(u16::from_be_bytes(*word))).sum::<u32>();
        sum += odd.first().map_or(0, |byte| u32::from(*byte) << 8);
    }
    let folded = (sum & 0xFFFF) + (sum >> 16);
    (!((folded + (folded >> 16)) as u16)).to_be_bytes()
}

fn udp_checksum(from: Ipv4Addr, to: Ipv4Addr, datagram: &[u8]) -> [u8; 2] {
    checksum(&[
        &from.octets(),
        &to.octets(),
        &[0, UDP_PROTOCOL],
        &(datagram.len() as u16).to_be_bytes(),
        datagram,
    ])
}

/// The checksums that are software's job in one direction. The others are the hardware's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Checksums {
    pub(crate) ip: bool,
    pub(crate) udp: bool,
}

impl Checksums {
    pub(crate) const ALL: Self = Self { ip: true, udp: true };
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Arp {
    pub(crate) sender_mac: Mac,
    pub(crate) sender: Ipv4Addr,
    pub(crate) target: Ipv4Addr,
    pub(crate) whole: [u8; 28],
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Udp<'a> {
    pub(crate) from: Peer,
    pub(crate) to: SocketAddrV4,
    pub(crate) data: &'a [u8],
}

/// A received frame that is whole and intact and, unless it is ARP, not for another station.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Packet<'a> {
    Arp(Arp),
    Udp(Udp<'a>),
    Tcp { from: Peer, port: u16 },
}

impl<'a> Packet<'a> {
    pub(crate) fn parse(frame: &'a [u8], own: Mac, verify: Checksums) -> Option<Self> {
        let mut frame = Reader::new(frame);
        let (receiver, mac, kind): (Mac, Mac, _) =
            (frame.array().ok()?, frame.array().ok()?, frame.array().ok()?);
        let packet = frame.rest();
        if kind == ARP {
            let whole: [u8; 28] =
                frame.array().ok().filter(|whole| whole.starts_with(&ARP_KINDS))?;
            let [_, _, _, _, _, _, _, _, a, b, c, d, e, f, g, h, i, j, .., w, x, y, z] = whole;
            return Some(Self::Arp(Arp {
                sender_mac: [a, b, c, d, e, f],
                sender: [g, h, i, j].into(),
                target: [w, x, y, z].into(),
                whole,
            }));
        }
        // No driver has to filter, and a switch floods what it cannot place.
        if receiver != own && receiver[0] & 1 == 0 {
            return None;
        }
        let (IPV4, [first @ 0x45..=0x4F, _, high, low, _, _, flags, 0, _, protocol, _, _]) =
            (kind, frame.array().ok()?)
        else {
            return None;
        };
        let [from, to] = [frame.array::<4>().ok()?, frame.array().ok()?].map(Ipv4Addr::from);
        let (header, segment) = packet
            .get(..u16::from_be_bytes([high, low]).into())?
            .split_at_checked(4 * usize::from(first & 0x0F))?;
        let &[a, b, c, d, e, f, g, h] = segment.first_chunk()?;
        // Nothing that the adapter takes is long enough to come in fragments.
        if flags & 0x3F != 0 || verify.ip && checksum(&[header]) != [0, 0] {
            return None;
        }
        let (from, port) = (
            Peer { mac, ..Peer::at(from, u16::from_be_bytes([a, b])) },
            u16::from_be_bytes([c, d]),
        );
        match protocol {
            TCP_PROTOCOL => Some(Self::Tcp { from, port }),
            UDP_PROTOCOL => {
                let datagram = segment.get(..u16::from_be_bytes([e, f]).into())?;
                let intact = !verify.udp
                    || [g, h] == [0, 0]
                    || udp_checksum(from.ip(), to, datagram) == [0, 0];
                intact.then_some(Self::Udp(Udp {
                    from,
                    to: SocketAddrV4::new(to, port),
                    data: datagram.get(UDP..)?,
                }))
            }
            _ => None,
        }
    }
}

/// Writes an ARP request from `sender` about `target`, padded to the shortest frame.
pub(crate) fn write_arp(mac: Mac, sender: Ipv4Addr, target: Ipv4Addr, buffer: &mut [u8]) -> usize {
    let mut out = Writer::new(buffer);
    out.bytes(&EVERYBODY).bytes(&mac).bytes(&ARP).bytes(&ARP_KINDS).bytes(&[0, 1]);
    out.bytes(&mac).bytes(&sender.octets()).zeros(6).bytes(&target.octets()).zeros(18).position()
}

/// Puts the headers before the `len` bytes that stand at [`HEADERS`], and returns the frame's length.
pub(crate) fn wrap_udp(
    from: Peer,
    to: Peer,
    (dscp, ttl): (u8, u8),
    len: usize,
    buffer: &mut [u8],
) -> usize {
    const DO_NOT_FRAGMENT: [u8; 4] = [0, 0, 0x40, 0];
    let word = |value: usize| (value as u16).to_be_bytes();
    let mut out = Writer::new(buffer);
    out.bytes(&to.mac).bytes(&from.mac).bytes(&IPV4);
    out.bytes(&[0x45, dscp << 2])
        .bytes(&word(IP + UDP + len))
        .bytes(&DO_NOT_FRAGMENT)
        .bytes(&[ttl, UDP_PROTOCOL, 0, 0]);
    out.bytes(&from.ip().octets()).bytes(&to.ip().octets());
    out.bytes(&from.socket.port().to_be_bytes())
        .bytes(&to.socket.port().to_be_bytes())
        .bytes(&word(UDP + len))
        .zeros(2);

    out.seek(ETHERNET);
    let sum = checksum(&[out.free(IP)]);
    out.patch(ETHERNET + 10, &sum);
    out.seek(ETHERNET + IP);
    let sum = udp_checksum(from.ip(), to.ip(), out.free(UDP + len));
    // Zeros would mean that there is no checksum.
    out.patch(HEADERS - 2, &if sum == [0, 0] { [0xFF; 2] } else { sum });
    out.seek(HEADERS + len);
    out.zeros(60_usize.saturating_sub(HEADERS + len)).position()
}

/// In a frame of our own, leaves zeros where the hardware adds a checksum, as smoltcp does.
#[cfg(feature = "smoltcp")]
pub(crate) fn clear_checksums(frame: &mut [u8], keep: Checksums) {
    if frame.get(ETHERNET - 2..ETHERNET) == Some(&IPV4) {
        for (kept, at) in [(keep.ip, ETHERNET + 10), (keep.udp, HEADERS - 2)] {
            if !kept {
                Writer::new(frame).patch(at, &[0, 0]);
            }
        }
    }
}

/// Gives a TCP segment from `port` this DSCP.
#[cfg(feature = "smoltcp")]
pub(crate) fn mark_tcp(frame: &mut [u8], port: u16, dscp: u8, compute: Checksums) {
    let Some((ethernet, packet)) = frame.split_first_chunk_mut::<ETHERNET>() else { return };
    let Some((header, segment)) = packet.split_first_chunk_mut::<IP>() else { return };
    if ethernet.ends_with(&IPV4)
        && (header[0], header[9]) == (0x45, TCP_PROTOCOL)
        && segment.starts_with(&port.to_be_bytes())
    {
        (header[1], header[10], header[11]) = (dscp << 2, 0, 0);
        if compute.ip {
            [header[10], header[11]] = checksum(&[header]);
        }
    }
}
