//! A scanner's side of Forward Open and of class 1 packets.

use fnbus_testing::hex;

pub const POINT_TO_POINT: u16 = 0x4800;
pub const MULTICAST: u16 = 0x2800;

/// The sizes of `RACK`: a count, for the outputs a run/idle header, and the data.
pub const OUTPUT_SIZE: u16 = 2 + 4 + 2;
pub const INPUT_SIZE: u16 = 2 + 2;

#[derive(Clone, Copy, Debug)]
pub struct Open {
    pub serial: u16,
    pub multiplier: u8,
    /// O->T and T->O.
    pub rpi: [u32; 2],
    pub parameters: [u16; 2],
    pub transport: u8,
    pub path: &'static str,
    pub large: bool,
}

pub const OWNER: Open = Open {
    serial: 1,
    multiplier: 0,
    rpi: [10_000; 2],
    parameters: [POINT_TO_POINT | OUTPUT_SIZE, POINT_TO_POINT | INPUT_SIZE],
    transport: 0x01,
    path: "2004 24AA 2C02 2C01",
    large: false,
};
pub const INPUT_ONLY: Open = Open {
    serial: 2,
    parameters: [POINT_TO_POINT | 2, POINT_TO_POINT | INPUT_SIZE],
    path: "2004 24AA 2CAB 2C01",
    ..OWNER
};
pub const LISTEN_ONLY: Open = Open { serial: 3, path: "2004 24AA 2CAC 2C01", ..INPUT_ONLY };
pub const EXPLICIT: Open = Open {
    serial: 4,
    rpi: [1_000_000; 2],
    parameters: [0x4200 | 504; 2],
    transport: 0xA3,
    path: "2002 2401",
    ..OWNER
};

impl Open {
    pub fn multicast(self) -> Self {
        Self { parameters: [self.parameters[0], MULTICAST | self.parameters[1] & 0x1FF], ..self }
    }

    pub fn triad(&self) -> Vec<u8> {
        [&self.serial.to_le_bytes()[..], &hex("0100 EFBEADDE")].concat()
    }

    /// The T->O connection ID that it proposes.
    pub fn id(&self) -> u32 {
        0x7700_0000 | u32::from(self.serial)
    }

    pub fn request(&self) -> Vec<u8> {
        let mut out = hex(if self.large {
            "5B 02 2006 2401 0A0E 00000000"
        } else {
            "54 02 2006 2401 0A0E 00000000"
        });
        out.extend(self.id().to_le_bytes());
        out.extend(self.triad());
        out.extend([self.multiplier, 0, 0, 0]);
        for (rpi, parameters) in self.rpi.into_iter().zip(self.parameters) {
            out.extend(rpi.to_le_bytes());
            match self.large {
                true => out.extend(
                    [parameters & 0x1FF, parameters & 0xFE00].map(u16::to_le_bytes).concat(),
                ),
                false => out.extend(parameters.to_le_bytes()),
            }
        }
        out.extend([self.transport, hex(self.path).len() as u8 / 2]);
        [out, hex(self.path)].concat()
    }

    pub fn close(&self) -> Vec<u8> {
        [hex("4E 02 2006 2401 0A0E"), self.triad(), vec![0, 0]].concat()
    }
}

/// A connection as its scanner keeps it.
#[derive(Clone, Debug)]
pub struct Opened {
    pub host: u8,
    pub consumed_id: u32,
    pub produced_id: u32,
    /// The reply's items after the data.
    pub sockets: Vec<(u16, Vec<u8>)>,
    pub sequence: u32,
    pub count: u16,
}

impl Opened {
    /// The next packet, with a new count.
    pub fn packet(&mut self, data: &str) -> Vec<u8> {
        (self.sequence, self.count) = (self.sequence.wrapping_add(1), self.count.wrapping_add(1));
        let address = [self.consumed_id.to_le_bytes(), self.sequence.to_le_bytes()].concat();
        items(&[(0x8002, address), (0xB1, [&self.count.to_le_bytes()[..], &hex(data)].concat())])
    }
}

pub fn items(items: &[(u16, Vec<u8>)]) -> Vec<u8> {
    let each = items.iter().map(|(kind, data)| {
        [&kind.to_le_bytes()[..], &(data.len() as u16).to_le_bytes(), data].concat()
    });
    [vec![items.len() as u8, 0], each.flatten().collect()].concat()
}

pub fn parse_items(list: &[u8]) -> Vec<(u16, Vec<u8>)> {
    let (mut rest, mut items) = (&list[2..], Vec::new());
    while let [a, b, c, d, tail @ ..] = rest {
        let (data, tail) = tail.split_at(u16::from_le_bytes([*c, *d]).into());
        items.push((u16::from_le_bytes([*a, *b]), data.to_vec()));
        rest = tail;
    }
    assert_eq!((list[..2].to_vec(), rest), (vec![items.len() as u8, 0], &[][..]));
    items
}

pub fn u32_at(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap())
}
