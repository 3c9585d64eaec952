//! The outputs as masters see them (CiA 401). The data itself is in the station's image.

use fnbus_core::image::Kind;

use super::plan::{Plan, Run};
use super::{as_bytes, backed};
use crate::address::Address;
use crate::part::Part;
use crate::view::{View, low_bits};

/// What stands between a master's data and that image.
pub(crate) struct Outputs<'a, P> {
    pub(crate) view: &'a View,
    pub(crate) parts: &'a P,
}

impl<P: Part> Outputs<'_, P> {
    /// An output object, in the low bits.
    pub(crate) fn read(&self, image: &[u8], address: Address) -> u32 {
        let run = self.run(address);
        ((self.peek(image, run) ^ self.masks(run).0) & backed::<P>(self.view, run)) as u32
    }

    pub(crate) fn write(&self, image: &mut [u8], address: Address, value: u32) {
        self.put(image, self.run(address), value.into());
    }

    /// Writes the data of an RPDO.
    pub(crate) fn scatter(&self, image: &mut [u8], plan: &Plan, data: [u8; 8]) {
        let mut data = u64::from_le_bytes(data);
        for (index, run) in plan.runs().iter().enumerate() {
            if plan.is_aimed(index) {
                self.put_aimed(image, *run, data);
            } else if run.kind.is_some() {
                self.put(image, *run, data);
            }
            data = data.wrapping_shr(run.bits.into());
        }
    }

    /// As [`put`](Self::put), with one masked write of eight bytes.
    #[inline(always)]
    pub(crate) fn put_aimed(&self, image: &mut [u8], run: Run, value: u64) {
        let [byte, digital] = run.offset.to_le_bytes().map(usize::from);
        let (polarity, filter) = match run.kind {
            Some(Kind::Digital) => self.parts.output_masks(digital),
            _ => (0, u64::MAX),
        };
        let (mut value, mut mask) = (value ^ polarity, low_bits(run.bits.into()) & filter);
        let window = match image.get_mut(byte..).and_then(<[u8]>::first_chunk_mut) {
            Some(window) => Some(window),
            None => {
                let before = 8 * (byte + 8).wrapping_sub(image.len()) as u32;
                (value, mask) = (value.wrapping_shl(before), mask.wrapping_shl(before));
                image.last_chunk_mut()
            }
        };
        if let Some(window) = window {
            *window = (u64::from_le_bytes(*window) & !mask | value & mask).to_le_bytes();
        }
    }

    /// The bits of `run` that are inverted, and those that are let through.
    fn masks(&self, run: Run) -> (u64, u64) {
        match run.kind {
            Some(Kind::Digital) => self.parts.output_masks(self.view.digital_byte(run.offset)),
            _ => (0, u64::MAX),
        }
    }

    /// The whole object at `address`.
    fn run(&self, address: Address) -> Run {
        let bytes = as_bytes::<P>(address);
        let (kind, offset) = self.view.locate(bytes);
        let width = if bytes.index == address.index { kind.map_or(0, View::width) } else { 2 };
        Run { offset: offset as u16, bits: 8 * width as u8, kind }
    }

    /// Eight bytes of the view, from the start of `run`.
    fn peek(&self, image: &[u8], run: Run) -> u64 {
        let mut bytes = [0; 8];
        self.view.layout.pack_part(image, run.offset.into(), &mut bytes);
        u64::from_le_bytes(bytes)
    }

    /// Writes the low bits of `value`.
    #[inline(never)]
    fn put(&self, image: &mut [u8], run: Run, value: u64) {
        let ((polarity, filter), len) = (self.masks(run), run.bits.div_ceil(8));
        let kept = low_bits(8 * u32::from(len))
            & !(low_bits(run.bits.into()) & filter & backed::<P>(self.view, run));
        let old = if kept == 0 { 0 } else { self.peek(image, run) };
        let bytes = ((value ^ polarity) & !kept | old & kept).to_le_bytes();
        self.view.layout.unpack_part(
            bytes.get(..len.into()).unwrap_or(&[]),
            run.offset.into(),
            image,
        );
    }
}
