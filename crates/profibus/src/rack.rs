//! The rack as a master configures it: an identifier for each module, and the limits of this bus.

use core::fmt;

use fnbus_core::image::Size;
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

/// In slot order, inactive ones too: what a master is set up for must not hang on a setting.
pub(crate) fn modules(station: &Station) -> impl Iterator<Item = (Slot, &Descriptor)> {
    let slots = station.slots().unwrap_or_default();
    slots.iter().filter_map(|slot| Some((slot, station.module(slot).ok()?)))
}

/// Hands over a module's identifier. It has the long form, with the module ID as the maker's byte,
/// so that modules of one size differ.
pub(crate) fn identifier(module: &Descriptor, put: &mut dyn FnMut(u8)) {
    const CONSISTENT: u8 = 0x80;
    const WORDS: u8 = 0x40;
    let has = |size: Size| u8::from(size.bits() > 0);
    put(has(module.outputs()) << 7 | has(module.inputs()) << 6 | 1);
    for size in [module.outputs(), module.inputs()] {
        match (size, size.bytes() as u8) {
            (_, 0) => {}
            (Size::Words(count), _) => put(CONSISTENT | WORDS | count.wrapping_sub(1)),
            (_, bytes) => put(CONSISTENT | (bytes - 1)),
        }
    }
    put(module.catalog_number().module_id());
}
