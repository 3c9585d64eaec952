//! The inputs as masters see them, and which of their changes are events (CiA 401).

use fnbus_core::Station;
use fnbus_core::image::Kind;

use crate::dictionary::Address;
use crate::parameters::{ANALOG_CHANNELS, Parameters, Pdo};
use crate::view::{EMPTY_IMAGE, ERROR_REGISTER, FNBUS_STATUS, Image, View, peek, poke};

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
    last_sent: [i16; ANALOG_CHANNELS],
    /// Object 0x6422.
    sources: [u32; ANALOG_CHANNELS.div_ceil(32)],
}

impl Inputs {
    pub(super) const EMPTY: Self =
        Self { view: View::EMPTY, image: EMPTY_IMAGE, last_sent: [0; _], sources: [0; _] };

    #[inline]
    fn offset(&self, address: Address) -> usize {
        match address.index {
            0x6000 => self.view.offset(Kind::Digital, address.sub),
            0x6401 => self.view.offset(Kind::Analog, address.sub),
            0x3000 => self.view.offset(Kind::Special, address.sub),
            0x1001 => ERROR_REGISTER,
            _ => FNBUS_STATUS,
        }
    }

    /// An input object, in the low bits.
    pub(crate) fn read(&self, address: Address) -> u32 {
        peek(&self.image, self.offset(address))
    }

    pub(crate) fn take_sources(&mut self, sub: u8) -> u32 {
        self.sources.get_mut(usize::from(sub).wrapping_sub(1)).map_or(0, core::mem::take)
    }

    /// The bits of `image` that `pdo` maps, and their number.
    #[inline]
    pub(super) fn gather(&self, pdo: &Pdo, image: &Image) -> (u64, u32) {
        pdo.mapping().fold((0, 0), |(data, used), (address, bits)| {
            let value = peek(image, self.offset(address))
                & u32::MAX.wrapping_shr(32_u32.wrapping_sub(bits));
            (data | u64::from(value).wrapping_shl(used), used + bits)
        })
    }

    /// The data of `pdo` as it is about to be sent, and its length in bytes.
    pub(super) fn sample(&mut self, pdo: &Pdo) -> ([u8; 8], u8) {
        for (address, _) in pdo.mapping().filter(|(address, _)| address.index == 0x6401) {
            let value = self.read(address) as i16;
            if let Some(last_sent) =
                self.last_sent.get_mut(usize::from(address.sub).wrapping_sub(1))
            {
                *last_sent = value;
            }
        }
        let (data, bits) = self.gather(pdo, &self.image);
        (data.to_le_bytes(), bits.div_ceil(8) as u8)
    }

    /// Takes the station's inputs, and returns an image in which the bits with an event are set.
    pub(super) fn refresh(
        &mut self,
        station: &Station,
        parameters: &Parameters,
        register: u8,
        status: u32,
    ) -> Image {
        let mut new = EMPTY_IMAGE;
        let digital = self.view.bytes(Kind::Digital);
        self.view.layout.pack(station.inputs(), &mut new);
        for (byte, polarity) in new
            .get_mut(digital.clone())
            .unwrap_or_default()
            .iter_mut()
            .zip(parameters.input_polarity)
        {
            *byte ^= polarity;
        }
        self.view.layout.clear_padding(&mut new);
        new[ERROR_REGISTER] = register;
        poke(&mut new, FNBUS_STATUS, status, u32::MAX);

        // Every change is an event, unless the profile's objects say otherwise.
        let mut events = core::mem::replace(&mut self.image, new);
        events.iter_mut().zip(&new).for_each(|(event, new)| *event ^= new);
        let changes = events.iter_mut().zip(new).take(digital.end).skip(digital.start);
        for (byte, (event, level)) in changes.enumerate() {
            let mask = |masks: &[u8], default: u8| masks.get(byte).copied().unwrap_or(default);
            let edges = mask(&parameters.any_edge, 0xFF)
                | mask(&parameters.rising_edge, 0) & level
                | mask(&parameters.falling_edge, 0) & !level;
            *event &= if parameters.digital_events != 0 { edges } else { 0 };
        }
        let channels = events.as_chunks_mut::<2>().0.iter_mut().zip(new.as_chunks().0);
        for (channel, (event, value)) in
            channels.take(self.view.count(Kind::Analog).into()).enumerate()
        {
            let triggered = *event != [0; 2]
                && self.triggers(parameters, channel, i16::from_le_bytes(*value)) == Some(true);
            *event = [if triggered { 0xFF } else { 0 }; 2];
            if let Some(bank) = self.sources.get_mut(channel / 32) {
                *bank |= u32::from(triggered) << (channel % 32);
            }
        }
        events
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
        let moved = u32::from(value.abs_diff(*self.last_sent.get(channel)?))
            > *parameters.deltas.get(channel)?;
        Some(
            parameters.analog_events != 0
                && (beyond || chosen == DELTA)
                && (moved || chosen & DELTA == 0),
        )
    }
}
