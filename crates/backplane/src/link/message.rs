//! What frames hold.

use fnbus_core::{
    Area, CatalogNumber, Descriptor, FaultParameters, MAX_IMAGE_BYTES, MAX_SLOTS, ProductCode,
};

/// The most data of all modules in one direction: a full image, with each module on a new byte.
pub(super) const FRAME_BYTES: usize = MAX_IMAGE_BYTES + MAX_SLOTS;

/// A request starts with its command, a slot and a sequence number. The reply's CRC covers them too.
pub(super) type Header = [u8; 4];

pub(super) const RESET: u8 = 1;
pub(super) const IDENTIFY: u8 = 2;
pub(super) const ASSIGN: u8 = 3;
pub(super) const PASS: u8 = 4;
pub(super) const OUTPUTS: u8 = 5;
pub(super) const READ: u8 = 6;
pub(super) const WRITE: u8 = 7;

/// Added to the slot of Outputs once a master has written, and fault actions may switch something on.
pub(super) const ARMED: u8 = 0x80;

/// A poll is this plus the slot, as a frame of one byte.
pub(super) const POLL: u8 = 0x80;

/// The first byte of the reply to a read or a write.
pub(super) const DONE: u8 = 0;
pub(super) const REFUSED: u8 = 1;

/// By their numbers.
pub(super) const AREAS: [Area; 4] = [Area::Parameters, Area::Memory, Area::Name, Area::Revision];

pub(super) const DESCRIPTOR_BYTES: usize = 16;

pub(super) fn encode(descriptor: &Descriptor) -> [u8; DESCRIPTOR_BYTES] {
    let [a, b, c, d] = descriptor.catalog_number().0.to_le_bytes();
    let [e, f, g, h] = descriptor.product_code().0.to_le_bytes();
    let ([i, j], mirror) = (descriptor.st_number().to_le_bytes(), descriptor.parameter_mirror());
    let [k, l, m, n] =
        [descriptor.parameter_bytes(), descriptor.memory_bytes(), mirror.start, mirror.end]
            .map(|size| size as u8);
    let [o, p] = match descriptor.fault_parameters() {
        FaultParameters::None => [0, 0],
        FaultParameters::Digital => [1, 0],
        FaultParameters::Unipolar { bits } => [2, bits],
        FaultParameters::Bipolar { bits } => [3, bits],
        _ => [u8::MAX, 0],
    };
    [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p]
}

/// Fault actions of an unknown kind give a module that is not valid, so that the rack does not start.
pub(super) fn decode(bytes: [u8; DESCRIPTOR_BYTES]) -> Descriptor {
    let [a, b, c, d, e, f, g, h, i, j, parameters, memory, start, end, kind, bits] = bytes;
    let fault_parameters = match kind {
        0 => FaultParameters::None,
        1 => FaultParameters::Digital,
        2 => FaultParameters::Unipolar { bits },
        3 => FaultParameters::Bipolar { bits },
        _ => FaultParameters::Unipolar { bits: 0 },
    };
    Descriptor::from_codes(
        CatalogNumber(u32::from_le_bytes([a, b, c, d])),
        ProductCode(u32::from_le_bytes([e, f, g, h])),
    )
    .with_st_number(u16::from_le_bytes([i, j]))
    .with_parameters(parameters, fault_parameters)
    .with_memory(memory, start..end)
}
