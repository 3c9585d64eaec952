//! What the keys do.

use anyhow::{Context, Result, ensure};
use fnbus_backplane::Stimulus;
use fnbus_core::Slot;
use ratatui::crossterm::event::{Event, KeyCode, KeyModifiers};

use super::{Page, Panel};
use crate::channel::Channel;
use crate::console::command::Command;
use crate::station_file::ChannelName;
use crate::stimulus;

pub const HELP: [(&str, &str); 14] = [
    ("↑ ↓", "choose a module; also PgUp, PgDn, Home and End"),
    ("← →", "choose a channel"),
    ("Space", "toggle a digital input"),
    ("Enter", "type an input's value, such as 12mA, 2.5V, 21.5C, open or a count"),
    ("+ -", "step an input up or down"),
    ("p", "pull the module, or plug it back"),
    ("f", "cut field power, or restore it"),
    ("R", "restart the adapter from its stored settings"),
    ("c", "show commands to paste that talk to the station"),
    ("l", "show the whole log"),
    ("Esc", "go back to the list, if there are several stations; Enter opens one"),
    ("Ctrl-L", "draw the screen anew"),
    ("?", "show these keys"),
    ("q", "quit; also Ctrl-C"),
];

/// How far PgUp and PgDn go, in modules or lines.
const PAGE: isize = 8;

const MAX_ENTRY: usize = 16;

/// What a key asks of the world outside the panel.
pub enum Action {
    Apply(Command),
    ShowCommands,
    Redraw,
    Quit,
}

impl Panel {
    pub(super) fn handle(&mut self, event: &Event) -> Option<Action> {
        let key = match event {
            Event::Key(key) => key,
            Event::Resize(..) => return Some(Action::Redraw),
            // Pasted text is never taken for keys.
            Event::Paste(text) => {
                text.trim().chars().for_each(|character| self.type_in(character));
                return None;
            }
            _ => return None,
        };
        self.complaint = None;
        let action = match (key.modifiers - KeyModifiers::SHIFT, key.code) {
            (KeyModifiers::CONTROL, KeyCode::Char('c')) => Ok(Some(Action::Quit)),
            (KeyModifiers::CONTROL, KeyCode::Char('l')) => Ok(Some(Action::Redraw)),
            (KeyModifiers::CONTROL, KeyCode::Char('h')) => self.press(KeyCode::Backspace),
            (KeyModifiers::CONTROL, KeyCode::Char('j')) => self.press(KeyCode::Enter),
            (KeyModifiers::NONE, code) => self.press(code),
            _ => Ok(None),
        };
        action.unwrap_or_else(|error| {
            self.report(Err(error));
            None
        })
    }

    /// Shows how a key's action went.
    pub(super) fn report(&mut self, result: Result<()>) {
        self.complaint = result.err().map(|error| format!("{error:#}"));
    }

    fn press(&mut self, key: KeyCode) -> Result<Option<Action>> {
        if self.entry.is_some() {
            return Ok(self.edit(key)?.map(Action::Apply));
        }
        match (self.page, key, distance(key)) {
            (Page::Commands, ..) => self.page = Page::Station,
            (_, KeyCode::Char('q'), _) => return Ok(Some(Action::Quit)),
            (Page::Log(hidden), _, Some(down)) => {
                self.page = Page::Log(hidden.saturating_add_signed(-down));
            }
            (Page::Log(_) | Page::Help, ..) => self.page = self.home(),
            (Page::Plant, _, Some(down)) => {
                self.station = self.station.saturating_add_signed(down).min(self.titles.len() - 1);
            }
            (Page::Plant, KeyCode::Enter | KeyCode::Right | KeyCode::Char(' '), _) => {
                (self.page, self.is_open, self.cursor, self.top) = (Page::Station, true, (0, 0), 0);
            }
            (_, KeyCode::Esc | KeyCode::Backspace, _) if self.titles.len() > 1 => {
                (self.page, self.is_open) = (Page::Plant, false);
            }
            (_, _, Some(down)) => self.move_cursor(down, 0),
            (_, KeyCode::Left, _) => self.move_cursor(0, -1),
            (_, KeyCode::Right, _) => self.move_cursor(0, 1),
            (_, KeyCode::Char('l'), _) => self.page = Page::Log(0),
            (_, KeyCode::Char('?' | 'h') | KeyCode::F(1), _) => self.page = Page::Help,
            (Page::Plant, ..) => {}
            (_, KeyCode::Char('c'), _) => {
                self.page = Page::Commands;
                return Ok(Some(Action::ShowCommands));
            }
            _ => return Ok(self.command(key)?.map(Action::Apply)),
        }
        Ok(None)
    }

    fn command(&mut self, key: KeyCode) -> Result<Option<Command>> {
        Ok(Some(match key {
            KeyCode::Char(' ') | KeyCode::Enter => {
                let (slot, channel) = self.input()?;
                if key == KeyCode::Enter || !channel.is_bit() {
                    self.entry = Some(String::new());
                    return Ok(None);
                }
                Command::Set(
                    ChannelName::At(slot, channel.number),
                    Stimulus::Count(channel.count ^ 1),
                )
            }
            KeyCode::Char(sign @ ('+' | '=' | '-')) => {
                let (slot, channel) = self.input()?;
                Command::Set(
                    ChannelName::At(slot, channel.number),
                    channel.step(if sign == '-' { -1 } else { 1 }),
                )
            }
            KeyCode::Char('p') => match self.chosen().context("the rack is empty")? {
                (module, _) if module.is_plugged => Command::Unplug(module.slot),
                (module, _) => Command::Plug(module.slot),
            },
            KeyCode::Char('f') => Command::FieldPower(!self.view.field_power),
            KeyCode::Char('R') => Command::PowerCycle,
            _ => return Ok(None),
        }))
    }

    fn edit(&mut self, key: KeyCode) -> Result<Option<Command>> {
        match key {
            KeyCode::Char(character) => self.type_in(character),
            KeyCode::Backspace => _ = self.entry.as_mut().map(String::pop),
            KeyCode::Esc => self.entry = None,
            KeyCode::Enter => {
                let (slot, channel) = self.input()?;
                let value = self.entry.take().filter(|value| !value.trim().is_empty());
                let stimulus = value.map(|value| stimulus::parse(value.trim())).transpose()?;
                return Ok(
                    stimulus.map(|it| Command::Set(ChannelName::At(slot, channel.number), it))
                );
            }
            _ => {}
        }
        Ok(None)
    }

    fn type_in(&mut self, character: char) {
        if let Some(entry) = self.entry.as_mut().filter(|entry| entry.len() < MAX_ENTRY) {
            entry.push(character);
        }
    }

    /// The channel at the cursor, if it is an input.
    fn input(&self) -> Result<(Slot, Channel)> {
        let (module, channel) = self.chosen().context("the rack is empty")?;
        let channel = channel.context("this module has no channels")?;
        ensure!(channel.is_input(), "only a master sets an output; c shows commands that do");
        Ok((module.slot, channel))
    }

    fn move_cursor(&mut self, down: isize, right: isize) {
        let within = |index: usize, by, len: usize| {
            index.saturating_add_signed(by).min(len.saturating_sub(1))
        };
        self.cursor.0 = within(self.cursor.0, down, self.view.modules.len());
        let channels = self.chosen().map_or(0, |(module, _)| module.channels().len());
        self.cursor.1 = within(self.cursor.1, right, channels);
    }
}

/// How far down a key moves.
fn distance(key: KeyCode) -> Option<isize> {
    Some(match key {
        KeyCode::Up => -1,
        KeyCode::Down => 1,
        KeyCode::PageUp => -PAGE,
        KeyCode::PageDown => PAGE,
        KeyCode::Home => -isize::MAX,
        KeyCode::End => isize::MAX,
        _ => return None,
    })
}
