//! `fnbus map`: where each bus has each channel. The front-ends say where; this only asks them.

mod records;
mod table;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use fnbus_core::catalogue::{Module, Signal};
use fnbus_core::{IoBit, Slot, SlotSet, Station};

use crate::adapter::Adapter;
use crate::station_file::{CanOpenTable, EipTable, StationFile};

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
}

impl Map {
    pub fn text(&self) -> Result<String> {
        let file = StationFile::load(self.station.as_deref())?;
        let adapter = Adapter::scanned(&file, self.state.as_deref())?;
        let map = AddressMap::new(&file, &adapter.station);
        match self.format {
            Format::Table => Ok(table::text(&map)),
            Format::Csv => records::csv(&map),
            Format::Json => Ok(records::json(&map)),
        }
    }
}

/// A scanned station, and those of its buses that are to be shown.
struct AddressMap<'a> {
    file: &'a StationFile,
    station: &'a Station,
    modbus: bool,
    canopen: Option<fnbus_canopen::Config>,
    devicenet: Option<fnbus_devicenet::Config>,
    eip: Option<fnbus_eip::Config>,
}

impl<'a> AddressMap<'a> {
    /// A file that turns no bus on gets them all.
    fn new(file: &'a StationFile, station: &'a Station) -> Self {
        let map = Self {
            file,
            station,
            modbus: file.modbus_serial.is_some() || file.modbus_tcp.is_some(),
            canopen: file.canopen.as_ref().map(|table| table.config),
            devicenet: file.devicenet.as_ref().map(|table| table.config),
            eip: file.eip.as_ref().map(|table| table.config),
        };
        if map.modbus || map.canopen.is_some() || map.devicenet.is_some() || map.eip.is_some() {
            return map;
        }
        Self {
            modbus: true,
            canopen: Some(CanOpenTable::config_of(&file.profile.model, 1)),
            devicenet: Some(fnbus_devicenet::Config::new(0)),
            eip: Some(EipTable::unbound_config(&file.profile.identity)),
            ..map
        }
    }

    fn slots(&self) -> impl Iterator<Item = (Slot, &'static Module)> {
        SlotSet::first(self.file.modules.len()).iter().zip(self.file.modules.iter().copied())
    }

    /// By slot, inputs before outputs. An inactive slot has none.
    fn channels(&self) -> Vec<Channel<'a>> {
        let mut channels = Vec::new();
        for ((slot, module), labels) in self.slots().zip(&self.file.labels) {
            for (is_output, data) in [(false, module.inputs()), (true, module.outputs())] {
                channels.extend((0..usize::from(data.count)).map(|number| {
                    let label =
                        if is_output { labels.output(number) } else { labels.input(number) };
                    Channel { slot, module, is_output, number, signal: data.signal, label }
                }));
            }
        }
        let (inputs, outputs) = (self.station.input_layout(), self.station.output_layout());
        channels.retain(|channel| channel.first_bit().offset(inputs, outputs).is_some());
        channels
    }

    fn locate(&self, bit: IoBit) -> Locations {
        let station = self.station;
        Locations {
            modbus: fnbus_modbus::map::locate(station, bit).filter(|_| self.modbus),
            canopen: self
                .canopen
                .and_then(|config| fnbus_canopen::map::locate(config, station, bit)),
            devicenet: self
                .devicenet
                .and_then(|config| fnbus_devicenet::map::locate(config, station, bit)),
            eip: self.eip.and_then(|config| fnbus_eip::map::locate(config, station, bit)),
        }
    }
}

/// One bit on each of the buses shown.
struct Locations {
    modbus: Option<fnbus_modbus::map::Location>,
    canopen: Option<fnbus_canopen::map::Location>,
    devicenet: Option<fnbus_devicenet::map::Location>,
    eip: Option<fnbus_eip::map::Location>,
}

struct Channel<'a> {
    slot: Slot,
    module: &'static Module,
    is_output: bool,
    number: usize,
    signal: Signal,
    label: &'a str,
}

impl Channel<'_> {
    fn first_bit(&self) -> IoBit {
        self.bit(0)
    }

    fn last_bit(&self) -> IoBit {
        self.bit(self.signal.bits() - 1)
    }

    fn bit(&self, bit: usize) -> IoBit {
        let bit = self.number * self.signal.bits() + bit;
        if self.is_output { IoBit::Output(self.slot, bit) } else { IoBit::Input(self.slot, bit) }
    }
}
