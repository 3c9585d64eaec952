//! The link's frames, from `docs/backplane.md`.

use crc::{CRC_32_ISCSI, Crc};
use fnbus_core::Descriptor;

static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);

pub const RESET: u8 = 1;
pub const IDENTIFY: u8 = 2;
pub const ASSIGN: u8 = 3;
pub const PASS: u8 = 4;
pub const OUTPUTS: u8 = 5;
pub const READ: u8 = 6;
pub const WRITE: u8 = 7;
pub const POLL: u8 = 0x80;

pub const REFUSED: u8 = 1;

/// A reply's CRC also covers `context`, the header of its request.
pub fn seal(context: &[u8], message: &[u8]) -> Vec<u8> {
    let crc = CRC.checksum(&[context, message].concat());
    [cobs::encode_vec(&[message, &crc.to_le_bytes()].concat()), vec![0]].concat()
}

pub fn open(context: &[u8], frame: &[u8]) -> Option<Vec<u8>> {
    let bytes = cobs::decode_vec(frame.strip_suffix(&[0])?).ok()?;
    let (message, crc) = bytes.split_last_chunk()?;
    (CRC.checksum(&[context, message].concat()) == u32::from_le_bytes(*crc))
        .then(|| message.to_vec())
}

pub fn is_request(message: &[u8]) -> bool {
    match message {
        [RESET | IDENTIFY | PASS, 0..=32, _, _] | [OUTPUTS, 0..=32 | 0x80..=0xA0, _, _, ..] => true,
        [ASSIGN, 1..=32, _, _, _, _, 0 | 1, descriptor @ ..] => descriptor.len() == 16,
        [READ, 1..=32, _, _, 0..=3, _, _] | [WRITE, 1..=32, _, _, 0..=3, _, 0, ..] => true,
        _ => false,
    }
}

/// Whether a module of this `kind` may give `reply` to `command`.
pub fn is_reply(command: u8, kind: &Descriptor, reply: &[u8]) -> bool {
    match (command, reply) {
        (IDENTIFY, _) => {
            reply.len() == 17 && reply.starts_with(&kind.catalog_number().0.to_le_bytes())
        }
        (OUTPUTS, _) => reply.len() == kind.inputs().bytes(),
        (ASSIGN | PASS, []) | (READ, [0, ..] | [REFUSED]) | (WRITE, [0 | REFUSED]) => true,
        _ => false,
    }
}
