//! Slaves that leave parts out.

use fnbus_core::{Faults, Model};
use fnbus_devicenet::parts::Parts;
use fnbus_devicenet::{Config, Slave, eds};
use fnbus_testing::Build;

use crate::bus::*;

const BARE: Slave<(), ()> = Slave::bare(FIXED);

fn online<P: Parts>(slave: Slave<(), P>) -> Bus<P> {
    Bus::cold(Model::NA_9112, &SMALL, FIXED).update(slave)
}

/// The parts that it shows to a master. Its data sheet has to agree.
fn shown(slave: Slave<(), impl Parts>) -> Vec<&'static str> {
    let (mut bus, mut sheet) = (online(slave), String::new());
    eds::write_for(&mut sheet, bus.port.protocol(), &mut bus.rig.station).unwrap();
    bus.allocate(0x01);
    let answers = [
        ("vendor", bus.get([0x70, 1, 1]), "!16FF", "20 70 24"),
        ("lists", bus.service(0x03, &[1, 1], "0100 0100"), "!08FF", ""),
        ("settings", bus.set([3, 1, 3], "01"), "!0EFF", "20 03 24"),
        ("strobe", bus.send("44E#0A4B0301040A").concat(), "44B#0A940202", "StrobeInfo"),
        ("change", bus.send("44E#0A4B0301100A").concat(), "44B#0A940202", "COSInfo"),
    ];
    let mut parts = Vec::new();
    for (part, answer, refusal, sign) in answers {
        let is_refused = answer.starts_with('!') || answer.starts_with("44B#0A94");
        assert_eq!(is_refused, answer == refusal, "{part}: {answer}");
        assert!(sign.is_empty() || sheet.contains(sign) != is_refused, "{part}: {sheet}");
        parts.extend((!is_refused).then_some(part));
    }
    parts
}

#[test]
fn each_part_brings_its_own_and_nothing_else() {
    assert_eq!(shown(BARE), NOTHING);
    assert_eq!(shown(BARE.with_vendor_objects()), ["vendor"]);
    assert_eq!(shown(BARE.with_list_services()), ["lists"]);
    assert_eq!(shown(BARE.with_network_settings()), ["settings"]);
    assert_eq!(shown(BARE.with_strobe()), ["strobe"]);
    assert_eq!(shown(BARE.with_change_of_state()), ["change"]);
    assert_eq!(shown(Slave::new(FIXED)).len(), 5);
}

#[test]
fn the_barest_slave_is_polled_and_times_out() {
    let mut classic = Bus::cold(Model::GENERIC, &SMALL, FIXED);
    classic.rig.firmware = Build::Bare.firmware();
    let mut bus = classic.update(BARE);
    bus.allocate(0x03);
    bus.set_rate(2, 200);
    bus.rig.set_inputs(1, &[0x34, 0x12]);
    assert_eq!(bus.send("44D#A55A"), ["3C9#3412"]);
    bus.wait(799);
    assert_eq!(bus.terminals(), ON);
    bus.wait(1);
    assert_eq!(bus.terminals(), OFF);
}

#[test]
fn a_set_up_that_needs_a_missing_part_stays_off_the_bus() {
    let no_mac_id = Config::from_rotary_switches(9, 9);
    let without_settings = online(Slave::bare(no_mac_id).with_auto_rate());
    let without_search = online(Slave::bare(FIXED.with_bit_rate(None)).with_network_settings());
    for (rig, wire) in [
        (&without_settings.rig, without_settings.port.can()),
        (&without_search.rig, without_search.port.can()),
    ] {
        assert_eq!((rig.station.faults(), wire.running), (Faults::FIRMWARE, None));
    }
}

#[test]
fn a_stored_setting_waits_for_firmware_that_has_its_part() {
    let mut bus = Bus::allocated(&SMALL, 0x01);
    assert_eq!(bus.set([3, 1, 3], "01"), "");
    let mut bus = bus.update(BARE);
    bus.allocate(0x01);
    assert_eq!(bus.get([3, 1, 3]), "00");
    let mut bus = bus.update(BARE.with_network_settings());
    bus.allocate(0x01);
    assert_eq!(bus.get([3, 1, 3]), "01");
}
