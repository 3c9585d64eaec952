//! Emergencies of the station and of the bus.

use fnbus_can::{ErrorState, Event, Link, Protocol};
use fnbus_canopen::{Config, State};
use fnbus_core::catalogue::*;
use fnbus_core::{Colour, Led, Model};
use fnbus_testing::profile;

use crate::bus::*;

const POWER_OFF: &str = "085#2033050000000000";
const CLEARED: &str = "085#0000000000000000";

fn field_power(bus: &mut Bus, on: bool) -> Vec<String> {
    bus.rig.rack.inner.set_field_power(on);
    bus.wait(1)
}

#[test]
fn each_error_comes_and_goes_with_the_remaining_register() {
    let mut bus = Bus::new(&RACK);
    assert_eq!(field_power(&mut bus, false), [POWER_OFF]);
    bus.rig.module(3).unplug();
    assert_eq!(bus.wait(10), ["085#0070850203000000"]);
    assert_eq!([bus.read(0x1001, 0), bus.read(0x4500, 1)], [0x85, 0x8000_0302]);
    assert_eq!(bus.try_write(0x6200, 1, 1), Err(0x0800_0022));
    assert_eq!(field_power(&mut bus, true), ["085#0000810000000000"]);
    bus.rig.module(3).plug();
    assert_eq!(bus.wait(10), [CLEARED]);
    assert_eq!([0, 1, 2].map(|sub| bus.read(0x1003, sub)), [2, 0x0302_7000, 0x3320]);
    bus.rig.station.report_fatal_fault();
    assert_eq!(bus.wait(1), ["085#0060810000000000"]);
}

#[test]
fn the_history_keeps_the_newest_eight_until_it_is_cleared() {
    let mut bus = Bus::new(&RACK);
    for _ in 0..10 {
        field_power(&mut bus, false);
        field_power(&mut bus, true);
    }
    bus.send("080#01");
    assert_eq!([0, 1, 8].map(|sub| bus.read(0x1003, sub)), [8, 0x0001_8240, 0x3320]);
    assert_eq!(bus.try_write(0x1003, 0, 1), Err(0x0609_0030));
    bus.write(0x1003, 0, 0);
    assert_eq!(
        (bus.read(0x1003, 0), bus.upload(0x1003, 1), bus.read(0x1001, 0)),
        (0, Err(0x0800_0024), 0x11)
    );
}

#[test]
fn the_inhibit_time_spaces_frames_and_the_last_one_is_never_lost() {
    let mut bus = Bus::new(&RACK);
    bus.write(0x1015, 0, 1000);
    assert_eq!(
        (field_power(&mut bus, false), field_power(&mut bus, true)),
        (vec![POWER_OFF.into()], vec![])
    );
    assert_eq!((bus.wait(98), bus.wait(1)), (vec![], vec![CLEARED.into()]));
    for step in 0..41 {
        field_power(&mut bus, step % 2 == 1);
    }
    assert_eq!(bus.wait(2000), [CLEARED, POWER_OFF].repeat(4));
}

#[test]
fn its_identifier_can_be_switched_off_and_changed() {
    let mut bus = Bus::new(&RACK);
    assert_eq!([0x86, 0x4000_0085].map(|id| bus.try_write(0x1014, 0, id)), [Err(0x0609_0030); 2]);
    bus.write(0x1014, 0, 0x8000_0085);
    assert_eq!((field_power(&mut bus, false), bus.read(0x1001, 0)), (vec![], 0x05));
    bus.write(0x1014, 0, 0x0F0);
    assert_eq!(
        (bus.take_others(), field_power(&mut bus, true)),
        (vec![], vec!["0F0#0000000000000000".into()])
    );
}

#[test]
fn a_stopped_node_tells_what_still_stands_when_it_may_speak_again() {
    let mut bus = Bus::new(&RACK);
    bus.send("000#0205");
    assert_eq!([false, true, false].map(|on| field_power(&mut bus, on)).concat(), NONE);
    assert_eq!(bus.send("000#8005"), [POWER_OFF]);
}

#[test]
fn a_rack_that_cannot_run_is_reported_after_the_boot_up() {
    for (modules, status, led) in
        [(vec![], "04", Led::Off), (vec![&ST_3118; 5], "03", Led::Blinking(Colour::Red))]
    {
        let mut bus = Bus::unpowered(profile(Model::NA_9161), CONFIG, &modules);
        assert_eq!(bus.wait(1), ["705#00".into(), format!("085#007081{status}00000000")]);
        assert_eq!(
            (bus.read(0x1000, 0), bus.start(), bus.node.error_led(&bus.rig.station)),
            (0x191, vec![], led)
        );
    }
}

#[test]
fn errors_of_the_bus() {
    let mut bus = Bus::operational();
    let led = |bus: &Bus| bus.node.error_led(&bus.rig.station);
    bus.send("205#0102");
    assert_eq!(
        (bus.notify(Event::Overrun), bus.notify(Event::Overrun)),
        (vec!["085#1081110000000000".into()], vec![])
    );
    assert_eq!(bus.wait(1000), [CLEARED]);
    assert_eq!(
        (bus.notify(Event::State(ErrorState::Warning)), led(&bus)),
        (vec![], Led::Flashes(Colour::Red, 1))
    );
    assert_eq!(bus.notify(Event::State(ErrorState::Passive)), ["085#2081110000000000"]);

    bus.notify(Event::State(ErrorState::BusOff));
    assert_eq!(
        (bus.node.state(), bus.rig.terminals(2), led(&bus)),
        (State::PreOperational, vec![0, 0], Led::On(Colour::Red))
    );
    assert_eq!((bus.wait(99), bus.node.link()), (vec![], Link::Off));
    assert!(bus.wait(1).is_empty() && bus.node.link() != Link::Off);
    assert_eq!(
        (bus.notify(Event::State(ErrorState::Active)), led(&bus)),
        (vec!["085#4081110000000000".into(), "085#0000110000000000".into()], Led::Off)
    );
    assert_eq!(bus.wait(1000), [CLEARED]);
}

#[test]
fn a_node_that_waits_for_its_id_reports_no_incident() {
    let mut bus = Bus::unpowered(profile(Model::GENERIC), Config::new(255), &RACK);
    let mut said = bus.notify(Event::Overrun);
    for state in [ErrorState::BusOff, ErrorState::Active] {
        said.extend(bus.notify(Event::State(state)));
        said.extend(bus.wait(1100));
    }
    assert_eq!(said, NONE);
}

#[test]
fn a_frame_that_waits_for_the_inhibit_time_waits_out_a_stop_too() {
    let mut bus = Bus::operational();
    bus.write(0x1015, 0, 10_000);
    assert_eq!(bus.send("205#00"), ["085#1082110100000000"]);
    bus.send("205#0000");
    assert!(bus.send("000#0205").is_empty() && bus.wait(1500).is_empty());
    assert_eq!(bus.send("000#8005"), ["085#0000000000000000"]);
}

#[test]
fn a_frame_that_waits_for_room_does_not_follow_a_stop_command() {
    let mut bus = Bus::operational();
    bus.node.notify(bus.rig.now, &mut bus.rig.station, Event::Overrun);
    assert_eq!(bus.send("000#0205"), NONE);
    assert_eq!(bus.send("000#8005"), ["085#1081110000000000"]);
}

#[test]
fn error_passive_stands_through_a_reset_and_through_bus_off() {
    let mut bus = Bus::operational();
    bus.notify(Event::State(ErrorState::Passive));
    assert_eq!(bus.send("000#8205"), ["705#00", "085#2081110000000000"]);
    assert!(bus.notify(Event::State(ErrorState::BusOff)).is_empty() && bus.wait(150).is_empty());
    assert_eq!(
        bus.notify(Event::State(ErrorState::Active)),
        ["085#4081110000000000", "085#0000110000000000"]
    );
}

fn watching(producers: u8) -> Bus {
    let mut bus = Bus::new(&RACK);
    for node in 1..=producers {
        bus.write(0x1016, node, u32::from(node) << 16 | 100);
        bus.send(&format!("70{node}#05"));
    }
    bus
}

#[test]
fn each_lost_producer_is_reported_and_the_error_ends_with_the_last() {
    let mut bus = watching(2);
    assert_eq!(bus.wait(300), ["085#3081110100000000", "085#3081110200000000"]);
    assert_eq!([0, 1, 2].map(|sub| bus.read(0x1003, sub)), [2, 0x0002_8130, 0x0001_8130]);
    assert_eq!([bus.send("701#05"), bus.wait(300)].concat(), ["085#3081110100000000"]);
    assert_eq!((bus.send("701#05"), bus.send("702#05")), (vec![], vec![CLEARED.into()]));
}

#[test]
fn a_stopped_node_catches_up_on_each_producer_that_is_still_lost() {
    let mut bus = watching(3);
    assert_eq!([bus.send("000#0205"), bus.wait(300)].concat(), NONE);
    for _ in 0..20 {
        assert_eq!([bus.wait(100), bus.send("701#05")].concat(), NONE);
    }
    assert_eq!(bus.send("000#8005"), ["085#3081110200000000", "085#3081110300000000"]);
}

#[test]
fn each_short_rpdo_wrong_sync_length_and_lost_module_is_reported_once() {
    let mut bus = Bus::operational();
    assert_eq!(
        ["205#00", "305#00", "080#01", "080#0102"]
            .repeat(2)
            .iter()
            .flat_map(|frame| bus.send(frame))
            .collect::<Vec<_>>(),
        [
            "085#1082110100000000", "085#1082110200000000", "085#4082110100000000",
            "085#4082110200000000"
        ]
    );
    let mut bus = Bus::new(&RACK);
    for slot in [2, 4, 1] {
        bus.rig.module(slot).unplug();
        assert_eq!(bus.wait(10), [format!("085#007081020{slot}000000")]);
    }
    bus.rig.module(1).plug();
    assert_eq!(bus.wait(10), NONE);
}

#[test]
fn every_watch_can_run_out_at_once() {
    let mut bus = watching(4);
    for number in 0..8 {
        bus.map(0x1400 + number, 0x210 + u32::from(number), 255, &[0x6200_0108]);
        bus.write(0x1400 + number, 5, 100);
    }
    bus.write(0x1029, 1, 1);
    bus.start();
    (0..8).for_each(|number| bus.put(&format!("21{number}#00")));
    let lost = (1..=4).map(|node| format!("085#3081110{node}00000000"));
    let late = (1..=8).map(|number| format!("085#5082110{number}00000000"));
    assert_eq!(bus.wait(300), Vec::from_iter(lost.chain(late)));
}

#[test]
fn sixteen_wait_for_room_and_one_more_drops_the_oldest() {
    const SHORT: &str = "085#1082110100000000";
    for (count, pair) in [(16, [SHORT, CLEARED]), (17, [CLEARED, SHORT])] {
        let mut bus = Bus::operational();
        (0..count).for_each(|step| bus.put(["205#00", "205#0000"][step % 2]));
        assert_eq!(bus.drain(), pair.repeat(8), "{count}");
    }
}
