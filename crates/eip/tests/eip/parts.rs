//! Adapters that leave parts out.

use fnbus_core::Faults;
use fnbus_eip::parts::Parts;
use fnbus_eip::{Adapter, Addressing, Config, eds};
use fnbus_testing::{Build, hex};

use crate::net::*;
use crate::open::*;

const fn bare(config: Config) -> Adapter<2, 2, 0, (), ()> {
    Adapter::<2, 2, 0>::bare(config)
}

/// The parts that it shows to a scanner. Its data sheet has to agree.
fn shown<const E: usize>(adapter: Adapter<2, 2, E, (), impl Parts>) -> Vec<&'static str> {
    let (mut net, mut sheet) = (Net::new().update(adapter), String::new());
    eds::write_for(&mut sheet, &net.adapter, &mut net.rig.station).unwrap();
    let (client, mut parts) = (net.register(1), Vec::new());
    for (part, request, refusal) in [
        ("vendor", "0E03 2070 2401 3001", 0x05),
        ("lists", "0302 2001 2401 0100 0100", 0x08),
        ("send", "5202 2006 2401 0A0E 0800 0E03 2001 2401 3001 0100 0100", 0x08),
        ("settings", "1003 20F5 2401 3006 0200 4142", 0x0E),
    ] {
        match net.ask(client, &hex(request))[2] {
            0 => parts.push(part),
            status => assert_eq!(status, refusal, "{part}"),
        }
    }
    for (part, open, refusal) in
        [("class 3", EXPLICIT, 0x011C), ("multicast", OWNER.multicast(), 0x0124)]
    {
        match net.try_open(client, open, &[]) {
            Ok(_) => parts.push(part),
            Err(words) => assert_eq!(words, [refusal], "{part}"),
        }
    }
    assert_eq!(sheet.contains("20 70 24"), parts.contains(&"vendor"));
    assert_eq!(sheet.contains("MaxMsgConnections = 0"), !parts.contains(&"class 3"));
    // Bit 21 of a connection's parameters offers multicast inputs.
    assert_eq!(sheet.contains(", 0x7764"), parts.contains(&"multicast"));
    parts
}

#[test]
fn each_part_brings_its_own_and_nothing_else() {
    assert_eq!(shown(bare(HOSTED)), [""; 0]);
    assert_eq!(shown(bare(HOSTED).with_vendor_objects()), ["vendor"]);
    assert_eq!(shown(bare(HOSTED).with_list_services()), ["lists"]);
    assert_eq!(shown(bare(HOSTED).with_unconnected_send()), ["send"]);
    assert_eq!(shown(bare(HOSTED).with_network_settings()), ["settings"]);
    assert_eq!(shown(bare(HOSTED).with_multicast()), ["multicast"]);
    assert_eq!(shown(Adapter::<2, 2, 1>::bare(HOSTED).with_class_3()), ["class 3"]);
    assert_eq!(shown(Adapter::<2, 2, 1>::new(HOSTED)).len(), 6);
}

#[test]
fn the_barest_adapter_exchanges_class_1_and_times_out() {
    let mut classic = Net::new();
    classic.rig.firmware = Build::Bare.firmware();
    let mut net = classic.update(bare(HOSTED));
    net.rig.set_inputs(1, &[0x34, 0x12]);
    let client = net.register(1);
    let mut owner = net.open(client, OWNER);
    net.feed(&mut owner, "01000000 A55A");
    assert!(net.wait(39)[0].data.ends_with(&[0x34, 0x12]));
    assert_eq!(net.terminals(), ON);
    net.wait(1);
    assert_eq!(net.terminals(), OFF);
}

#[test]
fn the_capabilities_name_only_the_ways_to_an_address_that_are_there() {
    fn capabilities(adapter: Adapter<2, 2, 0, (), impl Parts>) -> u8 {
        let mut net = Net::on_ethernet(Addressing::Stored(OWN)).update(adapter);
        net.wait(8000);
        let client = net.register(1);
        net.get(client, [0xF5, 1, 2])[0]
    }
    // Bit 0 is BOOTP, 2 DHCP, 4 a configuration that can be set, and 7 conflict detection.
    let stored = || bare(Config::new(MAC, Addressing::Stored(OWN)));
    assert_eq!(capabilities(stored()) & 0x95, 0);
    assert_eq!(capabilities(stored().with_dhcp()) & 0x95, 0x05);
    assert_eq!(capabilities(stored().with_network_settings()) & 0x95, 0x10);
    assert_eq!(capabilities(stored().with_conflict_detection()) & 0x95, 0x80);
}

#[test]
fn a_set_up_that_needs_a_missing_part_is_a_fatal_fault() {
    let config = Config::new(MAC, Addressing::Dhcp);
    let mut net = Net::on_ethernet(Addressing::Dhcp).update(bare(config));
    net.wait(8000);
    assert_eq!((net.rig.station.faults(), net.adapter.ip()), (Faults::FIRMWARE, None));
    assert_eq!(net.frames, Some(vec![]));
}

#[test]
fn a_stored_host_name_waits_for_firmware_that_has_its_part() {
    let mut net = Net::new();
    let client = net.register(1);
    assert_eq!(net.set(client, [0xF5, 1, 6], "0200 4142"), 0);
    let mut net = net.update(bare(HOSTED));
    let client = net.register(1);
    assert_eq!(net.get(client, [0xF5, 1, 6]), [0, 0]);
    let mut net = net.update(bare(HOSTED).with_network_settings());
    let client = net.register(1);
    assert_eq!(net.get(client, [0xF5, 1, 6]), hex("0200 4142"));
}
