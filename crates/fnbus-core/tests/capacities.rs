//! These hold at any capacity. `cargo xtask capacities` runs them at small ones.

use fnbus_core::capacity::{IMAGE_BYTES, PARAMETER_BYTES, SLOTS};
use fnbus_core::catalogue::*;
use fnbus_core::*;
use fnbus_testing::{Rig, VERSION_1, slot};

const PLC: Master = Master::new(Bus::new(64), 0);

#[test]
fn the_last_slot_works_and_one_more_is_a_fault() {
    let mut modules = vec![&ST_7408; SLOTS];
    modules[SLOTS - 1] = &ST_2328;
    let mut rig = Rig::new(&modules);
    rig.station.write_outputs(PLC, |image| image[0] = 0x5A).unwrap();
    assert_eq!(rig.terminals(SLOTS as u8), [0x5A]);
    if let Some(next) = Slot::from_index(SLOTS) {
        assert_eq!(rig.station.parameters(next), Err(Refusal::NoSuchSlot));
        assert_eq!(rig.station.output_layout().place(next), None);
    }
    modules.push(&ST_7408);
    assert_eq!(Rig::new(&modules).station.faults(), Faults::TOO_MANY_SLOTS);
}

#[test]
fn an_image_may_fill_its_room_and_no_more() {
    let sizes = [(16, &ST_3118), (8, &ST_3114), (4, &ST_3702), (2, &ST_121F), (1, &ST_1218)];
    let (mut modules, mut left) = (Vec::new(), IMAGE_BYTES);
    for (bytes, module) in sizes {
        modules.extend(vec![module; left / bytes]);
        left %= bytes;
    }
    let rig = Rig::new(&modules);
    assert_eq!((rig.station.faults(), rig.station.inputs().len()), (Faults::empty(), IMAGE_BYTES));
    modules.push(&ST_1218);
    assert_eq!(Rig::new(&modules).station.faults(), Faults::IMAGE_OVERFLOW);
}

#[test]
fn a_module_with_more_parameters_than_there_is_room_for_is_invalid() {
    let faults = if PARAMETER_BYTES < 6 { Faults::INVALID_MODULE } else { Faults::empty() };
    assert_eq!(Rig::new(&[&ST_4112]).station.faults(), faults);
}

#[test]
fn settings_outlast_a_build_that_is_too_small_for_their_rack() {
    let mut rig = Rig::new(&[&ST_1218, &ST_2328, &ST_3702, &ST_4112]);
    rig.load_fixture(VERSION_1);
    let before = rig.station.settings().checksum();
    match rig.station.status() {
        FnBusStatus::Normal => assert_eq!(rig.station.parameters(slot(2)), Ok(&[0x0F, 0xA0][..])),
        status => assert!(status == FnBusStatus::ConfigurationFailed && SLOTS < 4),
    }
    for data in [Some(&[1][..]), None] {
        match data {
            Some(data) => rig.station.settings_mut().set_record(PLC.bus(), 0, data).unwrap(),
            None => rig.station.settings_mut().remove_record(PLC.bus(), 0),
        }
        rig.advance(200);
        rig.power_cycle();
    }
    assert_eq!((rig.station.settings().checksum(), rig.flash.fate().writes > 0), (before, true));
}
