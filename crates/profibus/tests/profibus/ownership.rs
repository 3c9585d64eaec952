//! The watchdog, and the output rules.

use fnbus_core::catalogue::*;
use fnbus_core::event::{Connection, Event, Silence};
use fnbus_core::{Bus, Master, Refusal, SlotSet};
use fnbus_profibus::{BUS, Protocol, State};
use fnbus_testing::{hex, slot};

use crate::line::*;

const RACK: &[&Module] = &[&ST_1218, &ST_2328];
const OTHER: Master = Master::new(Bus::new(64), 0);

#[test]
fn the_watchdog_ends_the_exchange_even_if_the_slave_is_never_polled() {
    let mut line = Line::new(RACK);
    line.configure("88 05 04 00 1234 00  F0 0A");
    line.exchange("11");
    assert_eq!(line.slave.poll_at(), Some(line.rig.after(196)));
    line.rig.advance(195);
    assert_eq!(line.rig.terminals(2), [0x11]);
    line.rig.advance(1);
    assert_eq!(line.rig.terminals(2), [0x1A]);
    assert_eq!(line.exchange("22").0, RS);
    line.diagnosis("02 05 00 FF 1234");

    let events = line.rig.events();
    let master = Master::new(BUS, 2);
    assert!(
        events.ends_with(&[
            Event::Connected(BUS, Connection::Io),
            Event::Claimed(master),
            Event::Expired(master),
            Event::TimedOut(BUS, Silence::CyclicData),
            Event::Disconnected(BUS, Connection::Io),
        ]),
        "{events:?}"
    );
}

#[test]
fn only_the_masters_own_services_restart_the_watchdog() {
    type Send = fn(&mut Line);
    let traffic: [(Send, bool); 4] = [
        (|line| _ = line.read(SLAVE_DIAG), true),
        (|line| line.control(0, 0), false),
        (|line| _ = line.send(&hex("10 08 02 49 53 16")), false),
        (|line| _ = line.send(&frame(&[0x88, 0x83, 0x6D, SLAVE_DIAG, 62])), false),
    ];
    for (send, lives) in traffic {
        let mut line = Line::started(RACK, "0000");
        (0..30).for_each(|_| send(&mut line));
        assert_eq!(line.rig.station.owner().is_some(), lives);
        assert_eq!(line.slave.state() == State::DataExchange, lives);
    }
}

#[test]
fn the_watchdog_runs_from_set_prm_and_may_be_off() {
    let mut line = Line::new(RACK);
    line.set(SET_PRM, &format!("{PRM} 0000"));
    line.wait(100);
    line.diagnosis("02 05 00 FF 1234");
    line.configure("80 00 00 00 1234 00  0000");
    line.exchange("11");
    line.wait(2000);
    line.diagnosis("00 04 00 02 1234");
    assert_eq!((line.rig.terminals(2), line.slave.poll_at()), (vec![0x11], None));
}

#[test]
fn its_master_keeps_other_buses_out() {
    let mut line = Line::started(RACK, "0000");
    assert_eq!(line.rig.station.write_outputs(OTHER, |it| it[0] = 1), Err(Refusal::NotOwner));
}

#[test]
fn under_another_bus_it_has_inputs_only_until_that_has_gone() {
    let mut line = Line::new(RACK);
    line.rig.set_inputs(1, &[0x42]);
    line.rig.station.claim_outputs(line.rig.now, OTHER, None).unwrap();
    line.rig.station.write_outputs(OTHER, |image| image[0] = 0x77).unwrap();
    line.start("00 0A");
    line.diagnosis("08 0C 00 02 1234  02 01  45 00000000");
    assert_eq!(line.exchange("11"), (DL, vec![0x42]));
    for command in [0x02, 0x20] {
        line.control(command, 0);
    }
    line.exchange("22");
    assert_eq!(line.rig.terminals(2), [0x77]);
    assert_eq!(line.rig.station.parameters(slot(2)), Ok(&[0, 0][..]));

    line.rig.station.release_outputs(OTHER);
    assert_eq!(line.exchange("33").0, DH);
    line.diagnosis("00 2C 00 02 1234");
    line.control(0x10, 0);
    assert_eq!(line.rig.terminals(2), [0x00]);
    line.exchange("44");
    assert_eq!(line.rig.terminals(2), [0x44]);
    line.wait(100);
    assert_eq!(line.rig.terminals(2), [0x0A]);
}

#[test]
fn a_slot_that_firmware_keeps_takes_neither_parameters_nor_outputs() {
    let mut line = Line::new(&[&ST_2328, &ST_2328]);
    line.rig.station.keep_slots(SlotSet::first(1));
    line.rig.station.set_parameters(Master::FIRMWARE, slot(1), &[1, 2]).unwrap();
    line.start("0000 0304");
    line.exchange("11 22");
    assert_eq!([1, 2].map(|it| line.rig.station.parameters(slot(it)).unwrap()), [[1, 2], [3, 4]]);
    assert_eq!([1, 2].map(|it| line.rig.terminals(it)), [[0], [0x22]]);
}
