//! The front panel. It has a thread of its own, and draws only what has changed.

mod draw;
mod keys;
mod plant;
mod rack;
mod screen;
#[cfg(test)]
mod tests;
mod view;

use std::collections::VecDeque;
use std::io;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use anyhow::Result;
use fnbus_core::Instant;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{self, Event};
use ratatui::layout::Rect;
use ratatui::{Terminal, TerminalOptions, Viewport};

use self::keys::Action;
use self::screen::Frames;
pub use self::screen::Screen;
use self::view::{Summary, View};
use super::banner;
use crate::channel::{Channel, ModuleView};
use crate::console::command::Request;
use crate::main_loop::MainLoop;
use crate::remote::Remote;
use crate::{console, log};

/// The most of a terminal that is drawn on.
const MAX_SIZE: (u16, u16) = (400, 200);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Page {
    /// The list of the stations, if there are several.
    Plant,
    Station,
    /// The log alone, without so many of its last lines.
    Log(usize),
    Help,
    /// The commands to paste, on the ordinary screen.
    Commands,
}

pub struct Panel {
    /// The names of the station files.
    titles: Vec<String>,
    /// The index of the chosen station, and whether that is open or only chosen in the list.
    station: usize,
    is_open: bool,
    /// All stations, while the list is showing.
    summaries: Vec<Summary>,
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
    pub fn new(paths: &[PathBuf]) -> Self {
        let names = paths.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy());
        let is_open = paths.len() <= 1;
        Self {
            titles: if paths.is_empty() {
                vec!["demo station".into()]
            } else {
                names.map(Into::into).collect()
            },
            station: 0,
            is_open,
            summaries: Vec::new(),
            has_colour: std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
            view: View::default(),
            log: VecDeque::new(),
            page: if is_open { Page::Station } else { Page::Plant },
            cursor: (0, 0),
            top: 0,
            entry: None,
            complaint: None,
        }
    }

    /// Shows the station until it is quit, it ends, or the terminal hangs up.
    pub fn operate(mut self, remote: &Remote<MainLoop>) -> Result<()> {
        match self.show(remote) {
            Err(_) if screen::size().is_err() => Ok(()),
            result => result,
        }
    }

    fn show(&mut self, remote: &Remote<MainLoop>) -> Result<()> {
        let (events, mut reader) = (read_events(), log::Reader::default());
        let (mut terminal, mut is_stale) = (None, true);
        while let Some((now, view, summaries)) = remote.call(self.look()) {
            is_stale |= self.update(view, reader.take()) | (summaries != self.summaries);
            self.summaries = summaries;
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
                    let index = self.station;
                    let commands = remote.call(move |main| banner::commands(&main.stations[index]));
                    // Without empty lines, those of five buses fit on 80x24.
                    let commands = commands.unwrap_or_default().replace("\n\n", "\n");
                    screen::print(&format!("{commands}\nAny key goes back to the panel.\n"))?;
                }
                Some(Action::Apply(command)) => {
                    let request =
                        Request { station: self.view.subject.as_deref().map(Into::into), command };
                    let done = remote.call(move |main| console::execute(main, &request));
                    self.report(done.transpose()?.transpose().map(drop));
                }
            }
        }
        Ok(())
    }

    /// The main loop's job for the page that is showing.
    fn look(&self) -> impl FnOnce(&mut MainLoop) -> (Instant, View, Vec<Summary>) + use<> {
        let (index, is_listing) = (self.station, self.page == Page::Plant);
        move |main| {
            let (now, listed) = (main.now(), main.stations.iter().filter(|_| is_listing));
            let summaries = listed.map(Summary::of).collect();
            (now, View::of(&mut main.stations[index], now), summaries)
        }
    }

    /// Where the other pages lead back to.
    fn home(&self) -> Page {
        if self.is_open { Page::Station } else { Page::Plant }
    }

    /// Those of an open station, or else all.
    fn lines(&self) -> impl DoubleEndedIterator<Item = &log::Line> {
        self.log.iter().filter(|line| self.concerns(line))
    }

    fn concerns(&self, line: &log::Line) -> bool {
        !self.is_open || line.station.is_none() || line.station == self.view.subject
    }

    /// Returns whether anything has changed.
    fn update(&mut self, view: View, lines: Vec<log::Line>) -> bool {
        let new = lines.iter().filter(|line| self.concerns(line)).count();
        let has_changed = view != self.view || new > 0;
        if let Page::Log(hidden @ 1..) = &mut self.page {
            *hidden += new;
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
        let label = self.view.rack.label(module.slot, channel.side, channel.number);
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
