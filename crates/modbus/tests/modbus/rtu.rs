//! RTU framing on a real line.

use fnbus_core::catalogue::*;
use fnbus_core::{Duration, Led};
use fnbus_modbus::{Format, SerialConfig};
use fnbus_testing::{Noise, hex};

use crate::line::{CONFIG, Line, rtu, with_crc};

const READ: &str = "07 03 0800 0001";
const ZERO: &str = "07 03 02 0000";
const WRITE: &str = "07 06 0800 FFFF";

fn line() -> Line {
    Line::new(&[&ST_221F])
}

#[test]
fn a_frame_may_arrive_in_any_pieces() {
    let request = rtu("07 17 0800 0001 0800 0001 02 1234");
    for size in 1..request.len() {
        let mut line = line();
        let mut reply = Vec::new();
        for piece in request.chunks(size) {
            line.offer(piece);
            reply.extend(line.wait_micros(1500));
        }
        reply.extend(line.wait(1));
        assert_eq!(reply, rtu("07 17 02 1234"));
    }
}

#[test]
fn a_silence_breaks_a_frame_unless_the_gap_is_set_longer() {
    for (config, reply) in
        [(CONFIG, vec![]), (CONFIG.with_frame_gap(Duration::from_millis(10)), rtu(ZERO))]
    {
        let mut line = Line::with(config, &[&ST_221F]);
        assert_eq!(line.send(&rtu(READ)[..3]), []);
        assert_eq!(line.send(&rtu(READ)[3..]), reply);
        assert_eq!(line.send(&rtu(READ)), rtu(ZERO));
    }
}

#[test]
fn the_reply_waits_three_and_a_half_characters() {
    // 11 bits at 9600 baud are 1146 µs, and 10 bits at 1200 are 8333 µs.
    for (baud, format, quiet) in [
        (115_200, Format::Data8None1, 1500),
        (9600, Format::Data8Even1, 4000),
        (1200, Format::Data8None1, 29_000),
    ] {
        let mut line = Line::with(CONFIG.with_line(baud, format), &[&ST_221F]);
        line.offer(&rtu(READ));
        assert_eq!(line.wait_micros(quiet), []);
        assert_eq!(line.wait_micros(250), rtu(ZERO));
    }
}

#[test]
fn no_frame_with_a_flipped_bit_is_served() {
    let mut line = line();
    for bit in 0..64 {
        let mut frame = rtu(WRITE);
        frame[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(line.send(&frame), []);
    }
    assert_eq!(line.send(&rtu(READ)), rtu(ZERO));
    assert_eq!(line.server.counters().bus_errors, 64);
}

#[test]
fn a_line_error_spoils_the_frame_that_it_hits() {
    let mut line = line();
    line.offer(&rtu(WRITE)[..4]);
    line.server.receive_error(line.rig.now);
    assert_eq!(line.send(&rtu(WRITE)[4..]), []);
    assert_eq!((line.send(&rtu(READ)), line.server.counters().bus_errors), (rtu(ZERO), 1));
}

#[test]
fn other_slaves_traffic_is_followed_without_any_gap() {
    let frames = [
        "09 03 0000 0001",
        "09 03 02 1234",
        "09 01 0000 0018",
        "09 01 03 010203",
        "09 06 0001 0002",
        "09 06 0001 0002",
        "0A 10 0000 0002 04 11223344",
        "0A 10 0000 0002",
        "0A 04 0000 0001",
        "0A 84 02",
        "0B 04 0000 0001",
        "0B 04 0000 0001",
        "0C 17 0000 0001 0000 0001 02 1111",
        "0C 17 02 2222",
        "0D 11",
        "0D 11 02 01FF",
        "0D 08 0000 1234",
        "0D 08 0000 1234",
        "0E 2B 0E 01 00",
        "0E 2B 0E 01 82 00 00 02 00 02 4142 01 01 43",
        "00 06 0900 0000",
    ];
    let mut line = line();
    let traffic: Vec<u8> = frames.into_iter().chain([READ]).flat_map(rtu).collect();
    line.offer(&traffic);
    assert_eq!(line.wait_micros(1750), rtu(ZERO));
    let counters = line.server.counters();
    assert_eq!((counters.bus_messages, counters.bus_errors, counters.requests), (22, 0, 2));
}

#[test]
fn frames_whose_crc_ends_in_zero_are_not_cut_short() {
    let ends_in_zero = |frame: &Vec<u8>| frame.last() == Some(&0);
    let request =
        (0..=0xFF).map(|low| rtu(&format!("09 03 02{low:02X} 0002"))).find(ends_in_zero).unwrap();
    let reply = (0..=0xFFFF)
        .map(|word| rtu(&format!("09 03 04 0000 {word:04X}")))
        .find(ends_in_zero)
        .unwrap();
    let mut line = line();
    assert_eq!(line.send(&[request, reply, rtu(READ)].concat()), rtu(ZERO));
    assert_eq!((line.server.counters().bus_messages, line.server.counters().bus_errors), (3, 0));
}

#[test]
fn a_request_inside_another_frame_is_only_data() {
    for head in ["09 03 08", "09 10 0000 0004 08", "09 41"] {
        let whole = with_crc(&[hex(head), rtu(WRITE)].concat());
        let mut garbled = whole.clone();
        garbled[0] ^= 0x40;
        let mut line = line();
        assert_eq!((line.send(&whole), line.send(&garbled)), (vec![], vec![]), "{head}");
        if head != "09 41" {
            assert_eq!(line.send(&whole[..whole.len() - 2]), [], "{head}, cut short");
        }
        assert_eq!(line.rig.terminals(1), [0, 0]);
    }
}

#[test]
fn noise_between_frames_costs_no_request() {
    let mut noise = Noise::new(2);
    let mut line = line();
    for round in 0..2000 {
        let bytes: Vec<u8> = (0..1 + noise.below(if round % 10 == 0 { 700 } else { 12 }))
            .map(|_| noise.byte())
            .collect();
        assert_eq!(line.send(&bytes), []);
        assert_eq!(line.send(&rtu(READ)), rtu(ZERO));
    }
}

#[test]
fn noise_that_runs_into_a_request_is_set_aside() {
    let mut line = line();
    for noise in
        [hex("00"), hex("FF"), hex("07"), hex("55 AA 55"), hex("07 03 08"), vec![0xEE; 1000]]
    {
        assert_eq!(line.send(&[noise.clone(), rtu(READ)].concat()), rtu(ZERO), "{noise:02X?}");
    }
}

#[test]
fn a_request_may_follow_a_broadcast_or_another_request_at_once() {
    let mut line = line();
    assert_eq!(line.send(&[rtu("00 06 0800 1234"), rtu(READ)].concat()), rtu("07 03 02 1234"));
    let two = [rtu(WRITE), rtu(READ)].concat();
    assert_eq!((line.offer(&two), line.wait(2)), (8, rtu(WRITE)));
    assert_eq!(line.send(&two[8..]), rtu("07 03 02 FFFF"));
}

#[test]
fn an_exception_with_our_address_is_not_answered() {
    assert_eq!(line().send(&rtu("07 83 02")), []);
}

fn echoing() -> Line {
    Line::with(CONFIG.with_echo(true), &[&ST_221F])
}

#[test]
fn an_echo_is_not_a_request_but_the_same_request_again_is() {
    let mut line = echoing();
    for _ in 0..3 {
        assert_eq!(line.send(&rtu(WRITE)), rtu(WRITE));
        assert_eq!(line.send(&rtu(WRITE)), []);
    }
    assert_eq!(line.send(&rtu(WRITE)), rtu(WRITE));
    assert_eq!(line.send(&[rtu(WRITE), rtu(READ)].concat()), rtu("07 03 02 FFFF"));
    assert_eq!((line.server.counters().bus_messages, line.server.counters().bus_errors), (5, 0));
}

#[test]
fn an_echo_that_is_garbled_or_missing_costs_no_request() {
    let mut line = echoing();
    line.send(&rtu(READ));
    assert_eq!(line.send(&hex("07 03 02 00 40 30 44")), []);
    assert_eq!(line.send(&rtu(READ)), rtu(ZERO));
    assert_eq!(line.send(&rtu(READ)), rtu(ZERO));
    assert_eq!(line.send(&rtu(WRITE)), rtu(WRITE));
    line.wait(60);
    assert_eq!(line.send(&rtu(WRITE)), rtu(WRITE));
}

#[test]
fn the_response_delay_holds_the_reply_and_retries_meanwhile_are_not_heard() {
    let mut line = line();
    line.write(0x1024, &[40]).unwrap();
    line.offer(&rtu(READ));
    assert_eq!(
        (line.wait(10), line.send(&rtu(WRITE)), line.wait_micros(24_750)),
        (vec![], vec![], vec![])
    );
    assert_eq!(line.wait_micros(250), rtu(ZERO));
    assert_eq!((line.wait(100), line.rig.terminals(1)), (vec![], vec![0, 0]));
}

#[test]
fn rxd_and_txd_flash_for_20_ms() {
    let mut line = line();
    let lit =
        |line: &Line| [line.server.rxd_led(), line.server.txd_led()].map(|led| led != Led::Off);
    line.send(&rtu("09 03 0000 0001"));
    line.send(&hex("07 03 0800 0001 0000"));
    assert_eq!(lit(&line), [false, false]);
    line.offer(&rtu(READ));
    for (micros, expected) in [
        (1500, [true, false]),
        (250, [true, true]),
        (18_000, [true, true]),
        (250, [false, true]),
        (1750, [false, false]),
    ] {
        line.wait_micros(micros);
        assert_eq!(lit(&line), expected);
    }
    assert_eq!(line.server.poll_at(), None);
    line.send(&rtu("00 06 0800 0000"));
    assert_eq!(lit(&line), [true, false]);
}

#[test]
fn switches_of_section_2_3_7() {
    let config = |dip| SerialConfig::from_switches(dip, 0, 7);
    assert_eq!(
        [0, 1, 2, 3, 4, 5, 6, 7].map(|dip| config(dip).baud()),
        [1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200]
    );
    let formats = (0..8).map(|code| config(0x80 | code << 4).format());
    let formats: Vec<_> =
        formats.map(|f| format!("{} {:?} {}", f.data_bits(), f.parity(), f.stop_bits())).collect();
    assert_eq!(
        formats,
        [
            "8 None 1", "8 Even 1", "8 Odd 1", "8 None 2", "7 None 2", "7 Even 1", "7 Odd 1",
            "8 None 1"
        ]
    );
    assert_eq!(
        [0x00, 0x80].map(|dip| config(dip).mode()),
        [fnbus_modbus::Mode::Rtu, fnbus_modbus::Mode::Ascii]
    );

    let mut line = Line::with(SerialConfig::from_switches(0x1F, 2, 7), &[&ST_221F]);
    line.address = 27;
    line.server.set_dip_switch(0x83);
    line.write(0x0800, &[1]).unwrap();
    assert!(line.rig.station.owner().is_some(), "switch 4 is the watchdog");
    assert_eq!([0x1100, 0x1101, 0x1119].map(|register| line.word(register)), [0x1B1B, 0x831F, 0]);
}

#[test]
fn seven_bits_in_rtu_is_a_set_up_error_and_runs_with_eight() {
    let config = SerialConfig::from_switches(0x57, 0, 7);
    let mut line = Line::with(config, &[&ST_221F]);
    assert_eq!(
        (config.format(), line.word(0x1101), line.word(0x1119)),
        (Format::Data8Even1, 0x5717, 0x0100)
    );
    assert_eq!(line.server.module_led(&line.rig.station), Led::Alternating);
}

#[test]
fn a_frame_of_256_bytes_is_answered_and_an_intact_one_of_257_is_dropped() {
    let padded = |head: &str, len: usize| {
        let mut body = hex(head);
        body.resize(len - 2, 0x55);
        with_crc(&body)
    };
    let mut line = line();
    // Only silence ends an echo. A write ends by its count, here of more coils than are allowed.
    assert_eq!(line.send(&padded("07 08 0000", 256)), padded("07 08 0000", 256));
    assert_eq!(line.send(&padded("07 0F 1000 07B8 F7", 256)), rtu("07 8F 03"));
    for head in ["07 08 0000", "07 0F 1000 07C0 F8"] {
        assert_eq!(line.send(&padded(head, 257)), [], "{head}");
        assert_eq!(line.send(&rtu(READ)), rtu(ZERO));
    }
    assert_eq!(line.server.counters().bus_errors, 2);
}
