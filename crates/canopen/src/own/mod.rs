//! The vendor's own objects: the station's [values](fnbus_core::value), and any [`Objects`].
//!
//! They stand from 0x2000 to 0x5FFF. Taken are 0x2000, 0x2020, 0x2200, 0x2220, 0x3000, 0x3200 and
//! 0x4500 to 0x45FF. Sub-index 0 makes a variable. Any from 1 to 254 make a record, whose sub-index 0
//! the node serves.

pub(crate) mod dictionary;
pub(crate) mod mapped;

use fnbus_core::Station;
use fnbus_core::value::{Address, Type, Value};

pub use crate::abort::Abort;

const SPACE: u8 = 3;

const fn is_free(index: u16, sub: u8) -> bool {
    let is_ours =
        matches!(index, 0x2000 | 0x2020 | 0x2200 | 0x2220 | 0x3000 | 0x3200 | 0x4500..0x4600);
    matches!(index, 0x2000..0x6000) && !is_ours && sub < u8::MAX
}

/// Puts a value at `index` and `sub`.
///
/// With [`mappable`](Address::mappable), a TPDO can carry it whole. So can an RPDO, if masters may
/// write it and it is not stored.
pub const fn address(index: u16, sub: u8) -> Address {
    let address = match sub {
        0 => Address::whole_group(SPACE, index),
        _ => Address::new(SPACE, index, sub as u16),
    };
    address.require(
        is_free(index, sub),
        "CANopen has it outside 0x2000 to 0x5FFF, or in fnbus's objects",
    )
}

/// The index and sub-index of `value`, and whether a PDO can map it, if CANopen has it.
#[doc(hidden)]
pub fn locate(value: &Value) -> Option<(u16, u8, bool)> {
    value.address(SPACE).map(|address| (address.group, address.number as u8, address.is_cyclic))
}

/// One entry of some [`Objects`], as requests are checked against it and as the EDS lists it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its object.
    pub index: u16,
    /// Its place in that.
    pub sub_index: u8,
    /// Its name in the EDS.
    pub name: &'static str,
    /// What it holds: at most [`MAX_BYTES`](fnbus_core::value::MAX_BYTES).
    pub kind: Type,
    /// Whether a master may write it.
    pub is_writable: bool,
}

impl Entry {
    /// An entry that masters read.
    pub const fn new(index: u16, sub_index: u8, name: &'static str, kind: Type) -> Self {
        Self { index, sub_index, name, kind, is_writable: false }
    }

    /// Lets them write it too.
    pub const fn writable(self) -> Self {
        Self { is_writable: true, ..self }
    }
}

/// Objects that are no values, such as a command or a reading that takes time. SDO reaches them
/// once [`Node::with_own`](crate::Node::with_own) has them.
///
/// A call that fails must have changed nothing. One that returns [`nb::Error::WouldBlock`] is
/// repeated, and aborted after ten seconds.
pub trait Objects {
    /// The entries. A clash with each other, a value or fnbus's is a fatal fault at start-up.
    fn entries(&self) -> &'static [Entry];

    /// Puts the value of `entry` into `data`, which has its size, and returns its length. That
    /// counts only for text.
    fn read(
        &mut self,
        station: &Station,
        entry: &Entry,
        data: &mut [u8],
    ) -> nb::Result<usize, Abort>;

    /// Takes `data`, which is of the entry's type. The node has checked that no other master owns
    /// the outputs.
    fn write(&mut self, _: &mut Station, _: &Entry, _data: &[u8]) -> nb::Result<(), Abort> {
        Err(Abort::ReadOnly.into())
    }
}

/// No objects.
impl Objects for () {
    #[inline(always)]
    fn entries(&self) -> &'static [Entry] {
        &[]
    }

    fn read(&mut self, _: &Station, _: &Entry, _: &mut [u8]) -> nb::Result<usize, Abort> {
        Err(Abort::NoObject.into())
    }
}
