//! The map for people.

use fnbus_core::catalogue::Signal;

use super::{AddressMap, Row};
use crate::text::align;
use crate::values;

pub fn text(map: &AddressMap<'_>) -> String {
    channels(map) + &own_values(map)
}

fn own_values(map: &AddressMap<'_>) -> String {
    if map.station.value_list().is_empty() {
        return String::new();
    }
    let own = ["value", "type", "range", "default", "access"].into_iter();
    let headings = own.chain(map.columns.iter().flat_map(|it| &it.values).map(|it| it.heading));
    let mut lines = vec![Vec::from_iter(headings.map(String::from))];
    lines.extend(map.station.value_list().iter().map(|value| {
        let access = if value.is_writable { "read, write" } else { "read" };
        let own = [
            value.name.into(),
            values::type_name(value.kind),
            values::range(value),
            values::shown(value, value.default()),
            format!("{access}{}", if value.key.is_some() { ", stored" } else { "" }),
        ];
        let places = map.places(value).map(|(_, place)| place.map_or("-".into(), |place| place.1));
        own.into_iter().chain(places).collect()
    }));
    format!("\n{}", align(&lines))
}

fn channels(map: &AddressMap<'_>) -> String {
    let arrangement = map.station.arrangement();
    let mut title = format!(
        "Model {}, input mode {}, output mode {}",
        map.station.profile().model.name(),
        arrangement.input_mode as u8,
        arrangement.output_mode as u8
    );
    title.extend(map.columns.iter().map(|columns| (columns.title)(map.station)));
    let Some(first) = map.rows.first() else {
        return format!("{title}\n\nThe rack has no channels.\n");
    };
    let mut lines = vec![Vec::from_iter(cells(first).map(|(heading, _)| heading.to_string()))];
    lines.extend(map.rows.iter().map(|row| cells(row).map(|(_, cell)| cell).collect()));
    let mut notes = Vec::from_iter(map.columns.iter().flat_map(|columns| columns.notes));
    let places = || map.rows.iter().flat_map(|row| &row.places);
    notes.retain(|note| places().any(|(_, place)| place.notes.contains(note)));
    notes.dedup();
    let notes = String::from_iter(notes.iter().map(|note| format!("{note}\n")));
    format!("{title}\n\n{}\n{notes}", align(&lines))
}

/// Each with the heading of its column.
fn cells(row: &Row<'_>) -> impl Iterator<Item = (&'static str, String)> {
    let channel = row.at.channel;
    let direction = match channel.signal {
        Signal::Diagnostic => "diag",
        _ if channel.is_input() => "in",
        _ => "out",
    };
    let own = [
        ("channel", format!("{}.{}", row.at.slot.number(), channel.number)),
        ("module", row.module.name().into()),
        ("I/O", direction.into()),
    ];
    let places = row.places.iter().flat_map(|(_, place)| place.cells.clone());
    // The label is last, so that a long or wide one moves nothing else.
    own.into_iter().chain(places).chain([("label", row.label.into())])
}
