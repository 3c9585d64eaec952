//! Global_Control.

use fnbus_core::catalogue::*;

use crate::line::*;

const CLEAR: u8 = 0x02;
const UNFREEZE: u8 = 0x04;
const FREEZE: u8 = 0x08;
const UNSYNC: u8 = 0x10;
const SYNC: u8 = 0x20;

/// On a fault the upper four points hold, and the others show 0xA.
fn running() -> Line {
    let mut line = Line::started(&[&ST_1218, &ST_2328], "F0 0A");
    line.exchange("11");
    line
}

#[test]
fn in_sync_mode_outputs_wait_for_the_next_sync() {
    let mut line = running();
    line.control(SYNC, 0);
    line.diagnosis("00 2C 00 02 1234");
    for (outputs, command, before, after) in
        [("22", SYNC, 0x11, 0x22), ("33", SYNC | UNSYNC, 0x22, 0x33)]
    {
        line.exchange("99");
        line.exchange(outputs);
        line.control(0, 0);
        assert_eq!(line.rig.terminals(2), [before]);
        line.control(command, 0);
        assert_eq!(line.rig.terminals(2), [after]);
    }
    line.exchange("44");
    assert_eq!(line.rig.terminals(2), [0x44]);
    line.diagnosis("00 0C 00 02 1234");
}

#[test]
fn in_freeze_mode_inputs_are_those_of_the_last_freeze() {
    let mut line = running();
    for value in [1, 2] {
        line.rig.set_inputs(1, &[value]);
        line.control(FREEZE, 0);
        line.rig.set_inputs(1, &[0x99]);
        assert_eq!((line.exchange("11").1, line.read(RD_INP)), (vec![value], vec![value]));
    }
    line.diagnosis("00 1C 00 02 1234");
    line.control(FREEZE | UNFREEZE, 0);
    assert_eq!(line.exchange("11").1, [0x99]);
}

#[test]
fn a_command_counts_for_its_groups_and_only_if_it_is_well_formed() {
    let mut line = running();
    line.control(CLEAR, 0xFE);
    line.send(&frame(&[0xFF, 0x82, 0x46, 58, 62, CLEAR]));
    line.send(&frame(&[0x89, 0x82, 0x46, 58, 62, CLEAR, 0]));
    assert_eq!(line.rig.terminals(2), [0x11]);
    assert_eq!(line.send(&frame(&[0x88, 0x82, 0x44, 58, 62, CLEAR, 0x81])), []);
    assert_eq!(line.rig.terminals(2), [0x1A]);
}

#[test]
fn clear_is_idle_until_a_command_without_it() {
    let mut line = running();
    line.control(CLEAR, 0);
    assert_eq!(line.exchange("00"), (DL, vec![0]));
    line.control(0, 0);
    assert_eq!(line.rig.terminals(2), [0x1A]);
    assert!(line.rig.station.owner().is_some());
    line.exchange("11");
    assert_eq!(line.rig.terminals(2), [0x11]);
}

#[test]
fn an_exchange_without_outputs_is_idle_too() {
    let mut line = running();
    assert_eq!(line.exchange(""), (DL, vec![0]));
    assert_eq!(line.rig.terminals(2), [0x1A]);
    line.exchange("11");
    assert_eq!(line.rig.terminals(2), [0x11]);
}

#[test]
fn held_outputs_never_come_back_after_the_fault_actions() {
    let troubles: [fn(&mut Line); 5] = [
        |line| line.control(CLEAR, 0),
        |line| _ = line.exchange(""),
        |line| {
            line.wait(100);
            line.start("F0 0A");
        },
        |line| {
            line.rig.module(1).unplug();
            line.wait(1);
            line.rig.module(1).plug();
        },
        |line| {
            line.rig.module(1).unplug();
            line.wait(1);
            line.exchange("22");
            line.rig.module(1).plug();
        },
    ];
    for trouble in troubles {
        let mut line = running();
        line.control(SYNC, 0);
        line.exchange("22");
        trouble(&mut line);
        line.wait(5);
        line.control(SYNC, 0);
        assert_eq!(line.rig.terminals(2), [0x1A]);
    }
}

#[test]
fn a_master_that_starts_over_finds_no_mode_on() {
    let mut line = running();
    line.control(SYNC | FREEZE | CLEAR, 0);
    line.start("F0 0A");
    line.rig.set_inputs(1, &[7]);
    assert_eq!((line.exchange("22").1, line.rig.terminals(2)), (vec![7], vec![0x22]));
}

#[test]
fn a_set_prm_alone_ends_no_mode_and_a_chk_cfg_alone_no_clear() {
    let mut line = running();
    line.control(SYNC, 0);
    line.set(SET_PRM, &format!("{PRM} F0 0A"));
    line.exchange("22");
    assert_eq!(line.rig.terminals(2), [0x11]);

    line.control(CLEAR, 0);
    let modules = line.read(GET_CFG);
    line.ask(Some(CHK_CFG), &modules);
    line.exchange("00");
    assert_eq!(line.rig.terminals(2), [0x1A]);
}

#[test]
fn the_zeros_of_a_master_that_starts_in_clear_arm_no_fault_value() {
    let mut line = Line::new(&[&ST_1218, &ST_2328]);
    let modules = line.read(GET_CFG);
    line.set(SET_PRM, &format!("{PRM} 00 0F"));
    line.control(CLEAR, 0);
    line.ask(Some(CHK_CFG), &modules);
    line.exchange("00");
    line.control(CLEAR, 0);
    assert_eq!(line.rig.terminals(2), [0]);
}

#[test]
fn a_command_with_a_reserved_bit_ends_the_exchange() {
    let mut line = running();
    line.control(CLEAR | 0x40, 0);
    assert_eq!(line.rig.terminals(2), [0x1A]);
    line.diagnosis("12 05 00 FF 1234");
}
