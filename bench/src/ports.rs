//! Through the shipped ports, with 32 bytes each way. A row has a poll of the port for each byte or
//! frame, and one of the station: after the request for outputs, and before the reply for inputs.

use fnbus_can::port::Port;
use fnbus_can::{Frame, Protocol};
use fnbus_canopen::{Config, Node};
use fnbus_core::{Duration, Instant, Station};
use fnbus_modbus::port::Nb;
use fnbus_modbus::{SerialConfig, SerialServer, TcpConfig, TcpServer};
use fnbus_tcp::Server;

use crate::drivers::{Can, Usart};
use crate::prelude::*;
use crate::rig::{Rig, Sink, pattern};
use crate::rtu::{ADDRESS, sealed};
use crate::{Operation, Run, canopen, counted, devicenet, profibus};

const BYTES: usize = 32;

pub fn all() -> Vec<Operation> {
    vec![
        Operation::new("port-rtu-outputs", || modbus(rtu(), true)),
        Operation::new("port-rtu-inputs", || modbus(rtu(), false)),
        Operation::new("port-modbus-tcp-outputs", || modbus(tcp(), true)),
        Operation::new("port-modbus-tcp-inputs", || modbus(tcp(), false)),
        Operation::new("port-canopen-outputs", || pdos(true)),
        Operation::new("port-canopen-inputs", || pdos(false)),
        Operation::new("port-devicenet-both-ways", poll),
        Operation::new("port-profibus-both-ways", exchange),
    ]
}

fn rig() -> Rig {
    Rig::digital(BYTES / 2, 2)
}

/// Gives `poll` the request a byte a call, and then calls it when it asks. It returns a byte that
/// has left, and the time that it asks for.
fn byte_by_byte(
    rig: &mut Rig,
    request: &[u8],
    mut poll: impl FnMut(Instant, &mut Station, Option<u8>) -> (Option<u8>, Option<Instant>),
) -> Vec<u8> {
    let (mut reply, mut due) = (Vec::new(), None);
    rig.wait(5);
    for byte in request {
        rig.now = rig.now + Duration::from_micros(8);
        due = poll(rig.now, &mut rig.station, Some(*byte)).1;
    }
    for _ in 0..300 {
        rig.now = due.unwrap_or(rig.now).max(rig.now);
        let sent;
        (sent, due) = poll(rig.now, &mut rig.station, None);
        match sent {
            None if !reply.is_empty() => break,
            sent => reply.extend(sent),
        }
    }
    reply
}

/// The two serial ports have these methods, but share no trait.
macro_rules! on_usart {
    ($port:expr) => {
        |now, station, byte| {
            $port.uart_mut().0.received = byte;
            counted(&mut || $port.poll(now, station));
            ($port.uart_mut().0.sending.take(), $port.poll_at())
        }
    };
}

/// What gets a PDU its reply.
fn rtu() -> impl FnMut(&mut Rig, &[u8]) -> Vec<u8> {
    let server = SerialServer::new(SerialConfig::new(ADDRESS));
    let mut port = black_box(Box::new(fnbus_modbus::port::Port::new(server, Nb(Usart::default()))));
    move |rig, pdu| {
        let reply = byte_by_byte(rig, &sealed(&[&[ADDRESS], pdu]), on_usart!(port));
        assert_eq!(reply, sealed(&[&reply[..reply.len() - 2]]));
        reply[1..reply.len() - 2].into()
    }
}

/// Without the TCP/IP stack.
fn tcp() -> impl FnMut(&mut Rig, &[u8]) -> Vec<u8> {
    let mut server = black_box(Box::new(TcpServer::<4>::new(TcpConfig::new())));
    let (mut client, mut sink) = (None, Sink::default());
    move |Rig { station, now, .. }, pdu| {
        let peer = [192, 0, 2, 1].into();
        let client = *client.get_or_insert_with(|| server.accept(*now, station, peer).unwrap());
        let request = [&[0, 1, 0, 0, 0, 1 + pdu.len() as u8, 1], pdu].concat();
        counted(&mut || {
            server.poll(*now, station);
            fnbus_tcp::serve(*now, station, &mut *server, client, &request, &mut |it| {
                sink.write(it)
            });
        });
        sink.take()[7..].into()
    }
}

fn modbus(mut ask: impl FnMut(&mut Rig, &[u8]) -> Vec<u8> + 'static, writes: bool) -> Run {
    let mut rig = rig();
    let registers = |seed| {
        let mut data = pattern(seed, BYTES);
        data.chunks_mut(2).for_each(<[u8]>::reverse);
        data
    };
    Box::new(move |run| {
        if writes {
            let request = [&[16, 8, 0, 0, 16, 32], &registers(run)[..]].concat();
            assert_eq!(ask(&mut rig, &request), request[..5]);
            rig.counted_scan(0);
            assert_eq!(rig.rack.outputs, pattern(run, BYTES));
        } else {
            rig.counted_scan(run);
            assert_eq!(ask(&mut rig, &[4, 0, 0, 0, 16]), [&[4, 32], &registers(run)[..]].concat());
        }
    })
}

fn frame_by_frame(
    rig: &mut Rig,
    port: &mut Port<impl Protocol, Can>,
    frames: &[Frame],
) -> Vec<Frame> {
    for index in 0..frames.len().max(1) {
        port.can_mut().received.extend(frames.get(index));
        counted(&mut || port.poll(rig.now, &mut rig.station));
    }
    port.can_mut().sent.drain(..).collect()
}

/// Four PDOs each way, which go out when their data changes.
fn pdos(writes: bool) -> Run {
    let (mut rig, node) = (rig(), Node::new(Config::new(canopen::NODE)));
    let mut port = black_box(Box::new(Port::new(node, Can::default())));
    frame_by_frame(&mut rig, &mut port, &[]);
    frame_by_frame(&mut rig, &mut port, &canopen::mapping(254));
    frame_by_frame(&mut rig, &mut port, &[canopen::start()]);
    Box::new(move |run| {
        if writes {
            assert_eq!(frame_by_frame(&mut rig, &mut port, &canopen::pdos(0x200, run)), []);
            rig.counted_scan(0);
            assert_eq!(rig.rack.outputs, pattern(run, BYTES));
        } else {
            rig.counted_scan(run);
            assert_eq!(frame_by_frame(&mut rig, &mut port, &[]), canopen::pdos(0x180, run));
        }
    })
}

fn poll() -> Run {
    let mut rig = rig();
    let mut port = black_box(Box::new(Port::new(devicenet::polled(&mut rig), Can::default())));
    rig.scan(1);
    Box::new(move |run| {
        let request = devicenet::fragments(0x44D, &pattern(run + 7, BYTES));
        let reply = frame_by_frame(&mut rig, &mut port, &request);
        assert_eq!(reply, devicenet::fragments(0x3C9, &pattern(run, BYTES)));
        rig.counted_scan(run + 1);
        assert_eq!(rig.rack.outputs, pattern(run + 7, BYTES));
    })
}

fn exchange() -> Run {
    let mut rig = rig();
    let port = fnbus_profibus::port::Port::new(profibus::started(&mut rig), Nb(Usart::default()));
    let mut port = black_box(Box::new(port));
    rig.scan(1);
    Box::new(move |run| {
        let request = profibus::request(run, None, &pattern(run + 7, BYTES));
        let reply = byte_by_byte(&mut rig, &request, on_usart!(port));
        assert_eq!(reply, profibus::frame(&[2, 8, 0x08], &pattern(run, BYTES)));
        rig.counted_scan(run + 1);
        assert_eq!(rig.rack.outputs, pattern(run + 7, BYTES));
    })
}
