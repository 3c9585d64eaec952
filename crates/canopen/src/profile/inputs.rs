//! The inputs as masters see them, and which of their changes are events (CiA 401).

use fnbus_core::Station;
use fnbus_core::image::{Kind, copy_bytes};

use super::plan::{HAS_SHORT_CUTS, Plan, Run};
use super::{as_bytes, backed};
use crate::address::Address;
use crate::own::mapped;
use crate::part::{Part, name};
use crate::view::{ERROR_REGISTER, FNBUS_STATUS, Image, VALUE_LISTS, VALUES, View, low_bits, peek};

#[derive(Debug)]
pub(crate) struct Inputs {
    /// The last scan, after polarity, which the next is compared with.
    image: Image,
}

impl Inputs {
    pub(crate) const EMPTY: Self = Self { image: [0; _] };

    /// An input object, in the low bits.
    pub(crate) fn read<P: Part>(&self, view: &View, address: Address) -> u32 {
        let (kind, offset) = view.locate(as_bytes::<P>(address));
        (peek(&self.image, offset, 0)
            & backed::<P>(view, Run { offset: offset as u16, bits: 0, kind })) as u32
    }

    /// The error register as the last [`refresh`](Self::refresh) was given it.
    pub(crate) fn register(&self) -> u8 {
        self.image[ERROR_REGISTER]
    }

    /// The data of a TPDO as it is about to be sent, and its length in bytes.
    #[inline]
    pub(crate) fn sample<P: Part>(&self, plan: &Plan, view: &View, parts: &mut P) -> ([u8; 8], u8) {
        // The bytes of neighbouring modules are one run, and need no mask.
        if let (true, [Run { offset, bits: 64, kind: Some(Kind::Digital | Kind::Special) }]) =
            (HAS_SHORT_CUTS, plan.runs())
            && P::HAS & name::DIGITAL_WORDS == 0
        {
            return (peek(&self.image, (*offset).into(), 0).to_le_bytes(), 8);
        }
        self.sample_runs(plan, view, parts)
    }

    #[inline(never)]
    fn sample_runs<P: Part>(&self, plan: &Plan, view: &View, parts: &mut P) -> ([u8; 8], u8) {
        let (mut data, mut used) = (0, 0);
        for run in plan.runs() {
            let (offset, bits) = (usize::from(run.offset), u32::from(run.bits));
            let value = peek(&self.image, offset, 0) & backed::<P>(view, *run);
            if run.kind == Some(Kind::Analog) {
                // The analog channels come first in the view.
                let bytes = value.to_le_bytes();
                parts.note_analog_sent(
                    offset,
                    bytes.get(..2 * bits.div_ceil(16) as usize).unwrap_or(&[]),
                );
            }
            (data, used) = (data | (value & low_bits(bits)).wrapping_shl(used), used + bits);
        }
        (data.to_le_bytes(), used.div_ceil(8) as u8)
    }

    pub(crate) fn image(&self) -> Image {
        self.image
    }

    /// Takes the station's inputs.
    #[inline(always)]
    pub(crate) fn refresh(
        &mut self,
        station: &Station,
        view: &View,
        parts: &mut impl Part,
        register: u8,
    ) {
        view.layout.pack(station.inputs(), &mut self.image);
        parts.invert_inputs(self.image.get_mut(view.bytes(Kind::Digital)).unwrap_or_default());
        view.layout.clear_padding(&mut self.image);
        self.image[ERROR_REGISTER] = register;
        let slot = station.alarm_slots().iter().next().map_or(0, |slot| slot.number());
        let status = [station.status() as u8, slot, 0, station.status_byte() & 0x80];
        copy_bytes(&status, &mut self.image[FNBUS_STATUS..]);
        if VALUE_LISTS != 0 {
            mapped::sample(station, &mut self.image[VALUES..]);
        }
    }

    /// Makes each analog channel of the image from `before` differ in every bit if it has an event,
    /// and in none if not.
    pub(crate) fn mark_analog_events(
        &self,
        view: &View,
        parts: &mut impl Part,
        before: &mut Image,
    ) {
        let channels = before.as_chunks_mut::<2>().0.iter_mut().zip(self.image.as_chunks().0);
        for (channel, (old, new)) in channels.take(view.count(Kind::Analog).into()).enumerate() {
            let value = i16::from_le_bytes(*new);
            let is_event = old != new && parts.is_analog_event(channel, value);
            *old = if is_event { !value } else { value }.to_le_bytes();
        }
    }

    /// Whether a TPDO maps a bit that has changed since `before`, in a way that is an event.
    pub(crate) fn has_event<P: Part>(
        &self,
        plan: &Plan,
        before: &Image,
        view: &View,
        parts: &P,
    ) -> bool {
        plan.runs().iter().any(|run| {
            let level = peek(&self.image, run.offset.into(), 0);
            let changes = (level ^ peek(before, run.offset.into(), 0))
                & low_bits(run.bits.into())
                & backed::<P>(view, *run);
            changes != 0
                && (run.kind != Some(Kind::Digital)
                    || changes & parts.digital_events(view.digital_byte(run.offset), level) != 0)
        })
    }
}
