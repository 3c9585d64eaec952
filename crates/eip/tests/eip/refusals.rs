//! The extended status of each connection that cannot be had.

use fnbus_core::{Bus, Master};
use fnbus_testing::hex;

use crate::net::*;
use crate::open::*;

#[test]
fn a_bad_forward_open_is_refused_for_its_own_reason_and_leaves_nothing_behind() {
    let mut net = Net::new();
    let client = net.register(1);
    let [consumed, produced] = OWNER.parameters;
    let parameters = |parameters| Open { parameters, ..OWNER };
    let path = |path| Open { path, ..OWNER };
    for (open, words) in [
        (Open { transport: 0x31, ..OWNER }, &[0x0103][..]),
        (Open { transport: 0x02, ..OWNER }, &[0x011C]),
        (Open { transport: 0x23, ..EXPLICIT }, &[0x011E]),
        (Open { multiplier: 8, ..OWNER }, &[0x0133]),
        (Open { rpi: [999, 2000], ..OWNER }, &[0x0112, 0x0002, 1000, 0, 2000, 0]),
        (Open { rpi: [2000, 0], ..OWNER }, &[0x0112, 0x0200, 2000, 0, 1000, 0]),
        (Open { transport: 0x11, ..path("430B 2004 24AA 2C02 2C01") }, &[0x011B]),
        (Open { rpi: [0x100_0000, 2000], ..OWNER }, &[0x0112, 0x0003, 0x9680, 0x98, 2000, 0]),
        (parameters([0, 0]), &[0x0132]),
        (parameters([MULTICAST | OUTPUT_SIZE, produced]), &[0x0123]),
        (parameters([consumed, 0x6000 | INPUT_SIZE]), &[0x0124]),
        (EXPLICIT.multicast(), &[0x0124]),
        (parameters([consumed | 0x8000, produced]), &[0x0125]),
        (parameters([consumed - 4, produced]), &[0x0127, 8]),
        (parameters([consumed, produced + 1]), &[0x0128, 4]),
        (Open { parameters: [POINT_TO_POINT | 3, produced], ..INPUT_ONLY }, &[0x0127, 2]),
        (path("2004 24AA 2C02 2C01 8001 0000"), &[0x0126, 0]),
        (path("2004 24AB 2C02 2C01 8001 0000"), &[0x0129]),
        (path("2004 24AA 2C01 2C01"), &[0x012A]),
        (path("2004 24AA 2C02 2C02"), &[0x012B]),
        (LISTEN_ONLY, &[0x0119]),
        (path("3404 E602 0C00 0002 0101 2004 24AA 2C02 2C01"), &[0x0114]),
        (path("3404 E502 0C00 0102 0101 2004 24AA 2C02 2C01"), &[0x0114]),
        (path("3404 E502 0700 0002 0101 2004 24AA 2C02 2C01"), &[0x0115]),
        (path("3404 E502 0C00 0002 0201 2004 24AA 2C02 2C01"), &[0x0116]),
        (path("3404 E502 0C00 0002 8102 2004 24AA 2C02 2C01"), &[0x0116]),
        (path("0200 2004 24AA 2C02 2C01"), &[0x0311]),
        (path("0103 2004 24AA 2C02 2C01"), &[0x0312]),
        (path("2004 24AA 3003"), &[0x0315]),
        (path("2005 24AA 2C02 2C01"), &[0x0315]),
        (Open { path: "2001 2401", ..EXPLICIT }, &[0x0315]),
    ] {
        assert_eq!(net.refusal(client, open), words, "{open:X?}");
        assert_eq!(net.refusal(client, Open { large: true, ..open }), words, "{open:X?}");
    }
    let mut large = Open { large: true, ..EXPLICIT }.request();
    large[32..34].copy_from_slice(&4000_u16.to_le_bytes());
    assert_eq!(net.ask(client, &large)[..8], hex("DB000102 2701 FF01"));
    let request = OWNER.request();
    assert_eq!(
        [
            net.ask(client, &request[..request.len() - 1])[2],
            net.ask(client, &[request, vec![1]].concat())[2]
        ],
        [0x13, 0x15]
    );
    assert!(net.wait(100).is_empty() && net.rig.station.owner().is_none());
}

#[test]
fn keys_that_fit_are_accepted() {
    let mut net = Net::new();
    let client = net.register(1);
    for path in [
        "3404 0000 0000 0000 0000 2004 24AA 2C02 2C01",
        "3404 E502 0C00 0002 0101 2004 24AA 2C02 2C01",
        "3404 E502 0C00 0002 0100 2004 24AA 2C02 2C01",
        "3404 E502 0C00 0002 8101 2004 24AA 2C02 2C01",
    ] {
        net.open(client, Open { path, ..OWNER });
        net.close(client, OWNER);
    }
}

#[test]
fn conflicts_with_what_is_running() {
    let mut net = Net::new();
    let (client, remote) = (net.register(1), net.register(200));
    let change_of_state = Open { transport: 0x11, ..OWNER.multicast() };
    net.open(client, change_of_state);
    let joiner = Open { transport: 0x11, ..INPUT_ONLY.multicast() };
    let flipped = |bits: u16| Open {
        parameters: [joiner.parameters[0], joiner.parameters[1] ^ bits],
        ..joiner
    };
    for (open, words) in [
        (Open { serial: 1, ..EXPLICIT }, &[0x0100][..]),
        (Open { serial: 9, ..OWNER }, &[0x0106]),
        (Open { rpi: [5000; 2], ..joiner }, &[0x0112, 0x0400, 5000, 0, 10_000, 0]),
        (flipped(0x0200), &[0x0135]),
        (flipped(0x0400), &[0x0136]),
        (Open { transport: 0x01, ..joiner }, &[0x0138]),
        (Open { path: "4305 2004 24AA 2CAB 2C01", ..joiner }, &[0x0139]),
    ] {
        assert_eq!(net.refusal(client, open), words, "{open:X?}");
    }
    assert_eq!(net.refusal(remote, joiner), [0x0813]);
    net.wait(5);
    net.open(client, joiner);
    assert_eq!(net.wait(0).len(), 1);
}

#[test]
fn another_bus_that_owns_the_outputs_leaves_the_inputs_to_be_had() {
    let mut net = Net::new();
    let client = net.register(1);
    net.rig.station.claim_outputs(net.rig.now, Master::new(Bus::new(9), 0), None).unwrap();
    assert_eq!(net.refusal(client, OWNER), [0x0106]);
    net.open(client, INPUT_ONLY);
    assert_eq!(net.wait(0).len(), 1);
}

#[test]
fn a_rack_that_cannot_run_takes_no_io_connection() {
    let mut net = Net::new();
    net.rig = fnbus_testing::Rig::new(&[&fnbus_core::catalogue::ST_1214; 33]);
    let client = net.register(1);
    assert_eq!(net.refusal(client, INPUT_ONLY), [0x0110]);
    net.open(client, EXPLICIT);

    net.rig = fnbus_testing::Rig::new(&RACK);
    net.rig.station.report_fatal_fault();
    assert_eq!(net.refusal(client, OWNER), [0x0110]);
}

#[test]
fn what_the_firmware_cannot_keep_up_with_is_refused() {
    let mut net = Net::with(HOSTED.with_limits(fnbus_core::Duration::from_millis(2), 1100));
    let client = net.register(1);
    assert_eq!(
        net.refusal(client, Open { rpi: [1999; 2], ..OWNER }),
        [0x0112, 0x0202, 2000, 0, 2000, 0]
    );
    net.open(client, Open { rpi: [2000; 2], ..OWNER });
    assert_eq!(net.refusal(client, INPUT_ONLY), [0x0111]);
    net.open(client, Open { rpi: [20_000; 2], ..INPUT_ONLY });
}

#[test]
fn only_the_opener_closes_a_connection() {
    let (mut net, client, _) = Net::running();
    let other = net.register(2);
    assert_eq!(
        net.ask(other, &OWNER.close()),
        [hex("CE000F00"), OWNER.triad(), vec![0, 0]].concat()
    );
    assert_eq!(
        net.ask(client, &EXPLICIT.close()),
        [hex("CE000101 0701"), EXPLICIT.triad(), vec![0, 0]].concat()
    );
    assert_eq!(net.terminals(), ON);
}

#[test]
fn unconnected_send_reaches_ourselves_and_nothing_else() {
    let mut net = Net::new();
    let client = net.register(1);
    let send = |route: &str| hex(&format!("52 02 2006 2401 0A0E 0800 0E03 2001 2401 3001 {route}"));
    for (route, reply) in [
        ("0000", "8E000000 E502"),
        ("0100 0100", "8E000000 E502"),
        ("0100 0300", "D2000101 1103 0100"),
        ("0100 0105", "D2000101 1203 0100"),
        ("0100 2001", "D2000101 1503 0100"),
        ("0200 0100", "D2001300 0200"),
    ] {
        assert_eq!(net.ask(client, &send(route)), hex(reply), "{route}");
    }
    let padded = hex("52 02 2006 2401 0A0E 0900 1003 2070 2401 3005 03 00 0100 0100");
    assert_eq!(
        (net.ask(client, &padded), net.get(client, [0x70, 1, 5])),
        (hex("90000000"), vec![3])
    );
}

#[test]
fn readers_leave_a_place_for_the_owner() {
    let mut net = Net::new();
    let client = net.register(1);
    let reader =
        |serial: u16| Open { serial, ..[INPUT_ONLY, LISTEN_ONLY][usize::from(serial % 2)] };
    (10..25).for_each(|serial| _ = net.open(client, reader(serial)));
    for _ in 0..2 {
        assert_eq!([30, 31].map(|serial| net.refusal(client, reader(serial))), [[0x0113]; 2]);
        let mut owner = net.open(client, OWNER);
        net.feed(&mut owner, "01000000 A55A");
        assert_eq!((net.terminals(), net.wait(0).is_empty()), (ON.into(), false));
        net.close(client, OWNER);
    }
}
