//! The inputs as masters see them, and which of their changes are events (CiA 401).

use fnbus_core::Station;
use fnbus_core::image::{Kind, copy_bytes};

use super::plan::Plan;
use crate::dictionary::Address;
use crate::parameters::{ANALOG_CHANNELS, Parameters};
use crate::view::{ERROR_REGISTER, FNBUS_STATUS, Image, View, low_bits, peek};

/// The bits of 0x6421.
const UPPER_LIMIT: u8 = 1 << 0;
const LOWER_LIMIT: u8 = 1 << 1;
const DELTA: u8 = 1 << 2;
pub(crate) const TRIGGERS: u8 = UPPER_LIMIT | LOWER_LIMIT | DELTA;

#[derive(Debug)]
pub(crate) struct Inputs {
    pub(crate) view: View,
    /// The last scan, after polarity, which the next is compared with.
    image: Image,
    /// What each analog channel was when a TPDO last carried it.
    last_sent: [[u8; 2]; ANALOG_CHANNELS],
    /// Object 0x6422.
    sources: [u32; ANALOG_CHANNELS.div_ceil(32)],
}

impl Inputs {
    pub(super) const fn empty() -> Self {
        Self { view: View::empty(), image: [0; _], last_sent: [[0; 2]; _], sources: [0; _] }
    }

    /// An input object, in the low bits.
    pub(crate) fn read(&self, address: Address) -> u32 {
        peek(&self.image, self.view.locate(address).1, 0) as u32
    }

    /// The error register as the last [`refresh`](Self::refresh) was given it.
    #[inline]
    pub(super) fn register(&self) -> u8 {
        self.image[ERROR_REGISTER]
    }

    pub(crate) fn take_sources(&mut self, sub: u8) -> u32 {
        self.sources.get_mut(usize::from(sub).wrapping_sub(1)).map_or(0, core::mem::take)
    }

    /// The data of a TPDO as it is about to be sent, and its length in bytes.
    #[inline]
    pub(super) fn sample(&mut self, plan: &Plan) -> ([u8; 8], u8) {
        let (mut data, mut used) = (0, 0);
        for run in plan.runs() {
            let (offset, bits) = (usize::from(run.offset), u32::from(run.bits));
            let value = peek(&self.image, offset, 0);
            if run.kind == Some(Kind::Analog) {
                // The analog channels come first in the view.
                let channels = offset..offset + 2 * bits.div_ceil(16) as usize;
                copy_bytes(
                    &value.to_le_bytes(),
                    self.last_sent.as_flattened_mut().get_mut(channels).unwrap_or_default(),
                );
            }
            (data, used) = (data | (value & low_bits(bits)).wrapping_shl(used), used + bits);
        }
        (data.to_le_bytes(), used.div_ceil(8) as u8)
    }

    /// Takes the station's inputs. Returns the image from before, but with each analog channel
    /// differing in every bit if it has an event, and in none if not.
    #[inline]
    pub(super) fn refresh(
        &mut self,
        station: &Station,
        parameters: &Parameters,
        register: u8,
        status: u32,
    ) -> Image {
        let mut before = self.image;
        self.view.layout.pack(station.inputs(), &mut self.image);
        let digital = self.image.get_mut(self.view.bytes(Kind::Digital)).unwrap_or_default();
        digital
            .iter_mut()
            .zip(&parameters.input_polarity)
            .for_each(|(byte, polarity)| *byte ^= polarity);
        self.view.layout.clear_padding(&mut self.image);
        self.image[ERROR_REGISTER] = register;
        copy_bytes(&status.to_le_bytes(), &mut self.image[FNBUS_STATUS..]);

        let channels = before.as_chunks_mut::<2>().0.iter_mut().zip(self.image.as_chunks().0);
        for (channel, (old, new)) in channels.take(self.view.count(Kind::Analog).into()).enumerate()
        {
            let value = i16::from_le_bytes(*new);
            let triggered = old != new && self.triggers(parameters, channel, value) == Some(true);
            *old = if triggered { !value } else { value }.to_le_bytes();
            if let Some(bank) = self.sources.get_mut(channel / 32) {
                *bank |= u32::from(triggered) << (channel % 32);
            }
        }
        before
    }

    /// Whether a TPDO maps a bit that has changed since `before`, by an edge that its masks let through.
    pub(super) fn has_event(&self, plan: &Plan, before: &Image, parameters: &Parameters) -> bool {
        plan.runs().iter().any(|run| {
            let level = peek(&self.image, run.offset.into(), 0);
            let changes = (level ^ peek(before, run.offset.into(), 0)) & low_bits(run.bits.into());
            let mask = |masks: &[u8], default| self.view.masks(masks, run.offset.into(), default);
            let edges = || {
                mask(&parameters.any_edge, 0xFF)
                    | mask(&parameters.rising_edge, 0) & level
                    | mask(&parameters.falling_edge, 0) & !level
            };
            changes != 0
                && (run.kind != Some(Kind::Digital)
                    || parameters.digital_events != 0 && changes & edges() != 0)
        })
    }

    /// Whether a change to `value` is an event: beyond a chosen limit, if any is chosen, and by
    /// more than the delta, if that is.
    fn triggers(&self, parameters: &Parameters, channel: usize, value: i16) -> Option<bool> {
        let chosen = *parameters.triggers.get(channel)?;
        let (upper, lower) = (
            *parameters.upper_limits.get(channel)? as i32,
            *parameters.lower_limits.get(channel)? as i32,
        );
        let beyond = chosen & UPPER_LIMIT != 0 && i32::from(value) >= upper
            || chosen & LOWER_LIMIT != 0 && i32::from(value) < lower;
        let moved = u32::from(value.abs_diff(i16::from_le_bytes(*self.last_sent.get(channel)?)))
            > *parameters.deltas.get(channel)?;
        Some(
            parameters.analog_events != 0
                && (beyond || chosen == DELTA)
                && (moved || chosen & DELTA == 0),
        )
    }
}
