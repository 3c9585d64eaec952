//! Just enough of a master for each bus to move process data. None shares code with the station.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;

use fnbus_testing::hex;
use rustix::fs::{Mode, OFlags};

use crate::program::Client;

fn receive(socket: &mut TcpStream, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    socket.read_exact(&mut bytes).unwrap();
    bytes
}

impl Client {
    /// The data of the reply to a Modbus function with these words.
    #[track_caller]
    pub fn call(&mut self, function: u8, words: &[u16]) -> Vec<u8> {
        let mut request = vec![0, 1, 0, 0, 0, 2 + 2 * words.len() as u8, 1, function];
        request.extend(words.iter().flat_map(|word| word.to_be_bytes()));
        self.0.write_all(&request).unwrap();
        let length = receive(&mut self.0, 6)[5];
        let mut reply = receive(&mut self.0, length.into());
        assert_eq!(reply[1], function, "{reply:02X?} for {words:04X?}");
        reply.split_off(2)
    }
}

/// Modbus RTU on a terminal.
pub struct Rtu(File);

impl Rtu {
    pub fn open(path: impl AsRef<Path>) -> Self {
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        Self(rustix::fs::open(path.as_ref(), flags, Mode::empty()).unwrap().into())
    }

    fn frame(text: &str) -> Vec<u8> {
        let crc = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(&hex(text));
        [hex(text), crc.to_le_bytes().into()].concat()
    }

    pub fn send(&mut self, request: &str) {
        self.send_all(&[request.into()]);
    }

    /// In one write.
    pub fn send_all(&mut self, requests: &[String]) {
        let bytes = Vec::from_iter(requests.iter().flat_map(|request| Self::frame(request)));
        self.0.write_all(&bytes).unwrap();
    }

    /// Nothing may come before the reply.
    #[track_caller]
    pub fn ask(&mut self, request: &str, reply: &str) {
        self.send(request);
        let (reply, mut heard) = (Self::frame(reply), Vec::new());
        (0..20_000).find(|_| {
            std::thread::sleep(std::time::Duration::from_millis(1));
            _ = self.0.read_to_end(&mut heard);
            heard.len() >= reply.len()
        });
        assert_eq!(heard, reply, "{request}");
    }
}

/// An slcan adapter on a TCP port.
pub struct Can(BufReader<TcpStream>);

impl Can {
    /// Powers the node up, and waits for so many frames from it.
    pub fn open(mut socket: TcpStream, id: u16, frames: usize) -> Self {
        socket.write_all(b"O\r").unwrap();
        let mut can = Self(BufReader::new(socket));
        (0..frames).for_each(|_| _ = can.hear(id));
        can
    }

    pub fn send(&mut self, id: u16, data: &[u8]) {
        let line = format!("t{id:03X}{}{}\r", data.len(), to_hex(data));
        self.0.get_mut().write_all(line.as_bytes()).unwrap();
    }

    pub fn next_frame(&mut self) -> (u16, Vec<u8>) {
        let mut line = Vec::new();
        self.0.read_until(b'\r', &mut line).unwrap();
        let line = String::from_utf8(line).unwrap();
        (u16::from_str_radix(&line[1..4], 16).unwrap(), hex(&line[5..]))
    }

    /// The next frame with `id`. Others are dropped.
    pub fn hear(&mut self, id: u16) -> Vec<u8> {
        std::iter::repeat_with(|| self.next_frame()).find(|frame| frame.0 == id).unwrap().1
    }
}

pub fn to_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub struct CanOpen(pub Can);

impl CanOpen {
    pub const NODE: u16 = 5;

    pub fn new(socket: TcpStream) -> Self {
        Self(Can::open(socket, 0x700 + Self::NODE, 1))
    }

    /// Sends an NMT command.
    pub fn command(&mut self, command: u8) {
        self.0.send(0, &[command, Self::NODE as u8]);
    }

    #[track_caller]
    pub fn upload(&mut self, index: u16, sub: u8) -> u32 {
        self.sdo(0x40, index, sub, 0)
    }

    #[track_caller]
    pub fn download(&mut self, index: u16, sub: u8, value: u32, bytes: u8) {
        self.sdo(0x23 | (4 - bytes) << 2, index, sub, value);
    }

    /// An expedited transfer (CiA 301, 7.2.4.3).
    #[track_caller]
    fn sdo(&mut self, command: u8, index: u16, sub: u8, value: u32) -> u32 {
        let request = [&[command][..], &index.to_le_bytes(), &[sub], &value.to_le_bytes()].concat();
        self.0.send(0x600 + Self::NODE, &request);
        let reply = self.0.hear(0x580 + Self::NODE);
        assert_ne!(reply[0], 0x80, "{reply:02X?}");
        u32::from_le_bytes(reply[4..].try_into().unwrap())
    }
}

/// Explicit messages, on either CIP bus.
pub trait Cip {
    /// The reply's data. The request must succeed.
    fn request(&mut self, service: u8, path: [u8; 3], data: &[u8]) -> Vec<u8>;
}

/// MAC ID 0, with an explicit connection to its slave.
pub struct DeviceNet {
    can: Can,
    /// The transaction bit, which tells a reply from a repeat of the one before.
    xid: u8,
}

impl DeviceNet {
    pub const SLAVE: u16 = 9;
    const GROUP_2: u16 = 0x400 + 8 * Self::SLAVE;

    pub fn new(socket: TcpStream) -> Self {
        let mut can = Can::open(socket, Self::GROUP_2 + 7, 2);
        // The slave is online a second after its second duplicate MAC ID check, and says nothing
        // of it. Until then it ignores requests.
        let patience = can.0.get_ref().read_timeout().unwrap();
        can.0.get_ref().set_read_timeout(Some(std::time::Duration::from_millis(100))).unwrap();
        let is_answered = (0..600).any(|_| {
            can.send(Self::GROUP_2 + 6, &[0, 0x4B, 3, 1, 0x01, 0]);
            can.0.fill_buf().is_ok()
        });
        assert!(is_answered, "the slave does not come online");
        can.0.get_ref().set_read_timeout(patience).unwrap();
        // No expected packet rate, so that the connection outlasts any pause. Late answers to the
        // allocation come before the answer to this.
        can.send(Self::GROUP_2 + 4, &[0, 0x10, 5, 1, 9, 0, 0]);
        while can.hear(Self::GROUP_2 + 3)[1] != 0x90 {}
        Self { can, xid: 0 }
    }
}

impl Cip for DeviceNet {
    fn request(&mut self, service: u8, path: [u8; 3], data: &[u8]) -> Vec<u8> {
        self.xid ^= 0x40;
        let (out, whole, piece) = (Self::GROUP_2 + 4, self.xid, 0x80 | self.xid);
        // On a busy machine the slave may send a fragment twice.
        let hear = |can: &mut Can, count: u8| loop {
            let frame = can.hear(Self::GROUP_2 + 3);
            if frame[0] == whole || (frame[0], frame[1] & 0x3F) == (piece, count) {
                return frame;
            }
        };
        let (can, body) = (&mut self.can, [&[service][..], &path, data].concat());
        if body.len() <= 7 {
            can.send(out, &[&[whole][..], &body].concat());
        } else {
            for (count, bytes) in (0..).zip(body.chunks(6)) {
                let kind = u8::from(count > 0) + u8::from(6 * usize::from(count + 1) >= body.len());
                can.send(out, &[&[piece, kind << 6 | count][..], bytes].concat());
                assert_eq!(hear(can, count), [piece, 0xC0 | count, 0]);
            }
        }
        let mut reply = Vec::new();
        for count in 0.. {
            let frame = hear(can, count);
            if frame[0] == whole {
                reply.extend(&frame[1..]);
                break;
            }
            reply.extend(&frame[2..]);
            can.send(out, &[piece, 0xC0 | count, 0]);
            if frame[1] >> 6 == 2 {
                break;
            }
        }
        assert_eq!(reply[0], 0x80 | service, "{reply:02X?}");
        reply.split_off(1)
    }
}

pub struct Eip {
    socket: TcpStream,
    session: Vec<u8>,
}

impl Eip {
    pub fn new(socket: TcpStream) -> Self {
        let mut eip = Self { socket, session: vec![0; 4] };
        eip.exchange(0x65, &[1, 0, 0, 0]);
        eip
    }

    fn exchange(&mut self, command: u8, data: &[u8]) -> Vec<u8> {
        let length = (data.len() as u16).to_le_bytes();
        let request = [&[command, 0][..], &length, &self.session, &[0; 16], data].concat();
        self.socket.write_all(&request).unwrap();
        let header = receive(&mut self.socket, 24);
        self.session = header[4..8].into();
        receive(&mut self.socket, u16::from_le_bytes([header[2], header[3]]).into())
    }
}

impl Cip for Eip {
    fn request(&mut self, service: u8, [class, instance, id]: [u8; 3], data: &[u8]) -> Vec<u8> {
        let message = [&[service, 3, 0x20, class, 0x24, instance, 0x30, id], data].concat();
        let items = hex("00000000 0000 0200 0000 0000 B200");
        let length = (message.len() as u16).to_le_bytes();
        let mut reply = self.exchange(0x6F, &[&items[..], &length, &message].concat());
        assert_eq!(reply[16..20], [0x80 | service, 0, 0, 0]);
        reply.split_off(20)
    }
}
