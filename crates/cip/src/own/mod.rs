//! The classes that a station brings to every CIP bus: those of its [values](fnbus_core::value),
//! and the File object for its [firmware update](fnbus_core::update).

pub(crate) mod file;
pub(crate) mod values;

use fnbus_core::Station;
use fnbus_core::capacity::{UPDATES, VALUE_BYTES};
use fnbus_core::value::{Address, Value};

use crate::{Attribute, Objects};

const SPACE: u8 = 4;

/// Whether this build can have any.
pub(crate) const ARE_LINKED: bool = VALUE_BYTES != 0 || UPDATES != 0;

/// Puts a value at an attribute. The vendor's classes are 0x64 to 0xC7, but for 0x70 to 0x7F.
///
/// Text is a SHORT_STRING.
pub const fn address(class: u8, instance: u8, attribute: u8) -> Address {
    let is_free = matches!(class, 0x64..0x70 | 0x80..=0xC7);
    Address::new(SPACE, u16::from_be_bytes([class, instance]), attribute as u16)
        .require(is_free, "CIP has it outside the classes 0x64 to 0xC7, or in 0x70 to 0x7F")
        .require(instance > 0 && attribute > 0, "CIP's instances and attributes count from 1")
}

/// The attribute that `value` is, if CIP has it.
pub fn locate(value: &Value) -> Option<Attribute> {
    let address = value.address(SPACE)?;
    Some(Attribute {
        class: address.group >> 8,
        instance: address.group & 0xFF,
        id: address.number,
    })
}

/// Reports a fatal fault if `own` have a class that the station has too. A front-end calls this
/// when it starts.
#[inline(always)]
#[doc(hidden)]
pub fn check(own: &impl Objects, station: &mut Station) {
    if ARE_LINKED && own.classes().iter().any(|class| has_class(station, class.id)) {
        station.report_bad_set_up("a CIP class of the firmware's is also the station's");
    }
}

pub(crate) fn has_class(station: &Station, class: u16) -> bool {
    instances(station, class).next().is_some()
}

pub(crate) fn classes(station: &Station) -> impl Iterator<Item = u16> {
    let file = station.download().map(|_| file::CLASS.id);
    file.into_iter().chain(values::rising(station, |at| Some(at.class)))
}

/// In rising order.
pub(crate) fn instances(station: &Station, class: u16) -> impl Iterator<Item = u16> {
    let file = station.download().filter(|_| class == file::CLASS.id).map(|_| 1);
    let values = values::rising(station, move |at| (at.class == class).then_some(at.instance));
    file.into_iter().chain(values)
}
