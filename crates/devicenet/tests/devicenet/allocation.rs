//! Allocate, Release, and the life of the explicit connection.

use fnbus_core::{Colour, Led, Model};
use fnbus_devicenet::Config;

use crate::bus::*;

/// An Omron GRT1-DRT's log. Our name is longer, and our timer has steps of 8 ms.
#[test]
fn the_recorded_exchange() {
    let mut bus = Bus::cold(Model::NA_9112, &SMALL, Config::from_dip_switch(2));
    assert_eq!(bus.wait(2000), ["417#00E50278563412"; 2]);
    bus.expect(&[
        ("416#00 4B 03 01 01 00", &["413#00 CB 00"]),
        ("414#00 10 05 01 09 82 00", &["413#00 90 88 00"]),
        ("414#00 0E 01 01 07", &["413#80 00 8E 18 4E 41 39 31"]),
        ("414#80 C0 00", &["413#80 41 31 32 20 44 65 76"]),
        ("414#80 C1 00", &["413#80 42 69 63 65 4E 65 74"]),
        ("414#80 C2 00", &["413#80 43 20 41 64 61 70 74"]),
        ("414#80 C3 00", &["413#80 84 65 72"]),
        ("414#80 C4 00", &[]),
        ("416#00 4C 03 01 01", &["413#00 CC"]),
    ]);
    assert_eq!(bus.wait(5000), NOTHING);
}

#[test]
fn the_exchange_with_poll_and_change_of_state() {
    let mut bus = Bus::online(Model::NA_9112, &WIDE, FIXED);
    bus.rig.set_inputs(1, &[0x34, 0x12]);
    bus.expect(&[
        ("44E#0A 4B 03 01 03 0A", &["44B#0A CB 00"]),
        ("44E#05 4B 03 01 01 05", &["44B#05 94 0C 01"]),
        ("44C#4A 10 05 02 09 4B 00", &["44B#4A 90 50 00"]),
        ("44D#00 01 02 03 04 05 06 07", &[]),
        ("44D#81 08 09 0A", &["3C9#34 12"]),
    ]);
    assert_eq!(
        [2, 3, 4].map(|slot| text(&bus.rig.terminals(slot))),
        ["0102", "03040506", "0708090A"]
    );
    bus.expect(&[
        ("44D#", &["3C9#34 12"]),
        ("44C#8A 00 10 04 96 03 01 02", &["44B#8A C0 00"]),
        ("44C#8A 41 03 04 05 06 07 08", &["44B#8A C1 00"]),
        ("44C#8A 82 09 0A", &["44B#8A C2 00", "44B#0A 94 0C FF"]),
        ("44C#0A 4B 03 01 10 0A", &["44B#0A CB 00"]),
        ("44C#0A 10 05 04 09 E8 03", &["44B#0A 90 E8 03", "349#34 12"]),
        ("44A#", &[]),
    ]);
    assert_eq!(
        (bus.wait(999), bus.wait(1), bus.terminals()),
        (vec![], vec!["349#3412".into()], OFF.into())
    );
}

#[test]
fn without_a_connection_only_allocate_and_release_are_heard() {
    let mut bus = Bus::online(Model::NA_9112, &SMALL, FIXED);
    bus.expect(&[
        ("78A#09 4B 02 34", &[]),
        ("44C#0A 0E 01 01 01", &[]),
        ("44C#0A 4B 03 01 01 0A", &[]),
        ("44D#A5 5A", &[]),
        ("456#0A 4B 03 01 01 0A", &[]),
        ("44E#8A 00 4B 03 01 01 0A", &[]),
        ("44E#0A CB 00", &[]),
        ("44E#0A", &[]),
        ("44E#4A 0E 01 01 01", &["44B#4A 94 02 03"]),
        ("44E#0A 4B 04 01 01 0A", &["44B#0A 94 16 FF"]),
        ("44E#0A 4B 03 01 02 0A", &["44B#0A 94 09 02"]),
        ("44E#0A 4C 03 01 01", &["44B#0A 94 0B 02"]),
    ]);
    assert_eq!(bus.net_led(), Led::Flashing(Colour::Green));
}

#[test]
fn each_error_on_either_port_changes_nothing() {
    for id in ["44E", "44C"] {
        let mut bus = Bus::allocated(&SMALL, 0x11);
        for (request, error) in [
            ("4B 03 01 04 05", "0C01"),
            ("4B 03 01 00 0A", "0902"),
            ("4B 03 01 44 0A", "0902"),
            ("4B 03 01 24 0A", "0902"),
            ("4B 03 01 0C 0A", "0202"),
            ("4B 03 01 84 0A", "0202"),
            ("4B 03 01 06 0A", "0204"),
            ("4B 03 01 05 0A", "0B02"),
            ("4B 03 01 14 0A", "0B02"),
            ("4B 03 01 04", "13FF"),
            ("4B 03", "13FF"),
            ("4B 03 01 04 0A 00", "15FF"),
            ("4B 03 01 04 40", "20FF"),
            ("4C 03 01 00", "0902"),
            ("4C 03 01 18", "0202"),
            ("4C 03 01 12", "0B02"),
            ("4C 03 01 20", "0B02"),
            ("4C 03 01", "13FF"),
            ("4C 03 01 10 0A", "15FF"),
        ] {
            assert_eq!(
                bus.send(&format!("{id}#0A {request}")),
                [format!("44B#0A94{error}")],
                "{request}"
            );
            assert_eq!((bus.get([3, 1, 5]), bus.states()), ("110A".into(), [3, 1, 0, 1]));
        }
    }
}

#[test]
fn every_allowed_combination_makes_its_instances() {
    for producing in [0x00, 0x10, 0x20, 0x50, 0x60] {
        for others in [0, 2, 4, 6] {
            let choice = 1 | producing | others;
            let mut bus = Bus::allocated(&SMALL, choice);
            let has = |bits: u8| u8::from(choice & bits != 0);
            assert_eq!(
                (bus.get([3, 1, 5]), bus.states()),
                (format!("{choice:02X}0A"), [3, has(0x32), has(4), has(0x30)])
            );
            if producing != 0 {
                assert_eq!(bus.service(0x4C, &[3, 1], &format!("{:02X}", producing & 0x30)), "");
                assert_eq!(
                    (bus.get([3, 1, 5]), bus.states()),
                    (format!("{:02X}0A", 1 | others), [3, has(2), has(4), 0])
                );
            }
        }
    }
}

#[test]
fn the_owner_is_the_allocator_byte_and_release_frees_the_set() {
    let mut bus = Bus::online(Model::NA_9112, &SMALL, FIXED);
    bus.expect(&[
        ("44E#05 4B 03 01 03 0A", &["44B#05 CB 00"]),
        ("44E#0A 4B 03 01 04 05", &["44B#0A 94 0C 01"]),
        ("44C#0A 4C 03 01 01", &["44B#0A CC"]),
        ("44C#0A 0E 03 01 05", &[]),
        ("44E#05 4B 03 01 01 05", &["44B#05 CB 00"]),
        ("44C#05 0E 03 01 05", &["44B#05 8E 01 05"]),
    ]);
}

#[test]
fn a_silent_explicit_connection_is_deleted_after_four_periods() {
    for model in [Model::NA_9112, Model::NA_9212] {
        let mut bus = Bus::online(model, &SMALL, FIXED);
        bus.send("44E#0A4B0301030A");
        for _ in 0..2 {
            bus.wait(4 * 2504 - 1);
            assert_eq!(bus.states(), [3, 1, 0, 0]);
        }
        bus.wait(4 * 2504);
        assert_eq!(bus.net_led(), Led::Flashing(Colour::Green));
        bus.expect(&[("44C#0A 0E 03 01 05", &[]), ("44E#05 4B 03 01 01 05", &["44B#05 CB 00"])]);
    }
}

#[test]
fn established_io_outlives_the_explicit_connection_or_defers_its_delete() {
    for (action, answer) in [("01", &[][..]), ("03", &["44B#0A 8E 03"])] {
        let mut bus = Bus::running();
        assert_eq!(bus.set([5, 1, 12], action), "");
        bus.set_rate(1, 8);
        bus.wait(100);
        bus.expect(&[
            ("44D#A55A", &["3C9#0000"]),
            ("44C#0A 0E 05 01 01", answer),
            ("44E#05 4B 03 01 01 05", &["44B#05 94 0C 01"]),
        ]);
        bus.wait(100);
        bus.expect(&[("44E#0A 4B 03 01 01 0A", &["44B#0A CB 00"])]);
        assert_eq!((bus.states(), bus.set([5, 1, 12], action)), ([3, 3, 0, 0], "".into()));

        bus.set_rate(1, 8);
        bus.wait(699);
        assert_eq!(bus.net_led(), Led::On(Colour::Green));
        bus.wait(1);
        assert_eq!(
            (bus.net_led(), bus.send("44C#0A0E050101"), bus.terminals()),
            (Led::Flashing(Colour::Red), vec![], OFF.into())
        );
    }
}
