//! Set_Slave_Add.

use fnbus_core::catalogue::*;
use fnbus_core::{Bus, Master, Model, Reset};
use fnbus_profibus::{BitRate, Config, Slave};
use fnbus_testing::{Build, Rig, VERSION_1_PROFIBUS, hex, profile};

use crate::line::*;

fn power_up(line: &mut Line, switches: u8) -> u8 {
    line.rig.advance(20);
    line.rig.power_cycle();
    line.slave = Slave::new(Config::new(switches, 0x1234, &[BitRate::K19_2]));
    line.wait(1);
    line.slave.address()
}

#[test]
fn a_new_address_acts_at_once_and_lasts_until_the_switches_move() {
    let mut line = Line::new(&[&ST_1218]);
    line.set(SET_SLAVE_ADD, "09 1234 00");
    assert_eq!(line.send(&hex("10 08 02 49 53 16")), []);
    line.address = 9;
    line.diagnosis("02 05 00 FF 1234");
    assert_eq!([8, 7, 200, 8].map(|switches| power_up(&mut line, switches)), [9, 7, 126, 9]);
}

#[test]
fn a_final_address_yields_only_to_a_factory_reset() {
    let mut line = Line::new(&[&ST_1218]);
    line.set(SET_SLAVE_ADD, "09 1234 FF");
    line.address = power_up(&mut line, 8);
    assert_eq!(line.ask(Some(SET_SLAVE_ADD), &hex("0A 1234 00")).0, RS);
    line.rig.station.reset(Master::FIRMWARE, Reset::FactoryDefaults).unwrap();
    line.address = 8;
    line.set(SET_SLAVE_ADD, "0A 1234 00");
    assert_eq!(line.slave.address(), 10);
}

#[test]
fn it_is_kept_when_the_request_is_wrong_or_comes_at_the_wrong_time() {
    let mut line = Line::new(&[&ST_1218]);
    for wrong in ["7F 1234 00", "09 1235 00", "09 1234"] {
        line.set(SET_SLAVE_ADD, wrong);
    }
    line.rig.station.claim_outputs(line.rig.now, Master::new(Bus::new(64), 0), None).unwrap();
    line.set(SET_SLAVE_ADD, "09 1234 00");
    line.start("");
    assert_eq!(line.ask(Some(SET_SLAVE_ADD), &hex("09 1234 00")).0, RS);
    assert_eq!(power_up(&mut line, 8), 8);

    let rig = Rig::built(Build::Bare.firmware(), profile(Model::GENERIC), &[&ST_1218]);
    let mut line = Line::with(rig, Slave::new(CONFIG));
    assert_eq!(line.ask(Some(SET_SLAVE_ADD), &hex("09 1234 00")).0, RS);
}

#[test]
fn the_record_of_format_version_1_opens() {
    let mut line = Line::new(&[&ST_1218]);
    line.rig.load_fixture(VERSION_1_PROFIBUS);
    line.address = power_up(&mut line, 126);
    assert_eq!((line.address, line.ask(Some(SET_SLAVE_ADD), &hex("0A 1234 00")).0), (21, RS));
}
