//! A rack that changes: what is stored for it, and the MOD LED.

use fnbus_core::catalogue::*;
use fnbus_core::{Colour, Led, Model};
use fnbus_testing::{hex, slot};

use crate::bus::*;

/// The input mode and a slot's parameters.
const PATHS: [[u8; 3]; 2] = [[0x70, 1, 5], [0x71, 2, 9]];
const DEFAULTS: [&str; 2] = ["02", "00000000"];
const STORED: [&str; 2] = ["00", "00FF0F00"];

#[track_caller]
fn start_with(bus: &mut Bus, first: &'static Module, values: [&str; 2]) {
    bus.wait(1000);
    bus.rig.rack.inner.swap(slot(1), first).unwrap();
    bus.power_cycle();
    bus.wait(2100);
    bus.allocate(1);
    assert_eq!(PATHS.map(|path| bus.get(path)), values);
    let is_configured = hex(&bus.get([1, 1, 5]))[0] & 4 != 0;
    assert_eq!(is_configured, values != DEFAULTS);
}

#[test]
fn what_is_stored_returns_together_and_goes_together() {
    for changed in 0..2 {
        let mut bus = Bus::allocated(&SMALL, 1);
        assert_eq!([0, 1].map(|each| bus.set(PATHS[each], STORED[each])), [""; 2]);
        start_with(&mut bus, &ST_1218, DEFAULTS);
        start_with(&mut bus, &ST_121F, STORED);

        start_with(&mut bus, &ST_1218, DEFAULTS);
        assert_eq!(bus.set(PATHS[changed], STORED[changed]), "");
        start_with(&mut bus, &ST_121F, DEFAULTS);
        let mut values = DEFAULTS;
        values[changed] = STORED[changed];
        start_with(&mut bus, &ST_1218, values);
    }
}

#[test]
fn a_missing_module_flashes_mod_red_on_the_generic_model() {
    for (model, led) in
        [(Model::GENERIC, Led::Flashing(Colour::Red)), (Model::NA_9112, Led::On(Colour::Green))]
    {
        let mut bus = Bus::online(model, &SMALL, FIXED);
        bus.rig.module(1).unplug();
        bus.wait(300);
        assert_eq!(bus.port.protocol().module_led(&bus.rig.station), led);
    }
}
