//! All that the panel shows of the station at one moment. The main loop copies it, and no more.

use fnbus_core::catalogue::Module;
use fnbus_core::{Area, Backplane, Colour, Instant, Led, MAX_SLOTS, Slot, SlotSet};

use crate::run::endpoint::State;
use crate::run::health;
use crate::run::simulator::Simulator;
use crate::run::tap::Counters;

/// An LED's name, and its colour if it is lit.
pub type Lamp = (&'static str, Option<Colour>);

#[derive(Default, PartialEq)]
pub struct View {
    pub model: &'static str,
    pub health: String,
    pub is_healthy: bool,
    pub field_power: bool,
    pub owner: Option<&'static str>,
    pub lamps: Vec<Lamp>,
    /// An LED changes every 50 ms.
    pub flickers: bool,
    pub buses: Vec<BusView>,
    pub modules: Vec<ModuleView>,
}

#[derive(PartialEq)]
pub struct BusView {
    pub name: &'static str,
    pub address: String,
    pub state: State,
    pub lamps: Vec<Lamp>,
    pub counters: Counters,
}

#[derive(PartialEq)]
pub struct ModuleView {
    pub slot: Slot,
    pub kind: &'static Module,
    pub is_plugged: bool,
    /// The adapter exchanges data with it.
    pub is_live: bool,
    pub inputs: Vec<u8>,
    pub outputs: Vec<u8>,
    /// The first two, which on a temperature module are the sensor type and the scale.
    pub parameters: [u8; 2],
}

impl View {
    pub fn of(simulator: &mut Simulator, now: Instant) -> Self {
        let (owner, mut own) = (simulator.owner(), simulator.adapter.leds());
        let (station, rack) = (&simulator.adapter.station, &mut simulator.adapter.rack);
        let mut flickers = false;
        let mut lamp = |(name, led): (&'static str, Led)| {
            flickers |= matches!(led, Led::Flickering(_));
            (name, led.colour(now))
        };
        let buses = simulator.endpoints.iter_mut().map(|endpoint| {
            let mut leds = endpoint.leds(station);
            overlay(&mut leds, &mut endpoint.take_flashes());
            overlay(&mut own, &mut leds);
            BusView {
                name: endpoint.name(),
                address: endpoint.address(),
                state: endpoint.state(station),
                lamps: leds.into_iter().map(&mut lamp).collect(),
                counters: endpoint.tap().counters,
            }
        });
        let buses = buses.collect();
        let modules = SlotSet::first(MAX_SLOTS).iter().map_while(|slot| {
            let mut parameters = [0; 2];
            // One that does not answer has its defaults.
            _ = rack.read(now, slot, Area::Parameters, 0, &mut parameters);
            let module = rack.module(slot).ok()?;
            Some(ModuleView {
                slot,
                kind: module.kind(),
                is_plugged: module.is_plugged(),
                is_live: station.live_slots().contains(slot),
                inputs: module.inputs().to_vec(),
                outputs: module.outputs().to_vec(),
                parameters,
            })
        });
        Self {
            model: station.profile().model.name(),
            health: health::text(station),
            is_healthy: health::is_good(station),
            field_power: station.field_power(),
            owner,
            lamps: own.map(lamp).to_vec(),
            flickers,
            buses,
            modules: modules.collect(),
        }
    }
}

/// Moves each of `others` that has the name of one of `leds` into its place.
fn overlay(leds: &mut [(&'static str, Led)], others: &mut Vec<(&'static str, Led)>) {
    others.retain(|other| {
        leds.iter_mut().find(|led| led.0 == other.0).map(|led| *led = *other).is_none()
    });
}
