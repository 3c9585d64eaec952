//! `fnbus map`: where each bus has each channel. The front-ends say where; this only asks them.

mod records;
mod sheet;
mod table;

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use fnbus_core::Station;
use fnbus_core::catalogue::Module;
use fnbus_core::value::Value;

use super::described::scanned;
use crate::adapter::Adapter;
use crate::bus::Setup;
use crate::channel::ModuleView;
use crate::columns::{Columns, Located, Mapped, Placed};
use crate::log;
use crate::product::Product;
use crate::station_file::{Rack, Setups, StationFile};

#[derive(Args)]
pub struct Map {
    /// The station file [default: a built-in demo station]
    #[arg(value_name = "STATION.toml")]
    station: Option<PathBuf>,
    /// How to write the map
    #[arg(long, default_value = "table", ignore_case = true)]
    format: Format,
    /// Follow the image modes and inactive slots stored in this file, which is left as it is
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
    Xlsx,
}

impl Map {
    pub fn bytes(&self, product: &Product) -> Result<Vec<u8>> {
        let file = StationFile::load_as(product, self.station.as_deref())?;
        let mut adapter = scanned(&file, self.state.as_deref())?;
        // A file that turns no bus on gets them all.
        let defaults = file.buses.is_empty().then(|| file.default_buses()).transpose()?;
        let buses = defaults.as_ref().unwrap_or(&file.buses);
        buses
            .iter()
            .filter_map(|(_, setup)| setup.warning(&adapter.station))
            .for_each(|it| log::write(true, it));
        let map = AddressMap::new(&file.rack, buses, &mut adapter);
        match self.format {
            Format::Table => Ok(table::text(&map).into()),
            Format::Csv => sheet::csv(&map),
            Format::Json => Ok(records::json(&map).into()),
            Format::Xlsx => {
                ensure!(
                    !io::stdout().is_terminal(),
                    "a workbook is no text; add > tags.xlsx to put it in a file"
                );
                sheet::xlsx(&map)
            }
        }
    }
}

/// A scanned station's channels, on those of its buses that are to be shown.
struct AddressMap<'a> {
    rack: &'a Rack,
    station: &'a Station,
    /// Those of the buses, each once.
    columns: Vec<&'static Columns>,
    /// By slot, inputs before outputs. An inactive slot has none.
    rows: Vec<Row<'a>>,
}

struct Row<'a> {
    at: Mapped,
    module: &'static Module,
    label: &'a str,
    /// With each bus's key.
    places: Vec<(&'static str, Located)>,
}

impl<'a> AddressMap<'a> {
    fn new(rack: &'a Rack, buses: &Setups, adapter: &'a mut Adapter) -> Self {
        let (modules, station) = (ModuleView::all(&mut adapter.rack), &*adapter.station);
        let mut buses: Vec<(&Columns, &dyn Setup)> =
            buses.iter().map(|(bus, setup)| (bus.columns, &**setup)).collect();
        buses.dedup_by_key(|(columns, _)| columns.key);
        let mut rows = Vec::new();
        for module in modules {
            for at in
                module.channels().into_iter().map(|channel| Mapped { slot: module.slot, channel })
            {
                if at.first_bit().offset(station.input_layout(), station.output_layout()).is_some()
                {
                    let locate = |(columns, setup): &(&Columns, &dyn Setup)| {
                        Some((columns.key, setup.locate(station, &at)?))
                    };
                    let places = buses.iter().filter_map(locate).collect();
                    let label = rack.label(at.slot, at.channel.side, at.channel.number);
                    rows.push(Row { at, module: module.kind, label, places });
                }
            }
        }
        Self {
            rack,
            station,
            columns: buses.into_iter().map(|(columns, _)| columns).collect(),
            rows,
        }
    }

    /// Where each bus has one of the vendor's values, if it does.
    fn places(&self, value: &Value) -> impl Iterator<Item = (&'static Columns, Option<Placed>)> {
        self.columns.iter().filter_map(move |it| Some((*it, (it.values.as_ref()?.locate)(value))))
    }
}
