//! Stations that leave parts out.

use fnbus_core::catalogue::*;
use fnbus_core::*;
use fnbus_testing::{Firmware, Rig, VERSION_1, hex, profile, slot};

const PLC: Master = Master::new(Bus::new(64), 0);

const MODULES: [&Module; 4] = [&ST_1214, &ST_2324, &ST_3702, &ST_4112];
const RACK: &FixedRack = fixed_rack![
    ST_1214.descriptor(),
    ST_2324.descriptor(),
    ST_3702.descriptor(),
    ST_4112.descriptor()
];

const BARE: Firmware = |profile| Box::new(Station::bare(profile));
const FIXED: Firmware = |profile| Box::new(Station::fixed(profile, RACK));

fn rig(firmware: Firmware, modules: &[&'static Module]) -> Rig {
    Rig::built(firmware, profile(Model::GENERIC), modules)
}

#[test]
fn the_barest_stations_exchange_in_slot_order_and_keep_the_rules() {
    for firmware in [BARE, FIXED] {
        let mut rig = rig(firmware, &MODULES);
        rig.set_inputs(1, &[0x09]);
        rig.set_inputs(3, &hex("01020304"));
        assert_eq!(rig.station.inputs(), hex("09 01020304"));
        assert_eq!(rig.station.fingerprint(), Rig::new(&MODULES).station.fingerprint());

        rig.station.claim_outputs(rig.now, PLC, Some(rig.after(10))).unwrap();
        rig.station.write_outputs(PLC, |image| image.copy_from_slice(&hex("FF 01020304"))).unwrap();
        assert_eq!(rig.station.outputs(), hex("0F 01020304"));
        let other = Master::new(Bus::new(64), 1);
        assert_eq!(rig.station.write_outputs(other, |_| ()), Err(Refusal::NotOwner));
        assert_eq!((rig.terminals(2), rig.terminals(4)), (hex("0F"), hex("01020304")));
        rig.advance(10);
        assert_eq!((rig.terminals(2), rig.terminals(4)), (vec![0], vec![0; 4]));

        rig.station.write_outputs(PLC, |image| image[0] = 1).unwrap();
        rig.module(3).unplug();
        rig.poll();
        assert_eq!(
            (rig.terminals(2), rig.station.status()),
            (vec![0], FnBusStatus::CommunicationFault)
        );
        rig.module(3).plug();
        rig.advance(2);
        assert_eq!((rig.terminals(2), rig.station.status()), (vec![0], FnBusStatus::Normal));
    }
}

#[test]
fn each_part_brings_its_own_and_nothing_else() {
    let firmwares: [(Firmware, [bool; 4]); 6] = [
        (BARE, [false; 4]),
        (
            |it| Box::new(Station::bare(it).with_modes().with_settings::<64>()),
            [true, false, false, true],
        ),
        (|it| Box::new(Station::fixed(it, RACK).with_parameters()), [false, true, false, false]),
        (|it| Box::new(Station::bare(it).with_memory()), [false, false, true, false]),
        (|it| Box::new(Station::bare(it).with_settings::<8>()), [false, false, false, true]),
        (|it| Box::new(Station::new(it)), [true; 4]),
    ];
    for (firmware, named) in firmwares {
        let mut rig = rig(firmware, &MODULES);
        let parts = [Part::Modes, Part::Parameters, Part::Memory, Part::Settings];
        assert_eq!(parts.map(|part| rig.station.has(part)), named);
        let module = *rig.station.module(slot(3)).unwrap();
        assert_eq!([module.parameter_bytes() > 0, module.memory_bytes() > 0], named[1..3]);
        let results = [
            rig.station.store_input_mode(PLC, InputMode::Compressed),
            rig.station.set_parameters(PLC, slot(3), &[1, 1]),
            rig.read(3, Area::Memory, 0, 2).map(drop),
        ];
        for (result, is_named) in results.into_iter().zip(named) {
            assert_eq!(result, if is_named { Ok(()) } else { Err(Refusal::NotSupported) });
        }
        assert_eq!(rig.station.settings_mut().set_record(PLC.bus(), 0, &[1]).is_ok(), named[3]);
    }
}

#[test]
fn a_fixed_station_runs_no_other_rack() {
    let longer = [&MODULES[..], &[&ST_1214]].concat();
    for modules in [&MODULES[..3], &longer, &[&ST_1214, &ST_2328, &ST_3702, &ST_4112]] {
        let mut rig = rig(FIXED, modules);
        assert_eq!(rig.station.faults(), Faults::CONFIGURATION);
        assert_eq!(rig.station.write_outputs(PLC, |_| ()), Err(Refusal::Fault));
    }
}

#[test]
fn an_order_that_the_station_does_not_have_is_a_fault() {
    let generic = profile(Model::GENERIC);
    let faults = |profile| Rig::built(BARE, profile, &MODULES).station.faults();
    assert_eq!(faults(profile(Model::NA_9161)), Faults::CONFIGURATION);
    assert_eq!(
        faults(generic.with_modes(InputMode::Uncompressed, OutputMode::Compressed)),
        Faults::CONFIGURATION
    );
    assert_eq!(
        faults(generic.with_modes(InputMode::StatusUncompressed, OutputMode::Uncompressed)),
        Faults::empty()
    );
}

#[test]
fn settings_outlast_firmware_that_does_not_have_their_part() {
    let firmwares: [Firmware; 3] = [
        |it| Box::new(Station::bare(it).with_settings::<512>()),
        |it| Box::new(Station::bare(it).with_modes().with_settings::<512>()),
        |it| Box::new(Station::bare(it).with_parameters().with_settings::<16>()),
    ];
    for firmware in firmwares {
        let mut rig = Rig::new(&[&ST_1218, &ST_2328, &ST_3702, &ST_4112]);
        let full = std::mem::replace(&mut rig.firmware, firmware);
        rig.load_fixture(VERSION_1);
        rig.station.settings_mut().set_record(PLC.bus(), 0, &[1]).unwrap();
        rig.advance(200);
        rig.firmware = full;
        rig.power_cycle();
        assert_eq!(rig.station.arrangement().input_mode, InputMode::StatusCompressed);
        assert_eq!(rig.station.parameters(slot(2)), Ok(&[0x0F, 0xA0][..]));
    }
}
