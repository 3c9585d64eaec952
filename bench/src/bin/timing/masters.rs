//! Clients that ask one thing at a time, and check the reply.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpStream, ToSocketAddrs};
use std::time::Duration;

use crate::messages::{self, GET_VENDOR_ID, REGISTER_SESSION, VENDOR_ID};
use crate::simulator::ADDRESS;

pub const IO_PORT: u16 = 2222;

pub fn connect(address: impl ToSocketAddrs) -> TcpStream {
    let socket = TcpStream::connect(address).unwrap();
    socket.set_nodelay(true).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
    socket
}

fn ask(socket: &mut TcpStream, request: &[u8], reply: &mut [u8]) {
    socket.write_all(request).unwrap();
    socket.read_exact(reply).unwrap();
}

pub struct Modbus(TcpStream);

impl Modbus {
    pub const REGISTERS: u8 = 8;

    pub fn connect(address: impl ToSocketAddrs) -> Self {
        Self(connect(address))
    }

    /// Reads the first input registers, which are all 0.
    pub fn read(&mut self) {
        const BYTES: u8 = 2 * Modbus::REGISTERS;
        let mut reply = [0xFF; 9 + BYTES as usize];
        ask(&mut self.0, &[0, 1, 0, 0, 0, 6, 1, 4, 0, 0, 0, Self::REGISTERS], &mut reply);
        assert_eq!(reply[..9], [0, 1, 0, 0, 0, 3 + BYTES, 1, 4, BYTES]);
        assert_eq!(reply[9..], [0; BYTES as usize]);
    }
}

/// An EtherNet/IP session with one connection.
pub struct Scanner {
    socket: TcpStream,
    handle: [u8; 4],
    pub id: [u8; 4],
    count: u16,
}

impl Scanner {
    pub fn open(address: Ipv4Addr, forward_open: &[u8]) -> Self {
        let (mut socket, mut reply) = (connect((address, 44818)), REGISTER_SESSION);
        ask(&mut socket, &REGISTER_SESSION, &mut reply);
        let mut scanner = Self { socket, handle: messages::handle(&reply), id: [0; 4], count: 0 };
        let reply = scanner.ask(&messages::unconnected(scanner.handle, forward_open));
        Self { id: messages::consumed_id(&reply), ..scanner }
    }

    /// Opens a class 3 connection, with a time-out of 512 s.
    pub fn open_explicit(serial: u8) -> Self {
        let direction = [&1_000_000_u32.to_le_bytes()[..], &0x43F4_u16.to_le_bytes()].concat();
        let head = [0x54, 2, 0x20, 6, 0x24, 1, 10, 14, 0, 0, 0, 0, serial, 0, 0, 1];
        let triad_and_multiplier = [serial, 0, 1, 0, 1, 0, 0, 0, 7, 0, 0, 0];
        let path = [0xA3, 2, 0x20, 2, 0x24, 1];
        Self::open(
            ADDRESS,
            &[&head[..], &triad_and_multiplier, &direction, &direction, &path].concat(),
        )
    }

    /// Reads the vendor ID over a class 3 connection.
    pub fn read(&mut self) {
        self.count = self.count.wrapping_add(1);
        let message = [&self.count.to_le_bytes()[..], &GET_VENDOR_ID].concat();
        let items = messages::items(&[(0xA1, &self.id), (0xB1, &message)]);
        let request = messages::encapsulated(0x70, self.handle, &items);
        assert!(self.ask(&request).ends_with(&VENDOR_ID));
    }

    fn ask(&mut self, request: &[u8]) -> Vec<u8> {
        let mut reply = vec![0; 24];
        ask(&mut self.socket, request, &mut reply);
        reply.resize(24 + usize::from(reply[2]), 0);
        self.socket.read_exact(&mut reply[24..]).unwrap();
        reply
    }
}
