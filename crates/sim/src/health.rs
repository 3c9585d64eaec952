//! How the station stands, for the banner, the log and the panel.

use fnbus_core::{FnBusStatus, Station};

/// The FnBus status and the fault code in words.
pub fn text(station: &Station) -> String {
    let status = match station.status() {
        FnBusStatus::Normal => "exchanging I/O",
        FnBusStatus::Standby => "scanning the rack",
        FnBusStatus::CommunicationFault => "a module is missing or the rack has changed",
        FnBusStatus::ConfigurationFailed => "the rack cannot run",
        FnBusStatus::NoSlots => "the rack is empty",
    };
    let faults = station
        .faults()
        .iter_names()
        .map(|(name, _)| format!("; fault: {}", name.to_lowercase().replace('_', " ")));
    let alarms: Vec<_> =
        station.alarm_slots().iter().map(|slot| slot.number().to_string()).collect();
    let status = match &alarms[..] {
        [] => status.into(),
        [slot] => format!("slot {slot} does not answer"),
        slots => format!("slots {} do not answer", slots.join(", ")),
    };
    format!("{status}{}", faults.collect::<String>())
}

pub fn is_good(station: &Station) -> bool {
    matches!(station.status(), FnBusStatus::Normal | FnBusStatus::Standby)
        && station.faults().is_empty()
}
