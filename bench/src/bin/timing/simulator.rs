//! A running `fnbus`, with every bus on.

use std::io::{BufRead, BufReader};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// Beside the default, so that a station which is running already is not in the way.
pub const ADDRESS: Ipv4Addr = Ipv4Addr::new(127, 0, 0, 88);
pub const MODBUS: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(ADDRESS), 1502);

pub struct Simulator(Child);

/// A file of this run's own.
pub fn scratch(extension: &str) -> PathBuf {
    std::env::temp_dir().join(format!("fnbus-timing-{}.{extension}", std::process::id()))
}

impl Simulator {
    /// Runs `command`, which ends in the program. The first slot has 2 bytes of outputs, and each
    /// other has 8 of inputs.
    pub fn start(command: &[&str], slots: usize) -> Self {
        let file = scratch("toml");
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
        std::fs::write(&file, station).unwrap();
        let mut child = Command::new(command[0])
            .args(&command[1..])
            .args(["run".as_ref(), file.as_os_str(), "--console".as_ref()])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        // Its first line comes when everything is listening.
        let first = BufReader::new(child.stdout.as_mut().unwrap()).lines().next();
        assert!(first.is_some(), "the simulator did not start");
        std::fs::remove_file(file).unwrap();
        Self(child)
    }

    /// Of all its threads, in the kernel and outside.
    pub fn processor_time(&self) -> Duration {
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.0.id())).unwrap();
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
        self.0.wait().unwrap();
    }
}
