//! The station's faults as emergencies.

use fnbus_core::{Faults, FnBusStatus, SlotSet, Station};

use crate::emcy::{Emcy, Error};

/// What has been seen of them.
#[derive(Debug)]
pub(crate) struct Alarms {
    rack_faults: u16,
    /// The status and the slots, while the rack has a fault.
    last: (FnBusStatus, SlotSet),
}

impl Alarms {
    pub(crate) const NONE: Self =
        Self { rack_faults: 0, last: (FnBusStatus::Normal, SlotSet::EMPTY) };

    /// Returns whether the rack has a fault, or has had one since the last call.
    pub(crate) fn follow(&mut self, station: &Station, emcy: &mut Emcy) -> bool {
        let (faults, status) = (station.faults(), station.status());
        let has_fault = !matches!(status, FnBusStatus::Normal | FnBusStatus::Standby);
        match has_fault {
            true => self.report_rack(status, station.alarm_slots(), emcy),
            false => emcy.clear(Error::FnBus),
        }
        emcy.set(Error::FieldPower, !station.field_power());
        emcy.set(Error::Settings, faults.contains(Faults::SETTINGS));
        emcy.set(Error::Firmware, faults.contains(Faults::FIRMWARE));
        core::mem::replace(&mut self.rack_faults, station.rack_faults()) != self.rack_faults
            || has_fault
    }

    /// Slots that fail together have one emergency, which names the first of them.
    #[cold]
    fn report_rack(&mut self, status: FnBusStatus, alarms: SlotSet, emcy: &mut Emcy) {
        let (old_status, old_alarms) = core::mem::replace(&mut self.last, (status, alarms));
        let is_same = emcy.has(Error::FnBus) && status == old_status;
        let known = if is_same { old_alarms.bits() } else { 0 };
        let first = SlotSet::from_bits(alarms.bits() & !known).iter().next();
        if !is_same || first.is_some() {
            let slot = first.map_or(0, |slot| slot.number());
            emcy.add_cause(Error::FnBus, u16::from_le_bytes([status as u8, slot]));
        }
    }
}
