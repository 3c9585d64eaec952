//! Store and restore.

use fnbus_core::catalogue::*;
use fnbus_core::{Model, Station};
use fnbus_testing::{profile, slot};

use crate::bus::*;

/// Index, sub-index, default and another value. The first seven are communication parameters.
const CHANGES: [(u16, u8, u32, u32); 13] = [
    (0x1006, 0, 0, 70_000),
    (0x100C, 0, 0, 300),
    (0x1016, 4, 0, 0x0001_0064),
    (0x1400, 2, 255, 1),
    (0x1400, 5, 0, 500),
    (0x1801, 1, 0x285, 0x8000_0285),
    (0x1A01, 0, 2, 1),
    (0x6002, 2, 0, 0x0F),
    (0x6208, 1, 0xFF, 0x7F),
    (0x6423, 0, 0, 1),
    (0x6425, 2, 0, 0xFFFF_FF00),
    (0x6207, 2, 0, 0x81),
    (0x6444, 1, 0, 100),
];

fn changed() -> Bus {
    let mut bus = Bus::new(&RACK);
    CHANGES.iter().for_each(|(index, sub, _, value)| bus.write(*index, *sub, *value));
    bus
}

/// Whether the communication and the application parameters are all changed; a mix fails.
#[track_caller]
fn kept(bus: &mut Bus) -> [bool; 2] {
    [&CHANGES[..7], &CHANGES[7..]].map(|part| {
        let found: Vec<_> = part.iter().map(|(index, sub, ..)| bus.read(*index, *sub)).collect();
        let is_changed = found[0] != part[0].2;
        assert_eq!(
            found,
            part.iter()
                .map(|change| if is_changed { change.3 } else { change.2 })
                .collect::<Vec<_>>()
        );
        is_changed
    })
}

#[test]
fn only_what_is_saved_survives_and_it_is_safe_when_the_reply_comes() {
    for (sub, expected) in
        [(0, [false, false]), (1, [true, true]), (2, [true, false]), (3, [false, true])]
    {
        let mut bus = changed();
        bus.wait(500);
        if sub > 0 {
            assert_eq!(bus.read(0x1010, sub), 1);
            bus.write(0x1010, sub, SAVE);
        }
        bus.power_cycle();
        assert_eq!(kept(&mut bus), expected);
    }
}

#[test]
fn restore_acts_at_the_next_reset() {
    for (sub, expected) in [(1, [false, false]), (2, [false, true]), (3, [true, false])] {
        let mut bus = Bus::new(&RACK);
        bus.write(0x4500, 2, 1);
        bus.send("000#8105");
        bus.wait(2);
        CHANGES.iter().for_each(|(index, sub, _, value)| bus.write(*index, *sub, *value));
        bus.write(0x1010, 1, SAVE);

        bus.write(0x1011, sub, LOAD);
        assert_eq!(kept(&mut bus), [true, true]);
        bus.send("000#8105");
        bus.wait(2);
        assert_eq!((kept(&mut bus), bus.read(0x4500, 2)), (expected, u32::from(sub != 1)));
        bus.power_cycle();
        assert_eq!(kept(&mut bus), expected);
    }
}

#[test]
fn a_wrong_signature_and_a_failing_flash_are_aborted() {
    let mut bus = changed();
    assert_eq!(
        [bus.try_write(0x1010, 1, LOAD), bus.try_write(0x1011, 1, SAVE)],
        [Err(0x0800_0020); 2]
    );
    bus.rig.flash.fate().worn_out = true;
    assert_eq!(
        (bus.try_write(0x1010, 1, SAVE), bus.take_others()),
        (Err(0x0606_0000), vec!["085#0063810000000000".into()])
    );
    bus.rig.flash.fate().worn_out = false;
    bus.write(0x1010, 1, SAVE);
    bus.power_cycle();
    assert_eq!(kept(&mut bus), [true, true]);
}

#[test]
fn without_a_store_or_room_nothing_is_promised() {
    let mut bus = Bus::unpowered(profile(Model::GENERIC), CONFIG, &[&ST_3118; 15]);
    bus.rig.station = Box::new(Station::<[u8; 416]>::with_room(profile(Model::GENERIC)));
    bus.wait(1);
    bus.write(0x100C, 0, 1);
    (1..=120).for_each(|sub| bus.write(0x6424, sub, 1));
    assert_eq!(
        (bus.try_write(0x1010, 1, SAVE), bus.rig.station.settings().checksum()),
        (Err(0x0606_0000), 0)
    );
    assert_eq!(bus.try_write(0x1010, 2, SAVE), Err(0x0606_0000));
}

#[test]
fn the_fullest_configuration_fits_the_default_room() {
    let mut bus = Bus::new(&[vec![&ST_3118; 15], vec![&ST_121F; 6], vec![&ST_221F; 11]].concat());
    for number in 0..8 {
        bus.map(0x1400 + number, 0x210 + u32::from(number), 1, &[0x6200_0101; 8]);
        bus.map(0x1800 + number, 0x190 + u32::from(number), 1, &[0x6000_0101; 8]);
    }
    let arrays = [
        0x6002, 0x6006, 0x6007, 0x6008, 0x6202, 0x6206, 0x6207, 0x6208, 0x6421, 0x6424, 0x6425,
        0x6426,
    ];
    let entries: Vec<_> = arrays
        .iter()
        .flat_map(|index| (1..=bus.read(*index, 0) as u8).map(move |sub| (*index, sub)))
        .collect();
    entries.iter().for_each(|(index, sub)| bus.write(*index, *sub, 1 + u32::from(sub % 6)));
    bus.write(0x1010, 1, SAVE);
    bus.power_cycle();
    assert!(entries.iter().all(|(index, sub)| bus.read(*index, *sub) == 1 + u32::from(sub % 6)));
    assert_eq!(bus.pdo(0x1807), (0x197, vec![0x6000_0101; 8]));
}

#[test]
fn pdos_run_on_during_a_save() {
    let mut bus = changed();
    bus.write(0x1400, 2, 255);
    bus.start();
    assert_eq!(bus.send("605#23101001 73617665"), NONE);
    assert_eq!((bus.input(1, "0100"), bus.send("205#0102")), (vec!["185#010F".into()], vec![]));
    assert_eq!(
        (bus.rig.terminals(2), bus.wait(50)),
        (vec![1, 2], vec!["585#6010100100000000".into()])
    );
    let writes = bus.rig.flash.fate().writes;
    bus.write(0x1010, 1, SAVE);
    assert_eq!(bus.rig.flash.fate().writes, writes, "the same again is not written");
}

#[test]
fn another_rack_keeps_only_what_does_not_name_its_data() {
    let mut bus = changed();
    bus.write(0x1010, 1, SAVE);
    bus.rig.rack.inner.swap(slot(2), &ST_222F).unwrap();
    bus.power_cycle();
    assert_eq!(
        [(0x100C, 0), (0x1400, 2), (0x6208, 1), (0x6207, 2)]
            .map(|(index, sub)| bus.read(index, sub)),
        [300, 255, 0xFF, 0]
    );
}

#[test]
fn a_stored_mapping_of_data_that_is_gone_leaves_its_pdo_off() {
    let mut bus = Bus::new(&RACK);
    bus.map(0x1400, 0x205, 255, &[0x6411_0210, 0x6200_0108]);
    bus.write(0x1010, 1, SAVE);
    bus.write(0x4500, 3, 0b1000);
    bus.send("000#8105");
    bus.wait(2);
    assert_eq!(bus.read(0x1400, 1), 0x8000_0205);
}

#[test]
fn records_of_format_version_1_open() {
    let mut bus = Bus::new(&RACK);
    bus.rig.load_fixture(fnbus_testing::VERSION_1_CANOPEN);
    assert_eq!(bus.power_cycle(), ["709#00"]);
    assert_eq!(
        fnbus_can::Protocol::link(&bus.node),
        fnbus_can::Link::At(fnbus_can::BitRate::from_kbits(500))
    );
    assert_eq!(
        [(0x1017, 0), (0x1400, 2), (0x6002, 2), (0x6424, 1), (0x6424, 2)]
            .map(|(index, sub)| bus.read(index, sub)),
        [1000, 1, 0x0F, 5, 6]
    );
    assert_eq!((bus.pdo(0x1800), bus.read(0x1801, 1)), ((0x4000_0189, vec![0x6000_0204]), 0x2F0));
}

#[test]
fn a_new_inactive_list_or_mode_cannot_turn_stored_parameters_on_other_terminals() {
    for (sub, value) in [(3, 1), (2, 1)] {
        let mut bus = Bus::new(&[&ST_2314, &ST_2314, &ST_2328]);
        bus.write(0x6202, 2, 0x0F);
        bus.write(0x4500, sub, value);
        bus.write(0x1010, 1, SAVE);
        bus.power_cycle();
        assert_eq!((bus.read(0x6202, 2), bus.read(0x1400, 1)), (0, 0x8000_0205));

        bus.write(0x1400, 1, 0x205);
        bus.write(0x6202, 1, 0x01);
        bus.write(0x1010, 1, SAVE);
        bus.power_cycle();
        assert_eq!((bus.read(0x6202, 1), bus.read(0x1400, 1)), (1, 0x205));
    }
}
