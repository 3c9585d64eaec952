//! Conflict detection (RFC 5227), and the Ethernet, IP and UDP headers.
#![no_main]

use std::net::Ipv4Addr;

use fnbus_core::{Duration, Instant};
use fnbus_eip::{Addressing, IO_PORT, PORT};
use fnbus_fuzz::Script;
use fnbus_fuzz::eip::encapsulation::{LIST_IDENTITY, LIST_SERVICES, message};
use fnbus_fuzz::eip::ethernet::*;
use fnbus_fuzz::eip::{HOSTS, MAC, OWN};
use smoltcp::wire::{ArpOperation, ETHERNET_HEADER_LEN, IPV4_HEADER_LEN, Ipv4Packet};

const DEFEND_INTERVAL: Duration = Duration::from_millis(10_000);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(&mut Script::new(bytes)));

fn run(script: &mut Script) {
    let mut segment = Segment::new(script, Addressing::Stored(OWN));
    let mut defended_until = Instant::ZERO;
    while script.goes_on() {
        match script.below(16) {
            ..6 => send_arp(&mut segment, &mut defended_until, script),
            6..9 => _ = segment.deliver(&ip_frame(script)),
            _ => segment.disturb(script),
        }
    }
    segment.still_serves();
}

fn send_arp(segment: &mut Segment, defended_until: &mut Instant, script: &mut Script) {
    let addresses = [OWN.address, NOWHERE, HOSTS[0]].map(|address| address.octets());
    let [sender, target] = [(); 2].map(|()| Ipv4Addr::from(script.mostly(&addresses)));
    let operation = script.pick(&[ArpOperation::Request, ArpOperation::Reply]);
    let mut frame = arp(operation, script.pick(&[OTHER_MAC, OTHER_MAC, MAC]), sender, target);
    script.damage(&mut frame);

    let is_anothers =
        frame.len() >= 42 && frame[12..20] == [8, 6, 0, 1, 8, 0, 6, 4] && frame[22..28] != MAC;
    let claims = is_anothers && frame[28..32] == addresses[0];
    let probes = is_anothers && frame[28..32] == addresses[1] && frame[38..42] == addresses[0];
    let (in_use, announcements) = (segment.address().is_some(), segment.announcements);
    let moved = segment.deliver(&frame);
    assert!(!moved || claims || probes && !in_use, "{frame:02X?} is no conflict");

    // 2.4 (b): it defends its address once in the interval, and gives it up at a second conflict.
    if in_use && claims {
        let defends = segment.plant.now() >= *defended_until;
        assert_eq!(
            (segment.address().is_some(), segment.announcements > announcements),
            (defends, defends)
        );
        if defends {
            *defended_until = segment.plant.now() + DEFEND_INTERVAL;
        }
    }
}

/// A List command, with any of its headers changed and mostly with good checksums after that.
fn ip_frame(script: &mut Script) -> Vec<u8> {
    let to = script.mostly(&[OWN.address.octets(), [192, 0, 2, 255], [255; 4]]);
    let request = message(script.pick(&[LIST_IDENTITY, LIST_SERVICES]), 0, &[]);
    let mut frame =
        udp(to.into(), (script.mostly(&[PORT]), script.mostly(&[PORT, IO_PORT, 68])), &request);
    for _ in 0..script.below(4) {
        frame[usize::from(script.below(42))] = script.byte();
    }
    if !script.one_in(8) {
        frame[ETHERNET_HEADER_LEN + IPV4_HEADER_LEN + 6..][..2].fill(0);
        let mut packet = Ipv4Packet::new_unchecked(&mut frame[ETHERNET_HEADER_LEN..]);
        if packet.check_len().is_ok() {
            packet.fill_checksum();
        }
    }
    script.damage(&mut frame);
    frame
}
