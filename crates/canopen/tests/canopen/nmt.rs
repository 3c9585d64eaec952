//! NMT, boot-up, heartbeat, guarding and the LEDs.

use fnbus_can::{BitRate, Event, Link, Protocol};
use fnbus_canopen::State;
use fnbus_core::{Colour, Instant, Led, Model};
use fnbus_testing::profile;

use crate::bus::*;

const LOST: &str = "085#3081110100000000";
const CLEARED: &str = "085#0000000000000000";

/// Operational with outputs on, which show 0x81 in their low byte after an error.
fn driving() -> Bus {
    let mut bus = Bus::operational();
    bus.write(0x6207, 1, 0x81);
    bus.send("205#3C3C");
    assert_eq!(bus.rig.terminals(2), [0x3C, 0x3C]);
    bus
}

#[test]
fn boot_up_waits_for_the_scan_and_can_have_the_old_frame_too() {
    let mut bus = Bus::unpowered(profile(Model::GENERIC), CONFIG.with_old_boot_up(true), &RACK);
    bus.rig.rack.delay = 5;
    assert_eq!(
        (bus.power_cycle(), bus.send("605#4000100000000000"), bus.node.run_led()),
        (vec![], vec![], Led::Off)
    );
    assert_eq!(bus.wait(100), ["085#", "705#00"]);
}

#[test]
fn commands_change_the_state_and_what_is_served() {
    let mut bus = Bus::new(&RACK);
    for (command, state, led) in [
        ("0105", 0x05, Led::On(Colour::Green)),
        ("0200", 0x04, Led::Flashes(Colour::Green, 1)),
        ("0100", 0x05, Led::On(Colour::Green)),
        ("8005", 0x7F, Led::Blinking(Colour::Green)),
    ] {
        bus.send(&format!("000#{command}"));
        assert_eq!((bus.node.state() as u8, bus.node.run_led()), (state, led));
        assert_eq!(bus.send("605#4000100000000000").len(), usize::from(state != 0x04));
        assert_eq!(bus.send("185#R").len(), usize::from(state == 0x05));
    }
    for ignored in ["000#0106", "000#01", "000#010500", "000#0305", "000#R"] {
        assert_eq!((bus.send(ignored), bus.node.state()), (vec![], State::PreOperational));
    }
}

#[test]
fn leaving_operational_brings_the_error_values_and_reset_node_switches_off() {
    for (command, outputs) in [("02", 0x81), ("80", 0x81), ("82", 0x81), ("81", 0x00)] {
        let mut bus = driving();
        bus.send(&format!("000#{command}05"));
        assert_eq!(
            (bus.rig.terminals(2), bus.rig.station.owner()),
            (vec![outputs, 0], None),
            "{command}"
        );
    }
}

#[test]
fn each_reset_reloads_its_own_part() {
    for (command, polarity, error_value) in [("82", 0xFF, 0x81), ("81", 0, 0)] {
        let mut bus = driving();
        bus.write(0x6002, 1, 0xFF);
        bus.write(0x100C, 0, 100);
        assert_eq!([bus.send(&format!("000#{command}00")), bus.wait(2)].concat(), ["705#00"]);
        assert_eq!(
            (bus.read(0x100C, 0), bus.read(0x6002, 1), bus.read(0x6207, 1)),
            (0, polarity, error_value)
        );
    }
}

#[test]
fn the_heartbeat_keeps_its_period_and_tells_each_change_of_state() {
    let mut bus = Bus::new(&[]);
    bus.write(0x1017, 0, 100);
    assert_eq!(bus.take_others(), ["705#7F"]);
    assert_eq!((bus.wait(99), bus.wait(1)), (vec![], vec!["705#7F".into()]));
    assert_eq!(bus.send("000#0205"), ["705#04"]);
    // Polls that come late do not add up.
    let start = bus.rig.now.micros();
    let beats = (1..=1429).filter(|step| {
        bus.rig.now = Instant::from_micros(start + step * 7000);
        bus.node.poll(bus.rig.now, &mut bus.rig.station);
        bus.drain() == ["705#04"]
    });
    assert_eq!(beats.count(), 100);
    assert_eq!(bus.send("705#R"), NONE, "no guarding beside a heartbeat");
    bus.send("000#8005");
    bus.write(0x1017, 0, 0);
    assert_eq!(bus.wait(500), NONE);
}

#[test]
fn a_lost_heartbeat_brings_emcy_error_values_and_the_chosen_state() {
    for (behaviour, state) in
        [(0, State::PreOperational), (1, State::Operational), (2, State::Stopped)]
    {
        let mut bus = driving();
        bus.write(0x1029, 1, behaviour);
        bus.write(0x1016, 2, 0x0001_0064);
        assert_eq!(bus.wait(500), NONE, "watching begins with the first heartbeat");
        bus.send("701#05");
        bus.wait(50);
        for no_sign_of_life in ["702#05", "702#00", "701#0505", "701#R", "205#3C3C"] {
            bus.send(no_sign_of_life);
        }
        bus.write(0x1016, 2, 0x0001_0064);
        assert_eq!((bus.wait(49), bus.rig.terminals(2)), (vec![], vec![0x3C, 0x3C]));
        assert_eq!(bus.wait(1), [LOST]);
        assert_eq!((bus.node.state(), bus.rig.terminals(2)), (state, vec![0x81, 0]));
        assert_eq!(bus.node.error_led(&bus.rig.station), Led::Flashes(Colour::Red, 2));
        assert_eq!([bus.send("701#05"), bus.send("000#8005")].concat(), [CLEARED]);
    }
}

#[test]
fn the_outputs_fall_on_time_even_if_the_node_is_never_polled_again() {
    let mut bus = driving();
    bus.write(0x1016, 1, 0x0001_0064);
    bus.send("701#05");
    bus.rig.advance(99);
    assert_eq!(bus.rig.terminals(2), [0x3C, 0x3C]);
    bus.rig.advance(1);
    assert_eq!(bus.rig.terminals(2), [0x81, 0]);
    assert_eq!(bus.send("701#05"), [LOST, CLEARED], "a late heartbeat does not undo it");
    assert_eq!(bus.node.state(), State::PreOperational);
}

#[test]
fn outputs_written_by_sdo_before_the_start_are_guarded_too() {
    for written in [true, false] {
        let mut bus = Bus::new(&RACK);
        bus.write(0x6207, 1, 0x81);
        bus.write(0x1016, 1, 0x0001_0064);
        if written {
            bus.write(0x6200, 1, 0x3C);
        }
        bus.send("701#05");
        assert_eq!(
            (bus.wait(100), bus.rig.terminals(2)[0]),
            (vec![LOST.into()], if written { 0x81 } else { 0 })
        );
    }
}

#[test]
fn consumer_entries_are_checked() {
    let mut bus = Bus::new(&RACK);
    bus.write(0x1016, 1, 0x0001_0064);
    assert_eq!(bus.try_write(0x1016, 2, 0x0001_00C8), Err(0x0604_0043));
    assert_eq!(bus.try_write(0x1016, 2, 0x0102_00C8), Err(0x0609_0030));
    assert_eq!(bus.try_write(0x1029, 1, 3), Err(0x0609_0030));
    bus.write(0x1016, 2, 0x0001_0000);
    bus.write(0x1016, 1, 0x0001_00C8);
}

#[test]
fn the_guarding_toggle_survives_states_but_not_a_reset() {
    let mut bus = Bus::new(&RACK);
    for (command, reply) in
        [("8005", "7F"), ("0105", "85"), ("0205", "04"), ("8205", "7F"), ("8005", "FF")]
    {
        bus.send(&format!("000#{command}"));
        assert_eq!(bus.send("705#R"), [format!("705#{reply}")]);
    }
}

#[test]
fn life_guarding_starts_with_the_first_request() {
    let mut bus = driving();
    bus.write(0x100C, 0, 50);
    bus.write(0x100D, 0, 3);
    assert_eq!(bus.wait(500), NONE);
    for _ in 0..3 {
        bus.send("705#R");
        assert_eq!(bus.wait(149), NONE);
    }
    assert_eq!(
        (bus.wait(1), bus.rig.terminals(2)),
        (vec!["085#3081110000000000".into()], vec![0x81, 0])
    );
    assert_eq!(bus.send("705#R"), [CLEARED, "705#FF"]);
}

#[test]
fn with_an_automatic_bit_rate_it_boots_once_that_is_found() {
    let mut bus = Bus::unpowered(profile(Model::GENERIC), CONFIG.with_bit_rate(None), &RACK);
    assert_eq!((bus.wait(10), bus.node.run_led()), (vec![], Led::Flickering(Colour::Green)));
    assert!(matches!(bus.node.link(), Link::Searching(rates) if rates.len() == 9));
    let rate = BitRate::from_kbits(500);
    assert_eq!(
        (bus.notify(Event::RateFound(rate)), bus.node.link()),
        (vec!["705#00".into()], Link::At(rate))
    );
}

#[test]
fn led_patterns_of_cia_303_3() {
    let pattern = |led: Led, step: u64, steps: u64| -> String {
        (0..steps)
            .map(|n| {
                if led.colour(Instant::from_millis(n * step + step - 1)).is_some() {
                    '#'
                } else {
                    '.'
                }
            })
            .collect()
    };
    assert_eq!(pattern(Led::Flickering(Colour::Green), 50, 4), "#.#.");
    assert_eq!(pattern(Led::Blinking(Colour::Green), 200, 4), "#.#.");
    assert_eq!(pattern(Led::Flashes(Colour::Green, 1), 200, 8), "#.....#.");
    assert_eq!(pattern(Led::Flashes(Colour::Red, 3), 200, 12), "#.#.#.....#.");
}

#[test]
fn the_boot_up_of_a_watched_master_is_a_loss() {
    for (behaviour, state) in
        [(0, State::PreOperational), (1, State::Operational), (2, State::Stopped)]
    {
        let mut bus = driving();
        bus.write(0x1029, 1, behaviour);
        bus.write(0x1016, 2, 0x0001_0064);
        assert_eq!(bus.send("701#00"), NONE, "watching begins with the first heartbeat");
        bus.send("701#05");
        assert_eq!((bus.wait(10), bus.rig.terminals(2)), (vec![], vec![0x3C, 0x3C]));
        assert_eq!(bus.send("701#00"), [LOST]);
        assert_eq!((bus.node.state(), bus.rig.terminals(2)), (state, vec![0x81, 0]));
        assert_eq!([bus.send("701#00"), bus.wait(200)].concat(), NONE);
        assert_eq!([bus.send("701#7F"), bus.send("000#8005")].concat(), [CLEARED]);
        assert_eq!(bus.rig.terminals(2), [0x81, 0]);
    }
}
