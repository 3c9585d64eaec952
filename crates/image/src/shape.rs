//! What a layout needs to know of a module.

/// How much data a module has in one direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Size {
    /// No data.
    #[default]
    None,
    /// Single points, which share bytes in a compressed image.
    Bits(u8),
    /// Whole bytes.
    Bytes(u8),
    /// 16-bit words, low byte first.
    Words(u8),
}

impl Size {
    /// The length in bits.
    pub const fn bits(self) -> usize {
        match self {
            Self::None => 0,
            Self::Bits(count) => count as usize,
            Self::Bytes(count) => count as usize * 8,
            Self::Words(count) => count as usize * 16,
        }
    }

    /// The bytes that it takes in a frame.
    pub const fn bytes(self) -> usize {
        self.bits().div_ceil(8)
    }
}

/// A module's packing priority, 0 to 3. Higher ones come first in a compressed image.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Priority(u8);

impl Priority {
    /// Priority 0, which digital modules have.
    pub const DIGITAL: Self = Self(0);
    /// Priority 1, which counters, serial ports and other special modules have.
    pub const SPECIAL: Self = Self(1);
    /// Priority 2, which analog modules have.
    pub const ANALOG: Self = Self(2);

    /// The priority in the two low bits of `bits`.
    pub const fn from_bits(bits: u8) -> Self {
        Self(bits & 3)
    }

    /// The priority as a number.
    pub const fn bits(self) -> u8 {
        self.0
    }
}

/// The three groups of the CANopen orders, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Words at the analog priority.
    Analog,
    /// Anything at the digital priority.
    Digital,
    /// The rest.
    Special,
}

/// One direction of one module.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    pub(crate) size: Size,
    pub(crate) priority: Priority,
}

impl Shape {
    /// A module with this much data, packed at this priority.
    pub const fn new(size: Size, priority: Priority) -> Self {
        Self { size, priority }
    }

    /// Its group in the CANopen orders.
    pub const fn kind(self) -> Kind {
        match (self.priority, self.size) {
            (Priority::ANALOG, Size::Words(_)) => Kind::Analog,
            (Priority::DIGITAL, _) => Kind::Digital,
            _ => Kind::Special,
        }
    }
}
