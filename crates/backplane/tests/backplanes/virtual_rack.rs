//! Virtual modules against appendix A.2 and A.3 of the NA-9171/9173 manual.

use fnbus_backplane::Stimulus::{self, Count, Open, Quantity};
use fnbus_backplane::{RackError, VirtualRack};
use fnbus_core::catalogue::Unit::{Microamp, Microvolt, Millidegree, Milliohm};
use fnbus_core::catalogue::*;
use fnbus_core::{Area, Bus, FnBusStatus, Master, Refusal};
use fnbus_testing::{Rig, hex, slot};

const PLC: Master = Master::new(Bus::new(64), 0);
const DIAGNOSIS: i16 = -32768;

/// The count of channel 1. The parameters come last, so a change of them must convert again.
fn count(module: &'static Module, parameters: &[u8], stimulus: Stimulus) -> i16 {
    let mut rig = Rig::new(&[module]);
    rig.module(1).set_channel(1, stimulus).unwrap();
    if !parameters.is_empty() {
        rig.station.store_parameters(PLC, slot(1), parameters).unwrap();
    }
    rig.poll();
    assert_eq!(rig.station.inputs()[..2], [0, 0]);
    i16::from_le_bytes([rig.station.inputs()[2], rig.station.inputs()[3]])
}

fn memory(rig: &mut Rig) -> Vec<u8> {
    let bytes = rig.module(1).kind().descriptor().memory_bytes();
    rig.read(1, Area::Memory, 0, bytes).unwrap()
}

#[test]
fn current_and_voltage_ranges() {
    let cases: [(&Module, _, &[(i32, i16)]); 10] = [
        (
            &ST_3114,
            Microamp,
            &[(-1000, 0), (0, 0), (5000, 0x0400), (20_000, 0x0FFF), (25_000, 0x0FFF)],
        ),
        (&ST_3134, Microamp, &[(0, 0), (20_000, 0x3FFF)]),
        (
            &ST_3214,
            Microamp,
            &[(2999, DIAGNOSIS), (3000, 0), (4000, 0), (8000, 0x0400), (20_000, 0x0FFF)],
        ),
        (&ST_3234, Microamp, &[(0, DIAGNOSIS), (4000, 0), (20_000, 0x3FFF)]),
        (&ST_3424, Microvolt, &[(0, 0), (10_000_000, 0x0FFF)]),
        (&ST_3444, Microvolt, &[(2_500_000, 0x1000), (10_000_000, 0x3FFF)]),
        (
            &ST_3524,
            Microvolt,
            &[(i32::MIN, -2048), (-10_000_000, -2048), (0, 0), (10_000_000, 2047)],
        ),
        (&ST_3544, Microvolt, &[(-10_000_000, -8192), (0, 0), (i32::MAX, 8191)]),
        (&ST_3624, Microvolt, &[(5_000_000, 0x0FFF)]),
        (&ST_3644, Microvolt, &[(5_000_000, 0x3FFF)]),
    ];
    for (module, unit, points) in cases {
        for &(signal, expected) in points {
            assert_eq!(
                count(module, &[], Quantity(signal, unit)),
                expected,
                "{} at {signal}",
                module.name()
            );
        }
    }
}

#[test]
fn an_open_wire_is_a_diagnosis_only_where_it_can_be_told() {
    let modules = [&ST_3114, &ST_3524, &ST_3214, &ST_3702, &ST_3802, &ST_3708];
    assert_eq!(
        modules.map(|module| count(module, &[], Open)),
        [0, 0, DIAGNOSIS, DIAGNOSIS, DIAGNOSIS, DIAGNOSIS]
    );
    let mut rig = Rig::new(&[&ST_3214]);
    rig.module(1).set_channel(0, Count(0x123)).unwrap();
    rig.module(1).set_channel(2, Open).unwrap();
    assert_eq!(memory(&mut rig), hex("2301 0000 0080 0000 04 00"));
    rig.module(1).set_channel(2, Quantity(4000, Microamp)).unwrap();
    assert_eq!(memory(&mut rig), hex("2301 0000 0000 0000 00 00"));
}

#[test]
fn rtd_sensor_types_and_fahrenheit() {
    let rtd =
        |parameters: [u8; 2], value, unit| count(&ST_3702, &parameters, Quantity(value, unit));
    assert_eq!(rtd([0x00, 0], 21_500, Millidegree), 215);
    assert_eq!(rtd([0x00, 0], -200_000, Millidegree), -2000);
    assert_eq!(rtd([0x00, 1], 21_500, Millidegree), 707);
    assert_eq!(rtd([0x00, 1], -40_000, Millidegree), -400);
    assert_eq!(rtd([0x00, 0], 400_000, Millidegree), 4000);
    assert_eq!(rtd([0x03, 0], 400_000, Millidegree), DIAGNOSIS, "a PT1000 ends at 350");
    assert_eq!(rtd([0x20, 0], -61_000, Millidegree), DIAGNOSIS, "an NI100 starts at -60");
    assert_eq!(
        [0x80, 0x81, 0x82].map(|code| rtd([code, 1], 300_000, Milliohm)),
        [3000, 30_000, 15_000]
    );
    assert_eq!(rtd([0x81, 0], 328_000, Milliohm), DIAGNOSIS);
    assert_eq!(rtd([0x7F, 0], 20_000, Millidegree), DIAGNOSIS, "a reserved type");
}

#[test]
fn thermocouple_sensor_types_and_compensation() {
    let tc = |parameters: [u8; 2], value, unit| count(&ST_3802, &parameters, Quantity(value, unit));
    assert_eq!(tc([0x00, 0], 1_000_000, Millidegree), 10_000);
    assert_eq!(tc([0x00, 1], 1_000_000, Millidegree), 18_320);
    assert_eq!(tc([0x02, 0], 1_000_000, Millidegree), DIAGNOSIS);
    assert_eq!(tc([0x0A, 1], 2_000_000, Millidegree), DIAGNOSIS, "3632 F has no count");
    assert_eq!(tc([0x00, 2], 100_000, Millidegree), 750, "less the terminals' 25 C");
    assert_eq!(
        [0x80, 0x81, 0x82].map(|code| tc([code, 0], -30_000, Microvolt)),
        [-3000, -30_000, -15_000]
    );
}

#[test]
fn thermocouple_memory() {
    let mut rig = Rig::new(&[&ST_3802]);
    rig.module(1).set_channel(0, Quantity(100_000, Millidegree)).unwrap();
    rig.module(1).set_channel(1, Open).unwrap();
    assert_eq!(memory(&mut rig), hex("E803 0080 0000 02 02 FA00 0000"));
    rig.write_memory(PLC, 1, 0, &hex("EEEE EEEE 0100 EE EE EEEE 0A00")).unwrap();
    assert_eq!(memory(&mut rig), hex("F203 0080 0100 02 02 0401 0A00"));
    rig.module(1).set_channel(1, Quantity(1_300_000, Millidegree)).unwrap();
    assert_eq!(memory(&mut rig)[6..8], [0x02, 0x00], "too hot for type J, but not burnt out");
}

#[test]
fn exactly_the_bytes_marked_r_w_are_writable() {
    let cases: [(&Module, &[usize]); 5] = [
        (&ST_3114, &[]),
        (&ST_3702, &[4, 5]),
        (&ST_3802, &[4, 5, 10, 11]),
        (&ST_4112, &[6, 7, 8, 9, 10, 11]),
        (&ST_5101, &[8, 9, 10, 11, 16, 17, 18, 19, 20, 21, 22, 23]),
    ];
    for (module, writable) in cases {
        for offset in 0..module.descriptor().memory_bytes() {
            let mut rig = Rig::new(&[module]);
            let before = memory(&mut rig);
            let result = rig.write_memory(PLC, 1, offset, &[0x5A]);
            if writable.contains(&offset) {
                assert_eq!((result, memory(&mut rig)[offset]), (Ok(()), 0x5A));
            } else {
                assert_eq!((result, memory(&mut rig)), (Err(Refusal::ReadOnly), before));
            }
        }
    }
}

#[test]
fn special_modules_pass_their_bytes_through() {
    let mut rig = Rig::new(&[&ST_5101]);
    rig.set_inputs(1, &[1, 2, 3, 0, 5, 6]);
    rig.station.write_outputs(PLC, |image| image.copy_from_slice(&[7, 8])).unwrap();
    assert_eq!((rig.terminals(1), rig.station.inputs()), (vec![7, 8], &[1, 2, 3, 0, 5, 6][..]));
    assert_eq!(memory(&mut rig)[..8], [1, 2, 3, 0, 5, 6, 7, 8]);
}

#[test]
fn diagnostic_inputs_are_apart_from_the_outputs() {
    let mut rig = Rig::new(&[&ST_2424]);
    rig.module(1).set_channel(3, Count(1)).unwrap();
    rig.station.write_outputs(PLC, |image| image[0] = 0x03).unwrap();
    assert_eq!((rig.terminals(1), rig.station.inputs()), (vec![0x03], &[0x08][..]));
}

#[test]
fn signals_that_a_module_cannot_take_change_nothing() {
    let mut rig = Rig::new(&[&ST_1214, &ST_3214, &ST_2328]);
    assert_eq!(rig.module(1).set_channel(4, Count(1)), Err(RackError::NoSuchChannel));
    assert_eq!(
        rig.module(1).set_channel(0, Count(2)),
        Err(RackError::CountOutOfRange { low: 0, high: 1 })
    );
    assert_eq!(rig.module(1).set_inputs(&[0x1F]), Err(RackError::WrongSize { bits: 4 }));
    assert_eq!(rig.module(2).set_inputs(&[1, 2]), Err(RackError::WrongSize { bits: 64 }));
    assert_eq!(
        rig.module(2).set_channel(0, Count(4096)),
        Err(RackError::CountOutOfRange { low: 0, high: 4095 })
    );
    assert_eq!(rig.module(2).set_channel(0, Quantity(1, Microvolt)), Err(RackError::WrongSignal));
    assert_eq!(rig.module(3).set_channel(0, Count(1)), Err(RackError::NoSuchChannel));
    rig.poll();
    assert_eq!(rig.station.inputs(), [0; 9]);
    assert_eq!(VirtualRack::<1>::new(&[&ST_1214, &ST_1214]).unwrap_err(), RackError::Full);
}

#[test]
fn a_pulled_module_goes_dark_and_a_scan_ends_at_the_gap() {
    let mut rig = Rig::new(&[&ST_1218, &ST_2328, &ST_2328]);
    rig.station.write_outputs(PLC, |image| image.fill(0xFF)).unwrap();
    assert_eq!(rig.terminals(2), [0xFF]);
    rig.module(2).unplug();
    assert_eq!(rig.module(2).outputs(), [0]);
    rig.power_cycle();
    assert_eq!(
        (rig.station.slots().unwrap().len(), rig.station.status()),
        (1, FnBusStatus::Normal)
    );
    rig.module(2).plug();
    rig.poll();
    assert_eq!(rig.station.status(), FnBusStatus::CommunicationFault);
}

#[test]
fn every_module_of_the_catalogue_runs() {
    for module in ALL {
        let mut rig = Rig::new(&[module]);
        rig.station.write_outputs(PLC, |image| image.fill(1)).unwrap();
        rig.set_inputs(1, &vec![2; module.descriptor().inputs().bytes()]);
        assert_eq!(rig.terminals(1), vec![1; module.descriptor().outputs().bytes()]);
        assert_eq!(rig.station.inputs(), vec![2; module.descriptor().inputs().bytes()]);
    }
}
