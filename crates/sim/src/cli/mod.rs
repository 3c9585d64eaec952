//! The `fnbus` program.

mod banner;
mod console;
mod described;
mod eds;
mod map;
mod modules;
mod panel;
mod run;
mod sheet;
mod signals;

use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{Parser, Subcommand};

use self::eds::Eds;
use self::map::Map;
use self::modules::Modules;
use self::run::Run;
use self::sheet::OwnSheet;
use crate::log;
use crate::product::Product;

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
    /// Start stations and serve their buses until interrupted
    Run(Run),
    /// Show each channel's address on each bus
    Map(Map),
    /// Write the station's electronic data sheet to standard output
    Eds(Eds),
    #[command(flatten)]
    Sheet(OwnSheet),
    /// List the modules, or show the data, parameters and memory of one
    Modules(Modules),
}

/// The whole `fnbus` program, with this process's arguments.
pub fn main() -> ExitCode {
    Product::FNBUS.main()
}

impl Product {
    /// The whole command line of `fnbus`, for this product and with this process's arguments.
    pub fn main(&self) -> ExitCode {
        let (error, code) = match execute(self, Cli::parse().command) {
            Ok(Ok(())) => return ExitCode::SUCCESS,
            // Whoever read the output has gone, and wants no more.
            Ok(Err(error))
                if error
                    .downcast_ref::<io::Error>()
                    .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe) =>
            {
                return ExitCode::SUCCESS;
            }
            Ok(Err(error)) => (error, ExitCode::FAILURE),
            Err(error) => (error, MISTAKE.into()),
        };
        log::print(format_args!("{error:#}"));
        code
    }
}

/// The outer error is a mistake that keeps the command from starting, and the inner one a later failure.
fn execute(product: &Product, command: Command) -> Result<Result<()>> {
    let bytes = match command {
        Command::Run(run) => return run.execute(product),
        Command::Map(map) => map.bytes(product)?,
        Command::Eds(eds) => eds.text(product)?.into(),
        Command::Sheet(sheet) => sheet.text(product)?.into(),
        Command::Modules(modules) => modules.text(product)?.into(),
    };
    Ok(io::stdout().write_all(&bytes).context("cannot write to standard output"))
}
