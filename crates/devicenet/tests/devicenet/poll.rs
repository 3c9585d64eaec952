//! Poll and bit-strobe.

use embedded_can::ErrorKind;
use fnbus_core::catalogue::*;
use fnbus_core::{Colour, Led};
use fnbus_testing::Noise;

use crate::bus::*;

const STATUS: [u8; 3] = [1, 1, 5];

fn fragments(id: &str, message: &[u8]) -> Vec<String> {
    let last = (message.len() - 1) / 7;
    let kind = |index: usize| {
        if index == 0 {
            0
        } else if index < last {
            0x40
        } else {
            0x80
        }
    };
    message
        .chunks(7)
        .enumerate()
        .map(|(index, piece)| format!("{id}#{:02X}{}", kind(index) | index, text(piece)))
        .collect()
}

#[test]
fn a_connection_ignores_io_until_its_rate_is_set() {
    let mut bus = Bus::allocated(&SMALL, 0x07);
    bus.expect(&[("44D#A55A", &[]), ("450#0000000000000000", &[])]);
    assert_eq!(
        (bus.terminals(), bus.rig.station.owner(), bus.get(STATUS)),
        (OFF.into(), None, "3100".into())
    );
    bus.set_rate(2, 0);
    assert_eq!(bus.get(STATUS), "7100");
    bus.expect(&[("44D#A55A", &["3C9#0000"])]);
    bus.wait(600_000);
    assert_eq!((bus.terminals(), bus.get(STATUS)), (ON.into(), "6100".into()));
}

#[test]
fn silence_for_four_periods_brings_the_fault_values_until_a_reset_or_a_new_allocation() {
    for revival in ["44C#0A 05 05 02", "44E#0A 4B 03 01 02 0A"] {
        let mut bus = Bus::running();
        assert_eq!(bus.set([0x71, 2, 9], "00FF0F00"), "");
        bus.wait(799);
        bus.expect(&[("44D#FF", &[]), ("44D#FFFFFF", &[])]);
        assert_eq!(bus.terminals(), ON);
        bus.wait(1);
        bus.set_rate(2, 200);
        assert_eq!(
            (bus.send("44D#A55A"), bus.terminals(), bus.states()),
            (vec![], vec![0x0F, 0x5A], [3, 4, 0, 0])
        );
        assert_eq!((bus.net_led(), bus.get(STATUS)), (Led::Flashing(Colour::Red), "2500".into()));

        assert!(!bus.send(revival)[0].starts_with("44B#0A94"));
        bus.set_rate(2, 200);
        assert_eq!(
            (bus.send("44D#A55A").len(), bus.terminals(), bus.net_led()),
            (1, ON.into(), Led::On(Colour::Green))
        );
    }
}

#[test]
fn the_first_period_is_ten_seconds_at_least() {
    for (rate, period) in [(8, 10_000), (4000, 16_000)] {
        let mut bus = Bus::allocated(&SMALL, 0x07);
        assert_eq!(bus.service(0x05, &[5, 2], ""), "!0CFF");
        [2, 3].into_iter().for_each(|instance| bus.set_rate(instance, rate));
        bus.wait(period - 1);
        assert_eq!(bus.states(), [3, 3, 3, 0]);
        bus.wait(1);
        assert_eq!(bus.states(), [3, 4, 4, 0]);
    }
}

#[test]
fn the_time_out_acts_even_if_the_slave_is_never_polled_again() {
    let mut bus = Bus::running();
    bus.rig.advance(800);
    assert_eq!(bus.terminals(), OFF);
}

#[test]
fn a_release_brings_the_fault_values() {
    let mut bus = Bus::running();
    bus.expect(&[("44E#0A 4C 03 01 02", &["44B#0A CC"]), ("44D#A55A", &[])]);
    assert_eq!((bus.terminals(), bus.rig.station.owner()), (OFF.into(), None));
}

#[test]
fn idle_brings_the_fault_values_and_keeps_the_connection() {
    for idle in ["44D#", "44D#3F"] {
        let mut bus = Bus::allocated(&WIDE, 0x03);
        bus.set_rate(2, 200);
        let run = |bus: &mut Bus| {
            bus.expect(&[("44D#00 A5 5A 00 00 00 00 00", &[]), ("44D#81 00 00 00", &["3C9#0000"])])
        };
        run(&mut bus);
        for _ in 0..5 {
            assert_eq!((bus.send(idle), bus.terminals()), (vec!["3C9#0000".into()], OFF.into()));
            bus.wait(700);
        }
        assert_eq!((bus.get(STATUS), bus.rig.station.owner().is_some()), ("7100".into(), true));
        run(&mut bus);
        assert_eq!(bus.terminals(), ON);
    }
}

#[test]
fn without_outputs_an_empty_poll_is_ordinary_and_8_bytes_need_no_fragments() {
    let mut bus = Bus::allocated(&[&ST_121F; 4], 0x03);
    bus.set_rate(2, 0);
    bus.rig.set_inputs(4, &[1, 2]);
    bus.expect(&[("44D#", &["3C9#0000 0000 0000 0102"]), ("44D#00", &[])]);
    assert_eq!((bus.get(STATUS), bus.rig.station.owner()), ("6100".into(), None));

    let mut bus = Bus::allocated(&[&ST_221F; 4], 0x03);
    bus.set_rate(2, 0);
    bus.expect(&[("44D#0000 A55A 0000 0000", &["3C9#"])]);
    assert_eq!(bus.terminals(), ON);
}

#[test]
fn the_longest_images_and_the_status_byte() {
    let mut bus = Bus::allocated(&[&ST_5212; 21], 1);
    assert_eq!([bus.set([0x70, 1, 5], "00"), bus.service(0x05, &[1, 1], "")], ["", ""]);
    bus.wait(2100);
    bus.allocate(0x07);
    [2, 3].into_iter().for_each(|instance| bus.set_rate(instance, 0));
    let image: Vec<u8> = (1..=252).collect();
    (1..).zip(image.chunks(12)).for_each(|(slot, inputs)| bus.rig.set_inputs(slot, inputs));
    bus.rig.rack.inner.set_field_power(false);

    let command = fragments("44D", &image);
    command.iter().for_each(|frame| bus.put(frame));
    let response = bus.wait(1);
    assert_eq!((command.len(), response), (36, fragments("3C9", &[&[0x80], &image[..]].concat())));
    assert_eq!(
        [bus.get([4, 150, 3]), bus.get([5, 2, 7]), bus.get([5, 3, 7])],
        [text(&image), "FD00".into(), "0800".into()]
    );
    bus.expect(&[("450#0000000000000000", &["389#80 01 02 03 04 05 06 07"])]);
}

#[test]
fn of_lost_repeated_and_reordered_fragments_no_part_reaches_the_outputs() {
    let (mut bus, mut noise) = (Bus::allocated(&[&ST_221F; 12], 0x03), Noise::new(1));
    bus.set_rate(2, 0);
    let (mut shown, mut applied) = (0, 0);
    for value in (1..=255).cycle().take(3000) {
        let whole = fragments("44D", &[value; 24]);
        let (mut frames, at) = (whole.clone(), noise.below(4));
        match noise.below(6) {
            0 => _ = frames.remove(at),
            1 => frames.insert(at, whole[at].clone()),
            2 => frames.swap(at, noise.below(4)),
            3 => _ = frames[at].drain(6..8),
            4 => frames[3] += "00",
            _ => {}
        }
        // An idle gap: two faults in a row could make the halves of two messages look like one.
        frames.push("44D#C0".into());
        let responses = frames.iter().flat_map(|frame| bus.send(frame)).count();
        let is_intact = frames.windows(4).any(|run| run == whole);
        (shown, applied) = if is_intact { (value, applied + 1) } else { (shown, applied) };
        assert_eq!(
            (responses, bus.rig.station.outputs()),
            (is_intact.into(), &[shown; 24][..]),
            "{frames:?}"
        );
    }
    assert!((500..1500).contains(&applied));
}

#[test]
fn fragments_from_both_sides_of_an_overrun_or_a_pause_are_not_joined() {
    let mut bus = Bus::allocated(&WIDE, 0x03);
    bus.set_rate(2, 0);
    bus.put("44D#00 A5 5A 00 00 00 00 00");
    bus.wire().incoming.push_back(Err(ErrorKind::Overrun));
    assert_eq!((bus.send("44D#81 00 00 00"), bus.terminals()), (vec![], OFF.into()));

    // A bxCAN reports it first.
    bus.wire().incoming.push_back(Err(ErrorKind::Overrun));
    bus.put("44D#00 A5 5A 00 00 00 00 00");
    assert_eq!((bus.send("44D#81 00 00 00"), bus.terminals()), (vec![], OFF.into()));

    for (gap, terminals) in [(101, OFF), (100, ON)] {
        bus.send("44D#00 A5 5A 00 00 00 00 00");
        bus.wait(gap);
        bus.send("44D#81 00 00 00");
        assert_eq!(bus.terminals(), terminals);
    }
}

#[test]
fn a_strobe_of_the_owning_master_is_answered_whatever_our_bit() {
    let mut bus = Bus::allocated(&SMALL, 0x05);
    bus.set_rate(3, 104);
    bus.rig.set_inputs(1, &[0x34, 0x12]);
    for frame in ["450#0002000000000000", "450#0000000000000000", "450#"] {
        bus.expect(&[(frame, &["389#3412"])]);
        bus.wait(415);
    }
    bus.expect(&[("428#0002000000000000", &[]), ("450#0002", &[])]);
    bus.wait(1);
    assert_eq!((bus.states(), bus.rig.station.owner()), ([3, 0, 4, 0], None));
}

#[test]
fn a_changed_rack_takes_the_fault_actions_and_polls_are_still_answered() {
    let mut bus = Bus::running();
    for (plugged, terminals) in [(false, OFF), (true, ON)] {
        if plugged {
            bus.rig.module(1).plug()
        } else {
            bus.rig.module(1).unplug()
        }
        bus.wait(300);
        assert_eq!((bus.send("44D#A55A").len(), bus.terminals()), (1, terminals.into()));
    }
}

#[test]
fn net_flashes_red_for_a_master_that_only_polled_until_one_allocates_again() {
    for action in ["01", "03"] {
        let mut bus = Bus::running();
        assert_eq!(bus.set([5, 1, 12], action), "");
        bus.set_rate(1, 2504);
        for _ in 0..60 {
            bus.send("44D#A55A");
            bus.wait(200);
        }
        assert_eq!(bus.net_led(), Led::On(Colour::Green));
        bus.wait(60_000);
        bus.expect(&[("44E#05 4B 03 01 00 05", &["44B#05 94 09 02"])]);
        assert_eq!((bus.net_led(), bus.terminals()), (Led::Flashing(Colour::Red), OFF.into()));
        bus.expect(&[("44E#05 4B 03 01 01 05", &["44B#05 CB 00"])]);
        assert_eq!(bus.net_led(), Led::On(Colour::Green));
        bus.expect(&[("44E#05 4C 03 01 01", &["44B#05 CC"])]);
        assert_eq!(bus.net_led(), Led::Flashing(Colour::Green));
    }
}
