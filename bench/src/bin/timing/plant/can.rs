//! A CANopen master. Each cycle has an RPDO for every node, a SYNC with its TPDOs, and an SDO that reads the outputs back.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};

use super::{PATIENCE, Tally, Trial};
use crate::masters::connect;
use crate::simulator::{ADDRESS, Simulator};

const PORT: u16 = 1503;
const CYCLES: u8 = 100;

pub const TRIAL: Trial = Trial { name: "one CAN bus", counts: [32, 64, 127], table, drive };

fn table(id: u16) -> String {
    format!("[canopen]\nport = 'tcp:{ADDRESS}:{PORT}'\nnode-id = {id}")
}

fn drive(_: &mut Simulator, count: u16) -> Tally {
    let (mut socket, mut tally) = (connect((ADDRESS, PORT)), Tally::default());
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut heard = BufReader::new(socket.try_clone().unwrap()).split(b'\r').map_while(Result::ok);
    // Sends the frames at once, and waits for each node's with this base ID and data.
    let mut ask = |frames: &str, base: u16, data: &str| {
        socket.write_all(frames.as_bytes()).unwrap();
        let mut due = BTreeSet::from_iter((1..=count).map(|id| frame(base + id, data)));
        heard.any(|line| due.remove(&format!("{}\r", line.escape_ascii())) && due.is_empty());
        (0..count.into()).for_each(|number| tally.count(number >= due.len()));
    };
    let to_all =
        |base: u16, data: &str| String::from_iter((1..=count).map(|id| frame(base + id, data)));
    ask("O\r", 0x700, "00");
    // TPDO 1 at every SYNC.
    ask(&to_all(0x600, "2F00180201000000"), 0x580, "6000180200000000");
    let mut start = Some(frame(0, "0100"));
    for cycle in 1..=CYCLES {
        let outputs = to_all(0x200, &format!("{cycle:02X}00"));
        ask(&(start.take().unwrap_or_default() + &outputs + &frame(0x80, "")), 0x180, "00");
        ask(&to_all(0x600, "4000620100000000"), 0x580, &format!("4F006201{cycle:02X}000000"));
    }
    tally
}

fn frame(id: u16, data: &str) -> String {
    format!("t{id:03X}{}{data}\r", data.len() / 2)
}
