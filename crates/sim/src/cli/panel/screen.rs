//! The terminal: taking it over, and giving it back however the program ends.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::time::Duration;

use anyhow::{Context, Result};
use ratatui::crossterm::terminal;
use rustix::{process, termios};

/// The alternate screen, no cursor, no wrapping at the margin, and pasted text in brackets.
const ENTER: &[u8] = b"\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?2004h";
const LEAVE: &[u8] = b"\x1b[0m\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l";

/// How long the end of the program waits for a stalled terminal.
const PATIENCE: Duration = Duration::from_secs(2);

/// The terminal is the panel's. Afterwards, its frames go nowhere.
static TAKEN: AtomicBool = AtomicBool::new(false);

/// The alternate screen is showing. This changes only under the lock of standard output.
static ENTERED: AtomicBool = AtomicBool::new(false);

/// The terminal in raw mode, until this is dropped or any thread panics.
pub struct Screen(());

impl Screen {
    /// Whether there is a terminal to draw on. A job in the background would be stopped for that.
    pub fn is_available() -> bool {
        io::stdin().is_terminal()
            && io::stdout().is_terminal()
            && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
            && !termios::tcgetpgrp(io::stdin()).is_ok_and(|group| group != process::getpgrp())
    }

    pub fn open() -> Result<Self> {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore();
            report(panic);
        }));
        terminal::enable_raw_mode().context("cannot set the terminal up")?;
        TAKEN.store(true, Ordering::SeqCst);
        Ok(Self(()))
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        restore();
    }
}

fn restore() {
    if TAKEN.swap(false, Ordering::SeqCst) {
        _ = terminal::disable_raw_mode();
        let (done, wait) = mpsc::channel();
        std::thread::spawn(move || done.send(switch(&mut io::stdout().lock(), false)));
        _ = wait.recv_timeout(PATIENCE);
    }
}

fn switch(terminal: &mut impl Write, alternate: bool) -> io::Result<()> {
    if ENTERED.swap(alternate, Ordering::SeqCst) != alternate {
        terminal.write_all(if alternate { ENTER } else { LEAVE })?;
    }
    terminal.flush()
}

fn write(alternate: bool, bytes: &[u8]) -> io::Result<()> {
    let mut terminal = io::stdout().lock();
    if TAKEN.load(Ordering::SeqCst) {
        switch(&mut terminal, alternate)?;
        terminal.write_all(bytes)?;
    }
    terminal.flush()
}

/// Prints on the ordinary screen, where the terminal wraps long lines and copies them whole.
pub fn print(text: &str) -> io::Result<()> {
    write(false, text.replace('\n', "\r\n").as_bytes())
}

/// The columns and rows. It is an error if the terminal has gone.
pub fn size() -> io::Result<(u16, u16)> {
    let size = termios::tcgetwinsize(io::stdout())?;
    // A serial console does not know its size.
    Ok(if size.ws_col == 0 || size.ws_row == 0 { (80, 24) } else { (size.ws_col, size.ws_row) })
}

/// Writes to the alternate screen, a whole frame at each flush.
pub struct Frames(Vec<u8>);

impl Frames {
    /// The first frame clears the screen.
    pub fn new() -> Self {
        Self(b"\x1b[0m\x1b[2J".to_vec())
    }
}

impl Write for Frames {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        // ratatui would report a failure to the same terminal, and panic. `size` finds a hang-up.
        _ = write(true, &std::mem::take(&mut self.0));
        Ok(())
    }
}
