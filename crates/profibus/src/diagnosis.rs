//! The extended diagnosis, which follows the six bytes of every slave.

use fnbus_core::channel::{Cause, Fault, MAX_FAULTS};
use fnbus_core::image::{Priority, Size};
use fnbus_core::{Faults, FnBusStatus, Station};

/// The first bytes of the blocks: the device's, that with a bit for each slot, and a channel's.
const DEVICE: u8 = 0x02;
const SLOTS: u8 = 0x45;
const CHANNEL: u8 = 0x80;

pub(crate) const MAX_BYTES: usize = 6 + 2 + 5 + 3 * MAX_FAULTS;

/// The bits of the device's block, as the GSD has them.
pub(crate) const CAUSES: [&str; 8] = [
    "Another bus owns the outputs",
    "A module is missing or added",
    "No field power",
    "The rack is empty or cannot run",
    "Settings are lost or not saved",
    "Too much data for PROFIBUS",
    "A channel has a fault",
    "Firmware fault",
];

/// The first error type that is the maker's.
pub(crate) const OUT_OF_RANGE: u8 = 16;

/// Changes whenever the diagnosis does, and is cheaper to work out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Health {
    alarms: u32,
    others: u32,
}

impl Health {
    pub(crate) const GOOD: Self = Self { alarms: 0, others: 0 };

    #[inline]
    pub(crate) fn of(station: &Station, has_inputs_only: bool) -> Self {
        let channels = match station.channel_faults() {
            [] => 0,
            _ => {
                station.channel_fault_changes() << 2
                    | u16::from(station.has_more_channel_faults()) << 1
                    | 1
            }
        };
        let status = station.status_byte() | u8::from(has_inputs_only) << 6;
        let others =
            u32::from(channels) << 16 | u32::from(station.faults().bits()) << 8 | u32::from(status);
        Self { alarms: station.alarm_slots().bits(), others }
    }
}

/// A bit for each of [`CAUSES`].
pub(crate) fn causes(station: &Station, has_inputs_only: bool, is_too_large: bool) -> u8 {
    let rack = match station.status() {
        FnBusStatus::Normal | FnBusStatus::Standby => 0,
        FnBusStatus::CommunicationFault => 1 << 1,
        FnBusStatus::ConfigurationFailed | FnBusStatus::NoSlots => 1 << 3,
    };
    // These two have the bits here that they have in the device fault code.
    let faults = station.faults() & (Faults::SETTINGS | Faults::FIRMWARE);
    rack | faults.bits()
        | u8::from(has_inputs_only)
        | u8::from(!station.field_power()) << 2
        | u8::from(is_too_large) << 5
        | u8::from(!station.channel_faults().is_empty()) << 6
}

/// Writes the blocks, and returns their length. Without `causes` there are none.
pub(crate) fn write(station: &Station, causes: u8, out: &mut [u8]) -> usize {
    let (1.., Some((head, channels))) = (causes, out.split_first_chunk_mut()) else { return 0 };
    let (faults, mut slots) = (station.channel_faults(), station.alarm_slots());
    for (fault, block) in faults.iter().zip(channels.as_chunks_mut().0) {
        slots.set(fault.channel.slot, true);
        *block = channel_block(station, fault);
    }
    let [a, b, c, d] = slots.bits().to_le_bytes();
    *head = [DEVICE, causes, SLOTS, a, b, c, d];
    head.len() + 3 * faults.len()
}

fn channel_block(station: &Station, &Fault { channel, cause, .. }: &Fault) -> [u8; 3] {
    let width = station.module(channel.slot).map_or(0, |module| {
        match if channel.is_output { module.outputs() } else { module.inputs() } {
            Size::Words(_) => 5,
            _ if module.product_code().priority() == Priority::DIGITAL => 1,
            _ => 4,
        }
    });
    let error = match cause {
        Cause::ShortCircuit => 1,
        Cause::WireBreak => 6,
        Cause::OverRange => 7,
        Cause::UnderRange => 8,
        Cause::OutOfRange => OUT_OF_RANGE,
        _ => 9,
    };
    let direction = if channel.is_output { 0x80 } else { 0x40 };
    [CHANNEL | channel.slot.index() as u8, direction | channel.number.min(63), width << 5 | error]
}
