//! `fnbus run`: a station that serves its buses until it is stopped.

mod alarm;
mod banner;
mod console;
mod endpoint;
mod simulator;

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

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
}

impl Run {
    /// The outer error keeps the station from starting, and the inner one is a later failure.
    pub fn execute(self) -> Result<Result<()>> {
        let file = StationFile::load(self.station.as_deref())?;
        Ok(Simulator::start(&file, self.state.as_deref())?.run(self.console))
    }
}
