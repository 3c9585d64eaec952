//! Where each module's data lies in an image, and the runs that move it there.

use core::fmt;

use crate::{MAX_SLOTS, Order, SLOTS, Shape, Slot, SlotSet, copy_bits};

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

/// Bits that are neighbours both in the frame and in the image.
#[derive(Clone, Copy, Debug)]
struct Run {
    frame: u16,
    image: u16,
    bits: u16,
}

/// One direction of a rack, arranged in one [`Order`].
#[derive(Clone, Debug)]
#[repr(C)] // The arrays go last, since near fields take shorter instructions.
pub struct Layout {
    image_bytes: u16,
    frame_bytes: u16,
    /// The slots whose last byte ends in unused bits.
    padded: SlotSet,
    run_count: u8,
    /// A slot adds one run at most. This is no `heapless::Vec`, which cannot be filled in a `const`.
    runs: [Run; SLOTS],
    places: [Place; SLOTS],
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
                run_count: 0,
                runs: [Run { frame: 0, image: 0, bits: 0 }; _],
                places: [Place::NONE; _],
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
            self.places[slot.index()] = place;
            self.padded.set(slot, !(place.offset() + place.bits()).is_multiple_of(8));
        }
    }

    const fn add_run(&mut self, slot: Slot, frame: usize) {
        let Some(Place { offset: image, bits }) = self.place(slot) else { return };
        let (frame, count) = (frame as u16, self.run_count as usize);
        match self.runs.split_at_mut_checked(count) {
            Some(([.., last], _))
                if last.frame.wrapping_add(last.bits) == frame
                    && last.image.wrapping_add(last.bits) == image =>
            {
                last.bits = last.bits.saturating_add(bits);
            }
            Some((_, [next, ..])) => {
                *next = Run { frame, image, bits };
                self.run_count += 1;
            }
            _ => {}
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
        if slot.index() < SLOTS && self.places[slot.index()].bits > 0 {
            Some(self.places[slot.index()])
        } else {
            None
        }
    }

    /// The number of copies that [`pack`](Self::pack) and [`unpack`](Self::unpack) make.
    pub fn runs(&self) -> usize {
        self.run_count.into()
    }

    #[inline]
    fn each_run(&self) -> &[Run] {
        self.runs.get(..self.runs()).unwrap_or(&self.runs)
    }

    /// Builds the image from a frame. Padding becomes 0.
    pub fn pack(&self, frame: &[u8], image: &mut [u8]) {
        for run in self.each_run() {
            copy_bits(frame, run.frame.into(), image, run.image.into(), run.bits.into());
        }
        self.clear_padding(image);
    }

    /// Builds a frame from the image. Padding and inactive slots become 0.
    pub fn unpack(&self, image: &[u8], frame: &mut [u8]) {
        let used = self.frame_bytes().min(frame.len());
        frame.get_mut(..used).unwrap_or_default().fill(0);
        for run in self.each_run() {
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
        self.each_run().iter().filter_map(move |run| {
            let [frame, image, bits] = [usize::from(run.frame), run.image.into(), run.bits.into()];
            let (from, to) = (image.max(start), (image + bits).min(start + len));
            (from < to).then(|| (frame + from - image, from - start, to - from))
        })
    }

    /// Clears the bits of `image` that belong to no module.
    pub fn clear_padding(&self, image: &mut [u8]) {
        for place in self.padded.iter().filter_map(|slot| self.places.get(slot.index())) {
            let end = place.offset() + place.bits();
            if let Some(byte) = image.get_mut(end / 8) {
                *byte &= (1 << (end % 8)) - 1;
            }
        }
    }
}
