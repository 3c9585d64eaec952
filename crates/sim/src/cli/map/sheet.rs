//! The map as a tag list: the JSON's channels in rows and columns.

use anyhow::Result;
use rust_xlsxwriter::{Format, Workbook};
use serde_json::Value;

use super::AddressMap;
use super::records::{record, value_records};
use crate::buses::BUSES;
use crate::columns::Columns;

/// The columns before the buses' first ones, and before their later ones.
const FIRST: [&str; 7] = ["slot", "module", "direction", "channel", "signal", "bits", "label"];
const LATER: [&str; 6] =
    ["data-type", "unit", "count-low", "count-high", "value-low", "value-high"];

/// What makes a spreadsheet take a cell for a formula, also in East Asian full width.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// The headings, and then a row for each channel and value. A bus that is off leaves its cells empty.
fn rows(map: &AddressMap<'_>) -> Vec<Vec<Value>> {
    let mut buses = Vec::from_iter(BUSES.iter().map(|bus| bus.columns));
    buses.dedup_by_key(|columns| columns.key);
    let group = |own: &[&str], of: fn(&Columns) -> &[&str]| {
        let below =
            buses.iter().flat_map(|bus| of(bus).iter().map(|path| format!("{}/{path}", bus.key)));
        Vec::from_iter(own.iter().map(|name| name.to_string()).chain(below))
    };
    let mut paths = [group(&FIRST, |bus| bus.first), group(&LATER, |bus| bus.later)].concat();
    if !map.station.value_list().is_empty() {
        paths.extend(group(&["default", "writable", "stored"], |bus| {
            bus.values.as_ref().map_or(&[], |it| it.paths)
        }));
    }
    let mut rows =
        vec![paths.iter().map(|path| path.replace('#', "").replace('/', "-").into()).collect()];
    rows.extend(map.rows.iter().map(record).chain(value_records(map)).map(|record| {
        let cell = |path: &String| match record.pointer(&format!("/{}", path.replace('#', ""))) {
            Some(value) if path.contains('#') => value.as_u64().map(|it| format!("{it:#X}")).into(),
            Some(Value::Bool(flag)) => u8::from(*flag).into(),
            value => value.cloned().unwrap_or_default(),
        };
        paths.iter().map(cell).collect()
    }));
    rows
}

pub fn csv(map: &AddressMap<'_>) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows(map) {
        writer.write_record(row.iter().map(|cell| match cell {
            Value::String(text) => inert(text),
            number => number.as_f64().map(|number| number.to_string()).unwrap_or_default(),
        }))?;
    }
    Ok(writer.into_inner()?)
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

/// Text is formatted as text too, so that editing a cell does not turn it into a formula or a number.
pub fn xlsx(map: &AddressMap<'_>) -> Result<Vec<u8>> {
    let (mut workbook, rows) = (Workbook::new(), rows(map));
    let text = Format::new().set_num_format("@");
    let heading = text.clone().set_bold();
    let sheet = workbook.add_worksheet().set_name("Tags")?;
    for (row, cells) in (0..).zip(&rows) {
        for (column, cell) in (0..).zip(cells) {
            if let Some(cell) = cell.as_str() {
                sheet.write_string_with_format(
                    row,
                    column,
                    cell,
                    if row == 0 { &heading } else { &text },
                )?;
            } else if let Some(number) = cell.as_f64() {
                sheet.write_number(row, column, number)?;
            }
        }
    }
    sheet.set_freeze_panes(1, 0)?.autofit();
    Ok(workbook.save_to_buffer()?)
}
