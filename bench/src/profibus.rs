//! PROFIBUS: a whole Data_Exchange, and the time that Tsdr limits.

use fnbus_core::image::{Priority, Size};
use fnbus_core::{InputMode, OutputMode};
use fnbus_profibus::port::{Nb, Port};
use fnbus_profibus::{BitRate, Config, Protocol, Slave, State};

use crate::drivers::Usart;
use crate::prelude::*;
use crate::rig::{Rig, Sink, pattern};
use crate::{Operation, Run, counted};

pub const GET_CFG: u8 = 59;
pub const SLAVE_DIAG: u8 = 60;
pub const SET_PRM: u8 = 61;
pub const CHK_CFG: u8 = 62;

pub fn all() -> Vec<Operation> {
    vec![
        Operation::new("profibus-exchange-32-bytes", exchange),
        Operation::new("profibus-tsdr-32-bytes", || tsdr(small(), None)),
        Operation::new("profibus-tsdr-244-bytes", || tsdr(large(Default::default()), None)),
        Operation::new("profibus-tsdr-244-compressed", || {
            tsdr(large((InputMode::Compressed, OutputMode::Compressed)), None)
        }),
        Operation::new("profibus-tsdr-get-cfg", || tsdr(large(Default::default()), Some(GET_CFG))),
        Operation::new("profibus-tsdr-slave-diag", || {
            tsdr(large(Default::default()), Some(SLAVE_DIAG))
        }),
    ]
}

/// Eight digital modules of 16 points each way, and two of four words.
fn small() -> Rig {
    let shapes =
        [&[(Size::Bytes(2), Priority::DIGITAL); 8][..], &[(Size::Words(4), Priority::ANALOG); 2]];
    Rig::new(&shapes.concat(), Default::default())
}

/// 32 modules, with four points between any two of words.
fn large(modes: (InputMode, OutputMode)) -> Rig {
    let pair = |words| [(Size::Bits(4), Priority::DIGITAL), (Size::Words(words), Priority::ANALOG)];
    Rig::new(&[[pair(7); 14].as_flattened(), [pair(8); 2].as_flattened()].concat(), modes)
}

pub fn frame(head: &[u8], data: &[u8]) -> Vec<u8> {
    let body = [head, data].concat();
    let (len, sum) = (body.len() as u8, body.iter().copied().fold(0, u8::wrapping_add));
    [&[0x68, len, len, 0x68], &body[..], &[sum, 0x16]].concat()
}

/// From master 2 to slave 8.
pub fn request(run: u32, sap: Option<u8>, data: &[u8]) -> Vec<u8> {
    let control = 0x5D | (run as u8 % 2) << 5;
    sap.map_or_else(
        || frame(&[8, 2, control], data),
        |sap| frame(&[0x88, 0x82, control, sap, 62], data),
    )
}

pub fn started(rig: &mut Rig) -> Slave {
    let (mut slave, mut sink) =
        (Slave::new(Config::new(8, 0x1234, &[BitRate::M1_5])), Sink::default());
    let mut ask = |sap, data: &[u8]| {
        slave.receive(rig.now, &mut rig.station, &request(0, Some(sap), data));
        slave.transmit(rig.wait(1), |bytes| sink.write(bytes));
        slave.poll(rig.wait(1), &mut rig.station);
        sink.take()
    };
    let modules = ask(GET_CFG, &[]);
    ask(SET_PRM, &[0x88, 10, 1, 0, 0x12, 0x34, 0]);
    ask(CHK_CFG, &modules[9..modules.len() - 2]);
    assert_eq!(slave.state(), State::DataExchange);
    slave
}

fn exchange() -> Run {
    let (mut rig, mut sink) = (small(), Sink::default());
    let mut slave = black_box(Box::new(started(&mut rig)));
    let on_the_bus = |seed| {
        let mut data = pattern(seed, 32);
        data[16..].chunks_mut(2).for_each(<[u8]>::reverse);
        data
    };
    rig.scan(1);
    Box::new(move |run| {
        let request = request(run, None, &on_the_bus(run + 7));
        let (now, later) = (rig.wait(1), rig.wait(1));
        counted(&mut || {
            slave.receive(now, &mut rig.station, &request);
            slave.poll(now, &mut rig.station);
            slave.transmit(later, |bytes| sink.write(bytes));
        });
        assert_eq!(sink.take(), frame(&[2, 8, 0x08], &on_the_bus(run)));
        rig.scan(run + 1);
        assert_eq!(rig.rack.outputs, pattern(run + 7, 32));
    })
}

/// The poll of the port that takes a request's last byte, and the one that gives the reply's first.
fn tsdr(mut rig: Rig, sap: Option<u8>) -> Run {
    let mut port = black_box(Box::new(Port::new(started(&mut rig), Nb(Usart::default()))));
    Box::new(move |run| {
        let outputs = if sap.is_none() { pattern(run, rig.rack.outputs.len()) } else { Vec::new() };
        for byte in request(run, sap, &outputs) {
            port.poll(rig.now, &mut rig.station);
            port.uart_mut().0.received = Some(byte);
        }
        let (now, later) = (rig.now, rig.wait(1));
        counted(&mut || {
            port.poll(now, &mut rig.station);
            port.poll(later, &mut rig.station);
        });
        let mut reply = Vec::new();
        while let Some(byte) = port.uart_mut().0.sending.take() {
            reply.push(byte);
            port.poll(rig.now, &mut rig.station);
        }
        assert!(reply[6] == 0x08 && reply.len() >= 9 + outputs.len(), "{reply:02X?}");
        rig.scan(run);
    })
}
