//! The station in plain text, with which a piped log starts.

use fnbus_core::image::Place;

use crate::describe::{DERIVED, description, starred_name};
use crate::health;
use crate::simulator::Simulator;
use crate::text::printable;

pub const NO_BUS: &str = "No bus is on. Add a table such as [modbus-tcp] to the station file.";

/// Each station's rack and endpoints, and commands that talk to them.
pub fn text(stations: &[Simulator]) -> String {
    let each = String::from_iter(stations.iter().map(|simulator| describe(simulator) + "\n\n"));
    each + "Ctrl-C stops it. Start it with --console to set inputs and see outputs.\n"
}

fn describe(simulator: &Simulator) -> String {
    let name = simulator.subject().map(|name| format!(" {}", printable(&name))).unwrap_or_default();
    let (station, rack) = (&simulator.adapter.station, &simulator.adapter.rack);
    let mut lines = vec![format!(
        "fnbus station{name}, model {}: {}",
        station.profile().model.name(),
        health::text(station)
    )];
    lines.push(format!("\n  slot  module   {:38} inputs at  outputs at (byte.bit)", ""));
    let mut derived = false;
    for slot in station.slots().unwrap_or_default().iter() {
        let Ok(kind) = rack.module(slot).map(|module| module.kind()) else { continue };
        let at = |place: Option<Place>| {
            place.map_or("-".into(), |place| format!("{}.{}", place.byte(), place.bit()))
        };
        derived |= kind.is_derived();
        lines.push(format!(
            "  {:4}  {:8} {:38} {:10} {}",
            slot.number(),
            starred_name(kind),
            description(kind),
            at(station.input_layout().place(slot)),
            at(station.output_layout().place(slot)),
        ));
    }
    if derived {
        lines.push(format!("  * derived: {DERIVED}"));
    }
    lines.push(commands(simulator));
    lines.join("\n")
}

/// The endpoints, each after an empty line, and commands to paste that talk to them.
pub fn commands(simulator: &Simulator) -> String {
    let mut lines = Vec::new();
    for endpoint in &simulator.endpoints {
        lines.push(format!("\n{} on {}", endpoint.name(), printable(&endpoint.address())));
        let examples = endpoint.examples(&simulator.adapter.station);
        lines.extend(examples.iter().map(|example| format!("  {}", printable(example))));
    }
    if simulator.endpoints.is_empty() {
        lines.push(format!("\n{NO_BUS}"));
    }
    lines.join("\n")
}
