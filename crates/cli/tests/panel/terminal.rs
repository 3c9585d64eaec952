//! A program on a pseudo-terminal, behind a terminal emulator.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Command;

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, Winsize};

use crate::{Process, eventually};

/// Both ends of a new pseudo-terminal, the master's first, and the name of the other.
pub fn pseudo() -> (File, File, String) {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let master = pty::openpt(flags).unwrap();
    pty::unlockpt(&master).unwrap();
    let name = pty::ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
    let slave = rustix::fs::open(&name, OFlags::from(flags), Mode::empty()).unwrap();
    (master.into(), slave.into(), name)
}

pub struct Terminal {
    pub process: Process,
    pub master: File,
    pub slave: File,
    pub emulator: vt100::Parser,
    /// All that the program has written.
    pub bytes: Vec<u8>,
    first_settings: String,
}

impl Terminal {
    /// It has no size until it is given one, which counts as 80x24.
    pub fn start(command: &mut Command) -> Self {
        let (master, slave, _) = pseudo();
        rustix::fs::fcntl_setfl(&master, OFlags::NONBLOCK).unwrap();
        let first_settings = settings(&slave);
        let end = || slave.try_clone().unwrap();
        for (name, value) in [("TERM", "xterm"), ("NO_COLOR", "")] {
            if command.get_envs().all(|(given, _)| given != name) {
                command.env(name, value);
            }
        }
        let process = Process(command.stdin(end()).stdout(end()).stderr(end()).spawn().unwrap());
        let emulator = vt100::Parser::new(24, 80, 0);
        Self { process, master, slave, emulator, bytes: Vec::new(), first_settings }
    }

    pub fn resize(&mut self, ws_col: u16, ws_row: u16) {
        self.emulator.screen_mut().set_size(ws_row, ws_col);
        let size = Winsize { ws_col, ws_row, ws_xpixel: 0, ws_ypixel: 0 };
        termios::tcsetwinsize(&self.master, size).unwrap();
    }

    pub fn type_in(&mut self, keys: &str) {
        self.master.write_all(keys.as_bytes()).unwrap();
    }

    /// Waits for `text`, in which a space stands for any white space. Returns the whole screen.
    #[track_caller]
    pub fn shows(&mut self, text: &str) -> String {
        eventually(|| {
            let screen = self.read().contents();
            match screen.split_whitespace().collect::<Vec<_>>().join(" ").contains(text) {
                true => Ok(screen),
                false => Err(format!("{text:?} is not on\n{screen}")),
            }
        })
    }

    pub fn has_its_first_settings(&self) -> bool {
        settings(&self.slave) == self.first_settings
    }

    /// Checks that the program ends with `code`, and leaves the terminal as it found it.
    #[track_caller]
    pub fn ends_restored(&mut self, code: i32) {
        assert_eq!(self.process.exit_code(), Some(code));
        assert!(self.has_its_first_settings());
        eventually(|| {
            let screen = self.read();
            let modes = [screen.alternate_screen(), screen.hide_cursor(), screen.bracketed_paste()];
            // The emulator does not know the mode for wrapping at the margin.
            let text = String::from_utf8_lossy(&self.bytes);
            let wraps = text.rfind("\x1b[?7l") <= text.rfind("\x1b[?7h");
            (modes == [false; 3] && wraps).then_some(()).ok_or(format!("{modes:?}, {wraps}"))
        });
    }

    fn read(&mut self) -> &vt100::Screen {
        let old = self.bytes.len();
        _ = self.master.read_to_end(&mut self.bytes);
        self.emulator.process(&self.bytes[old..]);
        self.emulator.screen()
    }
}

fn settings(terminal: &File) -> String {
    format!("{:?}", termios::tcgetattr(terminal).unwrap())
}
