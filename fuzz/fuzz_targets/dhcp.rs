//! BOOTP (RFC 951) and DHCP (RFC 2131, RFC 2132), against servers that say anything.
#![no_main]

use std::net::Ipv4Addr;

use fnbus_eip::Addressing;
use fnbus_fuzz::Script;
use fnbus_fuzz::eip::ethernet::*;
use fnbus_fuzz::eip::{HOSTS, OWN};
use smoltcp::wire::ArpOperation;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(&mut Script::new(bytes)));

fn run(script: &mut Script) {
    let addressing = script.pick(&[Addressing::Dhcp, Addressing::Dhcp, Addressing::Bootp]);
    let mut segment = Segment::new(script, addressing);
    while script.goes_on() {
        match script.below(16) {
            ..6 => {
                let mut reply = reply(&segment, script);
                script.damage(&mut reply);
                segment.deliver(&from_server(&reply));
            }
            6 => {
                // In the opcode, the transaction ID or the client's MAC address.
                let mut reply = reply(&segment, script);
                reply[script.pick(&[0, 4, 7, 28, 33])] ^= 1 << script.below(8);
                assert!(!segment.deliver(&from_server(&reply)), "it took another's reply");
            }
            7 => {
                // Under the IP header's checksum, or under the datagram's.
                let mut frame = from_server(&reply(&segment, script));
                let at = if script.any() { 14 + script.below(20) } else { 42 + script.below(200) };
                frame[usize::from(at)] ^= 1 << script.below(8);
                assert!(!segment.deliver(&frame), "it took a corrupted reply");
            }
            8 => {
                _ = segment.deliver(&arp(
                    ArpOperation::Reply,
                    OTHER_MAC,
                    segment.wanted(),
                    HOSTS[0],
                ))
            }
            _ => segment.disturb(script),
        }
    }
    segment.still_serves();
}

fn reply(segment: &Segment, script: &mut Script) -> Vec<u8> {
    let kind = if script.one_in(4) {
        script.mostly(&[Some(NAK), Some(ACK), Some(OFFER), None])
    } else {
        segment.transaction.1
    };
    let address = script.mostly(&[OWN.address.octets(), HOSTS[1].octets()]);
    let mut options = Vec::new();
    for _ in 0..script.below(6) {
        let code = script.mostly(&[1, 3, 6, 51, 58, 59, 54, 0]);
        let mut value = match code {
            1 => (u32::MAX << script.below(32)).to_be_bytes().to_vec(),
            51 | 58 | 59 => script.number().to_be_bytes().to_vec(),
            _ => script.mostly(&HOSTS.map(|host| host.octets())).repeat(script.pick(&[1, 3])),
        };
        script.damage(&mut value);
        options.extend([code, value.len() as u8].into_iter().chain(value));
    }
    // The fixed part is mostly zeros, so the options get damage of their own.
    script.damage(&mut options);
    segment.reply(kind, Ipv4Addr::from(address), &options)
}
