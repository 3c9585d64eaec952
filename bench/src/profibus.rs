//! A Data_Exchange of 32 bytes each way: eight digital modules of 16 points, and two of four words.

use std::hint::black_box;

use fnbus_core::image::{Priority, Size};
use fnbus_profibus::{BitRate, Config, Protocol, Slave};

use crate::rig::{Rig, Sink, pattern};
use crate::{Operation, Run, counted};

pub fn all() -> Vec<Operation> {
    vec![Operation::new("profibus-exchange-32-bytes", exchange)]
}

fn frame(head: &[u8], data: &[u8]) -> Vec<u8> {
    let body = [head, data].concat();
    let (len, sum) = (body.len() as u8, body.iter().copied().fold(0, u8::wrapping_add));
    [&[0x68, len, len, 0x68], &body[..], &[sum, 0x16]].concat()
}

fn on_the_bus(mut image: Vec<u8>) -> Vec<u8> {
    image[16..].chunks_mut(2).for_each(<[u8]>::reverse);
    image
}

fn exchange() -> Run {
    let shapes =
        [&[(Size::Bytes(2), Priority::DIGITAL); 8][..], &[(Size::Words(4), Priority::ANALOG); 2]];
    let (mut rig, mut sink) = (Rig::new(&shapes.concat(), Default::default()), Sink::default());
    let mut slave = black_box(Box::new(Slave::new(Config::new(8, 0x1234, &[BitRate::M1_5]))));
    let modules = [[0xC1, 0x81, 0x81, 0xF0].repeat(8), [0xC1, 0xC3, 0xC3, 0xF0].repeat(2)].concat();
    for (sap, data) in [(61, &[0x88, 10, 1, 0, 0x12, 0x34, 0][..]), (62, &modules)] {
        slave.receive(rig.now, &mut rig.station, &frame(&[0x88, 0x82, 0x6D, sap, 62], data));
        slave.transmit(rig.wait(1), <[u8]>::len);
        slave.poll(rig.now, &mut rig.station);
    }
    rig.scan(1);
    Box::new(move |run| {
        let control = 0x5D | (run as u8 % 2) << 5;
        let request = frame(&[8, 2, control], &on_the_bus(pattern(run + 7, 32)));
        let (now, later) = (rig.wait(1), rig.wait(1));
        counted(&mut || {
            slave.receive(now, &mut rig.station, &request);
            slave.poll(now, &mut rig.station);
            slave.transmit(later, |bytes| sink.write(bytes));
        });
        assert_eq!(sink.take(), frame(&[2, 8, 0x08], &on_the_bus(pattern(run, 32))));
        rig.scan(run + 1);
        assert_eq!(rig.rack.outputs, pattern(run + 7, 32));
    })
}
