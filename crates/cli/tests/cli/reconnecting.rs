//! A connection that has ended is in nobody's way.

use std::io::{Read, Write};
use std::net::TcpStream;

use fnbus_testing::hex;

use crate::program::{Program, TCP, hang_up, own_address};

const RACK: &str = "slots = [\"ST-221F\"]\n";

#[test]
fn a_client_that_connects_for_each_write_is_never_refused() {
    let program = Program::start(format!("{RACK}{TCP}watchdog = true\n"), &[]);
    for _ in 0..1000 {
        program.connect().write("06 0800 0001");
    }
}

#[test]
fn nor_is_one_that_connects_before_it_closes() {
    let program = Program::start(format!("{RACK}{TCP}watchdog = true\n"), &[]);
    let mut client = program.connect();
    for _ in 0..1000 {
        let mut next = program.connect();
        client.write("06 0800 0001");
        next.ask("03 0800 0001", "03 02 0001");
        client = next;
    }
}

#[test]
fn the_last_place_can_be_taken_again_at_once() {
    let program = Program::start(format!("{RACK}{TCP}"), &[]);
    let mut steady: Vec<_> = (0..15).map(|_| program.connect()).collect();
    for _ in 0..500 {
        program.connect().ask("03 0800 0001", "03 02 0000");
    }
    steady.iter_mut().for_each(|client| client.ask("03 0800 0001", "03 02 0000"));
}

#[test]
fn so_can_that_of_ethernet_ip() {
    let address = own_address();
    let _program = Program::start(format!("{RACK}[eip]\nlisten = '{address}'"), &[]);
    let register_session = || {
        let mut socket = TcpStream::connect((address, 44818)).unwrap();
        socket.write_all(&[hex("6500 0400"), vec![0; 20], hex("0100 0000")].concat()).ok()?;
        let mut reply = [0; 28];
        socket.read_exact(&mut reply).ok()?;
        (reply[8..12] == [0; 4]).then_some(socket)
    };
    let mut steady: Vec<_> = (0..100).map_while(|_| register_session()).collect();
    assert!((1..100).contains(&steady.len()), "the places run out");
    hang_up(&steady.pop().unwrap());
    assert!((0..500).all(|_| register_session().inspect(hang_up).is_some()));
}

#[test]
fn so_can_that_of_slcan() {
    let program = Program::start(format!("{RACK}[canopen]\nport = 'tcp:127.0.0.1:0'"), &[]);
    let _steady: Vec<_> = (0..7).map(|_| program.socket("canopen")).collect();
    for _ in 0..200 {
        // It opens the channel, asks node 1 for object 0x1000, and hears a frame.
        let mut socket = program.socket("canopen");
        socket.write_all(b"O\rt60184000100000000000\r").unwrap();
        socket.read_exact(&mut [0]).unwrap();
        hang_up(&socket);
    }
}
