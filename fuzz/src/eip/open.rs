//! An originator's side of Forward Open and Forward Close (CIP volume 1, 3-5.5).

use super::encapsulation::{CONNECTED_DATA, SEQUENCED_ADDRESS, items};
use crate::{Script, VENDOR, u16_at, u32_at};

const MANAGER: [u8; 7] = [2, 0x20, 6, 0x24, 1, 0x0A, 0x0E];

const POINT_TO_POINT: u16 = 0x4800;
const MULTICAST: u16 = 0x2800;

const OUTPUTS: u8 = 2;
const INPUT_ONLY: u8 = 171;
const LISTEN_ONLY: u8 = 172;

/// Each pair is O->T and T->O.
#[derive(Clone, Debug)]
pub struct Open {
    serial: u8,
    /// The T->O connection ID that it proposes.
    pub id: u32,
    multiplier: u8,
    rpis: [u32; 2],
    flags: [u16; 2],
    pub sizes: [u16; 2],
    transport: u8,
    path: Vec<u8>,
    large: bool,
}

impl Open {
    /// An exclusive owner, which has yet to learn its sizes.
    pub fn owner() -> Self {
        Self {
            serial: 0,
            id: 0,
            multiplier: 0,
            rpis: [10_000; 2],
            flags: [POINT_TO_POINT; 2],
            sizes: [2; 2],
            transport: 0x01,
            path: vec![0x20, 4, 0x24, 170, 0x2C, OUTPUTS, 0x2C, 1],
            large: false,
        }
    }

    pub fn class_1(script: &mut Script) -> Self {
        let mut open = Self::owner();
        open.path[5] = script.pick(&[OUTPUTS, INPUT_ONLY, OUTPUTS, LISTEN_ONLY]);
        open.flags[1] = script.pick(&[POINT_TO_POINT, MULTICAST]);
        open.transport = script.pick(&[0x01, 0x11, 0x01, 0x21]);
        open.vary(script)
    }

    pub fn class_3(script: &mut Script) -> Self {
        let (path, sizes) = (vec![0x20, 2, 0x24, 1], [504, script.mostly(&[504, 6, 20, 511])]);
        Self { rpis: [1_000_000; 2], sizes, transport: 0xA3, path, ..Self::owner() }.vary(script)
    }

    fn vary(mut self, script: &mut Script) -> Self {
        self.serial = script.below(8);
        for _ in 0..script.below(4) {
            let way = usize::from(script.below(2));
            match script.below(10) {
                0 => self.multiplier = script.word() as u8,
                1 => self.rpis[way] = script.number().saturating_mul(script.pick(&[1000, 1])),
                2 => self.flags[way] ^= 0x200 << script.below(7),
                3 => self.sizes[way] = script.word(),
                4 => self.transport = script.byte(),
                5 => self.large = true,
                6 => _ = self.path.splice(..0, segment(script)),
                7 => self.path.extend(segment(script)),
                8 if self.path.len() >= 4 => _ = self.path.drain(2..4),
                _ => script.damage(&mut self.path),
            }
        }
        self.path.truncate(self.path.len() & !1);
        self
    }

    fn triad(&self) -> [u8; 8] {
        [self.serial, 0, 1, 0, 0xEF, 0xBE, 0xAD, 0xDE]
    }

    pub fn request(&self) -> Vec<u8> {
        let service = if self.large { 0x5B } else { 0x54 };
        let mut out =
            [&[service][..], &MANAGER, &[0; 4], &self.id.to_le_bytes(), &self.triad()].concat();
        out.extend([self.multiplier, 0, 0, 0]);
        for way in 0..2 {
            let (flags, size) = (self.flags[way], self.sizes[way]);
            out.extend(self.rpis[way].to_le_bytes());
            let words: &[u16] = if self.large { &[size, flags] } else { &[flags | size & 0x1FF] };
            out.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        }
        [&out[..], &[self.transport, self.path.len() as u8 / 2], &self.path].concat()
    }

    pub fn close(&self) -> Vec<u8> {
        [&[0x4E][..], &MANAGER, &self.triad(), &[self.path.len() as u8 / 2, 0], &self.path].concat()
    }

    /// Takes the size that a refusal gives, if it gives one.
    pub(super) fn learn_size(&mut self, reply: &[u8]) -> bool {
        let [_, _, 0x01, 2, code @ (0x27 | 0x28), 0x01, ..] = *reply else { return false };
        self.sizes[usize::from(code - 0x27)] = u16_at(reply, 6);
        true
    }

    pub(super) fn check_reply(&self, reply: &[u8]) -> Option<Opened> {
        let data = &reply[4 + 2 * usize::from(reply[3])..];
        if reply[2] != 0 {
            assert!(reply[2] == 0x01 && reply[3] > 0, "a whole request got {reply:02X?}");
            assert_eq!(data, [&self.triad()[..], &[0, 0]].concat());
            return None;
        }
        let intervals = self.rpis.map(u32::to_le_bytes);
        assert_eq!(data[8..], [&self.triad()[..], intervals.as_flattened(), &[0, 0]].concat());
        let opened = Opened {
            consumed_id: u32_at(data, 0),
            produced_id: u32_at(data, 4),
            sequence: 0,
            count: 0,
        };
        assert!(self.flags[1] & 0x6000 == MULTICAST & 0x6000 || opened.produced_id == self.id);
        Some(opened)
    }
}

/// A port, a key, an inhibit time, configuration data or a class (C-1.4).
pub fn segment(script: &mut Script) -> Vec<u8> {
    let mut small = || script.number() as u8;
    let mut segment = match small() % 8 {
        0 => vec![1, small()],
        1 => vec![0x1F, 1, small(), 0, 0, 0],
        2 => vec![0x34, 4, VENDOR[0], VENDOR[1], small(), 0, small(), small(), small(), small()],
        3 => vec![0x34, 5, 0, 0, 12, 0, 0, 0, 0x80 | small(), small(), small(), 0, 0, 0],
        4 => vec![0x43, small()],
        5 => vec![0x51, 2, small(), small(), 0, 0],
        6 => vec![0x80, 1, 0, 0],
        _ => vec![0x21, 0, small(), 0],
    };
    script.damage(&mut segment);
    segment
}

#[derive(Clone, Copy, Debug)]
pub struct Opened {
    pub consumed_id: u32,
    pub produced_id: u32,
    /// Those of the last packet.
    pub sequence: u32,
    pub count: u16,
}

impl Opened {
    /// The next class 1 packet.
    pub fn packet(&mut self, data: &[u8]) -> Vec<u8> {
        (self.sequence, self.count) = (self.sequence.wrapping_add(1), self.count.wrapping_add(1));
        let address = [self.consumed_id, self.sequence].map(u32::to_le_bytes);
        let data = [&self.count.to_le_bytes(), data].concat();
        items(&[(SEQUENCED_ADDRESS, address.as_flattened()), (CONNECTED_DATA, &data)])
    }
}
