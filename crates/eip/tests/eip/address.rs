//! BOOTP (RFC 951), DHCP (RFC 2131) and conflict detection (RFC 5227). smoltcp reads and builds the frames.

use std::net::Ipv4Addr;

use fnbus_core::{Colour, Led, Model};
use fnbus_eip::{Addressing, Link};
use fnbus_testing::{Noise, Rig, hex, profile};
use smoltcp::phy::ChecksumCapabilities;
use smoltcp::wire::*;

use crate::net::*;
use crate::open::*;

const OTHER_MAC: [u8; 6] = [2, 0, 0, 0, 0, 1];
const NOWHERE: Ipv4Addr = Ipv4Addr::UNSPECIFIED;

#[derive(Clone, Debug, PartialEq)]
enum Seen {
    Probe(Ipv4Addr),
    Announcement(Ipv4Addr),
    Udp { mac: [u8; 6], from: Ipv4Addr, to: Ipv4Addr, port: u16, data: Vec<u8> },
}

impl Seen {
    fn of(frame: &[u8]) -> Self {
        let frame = EthernetFrame::new_checked(frame).unwrap();
        assert_eq!(frame.src_addr().0, MAC);
        if frame.ethertype() == EthernetProtocol::Arp {
            let arp = ArpRepr::parse(&ArpPacket::new_checked(frame.payload()).unwrap());
            let Ok(ArpRepr::EthernetIpv4 {
                operation: ArpOperation::Request,
                source_protocol_addr: sender,
                target_protocol_addr: target,
                ..
            }) = arp
            else {
                panic!("{arp:?}")
            };
            assert!(frame.dst_addr().is_broadcast() && (sender == target || sender == NOWHERE));
            return if sender == target { Self::Announcement(target) } else { Self::Probe(target) };
        }
        let ip = Ipv4Packet::new_checked(frame.payload()).unwrap();
        let (udp, from, to) =
            (UdpPacket::new_checked(ip.payload()).unwrap(), ip.src_addr(), ip.dst_addr());
        assert!(ip.verify_checksum() && udp.verify_checksum(&from.into(), &to.into()));
        Self::Udp {
            mac: frame.dst_addr().0,
            from,
            to,
            port: udp.dst_port(),
            data: udp.payload().into(),
        }
    }

    fn data(&self) -> &[u8] {
        let Self::Udp { data, .. } = self else { panic!("{self:?}") };
        data
    }

    /// Its DHCP message type, where it goes, and the address that it asks for.
    fn dhcp(&self) -> (DhcpMessageType, Ipv4Addr, Option<Ipv4Addr>) {
        let Self::Udp { to, port: 67, data, .. } = self else { panic!("{self:?}") };
        let packet = DhcpPacket::new_checked(&data[..]).unwrap();
        let message = DhcpRepr::parse(&packet).unwrap();
        (message.message_type, *to, message.requested_ip)
    }
}

/// The frames of the next `millis`, each with its time in ms from now.
fn watch(net: &mut Net, millis: u32) -> Vec<(u64, Seen)> {
    let start = net.rig.now;
    net.wait(millis);
    net.frames
        .replace(Vec::new())
        .unwrap()
        .iter()
        .map(|(at, frame)| ((*at - start).micros() / 1000, Seen::of(frame)))
        .collect()
}

#[track_caller]
fn only(net: &mut Net, millis: u32) -> Seen {
    let mut seen = watch(net, millis);
    assert_eq!(seen.len(), 1, "{seen:?}");
    seen.remove(0).1
}

fn deliver(net: &mut Net, frame: &[u8]) -> bool {
    net.adapter.receive_frame(net.rig.now, &mut net.rig.station, frame)
}

fn udp(to: Ipv4Addr, (src_port, dst_port): (u16, u16), data: &[u8]) -> Vec<u8> {
    let mut frame = [&[0xFF; 6][..], &OTHER_MAC, &[8, 0], &vec![0; 28 + data.len()]].concat();
    let (mut ip, checksums) =
        (Ipv4Packet::new_unchecked(&mut frame[14..]), ChecksumCapabilities::default());
    Ipv4Repr {
        src_addr: host(1),
        dst_addr: to,
        next_header: IpProtocol::Udp,
        payload_len: 8 + data.len(),
        hop_limit: 64,
    }
    .emit(&mut ip, &checksums);
    let mut packet = UdpPacket::new_unchecked(ip.payload_mut());
    UdpRepr { src_port, dst_port }.emit(
        &mut packet,
        &host(1).into(),
        &to.into(),
        data.len(),
        |buffer| buffer.copy_from_slice(data),
        &checksums,
    );
    frame
}

/// The server at host 1 gives out host 50, with a mask, a router and these further options.
fn answer(request: &Seen, options: &str) -> Vec<u8> {
    let mut reply = request.data()[..236].to_vec();
    reply[0] = 2;
    reply[16..20].copy_from_slice(&host(50).octets());
    reply.extend(hex(&format!("63825363 0104FFFFFF80 0304C0000201 {options} FF")));
    udp(Ipv4Addr::BROADCAST, (67, 68), &reply)
}

const OFFER: &str = "350102 3604C0000201";
/// A lease of 400 s.
const ACK: &str = "350105 3604C0000201 330400000190";

fn arp(sender: Ipv4Addr, target: Ipv4Addr) -> Vec<u8> {
    [
        &[0xFF; 6][..],
        &OTHER_MAC,
        &hex("0806 0001 0800 06 04 0001"),
        &OTHER_MAC,
        &sender.octets(),
        &[0; 6],
        &target.octets(),
    ]
    .concat()
}

fn address(net: &Net) -> Option<Ipv4Addr> {
    net.adapter.ip().map(|ip| ip.address)
}

fn leased() -> Net {
    let mut net = Net::on_ethernet(Addressing::Dhcp);
    let discover = only(&mut net, 0);
    assert_eq!(discover.dhcp(), (DhcpMessageType::Discover, Ipv4Addr::BROADCAST, None));
    deliver(&mut net, &answer(&discover, OFFER));
    let request = only(&mut net, 0);
    assert_eq!(request.dhcp(), (DhcpMessageType::Request, Ipv4Addr::BROADCAST, Some(host(50))));
    deliver(&mut net, &answer(&request, ACK));
    net
}

#[test]
fn bootp_asks_20_times_5_seconds_apart() {
    let mut net = Net::on_ethernet(Addressing::Bootp);
    let seen = watch(&mut net, 150_000);
    assert_eq!(
        seen.iter().map(|(at, _)| *at).collect::<Vec<_>>(),
        (0..20).map(|n| 5000 * n).collect::<Vec<_>>()
    );
    let Seen::Udp { mac: [0xFF, ..], from: NOWHERE, to: Ipv4Addr::BROADCAST, port: 67, data } =
        &seen[0].1
    else {
        panic!("{seen:?}")
    };
    assert_eq!(
        (&data[..4], &data[28..34], &data[236..241], data.len()),
        (&[1, 1, 6, 0][..], &MAC[..], &hex("63825363 FF")[..], 300)
    );
    assert_eq!(
        (address(&net), net.adapter.network_led(), net.connect(1).is_none()),
        (None, Led::Off, true)
    );
}

#[test]
fn a_bootp_address_can_be_kept_and_is_then_the_fallback() {
    let mut net = Net::on_ethernet(Addressing::Bootp);
    let request = only(&mut net, 0);
    // Another request's ID, and another client's MAC.
    for at in [4, 33] {
        let mut data = request.data().to_vec();
        data[at] ^= 1;
        deliver(
            &mut net,
            &answer(&Seen::Udp { mac: MAC, from: NOWHERE, to: NOWHERE, port: 67, data }, ""),
        );
    }
    assert!(watch(&mut net, 4000).is_empty() && deliver(&mut net, &answer(&request, "")));
    net.wait(10_000);
    let client = net.register(1);
    assert_eq!(net.get(client, [0xF5, 1, 5])[..12], hex("320200C0 80FFFFFF 010200C0"));
    for (method, wait) in [("00000000", 8000), ("01000000", 108_000)] {
        let client = net.register(1);
        assert_eq!(net.set(client, [0xF5, 1, 3], method), 0);
        net.wait(2000);
        net.power_cycle();
        net.wait(wait - 4100);
        assert_eq!(address(&net), None);
        net.wait(4100);
        assert_eq!(address(&net), Some(host(50)));
    }
}

#[test]
fn dhcp_backs_off_and_never_gives_up() {
    let times: Vec<_> =
        watch(&mut Net::on_ethernet(Addressing::Dhcp), 200_000).iter().map(|(at, _)| *at).collect();
    assert_eq!(times.len(), 7);
    for (pair, seconds) in times.windows(2).zip([4, 8, 16, 32, 64, 64]) {
        assert!((pair[1] - pair[0]).abs_diff(1000 * seconds) <= 1000, "{times:?}");
    }
}

#[test]
fn a_lease_is_renewed_then_rebound_and_then_lost_with_the_outputs() {
    let mut net = leased();
    assert_eq!((watch(&mut net, 199_999).len(), address(&net)), (5, Some(host(50))));
    let renewal = only(&mut net, 1);
    assert_eq!(
        (renewal.dhcp(), &renewal.data()[12..16]),
        ((DhcpMessageType::Request, host(1), None), &host(50).octets()[..])
    );
    deliver(&mut net, &answer(&renewal, ACK));
    let asked: Vec<_> =
        watch(&mut net, 399_990).iter().map(|(at, seen)| (at / 1000, seen.dhcp().1)).collect();
    assert_eq!(asked, [(200, host(1)), (275, host(1)), (335, host(1)), (350, Ipv4Addr::BROADCAST)]);

    let client = net.register(1);
    let mut owner = net.open(client, OWNER);
    net.feed(&mut owner, "01000000 A55A");
    assert_eq!(net.terminals(), ON);
    let last = watch(&mut net, 10).pop().unwrap().1;
    assert_eq!(
        (last.dhcp().0, address(&net), net.terminals()),
        (DhcpMessageType::Discover, None, OFF.into())
    );
}

#[test]
fn a_refused_renewal_starts_again() {
    let mut net = leased();
    let renewal = watch(&mut net, 200_000).pop().unwrap().1;
    deliver(&mut net, &answer(&renewal, "350106 3604C0000201"));
    assert_eq!((address(&net), only(&mut net, 1000).dhcp().0), (None, DhcpMessageType::Discover));
}

#[test]
fn a_leased_address_that_is_taken_is_declined() {
    let mut net = leased();
    deliver(&mut net, &arp(host(50), host(50)));
    assert_eq!(
        only(&mut net, 9999).dhcp(),
        (DhcpMessageType::Decline, Ipv4Addr::BROADCAST, Some(host(50)))
    );
    assert_eq!(only(&mut net, 1).dhcp().0, DhcpMessageType::Discover);
}

#[test]
fn an_address_is_probed_three_times_and_announced_twice() {
    let mut net = Net::on_ethernet(Addressing::Stored(OWN));
    net.adapter.set_link(net.rig.now, None);
    assert!(watch(&mut net, 20_000).is_empty() && address(&net).is_none());
    for _ in 0..10 {
        net.adapter.set_link(net.rig.now, Some(Link::FAST));
        let (at, seen): (Vec<_>, Vec<_>) = watch(&mut net, 10_000).into_iter().unzip();
        assert_eq!(
            seen,
            [vec![Seen::Probe(host(10)); 3], vec![Seen::Announcement(host(10)); 2]].concat()
        );
        assert!(
            at[0] <= 1000
                && [at[1] - at[0], at[2] - at[1]].iter().all(|gap| (1000..=2000).contains(gap)),
            "{at:?}"
        );
        assert_eq!((at[3] - at[2], at[4] - at[3], address(&net)), (2000, 2000, Some(host(10))));
        net.adapter.set_link(net.rig.now, None);
    }
}

#[test]
fn a_conflict_while_probing_is_the_duplicate_ip_state_until_the_link_returns() {
    for sender in [host(10), NOWHERE] {
        let mut net = Net::on_ethernet(Addressing::Stored(OWN));
        watch(&mut net, 1000);
        deliver(&mut net, &arp(host(1), host(10)));
        assert_eq!(net.adapter.network_led(), Led::Off);
        deliver(&mut net, &arp(sender, host(10)));
        assert!(watch(&mut net, 30_000).is_empty());
        assert_eq!((address(&net), net.adapter.network_led()), (None, Led::On(Colour::Red)));

        net.adapter.set_link(net.rig.now, None);
        net.adapter.set_link(net.rig.now, Some(Link::FAST));
        net.wait(8000);
        let client = net.register(1);
        assert_eq!(
            net.get(client, [0xF5, 1, 11]),
            [&[1][..], &OTHER_MAC, &arp(sender, host(10))[14..]].concat()
        );
        assert_eq!(net.get(client, [0xF5, 1, 1]), hex("41000000"));
        assert_eq!(
            (net.set(client, [0xF5, 1, 11], &"00".repeat(35)), net.get(client, [0xF5, 1, 1])),
            (0, hex("01000000"))
        );
    }
}

#[test]
fn an_address_in_use_is_defended_once_in_ten_seconds() {
    let mut net = Net::on_ethernet(Addressing::Stored(OWN));
    watch(&mut net, 10_000);
    for silence in [10_000, 9999] {
        deliver(&mut net, &arp(host(10), host(1)));
        assert_eq!(
            (only(&mut net, silence), address(&net)),
            (Seen::Announcement(host(10)), Some(host(10)))
        );
    }
    let client = net.register(1);
    let mut owner = net.open(client, OWNER);
    net.feed(&mut owner, "01000000 A55A");
    deliver(&mut net, &arp(host(10), host(1)));
    assert_eq!((net.terminals(), net.adapter.network_led()), (OFF.into(), Led::On(Colour::Red)));
    assert!(watch(&mut net, 1000).is_empty());
}

#[test]
fn outputs_set_by_explicit_message_outlast_the_link_but_not_the_address() {
    for (model, module_led) in
        [(Model::GENERIC, Led::Flashing(Colour::Red)), (Model::NA_9188, Led::On(Colour::Green))]
    {
        let mut net = Net::on_ethernet(Addressing::Stored(OWN));
        net.rig = Rig::with(profile(model), &RACK);
        net.wait(10_000);
        let client = net.register(1);
        assert_eq!(
            [net.set(client, [0x71, 2, 9], "00FF0F00"), net.set(client, [4, 2, 3], "A55A")],
            [0; 2]
        );
        [None, Some(Link::FAST)]
            .into_iter()
            .for_each(|link| net.adapter.set_link(net.rig.now, link));
        net.wait(10_000);
        deliver(&mut net, &arp(host(10), host(1)));
        assert_eq!(net.terminals(), ON);
        deliver(&mut net, &arp(host(10), host(1)));
        assert_eq!(
            (net.terminals(), net.adapter.module_led(&net.rig.station)),
            (hex("0F5A"), module_led)
        );
    }

    let mut net = leased();
    net.wait(399_990);
    let client = net.register(1);
    assert_eq!((net.set(client, [0x71, 2, 6], "A55A"), net.terminals()), (0, ON.into()));
    net.wait(10);
    assert_eq!(net.terminals(), OFF);
}

#[test]
fn frames_carry_class_1_data_and_broadcasts_and_damaged_ones_are_dropped() {
    let (mut net, mut noise) = (Net::on_ethernet(Addressing::Stored(OWN)), Noise::new(3));
    watch(&mut net, 10_000);
    for (to, replies) in
        [(host(10), 1), (Ipv4Addr::BROADCAST, 1), (Ipv4Addr::new(192, 0, 2, 255), 1), (host(11), 0)]
    {
        deliver(&mut net, &udp(to, (7, 44818), &message(0x63, 0, &[])));
        let seen = watch(&mut net, 2000);
        assert!(
            seen.len() == replies
                && seen
                    .iter()
                    .all(|(_, seen)| matches!(seen, Seen::Udp { mac: OTHER_MAC, port: 7, .. }))
        );
    }
    let client = net.register(1);
    let mut owner = net.open(client, OWNER.multicast());
    assert!(matches!(
        only(&mut net, 0),
        Seen::Udp { mac: [0x01, 0x00, 0x5E, 0x40, 0x02, 0x20], port: 2222, .. }
    ));
    let frame = udp(host(10), (2222, 2222), &owner.packet("01000000 A55A"));
    for _ in 0..2000 {
        let mut damaged = frame.clone();
        damaged[12 + noise.below(frame.len() - 12)] ^= 1 << noise.below(8);
        deliver(&mut net, &damaged);
        deliver(&mut net, &frame[..noise.below(frame.len())]);
    }
    assert_eq!(net.terminals(), OFF);
    assert!(deliver(&mut net, &frame) && net.terminals() == ON);
}
