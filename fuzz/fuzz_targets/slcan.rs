//! slcan's lines of text.
#![no_main]

use fnbus_can::Frame;
use fnbus_can::slcan::{Line, Message, encode};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(bytes));

fn run(bytes: &[u8]) {
    let mut line = Line::EMPTY;
    for text in bytes.split(|character| b"\r\n\x07".contains(character)) {
        assert!(text.iter().all(|character| line.push(*character).is_none()));
        let message = line.push(b'\r');
        assert_eq!(message, str::from_utf8(text).ok().and_then(read), "{}", text.escape_ascii());
        if let Some(Message::Frame(frame)) = message {
            let (encoded, len) = (encode(&frame), 5 + 2 * frame.data().len());
            assert_eq!(
                encoded.as_bytes(),
                [&text[..1], &text[1..len].to_ascii_uppercase(), b"\r"].concat()
            );
        }
    }

    // The other line ends, and a good line after whatever came before.
    bytes.iter().for_each(|character| _ = line.push(*character));
    let last = b"\nt60A24001\r".iter().map(|character| line.push(*character)).last();
    assert_eq!(last, Some(Some(Message::Frame(Frame::new(0x60A, &[0x40, 0x01])))));
}

/// What a line says by the Lawicel manual: `tiiildd..` or `riiil`, and perhaps a time stamp.
fn read(text: &str) -> Option<Message> {
    let (kind, digits) = match text.split_at_checked(1)? {
        ("O", "") => return Some(Message::Open),
        ("L", "") => return Some(Message::Listen),
        ("C", "") => return Some(Message::Close),
        (kind @ ("t" | "r"), digits) if digits.bytes().all(|digit| digit.is_ascii_hexdigit()) => {
            (kind, digits)
        }
        _ => return None,
    };
    let field = |at: usize, len: usize| u16::from_str_radix(digits.get(at..at + len)?, 16).ok();
    let (id, dlc) = (field(0, 3).filter(|id| *id < 0x800)?, field(3, 1).filter(|dlc| *dlc <= 8)?);
    let len = if kind == "t" { usize::from(dlc) } else { 0 };
    let data: Vec<u8> =
        (0..len).map(|byte| Some(field(4 + 2 * byte, 2)? as u8)).collect::<Option<_>>()?;
    let frame = if kind == "t" { Frame::new(id, &data) } else { Frame::remote(id, dlc as u8) };
    [4 + 2 * len, 8 + 2 * len].contains(&digits.len()).then_some(Message::Frame(frame))
}
