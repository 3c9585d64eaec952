//! The data link layer.

use fnbus_core::Duration;
use fnbus_core::catalogue::*;
use fnbus_profibus::{Protocol, Slave, State};
use fnbus_testing::{Rig, hex};

use crate::line::*;

fn started() -> Line {
    Line::started(&[&ST_1218, &ST_2328], "0000")
}

#[test]
fn a_trace_of_pyprofibus_is_answered_byte_for_byte() {
    let mut line = Line::new(&[&ST_5101]);
    line.rig.set_inputs(1, &[1, 2, 3, 4, 5, 6]);
    for (request, reply) in [
        ("10 08 02 49 53 16", "10 02 08 00 0A 16"),
        ("68 05 05 68 88 82 6D 3C 3E F1 16", "68 0B 0B 68 82 88 08 3E 3C 02 05 00 FF 12 34 D8 16"),
        ("68 12 12 68 88 82 5D 3D 3E B8 1E 01 00 12 34 01 00 00 00 00 00 00 00 16", "E5"),
        ("68 09 09 68 88 82 7D 3E 3E C1 81 85 34 FE 16", "E5"),
        ("68 05 05 68 88 82 5D 3C 3E E1 16", "68 0B 0B 68 82 88 08 3E 3C 00 0C 00 02 12 34 E0 16"),
        ("68 05 05 68 08 02 7D 01 02 8A 16", "68 09 09 68 02 08 08 01 02 03 04 05 06 27 16"),
        ("68 07 07 68 FF 82 46 3A 3E 20 00 5F 16", ""),
    ] {
        assert_eq!(line.send(&hex(request)), hex(reply), "{request}");
    }
    assert_eq!(line.rig.terminals(1), [1, 2]);
}

#[test]
fn eight_bytes_come_in_either_kind_of_frame() {
    let mut line = Line::started(&[&ST_5241], "");
    for (start, control, first) in [("A2", 0x6D, 1), ("68 0B 0B 68", 0x5D, 9)] {
        let sd3 = frame(&[8, 2, control, first, 2, 3, 4, 5, 6, 7, 8]);
        assert_eq!(line.send(&[&hex(start), &sd3[1..]].concat()).len(), 17);
        assert_eq!(line.rig.terminals(1), [first, 2, 3, 4, 5, 6, 7, 8]);
    }
}

#[test]
fn a_frame_with_any_bit_wrong_or_any_byte_missing_gets_silence_and_changes_nothing() {
    let good = frame(&[8, 2, 0x6D, 0xFF]);
    let flipped = (0..8 * good.len()).map(|bit| {
        let mut bad = good.clone();
        bad[bit / 8] ^= 1 << (bit % 8);
        bad
    });
    let short = (0..good.len()).map(|at| [&good[..at], &good[at + 1..]].concat());
    let lengths = ["68 03 03 68 08 02 6D 77 16", "68 FA FA 68 08 02 6D 77 16"].map(hex);
    for bad in flipped.chain(short).chain(lengths) {
        let mut line = started();
        assert_eq!(line.send(&bad), [], "{bad:02X?}");
        assert_eq!((line.rig.terminals(2), line.slave.state()), (vec![0], State::DataExchange));
        assert_ne!(line.send(&good), []);
        assert_eq!(line.rig.terminals(2), [0xFF]);
    }
}

#[test]
fn after_an_error_only_an_idle_line_starts_a_frame() {
    let (mut line, write) = (started(), frame(&[8, 2, 0x6D, 0xFF]));
    line.hear(&[0x68, 20, 20, 0x68, 9, 2, 0x6D]);
    line.slave.receive_error(line.rig.now);
    // The data of the damaged frame happens to read as a request.
    line.wait(1);
    assert_eq!((line.send(&write), line.rig.terminals(2)), (vec![], vec![0]));
    assert_ne!(line.send(&write), []);
}

#[test]
fn tokens_replies_and_requests_to_others_are_passed_over_whole() {
    let (mut line, write) = (started(), frame(&[8, 2, 0x6D, 0xFF]));
    let others = [
        hex("DC 02 02 E5"),
        frame(&[&[9, 2, 0x6D], &write[..]].concat()),
        frame(&[8, 2, DL, 0xFF]),
        frame(&[127, 2, 0x6D, 0xFF]),
        frame(&[8, 127, 0x6D, 0xFF]),
        frame(&[8, 2, 0x46, 0xFF]),
        // A segment address, and one SAP alone.
        frame(&[0x88, 0x82, 0x6D, 0x7C, 62]),
        frame(&[8, 0x82, 0x6D, 62]),
    ];
    for other in &others {
        assert_eq!((line.send(other), line.rig.terminals(2)), (vec![], vec![0]), "{other:02X?}");
    }
    assert_ne!(line.send(&[others.concat(), write].concat()), []);
}

#[test]
fn a_frame_may_come_a_byte_at_a_time_but_not_pause() {
    let write = frame(&[8, 2, 0x6D, 0xFF]);
    for (gap, pause, is_served) in [(0, 1, true), (0, 2, false), (5, 4, true), (5, 5, false)] {
        let slave = Slave::new(CONFIG.with_frame_gap(Duration::from_millis(gap)));
        let mut line = Line::with(Rig::new(&[&ST_2328]), slave);
        line.start("0000");
        for byte in &write {
            line.hear(&[*byte]);
            line.wait(pause);
        }
        assert_eq!(line.rig.terminals(1) == [0xFF], is_served, "{gap} {pause}");
    }
}

#[test]
fn what_a_slave_does_not_offer_is_refused() {
    let mut line = started();
    for request in [
        vec![8, 2, 0x43, 1],
        vec![8, 2, 0x4E],
        vec![0x88, 0x82, 0x6D, 51, 51],
        vec![0x88, 0x82, 0x6D, 58, 62, 2, 0],
    ] {
        assert_eq!(line.send(&frame(&request)), hex("10 02 08 03 0D 16"));
    }
}

#[test]
fn a_repeat_gets_the_stored_reply_and_is_not_carried_out() {
    let mut line = started();
    let first = line.send(&frame(&[8, 2, 0x6D, 1]));
    line.rig.set_inputs(1, &[0x55]);
    assert_eq!(line.send(&hex("10 08 02 49 53 16")).len(), 6);
    assert_eq!(line.send(&frame(&[8, 2, 0x7D, 2])), first);
    assert_eq!(line.rig.terminals(2), [1]);
    assert_eq!(line.send(&frame(&[8, 2, 0x5D, 3])), frame(&[2, 8, DL, 0x55]));
    assert_eq!(line.rig.terminals(2), [3]);

    // Another master's request, and one that opens a sequence, are new whatever their FCB.
    assert_eq!(line.send(&frame(&[8, 3, 0x5D, 4])), frame(&[3, 8, RS]));
    for value in [5, 6] {
        line.send(&frame(&[8, 2, 0x6D, value]));
        assert_eq!(line.rig.terminals(2), [value]);
    }
    // profirust goes on with the count of a request whose reply it has missed.
    assert_eq!(line.send(&frame(&[0x88, 0x82, 0x7D, 60, 62])).len(), 17);
}

#[test]
fn outputs_alone_follow_a_master_that_does_not_count_their_acknowledgements() {
    let mut line = Line::started(&[&ST_2328], "0000");
    for value in [1, 2] {
        assert_eq!(line.send(&frame(&[8, 2, 0x7D, value])), [0xE5]);
        assert_eq!(line.rig.terminals(1), [value]);
    }
}

#[test]
fn a_reply_waits_for_min_tsdr() {
    let mut line = started();
    // A bit takes 52.08 µs. Neither lock nor unlock: only min Tsdr counts.
    for (setting, bits) in [(0, 11), (60, 60), (0, 60), (5, 11)] {
        line.set(SET_PRM, &format!("00 00 00 {setting:02X} FFFF 00"));
        line.hear(&hex("10 08 02 49 53 16"));
        assert!(!line.slave.has_reply(line.after(bits * 52_084 / 1000)));
        assert!(line.slave.has_reply(line.after((bits + 1) * 53)));
        assert_eq!(line.wait(4).len(), 6);
    }
    assert_eq!(line.slave.state(), State::DataExchange);
}

#[test]
fn min_tsdr_goes_with_the_master_that_set_it() {
    let mut line = started();
    line.set(SET_PRM, "00 00 00 FF FFFF 00");
    line.wait(100);
    assert_eq!(line.send(&hex("10 08 01 49 52 16")).len(), 6);
}

#[test]
fn a_late_reply_does_not_run_into_the_masters_next_frame() {
    let mut line = started();
    line.hear(&frame(&[8, 2, 0x6D, 1]));
    assert_eq!(line.send(&hex("DC 02 02")), []);
    assert_eq!(line.send(&frame(&[8, 2, 0x7D, 1])), frame(&[2, 8, DL, 0]));
    line.hear(&frame(&[8, 2, 0x5D, 1]));
    line.slave.receive_error(line.rig.now);
    assert_eq!(line.wait(4), []);
}

#[test]
fn a_reply_that_the_uart_never_takes_is_given_up() {
    let mut line = started();
    line.hear(&hex("10 08 02 49 53 16"));
    line.slave.transmit(line.after(1000), |_| 0);
    assert!(line.slave.has_reply(line.after(1000)));
    line.slave.transmit(line.after(401_000), |_| panic!("it is still offered"));
    assert!(!line.slave.has_reply(line.after(402_000)));
}

#[test]
fn a_reply_needs_no_backplane() {
    let mut line = Line::new(&[&ST_1218, &ST_2328]);
    line.rig.rack.delay = u32::MAX;
    line.start("0F0F");
    assert_eq!(line.exchange("01"), (DL, vec![0]));
}
