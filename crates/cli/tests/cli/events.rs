//! `watch`.

use std::io::Write;

use serde_json::{Value, json};

use crate::masters::{CanOpen, Rtu};
use crate::program::*;

const RACK: &str = "slots = [{ module = 'ST-222F', labels = ['Pump'] }, 'ST-4422']\n";

/// The events before the answer to `line`, without their times, which have to rise.
fn events(program: &mut Program, line: &str) -> Vec<Value> {
    program.type_in(format!("{line}\n").as_bytes());
    let lines = std::iter::repeat_with(|| program.answer());
    let mut events = Vec::from_iter(lines.take_while(|line| line.get("ok").is_none()));
    let times = events.iter_mut().map(|it| it.as_object_mut().unwrap().remove("time").unwrap());
    assert!(Vec::from_iter(times.map(|time| time.as_f64().unwrap())).is_sorted());
    events
}

#[test]
fn each_change_of_an_output_the_owner_and_the_status_is_told() {
    let mut program = Program::start(format!("{RACK}{TCP}watchdog = true"), &[]);
    let mut plc = program.connect();
    program.ok("watch");
    for request in ["05 1000 FF00", "05 1000 0000", "06 0801 0FFF", "06 0801 0FFF"] {
        plc.write(request);
    }
    let pump =
        |count| json!({"event": "output", "channel": "1.0", "label": "Pump", "count": count});
    let speed = |count, value| json!({"event": "output", "channel": "2.0", "label": null, "count": count, "value": value, "unit": "V"});
    let owner = json!({"event": "owner", "owner": "modbus-tcp"});
    assert_eq!(events(&mut program, "status"), [owner, pump(1), pump(0), speed(4095, 10.0)]);
    let status = |power| json!({"event": "status", "fnbus": 2, "faults": 0, "field-power": power});
    assert_eq!(events(&mut program, "unplug 1"), [status(true), speed(0, 0.0)]);
    assert_eq!(events(&mut program, "field-power off"), [status(false)]);
}

#[test]
fn a_pulse_whose_edges_come_in_one_read_is_told() {
    let buses = "[modbus-serial]\n[canopen]\nport = 'tcp:127.0.0.1:0'\nnode-id = 5";
    let mut program = Program::start(format!("{RACK}{TCP}{buses}"), &[]);
    program.ok("watch");
    let counts = |program: &mut Program| {
        let outputs = events(program, "status").into_iter().filter(|it| it["event"] == "output");
        Vec::from_iter(outputs.map(|it| it["count"].clone()))
    };
    let (on, off) = ("05 1000 FF00", "05 1000 0000");

    let mut plc = program.connect();
    plc.0.write_all(&[on, off, on, off].map(adu).concat()).unwrap();
    [on, off, on, off].into_iter().for_each(|reply| plc.expect(reply));
    assert_eq!(counts(&mut program), [1, 0, 1, 0]);

    let mut master = Rtu::open(program.endpoints["modbus-serial"].as_str().unwrap());
    master.send_all(&[on, off, on, off].map(|request| format!("00 {request}")));
    master.ask("01 01 1000 0001", "01 01 01 00");
    assert_eq!(counts(&mut program), [1, 0, 1, 0]);

    let mut socket = program.socket("canopen");
    let mut master = CanOpen::new(socket.try_clone().unwrap());
    master.command(1);
    socket.write_all(&b"t20520100\rt20520000\r".repeat(2)).unwrap();
    assert_eq!(master.upload(0x6200, 1), 0);
    assert_eq!(counts(&mut program), [1, 0, 1, 0]);
}

#[test]
fn in_a_plant_an_event_names_its_station() {
    let mut program = Plant::new(["a", "b"].map(|name| (name, RACK.into()))).start(&[]);
    program.ok("@b watch");
    assert_eq!(events(&mut program, "@a unplug 1").len(), 0);
    assert_eq!(events(&mut program, "@b unplug 1")[0]["station"], "b");
    program.ok("watch");
    assert_eq!(events(&mut program, "@a plug 1")[0]["station"], "a");
}

#[test]
fn a_reader_that_stalls_does_not_stall_the_station_and_is_told_what_it_lost() {
    const WRITES: u64 = 2000;
    let mut program = Program::start(format!("{RACK}{TCP}"), &[]);
    let mut plc = program.connect();
    program.ok("watch");
    (0..WRITES).for_each(|count| plc.write(["06 0800 FFFF", "06 0800 0000"][count as usize % 2]));
    let (lost, told): (Vec<_>, Vec<_>) =
        events(&mut program, "status").into_iter().partition(|it| it["event"] == "lost");
    let lost: u64 = lost.iter().map(|it| it["count"].as_u64().unwrap()).sum();
    assert!(lost > 0);
    assert_eq!(lost + told.len() as u64, 16 * WRITES);
}

#[test]
fn ten_thousand_events_wait_for_their_reader_and_newer_ones_are_counted() {
    for (more, after) in
        [(None, vec![]), (Some("05 1000 FF00"), vec![json!({"event": "lost", "count": 1})])]
    {
        let mut program = Program::start(format!("{RACK}{TCP}"), &[]);
        let mut plc = program.connect();
        program.ok("watch");
        // Each round is 32 events. A reply may overtake its events, so the last write changes nothing.
        let mut toggle = |rounds| {
            let writes = ["06 0800 FFFF", "06 0800 0000"].repeat(rounds);
            writes.into_iter().chain(["06 0800 0000"]).for_each(|it| plc.write(it));
        };
        // Stopping within a full backlog leaves the console stuck in the pipe, with none waiting.
        toggle(600);
        (0..8000).for_each(|_| _ = program.answer());
        toggle(312);
        ["06 0800 00FF", "06 0800 0000"].into_iter().chain(more).for_each(|it| plc.write(it));
        plc.write("06 0801 0000");

        let events = events(&mut program, "status");
        let start = 1 + events.iter().position(|it| it["event"] == "lost").unwrap();
        let (kept, rest) = events[start..].split_at(10_000);
        assert!(kept.iter().all(|it| it["event"] == "output"));
        assert_eq!((&kept[9999]["channel"], rest), (&json!("1.7"), &after[..]));
    }
}
