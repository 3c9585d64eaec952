//! One master on a noisy RTU or ASCII line (MODBUS over Serial Line V1.02).

use fnbus_modbus::parts::Parts;
use fnbus_modbus::{Mode, SerialConfig, SerialServer};
use fnbus_testing::{Build, hex};

use super::Network;
use super::awaited::Awaited;
use super::modbus::{BUILT_IN_TIME, Has, Watchdog, some_write};
use crate::dice::Dice;
use crate::model::{MS, Who};
use crate::world::Scene;

const ADDRESS: u8 = 7;

/// The silence after which a damaged RTU frame is over.
const FRAME_GAP: u64 = 2 * MS;

/// A reply that could not be sent for this long is dropped.
const REPLY_LIFE: u64 = 1000 * MS;

pub fn start(build: Build, dice: &mut Dice) -> Box<dyn Network> {
    let mode = if build == Build::Bare { Mode::Rtu } else { dice.pick(&[Mode::Rtu, Mode::Ascii]) };
    let on = !dice.one_in(4);
    let config = SerialConfig::new(ADDRESS).with_mode(mode).with_watchdog(on);
    let bare = SerialServer::bare(config.with_watchdog_time(BUILT_IN_TIME));
    match build {
        Build::Classic => Line::start(SerialServer::new(config), mode, Watchdog::new(on, Has::ALL)),
        Build::Mixed => {
            let watchdog = Watchdog::new(on, Has { slot_registers: true, ..Has::NONE });
            Line::start(bare.with_slot_registers().with_ascii(), mode, watchdog)
        }
        Build::Bare => Line::start(bare, mode, Watchdog::new(on, Has::NONE)),
    }
}

struct Line<P> {
    server: SerialServer<P>,
    mode: Mode,
    watchdog: Watchdog,
    awaited: Awaited,
    jammed: bool,
    sent_at: u64,
    noisy: bool,
}

impl<P: Parts + 'static> Line<P> {
    fn start(server: SerialServer<P>, mode: Mode, watchdog: Watchdog) -> Box<dyn Network> {
        let awaited = Awaited::default();
        Box::new(Self { server, mode, watchdog, awaited, jammed: false, sent_at: 0, noisy: false })
    }

    /// The address and the PDU, with their checksum.
    fn seal(&self, address: u8, pdu: &[u8]) -> Vec<u8> {
        let mut frame = [&[address], pdu].concat();
        if self.mode == Mode::Ascii {
            frame.push(frame.iter().fold(0, |sum: u8, byte| sum.wrapping_sub(*byte)));
        } else {
            let shift = |crc: u16, _| (crc >> 1) ^ ((crc & 1) * 0xA001);
            let crc =
                frame.iter().fold(0xFFFF, |crc, byte| (0..8).fold(crc ^ u16::from(*byte), shift));
            frame.extend(crc.to_le_bytes());
        }
        frame
    }

    fn send(&mut self, scene: &mut Scene, mut frame: Vec<u8>) {
        if self.mode == Mode::Ascii {
            let digits: String = frame.iter().map(|byte| format!("{byte:02X}")).collect();
            frame = format!(":{digits}\r\n").into_bytes();
        }
        let mut rest = &frame[..];
        while !rest.is_empty() {
            let piece = &rest[..1 + scene.dice.below(rest.len())];
            let taken = self.server.receive(scene.rig.now, &mut scene.rig.station, piece);
            assert!(taken > 0, "the slave is not listening");
            rest = &rest[taken..];
        }
        self.sent_at = scene.model.now;
    }
}

impl<P: Parts + 'static> Network for Line<P> {
    fn poll(&mut self, Scene { rig, model, .. }: &mut Scene) {
        self.server.poll(rig.now, &mut rig.station);
        let mut reply = Vec::new();
        self.server.transmit(rig.now, |bytes| {
            let taken = if self.jammed { &[] } else { bytes };
            reply.extend(taken);
            taken.len()
        });
        if let (Mode::Ascii, [b':', digits @ .., b'\r', b'\n']) = (self.mode, &reply[..]) {
            reply = hex(str::from_utf8(digits).unwrap());
        }
        if !reply.is_empty() {
            let pdu = &reply[1..reply.len() - if self.mode == Mode::Ascii { 1 } else { 2 }];
            assert_eq!(reply, self.seal(ADDRESS, pdu), "a reply's address or checksum is wrong");
            self.awaited.hear(model, pdu);
        }
        if model.now >= self.sent_at + REPLY_LIFE {
            self.awaited.excuse();
        }
        self.awaited.wait(model, self.jammed);
        self.noisy &= model.now < self.sent_at + FRAME_GAP;
    }

    fn act(&mut self, scene: &mut Scene) {
        let Scene { model, dice, .. } = scene;
        if !self.awaited.is_free() || self.noisy {
            return;
        }
        if !dice.one_in(12) {
            let (pdu, reply) = self.watchdog.request(Who::ModbusSerial, model, dice);
            self.awaited.expect(model, reply);
            return self.send(scene, self.seal(ADDRESS, &pdu));
        }
        let (pdu, _) = some_write(model, dice);
        let mut frame = self.seal(ADDRESS, &pdu);
        if self.mode == Mode::Rtu && dice.one_in(3) {
            model.ignore("another slave's frame holds a chance CRC and a write");
            // A reply to function 3, whose first eight bytes read as a request.
            let count = (6 + frame.len() as u8) & !1;
            let start = self.seal(ADDRESS + 1, &[vec![3, count], dice.bytes(3)].concat());
            let mut data = [start, frame].concat();
            data.resize(3 + usize::from(count), 0x55);
            frame = self.seal(ADDRESS + 1, &data[1..]);
        } else if dice.one_in(2) {
            model.ignore("a serial frame is damaged");
            let bit = dice.below(8 * frame.len());
            frame[bit / 8] ^= 1 << (bit % 8);
        } else {
            model.ignore("a serial frame is for another slave");
            frame = self.seal(ADDRESS + 1, &pdu);
        }
        self.noisy = true;
        self.send(scene, frame);
    }

    fn jam(&mut self, jammed: bool) {
        self.jammed = jammed;
    }
}
