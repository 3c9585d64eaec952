//! An operational CANopen node with 32 digital bytes each way, in four PDOs of eight.

use fnbus_can::{Frame, Protocol};
use fnbus_canopen::{Config, Node};

use crate::prelude::*;
use crate::rig::{Rig, pattern};
use crate::zencan::Zencan;
use crate::{Operation, Run, counted};

pub const NODE: u8 = 5;
pub const BYTES: usize = 32;

pub trait Stack {
    fn new() -> Self;
    /// Counts one pass, 1 ms after the last: it takes `frames`, and gives all that it has to send.
    fn pass(&mut self, frames: &[Frame]) -> Vec<Frame>;
    /// Gives the inputs the [`pattern`] of `seed`, and returns the outputs.
    fn scan(&mut self, seed: u32) -> Vec<u8>;
}

pub fn all() -> Vec<Operation> {
    vec![
        Operation::new("canopen-idle", idle::<Ours>),
        Operation::new("canopen-idle/zencan-node", idle::<Zencan>),
        Operation::new("canopen-sdo-upload", upload::<Ours>),
        Operation::new("canopen-sdo-upload/zencan-node", upload::<Zencan>),
        Operation::new("canopen-pdo-cycle", cycle::<Ours>),
        Operation::new("canopen-pdo-cycle/zencan-node", cycle::<Zencan>),
    ]
}

pub fn frame(base: u16, data: &[u8]) -> Frame {
    Frame::new(base + u16::from(NODE), data)
}

pub fn start() -> Frame {
    Frame::new(0, &[1, NODE])
}

/// An expedited SDO download.
pub fn write(index: u16, sub: u8, value: &[u8]) -> Frame {
    let [low, high] = index.to_le_bytes();
    let mut request = [0x23 | (4 - value.len() as u8) << 2, low, high, sub, 0, 0, 0, 0];
    request[4..4 + value.len()].copy_from_slice(value);
    frame(0x600, &request)
}

/// The requests by which a master maps the PDOs. `transmission` is the TPDOs' type.
pub fn mapping(transmission: u8) -> Vec<Frame> {
    let mut requests = Vec::new();
    let mut write = |index, sub, value: &[u8]| requests.push(write(index, sub, value));
    for (records, first_id, object, transmission) in
        [(0x1400, 0x200, 0x62, 254), (0x1800, 0x180, 0x60, transmission)]
    {
        for number in 0..4 {
            let (record, id) =
                (records + number, u32::from(first_id + 0x100 * number + u16::from(NODE)));
            write(record, 1, &(id | 1 << 31).to_le_bytes());
            write(record, 2, &[transmission]);
            write(record + 0x200, 0, &[0]);
            (1..=8).for_each(|sub| {
                write(record + 0x200, sub, &[8, 8 * number as u8 + sub, 0, object])
            });
            write(record + 0x200, 0, &[8]);
            write(record, 1, &id.to_le_bytes());
        }
    }
    requests
}

/// The four that carry the [`pattern`] of `seed`.
pub fn pdos(first_id: u16, seed: u32) -> Vec<Frame> {
    let ids = (first_id..).step_by(0x100);
    ids.zip(pattern(seed, BYTES).chunks(8)).map(|(id, data)| frame(id, data)).collect()
}

fn operational<S: Stack>() -> S {
    let mut stack = S::new();
    stack.pass(&[]);
    for request in mapping(1) {
        let [_, low, high, sub, ..] = request.padded();
        assert_eq!(stack.pass(&[request]), [frame(0x580, &[0x60, low, high, sub, 0, 0, 0, 0])]);
    }
    stack.pass(&[start()]);
    stack
}

fn idle<S: Stack + 'static>() -> Run {
    let mut stack = operational::<S>();
    Box::new(move |_| assert_eq!(stack.pass(&[]), []))
}

/// Reads the vendor ID.
fn upload<S: Stack + 'static>() -> Run {
    let mut stack = operational::<S>();
    Box::new(move |_| {
        let reply = stack.pass(&[frame(0x600, &[0x40, 0x18, 0x10, 1, 0, 0, 0, 0])]);
        assert_eq!(reply, [frame(0x580, &[0x43, 0x18, 0x10, 1, 0xFF, 0xFF, 0, 0])]);
    })
}

/// Every input and output byte changes in every cycle.
fn cycle<S: Stack + 'static>() -> Run {
    let mut stack = operational::<S>();
    stack.scan(1);
    Box::new(move |run| {
        let sent = stack.pass(&[pdos(0x200, run + 7), vec![Frame::new(0x80, &[])]].concat());
        assert_eq!(sent, pdos(0x180, run));
        assert_eq!(stack.scan(run + 1), pattern(run + 7, BYTES));
    })
}

/// Counts one pass of either of our CAN protocols. `sent` keeps its room from one to the next.
pub fn pass(
    rig: &mut Rig,
    protocol: &mut impl Protocol,
    frames: &[Frame],
    sent: &mut Vec<Frame>,
) -> Vec<Frame> {
    let now = rig.wait(1);
    sent.clear();
    counted(&mut || {
        protocol.poll(now, &mut rig.station);
        frames.iter().for_each(|frame| protocol.receive(now, &mut rig.station, frame));
        while let Some(frame) = protocol.transmit(now) {
            sent.push(frame);
        }
    });
    sent.clone()
}

struct Ours {
    rig: Rig,
    node: Box<Node>,
    sent: Vec<Frame>,
}

impl Stack for Ours {
    fn new() -> Self {
        let node = black_box(Box::new(Node::new(Config::new(NODE))));
        Self { rig: Rig::digital(BYTES / 2, 2), node, sent: Vec::new() }
    }

    fn pass(&mut self, frames: &[Frame]) -> Vec<Frame> {
        pass(&mut self.rig, &mut *self.node, frames, &mut self.sent)
    }

    fn scan(&mut self, seed: u32) -> Vec<u8> {
        self.rig.scan(seed);
        self.rig.rack.outputs.clone()
    }
}
