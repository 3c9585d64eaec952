//! A running `fnbus`.

use std::io::{BufRead, BufReader, Lines, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

/// Beside the default, so that a station which is running already is not in the way.
pub const ADDRESS: Ipv4Addr = Ipv4Addr::new(127, 0, 0, 88);
pub const MODBUS: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(ADDRESS), 1502);

pub struct Simulator {
    child: Child,
    answers: Lines<BufReader<ChildStdout>>,
    pub start_time: Duration,
}

/// A file of this run's own.
pub fn scratch(extension: &str) -> PathBuf {
    std::env::temp_dir().join(format!("fnbus-timing-{}.{extension}", std::process::id()))
}

impl Simulator {
    /// Runs `command`, which ends in the program, with every bus on. The first slot has 2 bytes of
    /// outputs, and each other has 8 of inputs.
    pub fn start(command: &[&str], slots: usize) -> Self {
        let inputs = r#", "ST-3114""#.repeat(slots - 1);
        let station = format!(
            r#"slots = ["ST-221F"{inputs}]
            identity.vendor-id = 0xFFFF
            modbus-tcp.listen = "{MODBUS}"
            eip.listen = "{ADDRESS}"
            [modbus-serial]
            [canopen]
            [devicenet]"#
        );
        Self::run(command, &[station])
    }

    /// Runs a station for each text, called `s1` and so on.
    pub fn run(command: &[&str], stations: &[String]) -> Self {
        let folder = scratch("stations");
        std::fs::create_dir(&folder).unwrap();
        let files = Vec::from_iter((1..).zip(stations).map(|(number, text)| {
            let file = folder.join(format!("s{number}.toml"));
            std::fs::write(&file, text).unwrap();
            file
        }));
        let started = Instant::now();
        let mut child = Command::new(command[0])
            .args(&command[1..])
            .args(["run", "--console"])
            .args(files)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        // Its first line comes when everything is listening.
        let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
        assert!(answers.next().is_some(), "the simulator did not start");
        let start_time = started.elapsed();
        std::fs::remove_dir_all(folder).unwrap();
        Self { child, answers, start_time }
    }

    pub fn ask(&mut self, command: &str) -> String {
        writeln!(self.child.stdin.as_mut().unwrap(), "{command}").unwrap();
        self.answers.next().unwrap().unwrap()
    }

    /// The part of a core that it takes while it is left alone for so long.
    pub fn idle_share(&self, time: Duration) -> f64 {
        let before = self.processor_time();
        std::thread::sleep(time);
        (self.processor_time() - before).div_duration_f64(time)
    }

    /// The most that has been resident.
    pub fn kibibytes(&self) -> u32 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        peak.unwrap().trim().parse().unwrap()
    }

    /// Of all its threads, in the kernel and outside.
    pub fn processor_time(&self) -> Duration {
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.child.id())).unwrap();
        let nanos = threads.map(|thread| {
            let figures =
                std::fs::read_to_string(thread.unwrap().path().join("schedstat")).unwrap();
            figures.split(' ').next().unwrap().parse::<u64>().unwrap()
        });
        Duration::from_nanos(nanos.sum())
    }
}

impl Drop for Simulator {
    /// Waiting closes its console, which ends it.
    fn drop(&mut self) {
        self.child.wait().unwrap();
    }
}
