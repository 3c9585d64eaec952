//! The map for programs: JSON, and the same channels as CSV.

use anyhow::Result;
use fnbus_core::image::Place;
use serde_json::{Value, json};

use super::{AddressMap, Channel};
use crate::describe::signal_name;

/// The columns of a CSV file, as paths in a channel's JSON. A bus that is off leaves its own empty.
const COLUMNS: [&str; 23] = [
    "slot", "module", "direction", "channel", "signal", "bits", "label", "modbus/register",
    "modbus/bit", "modbus/bit-address", "canopen/index", "canopen/sub-index", "canopen/bit",
    "canopen/pdo/number", "canopen/pdo/cob-id", "canopen/pdo/byte", "canopen/pdo/bit",
    "devicenet/assembly", "devicenet/byte", "devicenet/bit", "eip/assembly", "eip/byte", "eip/bit",
];

/// Those that nobody writes in decimal.
const HEXADECIMAL: [&str; 2] = ["canopen/index", "canopen/pdo/cob-id"];

/// What makes a spreadsheet take a cell for a formula, also in East Asian full width.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

pub fn json(map: &AddressMap<'_>) -> String {
    let station = map.station;
    let place =
        |place: Place| json!({"byte": place.byte(), "bit": place.bit(), "bits": place.bits()});
    let slots = map.slots().map(|(slot, module)| {
        json!({
            "slot": slot.number(),
            "module": module.name(),
            "input": station.input_layout().place(slot).map(place),
            "output": station.output_layout().place(slot).map(place),
        })
    });
    let document = json!({
        "slots": Value::from_iter(slots),
        "model": station.profile().model.name(),
        "input-mode": station.arrangement().input_mode as u8,
        "output-mode": station.arrangement().output_mode as u8,
        "canopen-data-mode": u8::from(station.arrangement().canopen_compressed),
        "channels": Value::from_iter(map.channels().iter().map(|channel| record(map, channel))),
    });
    format!("{document}\n")
}

pub fn csv(map: &AddressMap<'_>) -> Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(COLUMNS.map(|column| column.replace('/', "-")))?;
    for channel in map.channels() {
        let record = record(map, &channel);
        writer.write_record(COLUMNS.map(|column| match record.pointer(&format!("/{column}")) {
            Some(Value::String(text)) => inert(text),
            number => match number.and_then(Value::as_u64) {
                Some(number) if HEXADECIMAL.contains(&column) => format!("{number:#X}"),
                Some(number) => number.to_string(),
                None => String::new(),
            },
        }))?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

/// Puts an apostrophe before what would be a formula. Where the decimal mark is a comma, a
/// spreadsheet starts a cell at every semicolon, in quotes or not.
fn inert(text: &str) -> String {
    let guard = |cell: &str| {
        let start = cell.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        format!("{}{cell}", if start.starts_with(FORMULA_STARTS) { "'" } else { "" })
    };
    text.split(';').map(guard).collect::<Vec<_>>().join(";")
}

/// A channel, with the addresses of its lowest bit.
fn record(map: &AddressMap<'_>, channel: &Channel<'_>) -> Value {
    let at = map.locate(channel.first_bit());
    let assembly = |at: fnbus_eip::map::Location| json!({"assembly": at.instance, "byte": at.byte, "bit": at.bit});
    json!({
        "slot": channel.slot.number(),
        "module": channel.module.name(),
        "direction": if channel.is_output { "output" } else { "input" },
        "channel": channel.number,
        "signal": signal_name(channel.signal),
        "bits": channel.signal.bits(),
        "label": Some(channel.label).filter(|label| !label.is_empty()),
        "modbus": at.modbus.map(|at| {
            json!({"register": at.register, "bit": at.bit, "bit-address": at.bit_address})
        }),
        "canopen": at.canopen.map(|at| {
            let pdo = at.pdo.map(|pdo| {
                json!({"number": pdo.number, "cob-id": pdo.id, "byte": pdo.byte, "bit": pdo.bit})
            });
            json!({"index": at.index, "sub-index": at.sub_index, "bit": at.bit, "pdo": pdo})
        }),
        "devicenet": at.devicenet.map(assembly),
        "eip": at.eip.map(assembly),
    })
}
