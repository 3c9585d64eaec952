//! Where a scanner finds each bit of module data, on any CIP bus.

use fnbus_core::{IoBit, Station};

use crate::Common;

/// The place of one bit in an assembly. A connection's sequence count and run/idle header come on top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The assembly instance.
    pub instance: u16,
    /// The byte of its data, counted from the start of the status header if there is one.
    pub byte: u16,
    /// The place in that byte, from the lowest.
    pub bit: u8,
}

/// Where `common` has `bit` under the arrangement in force; `None` if the images do not have it.
pub fn locate(common: &Common, station: &Station, bit: IoBit) -> Option<Location> {
    let offset = bit.offset(station.input_layout(), station.output_layout())?;
    let (instance, header) = match bit {
        IoBit::Input(..) => (*common.assemblies.first()?, common.header_bytes(station)),
        IoBit::Output(..) => (*common.assemblies.get(1)?, 0),
    };
    Some(Location { instance, byte: (header + offset / 8) as u16, bit: (offset % 8) as u8 })
}
