//! MOD and NET: by the standard on the generic model, and by its manual (2.3) on the NA-9188.

use fnbus_core::Colour::{Green, Red};
use fnbus_core::catalogue::ST_1214;
use fnbus_core::{Led, Model};

use crate::net::*;
use crate::open::*;

#[test]
fn whose_time_out_flashes_net_red() {
    for (model, after_reader) in [(Model::GENERIC, Green), (Model::NA_9188, Red)] {
        let mut net = Net::of(model, &RACK);
        for (open, colour) in [(INPUT_ONLY, after_reader), (OWNER, Red)] {
            let client = net.register(1);
            net.open(client, open);
            net.wait(10_000);
            assert_eq!(net.adapter.network_led(), Led::Flashing(colour));
        }
    }
}

#[test]
fn a_major_recoverable_fault_flashes_mod_red() {
    let led = |net: &mut Net| {
        net.wait(300);
        net.adapter.module_led(&net.rig.station)
    };
    for (model, changed) in [(Model::GENERIC, Led::Flashing(Red)), (Model::NA_9188, Led::On(Green))]
    {
        assert_eq!(led(&mut Net::of(model, &[&ST_1214; 33])), Led::Flashing(Red));
        assert_eq!(led(&mut Net::of(model, &[])), Led::On(Green));
        let mut net = Net::of(model, &RACK);
        net.rig.module(1).unplug();
        assert_eq!(led(&mut net), changed);
        net.rig.module(1).plug();
        assert_eq!(led(&mut net), Led::On(Green));
        net.rig.module(1).unplug();
        net.rig.station.report_fatal_fault();
        assert_eq!(led(&mut net), Led::On(Red));
    }
}
