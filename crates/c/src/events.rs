//! The station's events, as C's.

use fnbus_core::event::Event;
use fnbus_core::{Bus, FnBusStatus, Reset, Station};

use crate::types::*;

/// The header's numbers are those of the front-ends.
pub fn number(bus: Bus) -> u8 {
    (FNBUS_MODBUS_SERIAL..=FNBUS_PROFIBUS)
        .find(|number| Bus::new(*number) == bus)
        .unwrap_or(FNBUS_STATION)
}

pub fn rack(status: FnBusStatus) -> u8 {
    match status {
        FnBusStatus::Normal => FNBUS_RACK_RUNNING,
        FnBusStatus::Standby => FNBUS_RACK_SCANNING,
        FnBusStatus::CommunicationFault => FNBUS_RACK_BROKEN,
        FnBusStatus::ConfigurationFailed => FNBUS_RACK_UNFIT,
        FnBusStatus::NoSlots => FNBUS_RACK_EMPTY,
    }
}

#[cfg(feature = "events")]
pub fn next(station: &mut Station) -> Result<fnbus_event> {
    station.next_event().map(|event| translate(station, event)).ok_or(FNBUS_NO_EVENT)
}

#[cfg(not(feature = "events"))]
pub fn next(_: &mut Station) -> Result<fnbus_event> {
    Err(FNBUS_NOT_SUPPORTED)
}

fn translate(station: &Station, event: Event) -> fnbus_event {
    let index =
        |name| station.value_list().iter().position(|value| value.name == name).unwrap_or(0) as u32;
    let (kind, bus, detail) = match event {
        Event::Lost(count) => (FNBUS_EVENT_LOST, None, count.into()),
        Event::Claimed(master) => (FNBUS_EVENT_CLAIMED, Some(master.bus()), 0),
        Event::Idle(master) => (FNBUS_EVENT_IDLE, Some(master.bus()), 0),
        Event::Released(master) => (FNBUS_EVENT_RELEASED, Some(master.bus()), 0),
        Event::Expired(master) => (FNBUS_EVENT_EXPIRED, Some(master.bus()), 0),
        Event::Connected(bus, _) => (FNBUS_EVENT_CONNECTED, Some(bus), 0),
        Event::Disconnected(bus, _) => (FNBUS_EVENT_DISCONNECTED, Some(bus), 0),
        Event::TimedOut(bus, _) => (FNBUS_EVENT_TIMED_OUT, Some(bus), 0),
        Event::BusOff(bus) => (FNBUS_EVENT_BUS_OFF, Some(bus), 0),
        Event::AddressConflict(bus) => (FNBUS_EVENT_ADDRESS_CONFLICT, Some(bus), 0),
        Event::Rack { status, .. } => (FNBUS_EVENT_RACK, None, rack(status).into()),
        Event::Channel(it, cause) => {
            let bytes = [
                it.slot.number(),
                it.number,
                it.is_output.into(),
                cause.map_or(0, |cause| cause as u8),
            ];
            (FNBUS_EVENT_CHANNEL, None, u32::from_be_bytes(bytes))
        }
        Event::FieldPower(is_on) => (FNBUS_EVENT_FIELD_POWER, None, is_on.into()),
        Event::FatalFault => (FNBUS_EVENT_FATAL_FAULT, None, 0),
        Event::Reset(master, reset) => {
            (FNBUS_EVENT_RESET, Some(master.bus()), (reset == Reset::FactoryDefaults).into())
        }
        Event::SettingsSaved => (FNBUS_EVENT_SETTINGS_SAVED, None, 0),
        Event::SettingsFault => (FNBUS_EVENT_SETTINGS_FAULT, None, 0),
        Event::ValueChanged { master, name } => {
            (FNBUS_EVENT_VALUE_CHANGED, Some(master.bus()), index(name))
        }
        Event::StoredUnfit { name } => (FNBUS_EVENT_STORED_UNFIT, None, index(name)),
        _ => (FNBUS_EVENT_OTHER, None, 0),
    };
    fnbus_event {
        kind,
        bus: bus.map_or(FNBUS_STATION, number),
        is_trouble: event.is_trouble(),
        detail,
    }
}
