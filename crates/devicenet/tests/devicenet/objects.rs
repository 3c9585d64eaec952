//! The rows of the object tables (NA-9112 manual, chapter 3; NA-9211/9212 manual, 5.5).

use fnbus_core::Model;
use fnbus_core::catalogue::*;

use crate::bus::*;

const INPUTS: &str = "200424643003";
const OUTPUTS: &str = "200424963003";

#[track_caller]
fn check_connection(bus: &mut Bus, instance: u8, values: [&str; 14]) {
    assert_eq!(
        [1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 13, 14, 15, 16].map(|id| bus.get([5, instance, id])),
        values
    );
    for id in [1, 2, 3, 4, 5, 6, 7, 8, 13, 14, 15, 16] {
        assert_eq!(bus.set([5, instance, id], "00"), "!0EFF");
    }
    assert_eq!(bus.get([5, instance, 17]), if instance == 4 { "0000" } else { "!14FF" });
}

#[test]
fn the_models_differ_in_identity_and_in_the_explicit_connection() {
    for (model, code, firmware, name, size, action) in [
        (Model::NA_9112, "0101", "70", "NA9112 DeviceNet Adapter", "0401", "01"),
        (Model::NA_9211, "0011", "71", "NA9211_DeviceNet_Adapter", "2600", "03"),
        (Model::NA_9212, "0111", "71", "NA9212_DeviceNet_Adapter", "0201", "03"),
    ] {
        let mut bus = Bus::online(model, &SMALL, FIXED);
        bus.send("44E#0A4B0301010A");
        let identity = [1, 2, 3, 4, 5, 6, 9, 100, 102, 103, 104, 107].map(|id| bus.get([1, 1, id]));
        assert_eq!(
            identity,
            [
                "E502", "0C00", code, "0101", "3100", "78563412", "0000", "00", firmware, "0000",
                "00000000", "00000000"
            ]
        );
        assert_eq!(bus.get([1, 1, 7]), format!("18{}", text(name.as_bytes())));
        check_connection(
            &mut bus,
            1,
            [
                "03", "00", "83", "4B04", "4C04", "21", size, size, "C809", action, "0000", "",
                "0000", "",
            ],
        );
        assert_eq!(
            ["00", "02", "04", "01", "03"].map(|value| bus.set([5, 1, 12], value)),
            ["!09FF", "!09FF", "!09FF", "", ""]
        );
    }
}

#[test]
fn poll_and_strobe() {
    let mut bus = Bus::allocated(&WIDE, 0x07);
    check_connection(
        &mut bus,
        2,
        [
            "01", "01", "82", "C903", "4D04", "01", "0200", "0A00", "0000", "00", "0600", INPUTS,
            "0600", OUTPUTS,
        ],
    );
    check_connection(
        &mut bus,
        3,
        [
            "01", "01", "82", "8903", "5004", "02", "0200", "0800", "0000", "00", "0600", INPUTS,
            "0000", "",
        ],
    );
    assert_eq!(
        [
            bus.set([5, 2, 12], "02"),
            bus.set([5, 2, 12], "00"),
            bus.set([5, 3, 12], "02"),
            bus.set([5, 2, 17], "0000")
        ],
        ["!09FF", "", "", "!14FF"]
    );
    let rates = ["0100", "0800", "FFFF", "00", "000000"].map(|rate| bus.set([5, 2, 9], rate));
    assert_eq!(rates, ["0800", "0800", "F8FF", "!13FF", "!15FF"]);

    let mut bus = Bus::allocated(&[&ST_7408], 0x03);
    check_connection(
        &mut bus,
        2,
        [
            "01", "01", "82", "C903", "4D04", "01", "0000", "0000", "0000", "00", "0000", "",
            "0000", "",
        ],
    );
}

#[test]
fn change_of_state_and_cyclic() {
    for (choice, trigger) in [(0x11, "12"), (0x21, "02")] {
        let mut bus = Bus::allocated(&WIDE, choice);
        check_connection(
            &mut bus,
            4,
            [
                "01", "01", trigger, "4903", "4A04", "01", "0200", "0000", "0000", "00", "0600",
                INPUTS, "0400", "202B2401",
            ],
        );
        check_connection(
            &mut bus,
            2,
            [
                "01", "01", "82", "C903", "4D04", "01", "0000", "0A00", "0000", "00", "0000", "",
                "0600", OUTPUTS,
            ],
        );
    }
    for (choice, trigger) in [(0x51, "10"), (0x61, "00")] {
        let mut bus = Bus::allocated(&WIDE, choice);
        check_connection(
            &mut bus,
            4,
            [
                "01", "01", trigger, "4903", "FFFF", "0F", "0200", "0000", "0000", "00", "0600",
                INPUTS, "0000", "",
            ],
        );
        check_connection(
            &mut bus,
            2,
            [
                "01", "01", "80", "FFFF", "4D04", "F1", "0000", "0A00", "0000", "00", "0000", "",
                "0600", OUTPUTS,
            ],
        );
    }
}

#[test]
fn the_other_objects() {
    let mut bus = Bus::allocated(&WIDE, 1);
    bus.rig.set_inputs(1, &[0x34, 0x12]);
    assert_eq!(
        [1, 2, 3, 4, 5, 8, 100, 101].map(|id| bus.get([3, 1, id])),
        ["09", "00", "00", "00", "010A", "09", "00", "00"]
    );
    assert_eq!(
        [4, 5, 8, 3, 100, 101].map(|id| bus.set([3, 1, id], "02")),
        ["!0EFF", "!0EFF", "!0EFF", "!09FF", "!09FF", "!09FF"]
    );
    assert_eq!([1, 2, 3].map(|id| bus.get([0x2B, 1, id])), ["1000", "01", "0400"]);
    assert_eq!([bus.get([3, 0, 1]), bus.set([0x2B, 1, 2], "02")], ["0200", "!0EFF"]);
    assert_eq!(
        [bus.get([4, 100, 3]), bus.set([4, 100, 3], "0000"), bus.get([4, 1, 3])],
        ["3412", "!0EFF", "!16FF"]
    );
    assert_eq!(
        [1, 5, 6, 10, 11, 12, 13].map(|id| bus.get([0x70, 1, id])),
        ["04", "02", "00", "00", "0200", "0A00", "!14FF"]
    );
    assert_eq!(
        [bus.get([0x71, 1, 3]), bus.get([0x71, 4, 4]), bus.get([0x71, 5, 1])],
        ["0000", "0600", "!16FF"]
    );
    assert_eq!(
        [bus.set([0x71, 3, 9], "010034020000"), bus.get([0x71, 3, 9])],
        ["", "010034020000"]
    );
}

#[test]
fn all_of_the_identity_is_answered_or_not_offered() {
    let whole = format!("E5020C0001110101310078563412 18{}", text(b"NA9212_DeviceNet_Adapter"));
    for (model, answer) in [(Model::NA_9211, "!08FF"), (Model::NA_9212, &whole)] {
        let mut bus = Bus::online(model, &SMALL, FIXED);
        bus.allocate(1);
        assert_eq!(bus.service(0x01, &[1, 1], ""), answer.replace(' ', ""));
    }
}

#[test]
fn all_attributes_of_a_class_are_1_to_7_unless_its_definition_has_others() {
    let mut bus = Bus::allocated(&SMALL, 1);
    for class in fnbus_testing::hex(&bus.get([2, 1, 1]))[2..].iter().step_by(2).copied() {
        let ids: &[u8] = match class {
            0x01 => &[1, 2, 6, 7],
            0x02 => &[1, 4, 5, 6, 7],
            _ => &[1, 2, 3, 4, 5, 6, 7],
        };
        let singles: String = ids.iter().map(|id| bus.get([class, 0, *id])).collect();
        assert_eq!(bus.service(0x01, &[class, 0], ""), singles);
    }
}
