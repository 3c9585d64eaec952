//! Slot numbers and sets of them.

use core::num::NonZeroU32;
use core::ops::{BitAnd, BitOr, Sub};

/// The most modules that one adapter takes.
pub const MAX_SLOTS: usize = 32;

/// A position in the rack, numbered from 1 beside the adapter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(u8);

impl Slot {
    /// The slot beside the adapter.
    pub const FIRST: Self = Self(0);

    /// The slot with this number, if it is from 1 to 32.
    pub const fn new(number: u8) -> Option<Self> {
        Self::from_index(number.wrapping_sub(1) as usize)
    }

    /// The slot that is `index` places after the first.
    pub const fn from_index(index: usize) -> Option<Self> {
        if index < MAX_SLOTS { Some(Self(index as u8)) } else { None }
    }

    /// The number that the manuals use, from 1.
    pub const fn number(self) -> u8 {
        self.index() as u8 + 1
    }

    /// The position from 0, always within an array of [`MAX_SLOTS`].
    pub const fn index(self) -> usize {
        // The remainder changes nothing, but lets the compiler drop bounds checks.
        self.0 as usize % MAX_SLOTS
    }
}

/// A set of slots, as the live, alarm and inactive lists hold it: bit 0 is slot 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SlotSet(u32);

impl SlotSet {
    /// No slot.
    pub const EMPTY: Self = Self(0);

    /// The set with this wire form.
    pub const fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// Slots 1 to `count`.
    pub const fn first(count: usize) -> Self {
        if count >= MAX_SLOTS { Self(u32::MAX) } else { Self((1 << count) - 1) }
    }

    /// The wire form.
    pub const fn bits(self) -> u32 {
        self.0
    }

    /// Whether `slot` is a member.
    pub const fn contains(self, slot: Slot) -> bool {
        self.0 >> slot.index() & 1 != 0
    }

    /// Adds or removes `slot`.
    pub const fn set(&mut self, slot: Slot, member: bool) {
        self.0 = self.0 & !(1 << slot.index()) | (member as u32) << slot.index();
    }

    /// The number of members.
    pub const fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether there is no member.
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The members, lowest first.
    pub fn iter(self) -> impl Iterator<Item = Slot> {
        let mut left = self.0;
        core::iter::from_fn(move || {
            let slot = Slot(NonZeroU32::new(left)?.trailing_zeros() as u8);
            left &= left - 1;
            Some(slot)
        })
    }
}

impl BitAnd for SlotSet {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for SlotSet {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Sub for SlotSet {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}
