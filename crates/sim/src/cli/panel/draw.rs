//! The pages. Nothing is told by colour alone.

use fnbus_core::Colour;
use ratatui::buffer::Buffer;
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use super::keys::HELP;
use super::view::{BusView, Lamp};
use super::{Page, Panel, plant};
use crate::cli::banner;
use crate::log;
use crate::text::{self, fit, printable};

const KEYS: [(&str, &str); 7] = [
    ("Space", "toggle"),
    ("Enter", "set"),
    ("p", "pull"),
    ("f", "power"),
    ("c", "commands"),
    ("l", "log"),
    ("?", "keys"),
];

/// The rows that the log keeps when the rack would take them all.
const LOG_ROWS: usize = 4;

/// The fewest rows that are worth leaving to the rack and the log, beside the buses.
const LEAST_ROWS: usize = 5;

/// The columns of a bus's row, but for its address.
const NAME: usize = 14;
const STATE: usize = 20;
const LAMPS: usize = 11;
const COUNTERS: usize = 19;

/// The columns of a log line's time, with the space after it.
const TIME: usize = 9;

type Rows = Vec<Line<'static>>;

impl Panel {
    pub(super) fn draw(&mut self, buffer: &mut Buffer) {
        let area = buffer.area;
        let (width, height) = (usize::from(area.width), usize::from(area.height));
        let room = height.saturating_sub(1);
        let mut rows = match self.page {
            Page::Log(hidden) => self.log_page(hidden, width, room),
            Page::Help => help(width),
            Page::Plant => self.plant_page(width, room),
            Page::Station | Page::Commands => self.station_page(width, room),
        };
        rows.resize(room, Line::default());
        rows.push(self.footer(width));
        for (y, row) in (0..area.height).zip(&rows) {
            buffer.set_line(0, y, row, area.width);
        }
        if !self.has_colour {
            buffer.set_style(area, Style::new().fg(Color::Reset));
        }
    }

    fn plant_page(&self, width: usize, height: usize) -> Rows {
        let (count, room) = (self.summaries.len(), height.saturating_sub(3));
        let title = format!(" fnbus · station {} of {count}", self.station + 1);
        let mut rows: Rows = vec![fit(&title, width).reversed().into()];
        rows.extend(plant::rows(
            &self.summaries,
            self.station,
            width,
            room - LOG_ROWS.min(room / 2),
        ));
        rows.push(rule("log", width));
        rows.extend(self.log_rows(0, width, height.saturating_sub(rows.len())));
        rows
    }

    fn station_page(&mut self, width: usize, height: usize) -> Rows {
        let mut rows = self.heading(width);
        let buses = self.buses(width);
        if rows.len() + buses.len() + LEAST_ROWS <= height {
            rows.extend(buses);
        }
        // The rack has a rule above it and the details below it, and the log has a rule.
        let room = height.saturating_sub(rows.len() + 3);
        let rack = self.rack(width);
        let shown = rack.rows.len().min(room - LOG_ROWS.min(room / 2)).max(1);
        let chosen = rack.modules.get(self.cursor.0).cloned().unwrap_or_default();
        let top = self.top.max(chosen.end.saturating_sub(shown)).min(chosen.start);
        let top = top.max((rack.cursor + 1).saturating_sub(shown));
        self.top = top.min(rack.rows.len().saturating_sub(shown));

        let slot_at = |row| rack.modules.partition_point(|rows| rows.start <= row);
        let (first, last) = (slot_at(self.top), slot_at(self.top + shown - 1));
        let title = match rack.modules.len() {
            all if shown < rack.rows.len() => format!("rack, slots {first}-{last} of {all}"),
            _ => "rack".into(),
        };
        rows.push(rule(&title, width));
        rows.extend(rack.rows.into_iter().skip(self.top).take(shown));
        rows.push(fit(&format!(" {}", self.detail()), width).cyan().into());
        rows.push(rule("log", width));
        rows.extend(self.log_rows(0, width, height.saturating_sub(rows.len())));
        rows
    }

    fn heading(&self, width: usize) -> Rows {
        let view = &self.view;
        let owner = format!(" outputs owned by {} ", view.owner.unwrap_or("nobody"));
        let title = format!(" fnbus · {} · {}", view.model, self.titles[self.station]);
        let title = fit(&title, width.saturating_sub(owner.len()));
        let mut status = Line::from(" ");
        status.extend(view.lamps.iter().flat_map(|led| lamp(led, " ", "  ")));
        let health = fit(&format!(" {}", view.health), width.saturating_sub(status.width()));
        status.push_span(if view.is_healthy { health.into() } else { health.red().bold() });
        vec![format!("{title}{owner}").reversed().into(), status]
    }

    fn buses(&self, width: usize) -> Rows {
        let buses = &self.view.buses;
        if buses.is_empty() {
            return vec![rule("bus", width), format!(" {}", banner::NO_BUS).into()];
        }
        let longest = buses.iter().map(|bus| bus.address.width()).max().unwrap_or(0);
        let room = width.saturating_sub(NAME + STATE + LAMPS + COUNTERS + 1);
        let address = room.max(15).min(longest + 1);
        let mut heading = rule("bus", NAME + address + 1 + STATE + LAMPS);
        heading.push_span("   in   out refused".dim());
        heading.push_span("─".repeat(width.saturating_sub(heading.width() + 1)).dim());
        [heading].into_iter().chain(buses.iter().map(|bus| bus_row(bus, address))).collect()
    }

    fn log_page(&mut self, hidden: usize, width: usize, height: usize) -> Rows {
        let room = height.saturating_sub(1);
        // The first line goes no lower than the top of the page.
        let mut used = 0;
        let first_page = self.lines().take_while(|line| {
            used += log_line(line, width).len();
            used <= room
        });
        let hidden = hidden.min(self.lines().count().saturating_sub(first_page.count().max(1)));
        self.page = Page::Log(hidden);
        let title = match hidden {
            0 => "log".into(),
            _ => format!("log, with {} below", text::count(hidden as u64, "more line")),
        };
        [vec![rule(&title, width)], self.log_rows(hidden, width, room)].concat()
    }

    /// As many whole lines as fit, up to the last `hidden`.
    fn log_rows(&self, hidden: usize, width: usize, height: usize) -> Rows {
        let mut rows = Rows::new();
        for line in self.lines().rev().skip(hidden).map(|line| log_line(line, width)) {
            if !rows.is_empty() && rows.len() + line.len() > height {
                break;
            }
            rows.splice(..0, line);
        }
        rows
    }

    fn footer(&self, width: usize) -> Line<'static> {
        let channel = self.chosen().and_then(|(_, channel)| channel);
        match (&self.complaint, self.entry.as_ref().zip(channel), self.page) {
            (Some(complaint), ..) => fit(&format!(" {complaint}"), width).red().bold().into(),
            (_, Some((entry, channel)), _) => Line::from(vec![
                format!(" Set to: {}", printable(entry)).bold(),
                " ".reversed(),
                format!("  {}; Esc cancels", channel.example()).dim(),
            ]),
            (.., Page::Log(_)) => keys(&[("↑ ↓", "scroll"), ("Esc", "back")], width),
            (.., Page::Help) => keys(&[("Esc", "back")], width),
            (.., Page::Plant) => {
                keys(&[("↑ ↓", "choose"), ("Enter", "open"), ("l", "log"), ("?", "keys")], width)
            }
            _ if self.titles.len() > 1 => {
                keys(&[&[("Esc", "stations")], &KEYS[..]].concat(), width)
            }
            _ => keys(&KEYS, width),
        }
    }
}

/// As many of `keys` as fit, the last of them for sure, and how to quit.
fn keys(keys: &[(&'static str, &'static str)], width: usize) -> Line<'static> {
    let spans = |(key, verb): &(&str, &str)| [format!(" {key}").bold(), format!(" {verb} ").dim()];
    let line: Line = keys.iter().chain([&("q", "quit")]).flat_map(spans).collect();
    match keys {
        [most @ .., _, last] if line.width() > width + 1 => {
            self::keys(&[most, &[*last]].concat(), width)
        }
        _ => line,
    }
}

fn help(width: usize) -> Rows {
    let key = |(key, effect): &(&str, &'static str)| {
        Line::from(vec![format!(" {key:8}").bold(), Span::from(*effect)])
    };
    let mut rows = vec![rule("keys", width)];
    rows.extend(HELP.iter().map(key));
    rows.push(rule("signs", width));
    let lamps = [("a green LED", Some(Colour::Green)), ("a red LED", Some(Colour::Red))];
    let sign = |(meaning, colour): (&'static str, _)| {
        Line::from(vec![" ".into(), light(colour), " ".repeat(7).into(), meaning.into()])
    };
    rows.extend(lamps.into_iter().chain([("a dark LED", None)]).map(sign));
    rows.push(key(&("!", "the adapter exchanges no data with this module")));
    rows
}

fn rule(title: &str, width: usize) -> Line<'static> {
    let rest = "─".repeat(width.saturating_sub(title.width() + 3));
    Line::from(vec!["─ ".dim(), title.to_string().bold(), format!(" {rest}").dim()])
}

fn light(colour: Option<Colour>) -> Span<'static> {
    match colour {
        Some(Colour::Green) => "●".green(),
        Some(Colour::Red) => "▲".red(),
        None => "○".dim(),
    }
}

fn lamp(&(name, colour): &Lamp, before: &str, after: &str) -> [Span<'static>; 2] {
    let name = match name {
        "io" => "I/O".into(),
        _ => name.replace('-', " ").to_uppercase(),
    };
    [light(colour), format!("{before}{name}{after}").into()]
}

fn bus_row(bus: &BusView, address_columns: usize) -> Line<'static> {
    let mut row = Line::from(vec![
        fit(bus.name, NAME).bold(),
        format!("{} ", fit(&bus.address, address_columns)).into(),
        fit(&bus.state.to_string(), STATE).into(),
    ]);
    let end = row.width() + LAMPS;
    row.extend(bus.lamps.iter().flat_map(|led| lamp(led, "", " ")));
    let counters = bus.counters;
    let [received, sent, refused] = [counters.received, counters.sent, counters.refused].map(short);
    row.push_span(format!("{received:>0$} {sent:>5}", (end + 5).saturating_sub(row.width())));
    let refused = format!("{refused:>8}");
    row.push_span(if counters.refused > 0 { refused.red() } else { refused.into() });
    row
}

/// A count in five characters at most.
fn short(count: u64) -> String {
    match count {
        ..100_000 => count.to_string(),
        100_000..10_000_000 => format!("{}k", count / 1000),
        10_000_000..10_000_000_000 => format!("{}M", count / 1_000_000),
        _ => format!("{}G", count / 1_000_000_000),
    }
}

fn log_line(line: &log::Line, width: usize) -> Rows {
    let seconds = line.time.as_secs();
    let time = format!("{:2}:{:02}:{:02} ", seconds / 3600, seconds / 60 % 60, seconds % 60);
    let style = if line.is_trouble { Style::new().red().bold() } else { Style::new() };
    let indent = time.len().max(TIME);
    let margins = [time].into_iter().chain(std::iter::repeat(" ".repeat(indent)));
    let rows = margins.zip(text::wrap(&line.text, width.saturating_sub(indent).max(2)));
    rows.map(|(margin, text)| Line::from(vec![margin.dim(), Span::styled(text.to_string(), style)]))
        .collect()
}
