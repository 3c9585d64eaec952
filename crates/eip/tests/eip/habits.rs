//! What real scanners do or need.

use std::net::SocketAddrV4;

use fnbus_core::{Colour, Led};
use fnbus_testing::hex;

use crate::net::*;
use crate::open::*;

#[test]
fn every_io_reply_has_the_0x8000_item_and_inputs_come_from_port_2222() {
    let mut net = Net::new();
    let client = net.register(1);
    for open in [OWNER, INPUT_ONLY.multicast(), LISTEN_ONLY] {
        assert_eq!(
            net.open(client, open).sockets[0],
            (0x8000, hex("0002 08AE 00000000 0000000000000000"))
        );
        assert_eq!(net.wait(0)[0].datagram.from_port, 2222);
    }
}

#[test]
fn a_scanner_may_name_its_port_but_not_another_address() {
    let mut net = Net::new();
    let client = net.register(1);
    net.try_open(client, OWNER, &[(0x8001, hex("0002 C350 C0000263 0000000000000000"))]).unwrap();
    assert_eq!(net.wait(0)[0].datagram.to, SocketAddrV4::new(host(1), 50_000));
}

#[test]
fn the_first_sequence_number_and_count_may_be_anything() {
    for before in [u32::MAX, 0, 0x7FFF_FFFF, u32::MAX - 1] {
        let mut net = Net::new();
        let client = net.register(1);
        let mut owner =
            Opened { sequence: before, count: before as u16, ..net.open(client, OWNER) };
        for value in 1..4 {
            net.feed(&mut owner, &format!("01000000 0{value}00"));
            assert_eq!(net.terminals(), [value, 0]);
        }
    }
}

#[test]
fn the_path_may_omit_the_configuration_name_any_without_data_or_repeat_the_class() {
    for path in [
        "2004 2C02 2C01",
        "2004 2401 2C02 2C01",
        "2004 2400 2C02 2C01 8000",
        "2004 24AA 2004 2C02 2004 2C01",
        "2004 24AA 2402 2401",
        "0100 2004 2500AA00 2D000200 2C01 8000",
    ] {
        let mut net = Net::new();
        let client = net.register(1);
        let mut owner = net.open(client, Open { path, ..OWNER });
        net.feed(&mut owner, "01000000 A55A");
        assert_eq!(net.terminals(), ON);
    }
}

#[test]
fn an_empty_route_may_follow_an_unconnected_set() {
    let mut net = Net::new();
    let client = net.register(1);
    assert_eq!(
        ["FF", "FFFF 00", "FFFF 0100", "A55A 0000"].map(|data| net.set(client, [4, 2, 3], data)),
        [0x13, 0x15, 0x15, 0]
    );
    assert_eq!(net.terminals(), ON);
}

#[test]
fn after_a_pulled_cable_the_same_scanner_reconnects() {
    let (mut net, _dead, mut old) = Net::running();
    net.wait(2000);
    assert_eq!(
        (net.terminals(), net.adapter.network_led()),
        (OFF.into(), Led::Flashing(Colour::Red))
    );
    let client = net.register(1);
    let mut new = net.open(client, OWNER);
    net.feed(&mut old, "01000000 FFFF");
    assert_eq!((net.terminals(), net.adapter.network_led()), (OFF.into(), Led::On(Colour::Green)));
    net.feed(&mut new, "01000000 A55A");
    assert_eq!(net.terminals(), ON);
}

#[test]
fn a_second_scanner_never_disturbs_the_first() {
    let (mut net, first, mut owner) = Net::running();
    let mut second = net.register(2);
    net.wait(0);
    for round in 0..30 {
        net.feed(&mut owner, "01000000 A55A");
        match round {
            1 => assert_eq!(net.refusal(second, Open { serial: 9, ..OWNER }), [0x0106]),
            2 => assert_eq!(net.refusal(second, OWNER), [0x0100]),
            // A time-out takes the session with it.
            14 => second = net.register(2),
            3 | 15 => {
                let mut opened = net.open(second, Open { rpi: [3000; 2], ..INPUT_ONLY });
                net.feed(&mut opened, "");
            }
            16 => net.close(second, INPUT_ONLY),
            20 => assert_eq!(
                [
                    net.set(second, [4, 2, 3], "FFFF"),
                    net.set(second, [0x71, 2, 9], "FFFFFFFF"),
                    net.set(second, [0x48, 1, 5], "00")
                ],
                [0x0C; 3]
            ),
            21 => assert_eq!(net.ask(second, &hex("0502 2001 2401"))[2], 0x0C),
            // The owner may set parameters, but its outputs come by its connection alone.
            22 => assert_eq!(
                [net.set(first, [4, 2, 3], "FFFF"), net.set(first, [0x71, 2, 9], "00000100")],
                [0x0C, 0]
            ),
            _ => {}
        }
        let sent = net.wait(10);
        let own: Vec<_> = sent
            .iter()
            .filter(|sent| *sent.datagram.to.ip() == host(1))
            .map(|sent| (sent.at, u32_at(&sent.data, 10)))
            .collect();
        assert_eq!((own, net.terminals()), (vec![(net.rig.now, round + 2)], ON.into()));
    }
}

#[test]
fn a_request_path_may_start_with_an_electronic_key() {
    let mut net = Net::new();
    let client = net.register(1);
    let keyed = |key: &str, request: &[u8]| {
        [&[request[0], request[1] + hex(key).len() as u8 / 2][..], &hex(key), &request[2..]]
            .concat()
    };
    let (set, send) = (
        hex("10 03 2004 2402 3003 A55A"),
        hex("52 02 2006 2401 0A0E 0800 0E03 2001 2401 3001 0000"),
    );
    for (key, extended) in [
        ("3404 E602 0C00 0002 0101", "1401"),
        ("3405 E502 0C00 0002 0101 01000000", "1401"),
        ("3404 E502 0700 0002 0101", "1501"),
        ("3404 E502 0C00 0002 0201", "1601"),
    ] {
        for request in [&set, &send, &OWNER.request(), &OWNER.close()] {
            let refusal = [vec![request[0] | 0x80, 0, 0x25, 1], hex(extended)].concat();
            assert_eq!(net.ask(client, &keyed(key, request)), refusal);
        }
    }
    assert_eq!((net.terminals(), net.rig.station.owner()), (OFF.into(), None));
    for key in ["3404 0000 0000 0000 0000", "3405 E502 0C00 0002 8101 78563412"] {
        assert_eq!(
            (net.ask(client, &keyed(key, &set)), net.terminals()),
            (hex("90000000"), ON.into())
        );
        assert_eq!(net.ask(client, &keyed(key, &send)), hex("8E000000 E502"));
        assert_eq!(net.ask(client, &keyed(key, &OWNER.request()))[..4], hex("D4000000"));
        assert_eq!(net.ask(client, &keyed(key, &OWNER.close()))[..4], hex("CE000000"));
    }
}
