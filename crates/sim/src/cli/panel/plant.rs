//! The list of the stations, as rows of text.

use ratatui::style::Stylize;
use ratatui::text::Line;
use unicode_width::UnicodeWidthStr;

use super::view::Summary;
use crate::text::fit;

/// The most of a name that is shown, and the columns of the owner and of the health.
const NAME: usize = 20;
const OWNER: usize = 14;
const HEALTH: usize = 24;

/// The headings, and the page of `height` stations that has the `chosen` one.
pub fn rows(all: &[Summary], chosen: usize, width: usize, height: usize) -> Vec<Line<'static>> {
    let name = all.iter().map(|it| it.name.width()).max().unwrap_or(0).clamp("station".len(), NAME);
    let health = all.iter().map(|it| it.health.width()).max().unwrap_or(0).min(HEALTH);
    let row = |pointer: char, [station, state, owner, buses]: [&str; 4]| {
        let cells = [fit(station, name), fit(state, health), fit(owner, OWNER)].join("  ");
        fit(&format!("{pointer}{cells}{buses}"), width)
    };
    let page = all.iter().enumerate().skip(chosen - chosen % height.max(1)).take(height);
    let stations = page.map(|(index, it)| {
        let buses = Vec::from_iter(it.buses.iter().map(|(bus, state)| format!("{bus} {state}")));
        let cells = [&*it.name, &it.health, it.owner.unwrap_or("nobody"), &buses.join(", ")];
        let line = Line::from(row(if index == chosen { '>' } else { ' ' }, cells));
        let line = if index == chosen { line.bold() } else { line };
        if it.is_healthy { line } else { line.red() }
    });
    [row(' ', ["station", "rack", "owner", "buses"]).dim().into()]
        .into_iter()
        .chain(stations)
        .collect()
}
