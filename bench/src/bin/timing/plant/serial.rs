//! A master that writes each station's outputs in turn, and reads them back.

use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::sync::mpsc;

use super::{PATIENCE, Tally, Trial};
use crate::simulator::{Simulator, scratch};

const ROUNDS: u8 = 20;

pub const TRIAL: Trial = Trial { name: "one RTU line", counts: [62, 124, 247], table, drive };

fn table(address: u16) -> String {
    format!("[modbus-serial]\nport = 'pty:{}'\naddress = {address}", scratch("line").display())
}

fn drive(_: &mut Simulator, count: u16) -> Tally {
    let mut line = File::options().read(true).write(true).open(scratch("line")).unwrap();
    let ((sender, heard), mut tally) = (mpsc::channel(), Tally::default());
    let listener = BufReader::new(line.try_clone().unwrap());
    std::thread::spawn(move || {
        listener.bytes().map_while(Result::ok).try_for_each(|it| sender.send(it))
    });
    let mut ask = |request: &[u8], reply: &[u8]| {
        line.write_all(&sealed(request)).unwrap();
        let bytes = std::iter::from_fn(|| heard.recv_timeout(PATIENCE).ok());
        tally.count(bytes.take(reply.len() + 2).eq(sealed(reply)));
    };
    for round in 0..ROUNDS {
        for address in 1..=count as u8 {
            let write = [address, 6, 8, 0, address, round];
            ask(&write, &write);
            ask(&[address, 3, 8, 0, 0, 1], &[address, 3, 2, address, round]);
        }
    }
    tally
}

fn sealed(frame: &[u8]) -> Vec<u8> {
    let shift = |crc: u16, _| if crc & 1 == 1 { crc >> 1 ^ 0xA001 } else { crc >> 1 };
    let crc = frame.iter().fold(0xFFFF, |crc, byte| (0..8).fold(crc ^ u16::from(*byte), shift));
    [frame, &crc.to_le_bytes()].concat()
}
