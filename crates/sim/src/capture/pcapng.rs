//! The blocks of a pcapng file (draft-ietf-opsawg-pcapng), in little-endian order.

use std::time::Duration;

use super::direction::Direction;

/// How every such file starts.
pub const MAGIC: [u8; 4] = SECTION_HEADER.to_le_bytes();

const SECTION_HEADER: u32 = 0x0A0D_0D0A;
const INTERFACE_DESCRIPTION: u32 = 1;
const ENHANCED_PACKET: u32 = 6;

const BYTE_ORDER: u32 = 0x1A2B_3C4D;

const COMMENT: u16 = 1;
const SHB_USERAPPL: u16 = 4;
const IF_NAME: u16 = 2;
const IF_DESCRIPTION: u16 = 3;
const EPB_FLAGS: u16 = 2;

pub fn section() -> Vec<u8> {
    let application = concat!("fnbus ", env!("CARGO_PKG_VERSION"));
    // Version 1.0, and a section of unknown length.
    let fields = [BYTE_ORDER, 1, u32::MAX, u32::MAX];
    block(SECTION_HEADER, &fields, &[], &[(SHB_USERAPPL, application.as_bytes())])
}

/// An interface whose packets are never cut, and are stamped in microseconds.
pub fn interface(link_type: u16, name: &str, description: &str) -> Vec<u8> {
    let options = [(IF_NAME, name.as_bytes()), (IF_DESCRIPTION, description.as_bytes())];
    block(INTERFACE_DESCRIPTION, &[link_type.into(), 0], &[], &options)
}

/// A packet, `time` after 1970.
pub fn packet(
    interface: u32,
    time: Duration,
    direction: Direction,
    data: &[u8],
    comment: &[u8],
) -> Vec<u8> {
    let (micros, len) = (time.as_micros() as u64, data.len() as u32);
    let flags: u32 = if direction == Direction::In { 1 } else { 2 };
    let fields = [interface, (micros >> 32) as u32, micros as u32, len, len];
    block(ENHANCED_PACKET, &fields, data, &[(EPB_FLAGS, &flags.to_le_bytes()), (COMMENT, comment)])
}

/// Empty options are left out.
fn block(kind: u32, fields: &[u32], data: &[u8], options: &[(u16, &[u8])]) -> Vec<u8> {
    let mut block = Vec::with_capacity(data.len() + 64);
    let mut put = |bytes: &[u8]| {
        block.extend_from_slice(bytes);
        block.resize(block.len().next_multiple_of(4), 0);
    };
    [kind, 0].iter().chain(fields).for_each(|field| put(&field.to_le_bytes()));
    put(data);
    for (code, value) in options.iter().filter(|(_, value)| !value.is_empty()) {
        put([code.to_le_bytes(), (value.len() as u16).to_le_bytes()].as_flattened());
        put(value);
    }
    // The end of the options.
    put(&[0; 4]);
    let length = (block.len() as u32 + 4).to_le_bytes();
    block[4..8].copy_from_slice(&length);
    block.extend(length);
    block
}
