//! The rack as a master configures it: an identifier for each module, and the limits of this bus.

use core::fmt;

use fnbus_core::capacity::{IMAGE_BYTES, PARAMETER_BYTES, SLOTS};
use fnbus_core::image::{Size, copy_bytes};
use fnbus_core::{Descriptor, Slot, Station};

use crate::fdl::MAX_DATA;

/// What Set_Prm has room for after its own bytes.
pub(crate) const MAX_PARAMETERS: usize = MAX_DATA - 7;

/// Why a rack does not fit on PROFIBUS, with the bytes that it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Excess {
    /// It has over 244 bytes of inputs.
    Inputs(usize),
    /// The same for outputs.
    Outputs(usize),
    /// It has over 237 bytes of parameters.
    Parameters(usize),
}

impl fmt::Display for Excess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, bytes, limit) = match *self {
            Self::Inputs(bytes) => ("inputs", bytes, MAX_DATA),
            Self::Outputs(bytes) => ("outputs", bytes, MAX_DATA),
            Self::Parameters(bytes) => ("parameters", bytes, MAX_PARAMETERS),
        };
        write!(f, "the {what} take {bytes} bytes, and PROFIBUS carries {limit}")
    }
}

impl core::error::Error for Excess {}

/// Checks that a rack of these modules fits. A slave refuses one that does not with Cfg_Fault.
pub fn check_rack(modules: impl IntoIterator<Item = Descriptor>) -> Result<(), Excess> {
    let (mut inputs, mut outputs, mut parameters) = (0, 0, 0);
    for module in modules {
        inputs += module.inputs().bytes();
        outputs += module.outputs().bytes();
        parameters += module.parameter_bytes();
    }
    match () {
        () if inputs > MAX_DATA => Err(Excess::Inputs(inputs)),
        () if outputs > MAX_DATA => Err(Excess::Outputs(outputs)),
        () if parameters > MAX_PARAMETERS => Err(Excess::Parameters(parameters)),
        () => Ok(()),
    }
}

/// The same for a running station's. A build with small capacities has no code for it.
pub(crate) fn fits(station: &Station) -> bool {
    const ALWAYS: bool =
        IMAGE_BYTES + SLOTS <= MAX_DATA && SLOTS * PARAMETER_BYTES <= MAX_PARAMETERS;
    ALWAYS || check_rack(modules(station).map(|(_, module)| *module)).is_ok()
}

/// In slot order, inactive ones too: what a master is set up for must not hang on a setting.
pub(crate) fn modules(station: &Station) -> impl Iterator<Item = (Slot, &Descriptor)> {
    let slots = station.slots().unwrap_or_default();
    slots.iter().filter_map(|slot| Some((slot, station.module(slot).ok()?)))
}

/// The most bytes of an identifier.
pub(crate) const IDENTIFIER_BYTES: usize = 4;

/// Writes the identifiers of the real rack, and returns their length.
pub(crate) fn configuration(station: &Station, out: &mut [u8]) -> usize {
    modules(station).fold(0, |len, (_, module)| {
        len + identifier(module, out.get_mut(len..).unwrap_or_default())
    })
}

/// The same for one module. It has the long form, with the module ID as the maker's byte, so that
/// modules of one size differ.
pub(crate) fn identifier(module: &Descriptor, out: &mut [u8]) -> usize {
    const CONSISTENT: u8 = 0x80;
    const WORDS: u8 = 0x40;
    // It is built from its end. The first byte says which of the lengths follow.
    let (mut rest, mut first, mut len) = (u32::from(module.catalog_number().module_id()), 1, 2);
    for (size, flag) in [(module.inputs(), 0x40), (module.outputs(), 0x80)] {
        if let bytes @ 1.. = size.bytes() as u8 {
            let length =
                if let Size::Words(_) = size { WORDS | ((bytes - 1) / 2) } else { bytes - 1 };
            (rest, first, len) =
                (rest << 8 | u32::from(CONSISTENT | length), first | flag, len + 1);
        }
    }
    copy_bytes(&(rest << 8 | first).to_le_bytes(), out).min(len)
}
