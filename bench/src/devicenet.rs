//! A DeviceNet poll of 252 bytes each way, in 36 fragments each.

use fnbus_can::{BitRate, Event, Frame, Protocol};
use fnbus_devicenet::{Config, Slave};

use crate::canopen::pass;
use crate::prelude::*;
use crate::rig::{Rig, pattern};
use crate::{Operation, Run};

pub fn all() -> Vec<Operation> {
    vec![Operation::new("devicenet-poll-252-bytes", poll)]
}

pub fn fragments(id: u16, data: &[u8]) -> Vec<Frame> {
    let last = data.len().div_ceil(7) as u8 - 1;
    let head = |index: u8| index | (u8::from(index > 0) + u8::from(index == last)) << 6;
    (0..)
        .zip(data.chunks(7))
        .map(|(index, data)| Frame::new(id, &[&[head(index)], data].concat()))
        .collect()
}

/// A slave with MAC ID 9, whose poll connection master 10 has started.
pub fn polled(rig: &mut Rig) -> Slave {
    let mut slave = Slave::new(Config::new(9).with_bit_rate(Some(BitRate::from_kbits(500))));
    let mut sent = Vec::new();
    // The check for a duplicate MAC ID takes two seconds.
    for _ in 0..3 {
        pass(rig, &mut slave, &[], &mut sent);
        slave.notify(rig.now, &mut rig.station, Event::Sent);
        rig.wait(1000);
    }
    let allocate = Frame::new(0x44E, &[10, 0x4B, 3, 1, 0x03, 10]);
    assert_eq!(pass(rig, &mut slave, &[allocate], &mut sent), [Frame::new(0x44B, &[10, 0xCB, 0])]);
    let set_rate = Frame::new(0x44C, &[10, 0x10, 5, 2, 9, 200, 0]);
    assert_eq!(
        pass(rig, &mut slave, &[set_rate], &mut sent),
        [Frame::new(0x44B, &[10, 0x90, 200, 0])]
    );
    slave
}

fn poll() -> Run {
    let (mut rig, mut sent) = (Rig::digital(28, 9), Vec::new());
    let mut slave = black_box(Box::new(polled(&mut rig)));
    rig.scan(1);
    Box::new(move |run| {
        assert_eq!(
            pass(&mut rig, &mut *slave, &fragments(0x44D, &pattern(run + 7, 252)), &mut sent),
            fragments(0x3C9, &pattern(run, 252))
        );
        rig.scan(run + 1);
        assert_eq!(rig.rack.outputs, pattern(run + 7, 252));
    })
}
