//! A running `fnbus`: its console, its log and its use of the CPU.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;

const LOG: &str = "/log";

pub struct Simulator {
    child: Child,
    answers: BufReader<ChildStdout>,
}

impl Simulator {
    /// Starts a station with 8 inputs in slot 1, 8 outputs in slot 2, and these tables.
    pub fn start(tables: &str) -> Self {
        fs::write("/station.toml", format!("slots = ['ST-1218', 'ST-2328']\n{tables}")).unwrap();
        let mut command = Command::new("fnbus");
        command.args(["run", "/station.toml", "--console"]);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(File::create(LOG).unwrap());
        let mut child = command.spawn().unwrap();
        let mut answers = BufReader::new(child.stdout.take().unwrap());
        answers.read_line(&mut String::new()).unwrap();
        Self { child, answers }
    }

    #[track_caller]
    pub fn ask(&mut self, command: &str) -> Value {
        self.child.stdin.as_mut().unwrap().write_all(format!("{command}\n").as_bytes()).unwrap();
        let mut line = String::new();
        self.answers.read_line(&mut line).unwrap();
        let answer: Value = serde_json::from_str(&line).unwrap();
        assert_eq!(answer["ok"], true, "{command}: {answer}");
        answer
    }

    #[track_caller]
    pub fn expect_outputs(&mut self, outputs: &str) {
        eventually(|| self.ask("get 2")["output"] == outputs);
    }

    #[track_caller]
    pub fn expect_led(&mut self, name: &str, state: &str) {
        eventually(|| self.ask("status")["leds"][name] == state);
    }

    /// Waits until the log has `text` exactly so many `times`.
    #[track_caller]
    pub fn expect_log(&self, text: &str, times: usize) {
        eventually(|| fs::read_to_string(LOG).unwrap().matches(text).count() == times);
    }

    #[track_caller]
    pub fn expect_exit(&mut self, code: i32) {
        eventually(|| self.child.try_wait().unwrap().is_some());
        assert_eq!(self.child.wait().unwrap().code(), Some(code));
    }

    /// A program that spins takes all of the 200 ticks in 2 s, however slow the machine is.
    #[track_caller]
    pub fn expect_idle(&self) {
        let ticks = || -> u64 {
            let stat = fs::read_to_string(format!("/proc/{}/stat", self.child.id())).unwrap();
            // `utime` and `stime`.
            stat.split(' ').skip(13).take(2).map(|field| field.parse::<u64>().unwrap()).sum()
        };
        let before = ticks();
        sleep(Duration::from_secs(2));
        let used = ticks() - before;
        println!("    {used} of 200 CPU ticks");
        assert!(used < 100, "it spins");
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
        if std::thread::panicking() {
            println!("{}", fs::read_to_string(LOG).unwrap_or_default());
        }
    }
}

#[track_caller]
fn eventually(mut holds: impl FnMut() -> bool) {
    let held = (0..200).any(|_| {
        sleep(Duration::from_millis(50));
        holds()
    });
    assert!(held, "it does not happen");
}
