//! The NA-9161's own objects, with the examples of its manual.

use fnbus_can::{BitRate, Link, Protocol};
use fnbus_canopen::RotarySwitches;
use fnbus_core::catalogue::*;
use fnbus_core::{InputMode, Master, Model};
use fnbus_testing::{hex, profile};

use crate::bus::*;

/// The rack of A.4.4.
const EXAMPLE: [&Module; 7] =
    [&ST_2424, &ST_2318, &ST_4112, &ST_222F, &ST_2314, &ST_2328, &ST_2742];

fn all(bus: &mut Bus, index: u16) -> Vec<u32> {
    (1..=bus.read(index, 0) as u8).map(|sub| bus.read(index, sub)).collect()
}

/// The same objects must show on the NA-9161 and on a generic station with an image of another order.
fn stations(modules: &[&'static Module], compressed: bool) -> [Bus; 2] {
    [Bus::na_9161(modules), Bus::new(modules)].map(|mut bus| {
        bus.rig
            .station
            .store_input_mode(Master::new(fnbus_core::Bus::new(64), 0), InputMode::Compressed)
            .unwrap();
        assert_eq!(bus.sdo(&format!("2F 00 45 02 {:02X}", u8::from(compressed))).unwrap()[0], 0x60);
        bus.send("000#8105");
        bus.wait(2);
        bus
    })
}

#[test]
fn the_input_images_of_6_6_1() {
    let rack = [
        &ST_1214, &ST_1218, &ST_3702, &ST_121F, &ST_1214, &ST_1218, &ST_1214, &ST_3702, &ST_121F,
        &ST_5101,
    ];
    let plain = [0x01, 0x32, 0x54, 0x76, 0x08, 0xA9, 0x0B, 0xDC, 0xFE];
    for (compressed, digital) in
        [(false, &plain[..]), (true, &[0x21, 0x43, 0x65, 0x87, 0xA9, 0xCB, 0xED, 0x0F])]
    {
        for mut bus in stations(&rack, compressed) {
            for (slot, data) in (1..).zip([
                "01", "32", "01030203", "5476", "08", "A9", "0B", "01080208", "DCFE",
                "010203040506",
            ]) {
                bus.input(slot, data);
            }
            assert_eq!(all(&mut bus, 0x6000), digital);
            assert_eq!(all(&mut bus, 0x6401), [0x0301, 0x0302, 0x0801, 0x0802]);
            assert_eq!(
                (all(&mut bus, 0x3000), all(&mut bus, 0x2020)),
                (vec![1, 2, 3, 4, 5, 6], vec![60])
            );
        }
    }
}

#[test]
fn the_output_images_of_6_6_2() {
    let rack = [
        &ST_2314, &ST_2318, &ST_4112, &ST_221F, &ST_2314, &ST_2318, &ST_2742, &ST_2742, &ST_4112,
        &ST_221F, &ST_5101,
    ];
    let plain = [0x01, 0x32, 0x54, 0x76, 0x08, 0xA9, 0x03, 0x02, 0xDC, 0xFE];
    for (compressed, digital) in
        [(false, &plain[..]), (true, &[0x21, 0x43, 0x65, 0x87, 0xA9, 0xCB, 0xED, 0x0F])]
    {
        for mut bus in stations(&rack, compressed) {
            for (index, values) in [
                (0x6200, digital),
                (0x6411, &[0x0301, 0x0302, 0x0901, 0x0902]),
                (0x3200, &[0x11, 0x22]),
            ] {
                (1..).zip(values).for_each(|(sub, value)| bus.write(index, sub, *value));
                assert_eq!(all(&mut bus, index), values);
            }
            let expected = [
                "01", "32", "01030203", "5476", "08", "A9", "03", "02", "01090209", "DCFE", "1122",
            ]
            .map(hex);
            assert_eq!((1..=11).map(|slot| bus.rig.terminals(slot)).collect::<Vec<_>>(), expected);
            assert_eq!(all(&mut bus, 0x2220), [60]);
        }
    }
}

#[test]
fn product_codes_catalog_numbers_and_parameters_of_a_4_and_a_5() {
    let mut bus = Bus::na_9161(&EXAMPLE);
    assert_eq!(
        all(&mut bus, 0x4503),
        [0x8383_C001, 0xC000_8001, 0xC041_A003, 0xC001_8001, 0xC083_8001, 0xC000_8001, 0xC081_8001]
    );
    assert_eq!(
        all(&mut bus, 0x4504),
        [0x3800_00C1, 0x0011_0081, 0x002C_4181, 0x0016_0181, 0x000E_0081, 0x0012_0081, 0x000B_0081]
    );
    assert_eq!(all(&mut bus, 0x1027), [0x38, 0x11, 0x2C, 0x16, 0x0E, 0x12, 0x0B]);
    assert_eq!(
        (1..=7).map(|slot| bus.upload(0x4502, slot).unwrap().len()).collect::<Vec<_>>(),
        [2, 2, 6, 4, 2, 2, 2]
    );
    assert_eq!(bus.send("605#2B 02 45 02 FF 00 00 00"), ["585#6002450200000000"]);
    bus.wait(200);
    bus.power_cycle();
    assert_eq!((bus.upload(0x4502, 2), bus.upload(0x4502, 8)), (Ok(hex("FF00")), Err(0x0609_0011)));
}

#[test]
fn mode_and_inactive_list_are_stored_at_once_and_act_after_a_reset() {
    let mut bus = Bus::na_9161(&EXAMPLE);
    assert_eq!(bus.send("605#2B 00 45 03 01 00 EE EE"), ["585#6000450300000000"]);
    assert_eq!(bus.send("605#2F 00 45 02 01 EE EE EE"), ["585#6000450200000000"]);
    assert_eq!(bus.try_write(0x4500, 2, 2), Err(0x0609_0030));
    assert_eq!((all(&mut bus, 0x4500), bus.read(0x6200, 0)), (vec![0, 1, 1], 7));
    bus.wait(200);
    bus.power_cycle();
    assert_eq!(
        (all(&mut bus, 0x4500), bus.read(0x6200, 0), bus.upload(0x6000, 0)),
        (vec![0, 1, 1], 5, Err(0x0602_0000))
    );
}

#[test]
fn both_ways_of_reading_memory_and_the_way_of_writing_it() {
    let mut bus = Bus::na_9161(&[&ST_3702, &ST_1218]);
    bus.input(1, "01020304");
    bus.rig.rack.delay = 3;
    bus.sdo("23 00 22 01 04 00 01 03").unwrap();
    assert_eq!(bus.upload(0x2000, 1), Ok(hex("01020304 0300 0000")));
    assert_eq!(bus.upload_window(0x2000, 1, "03 00 02"), Ok(hex("04 03")));
    bus.sdo("23 01 45 01 01 00 05 00").unwrap();
    assert_eq!((bus.upload(0x2000, 1), bus.read(0x4501, 1)), (Ok(hex("020304 0300")), 0x0005_0001));

    assert_eq!(bus.upload_window(0x2000, 1, "07 00 02"), Err(0x0609_0030));
    assert_eq!(
        [0x0009_0000, 0x0000_0100, 0x0100_0000].map(|window| bus.try_write(0x4501, 1, window)),
        [Err(0x0609_0030); 3]
    );
    let writes = ["0400 02 01", "0000 01 01", "0700 02 0101", "0400 00"]
        .map(|data| bus.download(0x2200, 1, &hex(data)));
    assert_eq!(writes, [0x0607_0010, 0x0601_0002, 0x0609_0030, 0x0607_0013].map(Err));
    assert_eq!(bus.upload(0x2000, 2), Ok(vec![]));
}

#[test]
fn the_communication_objects_that_only_it_has() {
    let mut bus = Bus::na_9161(&EXAMPLE);
    assert_eq!(
        [0x1004, 0x100B, 0x100E, 0x1014, 0x1016].map(|index| bus.read(index, 0)),
        [0x0008_0008, 5, 0x705, 0x85, 1]
    );
    assert_eq!(
        (bus.upload(0x1008, 0), all(&mut bus, 0x1018)),
        (Ok(b"NA-9161".to_vec()), vec![741, 1, 0x0001_0001, 0x1234_5678])
    );
    assert_eq!(bus.try_write(0x100E, 0, 0x706), Err(0x0609_0030));
    bus.write(0x100E, 0, 0x6D0);
    assert_eq!((bus.send("705#R"), bus.send("6D0#R")), (vec![], vec!["6D0#7F".into()]));
    assert_eq!(
        [0x1004, 0x100B, 0x100E].map(|index| Bus::new(&EXAMPLE).upload(index, 0)),
        [const { Err(0x0602_0000) }; 3]
    );
}

#[test]
fn the_rotary_switches_give_the_node_id_or_store_a_bit_rate() {
    let rates =
        [1000, 800, 500, 250, 125, 100, 50, 20, 10].map(|kbits| Some(BitRate::from_kbits(kbits)));
    for (ones, rate) in (0..).zip(rates.into_iter().chain([None])) {
        let mut config = CONFIG;
        let mut switches = RotarySwitches::at_power_up(&mut config, 0, 0);
        let mut bus = Bus::unpowered(profile(Model::NA_9161), config, &RACK);
        let stored = [(0, ones), (1, ones), (1, 3)]
            .map(|(tens, ones)| switches.poll(&mut bus.rig.station, tens, ones));
        assert_eq!((stored, bus.wait(10)), ([Ok(false), Ok(true), Ok(false)], vec![]));

        let mut switches = RotarySwitches::at_power_up(&mut bus.config, 0, 9);
        assert_eq!(
            switches.poll(&mut bus.rig.station, 1, 0),
            Ok(false),
            "only after a power-up at 00"
        );
        RotarySwitches::at_power_up(&mut bus.config, 2, 7);
        match (rate, bus.power_cycle(), bus.node.link()) {
            (Some(rate), frames, link) => {
                assert_eq!((frames, link), (vec!["71B#00".into()], Link::At(rate)))
            }
            (None, _, link) => assert!(matches!(link, Link::Searching(_))),
        }
    }
}
