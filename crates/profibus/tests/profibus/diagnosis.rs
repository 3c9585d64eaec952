//! The extended diagnosis.

use fnbus_core::Model;
use fnbus_core::catalogue::*;
use fnbus_core::channel::{Cause, Channel};
use fnbus_profibus::Slave;
use fnbus_testing::{COMPLETE, Rig, hex, profile, slot};

use crate::line::*;

fn started(modules: &[&'static Module], parameters: &str) -> Line {
    let mut line =
        Line::with(Rig::built(COMPLETE, profile(Model::GENERIC), modules), Slave::new(CONFIG));
    line.start(parameters);
    line
}

#[test]
fn a_pulled_module_is_announced_until_the_master_has_read_of_it_and_so_is_its_return() {
    let mut line = started(&[&ST_2328, &ST_1218, &ST_1218], "000A");
    line.rig.set_inputs(2, &[5]);
    line.exchange("11");
    line.rig.module(3).unplug();
    line.wait(1);
    assert_eq!((line.exchange("22"), line.rig.terminals(1)), ((DH, vec![5, 0]), vec![0x0A]));
    line.master = 3;
    line.diagnosis("08 0C 00 02 1234  02 02  45 04000000");
    line.master = 2;
    assert_eq!(line.exchange("22").0, DH);
    line.diagnosis("08 0C 00 02 1234  02 02  45 04000000");
    assert_eq!(line.exchange("22").0, DL);

    line.rig.module(3).plug();
    line.wait(3);
    assert_eq!((line.exchange("22").0, line.rig.terminals(1)), (DH, vec![0x22]));
    line.diagnosis("00 0C 00 02 1234");
    assert_eq!(line.exchange("22").0, DL);
}

#[test]
fn without_inputs_it_is_announced_in_a_frame_without_data() {
    let mut line = started(&[&ST_2328], "0000");
    assert_eq!(line.exchange("11").0, 0xE5);
    line.rig.rack.inner.set_field_power(false);
    line.wait(1);
    assert_eq!(line.send(&frame(&[8, 2, 0x6D, 0x11])), hex("10 02 08 0A 14 16"));
    line.rig.station.report_fatal_fault();
    line.diagnosis("08 0C 00 02 1234  02 84  45 00000000");
}

#[test]
fn each_channel_fault_has_a_block() {
    let mut line = started(&[&ST_1218, &ST_2414, &ST_3424], "0000");
    line.rig.set_inputs(2, &[0b100]);
    assert_eq!(line.exchange("00").0, DH);
    line.diagnosis("08 0C 00 02 1234  02 40  45 02000000  81 82 21");
    for (cause, code) in [
        (Cause::WireBreak, "A6"),
        (Cause::OverRange, "A7"),
        (Cause::UnderRange, "A8"),
        (Cause::OutOfRange, "B0"),
    ] {
        assert_eq!(line.exchange("00").0, DL);
        line.rig.station.report_channel(Channel::input(slot(3), 1), Some(cause)).unwrap();
        assert_eq!(line.exchange("00").0, DH);
        line.diagnosis(&format!("08 0C 00 02 1234  02 40  45 06000000  81 82 21  82 41 {code}"));
    }
}

#[test]
fn more_faults_than_the_list_holds_set_the_overflow_bit() {
    let mut line = started(&[&ST_2414; 8], &"0000".repeat(8));
    (1..=8).for_each(|number| line.rig.set_inputs(number, &[0x0F]));
    let diagnosis = line.read(SLAVE_DIAG);
    assert_eq!((diagnosis[2], diagnosis.len()), (0x80, 103));
}
