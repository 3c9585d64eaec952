//! `fnbus`: a remote I/O station on a virtual rack, running the same crates as the firmware.

mod adapter;
mod banner;
mod console;
mod endpoint;
mod simulator;
mod state_file;
mod station_file;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

use crate::simulator::Simulator;
use crate::station_file::StationFile;

/// The exit code for a mistake in the arguments or in what they name, as clap has it.
const MISTAKE: u8 = 2;

/// A simulated modular remote I/O station.
#[derive(Parser)]
#[command(name = "fnbus", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Start a station and serve its buses until interrupted
    Run(Run),
}

#[derive(Args)]
struct Run {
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

fn main() -> ExitCode {
    let Command::Run(run) = Cli::parse().command;
    let started = StationFile::load(run.station.as_deref())
        .and_then(|file| Simulator::start(&file, run.state.as_deref()));
    let (error, code) = match started.map(|simulator| simulator.run(run.console)) {
        Ok(Ok(())) => return ExitCode::SUCCESS,
        Ok(Err(error)) => (error, ExitCode::FAILURE),
        Err(error) => (error, MISTAKE.into()),
    };
    log(format_args!("{error:#}"));
    code
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if nobody reads that.
fn log(message: std::fmt::Arguments<'_>) {
    _ = writeln!(io::stderr(), "fnbus: {message}");
}
