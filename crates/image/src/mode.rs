//! The image modes of the manuals, and the orders that they stand for.

use crate::{Kind, Shape, Size};

/// How modules are arranged in an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// By slot, each module starting on a byte.
    Uncompressed,
    /// By priority; then words, bytes and ever narrower bit data; then by slot. No gaps.
    Compressed,
    /// Analog, digital and then special modules, each kind by slot, each module on a byte.
    CanOpenUncompressed,
    /// The same, but digital points run on across modules and byte boundaries.
    CanOpenCompressed,
}

impl Order {
    /// Modules are placed by rising rank, and by slot within a rank.
    pub(crate) fn rank(self, shape: Shape) -> u16 {
        match self {
            Self::Uncompressed => 0,
            Self::Compressed => {
                let width = match shape.size {
                    Size::Words(_) => 0,
                    Size::Bytes(_) | Size::None => 1,
                    Size::Bits(count) => 257 - u16::from(count),
                };
                u16::from(3 - shape.priority.bits()) << 9 | width
            }
            Self::CanOpenUncompressed | Self::CanOpenCompressed => shape.kind() as u16,
        }
    }

    /// Whether the module may start in the middle of a byte.
    pub(crate) fn shares_bytes(self, shape: Shape) -> bool {
        match self {
            Self::Uncompressed | Self::CanOpenUncompressed => false,
            Self::Compressed => matches!(shape.size, Size::Bits(_)),
            Self::CanOpenCompressed => shape.kind() == Kind::Digital,
        }
    }
}

/// The status bytes that a bus puts before the input data in modes 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StatusHeader {
    /// CANopen has none.
    None = 0,
    /// DeviceNet has one byte.
    Byte = 1,
    /// Modbus and EtherNet/IP have two.
    Word = 2,
}

/// The input process image mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum InputMode {
    /// Mode 0: status, then uncompressed data.
    StatusUncompressed = 0,
    /// Mode 1: status, then compressed data.
    StatusCompressed = 1,
    /// Mode 2: uncompressed data alone.
    #[default]
    Uncompressed = 2,
    /// Mode 3: compressed data alone.
    Compressed = 3,
}

impl InputMode {
    /// The mode with this number.
    pub const fn new(number: u8) -> Option<Self> {
        match number {
            0 => Some(Self::StatusUncompressed),
            1 => Some(Self::StatusCompressed),
            2 => Some(Self::Uncompressed),
            3 => Some(Self::Compressed),
            _ => None,
        }
    }

    /// The order of the data.
    pub const fn order(self) -> Order {
        match self {
            Self::StatusUncompressed | Self::Uncompressed => Order::Uncompressed,
            Self::StatusCompressed | Self::Compressed => Order::Compressed,
        }
    }

    /// The bytes before the data, on a bus that has this `header`.
    pub const fn header_bytes(self, header: StatusHeader) -> usize {
        match self {
            Self::StatusUncompressed | Self::StatusCompressed => header as usize,
            Self::Uncompressed | Self::Compressed => 0,
        }
    }
}

/// The output process image mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OutputMode {
    /// Mode 0.
    #[default]
    Uncompressed = 0,
    /// Mode 1.
    Compressed = 1,
}

impl OutputMode {
    /// The mode with this number.
    pub const fn new(number: u8) -> Option<Self> {
        match number {
            0 => Some(Self::Uncompressed),
            1 => Some(Self::Compressed),
            _ => None,
        }
    }

    /// The order of the data.
    pub const fn order(self) -> Order {
        match self {
            Self::Uncompressed => Order::Uncompressed,
            Self::Compressed => Order::Compressed,
        }
    }
}
