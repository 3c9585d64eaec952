//! Set_Prm, Chk_Cfg and Get_Cfg.

use fnbus_core::catalogue::*;
use fnbus_core::image::{Priority, Size};
use fnbus_core::{Area, Bus, Colour, Descriptor, Faults, Led, Master, Model, Reset, SaveState};
use fnbus_profibus::{BitRate, Config, Excess, Failure, Slave, State, check_rack};
use fnbus_testing::{Build, Rig, hex, profile, slot};

use crate::line::*;

const RACK: &[&Module] = &[&ST_1218, &ST_2328, &ST_4522];
const MODULES: &str = "41 80 07  81 80 12  81 C1 2F";
const PARAMETERS: &str = "F0 0A  0400 F800 07FF";

#[test]
fn each_module_has_an_identifier_with_its_sizes_and_its_id() {
    let mut line = Line::new(&[&ST_1214, &ST_221F, &ST_3114, &ST_2414, &ST_7511, &ST_5101]);
    assert_eq!(
        line.read(GET_CFG),
        hex("41 80 03  81 81 15  41 C3 1C  C1 80 80 37  01 E0  C1 81 85 34")
    );
}

#[test]
fn the_states_follow_set_prm_and_chk_cfg() {
    let mut line = Line::new(RACK);
    line.diagnosis("02 05 00 FF 1234");
    assert_eq!((line.exchange("01 0000 0000").0, line.ask(Some(RD_INP), &[]).0), (RS, RS));
    line.set(CHK_CFG, MODULES);
    line.diagnosis("02 05 00 FF 1234");

    line.set(SET_PRM, &format!("{PRM} {PARAMETERS}"));
    line.diagnosis("02 0C 00 02 1234");
    assert_eq!((line.exchange("01 0000 0000").0, line.rig.station.owner()), (RS, None));
    assert_eq!(line.slave.network_led(), Led::Flashing(Colour::Green));

    line.set(CHK_CFG, MODULES);
    line.diagnosis("00 0C 00 02 1234");
    assert_eq!((line.slave.master(), line.slave.network_led()), (Some(2), Led::On(Colour::Green)));

    line.set(SET_PRM, "C0 00 00 00 1234 00");
    line.diagnosis("02 05 00 FF 1234");
    assert_eq!(line.rig.station.owner(), None);
}

#[test]
fn parameters_reach_the_modules_low_byte_first_and_write_no_flash() {
    let mut line = Line::started(RACK, PARAMETERS);
    assert_eq!(line.rig.read(2, Area::Parameters, 0, 2), Ok(hex("F0 0A")));
    assert_eq!(line.rig.read(3, Area::Parameters, 0, 6), Ok(hex("0400 0008 FF07")));
    assert_eq!(line.rig.station.settings().save_state(), SaveState::Saved);
    line.rig.advance(300);
    line.rig.power_cycle();
    assert_eq!(line.rig.station.parameters(slot(2)), Ok(&[0, 0][..]));
}

#[test]
fn a_wrong_start_is_refused_with_its_cause_and_changes_nothing() {
    let prm = |head: &str, modules: &str| format!("{head} {modules}");
    for (parameters, modules, first, failure) in [
        (prm("88 0A 01 00 1235 01", PARAMETERS), MODULES, 0x42, Failure::Ident),
        (prm("88 0A 01 00 1235 01", ""), "10", 0x42, Failure::Ident),
        (prm("88 00 01 00 1234 01", PARAMETERS), MODULES, 0x42, Failure::Watchdog),
        (prm("89 0A 01 00 1234 01", PARAMETERS), MODULES, 0x12, Failure::NotSupported),
        (prm("88 0A 01 00 1234", ""), MODULES, 0x42, Failure::Parameters),
        (prm(PRM, "F0 0A 0400 F800 07"), MODULES, 0x42, Failure::Parameters),
        (prm(PRM, "F0 0A 0400 F800 07FF 00"), MODULES, 0x42, Failure::Parameters),
        (prm(PRM, "F0 0A 0400 F7FF 0000"), MODULES, 0x42, Failure::Parameters),
        (prm(PRM, "F0 0A 0400 0000 0800"), MODULES, 0x42, Failure::Parameters),
        // A module of the same size, one too few, one too many, and one with other parameters.
        (prm(PRM, PARAMETERS), "41 80 07  81 80 11  81 C1 2F", 0x06, Failure::Modules),
        (prm(PRM, PARAMETERS), "81 80 12  81 C1 2F", 0x06, Failure::Modules),
        (prm(PRM, PARAMETERS), "41 80 07  81 80 12  81 C1 2F  01 E0", 0x06, Failure::Modules),
        (prm(PRM, "F0 0A"), "41 80 07  81 80 12", 0x06, Failure::Modules),
        (prm(PRM, PARAMETERS), "", 0x06, Failure::Modules),
    ] {
        let mut line = Line::new(RACK);
        line.set(SET_PRM, &parameters);
        line.set(CHK_CFG, modules);
        line.diagnosis(&format!("{first:02X} 05 00 FF 1234"));
        assert_eq!(line.slave.failure(), Some(failure), "{parameters}, {modules}");
        assert_eq!(line.slave.network_led(), Led::Flashing(Colour::Red));
        assert_eq!(line.rig.station.parameters(slot(2)), Ok(&[0, 0][..]));
        assert_eq!(line.rig.station.owner(), None);
        line.start(PARAMETERS);
    }
}

#[test]
fn an_unsigned_fault_value_ends_at_4095() {
    for (value, failure) in [("0FFF", None), ("1000", Some(Failure::Parameters))] {
        let mut line = Line::new(&[&ST_4112]);
        line.configure(&format!("{PRM} 0000 0000 {value}"));
        assert_eq!(line.slave.failure(), failure);
    }
}

#[test]
fn a_locked_slave_lets_other_masters_only_read() {
    let mut line = Line::started(RACK, PARAMETERS);
    line.exchange("01 0000 0000");
    line.master = 3;
    line.configure(&format!("{PRM} 0000 0000 0000 0000"));
    line.set(SET_PRM, "40 00 00 00 1234 00");
    line.set(CHK_CFG, "10");
    line.control(0x02, 0);
    assert_eq!(line.exchange("02 0000 0000").0, RS);
    line.diagnosis("00 0C 00 02 1234");
    assert_eq!((line.read(RD_INP), line.read(RD_OUTP)), (hex("00"), hex("01 0000 0000")));
    assert_eq!(line.rig.station.parameters(slot(2)), Ok(&[0xF0, 0x0A][..]));
}

#[test]
fn new_parameters_in_data_exchange_wait_for_a_sign_that_the_rack_is_the_same() {
    let mut line = Line::started(&[&ST_2328], "00 01");
    line.set(SET_PRM, &format!("{PRM} 00 02"));
    line.exchange("F0");
    assert_eq!(line.rig.station.parameters(slot(1)), Ok(&[0, 2][..]));
    line.set(SET_PRM, &format!("{PRM} 00 03"));
    line.set(CHK_CFG, "81 80 11");
    assert_eq!((line.slave.state(), line.rig.terminals(1)), (State::WaitPrm, vec![2]));
}

#[test]
fn a_rack_over_244_bytes_is_refused_with_its_cause() {
    let fitting = [&[&ST_5212; 20][..], &[&ST_221F; 2], &[&ST_121F; 2]].concat();
    let mut line = Line::started(&fitting, "00000000 00000000");
    assert_eq!(line.ask(None, &[0x11; 244]), (DL, vec![0; 244]));
    assert_eq!(line.rig.terminals(22), [0x11; 2]);

    for (modules, excess) in [
        ([&fitting[..], &[&ST_1214]].concat(), Excess::Inputs(245)),
        ([&fitting[..], &[&ST_2314]].concat(), Excess::Outputs(245)),
    ] {
        assert_eq!(check_rack(modules.iter().map(|it| it.descriptor())), Err(excess));
        let mut line = Line::new(&modules);
        line.configure(&format!("{PRM} 00000000 00000000"));
        line.diagnosis("0E 05 00 FF 1234  02 20  45 00000000");
    }
    let module = ST_2328.descriptor().with_parameters(8, fnbus_core::FaultParameters::Digital);
    assert_eq!(
        check_rack([module; 30]).unwrap_err().to_string(),
        "the parameters take 240 bytes, and PROFIBUS carries 237"
    );
}

#[test]
fn an_empty_rack_is_refused_with_its_cause() {
    let mut line = Line::new(&[]);
    assert_eq!(line.ask(Some(GET_CFG), &[]).0, 0xE5);
    line.set(SET_PRM, PRM);
    line.diagnosis("0E 05 00 FF 1234  02 08  45 00000000");
}

#[test]
fn a_reset_starts_it_over_for_the_rack_that_is_there_then() {
    let mut line = Line::started(&[&ST_2328], "0000");
    line.rig.rack.inner.swap(slot(1), &ST_221F).unwrap();
    line.rig.rack.delay = 10;
    line.rig.station.reset(Master::new(Bus::new(6), 2), Reset::Restart).unwrap();
    line.set(SET_PRM, &format!("{PRM} 00000000"));
    line.diagnosis("02 05 00 FF 1234");
    line.rig.rack.delay = 0;
    line.wait(1);
    line.start("00000000");
    line.exchange("12 34");
    assert_eq!(line.rig.terminals(1), [0x12, 0x34]);
}

#[test]
fn a_bare_slave_on_a_bare_station_refuses_what_it_lacks() {
    let rig = Rig::built(Build::Bare.firmware(), profile(Model::GENERIC), &[&ST_2328]);
    let mut line = Line::with(rig, Slave::bare(CONFIG));
    assert_eq!(line.ask(Some(SET_SLAVE_ADD), &hex("09 1234 00")).0, RS);
    for (wish, command) in [("A0", 0x20), ("90", 0x08)] {
        line.configure(&format!("{wish} 00 00 00 1234 00"));
        line.diagnosis("12 05 00 FF 1234");
        line.start("");
        line.exchange("01");
        line.control(0x14, 0);
        assert_eq!(line.rig.terminals(1), [1]);
        line.control(command, 0);
        line.diagnosis("12 05 00 FF 1234");
        assert_eq!(line.rig.terminals(1), [0]);
    }
}

#[test]
fn a_bit_rate_that_it_cannot_have_is_a_fatal_fault() {
    let several = Config::new(8, 0x1234, &[BitRate::K9_6, BitRate::K19_2]);
    for config in [several, several.with_bit_rate(Some(BitRate::M12)), Config::new(8, 1, &[])] {
        let mut line = Line::with(Rig::new(RACK), Slave::bare(config));
        line.wait(1);
        assert_eq!(line.rig.station.faults(), Faults::FIRMWARE);
    }
}

#[test]
fn a_rack_may_have_237_parameter_bytes_and_one_with_238_is_refused_with_its_cause() {
    const fn module(id: u8, bytes: u8) -> Module {
        let descriptor = Descriptor::own(id, Size::Bytes(1), Size::None, Priority::DIGITAL);
        Module::new("XM", "", descriptor.with_parameters(bytes, fnbus_core::FaultParameters::None))
    }
    static MODULES: [Module; 3] = [module(0xF5, 5), module(0xF6, 6), module(0xF8, 8)];
    let [five, six, eight] = MODULES.each_ref();
    let rack = |last| [vec![eight; 29], vec![last]].concat();
    // With its own 7 bytes, that fills Set_Prm.
    let parameters: String = (1..=237).map(|byte| format!("{byte:02X}")).collect();

    let mut line = Line::started(&rack(five), &parameters);
    assert_eq!(line.rig.read(30, Area::Parameters, 0, 5), Ok(vec![233, 234, 235, 236, 237]));

    assert_eq!(
        check_rack(rack(six).iter().map(|it| it.descriptor())),
        Err(Excess::Parameters(238))
    );
    let mut line = Line::new(&rack(six));
    line.configure(&format!("{PRM} {parameters}"));
    line.diagnosis("0E 05 00 FF 1234  02 20  45 00000000");
}
