//! The data on the bus: each module's starts on a byte, in slot order, with words high byte first.
//! The station's image may be in any order, so a plan of runs converts between the two.

use fnbus_core::capacity::{IMAGE_BYTES, SLOTS};
use fnbus_core::image::{Place, Size, copy_bits};

use crate::fdl::MAX_DATA;

/// The most data in one direction. A compressed image grows by less than a byte for each module.
pub(crate) const MAX_BYTES: usize =
    if IMAGE_BYTES + SLOTS < MAX_DATA { IMAGE_BYTES + SLOTS } else { MAX_DATA };

/// Modules that are neighbours both on the bus and in the image.
#[derive(Clone, Copy, Debug)]
struct Run {
    /// Its first bit in the image.
    offset: u16,
    bits: u16,
    /// Its first byte on the bus.
    byte: u8,
    is_words: bool,
}

impl Run {
    fn of(self, data: &mut [u8]) -> &mut [u8] {
        let start = usize::from(self.byte);
        data.get_mut(start..start + usize::from(self.bits).div_ceil(8)).unwrap_or_default()
    }

    fn swap(self, data: &mut [u8]) {
        if self.is_words {
            for word in data.as_chunks_mut().0 {
                *word = u16::from_le_bytes(*word).to_be_bytes();
            }
        }
    }
}

/// One direction.
#[derive(Debug)]
pub(crate) struct Plan {
    bytes: u8,
    count: u8,
    /// Some bits on the bus belong to no run.
    has_gaps: bool,
    runs: [Run; SLOTS],
}

impl Plan {
    pub(crate) const EMPTY: Self = Self {
        bytes: 0,
        count: 0,
        has_gaps: false,
        runs: [Run { offset: 0, bits: 0, byte: 0, is_words: false }; _],
    };

    pub(crate) fn clear(&mut self) {
        (self.bytes, self.count, self.has_gaps) = (0, 0, false);
    }

    /// Adds the next module of a rack that fits. An inactive one has no `place`.
    pub(crate) fn append(&mut self, size: Size, place: Option<Place>) {
        let byte = self.bytes;
        self.bytes = byte.saturating_add(size.bytes() as u8);
        self.has_gaps |= place.map_or(0, Place::bits) != 8 * size.bytes();
        let Some(place) = place else { return };
        let (offset, bits) = (place.offset() as u16, place.bits() as u16);
        let run = Run { offset, bits, byte, is_words: matches!(size, Size::Words(_)) };
        if let Some(last) = self.runs.get_mut(usize::from(self.count).wrapping_sub(1))
            && last.is_words == run.is_words
            && last.offset.wrapping_add(last.bits) == offset
            && (8 * u16::from(last.byte)).wrapping_add(last.bits) == 8 * u16::from(byte)
        {
            last.bits = last.bits.wrapping_add(bits);
        } else if let Some(free) = self.runs.get_mut(usize::from(self.count)) {
            (*free, self.count) = (run, self.count + 1);
        }
    }

    /// The length on the bus.
    pub(crate) fn bytes(&self) -> usize {
        self.bytes.into()
    }

    fn runs(&self) -> &[Run] {
        self.runs.get(..self.count.into()).unwrap_or(&[])
    }

    /// Puts `image` into `data`, and returns its length there.
    #[inline]
    pub(crate) fn read(&self, image: &[u8], data: &mut [u8]) -> usize {
        if self.has_gaps {
            data.get_mut(..self.bytes()).unwrap_or_default().fill(0);
        }
        for run in self.runs() {
            let data = run.of(data);
            copy_bits(image, run.offset.into(), data, 0, run.bits.into());
            run.swap(data);
        }
        self.bytes()
    }

    /// The other way. It spoils `data`.
    #[inline]
    pub(crate) fn write(&self, data: &mut [u8], image: &mut [u8]) {
        for run in self.runs() {
            let data = run.of(data);
            run.swap(data);
            copy_bits(data, 0, image, run.offset.into(), run.bits.into());
        }
    }
}
