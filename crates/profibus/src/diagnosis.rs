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
    "Too much data for PROFIBUS",
    "The rack is empty or cannot run",
    "Settings are lost or not saved",
    "Firmware fault",
    "A channel has a fault",
];

/// The first error type that is the maker's.
pub(crate) const OUT_OF_RANGE: u8 = 16;

/// All that it depends on, so that a change is cheap to notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Health {
    causes: u8,
    has_more: bool,
    channel_changes: u16,
    alarms: u32,
}

impl Health {
    pub(crate) const GOOD: Self =
        Self { causes: 0, has_more: false, channel_changes: 0, alarms: 0 };

    #[inline]
    pub(crate) fn of(station: &Station, has_inputs_only: bool, is_too_large: bool) -> Self {
        let (status, faults) = (station.status(), station.faults());
        let has_channel_faults = !station.channel_faults().is_empty();
        let causes = u8::from(has_inputs_only)
            | u8::from(status == FnBusStatus::CommunicationFault) << 1
            | u8::from(!station.field_power()) << 2
            | u8::from(is_too_large) << 3
            | u8::from(matches!(status, FnBusStatus::ConfigurationFailed | FnBusStatus::NoSlots))
                << 4
            | u8::from(faults.contains(Faults::SETTINGS)) << 5
            | u8::from(faults.contains(Faults::FIRMWARE)) << 6
            | u8::from(has_channel_faults) << 7;
        Self {
            causes,
            has_more: station.has_more_channel_faults(),
            channel_changes: if has_channel_faults { station.channel_fault_changes() } else { 0 },
            alarms: station.alarm_slots().bits(),
        }
    }

    pub(crate) fn has_fault(self) -> bool {
        self.causes != 0
    }

    /// Whether there are more channel faults than it shows.
    pub(crate) fn has_more(self) -> bool {
        self.has_more
    }

    /// Hands over the blocks. Without a fault there are none.
    pub(crate) fn write(self, station: &Station, put: &mut impl FnMut(&[u8])) {
        if self.has_fault() {
            let faults = station.channel_faults().iter();
            let slots =
                faults.clone().fold(self.alarms, |slots, it| slots | 1 << it.channel.slot.index());
            let [a, b, c, d] = slots.to_le_bytes();
            put(&[DEVICE, self.causes, SLOTS, a, b, c, d]);
            faults.for_each(|fault| put(&channel_block(station, fault)));
        }
    }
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
