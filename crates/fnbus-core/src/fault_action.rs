//! What outputs do when their master is gone (NA-9171/9173 manual, appendix A.2).

use fnbus_image::Size;

/// How a module's parameters hold the fault action of each output channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultParameters {
    /// They do not: the outputs go to 0.
    None,
    /// A bit a point for "hold last state", then a bit a point for the fault value. Each of the
    /// two groups is as many bytes long as the output data.
    Digital,
    /// A word with two bits a channel (fault value, hold, low limit, high limit), then a fault
    /// value word for each channel. Counts run from 0 to the highest that fits in `bits`.
    Unipolar {
        /// The resolution, 2 to 16.
        bits: u8,
    },
    /// The same, with counts in two's complement.
    Bipolar {
        /// The resolution, sign included, 2 to 16.
        bits: u8,
    },
}

impl FaultParameters {
    /// Turns a module's `outputs` into what its `parameters` ask for on a fault.
    pub fn apply(self, parameters: &[u8], outputs: &mut [u8]) {
        match self {
            Self::None => outputs.fill(0),
            Self::Digital => {
                let values = parameters.get(outputs.len()..).unwrap_or(&[]);
                for (output, (hold, value)) in outputs.iter_mut().zip(parameters.iter().zip(values))
                {
                    *output = *output & hold | value & !hold;
                }
            }
            Self::Unipolar { .. } | Self::Bipolar { .. } => {
                let [actions, values @ ..] = parameters.as_chunks().0 else { return };
                let mut actions = u16::from_le_bytes(*actions);
                let (low, high) = self.limits();
                for (output, value) in outputs.as_chunks_mut().0.iter_mut().zip(values) {
                    let count = match actions & 3 {
                        0 => self.count(u16::from_le_bytes(*value)),
                        1 => u16::from_le_bytes(*output),
                        2 => low,
                        _ => high,
                    };
                    *output = count.to_le_bytes();
                    actions >>= 2;
                }
            }
        }
    }

    /// The output word that a fault value parameter stands for. Its bits beyond the resolution
    /// are reserved.
    pub fn count(self, value: u16) -> u16 {
        let (low, high) = self.limits();
        let sign = low & high.wrapping_add(1);
        if value & sign == 0 { value & high } else { value | low }
    }

    /// The ends of the range, as output words.
    fn limits(self) -> (u16, u16) {
        let all = |bits: u8| u16::MAX >> (16 - bits.clamp(1, 16));
        match self {
            Self::None | Self::Digital => (0, u16::MAX),
            Self::Unipolar { bits } => (0, all(bits)),
            Self::Bipolar { bits } => (!(all(bits) >> 1), all(bits) >> 1),
        }
    }

    /// Whether `bytes` of parameters can cover these outputs.
    pub(crate) const fn fit(self, outputs: Size, bytes: usize) -> bool {
        match (self, outputs) {
            (Self::None, _) => true,
            (Self::Digital, _) => bytes >= 2 * outputs.bytes(),
            (Self::Unipolar { bits: 2..=16 } | Self::Bipolar { bits: 2..=16 }, Size::Words(_)) => {
                bytes >= 2 + outputs.bytes()
            }
            _ => false,
        }
    }
}
