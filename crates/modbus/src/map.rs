//! Where a client finds each bit of module data.

use fnbus_core::{IoBit, Station};

use crate::image::{OUTPUT_BITS, OUTPUT_REGISTERS, header_bytes};
use crate::parts::slot_registers::{FIRST, INPUT_DATA, OUTPUT_DATA};

/// The addresses of one bit, counted from 0 as on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The register that holds it.
    pub register: u16,
    /// Its place in that register, from the lowest.
    pub bit: u8,
    /// The discrete input or the coil that it is.
    pub bit_address: u16,
}

/// Where `bit` is under the arrangement in force; `None` if the images do not have it.
pub fn locate(station: &Station, bit: IoBit) -> Option<Location> {
    let offset = bit.offset(station.input_layout(), station.output_layout())?;
    let (first_register, first_bit, offset) = match bit {
        IoBit::Input(..) => (0, 0, (8 * header_bytes(station) + offset) as u16),
        IoBit::Output(..) => (OUTPUT_REGISTERS, OUTPUT_BITS, offset as u16),
    };
    Some(Location {
        register: first_register + offset / 16,
        bit: (offset % 16) as u8,
        bit_address: first_bit + offset,
    })
}

/// The slot register whose words are all the data of `bit`'s module in that direction, each of them
/// whole. It takes [`SlotRegisters`](crate::parts::SlotRegisters).
pub fn slot_register(bit: IoBit) -> u16 {
    let (slot, offset) = match bit {
        IoBit::Input(slot, _) => (slot, INPUT_DATA),
        IoBit::Output(slot, _) => (slot, OUTPUT_DATA),
    };
    FIRST + 0x20 * slot.index() as u16 + u16::from(offset)
}
