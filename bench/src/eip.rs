//! An EtherNet/IP adapter with 32 bytes each way, and room for 7 I/O and 6 explicit connections.

use core::net::{Ipv4Addr, SocketAddrV4};

use fnbus_eip::{Adapter, Addressing, Config, IO_PORT, IpConfig, MAX_DATAGRAM};
use fnbus_tcp::{Connection, Server};

use crate::messages::{self, GET_VENDOR_ID, REGISTER_SESSION, VENDOR_ID, items};
use crate::prelude::*;
use crate::rig::{Rig, Sink, pattern};
use crate::{Operation, Run, counted};

pub const SCANNER: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, 1), IO_PORT);
const BYTES: usize = 32;

pub fn all() -> Vec<Operation> {
    vec![
        Operation::new("eip-get-attribute", get_attribute),
        Operation::new("eip-class-1-cycle", || cycle(false)),
        Operation::new("port-eip-both-ways", || cycle(true)),
    ]
}

pub struct Session {
    pub rig: Rig,
    pub adapter: Box<Adapter<6, 7, 6>>,
    pub connection: Connection,
    pub handle: [u8; 4],
    sink: Sink,
}

impl Session {
    pub fn register(mut rig: Rig) -> Self {
        let address = IpConfig::new([192, 0, 2, 10].into(), [255, 255, 255, 0].into());
        let mut adapter = black_box(Box::new(Adapter::new(Config::new(
            [2, 0, 0, 0, 0, 1],
            Addressing::Host(address),
        ))));
        let connection = adapter.accept(rig.now, &mut rig.station, (*SCANNER.ip()).into()).unwrap();
        let mut session = Self { rig, adapter, connection, handle: [0; 4], sink: Sink::default() };
        session.handle = messages::handle(&session.serve(&REGISTER_SESSION));
        session
    }

    fn serve(&mut self, request: &[u8]) -> Vec<u8> {
        let now = self.rig.wait(1);
        counted(&mut || {
            self.adapter.receive(now, &mut self.rig.station, self.connection, request);
            self.adapter.transmit(self.connection, &mut |bytes| self.sink.write(bytes));
        });
        self.sink.take()
    }
}

fn get_attribute() -> Run {
    let mut session = Session::register(Rig::digital(BYTES / 2, 2));
    let [request, reply] =
        [&GET_VENDOR_ID[..], &VENDOR_ID].map(|data| messages::unconnected(session.handle, data));
    Box::new(move |_| assert_eq!(session.serve(&request), reply))
}

/// An exclusive owner at 1 ms. The data changes both ways in every cycle.
fn cycle(counts_station: bool) -> Run {
    let mut session = Session::register(Rig::digital(BYTES / 2, 2));
    let request = messages::unconnected(
        session.handle,
        &messages::forward_open(1, BYTES as u16, BYTES as u16),
    );
    let id = messages::consumed_id(&session.serve(&request));
    let Session { mut rig, mut adapter, .. } = session;
    let (mut buffer, mut last) = ([0; MAX_DATAGRAM], None);
    rig.scan(1);
    Box::new(move |run| {
        let packet = messages::outputs(id, run, &pattern(run + 7, BYTES));
        let (now, mut sent, mut len) = (rig.wait(1), 0, 0);
        counted(&mut || {
            adapter.poll(now, &mut rig.station);
            adapter.receive_datagram(now, &mut rig.station, SCANNER, IO_PORT, &packet);
            while let Some(datagram) = adapter.transmit_datagram(now, &rig.station, &mut buffer) {
                (sent, len) = (sent + 1, datagram.len);
            }
        });
        // The adapter chooses where its two counts start.
        let (sequence, count) = (
            u32::from_le_bytes(buffer[10..14].try_into().unwrap()),
            u16::from_le_bytes([buffer[18], buffer[19]]),
        );
        assert!(
            last.replace((sequence, count))
                .is_none_or(|last| (last.0 + 1, last.1 + 1) == (sequence, count))
        );
        let address = [messages::PRODUCED_ID, sequence.to_le_bytes()].concat();
        let data = [&count.to_le_bytes()[..], &pattern(run, BYTES)].concat();
        assert_eq!((sent, &buffer[..len]), (1, &items(&[(0x8002, &address), (0xB1, &data)])[..]));
        if counts_station {
            rig.counted_scan(run + 1)
        } else {
            rig.scan(run + 1)
        }
        assert_eq!(rig.rack.outputs, pattern(run + 7, BYTES));
    })
}
