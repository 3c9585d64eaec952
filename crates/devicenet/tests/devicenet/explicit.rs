//! Explicit messages and their fragments.

use fnbus_core::Model;
use fnbus_core::catalogue::*;
use fnbus_testing::Noise;

use crate::bus::*;

/// Sets all 10 outputs of `WIDE`, the first two to `A5 5A`.
const SET: [&str; 3] =
    ["44C#8A 00 10 04 96 03 A5 5A", "44C#8A 41 01 01 02 02 03 03", "44C#8A 82 04 04"];
const NAME: &str = "44C#0A0E010107";
const NAME_0: &str = "44B#8A008E184E413931";
const NAME_1: &str = "44B#8A41313220446576";

#[test]
fn errors_have_their_codes() {
    let mut bus = Bus::allocated(&SMALL, 1);
    bus.expect(&[
        ("44C#4A 0E 63 01 01", &["44B#4A 94 16 FF"]),
        ("44C#0A 0E 05 02 01", &["44B#0A 94 16 FF"]),
        ("44C#0A 32 01 01", &["44B#0A 94 08 FF"]),
        ("44C#0A 0E 01 01 63", &["44B#0A 94 14 FF"]),
        ("44C#0A 10 01 01 01 00 00", &["44B#0A 94 0E FF"]),
        ("44C#0A 0E 01 01", &["44B#0A 94 13 FF"]),
        ("44C#0A 0E 01 01 01 00", &["44B#0A 94 15 FF"]),
        ("44C#0A 05 01 01 07", &["44B#0A 94 20 FF"]),
        ("44C#0A 03 01 01 01 00 63 00", &["44B#8A 00 94 0A FF 01 00 63"]),
        ("44C#0A 8E 01 01 01", &[]),
        ("44C#0A", &[]),
        ("44C#8A", &[]),
        ("44C#", &[]),
    ]);
}

#[test]
fn the_longest_images_go_both_ways() {
    let mut bus = Bus::allocated(&[&ST_5212; 21], 1);
    let outputs: Vec<u8> = (1..=252).collect();
    assert_eq!(
        [bus.set([4, 150, 3], &text(&outputs)), bus.get([4, 150, 3])],
        ["".into(), text(&outputs)]
    );
    assert_eq!(bus.rig.terminals(21), outputs[240..]);
}

#[test]
fn a_repeated_fragment_is_acknowledged_again_and_neither_stored_nor_executed_again() {
    let mut bus = Bus::allocated(&WIDE, 1);
    bus.expect(&[
        (SET[0], &["44B#8A C0 00"]),
        (SET[0], &["44B#8A C0 00"]),
        (SET[1], &["44B#8A C1 00"]),
        (SET[1], &["44B#8A C1 00"]),
        (SET[2], &["44B#8A C2 00", "44B#0A 90"]),
        (SET[2], &["44B#8A C2 00"]),
        ("44C#CA 3F 0E 01 01 01", &["44B#CA FF 00", "44B#4A 8E E5 02"]),
    ]);
    assert_eq!(bus.get([4, 150, 3]), "A55A0101020203030404");
}

#[test]
fn a_lost_or_reordered_fragment_drops_its_message() {
    let mut bus = Bus::allocated(&WIDE, 1);
    bus.expect(&[
        (SET[1], &[]),
        (SET[2], &[]),
        (SET[0], &["44B#8A C0 00"]),
        (SET[2], &[]),
        (SET[1], &[]),
        (SET[2], &[]),
        (SET[0], &["44B#8A C0 00"]),
        ("44C#85 41 01 01 02 02 03 03", &[]),
        ("44C#8A 05 10 04 96 03 A5 5A", &[]),
        (SET[0], &["44B#8A C0 00"]),
        ("44C#0A 0E 01 01 01", &["44B#0A 8E E5 02"]),
        (SET[1], &[]),
        (SET[2], &[]),
    ]);
    assert_eq!(bus.terminals(), OFF);
}

#[test]
fn too_much_data_is_acknowledged_with_1_and_too_long_a_response_is_an_error() {
    let mut bus = Bus::online(Model::NA_9211, &SMALL, FIXED);
    bus.allocate(1);
    for count in 0..7 {
        let frames = bus
            .send(&format!("44C#8A{:02X}101010101010", count | if count > 0 { 0x40 } else { 0 }));
        assert_eq!(frames, [format!("44B#8AC{count}0{}", u8::from(count == 6))]);
    }
    assert_eq!(bus.send("44C#8A8700"), NOTHING);
    assert_eq!(bus.service(0x03, &[1, 1], &format!("0A00{}", "0100".repeat(10))), "!11FF");
}

#[test]
fn an_unacknowledged_fragment_is_sent_once_more_and_then_given_up() {
    let mut bus = Bus::allocated(&SMALL, 1);
    bus.expect(&[(NAME, &[NAME_0]), ("44C#8A C1 00", &[])]);
    assert_eq!(bus.watch(1999), [(1000, NAME_0.into())]);
    bus.expect(&[("44C#8A C0 00", &[NAME_1]), ("44C#8A C0 00", &[])]);
    assert_eq!((bus.watch(2000), bus.send("44C#8AC100")), (vec![(1000, NAME_1.into())], vec![]));
}

#[test]
fn a_refusal_a_new_request_or_a_release_ends_a_response() {
    for (frame, replies) in
        [("44C#8A C0 01", 0), ("44C#0A 0E 01 01 01", 1), (SET[0], 1), ("44E#0A 4C 03 01 01", 1)]
    {
        let mut bus = Bus::allocated(&SMALL, 1);
        bus.expect(&[(NAME, &[NAME_0])]);
        assert_eq!(
            [bus.send(frame), bus.send("44C#8AC000"), bus.wait(3000)].concat().len(),
            replies
        );
    }
}

#[test]
fn polls_are_answered_while_a_request_waits_for_a_module() {
    let mut bus = Bus::running();
    bus.rig.rack.delay = 5;
    bus.expect(&[("44C#0A 0E 71 01 66", &[]), ("44D#A55A", &["3C9#0000"])]);
    assert!(matches!(&bus.wait(100)[..], [response] if response.starts_with("44B#0A8E")));
}

#[test]
fn random_frames_leave_a_slave_that_a_master_can_still_use() {
    for seed in 1..=10 {
        let (mut bus, mut noise) =
            (Bus::allocated(if seed % 2 == 0 { &WIDE } else { &SMALL }, 1), Noise::new(seed));
        for _ in 0..5000 {
            let mut pick = |from: &[u8]| {
                if noise.below(12) == 0 { noise.byte() } else { from[noise.below(from.len())] }
            };
            let frame = [
                pick(&[0x0A, 0x0A, 0x0A, 0x8A, 0x00, 0x81]),
                pick(&[0x10, 0x10, 0x0E, 0x4B, 0x4B, 0x4C, 0x05, 0x00, 0x41, 0xC0]),
                pick(&[3, 3, 5, 5, 5, 0x2B]),
                pick(&[1, 1, 2, 3, 4]),
                pick(&[9, 9, 12, 17, 1, 2, 4, 0x10, 0x61]),
                pick(&[0x0A, 0x0A, 1, 2, 0]),
                pick(&[0, 0, 1]),
                0,
            ];
            let (id, len) = (
                ["44C", "44C", "44C", "44E", "44D", "44A", "450"][noise.below(7)],
                [0, 2, 4, 5, 6, 6, 7, 7, 8][noise.below(9)],
            );
            bus.send(&format!("{id}#{}", text(&frame[..len])));
            bus.wait([0, 0, 1, 30][noise.below(4)]);
        }
        bus.wait(3000);
        ["01", "02", "04", "10", "20"]
            .iter()
            .for_each(|choice| _ = bus.send(&format!("44E#0A4C0301{choice}")));
        assert_eq!(
            (bus.rig.station.owner(), bus.terminals(), bus.wait(3000)),
            (None, OFF.into(), vec![])
        );
        bus.allocate(0x17);
    }
}

const LONGEST: [(Model, usize); 2] = [(Model::NA_9212, 258), (Model::NA_9112, 260)];

#[test]
fn a_request_may_have_258_or_260_bytes_and_the_fragment_with_one_more_is_refused() {
    for (model, longest) in LONGEST {
        let mut bus = Bus::online(model, &SMALL, FIXED);
        bus.allocate(1);
        let mut request = vec![0x0E, 1, 1, 1];
        request.resize(longest, 0);
        assert_eq!(bus.ask(&request), [0x94, 0x15, 0xFF], "it reaches its object");
        request.push(0);
        for (count, piece) in request.chunks(6).enumerate() {
            let (kind, status) = match count {
                0 => (0x00, 0),
                1..43 => (0x40, 0),
                _ => (0x80, 1),
            };
            assert_eq!(
                bus.send(&format!("44C#8A{:02X}{}", kind | count, text(piece))),
                [format!("44B#8A{:02X}{status:02X}", 0xC0 | count)]
            );
        }
        assert_eq!((bus.wait(100), bus.get([1, 1, 1])), (vec![], "E502".into()));
    }
}

#[test]
fn a_response_may_have_258_or_260_bytes_and_one_more_is_an_error() {
    // Get_Attribute_List: 3 bytes, then 5 for each MAC ID and 6 for each allocation information.
    let request = |len: usize| {
        let sixes = (len - 3) % 5;
        let fives = (len - 3 - 6 * sixes) / 5;
        [vec![0x03, 3, 1, (fives + sixes) as u8, 0], [5, 0].repeat(sixes), [1, 0].repeat(fives)]
            .concat()
    };
    for (model, longest) in LONGEST {
        let mut bus = Bus::online(model, &SMALL, FIXED);
        bus.allocate(1);
        let response = bus.ask(&request(longest));
        assert_eq!((response.len(), response[0]), (longest, 0x83));
        assert!(response.ends_with(&[1, 0, 0, 0, 9]));
        // In a list, the error is that of the attribute which does not fit.
        let response = bus.ask(&request(longest + 1));
        assert!(response.starts_with(&[0x94, 0x0A, 0xFF]) && response.ends_with(&[1, 0, 0x11, 0]));
    }
}
