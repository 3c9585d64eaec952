//! Nodes that leave parts out.

use fnbus_canopen::parts::Parts;
use fnbus_canopen::{Config, Node};
use fnbus_core::Faults;
use fnbus_testing::Build;

use crate::bus::*;

const BARE: Node<()> = Node::bare(CONFIG);

const NO_OBJECT: u32 = 0x0602_0000;
const BAD_COMMAND: u32 = 0x0504_0001;

/// The parts that it shows to a master.
fn shown(node: Node<impl Parts>) -> Vec<&'static str> {
    let mut bus = Bus::new(&RACK).update(node);
    let mut parts = Vec::new();
    for (part, request, abort) in [
        ("storage", "40 1010 01", NO_OBJECT),
        ("masks", "40 0260 01", NO_OBJECT),
        ("events", "40 2164 01", NO_OBJECT),
        ("errors", "40 0662 01", NO_OBJECT),
        ("vendor", "40 0045 01", NO_OBJECT),
        ("blocks", "A4 0810 00 7F", BAD_COMMAND),
    ] {
        match bus.sdo(request) {
            Ok(_) => parts.push(part),
            Err(code) => assert_eq!(code, abort, "{part}"),
        }
    }
    bus.send("7E5#0401000000000000");
    parts.extend(bus.send("7E5#5E00000000000000").iter().map(|_| "lss"));
    parts
}

#[test]
fn each_part_brings_its_own_and_nothing_else() {
    assert_eq!(shown(BARE), NONE);
    assert_eq!(shown(BARE.with_storage()), ["storage"]);
    assert_eq!(shown(BARE.with_digital_masks()), ["masks"]);
    assert_eq!(shown(BARE.with_analog_events()), ["events"]);
    assert_eq!(shown(BARE.with_error_values()), ["errors"]);
    assert_eq!(shown(BARE.with_vendor_objects()), ["vendor"]);
    assert_eq!(shown(BARE.with_lss().with_block_sdo()), ["blocks", "lss"]);
    assert_eq!(shown(Node::new(CONFIG)).len(), 7);
}

#[test]
fn the_barest_node_exchanges_pdos_and_watches_its_master() {
    let mut classic = Bus::new(&RACK);
    classic.rig.firmware = Build::Bare.firmware();
    let mut bus = classic.update(BARE);
    bus.write(0x1016, 1, 0x0001_0064);
    assert_eq!(bus.start(), ["185#0000", "285#00000000"]);
    assert_eq!(bus.input(1, "3412"), ["185#3412"]);
    bus.send("701#05");
    bus.send("205#A55A");
    assert_eq!((bus.wait(99).len(), bus.rig.terminals(2)), (0, vec![0xA5, 0x5A]));
    assert!(bus.wait(1)[0].starts_with("085#3081"));
    assert_eq!(bus.rig.terminals(2), [0, 0]);
}

#[test]
fn a_set_up_that_needs_a_missing_part_stays_off_the_bus() {
    for config in [Config::new(255), CONFIG.with_bit_rate(None)] {
        let mut bus = Bus::new(&RACK).update(Node::bare(config));
        assert!(bus.others.is_empty() && bus.send("000#0100").is_empty());
        assert_eq!(bus.rig.station.faults(), Faults::FIRMWARE);
    }
}

#[test]
fn what_is_saved_waits_for_firmware_that_has_its_part() {
    let mut bus = Bus::new(&RACK);
    bus.write(0x1017, 0, 5000);
    bus.write(0x1010, 1, SAVE);
    let mut bus = bus.update(BARE);
    assert_eq!((bus.take_others(), bus.read(0x1017, 0)), (vec!["705#00".into()], 0));
    let mut bus = bus.update(BARE.with_storage());
    assert_eq!((bus.take_others(), bus.read(0x1017, 0)), (vec!["705#00".into()], 5000));
}

/// With another polarity, the master's data would switch the wrong way.
#[test]
fn a_saved_polarity_that_cannot_be_applied_stops_the_pdos_and_is_kept() {
    let mut bus = Bus::new(&RACK);
    bus.write(0x6202, 1, 0xFF);
    bus.write(0x1010, 1, SAVE);
    let mut bus = bus.update(BARE.with_storage());
    assert!(bus.take_others().iter().any(|frame| frame.starts_with("085#2063")));
    assert_eq!((bus.start().len(), bus.send("205#A55A").len()), (0, 0));
    assert_eq!(bus.rig.terminals(2), [0, 0]);
    assert_eq!(bus.update(Node::new(CONFIG)).read(0x6202, 1), 0xFF);
}
