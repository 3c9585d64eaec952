//! A bit of module data, as the front-ends' address maps are asked for it.

use fnbus_image::{Layout, Slot};

/// One bit of a module's data, counted from the lowest bit of its first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IoBit {
    /// A bit of the inputs of the module in this slot.
    Input(Slot, usize),
    /// A bit of its outputs.
    Output(Slot, usize),
}

impl IoBit {
    /// Its offset in the image of its direction, in bits; `None` if that image does not have it.
    pub fn offset(self, inputs: &Layout, outputs: &Layout) -> Option<usize> {
        let (place, bit) = match self {
            Self::Input(slot, bit) => (inputs.place(slot)?, bit),
            Self::Output(slot, bit) => (outputs.place(slot)?, bit),
        };
        (bit < place.bits()).then(|| place.offset() + bit)
    }
}
