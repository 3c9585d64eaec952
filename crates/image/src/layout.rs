//! Where each module's data lies in an image, and the runs that move it there.

use core::fmt;

use crate::copy::{IS_SMALL, copy_run};
use crate::{MAX_SLOTS, Order, SLOTS, Shape, Slot, SlotSet, copy_bits, copy_bytes};

/// Offsets are counted in bits, in a `u16`.
const MAX_BYTES: usize = u16::MAX as usize / 8;

/// Why a rack has no layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LayoutError {
    /// There are more modules than this build takes, which is at most 32.
    TooManySlots,
    /// The data does not fit.
    TooLarge {
        /// What the data takes.
        bytes: usize,
        /// What it may take.
        limit: usize,
    },
}

impl fmt::Display for LayoutError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooManySlots => write!(f, "more than {SLOTS} modules"),
            Self::TooLarge { bytes, limit } => write!(f, "{bytes} bytes where {limit} fit"),
        }
    }
}

impl core::error::Error for LayoutError {}

/// The bits of an image that belong to one module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    offset: u16,
    bits: u16,
}

impl Place {
    const NONE: Self = Self { offset: 0, bits: 0 };

    /// The first bit, counted from the start of the image.
    pub const fn offset(self) -> usize {
        self.offset as usize
    }

    /// The byte that holds the first bit.
    pub const fn byte(self) -> usize {
        self.offset() / 8
    }

    /// The first bit's position in that byte.
    pub const fn bit(self) -> usize {
        self.offset() % 8
    }

    /// The length in bits.
    pub const fn bits(self) -> usize {
        self.bits as usize
    }

    /// The same place, in an image that starts with a status header of `bytes`.
    pub const fn after_header(self, bytes: usize) -> Self {
        Self { offset: self.offset.saturating_add((bytes as u16).saturating_mul(8)), ..self }
    }

    /// Copies the module's data out of `image`, to the start of `data`.
    pub fn read(self, image: &[u8], data: &mut [u8]) {
        copy_bits(image, self.offset(), data, 0, self.bits());
    }

    /// Copies the module's data from the start of `data` into `image`.
    pub fn write(self, data: &[u8], image: &mut [u8]) {
        copy_bits(data, 0, image, self.offset(), self.bits());
    }
}

/// What a layout keeps for a slot.
#[derive(Clone, Copy, Debug)]
struct Entry {
    place: Place,
    /// If a run starts with this slot: its first bit in the frame, and its length.
    frame: u16,
    run_bits: u16,
}

/// One direction of a rack, arranged in one [`Order`].
#[derive(Clone, Debug)]
#[repr(C)] // The array goes last, since near fields take shorter instructions.
pub struct Layout {
    image_bytes: u16,
    frame_bytes: u16,
    /// The slots whose last byte ends in unused bits.
    padded: SlotSet,
    /// The slots that start a run: bits that are neighbours both in the frame and in the image.
    starts: SlotSet,
    entries: [Entry; SLOTS],
}

impl Layout {
    /// The layout of no modules.
    #[inline(always)]
    pub const fn empty() -> Self {
        const {
            Self {
                image_bytes: 0,
                frame_bytes: 0,
                padded: SlotSet::EMPTY,
                starts: SlotSet::EMPTY,
                entries: [Entry { place: Place::NONE, frame: 0, run_bits: 0 }; _],
            }
        }
    }

    /// Arranges `rack`, given in slot order, in an image of at most `limit` bytes.
    ///
    /// An `inactive` slot keeps its number and its bytes in the frame, but has none in the image.
    pub fn new(
        rack: &[Shape],
        inactive: SlotSet,
        order: Order,
        limit: usize,
    ) -> Result<Self, LayoutError> {
        if rack.len() > MAX_SLOTS || rack.iter().skip(SLOTS).any(|shape| shape.size.bits() > 0) {
            return Err(LayoutError::TooManySlots);
        }
        let frame_bytes: usize = rack.iter().map(|shape| shape.size.bytes()).sum();
        if frame_bytes > MAX_BYTES {
            return Err(LayoutError::TooLarge { bytes: frame_bytes, limit: limit.min(MAX_BYTES) });
        }
        let mut layout = Self::empty();
        layout.frame_bytes = frame_bytes as u16;
        layout.place_all(rack, SlotSet::first(rack.len()) - inactive, order);
        if layout.image_bytes() > limit {
            return Err(LayoutError::TooLarge { bytes: layout.image_bytes(), limit });
        }
        let mut frame = 0;
        for (slot, shape) in SlotSet::first(rack.len()).iter().zip(rack) {
            layout.add_run(slot, frame);
            frame += shape.size.bytes() * 8;
        }
        Ok(layout)
    }

    /// Puts the module in `slot` after all others, as [`Order::Uncompressed`] does. That needs no
    /// sorting, and can be done at build time.
    #[doc(hidden)]
    pub const fn append(&mut self, slot: Slot, shape: Shape) {
        let (offset, bits) = (self.image_bytes.saturating_mul(8), shape.size.bits() as u16);
        self.set_place(slot, Place { offset, bits });
        self.add_run(slot, 8 * self.frame_bytes());
        self.image_bytes = self.image_bytes.saturating_add(bits.div_ceil(8));
        self.frame_bytes = self.frame_bytes.saturating_add(bits.div_ceil(8));
    }

    /// The same modules of `rack` in another order. The new layout takes this one's image as its
    /// frame, so it converts between the two images directly.
    pub fn view(&self, rack: &[Shape], order: Order) -> Self {
        let mut placed = SlotSet::EMPTY;
        for slot in SlotSet::first(rack.len()).iter() {
            placed.set(slot, self.place(slot).is_some());
        }
        let mut view = Self::empty();
        view.frame_bytes = self.image_bytes;
        view.place_all(rack, placed, order);
        for slot in placed.iter() {
            view.add_run(slot, self.place(slot).map_or(0, Place::offset));
        }
        view
    }

    /// A selection sort: the library's sorts cost kilobytes and can panic.
    fn place_all(&mut self, rack: &[Shape], mut waiting: SlotSet, order: Order) {
        let shape = |slot: Slot| rack.get(slot.index()).copied().unwrap_or_default();
        let (mut end, mut previous): (usize, Slot) = (0, Slot::FIRST);
        while let Some(slot) = waiting.iter().min_by_key(|slot| order.rank(shape(*slot))) {
            waiting.set(slot, false);
            let bits = shape(slot).size.bits();
            if bits == 0 {
                continue;
            }
            if order.shares_bytes(shape(slot)) {
                self.padded.set(previous, false);
            } else {
                end = end.next_multiple_of(8);
            }
            self.set_place(slot, Place { offset: end as u16, bits: bits as u16 });
            end += bits;
            previous = slot;
        }
        self.image_bytes = end.div_ceil(8) as u16;
    }

    const fn set_place(&mut self, slot: Slot, place: Place) {
        if slot.index() < SLOTS {
            self.entries[slot.index()].place = place;
            self.padded.set(slot, !(place.offset() + place.bits()).is_multiple_of(8));
        }
    }

    /// Takes the slots in rising order.
    const fn add_run(&mut self, slot: Slot, frame: usize) {
        let Some(Place { offset, bits }) = self.place(slot) else { return };
        if let Some(last) = self.starts.bits().checked_ilog2() {
            let last = &mut self.entries[last as usize % SLOTS];
            if last.frame.wrapping_add(last.run_bits) == frame as u16
                && last.place.offset.wrapping_add(last.run_bits) == offset
            {
                last.run_bits = last.run_bits.saturating_add(bits);
                return;
            }
        }
        let entry = &mut self.entries[slot.index() % SLOTS];
        (entry.frame, entry.run_bits) = (frame as u16, bits);
        self.starts.set(slot, true);
    }

    /// The image's length, without a status header.
    pub const fn image_bytes(&self) -> usize {
        self.image_bytes as usize
    }

    /// The frame's length.
    pub const fn frame_bytes(&self) -> usize {
        self.frame_bytes as usize
    }

    /// Where `slot` lies in the image; `None` if it is empty, inactive or without data.
    pub const fn place(&self, slot: Slot) -> Option<Place> {
        if slot.index() < SLOTS && self.entries[slot.index()].place.bits > 0 {
            Some(self.entries[slot.index()].place)
        } else {
            None
        }
    }

    /// The most copies that [`pack`](Self::pack) and [`unpack`](Self::unpack) make.
    pub fn runs(&self) -> usize {
        self.starts.len()
    }

    /// Each run's start in the frame and in the image, and its bits.
    fn each_run(&self) -> impl Iterator<Item = [usize; 3]> {
        self.starts.iter().map(|slot| {
            let Entry { place, frame, run_bits } = self.entries[slot.index() % SLOTS];
            [frame.into(), place.offset(), run_bits.into()]
        })
    }

    /// Copies `source` to `target` in one piece, if the image is the frame but for its padding.
    #[inline]
    fn copy_whole(&self, source: &[u8], target: &mut [u8]) -> bool {
        let is_same = !IS_SMALL
            && self.image_bytes == self.frame_bytes
            && self.each_run().all(|[in_frame, in_image, _]| in_frame == in_image);
        let whole = source.get(..self.image_bytes()).filter(|_| is_same);
        whole.map(|whole| copy_bytes(whole, target)).is_some()
    }

    /// Builds the image from a frame. Padding becomes 0.
    pub fn pack(&self, frame: &[u8], image: &mut [u8]) {
        if !self.copy_whole(frame, image) {
            for [in_frame, in_image, bits] in self.each_run() {
                copy_run(frame, in_frame, image, in_image, bits);
            }
        }
        self.clear_padding(image);
    }

    /// Builds a frame from the image. Padding and inactive slots become 0.
    pub fn unpack(&self, image: &[u8], frame: &mut [u8]) {
        if self.copy_whole(image, frame) {
            return self.clear_padding(frame);
        }
        let used = self.frame_bytes().min(frame.len());
        frame.get_mut(..used).unwrap_or_default().fill(0);
        for [in_frame, in_image, bits] in self.each_run() {
            copy_run(image, in_image, frame, in_frame, bits);
        }
    }

    /// The byte of the frame at which `bits` from the image's byte `first` start, if they lie there
    /// in one piece and start on a byte.
    #[doc(hidden)]
    pub fn frame_byte(&self, first: usize, bits: u8) -> Option<usize> {
        let (start, _, found) =
            self.runs_within(first, usize::from(bits).div_ceil(8)).find(|it| it.1 == 0)?;
        (found >= bits.into() && start.is_multiple_of(8)).then_some(start / 8)
    }

    /// Fills `part` with the image's bytes from `first` on, but leaves their padding as it is.
    pub fn pack_part(&self, frame: &[u8], first: usize, part: &mut [u8]) {
        for (in_frame, in_part, bits) in self.runs_within(first, part.len()) {
            copy_bits(frame, in_frame, part, in_part, bits);
        }
    }

    /// Changes only those bits of `frame` that are in `part`, the image's bytes from `first` on.
    pub fn unpack_part(&self, part: &[u8], first: usize, frame: &mut [u8]) {
        for (in_frame, in_part, bits) in self.runs_within(first, part.len()) {
            copy_bits(part, in_part, frame, in_frame, bits);
        }
    }

    /// The runs cut to `len` bytes from `first` on: each one's start in the frame and in those, and its bits.
    fn runs_within(&self, first: usize, len: usize) -> impl Iterator<Item = (usize, usize, usize)> {
        let (start, len) = (8 * first.min(MAX_BYTES), 8 * len.min(MAX_BYTES));
        self.each_run().filter_map(move |[frame, image, bits]| {
            let (from, to) = (image.max(start), (image + bits).min(start + len));
            (from < to).then(|| (frame + from - image, from - start, to - from))
        })
    }

    /// Clears the bits of `image` that belong to no module.
    pub fn clear_padding(&self, image: &mut [u8]) {
        for slot in self.padded.iter() {
            let place = self.entries[slot.index() % SLOTS].place;
            let end = place.offset() + place.bits();
            if let Some(byte) = image.get_mut(end / 8) {
                *byte &= (1 << (end % 8)) - 1;
            }
        }
    }
}
