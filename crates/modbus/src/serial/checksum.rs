//! The CRC of an RTU frame (MODBUS over Serial Line V1.02, 6.2.2).

use crc::CRC_16_MODBUS;

/// Takes the `crc` crate's table, but a word at a time, which needs half the instructions.
#[cfg(feature = "crc-table")]
pub(super) fn crc(bytes: &[u8]) -> u16 {
    static TABLE: [u16; 256] = crc::Crc::<u16>::new(&CRC_16_MODBUS).table()[0];
    let step = |crc: u16| crc >> 8 ^ TABLE[usize::from(crc as u8)];
    let (words, odd) = bytes.as_chunks();
    let crc = words.iter().fold(0xFFFF, |crc, word| step(step(crc ^ u16::from_le_bytes(*word))));
    odd.first().map_or(crc, |byte| step(crc ^ u16::from(*byte)))
}

#[cfg(not(feature = "crc-table"))]
pub(super) fn crc(bytes: &[u8]) -> u16 {
    bytes.iter().fold(CRC_16_MODBUS.init, |crc, byte| step(crc, *byte))
}

/// The CRC after one more byte, which the `crc` crate gives only by starting again.
pub(super) fn step(crc: u16, byte: u8) -> u16 {
    const POLYNOMIAL: u16 = CRC_16_MODBUS.poly.reverse_bits();
    (0..8).fold(crc ^ u16::from(byte), |crc, _| (crc >> 1) ^ ((crc & 1) * POLYNOMIAL))
}
