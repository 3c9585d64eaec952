//! The commands that buses bring along, each for a data sheet of its own kind.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::error::ErrorKind;
use clap::{ArgMatches, Args, Command, Error, FromArgMatches, Subcommand};

use crate::bus::{Bus, Sheet};
use crate::buses::BUSES;
use crate::product::Product;
use crate::station_file::StationFile;

#[derive(Args)]
struct Arguments {
    /// The station file [default: a built-in demo station]
    #[arg(value_name = "STATION.toml")]
    station: Option<PathBuf>,
}

pub struct OwnSheet(&'static Bus, Arguments);

/// Each with its name and help.
fn commands() -> impl Iterator<Item = (&'static Bus, &'static str, &'static str)> {
    BUSES.iter().filter_map(|bus| match bus.sheet {
        Sheet::Own(name, help) => Some((*bus, name, help)),
        _ => None,
    })
}

impl OwnSheet {
    /// The bus need not be on in the file.
    pub fn text(&self, product: &Product) -> Result<String> {
        let file = StationFile::load_as(product, self.1.station.as_deref())?;
        let defaults = file.default_buses()?;
        let own = file.buses.iter().chain(&defaults).find(|(bus, _)| bus.name == self.0.name);
        own.context("there is no such bus")?.1.sheet(&product.station(file.profile))
    }
}

impl FromArgMatches for OwnSheet {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let given =
            commands().find_map(|(bus, name, _)| Some((bus, matches.subcommand_matches(name)?)));
        let (bus, arguments) = given.ok_or_else(|| Error::new(ErrorKind::InvalidSubcommand))?;
        Ok(Self(bus, Arguments::from_arg_matches(arguments)?))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}

impl Subcommand for OwnSheet {
    fn augment_subcommands(program: Command) -> Command {
        program.subcommands(
            commands()
                .map(|(_, name, help)| Arguments::augment_args(Command::new(name)).about(help)),
        )
    }

    fn augment_subcommands_for_update(program: Command) -> Command {
        Self::augment_subcommands(program)
    }

    fn has_subcommand(wanted: &str) -> bool {
        commands().any(|(_, name, _)| name == wanted)
    }
}
