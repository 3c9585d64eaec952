//! Where a master finds each bit, for tools that list addresses.

use fnbus_core::image::Size;
use fnbus_core::{Descriptor, IoBit, Station};

use crate::rack::{fits, modules};

/// A bit in the data of Data_Exchange.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// From 0. A word's low bits are in the second of its bytes.
    pub byte: u8,
    /// The bit in that byte.
    pub bit: u8,
}

/// `None` if the images do not have that bit, or the rack does not fit on PROFIBUS.
pub fn locate(station: &Station, bit: IoBit) -> Option<Location> {
    bit.offset(station.input_layout(), station.output_layout())?;
    fits(station).then_some(())?;
    let (slot, bit, size): (_, _, fn(&Descriptor) -> Size) = match bit {
        IoBit::Input(slot, bit) => (slot, bit, Descriptor::inputs),
        IoBit::Output(slot, bit) => (slot, bit, Descriptor::outputs),
    };
    let earlier = modules(station).take(slot.index()).map(|(_, module)| size(module).bytes());
    let swap = usize::from(matches!(size(station.module(slot).ok()?), Size::Words(_)));
    Some(Location {
        byte: (earlier.sum::<usize>() + ((bit / 8) ^ swap)) as u8,
        bit: (bit % 8) as u8,
    })
}
