//! Modbus RTU requests. Every stack gets the same bytes, and must give the same reply.

use fnbus_core::{Bus, Master};
use fnbus_modbus::{SerialConfig, SerialServer};
use rmodbus::ModbusProto;
use rmodbus::server::ModbusFrame;
use rmodbus::server::context::ModbusContext;
use rmodbus::server::storage::ModbusStorage;

use crate::prelude::*;
use crate::rig::{Rig, Sink, pattern};
use crate::{Operation, Run, counted};

pub const ADDRESS: u8 = 7;

/// The outputs, as registers and as coils.
pub const BYTES: usize = 252;
pub const FIRST_REGISTER: u16 = 0x0800;
pub const FIRST_COIL: u16 = 0x1000;

/// A server with [`BYTES`] of outputs. In a peer, the registers and the coils are two stores.
pub trait Stack {
    fn new(outputs: &[u8]) -> Self;
    /// Counts the work from the request's bytes to the reply's.
    fn serve(&mut self, request: &[u8]) -> Vec<u8>;
    /// The outputs, with a register's low byte first.
    fn outputs(&mut self, as_coils: bool) -> Vec<u8>;
}

/// A name, a function and a quantity.
const REQUESTS: [(&str, u8, usize); 5] = [
    ("rtu-read-2-registers", 3, 2),
    ("rtu-read-125-registers", 3, 125),
    ("rtu-write-123-registers", 16, 123),
    ("rtu-read-2000-coils", 1, 2000),
    ("rtu-write-1968-coils", 15, 1968),
];

pub fn all() -> Vec<Operation> {
    let each = |(name, function, count): (&str, u8, usize)| {
        [
            Operation::new(name, move || set_up::<Ours>(function, count)),
            Operation::new(format!("{name}/rmodbus"), move || set_up::<Rmodbus>(function, count)),
            #[cfg(not(target_os = "none"))]
            Operation::new(format!("{name}/libmodbus"), move || {
                set_up::<crate::libmodbus::Libmodbus>(function, count)
            }),
        ]
    };
    REQUESTS.into_iter().flat_map(each).collect()
}

fn set_up<S: Stack + 'static>(function: u8, count: usize) -> Run {
    let mut outputs = pattern(0, BYTES);
    let mut stack = S::new(&outputs);
    let as_coils = matches!(function, 1 | 15);
    let (first, skipped, bits) =
        if as_coils { (FIRST_COIL + 3, 3, count) } else { (FIRST_REGISTER, 0, 16 * count) };
    let head =
        [&[ADDRESS, function][..], &first.to_be_bytes(), &(count as u16).to_be_bytes()].concat();
    let on_wire = move |mut data: Vec<u8>| {
        if !as_coils {
            data.chunks_mut(2).for_each(<[u8]>::reverse);
        }
        [vec![data.len() as u8], data].concat()
    };
    Box::new(move |run| {
        let mut data = pattern(run, bits / 8);
        if let 1 | 3 = function {
            (0..bits).for_each(|index| set_bit(&mut data, index, bit(&outputs, skipped + index)));
            assert_eq!(stack.serve(&sealed(&[&head])), sealed(&[&head[..2], &on_wire(data)]));
        } else {
            (0..bits).for_each(|index| set_bit(&mut outputs, skipped + index, bit(&data, index)));
            assert_eq!(stack.serve(&sealed(&[&head, &on_wire(data)])), sealed(&[&head]));
            assert_eq!(stack.outputs(as_coils), outputs);
        }
    })
}

pub fn bit(bytes: &[u8], index: usize) -> bool {
    bytes[index / 8] >> (index % 8) & 1 != 0
}

pub fn set_bit(bytes: &mut [u8], index: usize, on: bool) {
    bytes[index / 8] = bytes[index / 8] & !(1 << (index % 8)) | u8::from(on) << (index % 8);
}

/// Adds the CRC, worked out bit by bit as in MODBUS over Serial Line V1.02, 6.2.2.
pub fn sealed(parts: &[&[u8]]) -> Vec<u8> {
    let frame = parts.concat();
    let shift = |crc: u16, _| (crc >> 1) ^ (0xA001 * (crc & 1));
    let crc = frame.iter().fold(0xFFFF, |crc, byte| (0..8).fold(crc ^ u16::from(*byte), shift));
    [frame, crc.to_le_bytes().into()].concat()
}

struct Ours {
    rig: Rig,
    server: Box<SerialServer>,
    sink: Sink,
}

impl Stack for Ours {
    fn new(outputs: &[u8]) -> Self {
        let mut rig = Rig::digital(28, 9);
        rig.station
            .write_outputs(Master::new(Bus::new(64), 0), |image| image.copy_from_slice(outputs))
            .unwrap();
        let server = Box::new(SerialServer::new(SerialConfig::new(ADDRESS)));
        Self { rig, server: black_box(server), sink: Sink::default() }
    }

    fn serve(&mut self, request: &[u8]) -> Vec<u8> {
        // The reply has to wait for the line to fall silent.
        let (now, later) = (self.rig.wait(10), self.rig.wait(2));
        counted(&mut || {
            self.server.receive(now, &mut self.rig.station, request);
            self.server.transmit(later, |bytes| self.sink.write(bytes));
        });
        self.sink.take()
    }

    fn outputs(&mut self, _: bool) -> Vec<u8> {
        self.rig.scan(0);
        self.rig.rack.outputs.clone()
    }
}

struct Rmodbus {
    storage: Box<ModbusStorage<0x2000, 1, 1, 0x1000>>,
    reply: Vec<u8>,
}

impl Stack for Rmodbus {
    fn new(outputs: &[u8]) -> Self {
        let mut storage = Box::new(ModbusStorage::new());
        for (register, pair) in (FIRST_REGISTER..).zip(outputs.as_chunks().0) {
            storage.set_holding(register, u16::from_le_bytes(*pair)).unwrap();
        }
        for (coil, index) in (FIRST_COIL..).zip(0..8 * BYTES) {
            storage.set_coil(coil, bit(outputs, index)).unwrap();
        }
        Self { storage, reply: Vec::new() }
    }

    fn serve(&mut self, request: &[u8]) -> Vec<u8> {
        self.reply.clear();
        counted(&mut || {
            let mut frame = ModbusFrame::new(ADDRESS, request, ModbusProto::Rtu, &mut self.reply);
            frame.parse().unwrap();
            match frame.readonly {
                true => frame.process_read(&*self.storage).unwrap(),
                false => frame.process_write(&mut *self.storage).unwrap(),
            }
            frame.finalize_response().unwrap();
        });
        self.reply.clone()
    }

    fn outputs(&mut self, as_coils: bool) -> Vec<u8> {
        let registers = (FIRST_REGISTER..).take(BYTES / 2);
        let mut bytes: Vec<u8> =
            registers.flat_map(|at| self.storage.get_holding(at).unwrap().to_le_bytes()).collect();
        for (coil, index) in (FIRST_COIL..).zip(0..8 * BYTES).filter(|_| as_coils) {
            set_bit(&mut bytes, index, self.storage.get_coil(coil).unwrap());
        }
        bytes
    }
}
