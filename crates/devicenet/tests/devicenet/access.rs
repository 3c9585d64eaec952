//! Getting onto the network, and being thrown off it.

use fnbus_can::{BitRate, Mode};
use fnbus_core::Colour::{Green, Red};
use fnbus_core::{Led, Master, Model, Reset};
use fnbus_devicenet::Config;

use crate::bus::*;

const CHECK: &str = "44F#00E50278563412";
const OTHERS_CHECK: &str = "44F#002F0032255100";
const OTHERS_RESPONSE: &str = "44F#802F0032255100";
const ALLOCATE: &str = "44E#0A4B0301010A";

/// Sends a frame at this rate every 10 ms, until the slave has joined the bus.
fn chatter(bus: &mut Bus, rate: u16) -> Vec<String> {
    for _ in 0..100 {
        assert!(bus.wait(10).is_empty());
        if bus.wire().running == Some((rate, Mode::ListenOnly)) {
            return bus.send("457#00010001000000");
        }
    }
    panic!("it never listened at {rate}");
}

#[test]
fn it_checks_twice_a_second_apart_and_hears_nothing_else_until_it_is_online() {
    let mut bus = Bus::cold(Model::NA_9112, &SMALL, FIXED);
    assert_eq!(bus.watch(1999), [(0, CHECK.into()), (1000, CHECK.into())]);
    assert_eq!((bus.send(ALLOCATE), bus.net_led()), (vec![], Led::Off));
    assert_eq!((bus.wait(1), bus.net_led()), (vec![], Led::Flashing(Green)));
    bus.expect(&[
        (OTHERS_CHECK, &["44F#80E50278563412"]),
        ("44F#80", &[]),
        ("457#802F0032255100", &[]),
        (ALLOCATE, &["44B#0ACB00"]),
    ]);
    assert_eq!(bus.net_led(), Led::On(Green));
}

#[test]
fn a_lone_node_waits_until_its_check_has_left() {
    let mut bus = Bus::cold(Model::NA_9112, &SMALL, FIXED);
    bus.wire().alone = true;
    assert_eq!((bus.wait(10_000), bus.net_led()), (vec![], Led::Off));
    bus.wire().alone = false;
    assert_eq!((bus.times(1999), bus.net_led()), (vec![0, 1000], Led::Off));
}

#[test]
fn a_duplicate_is_a_fault_that_only_a_reset_ends() {
    for (after, frame) in [(0, OTHERS_CHECK), (1500, OTHERS_RESPONSE), (2000, OTHERS_RESPONSE)] {
        let mut bus = Bus::cold(Model::NA_9112, &SMALL, FIXED);
        bus.wait(after);
        assert!(
            [bus.send(frame), bus.wait(5000), bus.send(ALLOCATE), bus.send(OTHERS_CHECK)]
                .concat()
                .is_empty()
        );
        assert_eq!(bus.net_led(), Led::On(Red));
        bus.rig.station.reset(Master::new(fnbus_modbus::TCP_BUS, 0), Reset::Restart).unwrap();
        assert_eq!((bus.wait(2100), bus.net_led()), (vec![CHECK.into(); 2], Led::Flashing(Green)));
    }
    let mut bus = Bus::running();
    assert_eq!((bus.send(OTHERS_RESPONSE), bus.terminals()), (vec![], OFF.into()));
}

#[test]
fn the_leds_are_tested_at_power_up() {
    let mut bus = Bus::cold(Model::NA_9212, &SMALL, FIXED.with_terminator(true));
    let (green, red) = (Led::On(Green), Led::On(Red));
    for expected in
        [(green, Led::Off), (red, Led::Off), (green, green), (green, red), (green, Led::Off)]
    {
        for step in [0, 249] {
            bus.wait(step);
            assert_eq!((bus.port.protocol().module_led(&bus.rig.station), bus.net_led()), expected);
        }
        bus.wait(1);
    }
    assert_eq!(bus.port.protocol().terminator_led(), green);
    bus.port.protocol_mut().set_switches(FIXED);
    assert_eq!(bus.port.protocol().terminator_led(), Led::Off);
}

#[test]
fn quick_start_leaves_out_the_check_and_the_led_test() {
    for model in [Model::NA_9112, Model::NA_9212] {
        let mut bus = Bus::online(model, &SMALL, FIXED);
        bus.allocate(1);
        assert_eq!([bus.set([3, 1, 101], "01"), bus.get([3, 1, 101])], ["", "01"]);
        bus.wait(2000);
        bus.power_cycle();
        assert_eq!((bus.wait(0), bus.net_led()), (vec![], Led::Flashing(Green)));
        bus.expect(&[(ALLOCATE, &["44B#0ACB00"]), (OTHERS_CHECK, &["44F#80E50278563412"])]);
    }
    let mut bus = Bus::online(Model::NA_9211, &SMALL, FIXED);
    bus.allocate(1);
    assert_eq!([bus.set([3, 1, 101], "01"), bus.get([3, 1, 101])], ["!14FF"; 2]);
}

#[test]
fn bus_off_takes_the_fault_actions_and_is_final_without_boi() {
    let mut bus = Bus::running();
    bus.wire().bus_off = true;
    assert_eq!((bus.wait(0), bus.terminals()), (vec![], OFF.into()));
    assert_eq!((bus.wait(10_000), bus.net_led(), bus.wire().running), (vec![], Led::On(Red), None));
}

#[test]
fn with_boi_it_starts_again_and_counts_up_to_255() {
    let mut bus = Bus::running();
    assert_eq!(
        [bus.get([3, 1, 3]), bus.set([3, 1, 3], "01"), bus.get([3, 1, 4])],
        ["00", "", "00"]
    );
    for count in 1..=257 {
        bus.wire().bus_off = true;
        assert_eq!((bus.wait(0), bus.net_led()), (vec![], Led::On(Red)));
        assert_eq!((bus.times(2100), bus.send("44D#A55A")), (vec![100, 1100], vec![]));
        bus.allocate(1);
        assert_eq!(bus.get([3, 1, 4]), format!("{:02X}", count.min(255)));
    }
}

#[test]
fn an_automatic_rate_is_found_in_silence_and_can_then_be_stored() {
    let mut bus = Bus::cold(Model::NA_9112, &SMALL, Config::from_rotary_switches(0, 9));
    assert_eq!((bus.wait(5000), bus.net_led()), (vec![], Led::Off));
    assert_eq!([chatter(&mut bus, 250), bus.wait(2010)].concat(), [CHECK; 2]);
    bus.allocate(1);
    assert_eq!(
        [bus.get([3, 1, 2]), bus.get([3, 1, 100]), bus.set([3, 1, 2], "02")],
        ["01", "00", "!0EFF"]
    );
    assert_eq!(
        [
            bus.set([3, 1, 100], "01"),
            bus.get([3, 1, 2]),
            bus.set([3, 1, 2], "03"),
            bus.set([3, 1, 2], "02")
        ],
        ["", "01", "!09FF", ""]
    );
    assert_eq!((bus.get([3, 1, 2]), bus.wire().running), ("02".into(), Some((250, Mode::Normal))));
    assert_eq!(bus.service(0x05, &[1, 1], ""), "");
    bus.wait(10);
    assert_eq!(bus.wire().running, Some((500, Mode::Normal)));
    bus.power_cycle();
    assert_eq!((bus.wait(0), bus.wire().running), (vec![CHECK.into()], Some((500, Mode::Normal))));

    bus.wait(2000);
    bus.allocate(1);
    assert_eq!([bus.set([3, 1, 100], "00"), bus.service(0x05, &[1, 1], "")], ["", ""]);
    bus.wait(10);
    assert_eq!(bus.wire().running, Some((500, Mode::Normal)));
}

#[test]
fn the_dip_switch_gives_the_mac_id_and_the_rate() {
    for (switches, id, running) in [
        (0x00, "407", (125, Mode::Normal)),
        (0x42, "417", (250, Mode::Normal)),
        (0xBF, "5FF", (500, Mode::Normal)),
    ] {
        let mut bus = Bus::cold(Model::NA_9212, &SMALL, Config::from_dip_switch(switches));
        assert_eq!((&bus.wait(0)[0][..3], bus.wire().running), (id, Some(running)));
    }
    assert_eq!(
        chatter(&mut Bus::cold(Model::NA_9212, &SMALL, Config::from_dip_switch(0xC9)), 500).len(),
        1
    );

    let mut bus = Bus::online(Model::NA_9212, &SMALL, Config::from_dip_switch(0x49));
    bus.allocate(1);
    assert_eq!(
        [bus.set([3, 1, 1], "05"), bus.set([3, 1, 100], "01"), bus.set([3, 1, 2], "00")],
        ["!0EFF", "", "!0EFF"]
    );
    bus.port.protocol_mut().set_switches(Config::from_dip_switch(0x42));
    assert_eq!(
        [bus.get([3, 1, 1]), bus.get([3, 1, 8]), bus.service(0x05, &[1, 1], "")],
        ["09", "02", ""]
    );
    assert!(bus.wait(1100).last().unwrap().starts_with("417"));
}

#[test]
fn above_63_the_mac_id_comes_from_the_network() {
    let config = Config::from_rotary_switches(6, 4).with_bit_rate(Some(BitRate::from_kbits(125)));
    let mut bus = Bus::online(Model::NA_9112, &SMALL, config);
    bus.expect(&[
        ("5FE#0A 4B 03 01 01 0A", &["5FB#0A CB 00"]),
        ("5FC#0A 0E 03 01 08", &["5FB#0A 8E 40"]),
        ("5FC#0A 10 03 01 01 40", &["5FB#0A 94 09 FF"]),
        ("5FC#0A 10 03 01 01 3F", &["5FB#0A 90"]),
        ("5FC#0A 10 96 03 A5 5A", &["5FB#0A 94 16 FF"]),
    ]);
    // The response has to leave under the old MAC ID, however long that takes.
    bus.wire().alone = true;
    assert!([bus.send("5FC#0A 10 03 01 01 09"), bus.wait(500)].concat().is_empty());
    bus.wire().alone = false;
    assert_eq!(bus.wait(2010), ["5FB#0A90", CHECK, CHECK]);
    bus.power_cycle();
    assert_eq!(bus.wait(2000), [CHECK; 2]);

    // Type 2 keeps it, and type 1 does not.
    for (kind, id) in [("02", "44F"), ("01", "5FF")] {
        bus.allocate(1);
        assert_eq!(bus.service(0x05, &[1, 1], kind), "");
        bus.power_cycle();
        assert_eq!(&bus.wait(2000)[0][..3], id);
    }
}

#[test]
fn a_reset_is_answered_first_and_switches_the_outputs_off() {
    let mut bus = Bus::running();
    assert_eq!(bus.set([0x71, 2, 9], "FFFF0000"), "");
    assert_eq!([bus.send("44C#0A050101"), bus.wait(2500)].concat(), ["44B#0A85", CHECK, CHECK]);
    assert_eq!(
        (bus.send("44D#A55A"), bus.terminals(), bus.net_led()),
        (vec![], OFF.into(), Led::Flashing(Green))
    );
}

#[test]
fn the_record_of_format_version_1_opens() {
    let mut bus = Bus::cold(Model::NA_9112, &SMALL, Config::new(99));
    bus.rig.load_fixture(fnbus_testing::VERSION_1_DEVICENET);
    assert_eq!((bus.wait(0), bus.wire().running), (vec![], Some((500, Mode::Normal))));
    bus.expect(&[
        ("48E#0A 4B 03 01 01 0A", &["48B#0A CB 00"]),
        ("48C#0A 0E 03 01 03", &["48B#0A 8E 01"]),
    ]);
}
