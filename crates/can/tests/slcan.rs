//! Lines as python-can and serial adapters write them.

use fnbus_can::slcan::{self, Line, Message};
use fnbus_can::{BitRate, Frame};

fn messages(text: &[u8]) -> Vec<Message> {
    let mut line = Line::EMPTY;
    text.iter().filter_map(|character| line.push(*character)).collect()
}

#[test]
fn frames_both_ways() {
    for (text, frame) in [
        (&b"t60A84000100000000000\r"[..], Frame::new(0x60A, &[0x40, 0, 0x10, 0, 0, 0, 0, 0])),
        (b"t0800\r", Frame::new(0x080, &[])),
        (b"r70A0\r", Frame::remote(0x70A, 0)),
        (b"r7FF8\r", Frame::remote(0x7FF, 8)),
    ] {
        assert_eq!(
            (messages(text), slcan::encode(&frame).as_bytes()),
            (vec![Message::Frame(frame)], text)
        );
    }
    assert_eq!(
        messages(b"t18a1fe12AB\n"),
        [Message::Frame(Frame::new(0x18A, &[0xFE]))],
        "with a time stamp"
    );
}

#[test]
fn commands() {
    assert_eq!(
        messages(b"C\rS4\r\rO\r\x07L\rz\r"),
        [Message::Close, Message::Open, Message::Listen]
    );
    assert_eq!(
        [125, 1000, 33].map(|kbits| slcan::rate_command(BitRate::from_kbits(kbits))),
        [Some(*b"S4\r"), Some(*b"S8\r"), None]
    );
}

#[test]
fn a_bad_line_is_dropped_and_the_next_is_read() {
    let long = format!("t1238{}", "0".repeat(500));
    for bad in [
        "t8000", "t1239", "t123", "t1232AA", "t1231AAB", "t1231GG", "t+231AA", "r1231AA",
        "T0000012300", &long,
    ] {
        assert_eq!(messages(format!("{bad}\rO\r").as_bytes()), [Message::Open], "{bad}");
    }
}
