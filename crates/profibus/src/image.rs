//! The data on the bus: each module's starts on a byte, in slot order, with words high byte first.
//! The station's image may be in any order, so a plan converts between the two.

use fnbus_core::capacity::{IMAGE_BYTES, SLOTS};
use fnbus_core::image::{Place, Size, copy_bits, copy_bytes};
use fnbus_core::{Master, Slot, Station};

use crate::fdl::MAX_DATA;

/// The most data in one direction. A compressed image grows by less than a byte for each module.
pub(crate) const MAX_BYTES: usize =
    if IMAGE_BYTES + SLOTS < MAX_DATA { IMAGE_BYTES + SLOTS } else { MAX_DATA };

/// Short cuts cost flash, which a build for a few bytes of I/O has no use for.
pub(crate) const HAS_SHORT_CUTS: bool = IMAGE_BYTES > 8;

/// A module's data.
#[derive(Clone, Copy, Debug)]
struct Entry {
    /// Its first bit in the image.
    offset: u16,
    bits: u16,
    /// Its first byte on the bus.
    byte: u8,
    is_words: bool,
}

/// One direction.
#[derive(Debug)]
pub(crate) struct Plan {
    bytes: u8,
    /// Some module is not where the bus has it. Otherwise one copy and the `words` do.
    is_reordered: bool,
    /// The runs of words, each with its first byte and its end. An empty one is the last.
    words: [[u8; 2]; SLOTS.div_ceil(2) * HAS_SHORT_CUTS as usize],
    entries: [Entry; SLOTS],
}

impl Plan {
    pub(crate) const EMPTY: Self = Self {
        bytes: 0,
        is_reordered: false,
        words: [[0; 2]; _],
        entries: [Entry { offset: 0, bits: 0, byte: 0, is_words: false }; _],
    };

    /// Adds the next module of the rack. An inactive one has no `place`.
    pub(crate) fn append(&mut self, slot: Slot, size: Size, place: Option<Place>) {
        let (byte, is_words) = (self.bytes, matches!(size, Size::Words(_)));
        self.bytes = byte.saturating_add(size.bytes() as u8);
        let (offset, bits) = place.map_or((0, 0), |it| (it.offset() as u16, it.bits() as u16));
        if let Some(entry) = self.entries.get_mut(slot.index()) {
            *entry = Entry { offset, bits, byte, is_words };
        }
        self.is_reordered |=
            HAS_SHORT_CUTS && self.bytes > byte && (offset != 8 * u16::from(byte) || bits == 0);
        if is_words
            && let Some(run) = self.words.iter_mut().find(|[_, end]| [0, byte].contains(end))
        {
            *run = [if run[1] == 0 { byte } else { run[0] }, self.bytes];
        }
    }

    /// The length on the bus.
    pub(crate) fn bytes(&self) -> usize {
        self.bytes.into()
    }

    /// Puts `image` into `data`, and returns its length there.
    #[inline(always)]
    pub(crate) fn read(&self, image: &[u8], data: &mut [u8]) -> usize {
        self.convert(image, data, false);
        self.bytes()
    }

    /// The other way, into the outputs, if the station lets `master`.
    #[inline]
    pub(crate) fn consume(&self, station: &mut Station, master: Master, data: &[u8]) {
        _ = station.consume_outputs(master, true, |image| self.convert(data, image, true));
    }

    #[inline(always)]
    fn convert(&self, source: &[u8], target: &mut [u8], is_to_image: bool) {
        if self.is_reordered || !HAS_SHORT_CUTS {
            return self.reorder(source, target, is_to_image);
        }
        copy_bytes(source, target);
        for &[start, end] in self.words.iter().take_while(|[_, end]| *end > 0) {
            let mut words = target.get_mut(start.into()..end.into()).unwrap_or_default();
            // Pieces of a known length spare the compiler's own loop its long preamble.
            while let Some(eight) = words.split_off_mut(..16) {
                swap_words(eight);
            }
            swap_words(words);
        }
    }

    #[inline(never)]
    fn reorder(&self, source: &[u8], target: &mut [u8], is_to_image: bool) {
        if !is_to_image {
            target.get_mut(..self.bytes()).unwrap_or_default().fill(0);
        }
        for &Entry { offset, bits, byte, is_words } in self.entries.iter().filter(|it| it.bits > 0)
        {
            let (in_image, on_bus, bits) = (offset.into(), 8 * usize::from(byte), bits.into());
            let (from, to) = if is_to_image { (on_bus, in_image) } else { (in_image, on_bus) };
            copy_bits(source, from, target, to, bits);
            if is_words {
                swap_words(target.get_mut(to / 8..(to + bits) / 8).unwrap_or_default());
            }
        }
    }
}

#[inline]
fn swap_words(bytes: &mut [u8]) {
    bytes
        .as_chunks_mut()
        .0
        .iter_mut()
        .for_each(|word| *word = u16::from_le_bytes(*word).to_be_bytes());
}
