//! What a bus adds to the address map.

use fnbus_core::{IoBit, Slot, Station};
use serde_json::Value;

use crate::channel::Channel;

pub struct Columns {
    /// The bus's key in a channel's JSON.
    pub key: &'static str,
    /// Its columns in a sheet, as paths below that key. Released ones keep their places, so `later`
    /// ones stand after all of those. A path that starts with `#` is shown in hexadecimal.
    pub first: &'static [&'static str],
    pub later: &'static [&'static str],
    /// What it adds to the table's title.
    pub title: fn(&Station) -> String,
    /// All that it may say under the table, in order.
    pub notes: &'static [&'static str],
    /// `None` for a bus that does not reach them.
    pub values: Option<ValueColumns>,
}

/// What it adds for a vendor's values.
pub struct ValueColumns {
    pub heading: &'static str,
    /// The columns that a sheet needs only for them.
    pub paths: &'static [&'static str],
    pub locate: fn(&fnbus_core::value::Value) -> Option<Placed>,
}

/// A value's address on one bus, for programs and for people.
pub type Placed = (Value, String);

/// A channel on one bus.
pub struct Located {
    /// For programs: the address of its lowest bit.
    pub record: Value,
    /// For people: cells, each with its column's heading, and those of the notes that they need.
    pub cells: Vec<(&'static str, String)>,
    pub notes: Vec<&'static str>,
}

/// A channel that the images have.
pub struct Mapped {
    pub slot: Slot,
    pub channel: Channel,
}

impl Mapped {
    pub fn bits(&self) -> usize {
        self.channel.signal.bits()
    }

    pub fn first_bit(&self) -> IoBit {
        self.bit(0)
    }

    pub fn last_bit(&self) -> IoBit {
        self.bit(self.bits() - 1)
    }

    fn bit(&self, bit: usize) -> IoBit {
        let bit = usize::from(self.channel.number) * self.bits() + bit;
        if self.channel.is_input() {
            IoBit::Input(self.slot, bit)
        } else {
            IoBit::Output(self.slot, bit)
        }
    }
}

/// From one bit to another, each in a named unit of `width` bits. A whole unit is just its name.
pub fn span(
    (unit, bit): (String, u8),
    (last_unit, last_bit): (String, u8),
    width: usize,
) -> String {
    match usize::from(last_bit.abs_diff(bit)) + 1 {
        _ if unit != last_unit => format!("{unit}.{bit}-{last_unit}.{last_bit}"),
        1 => format!("{unit}.{bit}"),
        bits if bits == width => unit,
        _ => format!("{unit}.{bit}-{last_bit}"),
    }
}

/// The place of a channel of so many `bits` in a row of bytes.
pub fn bytes(byte: u16, bit: u8, bits: usize) -> String {
    match (bit, bits) {
        (0, 8) => byte.to_string(),
        (0, 16) => format!("{byte}-{}", byte + 1),
        _ => format!("{byte}.{bit}"),
    }
}
