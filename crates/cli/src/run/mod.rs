//! `fnbus run`: a station that serves its buses until it is stopped.

mod alarm;
mod banner;
mod capture;
mod changes;
mod console;
mod endpoint;
mod health;
pub mod log;
mod panel;
mod remote;
mod signals;
mod simulator;
mod tap;

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use self::capture::Capture;
use self::log::Printer;
use self::panel::{Panel, Screen};
use self::simulator::Simulator;
use crate::station_file::StationFile;

#[derive(Args)]
pub struct Run {
    /// The station file [default: a built-in demo station]
    #[arg(value_name = "STATION.toml")]
    station: Option<PathBuf>,
    /// Keep the adapter's settings in this file, across runs
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// Take commands on standard input, and answer each with a line of JSON
    #[arg(long)]
    console: bool,
    /// Record every bus in this file, for Wireshark
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
}

impl Run {
    /// The outer error keeps the station from starting, and the inner one is a later failure.
    pub fn execute(self) -> Result<Result<()>> {
        log::start();
        let file = StationFile::load(self.station.as_deref())?;
        let mut simulator = Simulator::start(&file, self.state.as_deref())?;
        // This comes last, so that a failed start leaves an earlier capture as it is.
        let mut capture = self.pcap.as_deref().map(Capture::create).transpose()?;
        capture.iter_mut().for_each(|capture| simulator.record(capture));
        let signals = simulator.watch_signals()?;
        let served = self.serve(simulator, file);
        let finished = capture.map_or(Ok(()), Capture::finish);
        // The report of a failure may have to wait for a stalled terminal.
        Ok(served.and(finished).inspect_err(|_| signals.release()))
    }

    fn serve(&self, simulator: Simulator, file: StationFile) -> Result<()> {
        let log_errors = || Printer::start(io::stderr(), String::new());
        if self.console {
            let _printer = log_errors();
            simulator.run(Some(Box::new(console::operate)))
        } else if Screen::is_available() {
            let _printer = (!io::stderr().is_terminal()).then(log_errors);
            let _screen = Screen::open()?;
            let panel = Panel::new(self.station.as_deref(), file);
            simulator.run(Some(Box::new(|remote| panel.operate(remote))))
        } else {
            let _printer = Printer::start(io::stdout(), banner::text(&simulator));
            simulator.run(None)
        }
    }
}
