//! The objects of CiA 401.

use fnbus_core::Descriptor;
use fnbus_core::catalogue::*;
use fnbus_core::image::{Priority, Size};
use fnbus_testing::hex;

use crate::bus::*;

/// Which of these values of analog input 1 send a TPDO.
fn events(settings: &[(u16, u32)], values: &[i16]) -> Vec<i16> {
    let mut bus = Bus::operational();
    bus.write(0x6423, 0, 1);
    settings.iter().for_each(|(index, value)| bus.write(*index, 1, *value));
    values
        .iter()
        .copied()
        .filter(|value| !bus.input(3, &format!("{:04X} 0000", value.swap_bytes())).is_empty())
        .collect()
}

#[test]
fn input_polarity_inverts_the_points_but_not_the_padding() {
    let mut bus = Bus::new(&[&ST_1214]);
    bus.input(1, "05");
    bus.start();
    bus.write(0x6002, 1, 0xF3);
    assert_eq!((bus.read(0x6000, 1), bus.take_others()), (0x06, vec!["185#06".into()]));
}

#[test]
fn digital_events_follow_the_masks_after_polarity() {
    let mut bus = Bus::operational();
    for (index, value) in [(0x6006, 0x01), (0x6007, 0x0A), (0x6008, 0x04), (0x6002, 0x08)] {
        bus.write(index, 1, value);
    }
    for (bit, on_rise, on_fall) in
        [(0x01, 1, 1), (0x02, 1, 0), (0x04, 0, 1), (0x08, 0, 1), (0x10, 0, 0)]
    {
        assert_eq!(
            (bus.input(1, &format!("{bit:02X}00")).len(), bus.input(1, "0000").len()),
            (on_rise, on_fall),
            "{bit}"
        );
    }
    bus.write(0x6005, 0, 0);
    assert_eq!((bus.input(1, "01FF"), bus.read(0x6000, 2)), (vec![], 0xFF));
}

#[test]
fn analog_events_are_off_until_switched_on() {
    let mut bus = Bus::operational();
    assert_eq!(
        (bus.input(3, "0100 FFFF"), bus.upload(0x6401, 2), bus.read(0x6422, 1)),
        (vec![], Ok(hex("FFFF")), 0)
    );
    bus.write(0x6423, 0, 1);
    assert_eq!(bus.input(3, "0100 0200"), ["285#01000200"]);
    assert_eq!([bus.read(0x6422, 1), bus.read(0x6422, 1)], [0b10, 0]);
    assert_eq!(bus.try_write(0x6421, 1, 0x08), Err(0x0609_0030));
}

#[test]
fn analog_limits_and_delta() {
    let minus_50 = -50_i32 as u32;
    assert_eq!(events(&[], &[1, 1, -1]), [1, -1]);
    assert_eq!(events(&[(0x6421, 0)], &[1, -1]), []);
    assert_eq!(events(&[(0x6421, 1), (0x6424, 100)], &[99, 100, 101, 99, -1]), [100, 101]);
    assert_eq!(events(&[(0x6421, 2), (0x6425, minus_50)], &[-50, -51, -52, 500]), [-51, -52]);
    assert_eq!(
        events(&[(0x6421, 4), (0x6426, 10)], &[6, 10, 11, 21, 0, -32768, 32767]),
        [11, 0, -32768, 32767]
    );
    assert_eq!(events(&[(0x6426, 10)], &[10, 11]), [11]);
    assert_eq!(
        events(&[(0x6424, 100), (0x6425, minus_50), (0x6426, 10)], &[50, 100, 105, 111, 0, -60]),
        [100, 111, -60]
    );
}

#[test]
fn output_polarity_and_filter_act_on_the_next_write() {
    let mut bus = Bus::operational();
    bus.write(0x6202, 1, 0x0F);
    assert_eq!(bus.rig.terminals(2), [0, 0]);
    bus.write(0x6200, 1, 0x11);
    assert_eq!((bus.rig.terminals(2), bus.read(0x6200, 1)), (vec![0x1E, 0], 0x11));
    bus.write(0x6208, 2, 0xF0);
    bus.send("205#00FF");
    assert_eq!(bus.rig.terminals(2), [0x0F, 0xF0]);
}

#[test]
fn digital_error_objects_are_views_of_the_parameters_across_modules() {
    let mut bus = Bus::new(&[&ST_2314, &ST_221F, &ST_2742]);
    bus.write(0x4500, 2, 1);
    bus.send("000#8105");
    bus.wait(2);
    assert_eq!([1, 2, 3].map(|sub| (bus.read(0x6206, sub), bus.read(0x6207, sub))), [(0xFF, 0); 3]);
    bus.write(0x6206, 1, 0xE7);
    bus.write(0x6207, 3, 0xE9);
    assert_eq!(
        [1, 2, 3].map(|slot| bus.upload(0x4502, slot).unwrap()),
        ["0800", "0100 0090", "0002"].map(hex)
    );
    bus.download(0x4502, 2, &hex("F00F 3412")).unwrap();
    assert_eq!(
        [1, 2, 3].map(|sub| (bus.read(0x6206, sub), bus.read(0x6207, sub))),
        [(0xF7, 0x40), (0x00, 0x23), (0xFF, 0x21)]
    );
}

#[test]
fn analog_error_objects_are_views_of_the_parameters() {
    let mut bus = Bus::new(&[&ST_4112, &ST_4522, &ST_4911]);
    bus.write(0x6443, 1, 0);
    bus.write(0x6444, 2, 4095);
    bus.write(0x6444, 3, -2048_i32 as u32);
    assert_eq!(
        [1, 2].map(|slot| bus.upload(0x4502, slot).unwrap()),
        ["0100 0000 FF0F", "0000 0008 0000"].map(hex)
    );
    for (index, sub, value, code) in [
        (0x6444, 1, 4096, 0x31),
        (0x6444, 1, -1, 0x32),
        (0x6444, 4, 2048, 0x31),
        (0x6443, 1, 2, 0x30),
        (0x6443, 5, 0, 0x30),
        (0x6444, 5, 1, 0x31),
    ] {
        assert_eq!(bus.try_write(index, sub, value as u32), Err(0x0609_0000 | code));
    }
    bus.download(0x4502, 2, &hex("0E00 0000 0000")).unwrap();
    bus.write(0x6443, 4, 1);
    assert_eq!(
        [3, 4].map(|sub| (bus.read(0x6443, sub), bus.read(0x6444, sub) as i32)),
        [(1, -2048), (1, 2047)]
    );
    assert_eq!(bus.upload(0x4502, 2).unwrap()[0], 0x0E, "the limits stay limits");

    bus.start();
    bus.send("205#00");
    bus.send("305#1101220233034404");
    bus.send("000#0205");
    assert_eq!([1, 2].map(|slot| bus.rig.terminals(slot)), ["1101 FF0F", "00F8 FF07"].map(hex));
}

#[test]
fn the_masks_cover_64_digital_bytes_and_later_ones_have_the_defaults() {
    static WIDE: Module = Module::new(
        "XM-168",
        "21 bytes each way",
        Descriptor::own(0xF5, Size::Bytes(21), Size::Bytes(21), Priority::DIGITAL),
    );
    let mut bus = Bus::new(&[&WIDE, &WIDE, &WIDE, &ST_121F, &ST_221F]);
    for (index, value) in
        [(0x6002, 0x0F), (0x6006, 0), (0x6007, 0), (0x6008, 0), (0x6202, 0x0F), (0x6208, 0x3C)]
    {
        bus.write(index, 64, value);
        assert_eq!((bus.read(index, 0), bus.try_write(index, 65, value)), (64, Err(0x0609_0011)));
    }
    bus.map(0x1800, 0x185, 255, &[0x6000_4008, 0x6000_4108]);
    bus.map(0x1400, 0x205, 255, &[0x6200_4008, 0x6200_4108]);
    bus.start();
    assert_eq!(bus.input(4, "1100"), NONE);
    assert_eq!(bus.input(4, "1111"), ["185#1E11"]);
    assert_eq!(bus.input(4, "1100"), ["185#1E00"]);
    bus.send("205#F1F1");
    assert_eq!(bus.rig.terminals(5), [0x3C, 0xF1]);
}
