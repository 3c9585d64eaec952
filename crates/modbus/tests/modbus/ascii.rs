//! ASCII framing. The manual's own examples are in `functions`.

use fnbus_core::catalogue::*;
use fnbus_modbus::{Format, Mode, SerialConfig};

use crate::line::{CONFIG, Line};

const ASCII: SerialConfig = CONFIG.with_mode(Mode::Ascii);
const WRITE: &[u8] = b":07060800ABCD73\r\n";

fn line() -> Line {
    Line::with(ASCII, &[&ST_221F])
}

#[test]
fn either_letter_case_comes_in_and_upper_case_goes_out() {
    assert_eq!(line().send(b":07060800abCd73\r\n"), WRITE);
}

#[test]
fn a_colon_starts_again_and_what_is_between_frames_is_ignored() {
    assert_eq!(line().send(&[b"noise\r\n:0706:090300000001F3\r\n", WRITE].concat()), WRITE);
}

#[test]
fn bad_frames_get_silence_and_are_counted() {
    let mut line = line();
    let oversized = [b":07".as_slice(), &[b'0'; 508], b"F9\r\n"].concat();
    let frames: [&[u8]; 7] = [
        b":07060800ABCD74\r\n", b":07060800ABCD730\r\n", b":07060800ABGD73\r\n",
        b":07060800ABCD73\n", b":07060800ABCD73\r\r\n", b":07F9\r\n", &oversized,
    ];
    for frame in frames {
        assert_eq!(line.send(frame), []);
    }
    assert_eq!((line.server.counters().bus_errors, line.rig.terminals(1)), (7, vec![0, 0]));
    assert_eq!(line.send(WRITE), WRITE);
}

#[test]
fn the_longest_frame_comes_back_whole() {
    let frame = [b":07080000".as_slice(), &[b'0'; 500], b"F1\r\n"].concat();
    assert_eq!(line().send(&frame), frame);
}

#[test]
fn a_pause_over_the_limit_drops_the_frame() {
    let mut line = line();
    let with_pause = |line: &mut Line, millis| {
        line.offer(&WRITE[..6]);
        line.wait(millis);
        line.send(&WRITE[6..]) == WRITE
    };
    assert!(with_pause(&mut line, 999) && !with_pause(&mut line, 1001));
    assert_eq!(line.send(b":070610250014AA\r\n"), b":070610250014AA\r\n");
    assert!(with_pause(&mut line, 19) && !with_pause(&mut line, 21));
    assert_eq!(line.send(b":070610250000BE\r\n"), b":070610250000BE\r\n");
    assert!(with_pause(&mut line, 5000));
}

#[test]
fn a_parity_bit_left_in_a_seven_bit_character_is_ignored() {
    let even: Vec<u8> = WRITE.iter().map(|c| c | (c.count_ones() as u8) << 7).collect();
    assert_eq!(
        Line::with(ASCII.with_line(115_200, Format::Data7Even1), &[&ST_221F]).send(&even),
        WRITE
    );
    assert_eq!(line().send(&even), []);
}

#[test]
fn an_echo_is_not_a_request() {
    let mut line = Line::with(ASCII.with_echo(true), &[&ST_221F]);
    assert_eq!(
        (line.send(WRITE), line.send(WRITE), line.send(WRITE)),
        (WRITE.to_vec(), vec![], WRITE.to_vec())
    );
    assert_eq!(line.send(b":070308000001ED\r\n"), b":070302ABCD7C\r\n", "after a missing echo");
}
