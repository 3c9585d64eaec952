//! The modules of the simulated racks, as the manuals describe them. Nothing here is taken from
//! the catalogue but the name under which to plug one in.

use fnbus_core::catalogue::*;

/// One module's inputs, outputs or parameters, padded with zeros.
pub type Data = [u8; 8];

pub fn padded(bytes: &[u8]) -> Data {
    std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outputs {
    None,
    Points(usize),
    /// Two channels of 12 bits.
    Analog {
        signed: bool,
    },
    /// Bytes without fault actions.
    Special(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Kind {
    pub module: &'static Module,
    pub input_bytes: usize,
    pub outputs: Outputs,
    pub parameter_bytes: usize,
}

/// Every rack starts with these, so that it has outputs, and more inputs than fit a CAN frame.
pub static FIXED: [Kind; 3] = [
    Kind::new(&ST_221F, 0, Outputs::Points(16), 4),
    Kind::new(&ST_3114, 8, Outputs::None, 0),
    Kind::new(&ST_1218, 1, Outputs::None, 0),
];

/// What the other slots take.
pub static LOOSE: [Kind; 7] = [
    Kind::new(&ST_2324, 0, Outputs::Points(4), 2),
    Kind::new(&ST_2328, 0, Outputs::Points(8), 2),
    Kind::new(&ST_4112, 0, Outputs::Analog { signed: false }, 6),
    Kind::new(&ST_4522, 0, Outputs::Analog { signed: true }, 6),
    Kind::new(&ST_5101, 6, Outputs::Special(2), 6),
    Kind::new(&ST_5231, 6, Outputs::Special(6), 0),
    Kind::new(&ST_121F, 2, Outputs::None, 0),
];

/// Where an analog output's memory mirrors its parameters.
pub const MIRROR: u8 = 6;

impl PartialEq for Kind {
    fn eq(&self, other: &Self) -> bool {
        self.module.name() == other.module.name()
    }
}

impl Kind {
    const fn new(
        module: &'static Module,
        input_bytes: usize,
        outputs: Outputs,
        parameter_bytes: usize,
    ) -> Self {
        Self { module, input_bytes, outputs, parameter_bytes }
    }

    pub fn output_bytes(&self) -> usize {
        match self.outputs {
            Outputs::None => 0,
            Outputs::Points(points) => points.div_ceil(8),
            Outputs::Analog { .. } => 4,
            Outputs::Special(bytes) => bytes,
        }
    }

    /// `data` without the bits that have no terminal.
    pub fn trim(&self, mut data: Data) -> Data {
        if let Outputs::Points(points @ ..8) = self.outputs {
            data[0] &= (1 << points) - 1;
        }
        data
    }

    /// What becomes of the `last` outputs on a fault (NA-9171/9173 manual, appendix A.2).
    pub fn fault_outputs(&self, parameters: Data, last: Data) -> Data {
        let mut outputs = Data::default();
        match self.outputs {
            Outputs::None | Outputs::Special(_) => {}
            Outputs::Points(_) => {
                let bytes = self.output_bytes();
                for byte in 0..bytes {
                    let (hold, value) = (parameters[byte], parameters[bytes + byte]);
                    outputs[byte] = last[byte] & hold | value & !hold;
                }
            }
            Outputs::Analog { signed } => {
                for at in [0, 2] {
                    let value = i16::from_le_bytes([parameters[2 + at], parameters[3 + at]]);
                    let count = match (parameters[0] >> at & 3, signed) {
                        (0, false) => value & 0x0FFF,
                        (0, true) => value << 4 >> 4,
                        (1, _) => i16::from_le_bytes([last[at], last[at + 1]]),
                        (2, false) => 0,
                        (2, true) => -2048,
                        (_, false) => 4095,
                        (_, true) => 2047,
                    };
                    outputs[at..at + 2].copy_from_slice(&count.to_le_bytes());
                }
            }
        }
        self.trim(outputs)
    }
}
