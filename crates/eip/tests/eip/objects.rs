//! The Port, TCP/IP Interface, Ethernet Link and QoS objects (NA-9188 manual, 6.5 to 6.8).

use fnbus_core::{Colour, Led};
use fnbus_eip::{Addressing, Link};
use fnbus_tcp::{Server, State};
use fnbus_testing::hex;

use crate::net::*;
use crate::open::*;

const ADDRESS: &str = "0A0200C0 00FFFFFF 00000000 00000000 00000000 0000";
/// 192.0.2.77/24 by 192.0.2.1, with a name server and the domain "lab".
const NEW_ADDRESS: &str = "4D0200C0 00FFFFFF 010200C0 350200C0 00000000 0300 6C616200";

/// "EthernetIP Adapter".
const HOST_NAME: &str = "1200 45746865726E657449502041646170746572";

fn stored() -> (Net, Client) {
    let mut net = Net::on_ethernet(Addressing::Stored(OWN));
    net.wait(8000);
    let client = net.register(1);
    (net, client)
}

#[test]
fn attributes() {
    let (mut net, client) = stored();
    for (path, value) in [
        ([0x02, 1, 1], "0A00 0100 0200 0400 7000 7100 0600 4800 F400 F500 F600"),
        ([0x02, 1, 2], "5000"),
        ([0x04, 171, 3], ""),
        ([0x04, 172, 4], "0000"),
        ([0xF4, 0, 8], "0100"),
        ([0xF4, 0, 9], "0000 0000 0400 0200"),
        ([0xF4, 1, 1], "0400"),
        ([0xF4, 1, 2], "0200"),
        ([0xF4, 1, 3], "0200 20F5 2401"),
        ([0xF4, 1, 4], "00"),
        ([0xF4, 1, 7], "120A 3139322E302E322E3130"),
        ([0xF5, 1, 1], "01000000"),
        ([0xF5, 1, 2], "D5000000"),
        ([0xF5, 1, 3], "00000000"),
        ([0xF5, 1, 4], "0200 20F6 2401"),
        ([0xF5, 1, 5], ADDRESS),
        ([0xF5, 1, 6], HOST_NAME),
        ([0xF5, 1, 8], "01"),
        ([0xF5, 1, 9], "0000 2000 2002C0EF"),
        ([0xF5, 1, 10], "01"),
        ([0xF5, 1, 13], "7800"),
        ([0xF6, 1, 1], "64000000"),
        ([0xF6, 1, 2], "0F000000"),
        ([0xF6, 1, 3], "02000000000A"),
    ] {
        assert_eq!(net.get(client, path), hex(value), "{path:X?}");
    }
    assert_eq!([4, 5, 6, 7, 8].map(|id| net.get(client, [0x48, 1, id])[0]), [55, 47, 43, 31, 27]);
    let all = format!(
        "81000000 01000000 D5000000 00000000 0200 20F62401 {ADDRESS} {HOST_NAME} 000000000000 01 0000 2000 2002C0EF 01 {} 00 7800",
        "00".repeat(35)
    );
    assert_eq!(net.ask(client, &hex("01 02 20F5 2401")), hex(&all));
    net.adapter.set_link(net.rig.now, Some(Link::new(10, false)));
    assert_eq!(
        net.ask(client, &hex("01 02 20F6 2401")),
        hex("81000000 0A000000 0D000000 02000000000A")
    );
}

const SETTINGS: [([u8; 3], &str); 7] = [
    ([0xF5, 1, 5], NEW_ADDRESS),
    ([0xF5, 1, 6], "0500 7261636B31 00"),
    ([0xF5, 1, 8], "04"),
    ([0xF5, 1, 10], "00"),
    ([0xF5, 1, 13], "2C01"),
    ([0x48, 1, 5], "2E"),
    ([0x70, 1, 13], "01"),
];

#[track_caller]
fn check_settings(net: &mut Net) {
    net.wait(1000);
    assert_eq!(net.adapter.ip().map(|ip| (ip.address, ip.gateway)), Some((host(77), host(1))));
    let client = net.register(1);
    SETTINGS
        .iter()
        .for_each(|(path, value)| assert_eq!(net.get(client, *path), hex(value), "{path:X?}"));
}

#[test]
fn settings_are_stored_and_a_new_address_acts_after_a_reset() {
    let (mut net, client) = stored();
    SETTINGS
        .iter()
        .for_each(|(path, value)| assert_eq!(net.set(client, *path, value), 0, "{path:X?}"));
    assert_eq!((net.get(client, [0xF5, 1, 1]), net.adapter.ip()), (hex("31000000"), Some(OWN)));
    net.reset(client, 0);
    net.wait(1000);
    assert_eq!(net.adapter.state(client.place), State::Closed);
    check_settings(&mut net);
    net.power_cycle();
    check_settings(&mut net);
}

#[test]
fn records_of_format_version_1_open() {
    let mut net = Net::on_ethernet(Addressing::Bootp);
    net.rig.load_fixture(fnbus_testing::VERSION_1_EIP);
    check_settings(&mut net);
}

#[test]
fn reset_2_keeps_the_address_and_reset_1_does_not() {
    for (kind, address) in [(2, host(77)), (1, host(10))] {
        let mut net = Net::on_ethernet(Addressing::Stored(OWN));
        net.rig.load_fixture(fnbus_testing::VERSION_1_EIP);
        net.wait(1000);
        let client = net.register(1);
        net.reset(client, kind);
        net.power_cycle();
        net.wait(8000);
        let client = net.register(1);
        assert_eq!(
            (net.adapter.ip().unwrap().address, net.get(client, [0x70, 1, 13])),
            (address, vec![0])
        );
    }
}

#[test]
fn bad_settings_are_refused() {
    let (mut net, client) = stored();
    let address = |start: &str| format!("{start} 00000000 00000000 0000");
    let checksum = net.rig.station.settings().checksum();
    for (path, value, status) in [
        ([0xF5, 1, 3], "03000000".into(), 0x09),
        ([0xF5, 1, 5], address("FF0200C0 00FFFFFF 00000000"), 0x09),
        ([0xF5, 1, 5], address("0100007F 000000FF 00000000"), 0x09),
        ([0xF5, 1, 5], address("0A0200C0 00FF00FF 00000000"), 0x09),
        ([0xF5, 1, 5], address("0A0200C0 00FFFFFF 010300C0"), 0x09),
        ([0xF5, 1, 5], address("0A0200C0 00FFFFFF"), 0x13),
        ([0xF5, 1, 6], format!("4200 {}", "61".repeat(66)), 0x09),
        ([0xF5, 1, 8], "00".into(), 0x09),
        ([0xF5, 1, 13], "110E".into(), 0x09),
        ([0xF5, 1, 1], "00000000".into(), 0x0E),
        ([0x48, 1, 4], "40".into(), 0x09),
    ] {
        assert_eq!(net.set(client, path, &value), status, "{path:X?} {value}");
    }
    net.open(client, INPUT_ONLY);
    assert_eq!(
        (net.set(client, [0xF5, 1, 5], NEW_ADDRESS), net.rig.station.settings().checksum()),
        (0x10, checksum)
    );
    net.close(client, INPUT_ONLY);
    assert_eq!(
        [net.set(client, [0xF5, 1, 3], "02000000"), net.set(client, [0xF5, 1, 5], NEW_ADDRESS)],
        [0, 0x0C]
    );
    assert_eq!(
        net.ask(client, &hex(&format!("02 02 20F5 2401 00000000 {NEW_ADDRESS} 0000"))),
        hex("82000000")
    );
    assert_eq!(net.get(client, [0xF5, 1, 5]), hex(NEW_ADDRESS));
}

#[test]
fn the_address_of_a_host_cannot_be_changed() {
    let mut net = Net::new();
    net.rig.load_fixture(fnbus_testing::VERSION_1_EIP);
    let client = net.register(1);
    assert_eq!(
        [net.set(client, [0xF5, 1, 5], NEW_ADDRESS), net.set(client, [0xF5, 1, 3], "02000000")],
        [0x0E, 0x09]
    );
    assert_eq!((net.get(client, [0xF5, 1, 2]), net.adapter.ip()), (vec![0; 4], Some(OWN)));
}

#[test]
fn qos_and_ttl_mark_the_packets() {
    let mut net = Net::new();
    let client = net.register(1);
    assert_eq!(
        [([0x48, 1, 5], "2E"), ([0x48, 1, 8], "05"), ([0xF5, 1, 8], "04")]
            .map(|(path, value)| net.set(client, path, value)),
        [0; 3]
    );
    net.reset(client, 0);
    net.open(client, OWNER.multicast());
    net.open(
        client,
        Open { parameters: [INPUT_ONLY.parameters[0], 0x4000 | INPUT_SIZE], ..INPUT_ONLY },
    );
    let marks: Vec<_> =
        net.wait(0).iter().map(|sent| (sent.datagram.dscp, sent.datagram.ttl)).collect();
    assert_eq!((marks, net.adapter.explicit_dscp()), (vec![(46, 4), (31, 64)], 5));
}

#[test]
fn a_new_ttl_waits_for_a_reset_and_then_lets_multicast_leave_the_subnet() {
    let mut net = Net::new();
    let (local, remote) = (net.register(1), net.register(200));
    assert_eq!(
        (net.set(local, [0xF5, 1, 8], "02"), net.get(local, [0xF5, 1, 1])),
        (0, hex("11000000"))
    );
    assert_eq!(net.refusal(remote, OWNER.multicast()), [0x0813]);
    net.open(local, INPUT_ONLY.multicast());
    assert_eq!(net.wait(0)[0].datagram.ttl, 1);
    net.reset(local, 0);
    net.open(remote, OWNER.multicast());
    assert_eq!((net.wait(0)[0].datagram.ttl, net.get(local, [0xF5, 1, 1])), (2, hex("01000000")));
}

#[test]
fn all_attributes_of_a_class_are_1_to_7_unless_its_definition_has_others() {
    let mut net = Net::new();
    let client = net.register(1);
    for class in net.get(client, [2, 1, 1])[2..].iter().step_by(2).copied() {
        let ids: &[u8] = match class {
            0x01 => &[1, 2, 6, 7],
            0x02 => &[1, 4, 5, 6, 7],
            0xF4 => &[1, 2, 3, 8, 9],
            0x06 => continue,
            _ => &[1, 2, 3, 4, 5, 6, 7],
        };
        let singles = ids.iter().flat_map(|id| net.get(client, [class, 0, *id])).collect();
        assert_eq!(
            net.ask(client, &[1, 2, 0x20, class, 0x24, 0]),
            [hex("81000000"), singles].concat()
        );
    }
    assert_eq!(
        net.ask(client, &hex("01 02 2048 2400"))[4..],
        hex("0100 0100 0100 0000 0000 0700 0800")
    );
    assert_eq!(net.ask(client, &hex("01 02 2006 2400")), hex("81000800"));
}

#[test]
fn the_link_led_shows_the_link_and_traffic() {
    let mut net = Net::new();
    assert_eq!(net.adapter.link_led(net.rig.now), Led::On(Colour::Green));
    net.register(1);
    assert_eq!(
        [999, 1000].map(|later| net.adapter.link_led(net.rig.after(later))),
        [Led::Flashing(Colour::Green), Led::On(Colour::Green)]
    );
    net.adapter.set_link(net.rig.now, None);
    assert_eq!(net.adapter.link_led(net.rig.now), Led::Off);
}
