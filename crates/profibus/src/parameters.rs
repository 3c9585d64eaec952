//! The modules' parameters in Set_Prm: each one's bytes in slot order.
//!
//! A GSD has its numbers high byte first, so those of several bytes are turned round on the way.

use core::ops::Range;

use fnbus_core::capacity::{PARAMETER_BYTES, SLOTS};
use fnbus_core::catalogue::{Module, Parameter};
use fnbus_core::image::copy_bytes;
use fnbus_core::{Descriptor, FaultParameters, Master, Refusal, Slot, Station};

use crate::rack::{MAX_PARAMETERS, modules};

const ROOM: usize = match SLOTS * PARAMETER_BYTES {
    bytes @ ..MAX_PARAMETERS => bytes,
    _ => MAX_PARAMETERS,
};

/// A parameter that has two or four bytes to itself.
#[derive(Clone, Copy)]
pub(crate) struct Number {
    pub(crate) byte: u8,
    bits: u8,
    is_signed: bool,
}

impl Number {
    pub(crate) fn bytes(self) -> Range<usize> {
        self.byte.into()..usize::from(self.byte) + usize::from(self.bits.div_ceil(8))
    }

    /// Turns it from the bus's order into the module's. `None` is a value beyond its bits.
    fn receive(self, parameters: &mut [u8]) -> Option<()> {
        let bytes = parameters.get_mut(self.bytes())?;
        let sign = if self.is_signed && *bytes.first()? >= 0x80 { u32::MAX } else { 0 };
        let value = bytes.iter().fold(sign, |value, byte| value << 8 | u32::from(*byte));
        let mask = u32::MAX.unbounded_shr(32_u32.saturating_sub(self.bits.into()));
        copy_bytes(&(value & mask).to_le_bytes(), bytes);
        (value ^ sign <= mask >> u8::from(self.is_signed)).then_some(())
    }
}

/// Those of a module: its analog fault values, and then what the vendor's `own` description has.
pub(crate) fn numbers(
    module: &Descriptor,
    own: Option<&'static Module>,
) -> impl Iterator<Item = Number> + use<> {
    let (layout, words, len) =
        (module.fault_parameters(), module.outputs().bytes() as u8 / 2, module.parameter_bytes());
    let (bits, channels, end) = match layout {
        FaultParameters::Unipolar { bits } | FaultParameters::Bipolar { bits } => {
            (bits, words, 2 + module.outputs().bytes())
        }
        FaultParameters::Digital => (0, 0, 2 * module.outputs().bytes()),
        _ => (0, 0, 0),
    };
    let is_signed = matches!(layout, FaultParameters::Bipolar { .. });
    let values =
        (0..channels).map(move |channel| Number { byte: 2 + 2 * channel, bits, is_signed });
    let named = own.map_or(&[][..], Module::parameters);
    let own_number = move |it: &Parameter| {
        let number = Number { byte: it.byte, bits: it.bits, is_signed: it.limits.0 < 0 };
        let sharers = named.iter().filter(|other| number.bytes().contains(&other.byte.into()));
        (it.bit == 0 && usize::from(it.byte) >= end && sharers.count() == 1).then_some(number)
    };
    let all = values.chain(named.iter().filter_map(own_number));
    all.filter(move |it| matches!(it.bytes().len(), 2 | 4) && it.bytes().end <= len)
}

/// What the master has asked for. It waits here until the rack is known to be the one that the
/// master means, and the outputs are that master's.
#[derive(Debug)]
pub(crate) struct Parameters([u8; ROOM]);

impl Parameters {
    pub(crate) const NONE: Self = Self([0; _]);

    /// `None` says that they are wrong for the rack.
    pub(crate) fn receive(&mut self, station: &Station, master: Master, data: &[u8]) -> Option<()> {
        if ROOM == 0 {
            return data.is_empty().then_some(());
        }
        (data.len() == station.rack_parameter_bytes()).then_some(())?;
        copy_bytes(data, &mut self.0);
        let mut rest = &mut self.0[..];
        for (slot, module) in modules(station) {
            let own = rest.split_off_mut(..module.parameter_bytes())?;
            if is_set_by_master(station, slot, own) {
                numbers(module, station.own_module(slot)).try_for_each(|it| it.receive(own))?;
                let permit = station.permit_parameters(master, slot, own);
                (permit != Err(Refusal::BadValue)).then_some(())?;
            }
        }
        Some(())
    }

    /// For the owner of the outputs. They last until a reset, and write no flash.
    pub(crate) fn apply(&self, station: &mut Station, master: Master) {
        let mut rest = &self.0[..];
        for slot in station.slots().unwrap_or_default().iter().filter(|_| ROOM > 0) {
            let old = station.parameters(slot).unwrap_or(&[]);
            let new = rest.split_off(..old.len()).unwrap_or(&[]);
            if new != old && is_set_by_master(station, slot, new) {
                // They have been checked, and the owner is refused nothing else.
                _ = station.set_parameters(master, slot, new);
            }
        }
    }
}

/// A master cannot leave a slot out, so what it sends for one that firmware keeps is passed over.
fn is_set_by_master(station: &Station, slot: Slot, parameters: &[u8]) -> bool {
    !parameters.is_empty() && !station.kept_slots().contains(slot)
}
