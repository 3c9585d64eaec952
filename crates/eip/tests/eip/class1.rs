//! Cyclic I/O, seen at the terminals and on the wire.

use std::net::SocketAddrV4;

use fnbus_core::catalogue::{ST_121F, ST_221F};
use fnbus_core::{Colour, Duration, Led, Model};
use fnbus_tcp::Server;
use fnbus_testing::hex;

use crate::class3;
use crate::net::*;
use crate::open::*;

const STATUS: [u8; 3] = [1, 1, 5];

#[test]
fn an_owner_gets_inputs_at_once_and_drives_outputs_until_it_closes() {
    let mut net = Net::new();
    let client = net.register(1);
    net.rig.set_inputs(1, &[0x34, 0x12]);
    assert_eq!(net.adapter.network_led(), Led::Flashing(Colour::Green));
    let mut owner = net.open(client, OWNER);
    let first = net.wait(0).remove(0);
    assert_eq!(first.data, hex("0200 0280 0800 01000077 01000000 B100 0400 0100 3412"));
    assert_eq!((first.datagram.to, first.datagram.dscp), (SocketAddrV4::new(host(1), 2222), 47));
    assert_eq!(net.get(client, STATUS), hex("7100"));

    net.feed(&mut owner, "01000000 A55A");
    assert_eq!((net.terminals(), net.get(client, STATUS)), (ON.into(), hex("6100")));
    assert_eq!(net.adapter.network_led(), Led::On(Colour::Green));
    assert_eq!(net.wait(10)[0].data[10..], hex("02000000 B100 0400 0100 3412"));
    net.rig.set_inputs(1, &[0x35, 0x12]);
    assert_eq!(net.wait(10)[0].data[10..], hex("03000000 B100 0400 0200 3512"));

    net.close(client, OWNER);
    net.feed(&mut owner, "01000000 A55A");
    assert_eq!((net.terminals(), net.get(client, STATUS)), (OFF.into(), hex("3000")));
    assert!(net.wait(100).is_empty());
}

#[test]
fn a_silent_owner_times_out_into_the_fault_values() {
    for (multiplier, time) in [(0, 40), (3, 320), (7, 5120)] {
        let mut net = Net::new();
        let client = net.register(1);
        // The first byte takes the fault value 0x0F, and the second holds.
        assert_eq!(net.set(client, [0x71, 2, 9], "00FF 0F00"), 0);
        let mut owner = net.open(client, Open { multiplier, ..OWNER });
        net.wait(9999);
        net.feed(&mut owner, "01000000 A55A");
        net.wait(time - 1);
        assert_eq!((net.terminals(), net.get(client, [4, 2, 3])), (ON.into(), ON.into()));
        net.wait(1);
        net.feed(&mut owner, "01000000 A55A");
        let client = net.register(1);
        assert_eq!((net.terminals(), net.get(client, STATUS)), (hex("0F5A"), hex("2400")));
        assert_eq!(
            (net.wait(100).len(), net.adapter.network_led()),
            (0, Led::Flashing(Colour::Red))
        );
    }
}

#[test]
fn the_time_out_acts_even_if_the_adapter_is_never_polled_again() {
    let (mut net, ..) = Net::running();
    net.rig.advance(40);
    assert_eq!(net.terminals(), OFF);
}

#[test]
fn an_owner_that_never_sends_has_ten_seconds() {
    let mut net = Net::new();
    let client = net.register(1);
    net.open(client, OWNER);
    assert_eq!((net.wait(20_000).len(), net.rig.station.owner()), (1000, None));
}

#[test]
fn idle_applies_the_fault_actions_and_keeps_the_connection() {
    let (mut net, client, mut owner) = Net::running();
    let other = net.register(2);
    for _ in 0..10 {
        net.feed(&mut owner, "00000000 FFFF");
        assert!(!net.wait(10).is_empty() && net.terminals() == OFF);
    }
    assert_eq!(
        (net.get(client, STATUS), net.refusal(other, Open { serial: 9, ..OWNER })),
        (hex("7100"), vec![0x0106])
    );
    // A PLC that goes back to run need not change its count.
    owner.count -= 1;
    net.feed(&mut owner, "01000000 A55A");
    assert_eq!(net.terminals(), ON);
}

#[test]
fn only_a_newer_packet_of_the_right_size_from_the_originator_counts() {
    let (mut net, _, owner) = Net::running();
    for _ in 0..4 {
        assert_eq!(net.terminals(), ON);
        for mut wrong in [
            Opened { sequence: 0, ..owner.clone() },
            Opened { sequence: u32::MAX, ..owner.clone() },
            Opened { host: 2, ..owner.clone() },
            Opened { consumed_id: owner.consumed_id ^ 1 << 20, ..owner.clone() },
        ] {
            net.feed(&mut wrong, "01000000 FFFF");
        }
        ["01000000 FF", "01000000 FFFFFF"]
            .into_iter()
            .for_each(|data| net.feed(&mut owner.clone(), data));
        assert_eq!(net.terminals(), ON);
        net.wait(10);
    }
    assert_eq!(net.terminals(), OFF);
}

#[test]
fn an_unchanged_count_keeps_the_connection_alive_but_its_data_is_not_applied() {
    let (mut net, _, mut owner) = Net::running();
    for _ in 0..10 {
        owner.count = 0;
        net.feed(&mut owner, "01000000 FFFF");
        net.wait(30);
        assert_eq!(net.terminals(), ON);
    }
}

#[test]
fn every_rpi_is_kept_without_drift_when_the_loop_is_late() {
    for rpi in [1000, 1001, 1500, 3333, 10_000] {
        let (mut net, mut noise) = (Net::new(), fnbus_testing::Noise::new(rpi.into()));
        let (client, start) = (net.register(1), net.rig.now);
        net.open(client, Open { rpi: [10_000_000, rpi], ..INPUT_ONLY });
        while net.rig.now < start + Duration::from_millis(5000) {
            net.pass();
            net.rig.now = net.rig.now + Duration::from_micros(1 + noise.below(900) as u64);
        }
        let sent = net.wait(0);
        assert!(sent.len() as u32 >= 5_000_000 / rpi);
        for (period, sent) in (0..).zip(sent) {
            assert!(
                (0..=900).contains(&((sent.at - start).micros() as i64 - period * i64::from(rpi)))
            );
        }
    }
}

#[test]
fn after_a_stall_one_packet_goes_and_the_rhythm_is_kept() {
    let mut net = Net::new();
    let (client, start) = (net.register(1), net.rig.now);
    net.open(client, INPUT_ONLY);
    net.pass();
    net.rig.advance(35);
    let times: Vec<_> = net.wait(20).iter().map(|sent| (sent.at - start).micros() / 1000).collect();
    assert_eq!(times, [0, 35, 40, 50]);
}

#[test]
fn change_of_state_sends_between_the_inhibit_time_and_the_rpi() {
    for (path, inhibit) in [(INPUT_ONLY.path, 25), ("430A 2004 24AA 2CAB 2C01", 10)] {
        let mut net = Net::new();
        let (client, start) = (net.register(1), net.rig.now);
        net.open(client, Open { transport: 0x11, rpi: [100_000; 2], path, ..INPUT_ONLY });
        let mut sent = net.wait(140);
        net.rig.set_inputs(1, &[1, 0]);
        sent.extend(net.wait(2));
        net.rig.set_inputs(1, &[2, 0]);
        sent.extend(net.wait(130));
        let seen: Vec<_> =
            sent.iter().map(|sent| ((sent.at - start).micros() / 1000, sent.data[20])).collect();
        assert_eq!(seen, [(0, 0), (100, 0), (140, 1), (140 + inhibit, 2), (240 + inhibit, 2)]);
    }
}

#[test]
fn multicast_consumers_share_a_stream_that_listeners_cannot_keep_alive() {
    let mut net = Net::new();
    let clients = [1, 2, 3].map(|host| net.register(host));
    let opens = [OWNER, INPUT_ONLY, LISTEN_ONLY].map(Open::multicast);
    let opened = [0, 1, 2].map(|index| net.open(clients[index], opens[index]));
    for each in &opened {
        assert_eq!(each.produced_id, opened[0].produced_id);
        assert_eq!(each.sockets[1], (0x8001, hex("0002 08AE EFC00220 0000000000000000")));
    }
    let sent = net.wait(25);
    assert_eq!(
        (sent.len(), sent[0].datagram.to, sent[0].datagram.ttl),
        (3, "239.192.2.32:2222".parse().unwrap(), 1)
    );
    net.close(clients[0], OWNER);
    let next = net.wait(5).remove(0);
    assert_eq!((u32_at(&next.data, 6), u32_at(&next.data, 10)), (opened[0].produced_id, 4));
    net.close(clients[1], INPUT_ONLY);
    assert!(net.wait(100).is_empty());
    assert_eq!(net.ask(clients[2], &LISTEN_ONLY.close())[2..6], hex("0101 0701"));
}

#[test]
fn heartbeats_of_each_size_keep_an_input_connection_and_move_no_output() {
    for size in [0, 2, 6] {
        let mut net = Net::new();
        let client = net.register(1);
        let opened = net.open(
            client,
            Open { parameters: [POINT_TO_POINT | size, INPUT_ONLY.parameters[1]], ..INPUT_ONLY },
        );
        for sequence in 0..10_u32 {
            let address = [opened.consumed_id.to_le_bytes(), sequence.to_le_bytes()].concat();
            net.datagram(1, 2222, &items(&[(0x8002, address), (0xB1, vec![0xFF; size.into()])]));
            assert!(net.wait(30).len() >= 3);
        }
        assert_eq!(
            (net.wait(100).len(), net.terminals(), net.rig.station.owner()),
            (0, OFF.into(), None)
        );
    }
}

#[test]
fn the_run_idle_headers_change_the_sizes_after_a_reset() {
    let (mut net, client, _) = Net::running();
    assert_eq!(
        [net.set(client, [0x70, 1, 13], "01"), net.set(client, [0x70, 1, 14], "00")],
        [0, 0]
    );
    assert_eq!(net.wait(0)[0].data.len(), 22);
    net.reset(client, 0);
    assert_eq!(
        (net.terminals(), net.wait(50).len(), net.refusal(client, OWNER)),
        (OFF.into(), 0, vec![0x0127, 4])
    );
    let mut owner =
        net.open(client, Open { parameters: [POINT_TO_POINT | 4, POINT_TO_POINT | 8], ..OWNER });
    net.feed(&mut owner, "A55A");
    assert_eq!(
        (net.terminals(), &net.wait(0)[0].data[20..]),
        (ON.into(), &hex("01000000 0000")[..])
    );
}

#[test]
fn a_changed_rack_takes_the_fault_actions_and_the_connection_outlasts_it() {
    let (mut net, _, mut owner) = Net::running();
    for (plugged, terminals) in [(false, OFF), (true, ON)] {
        if plugged {
            net.rig.module(1).plug()
        } else {
            net.rig.module(1).unplug()
        }
        for _ in 0..30 {
            owner.count = 0;
            net.feed(&mut owner, "01000000 A55A");
            assert!(!net.wait(10).is_empty());
        }
        assert_eq!(net.terminals(), terminals);
    }
}

#[test]
fn it_outlasts_its_tcp_connection() {
    let (mut net, client, mut owner) = Net::running();
    net.adapter.close(&mut net.rig.station, client.place);
    net.feed(&mut owner, "01000000 0100");
    assert_eq!((net.wait(10).len(), net.terminals()), (2, vec![1, 0]));
}

#[test]
fn the_na_9188_runs_16_io_and_64_explicit_connections_and_refuses_one_more() {
    let mut net = Net::new();
    let clients: Vec<_> = (0..80).map(|index| net.register(20 + index)).collect();
    let open = |index: usize, kind: Open| Open { serial: index as u16, ..kind };
    let fast =
        |index| Open { rpi: [1000; 2], ..open(index, if index == 0 { OWNER } else { INPUT_ONLY }) };
    let mut io: Vec<_> = (0..16).map(|index| net.open(clients[index], fast(index))).collect();
    let explicit: Vec<_> =
        (16..80).map(|index| net.open(clients[index], open(index, EXPLICIT))).collect();
    assert_eq!(
        [INPUT_ONLY, EXPLICIT].map(|kind| net.refusal(clients[0], open(99, kind))),
        [[0x0113]; 2]
    );
    net.wait(0);
    for round in 0..100 {
        net.feed(&mut io[0], &format!("01000000 {round:02X}00"));
        io[1..].iter_mut().for_each(|opened| net.feed(opened, ""));
        for (client, opened) in clients[16..].iter().zip(&explicit) {
            assert_eq!(
                class3::ask(&mut net, *client, opened, round, "0E03 2004 2402 3003").unwrap()[4..],
                [round, 0]
            );
        }
        let mut ids: Vec<_> = net.wait(1).iter().map(|sent| u32_at(&sent.data, 6)).collect();
        ids.sort();
        assert_eq!(ids, io.iter().map(|opened| opened.produced_id).collect::<Vec<_>>());
    }
    net.close(clients[5], fast(5));
    net.open(clients[0], open(99, INPUT_ONLY));
}

#[test]
fn a_new_owner_does_not_inherit_what_a_client_switched_on() {
    let mut net = Net::new();
    let (client, scanner) = (net.register(2), net.register(1));
    assert_eq!((net.set(client, [4, 2, 3], "A55A"), net.terminals()), (0, ON.into()));
    net.open(scanner, OWNER);
    assert_eq!(net.terminals(), OFF);
}

#[test]
fn empty_inputs_are_a_heartbeat_with_or_without_their_header() {
    let mut net = Net::of(Model::NA_9188, &[&ST_221F]);
    let client = net.register(1);
    assert_eq!(net.set(client, [0x70, 1, 13], "01"), 0);
    net.reset(client, 0);
    let sized = |open: Open, size: u16| {
        Open { parameters: [open.parameters[0], POINT_TO_POINT | size], ..open }.multicast()
    };
    assert_eq!(net.refusal(client, sized(OWNER, 4)), [0x0128, 2]);
    for (size, other, item) in [(2, 6, "B100 0200 0100"), (6, 2, "B100 0600 0100 01000000")] {
        net.open(client, sized(OWNER, size));
        assert_eq!(net.wait(0)[0].data[14..], hex(item));
        assert_eq!(net.refusal(client, sized(INPUT_ONLY, other)), [0x0128, size]);
        net.close(client, OWNER);
    }
}

#[test]
fn so_are_empty_outputs() {
    let mut net = Net::of(Model::NA_9188, &[&ST_121F]);
    let client = net.register(1);
    let sized = |size| Open { parameters: [POINT_TO_POINT | size, OWNER.parameters[1]], ..OWNER };
    assert_eq!(net.refusal(client, sized(4)), [0x0127, 2]);
    for (size, data) in [(2, ""), (6, "01000000")] {
        let mut owner = net.open(client, sized(size));
        for _ in 0..5 {
            net.feed(&mut owner, data);
            net.wait(30);
        }
        assert_eq!(net.get(client, STATUS), hex("6100"));
        net.close(client, OWNER);
    }
}
