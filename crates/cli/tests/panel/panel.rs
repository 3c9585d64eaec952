//! The front panel on a terminal.

use std::process::Command;

use rustix::process::Signal;
use rustix::termios::{self, Action};

use crate::screen::{Frames, Screen};
use crate::terminal::{Terminal, pseudo};
use crate::{connect, run};

const READY: &str = "? keys q quit";

fn panel(more: &str) -> Terminal {
    let (mut command, _folder) = run(more);
    let mut terminal = Terminal::start(&mut command);
    terminal.shows(READY);
    assert!(terminal.emulator.screen().alternate_screen() && !terminal.has_its_first_settings());
    terminal
}

#[test]
fn keys_reach_the_masters_and_the_masters_reach_the_screen() {
    let mut terminal = panel("watchdog = true");
    let screen = terminal.shows("outputs owned by nobody");
    let (mut plc, mut other) = (connect(&screen), connect(&screen));
    terminal.type_in("\x1b[C \x1b[C\ron\r");
    terminal.shows("in ○ ● ● ○");
    plc.ask("04 0000 0001", "04 02 0006");
    plc.write("06 1020 0000");
    plc.write("06 0800 0005");
    other.ask("10 0800 0002 04 FFFF FFFF", "90 06");
    let port = other.0.local_addr().unwrap();
    terminal.shows(&format!(
        "modbus-tcp {port}: write 2 registers at 0x0800: refused, another master owns the outputs"
    ));
    for part in ["owned by modbus-tcp ● MOD", "2 clients 4 4 1", "2 ST-221F out ● ○ ● ○"]
    {
        terminal.shows(part);
    }
    terminal.type_in("pf");
    terminal.shows("▲ I/O ○ FIELD POWER");
    plc.ask("03 1119 0001", "03 02 0082");
}

#[test]
fn commands_are_on_the_ordinary_screen_and_pasted_text_is_not_keys() {
    let mut terminal = panel("");
    terminal.type_in("\x1b[200~mbpoll -p quit\x1b[201~c");
    let screen = terminal.shows("Any key");
    let is_whole = |line: &str| line.starts_with("  mbpoll") && line.ends_with("output bit on");
    assert!(screen.lines().any(|line| is_whole(line) && line.len() > 80), "{screen}");
    terminal.type_in("q");
    terminal.shows("> 1 ST-1218 in");
    terminal.shows(READY);
    terminal.type_in("c");
    terminal.shows("Any key");
    terminal.type_in("\x03");
    terminal.ends_restored(0);
}

#[test]
fn it_lists_several_stations_and_opens_each() {
    let (mut command, folder) = run("");
    let oven = format!("slots = [{{ module = 'ST-1214', labels = ['Door'] }}]\n{}", crate::TCP);
    std::fs::write(folder.path().join("oven.toml"), oven).unwrap();
    let mut terminal = Terminal::start(command.arg("oven.toml"));
    terminal.shows(">station exchanging I/O nobody modbus-tcp listening");
    terminal.type_in("\x1b[B\r");
    let mut plc = connect(&terminal.shows("○ Door"));
    terminal.type_in(" ");
    terminal.shows("● Door");
    plc.ask("04 0000 0001", "04 02 0001");
    terminal.type_in("p\x7f");
    terminal.shows(">oven slot 1 does not answer nobody modbus-tcp 1 client");
    terminal.shows("oven: slot 1 does not answer");
    terminal.type_in("\x1b[A\r");
    assert!(!terminal.shows("> 1 ST-1218 in").contains("oven"));
}

#[test]
fn it_follows_the_size_of_the_terminal() {
    let mut terminal = panel("");
    for (columns, rows) in [(120, 40), (30, 9), (100, 12)] {
        terminal.resize(columns, rows);
        terminal.shows(&format!("─ log {} ", "─".repeat(usize::from(columns) - 6)));
    }
}

#[test]
fn no_color_leaves_out_every_colour() {
    for (no_color, is_coloured) in [("", true), ("1", false)] {
        let (mut command, _folder) = run("");
        let mut terminal = Terminal::start(command.env("NO_COLOR", no_color));
        terminal.shows(READY);
        assert_eq!(String::from_utf8_lossy(&terminal.bytes).contains("38;5;"), is_coloured);
        assert!(terminal.emulator.screen().cell(0, 1).unwrap().inverse());
    }
}

#[test]
fn the_terminal_is_restored_after_a_key_or_a_signal() {
    for key in ["q", "\x03"] {
        let mut terminal = panel("");
        terminal.type_in(key);
        terminal.ends_restored(0);
    }
    for signal in [Signal::INT, Signal::TERM, Signal::HUP, Signal::QUIT] {
        let mut terminal = panel("");
        terminal.process.signal(signal);
        terminal.ends_restored(0);
    }
}

#[test]
fn the_terminal_is_restored_and_then_shows_an_error() {
    let (device, _, name) = pseudo();
    let mut terminal = panel(&format!("[modbus-serial]\nport = '{name}'"));
    drop(device);
    terminal.ends_restored(1);
    terminal.shows(&format!("lost the serial device {name}"));
}

/// No input makes `fnbus` panic, so this test runs itself, with the same `Screen`.
#[test]
fn the_terminal_is_restored_and_then_shows_a_panic() {
    if std::env::var_os("PANIC_ON_SCREEN").is_some() {
        let _screen = Screen::open().unwrap();
        let draw = || std::io::Write::flush(&mut Frames::new()).unwrap();
        draw();
        _ = std::thread::spawn(|| panic!("a bug")).join();
        draw();
        std::process::exit(101);
    }
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["shows_a_panic", "--nocapture"]).env("RUST_BACKTRACE", "0");
    let mut terminal = Terminal::start(command.env("PANIC_ON_SCREEN", "1"));
    terminal.ends_restored(101);
    terminal.shows("a bug");
    assert!(String::from_utf8_lossy(&terminal.bytes).contains("\x1b[?1049h"));
}

#[test]
fn a_terminal_that_hangs_up_ends_it() {
    let Terminal { mut process, master, .. } = panel("");
    drop(master);
    assert_eq!(process.exit_code(), Some(0));
}

#[test]
fn a_stalled_terminal_holds_up_neither_the_buses_nor_the_end() {
    let mut terminal = panel("");
    let mut client = connect(&terminal.shows(READY));
    termios::tcflow(&terminal.slave, Action::OOff).unwrap();
    terminal.type_in("\x0c");
    for value in 0..50 {
        client.write(&format!("06 0800 {value:04X}"));
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    terminal.process.signal(Signal::TERM);
    assert_eq!(terminal.process.exit_code(), Some(0));
    assert!(terminal.has_its_first_settings());
}

#[test]
fn a_dumb_terminal_and_a_job_in_the_background_get_lines() {
    let (mut dumb, folder) = run("");
    dumb.env("TERM", "dumb");
    let mut job = Command::new("setsid");
    let script = "set -m; \"$0\" run station.toml & read line; kill $!; wait";
    job.current_dir(&folder).args(["--ctty", "sh", "-c", script]).arg(dumb.get_program());
    for command in [&mut dumb, &mut job] {
        let mut terminal = Terminal::start(command);
        connect(&terminal.shows("Ctrl-C stops it")).write("06 0800 0001");
        terminal.shows("write 1 register at 0x0800");
        terminal.type_in("\n");
        assert!(!terminal.bytes.contains(&0x1B) && terminal.has_its_first_settings());
        if command.get_program() == "setsid" {
            assert_eq!(terminal.process.exit_code(), Some(0));
        }
    }
}
