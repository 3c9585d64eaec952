//! What is stored for a rack, when the station starts with another.

use fnbus_core::catalogue::*;
use fnbus_testing::{hex, slot};

use crate::net::*;

/// The input mode, the outputs' run/idle header and a slot's parameters.
const PATHS: [[u8; 3]; 3] = [[0x70, 1, 5], [0x70, 1, 14], [0x71, 2, 9]];
const DEFAULTS: [&str; 3] = ["02", "01", "00000000"];
const STORED: [&str; 3] = ["00", "00", "00FF0F00"];

fn start_with(net: &mut Net, first: &'static Module) -> Client {
    net.wait(1000);
    net.rig.rack.inner.swap(slot(1), first).unwrap();
    net.power_cycle();
    net.register(1)
}

#[track_caller]
fn check(net: &mut Net, first: &'static Module, values: [&str; 3], is_configured: bool) {
    let client = start_with(net, first);
    assert_eq!(PATHS.map(|path| net.get(client, path)), values.map(hex));
    assert_eq!(net.get(client, [1, 1, 5])[0] & 4 != 0, is_configured);
}

#[test]
fn it_returns_together_and_goes_together() {
    for changed in 0..3 {
        let mut net = Net::new();
        let client = net.register(1);
        assert_eq!([0, 1, 2].map(|each| net.set(client, PATHS[each], STORED[each])), [0; 3]);
        check(&mut net, &ST_1218, DEFAULTS, false);
        check(&mut net, &ST_121F, STORED, true);

        let client = start_with(&mut net, &ST_1218);
        assert_eq!(net.set(client, PATHS[changed], STORED[changed]), 0);
        check(&mut net, &ST_121F, DEFAULTS, false);
        let mut values = DEFAULTS;
        values[changed] = STORED[changed];
        check(&mut net, &ST_1218, values, changed != 1);
    }
}
