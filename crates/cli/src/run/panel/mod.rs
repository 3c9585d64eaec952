//! The front panel. It has a thread of its own, and draws only what has changed.

mod channel;
mod draw;
mod keys;
mod rack;
mod screen;
#[cfg(test)]
mod tests;
mod view;

use std::collections::VecDeque;
use std::io;
use std::path::Path;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use anyhow::Result;
use fnbus_core::Instant;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{self, Event};
use ratatui::layout::Rect;
use ratatui::{Terminal, TerminalOptions, Viewport};

use self::channel::Channel;
use self::keys::Action;
use self::screen::Frames;
pub use self::screen::Screen;
use self::view::{ModuleView, View};
use super::remote::Remote;
use super::{banner, log};
use crate::station_file::{Labels, StationFile};

/// The most of a terminal that is drawn on.
const MAX_SIZE: (u16, u16) = (400, 200);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Page {
    Station,
    /// The log alone, without so many of its last lines.
    Log(usize),
    Help,
    /// The commands to paste, on the ordinary screen.
    Commands,
}

pub struct Panel {
    /// The name of the station file.
    title: String,
    labels: Vec<Labels>,
    has_colour: bool,
    view: View,
    log: VecDeque<log::Line>,
    page: Page,
    /// The index of the chosen module, and that of the chosen one among its channels.
    cursor: (usize, usize),
    /// The first row of the rack that is showing.
    top: usize,
    /// The value that is being typed.
    entry: Option<String>,
    /// Why the last key did nothing.
    complaint: Option<String>,
}

impl Panel {
    pub fn new(path: Option<&Path>, file: StationFile) -> Self {
        let name = path.and_then(Path::file_name).map(|name| name.to_string_lossy().into_owned());
        Self {
            title: name.unwrap_or_else(|| "demo station".into()),
            labels: file.labels,
            has_colour: std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
            view: View::default(),
            log: VecDeque::new(),
            page: Page::Station,
            cursor: (0, 0),
            top: 0,
            entry: None,
            complaint: None,
        }
    }

    /// Shows the station until it is quit, it ends, or the terminal hangs up.
    pub fn operate(mut self, remote: &Remote) -> Result<()> {
        match self.show(remote) {
            Err(_) if screen::size().is_err() => Ok(()),
            result => result,
        }
    }

    fn show(&mut self, remote: &Remote) -> Result<()> {
        let (events, mut reader) = (read_events(), log::Reader::default());
        let (mut terminal, mut is_stale) = (None, true);
        while let Some((now, view)) = remote.call(|simulator| {
            let now = simulator.now();
            (now, View::of(simulator, now))
        }) {
            is_stale |= self.update(view, reader.take());
            let (columns, rows) = screen::size()?;
            let area = Rect::new(0, 0, columns.min(MAX_SIZE.0), rows.min(MAX_SIZE.1));
            if self.page != Page::Commands {
                terminal.take_if(|(_, drawn)| *drawn != area);
                let (terminal, _) = match &mut terminal {
                    Some(terminal) => terminal,
                    None => {
                        is_stale = true;
                        terminal.insert((open(area)?, area))
                    }
                };
                if std::mem::take(&mut is_stale) {
                    terminal.draw(|frame| self.draw(frame.buffer_mut()))?;
                }
            }
            let event = match events.recv_timeout(self.until_next_look(now)) {
                Err(RecvTimeoutError::Timeout) => continue,
                event => event??,
            };
            is_stale = true;
            match self.handle(&event) {
                None => {}
                Some(Action::Quit) => break,
                Some(Action::Redraw) => terminal = None,
                Some(Action::ShowCommands) => {
                    terminal = None;
                    let commands = remote.call(|simulator| banner::commands(simulator));
                    // Without empty lines, those of five buses fit on 80x24.
                    let commands = commands.unwrap_or_default().replace("\n\n", "\n");
                    screen::print(&format!("{commands}\nAny key goes back to the panel.\n"))?;
                }
                Some(Action::Apply(command)) => {
                    let done = remote.call(move |simulator| {
                        let applied = simulator.apply(&command);
                        simulator.settle().map(|()| applied)
                    });
                    self.report(done.transpose()?.unwrap_or(Ok(())));
                }
            }
        }
        Ok(())
    }

    /// Returns whether anything has changed.
    fn update(&mut self, view: View, lines: Vec<log::Line>) -> bool {
        let has_changed = view != self.view || !lines.is_empty();
        if let Page::Log(hidden @ 1..) = &mut self.page {
            *hidden += lines.len();
        }
        self.view = view;
        self.log.extend(lines);
        self.log.drain(..self.log.len().saturating_sub(log::KEPT));
        has_changed
    }

    /// Until just after the LEDs can next change.
    fn until_next_look(&self, now: Instant) -> Duration {
        let period = if self.view.flickers { 50_000 } else { 100_000 };
        Duration::from_micros(period - now.micros() % period + 1000)
    }

    /// The module at the cursor, and the channel if it has any.
    fn chosen(&self) -> Option<(&ModuleView, Option<Channel>)> {
        let module = self.view.modules.get(self.cursor.0)?;
        Some((module, module.channels().get(self.cursor.1).copied()))
    }

    fn label(&self, module: &ModuleView, channel: &Channel) -> String {
        let (labels, number) = (&self.labels[module.slot.index()], channel.number.into());
        let label = if channel.is_input { labels.input(number) } else { labels.output(number) };
        // Terminals disagree on the width of what these join or restyle.
        label.replace(['\u{200D}', '\u{FE0E}', '\u{FE0F}'], "")
    }
}

/// A fixed area, since ratatui's own resizing would put questions to the terminal.
fn open(area: Rect) -> io::Result<Terminal<CrosstermBackend<Frames>>> {
    let options = TerminalOptions { viewport: Viewport::Fixed(area) };
    Terminal::with_options(CrosstermBackend::new(Frames::new()), options)
}

/// A thread reads them, since half an escape sequence keeps its reader waiting.
fn read_events() -> Receiver<io::Result<Event>> {
    let (sender, events) = mpsc::sync_channel(64);
    std::thread::spawn(move || while sender.send(event::read()).is_ok() {});
    events
}
