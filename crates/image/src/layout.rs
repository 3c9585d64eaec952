//! Where each module's data lies in an image, and the runs that move it there.

use core::fmt;

use heapless::Vec;

use crate::{MAX_SLOTS, Order, Shape, Slot, SlotSet, copy_bits};

/// Offsets are counted in bits, in a `u16`.
const MAX_BYTES: usize = u16::MAX as usize / 8;

/// Why a rack has no layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LayoutError {
    /// There are more than [`MAX_SLOTS`] modules.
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
            Self::TooManySlots => write!(f, "more than {MAX_SLOTS} modules"),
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

/// Bits that are neighbours both in the frame and in the image.
#[derive(Clone, Copy, Debug)]
struct Run {
    frame: u16,
    image: u16,
    bits: u16,
}

/// One direction of a rack, arranged in one [`Order`].
#[derive(Clone, Debug)]
pub struct Layout {
    places: [Place; MAX_SLOTS],
    runs: Vec<Run, MAX_SLOTS, u8>,
    /// The slots whose last byte ends in unused bits.
    padded: SlotSet,
    image_bytes: u16,
    frame_bytes: u16,
}

impl Layout {
    /// The layout of no modules.
    pub const fn empty() -> Self {
        Self {
            places: [Place::NONE; MAX_SLOTS],
            runs: Vec::new(),
            padded: SlotSet::EMPTY,
            image_bytes: 0,
            frame_bytes: 0,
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
        if rack.len() > MAX_SLOTS {
            return Err(LayoutError::TooManySlots);
        }
        let frame_bytes: usize = rack.iter().map(|shape| shape.size.bytes()).sum();
        if frame_bytes > MAX_BYTES {
            return Err(LayoutError::TooLarge { bytes: frame_bytes, limit: limit.min(MAX_BYTES) });
        }
        let mut layout = Self { frame_bytes: frame_bytes as u16, ..Self::empty() };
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

    /// The same modules of `rack` in another order. The new layout takes this one's image as its
    /// frame, so it converts between the two images directly.
    pub fn view(&self, rack: &[Shape], order: Order) -> Self {
        let mut placed = SlotSet::EMPTY;
        for slot in SlotSet::first(rack.len()).iter() {
            placed.set(slot, self.place(slot).is_some());
        }
        let mut view = Self { frame_bytes: self.image_bytes, ..Self::empty() };
        view.place_all(rack, placed, order);
        for slot in placed.iter() {
            view.add_run(slot, self.places[slot.index()].offset());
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
            self.places[slot.index()] = Place { offset: end as u16, bits: bits as u16 };
            end += bits;
            self.padded.set(slot, !end.is_multiple_of(8));
            previous = slot;
        }
        self.image_bytes = end.div_ceil(8) as u16;
    }

    fn add_run(&mut self, slot: Slot, frame: usize) {
        let Some(place) = self.place(slot) else { return };
        let run = Run { frame: frame as u16, image: place.offset, bits: place.bits };
        match self.runs.last_mut() {
            Some(last)
                if (last.frame + last.bits, last.image + last.bits) == (run.frame, run.image) =>
            {
                last.bits += run.bits;
            }
            // There is room: a slot adds one run at most.
            _ => _ = self.runs.push(run),
        }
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
        let place = self.places[slot.index()];
        if place.bits == 0 { None } else { Some(place) }
    }

    /// The number of copies that [`pack`](Self::pack) and [`unpack`](Self::unpack) make.
    pub fn runs(&self) -> usize {
        self.runs.len()
    }

    /// Builds the image from a frame. Padding becomes 0.
    pub fn pack(&self, frame: &[u8], image: &mut [u8]) {
        for run in &self.runs {
            copy_bits(frame, run.frame.into(), image, run.image.into(), run.bits.into());
        }
        self.clear_padding(image);
    }

    /// Builds a frame from the image. Padding and inactive slots become 0.
    pub fn unpack(&self, image: &[u8], frame: &mut [u8]) {
        let used = self.frame_bytes().min(frame.len());
        frame.get_mut(..used).unwrap_or_default().fill(0);
        for run in &self.runs {
            copy_bits(image, run.image.into(), frame, run.frame.into(), run.bits.into());
        }
    }

    /// Fills `part` with the image's bytes from `first` on, but leaves their padding as it is.
    #[inline]
    pub fn pack_part(&self, frame: &[u8], first: usize, part: &mut [u8]) {
        for (in_frame, in_part, bits) in self.runs_within(first, part.len()) {
            copy_bits(frame, in_frame, part, in_part, bits);
        }
    }

    /// Changes only those bits of `frame` that are in `part`, the image's bytes from `first` on.
    #[inline]
    pub fn unpack_part(&self, part: &[u8], first: usize, frame: &mut [u8]) {
        for (in_frame, in_part, bits) in self.runs_within(first, part.len()) {
            copy_bits(part, in_part, frame, in_frame, bits);
        }
    }

    /// The runs cut to `len` bytes from `first` on: each one's start in the frame and in those, and its bits.
    #[inline]
    fn runs_within(&self, first: usize, len: usize) -> impl Iterator<Item = (usize, usize, usize)> {
        let (start, len) = (8 * first.min(MAX_BYTES), 8 * len.min(MAX_BYTES));
        self.runs.iter().filter_map(move |run| {
            let [frame, image, bits] = [usize::from(run.frame), run.image.into(), run.bits.into()];
            let (from, to) = (image.max(start), (image + bits).min(start + len));
            (from < to).then(|| (frame + from - image, from - start, to - from))
        })
    }

    /// Clears the bits of `image` that belong to no module.
    #[inline]
    pub fn clear_padding(&self, image: &mut [u8]) {
        for slot in self.padded.iter() {
            let place = self.places[slot.index()];
            let end = place.offset() + place.bits();
            if let Some(byte) = image.get_mut(end / 8) {
                *byte &= (1 << (end % 8)) - 1;
            }
        }
    }
}
