//! The built `fnbus run` on a terminal and on pipes, and the files that `--pcap` may be given.

mod capture;
mod log;
mod panel;
#[allow(dead_code, reason = "the other test program uses the rest")]
#[path = "../cli/program.rs"]
mod program;
#[allow(dead_code, reason = "the program uses the rest")]
#[path = "../../../sim/src/cli/panel/screen.rs"]
mod screen;
mod terminal;

use std::net::TcpStream;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal};
use tempfile::TempDir;

use crate::program::{Client, TCP};

const PATIENCE: Duration = Duration::from_secs(20);

/// `fnbus run` for a station with Modbus TCP, to which `more` may add, and the folder of its file.
fn run(more: &str) -> (Command, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let station = format!("slots = ['ST-1218', 'ST-221F', 'ST-221F']\n{TCP}{more}");
    std::fs::write(folder.path().join("station.toml"), station).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_fnbus"));
    command.current_dir(&folder).args(["run", "station.toml"]);
    (command, folder)
}

/// Connects to the first address in `text`.
fn connect(text: &str) -> Client {
    let address = text.split_whitespace().find(|word| word.starts_with("127.0.0.1:"));
    let socket = TcpStream::connect(address.expect(text)).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    Client(socket)
}

/// Waits for `attempt` to succeed, and else fails with its last error.
#[track_caller]
fn eventually<T>(mut attempt: impl FnMut() -> Result<T, String>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match attempt() {
            Ok(value) => return value,
            Err(error) => assert!(Instant::now() < deadline, "{error}"),
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A process that ends with its test.
struct Process(Child);

impl Process {
    fn signal(&self, signal: Signal) {
        rustix::process::kill_process(Pid::from_child(&self.0), signal).unwrap();
    }

    #[track_caller]
    fn exit_code(&mut self) -> Option<i32> {
        eventually(|| self.0.try_wait().unwrap().ok_or("it does not end".into())).code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}
