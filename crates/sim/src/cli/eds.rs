//! `fnbus eds`: the data sheet of a station.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use clap::builder::PossibleValuesParser;

use super::described::scanned;
use crate::bus::{Bus, Racks, Sheet, WriteSheet};
use crate::buses::BUSES;
use crate::product::Product;
use crate::station_file::StationFile;

#[derive(Args)]
pub struct Eds {
    /// The station file [default: a built-in demo station]
    #[arg(value_name = "STATION.toml")]
    station: Option<PathBuf>,
    /// The bus to describe
    #[arg(long, ignore_case = true, value_parser = with_sheets())]
    bus: String,
    /// Write one sheet for the product, with the sizes as parameters (EtherNet/IP and DeviceNet)
    #[arg(long, conflicts_with = "state")]
    any_rack: bool,
    /// Follow the image modes and inactive slots stored in this file, which is left as it is
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
}

fn writer(bus: &Bus) -> Option<WriteSheet> {
    if let Sheet::Eds(write) = bus.sheet { Some(write) } else { None }
}

fn with_sheets() -> PossibleValuesParser {
    PossibleValuesParser::new(BUSES.iter().filter(|bus| writer(bus).is_some()).map(|bus| bus.name))
}

impl Eds {
    /// The bus need not be on in the file.
    pub fn text(&self, product: &Product) -> Result<String> {
        let bus = BUSES.iter().find(|bus| bus.name.eq_ignore_ascii_case(&self.bus));
        let write = bus.and_then(|bus| writer(bus)).context("that bus has no data sheet")?;
        let file = StationFile::load_as(product, self.station.as_deref())?;
        let mut text = String::new();
        write(
            &mut text,
            &mut scanned(&file, self.state.as_deref())?.station,
            if self.any_rack { Racks::Any } else { Racks::This },
        )?;
        Ok(text)
    }
}
