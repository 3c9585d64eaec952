//! `cut` and `mend`. `interop/` has class 1 and the rest of EtherNet/IP.

use std::io::{Read, Write};

use serde_json::{Value, json};

use crate::masters::{CanOpen, Rtu};
use crate::program::*;

const RACK: &str = "slots = ['ST-1218', 'ST-2328']\n";

#[test]
fn over_tcp_nothing_passes_and_only_the_watchdog_ends_the_claim() {
    let mut program = Program::start(format!("{RACK}{TCP}watchdog = true"), &[]);
    let (mut plc, mut hmi) = (program.connect(), program.connect());
    hmi.ask("03 1022 0001", "03 02 0000");
    plc.write("06 1020 0000");
    plc.write("06 0800 00FF");
    program.ok("cut Modbus TCP");
    drop(plc);
    hmi.0.write_all(&adu("06 0800 0011")).unwrap();
    let mut newcomer = program.connect();
    newcomer.0.write_all(&adu("06 0800 0022")).unwrap();
    // Each command gives the station a pass.
    let status = (0..5).map(|_| program.ok("status")).last().unwrap();
    assert_eq!((&status["owner"], &status["cut"]), (&json!("modbus-tcp"), &json!(["modbus-tcp"])));
    assert_eq!(program.ok("get 2")["output"], "ff");

    program.ok("mend modbus-tcp");
    newcomer.expect_closed();
    program.until("status", "owner", Value::Null);
    hmi.ask("03 0800 0001", "03 02 0000");
    hmi.write("06 1020 0001");
    hmi.write("06 0800 0033");
    program.ok("cut modbus-tcp");
    program.until("get 2", "output", "00");
    program.ok("power-cycle");
    hmi.0.set_nonblocking(true).unwrap();
    assert_eq!(hmi.0.read(&mut [0]).unwrap_err().kind(), std::io::ErrorKind::WouldBlock);
    hmi.0.set_nonblocking(false).unwrap();
    program.ok("mend modbus-tcp");
    hmi.expect_closed();
}

#[test]
fn on_a_line_only_that_station_is_cut_off() {
    let on_line =
        |address| format!("{RACK}[modbus-serial]\nport = 'pty:line'\naddress = {address}");
    let plant = Plant::new([("a", on_line(1)), ("b", on_line(2))]);
    let (mut program, mut master) = (plant.start(&[]), Rtu::open(plant.path("line")));
    program.ok("@a cut modbus-serial");
    program.ok("@a power-cycle");
    master.send("01 06 0800 00FF");
    master.ask("02 03 0800 0001", "02 03 02 0000");
    program.ok("@a mend modbus-serial");
    master.ask("01 03 0800 0001", "01 03 02 0000");
    // Nor does a request get through that the simulator has yet to read.
    for _ in 0..100 {
        program.ok("@a cut modbus-serial");
        master.send("01 06 0800 00FF");
        program.ok("@a mend modbus-serial");
        master.ask("01 03 0800 0001", "01 03 02 0000");
    }
    assert_eq!(program.ok("@a status").get("cut"), None);
    assert!(program.error("@a cut canopen").contains("Here there can be: modbus-serial"));
}

#[test]
fn a_node_loses_its_master_and_says_so_when_it_is_back() {
    let mut program =
        Program::start(format!("{RACK}[canopen]\nport = 'tcp:127.0.0.1:0'\nnode-id = 5"), &[]);
    let mut master = CanOpen::new(program.socket("canopen"));
    master.download(0x1016, 1, 0x007F_0320, 4);
    master.command(1);
    master.0.send(0x77F, &[5]);
    master.0.send(0x205, &[0xFF]);
    assert_eq!(master.upload(0x6200, 1), 0xFF);
    program.ok("cut canopen");
    let has_dropped = (0..1000).any(|_| {
        master.0.send(0x77F, &[5]);
        std::thread::sleep(std::time::Duration::from_millis(20));
        program.ok("get 2")["output"] == "00"
    });
    assert!(has_dropped);
    (0..3).for_each(|_| _ = program.ok("status"));
    program.ok("mend canopen");
    assert_eq!(master.0.hear(0x085)[..2], [0x30, 0x81]);
    // Nobody acknowledged that one at first, which made the node error passive.
    assert_eq!(master.0.hear(0x085)[..2], [0x20, 0x81]);
    assert_eq!(master.upload(0x6200, 1), 0);
}
