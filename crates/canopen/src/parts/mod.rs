//! What a node can do without. A `with_` method of [`Node`](crate::Node) adds each, and
//! `docs/parts.md` has their costs.

mod analog_events;
mod digital_masks;
mod error_values;
mod lss;
pub(crate) mod storage;
mod vendor_objects;

pub use self::analog_events::AnalogEvents;
pub use self::digital_masks::DigitalMasks;
pub use self::error_values::ErrorValues;
pub use self::lss::Lss;
pub use self::storage::Storage;
pub use self::vendor_objects::VendorObjects;
pub use crate::part::Parts;
use crate::part::{Part, name};

/// The parts that [`Node::new`](crate::Node::new) gives.
pub type Classic = (
    (((((((), Lss), BlockSdo), AutoRate), Storage), ErrorValues), VendorObjects),
    (DigitalMasks, AnalogEvents),
);

/// SDO block download and upload.
#[derive(Debug)]
#[non_exhaustive]
pub struct BlockSdo;

/// The code is the SDO server's `block` module.
impl Part for BlockSdo {
    const NEW: Self = Self;
    const HAS: u8 = name::BLOCK_SDO;
}

/// The search for the bus's bit rate.
#[derive(Debug)]
#[non_exhaustive]
pub struct AutoRate;

/// The code is the CAN port's.
impl Part for AutoRate {
    const NEW: Self = Self;
    const HAS: u8 = name::AUTO_RATE;
}
