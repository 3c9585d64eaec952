//! Where the data is.

use fnbus_core::catalogue::*;
use fnbus_core::{InputMode, IoBit, Master, Model, OutputMode, Reset, SlotSet};
use fnbus_profibus::{Slave, map};
use fnbus_testing::{Rig, hex, profile, slot};

use crate::line::*;

const RACK: &[&Module] =
    &[&ST_1214, &ST_3702, &ST_121F, &ST_1214, &ST_2742, &ST_4112, &ST_221F, &ST_2314];
const PARAMETERS: &str = "0000  0000  000000000000  00000000  0000";

fn started(rig: Rig) -> Line {
    let mut line = Line::with(rig, Slave::new(CONFIG));
    for (number, inputs) in [(1, "0A"), (2, "3412 7856"), (3, "01 80"), (4, "05")] {
        line.rig.set_inputs(number, &hex(inputs));
    }
    line.start(PARAMETERS);
    line
}

#[test]
fn each_module_starts_on_a_byte_with_words_high_byte_first_whatever_the_stations_modes() {
    let compressed =
        profile(Model::GENERIC).with_modes(InputMode::new(1).unwrap(), OutputMode::new(1).unwrap());
    for profile in [profile(Model::GENERIC), compressed, profile(Model::NA_9161)] {
        let mut line = started(Rig::with(profile, RACK));
        assert_eq!(line.exchange("FE 0123 0456 02 40 F9"), (DL, hex("0A 1234 5678 01 80 05")));
        let terminals = [5, 6, 7, 8].map(|number| line.rig.terminals(number));
        assert_eq!(terminals, ["02", "2301 5604", "02 40", "09"].map(hex));
        assert_eq!(line.read(RD_INP), hex("0A 1234 5678 01 80 05"));
        assert_eq!(line.read(RD_OUTP), hex("02 0123 0456 02 40 09"));
        let at = |bit| map::locate(&line.rig.station, bit).map(|it| (it.byte, it.bit));
        assert_eq!(at(IoBit::Input(slot(2), 16)), Some((4, 0)));
        assert_eq!(at(IoBit::Input(slot(3), 15)), Some((6, 7)));
        assert_eq!(at(IoBit::Output(slot(8), 3)), Some((7, 3)));
        assert_eq!(at(IoBit::Output(slot(8), 4)), None);
    }
}

#[test]
fn an_inactive_slot_keeps_its_bytes_which_mean_nothing() {
    let mut rig = Rig::new(RACK);
    rig.station.store_inactive(Master::FIRMWARE, SlotSet::from_bits(0b10_0010)).unwrap();
    rig.station.reset(Master::FIRMWARE, Reset::Restart).unwrap();
    let mut line = started(rig);
    assert_eq!(line.exchange("01 0123 0456 02 40 09").1, hex("0A 0000 0000 01 80 05"));
    assert_eq!([6, 7].map(|number| line.rig.terminals(number)), ["0000 0000", "02 40"].map(hex));
}

#[test]
fn a_rack_without_outputs_is_asked_without_data() {
    let mut line = Line::started(&[&ST_1218], "");
    line.rig.set_inputs(1, &[0x81]);
    assert_eq!(line.exchange(""), (DL, vec![0x81]));
}

#[test]
fn outputs_of_the_wrong_length_end_the_exchange() {
    for wrong in ["FF", "FF FF FF"] {
        let mut line = Line::started(&[&ST_221F], "0000 0180");
        line.exchange("12 34");
        assert_eq!(line.exchange(wrong).0, RS);
        assert_eq!(line.rig.terminals(1), [0x01, 0x80]);
        line.diagnosis("06 05 00 FF 1234");
    }
}
