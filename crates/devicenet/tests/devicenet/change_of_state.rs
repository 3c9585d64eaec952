//! Change of state and cyclic, with and without acknowledgements.

use fnbus_core::catalogue::*;

use crate::bus::*;

/// Has sent its first message, which is not acknowledged yet.
fn producing(choice: u8, rate: u16) -> Bus {
    let mut bus = Bus::allocated(&SMALL, choice);
    bus.set_rate(4, rate);
    bus
}

fn change(bus: &mut Bus, value: u8) -> Vec<String> {
    bus.rig.set_inputs(1, &[value, 0]);
    bus.wait(0)
}

#[test]
fn a_change_goes_at_once_and_starts_the_heartbeat_again() {
    let mut bus = producing(0x51, 1000);
    assert_eq!(bus.times(2500), [1000, 2000]);
    assert_eq!(change(&mut bus, 1), ["349#0100"]);
    bus.rig.rack.inner.set_field_power(false);
    assert_eq!(bus.times(2000), [1000, 2000]);
    // Nothing comes back, so it cannot time out.
    assert_eq!((bus.wait(60_000).len(), bus.states()), (60, [3, 1, 0, 3]));

    let mut bus = producing(0x51, 0);
    assert_eq!((bus.wait(60_000).len(), change(&mut bus, 1).len()), (0, 1));
}

#[test]
fn cyclic_data_waits_for_its_time() {
    for choice in [0x21, 0x61] {
        let mut bus = producing(choice, 200);
        bus.send("44A#");
        assert_eq!((change(&mut bus, 1), bus.watch(200)), (vec![], vec![(200, "349#0100".into())]));
    }
}

#[test]
fn without_an_acknowledgement_a_message_is_sent_once_more() {
    let mut bus = producing(0x11, 1000);
    bus.expect(&[("44A#00", &[])]);
    assert_eq!(bus.times(2000), [16, 1000, 1016, 2000]);
    bus.send("44A#");
    assert_eq!([bus.set([0x2B, 1, 1], "0000"), bus.set([0x2B, 1, 1], "2100")], ["!09FF", "2800"]);
    assert_eq!(bus.times(1500), [1000, 1040]);
}

#[test]
fn a_change_during_the_wait_is_sent_after_it() {
    let mut bus = producing(0x11, 1000);
    assert_eq!((change(&mut bus, 1), bus.send("44A#")), (vec![], vec!["349#0100".into()]));
    change(&mut bus, 2);
    assert_eq!(bus.watch(40), [(16, "349#0100".into()), (32, "349#0200".into())]);
}

#[test]
fn the_inhibit_time_holds_back_new_data_but_no_retry() {
    let mut bus = Bus::allocated(&SMALL, 0x11);
    assert_eq!(
        [bus.set([5, 4, 17], "6400"), bus.set([5, 4, 9], "6000"), bus.get([5, 4, 1])],
        ["6800", "!0911", "01"]
    );
    bus.set_rate(4, 1000);
    assert_eq!([bus.set([5, 4, 17], "E903"), bus.get([5, 4, 17])], ["!0911", "6800"]);
    change(&mut bus, 1);
    change(&mut bus, 2);
    assert_eq!(bus.watch(110), [(16, "349#0000".into()), (104, "349#0200".into())]);
}

#[test]
fn long_inputs_go_in_fragments_and_are_repeated_whole() {
    let mut bus = Bus::allocated(&[&ST_121F; 5], 0x11);
    bus.rig.set_inputs(5, &[1, 2]);
    let message = ["349#0000000000000000", "349#81000102"];
    assert_eq!(bus.send("44C#0A10050409E803")[1..], message);
    assert_eq!((bus.wait(15), bus.wait(1)), (vec![], message.map(String::from).into()));
}

#[test]
fn without_poll_instance_2_takes_the_outputs() {
    for (choice, answer) in [
        (0x11, &["3C9#"][..]),
        (0x21, &["3C9#"]),
        (0x51, &[]),
        (0x61, &[]),
        (0x13, &["3C9#0000"]),
        (0x53, &["3C9#0000"]),
    ] {
        let mut bus = producing(choice, 0);
        bus.expect(&[("44A#", &[]), ("44D#FFFF", &[])]);
        bus.set_rate(2, 200);
        bus.expect(&[("44D#A55A", answer)]);
        bus.wait(799);
        assert_eq!(bus.terminals(), ON);
        bus.wait(1);
        assert_eq!((bus.terminals(), bus.states()), (OFF.into(), [3, 4, 0, 3]));
    }
}

#[test]
fn missing_acknowledgements_take_the_watchdog_action_and_with_it_the_outputs() {
    for (choice, action, states, terminals) in [
        (0x11, "00", [3, 4, 0, 4], OFF),
        (0x11, "01", [3, 0, 0, 0], OFF),
        (0x11, "02", [3, 3, 0, 3], ON),
        (0x13, "00", [3, 3, 0, 4], ON),
    ] {
        let mut bus = producing(choice, 200);
        bus.set_rate(2, 0);
        assert_eq!([bus.set([5, 4, 12], "03"), bus.set([5, 4, 12], action)], ["!09FF", ""]);
        bus.send("44D#A55A");
        for _ in 0..3 {
            bus.send("44A#");
            bus.wait(799);
        }
        assert_eq!(bus.terminals(), ON);
        bus.rig.advance(1);
        assert_eq!(bus.terminals(), terminals);
        bus.wait(50);
        assert_eq!((bus.states(), bus.wait(1000).is_empty()), (states, states[3] != 3));
    }
}

#[test]
fn instance_2_cannot_start_without_its_partner() {
    for (rate_is_set, start) in [(true, "44C#0A 05 05 02"), (false, "44C#0A 10 05 02 09 00 00")] {
        let mut bus = producing(0x11, 200);
        if rate_is_set {
            bus.set_rate(2, 0);
        }
        bus.wait(10_000);
        assert_eq!(bus.states(), [3, if rate_is_set { 4 } else { 1 }, 0, 4]);
        bus.expect(&[(start, &["44B#0A 94 0C FF"]), ("44D#A55A", &[])]);
        assert_eq!((bus.service(0x05, &[5, 4], ""), bus.send(start).len()), ("".into(), 1));
        assert_eq!((bus.send("44D#A55A").len(), bus.terminals()), (1, ON.into()));
    }
}
