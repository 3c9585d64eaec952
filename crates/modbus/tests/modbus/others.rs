//! Other slaves' RTU frames, with data that looks like a CRC and like a request to us.

use fnbus_core::catalogue::*;
use fnbus_testing::{Noise, hex};

use crate::line::{Line, rtu, with_crc};

const WRITE: &str = "07 06 0800 FFFF";

/// A request to slave 2 and its reply, without CRCs (MODBUS Application Protocol V1.1b3, 6), and for
/// each the places where its fields are free.
fn exchange(noise: &mut Noise) -> [(Vec<u8>, Vec<usize>); 2] {
    let function =
        [1, 2, 3, 4, 5, 6, 7, 8, 11, 12, 15, 16, 17, 20, 21, 22, 23, 24, 43, 65][noise.below(20)];
    let words = 1 + noise.below(if function % 2 == 0 { 20 } else { 120 });
    let (bytes, bits, data) = (2 * words, 16 * words, "????".repeat(words));
    let counted = format!("{bytes:02X} {data}");
    let texts = match function {
        1 | 2 => [format!("???? {bits:04X}"), counted],
        3 | 4 => [format!("???? {words:04X}"), counted],
        5 | 6 => ["???? ????".into(), "???? ????".into()],
        7 => [String::new(), "??".into()],
        8 => [format!("0000 {data}"), format!("0000 {data}")],
        11 => [String::new(), "???? ????".into()],
        12 | 17 => [String::new(), counted],
        15 | 16 => [format!("???? ???? {counted}"), "???? ????".into()],
        20 | 21 => [counted.clone(), counted],
        22 => ["???? ???? ????".into(), "???? ???? ????".into()],
        23 => [format!("???? {words:04X} ???? ???? {counted}"), counted],
        24 => ["????".into(), format!("{:04X} ???? {data}", bytes + 2)],
        43 => ["0E 01 ??".into(), format!("0E 01 01 ?? ?? 01 ?? {counted}")],
        _ => [data.clone(), data],
    };
    texts.map(|text| {
        let text = format!("02{function:02X}{}", text.replace(' ', ""));
        let mut frame = hex(&text.replace('?', "0"));
        let free: Vec<_> = (0..frame.len()).filter(|at| &text[2 * at..][..1] == "?").collect();
        // Small values are the likelier to read as a byte count that ends within the frame.
        let limit = [8, 256][noise.below(2)];
        free.iter().for_each(|at| frame[*at] = noise.below(limit) as u8);
        (frame, free)
    })
}

/// Seals the frame, with the CRC of its start and a write for us behind that where there is room.
fn plant((mut frame, free): (Vec<u8>, Vec<usize>), noise: &mut Noise) -> Vec<u8> {
    let byte = |at: usize| frame.get(at).map_or(0, |byte| usize::from(*byte));
    let at =
        [2, 4, 5, 6, 6, 6, 3 + byte(2), 11 + byte(10), noise.below(frame.len())][noise.below(9)];
    if free.contains(&at) && free.contains(&(at + 1)) {
        // A 0 and an exception stand for what may come between frames.
        let between = [vec![], vec![], vec![0], rtu("03 83 02")][noise.below(4)].clone();
        let write = rtu([WRITE, "00 06 0800 FFFF"][noise.below(2)]);
        let planted = [with_crc(&frame[..at]), between, write].concat();
        for place in free.into_iter().filter(|place| (at..planted.len()).contains(place)) {
            frame[place] = planted[place];
        }
    }
    with_crc(&frame)
}

#[test]
fn a_chance_crc_in_a_frame_of_others_changes_nothing() {
    let (mut noise, mut line) = (Noise::new(11), Line::new(&[&ST_221F]));
    for round in 0..6000_u16 {
        let [request, reply] = exchange(&mut noise);
        // Where only silence can end a frame, there has to be one.
        let needs_gaps = request.0[1] == 65 || request.0[1] == 8 && request.0.len() != 6;
        let (request, reply) = (plant(request, &mut noise), plant(reply, &mut noise));
        let mut frames = match noise.below(5) {
            // Without its request, a reply may read as a request that ends in a broadcast's address.
            0 => vec![reply, rtu("03 83 02")],
            1 => vec![request],
            2 => vec![request.clone(), request, reply],
            _ => vec![request, reply],
        };
        frames.push(rtu(&format!("00 06 0800 {:04X}", round & 0xFF)));
        let (has_gaps, before) = (needs_gaps || noise.below(2) == 0, *line.server.counters());
        for frame in &frames {
            for piece in frame.chunks([1, 5, 16, 256][noise.below(4)]) {
                assert_eq!(line.offer(piece), piece.len(), "{frames:02X?}");
            }
            if has_gaps {
                assert_eq!(line.wait(2), [], "{frames:02X?}");
            }
        }
        let reply = line.send(&rtu("07 03 0800 0001"));
        assert_eq!(reply, rtu(&format!("07 03 02 {:04X}", round & 0xFF)), "{frames:02X?}");
        let after = line.server.counters();
        assert_eq!(
            (after.bus_messages - before.bus_messages, after.requests - before.requests),
            (frames.len() as u16 + 1, 2),
            "{frames:02X?}"
        );
        assert_eq!(after.bus_errors, 0, "{frames:02X?}");
    }
}

/// `frames` without a gap, where the last has the CRC of the first `len` bytes of all, and then a write.
fn run_on(frames: &[&str], len: usize) -> Vec<u8> {
    let (last, earlier) = frames.split_last().unwrap();
    let earlier: Vec<u8> = earlier.iter().flat_map(|frame| rtu(frame)).collect();
    let mut all = [earlier.clone(), hex(last)].concat();
    let planted = [with_crc(&all[..len - 2]), rtu(WRITE)].concat();
    all[..planted.len()].copy_from_slice(&planted);
    [earlier.clone(), with_crc(&all[earlier.len()..])].concat()
}

#[test]
fn a_chance_crc_that_spans_frames_of_others_changes_nothing() {
    let data = "55".repeat(32);
    let (read, write) = (format!("02 03 20 {data}"), format!("03 10 0000 0010 20 {data}"));
    // The address's high byte reads as a reply's byte count, and a CRC's low byte as a request's.
    let written =
        (0..=255).map(|low| format!("02 10 00{low:02X} 0001")).find(|it| rtu(it)[6] == 16);
    let written = written.unwrap();
    let cases = [
        run_on(&["02 03 1000 0010", &read], 5 + 0x10),
        run_on(&["02 03 1800 0010", "02 83 02", &write], 5 + 0x18),
        run_on(&["02 03 1C00 0001", "02 03 02 1234", &write], 5 + 0x1C),
        [rtu(&format!("{written} 02 1234")), run_on(&[&written, &write], 9 + 16)].concat(),
    ];
    for bytes in cases {
        let mut line = Line::new(&[&ST_221F]);
        assert_eq!(
            (line.send(&bytes), line.rig.terminals(1)),
            (vec![], vec![0, 0]),
            "{bytes:02X?}"
        );
        assert_eq!(line.server.counters().bus_errors, 0, "{bytes:02X?}");
    }
}

#[test]
fn the_reply_that_is_due_hides_no_write_even_if_it_is_damaged() {
    let reply = with_crc(&[rtu("02 03 20 11 2233"), rtu(WRITE), vec![0x55; 19]].concat());
    let mut garbled = reply.clone();
    garbled[30] ^= 1;
    for reply in [&reply, &garbled, &reply[..16]] {
        let mut line = Line::new(&[&ST_221F]);
        line.send(&rtu("02 03 0000 0010"));
        assert_eq!((line.send(reply), line.rig.terminals(1)), (vec![], vec![0, 0]));
    }
}

#[test]
fn a_broadcast_that_waits_for_a_module_loses_nothing_behind_it() {
    let mut line = Line::new(&[&ST_221F, &ST_3702]);
    let frames = ["02 03 F000 0001", "00 10 2034 0002 04 0004 0001", "00 06 0800 1234"];
    assert_eq!(line.send(&frames.map(rtu).concat()), []);
    assert_eq!((line.word(0x0800), line.server.counters().bus_errors), (0x1234, 0));
}
