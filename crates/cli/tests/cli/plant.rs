//! Several stations in one program.

use std::collections::BTreeSet;

use serde_json::json;

use crate::masters::{Can, Rtu};
use crate::program::*;

const RACK: &str = "slots = ['ST-1218', 'ST-2328']\n";

fn on_line(address: u8) -> String {
    format!("{RACK}[modbus-serial]\nport = 'pty:line'\naddress = {address}\n")
}

/// `keys` on a CAN bus at a port of this test's own.
fn on_can(tables: &[(&str, &str, &str)]) -> Plant {
    let port = format!("port = 'tcp:{}:5001'", own_address());
    Plant::new(
        tables.iter().map(|(name, bus, keys)| (name, format!("{RACK}[{bus}]\n{port}\n{keys}"))),
    )
}

#[test]
fn a_command_starts_with_its_station() {
    let plant = Plant::new(["press", "big oven"].map(|name| (name, format!("{RACK}{TCP}"))));
    let mut program = plant.start(&[]);
    assert_eq!(Vec::from_iter(program.stations.as_object().unwrap().keys()), ["press", "big oven"]);
    program.ok("@press set 1.0 on");
    program.ok("@\"big oven\" set 1.1 on");
    program.choose("press").connect().ask("04 0000 0001", "04 02 0001");
    program.choose("big oven").connect().ask("04 0000 0001", "04 02 0002");
    assert!(program.error("status").contains("as in @press status"));
    assert!(program.error("@pres status").contains(r#"did you mean "press"?"#));
    assert!(program.error("@nobody quit").contains("unknown station"));
    program.ok("quit");
    assert_eq!(program.exit_code(), Some(0));
}

#[test]
fn a_station_that_is_alone_may_be_named_too() {
    let mut program = Program::start(RACK, &[]);
    assert_eq!((&program.endpoints, &program.stations), (&json!({}), &json!(null)));
    assert_eq!(program.ok("@station status"), program.ok("status"));
}

#[test]
fn stations_on_one_line_answer_for_themselves_and_hear_each_other() {
    let private = format!("{RACK}[modbus-serial]\naddress = 1");
    let plant = Plant::new([
        ("a", on_line(1)),
        ("b", on_line(2).replace("pty:", "PTY:./")),
        ("c", private),
    ]);
    let mut program = plant.start(&["--pcap", "line.pcapng"]);
    assert_eq!(program.stations["a"], json!({"endpoints": {"modbus-serial": "line"}}));
    program.ok("@b set 1.2 on");
    let mut master = Rtu::open(plant.path("line"));
    master.ask("01 04 0000 0001", "01 04 02 0000");
    master.ask("02 04 0000 0001", "02 04 02 0004");
    master.send("00 06 0800 0055");
    master.send("09 04 0000 0001");
    // Two requests, one reply of its neighbour, the broadcast, the stray one and this.
    master.ask("01 08 000B 0000", "01 08 000B 0006");
    let outputs =
        ["a", "b", "c"].map(|name| program.ok(&format!("@{name} get 2"))["output"].take());
    assert_eq!(outputs, ["55", "55", "00"]);
    program.finish();
    let log = std::io::read_to_string(program.child.stderr.take().unwrap()).unwrap();
    assert!(log.contains(" b: modbus-serial: read 1 input register"), "{log}");
    assert_eq!((log.matches("ignored").count(), log.contains("for address 9")), (1, true), "{log}");
    let capture = std::fs::read(plant.path("line.pcapng")).unwrap();
    let count = |bytes: &[u8]| capture.windows(bytes.len()).filter(|it| *it == bytes).count();
    assert_eq!([count(b"b/modbus-serial"), count(&[2, 4, 2, 0, 4])], [1, 1]);
}

#[test]
fn nodes_on_one_bus_answer_for_themselves_and_hear_each_other() {
    let mut program =
        on_can(&[("a", "canopen", "node-id = 1"), ("b", "canopen", "node-id = 2")]).start(&[]);
    let mut bus = Can::open(program.choose("b").socket("canopen"), 0, 0);
    let boot_ups = BTreeSet::from([bus.next_frame(), bus.next_frame()]);
    assert_eq!(boot_ups, [(0x701, vec![0]), (0x702, vec![0])].into());
    // RPDO 1 of node 2 takes the COB-ID of TPDO 1 of node 1.
    for [low, high, top] in [[0x02, 0x02, 0x80], [0x81, 0x01, 0x00]] {
        bus.send(0x602, &[0x23, 0x00, 0x14, 1, low, high, 0, top]);
        assert_eq!(bus.hear(0x582)[0], 0x60);
    }
    bus.send(0, &[1, 0]);
    bus.hear(0x182);
    program.ok("@a input 1 a5");
    program.until("@b get 2", "output", "a5");
    assert_eq!(program.ok("@a get 2")["output"], "00");
}

#[test]
fn two_with_one_address_on_a_line_are_refused_by_name() {
    let message =
        Plant::new([("a", on_line(7)), ("b", on_line(8)), ("c", on_line(7))]).refusal(&[]);
    assert!(message.contains("a and c both have Modbus address 7 on line"), "{message}");
    let message = Plant::new([("a", on_line(7)), ("b", on_line(7))]).refusal(&["--state", "kept"]);
    assert!(message.contains("overrides the file, and is in kept"), "{message}");
    let message =
        on_can(&[("a", "canopen", "node-id = 3"), ("b", "canopen", "node-id = 3")]).refusal(&[]);
    assert!(message.contains("a and b both have node ID 3"), "{message}");
    on_can(&[("a", "canopen", "node-id = 255"), ("b", "canopen", "node-id = 255")]).start(&[]);
}

#[test]
fn two_that_come_to_have_one_address_are_told_of_and_do_not_answer_each_other() {
    let plant = Plant::new([("a", on_line(100)), ("b", on_line(101))]);
    let (mut program, mut master) = (plant.start(&[]), Rtu::open(plant.path("line")));
    master.ask("65 06 1100 0064", "65 06 1100 0064");
    // Each would take the other's reply to the first for a request, and so undo the second.
    master.send("64 06 0800 0011");
    program.until("@b get 2", "output", "11");
    master.send("00 06 0800 0022");
    program.until("@b get 2", "output", "22");
    assert!((0..20).all(|_| program.ok("@a get 2")["output"] == "22"));
    program.finish();
    let log = std::io::read_to_string(program.child.stderr.take().unwrap()).unwrap();
    assert!(log.contains("b: modbus-serial: another station on the line has address 100"), "{log}");
}

#[test]
fn two_with_one_mac_id_find_that_out_on_the_bus() {
    let tables = [
        ("a", "devicenet", "mac-id = 9"),
        ("b", "devicenet", "mac-id = 9"),
        ("c", "devicenet", "mac-id = 8"),
    ];
    let mut program = on_can(&tables).start(&[]);
    let mut bus = Can::open(program.choose("a").socket("devicenet"), 0x447, 2);
    let mut net = |name: &str| program.ok(&format!("@{name} status"))["leds"]["net"].take();
    assert!((0..1000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(20));
        net("c") == "flashing-green"
    }));
    assert!([net("a"), net("b")].contains(&"red".into()));
    bus.send(0x447, &[0, 1, 0, 2, 0, 0, 0]);
    assert_eq!(bus.hear(0x447)[0], 0x80);
}

#[test]
fn what_cannot_be_shared_is_refused_with_both_places() {
    let tcp = format!("{RACK}[modbus-tcp]\nlisten = '{}:1502'", own_address());
    let can = format!("{RACK}[canopen]\nport = 'pty:line'");
    for (first, second, cause) in [
        (tcp.clone(), tcp, "give each its own `listen`"),
        (on_line(1), can, "for another kind of bus"),
        (on_line(1), on_line(2) + "echo = true", "another `echo`"),
    ] {
        let plant = Plant::new([("a", first), ("b", second)]);
        let message = plant.refusal(&[]);
        assert!(
            message.contains("b.toml, line 3: a.toml, line 3 has") && message.contains(cause),
            "{message}"
        );
        assert!(plant.path("line").symlink_metadata().is_err());
    }
    let message = Plant::new(["x/press", "y/Press"].map(|name| (name, RACK.into()))).refusal(&[]);
    assert!(message.contains("two stations are called"), "{message}");
}

#[test]
fn there_may_be_500_stations_and_no_more() {
    let plant = |count| Plant::new((0..count).map(|name| (name, format!("{RACK}{TCP}"))));
    plant(500).start(&[]).choose("499").connect().ask("04 0000 0001", "04 02 0000");
    assert!(
        plant(501).refusal(&[]).contains("there are 501 stations, and one fnbus runs up to 500")
    );
}

#[test]
fn each_keeps_its_settings_in_the_folder() {
    let plant = Plant::new(["a", "b"].map(|name| (name, format!("{RACK}{TCP}"))));
    let mut program = plant.start(&["--state", "kept/here"]);
    program.choose("b").connect().write("06 1020 0007");
    program.finish();
    let mut program = plant.start(&["--state", "kept/here"]);
    program.choose("a").connect().ask("03 1020 0001", "03 02 0032");
    program.choose("b").connect().ask("03 1020 0001", "03 02 0007");
    program.finish();

    let state = plant.path("kept/here/b.state");
    let alone = Program::start(format!("{RACK}{TCP}"), &["--state", state.to_str().unwrap()]);
    alone.connect().ask("03 1020 0001", "03 02 0007");
    assert!(plant.refusal(&["--state", "a.toml"]).contains("a.toml is not a folder"));
}
