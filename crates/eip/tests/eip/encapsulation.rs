//! Sessions, framing and the List commands.

use std::net::SocketAddrV4;

use fnbus_eip::PORT;
use fnbus_tcp::{Server, State};
use fnbus_testing::{Noise, hex};

use crate::net::*;
use crate::open::*;

const VENDOR: &str = "000000000000 0200 0000 0000 B200 0800 0E03 2001 2401 3001";

fn identity() -> Vec<u8> {
    let fields = "0100 0C00 3C00 0100 0002 AF12 C000020A 0000000000000000 E502 0C00 0002 0101 3000 78563412 1A";
    [&hex(fields)[..], b"NA9188_EtherNET/IP_Adapter", &[3]].concat()
}

#[test]
fn the_list_commands_need_no_session_on_tcp_or_udp() {
    let mut net = Net::new();
    let client = net.connect(1).unwrap();
    let services = [&hex("0100 0001 1400 0100 2001")[..], b"Communications\0\0"].concat();
    for (command, body) in [(0x04, services), (0x63, identity()), (0x64, vec![0, 0])] {
        assert_eq!(net.send(client, &message(command, 0, &[])), message(command, 0, &body));
        net.datagram(1, PORT, &message(command, 0, &[]));
        let [sent] = &net.wait(0)[..] else { panic!("not one reply") };
        assert_eq!(
            (sent.datagram.from_port, sent.datagram.to),
            (44818, SocketAddrV4::new(host(1), 50_000))
        );
        assert_eq!(sent.data, message(command, 0, &body));
    }
}

#[test]
fn udp_answers_nothing_else() {
    let mut net = Net::new();
    for datagram in [
        message(0x65, 0, &[1, 0, 0, 0]),
        message(0x63, 0, &identity()),
        message(0x63, 0, &[])[..23].to_vec(),
    ] {
        net.datagram(1, PORT, &datagram);
    }
    assert!(net.wait(3000).is_empty());
}

#[test]
fn a_request_from_no_single_host_or_port_is_not_answered() {
    let mut net = Net::new();
    for from in ["255.255.255.255:44818", "224.0.0.1:44818", "0.0.0.0:44818", "192.0.2.1:0"] {
        let (from, request) = (from.parse().unwrap(), message(0x63, 0, &[]));
        net.adapter.receive_datagram(net.rig.now, &mut net.rig.station, from, PORT, &request);
        net.adapter.receive_broadcast(net.rig.now, &mut net.rig.station, from, &request);
    }
    assert!(net.wait(3000).is_empty());
}

#[test]
fn a_broadcast_is_answered_after_a_random_time_below_the_one_asked_for() {
    let mut net = Net::new();
    for (asked, limit) in [(0_u16, 2000), (1, 500), (499, 500), (3000, 3000)] {
        let delays: Vec<u64> = (0..60)
            .map(|_| {
                let (mut request, start) = (message(0x63, 0, &[]), net.rig.now);
                request[12..14].copy_from_slice(&asked.to_le_bytes());
                net.adapter.receive_broadcast(
                    start,
                    &mut net.rig.station,
                    SocketAddrV4::new(host(1), 7),
                    &request,
                );
                let [sent] = &net.wait(limit)[..] else { panic!("not one reply") };
                assert_eq!(sent.data[24..], identity());
                (sent.at - start).micros() / 1000
            })
            .collect();
        let (least, most) =
            (*delays.iter().min().unwrap() as u32, *delays.iter().max().unwrap() as u32);
        assert!(least < limit / 4 && most > limit * 3 / 4, "{delays:?}");
    }
}

#[test]
fn each_mistake_has_its_status_and_the_stream_stays_in_step() {
    let mut net = Net::new();
    let (stranger, client) = (net.connect(2).unwrap(), net.register(1));
    let wrong_item = VENDOR.replace("B200", "B100");
    for (from, request, status) in [
        (stranger, message(0x65, 0, &[2, 0, 0, 0]), 0x69),
        (stranger, message(0x65, 0, &[1, 0, 1, 0]), 0x69),
        (stranger, message(0x65, 0, &[1, 0]), 0x65),
        (stranger, message(0x6F, 0, &hex(VENDOR)), 0x64),
        (stranger, message(0x6F, client.handle, &hex(VENDOR)), 0x64),
        (client, message(0x65, 0, &[1, 0, 0, 0]), 0x01),
        (client, message(0x99, client.handle, &[0; 700]), 0x01),
        (client, message(0x6F, client.handle ^ 0x100, &hex(VENDOR)), 0x64),
        (client, message(0x6F, client.handle, &hex(VENDOR)[..20]), 0x03),
        (client, message(0x6F, client.handle, &hex(&wrong_item)), 0x03),
        (client, message(0x6F, client.handle, &[0x63; 65_535]), 0x65),
    ] {
        let reply = net.send(from, &[request.clone(), message(0x64, 0, &[])].concat());
        assert_eq!((&reply[..2], u32_at(&reply, 8)), (&request[..2], status));
        assert_eq!(reply[24 + usize::from(reply[2])..], message(0x64, 0, &[0, 0]));
    }
    assert_eq!(net.get(client, [1, 1, 1]), hex("E502"));
}

#[test]
fn nop_and_flagged_messages_get_no_reply_and_unregister_closes() {
    let mut net = Net::new();
    let client = net.register(1);
    assert!(net.send(client, &message(0, 0, &[7; 900])).is_empty());
    for field in [8, 20] {
        let mut request = message(0x63, 0, &[]);
        request[field] = 1;
        assert!(net.send(client, &request).is_empty());
    }
    assert_eq!(net.adapter.state(client.place), State::Ready);
    assert!(net.send(client, &message(0x66, client.handle, &[])).is_empty());
    assert_eq!(net.adapter.state(client.place), State::Closed);
}

#[test]
fn unregister_closes_whatever_its_status_and_options() {
    let mut net = Net::new();
    for field in [8, 20] {
        let client = net.register(1);
        let mut request = message(0x66, client.handle, &[]);
        request[field] = 1;
        assert!(net.send(client, &request).is_empty());
        assert_eq!(net.adapter.state(client.place), State::Closed);
    }
}

#[test]
fn a_scanner_loses_its_sessions_when_its_last_connection_times_out() {
    let mut net = Net::new();
    let clients @ [io, explicit, _tool, other] = [1, 1, 1, 2].map(|host| net.register(host));
    let open = |net: &Net| clients.map(|client| net.adapter.state(client.place) != State::Closed);
    let mut owner = net.open(io, OWNER);
    net.feed(&mut owner, "01000000 A55A");
    net.open(explicit, EXPLICIT);
    net.open(other, Open { rpi: [10_000_000; 2], ..INPUT_ONLY });
    net.wait(9999);
    assert_eq!((open(&net), net.terminals()), ([true; 4], OFF.into()));
    net.wait(1);
    assert_eq!(open(&net), [false, false, true, true]);
}

#[test]
fn a_time_out_spares_a_newer_session_in_the_same_place() {
    let (mut net, old, _) = Net::running();
    net.adapter.close(&mut net.rig.station, old.place);
    let new: Vec<_> = (0..80).map(|_| net.register(1)).collect();
    net.wait(100);
    assert_eq!(net.terminals(), OFF);
    assert!(new.iter().all(|client| net.adapter.state(client.place) == State::Ready));
}

#[test]
fn messages_may_be_split_or_joined_in_any_way() {
    let (mut net, mut noise) = (Net::new(), Noise::new(1));
    let client = net.register(1);
    let stream =
        [message(0x6F, client.handle, &hex(VENDOR)), message(0, 0, &[1; 5]), message(0x64, 0, &[])]
            .concat()
            .repeat(12);
    let vendor =
        message(0x6F, client.handle, &hex("000000000000 0200 0000 0000 B200 0600 8E000000 E502"));
    for longest in [1, 2, 7, 30, 100, 2000] {
        let (mut rest, mut replies) = (&stream[..], Vec::new());
        while !rest.is_empty() {
            let piece = rest.split_off(..rest.len().min(1 + noise.below(longest))).unwrap();
            replies.extend(net.send(client, piece));
        }
        assert_eq!(replies, [vendor.clone(), message(0x64, 0, &[0, 0])].concat().repeat(12));
    }
}

#[test]
fn an_idle_client_is_closed_after_the_inactivity_time() {
    let mut net = Net::new();
    let (idle, trickling, busy) = (net.register(1), net.connect(2).unwrap(), net.register(3));
    net.wait(119_999);
    net.send(trickling, &[0x63]);
    net.send(busy, &message(0, 0, &[]));
    assert_eq!(net.adapter.state(idle.place), State::Ready);
    net.wait(1);
    assert_eq!(
        [idle, trickling, busy].map(|client| net.adapter.state(client.place)),
        [State::Closed, State::Closed, State::Ready]
    );

    assert_eq!(net.set(busy, [0xF5, 1, 13], "0000"), 0);
    net.wait(130_000);
    assert_eq!(net.set(busy, [0xF5, 1, 13], "0100"), 0);
    net.wait(1000);
    assert_eq!(net.adapter.state(busy.place), State::Closed);
}

#[test]
fn only_a_client_without_a_session_makes_room() {
    let mut net = Net::new();
    let silent = net.connect(1).unwrap();
    let clients: Vec<_> = (0..80).map(|_| net.register(2)).collect();
    assert_eq!(clients[79].place, silent.place);
    assert!(net.connect(3).is_none());
    assert!(clients.iter().all(|client| net.get(*client, [1, 1, 1]) == hex("E502")));
}

#[test]
fn stalled_clients_and_noise_do_not_disturb_cyclic_io() {
    let ((mut net, scanner, mut owner), mut noise) = (Net::running(), Noise::new(2));
    let (stalled, halfway) = (net.register(2), net.register(3));
    let unread = message(0x63, 0, &[]).repeat(3);
    assert_eq!(
        fnbus_tcp::serve(
            net.rig.now,
            &mut net.rig.station,
            &mut *net.adapter,
            stalled.place,
            &unread,
            &mut |_| 0
        ),
        24
    );
    net.send(halfway, &unread[..10]);
    net.wait(0);
    let noisy = net.register(4);
    let seeds = [
        OWNER.request(),
        OWNER.close(),
        hex("10 03 2004 2402 3003 FFFF"),
        hex("52 02 2006 2401 0A0E 0600 050220012401 0100 0100"),
    ];
    for _ in 0..1000 {
        net.feed(&mut owner, "01000000 A55A");
        for _ in 0..10 {
            let mut body =
                [vec![0; 6], items(&[(0, vec![]), (0xB2, seeds[noise.below(4)].clone())])].concat();
            let mut packet = owner.clone().packet("01000000 FFFF");
            for bytes in [&mut body, &mut packet] {
                let at = noise.below(bytes.len());
                bytes[at] = noise.byte();
                bytes.truncate(bytes.len() - noise.below(40).saturating_sub(30));
            }
            assert!(net.send(noisy, &message(0x6F, noisy.handle, &body)).len() >= 24);
            net.datagram(4, 2222, &packet);
        }
        let sent = net.wait(10);
        assert_eq!(sent.iter().filter(|sent| *sent.datagram.to.ip() == host(1)).count(), 1);
        assert_eq!(net.terminals(), ON);
    }
    assert_eq!(
        (net.get(scanner, [1, 1, 5])[0] & 1, net.adapter.state(stalled.place)),
        (1, State::Busy)
    );
}

#[test]
fn a_reply_that_is_finished_late_in_a_pass_asks_for_another() {
    let mut net = Net::new();
    let client = net.register(1);
    let revision = [vec![0; 6], items(&[(0, vec![]), (0xB2, hex("0E03 2071 2401 3066"))])].concat();
    net.rig.rack.delay = 2;
    net.adapter.receive(
        net.rig.now,
        &mut net.rig.station,
        client.place,
        &message(0x6F, client.handle, &revision),
    );
    net.wait(50);
    assert!(net.adapter.poll_at() <= Some(net.rig.after(1)));
    // A client that takes nothing is no reason to wake.
    net.adapter.transmit(client.place, &mut |_| 0);
    net.wait(1);
    assert!(net.adapter.poll_at() > Some(net.rig.after(1000)));
}

#[test]
fn four_list_replies_wait_and_a_fifth_drops_the_one_that_would_wait_longest() {
    let answered = |unicasts: &[u8]| {
        let (mut net, request) = (Net::new(), message(0x63, 0, &[]));
        for number in 1..=4 {
            let from = SocketAddrV4::new(host(number), 7);
            net.adapter.receive_broadcast(net.rig.now, &mut net.rig.station, from, &request);
        }
        unicasts.iter().for_each(|number| net.datagram(*number, PORT, &request));
        Vec::from_iter(net.wait(2000).iter().map(|sent| sent.datagram.to.ip().octets()[3]))
    };
    let four = answered(&[]);
    assert_eq!(four.len(), 4);
    assert_eq!(answered(&[5]), [&[5], &four[..3]].concat());
}

/// A request for the vendor that is padded to this length. Returns the encapsulation status if not 0.
fn padded_request(len: usize) -> Result<Vec<u8>, u32> {
    let (mut net, mut request) = (Net::new(), hex("0E03 2001 2401 3001"));
    let client = net.register(1);
    request.resize(len, 0);
    let reply = net.exchange(client, 0x6F, &[(0, vec![]), (0xB2, request)]);
    assert_eq!(net.get(client, [1, 1, 1]), hex("E502"));
    Ok(reply?.swap_remove(1).1)
}

#[test]
fn a_request_of_509_bytes_reaches_its_object() {
    assert_eq!(padded_request(509), Ok(hex("8E00 1500")));
}

#[test]
fn a_reply_may_have_509_bytes_and_one_of_510_is_an_error() {
    let mut net = Net::new();
    let client = net.register(1);
    // Get_Attribute_List: 6 bytes, then 6 for each vendor, 8 for a serial number and 31 for the name.
    let mut list = |count: u8, ids: &str| {
        net.ask(client, &hex(&format!("0302 2001 2401 {count:02X}00 {ids}")))
    };
    let longest = list(79, &format!("0700 0600 0600 {}", "0100".repeat(76)));
    assert_eq!((longest.len(), &longest[..6]), (509, &hex("8300 0000 4F00")[..]));
    assert!(longest.ends_with(&hex("0100 0000 E502")));
    // In a list, the error is that of the attribute which does not fit.
    let vendors = "0100 0000 E502".repeat(83);
    assert_eq!(list(84, &"0100".repeat(84)), hex(&format!("8300 0A00 5400 {vendors} 0100 1100")));
}
