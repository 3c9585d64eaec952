//! What outputs do when their master is gone (NA-9171/9173 manual, appendix A.2).

use fnbus_image::{Size, copy_bits, copy_bytes};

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
    /// value word for each channel. That is for up to 8 channels. Counts run from 0 to the highest
    /// that fits in `bits`.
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

/// What one output channel does on a fault.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FaultAction {
    /// It keeps its last state.
    pub hold: bool,
    /// What it takes otherwise: 0 or 1 for a point, the output word for an analog channel.
    pub value: u16,
}

/// An analog channel's two action bits.
const VALUE: u8 = 0;
const HOLD: u8 = 1;
const LOW_LIMIT: u8 = 2;
const HIGH_LIMIT: u8 = 3;

fn byte(parameters: &[u8], index: usize) -> u8 {
    parameters.get(index).copied().unwrap_or(0)
}

impl FaultParameters {
    /// Turns a module's `outputs` into what its `parameters` ask for on a fault.
    pub fn apply(self, parameters: &[u8], outputs: &mut [u8]) {
        let bytes = outputs.len();
        match self {
            Self::None => outputs.fill(0),
            Self::Digital => {
                for (index, points) in outputs.iter_mut().enumerate() {
                    let (hold, value) = (byte(parameters, index), byte(parameters, bytes + index));
                    *points = *points & hold | value & !hold;
                }
            }
            _ => {
                for (channel, word) in outputs.chunks_mut(2).enumerate() {
                    let action = self.action(parameters, bytes, channel);
                    if !action.hold {
                        copy_bytes(&action.value.to_le_bytes(), word);
                    }
                }
            }
        }
    }

    /// The action of one channel, in a module with `output_bytes` of output data.
    pub fn action(self, parameters: &[u8], output_bytes: usize, channel: usize) -> FaultAction {
        let [code, value] = self.fields(output_bytes, channel).map(|(offset, bits)| {
            // No field reaches into a third byte.
            let word = u16::from_le_bytes([
                byte(parameters, offset / 8),
                byte(parameters, offset / 8 + 1),
            ]);
            word >> (offset % 8) & !u16::MAX.unbounded_shl(bits as u32)
        });
        let value = match code as u8 {
            LOW_LIMIT => self.limits().0,
            HIGH_LIMIT => self.limits().1,
            _ => self.count(value),
        };
        FaultAction { hold: code as u8 == HOLD, value }
    }

    /// Changes `parameters` to give one channel `action`, as far as they can express it.
    pub fn set_action(
        self,
        parameters: &mut [u8],
        output_bytes: usize,
        channel: usize,
        action: FaultAction,
    ) {
        // "Low limit" and "high limit" stay as they are, if that is what is asked for.
        if self.action(parameters, output_bytes, channel) != action {
            let code = if action.hold { HOLD } else { VALUE };
            for ((offset, bits), field) in
                self.fields(output_bytes, channel).into_iter().zip([code.into(), action.value])
            {
                copy_bits(&field.to_le_bytes(), 0, parameters, offset, bits);
            }
        }
    }

    /// The first bit and the width of a channel's action, and of its fault value.
    pub(crate) fn fields(self, output_bytes: usize, channel: usize) -> [(usize, usize); 2] {
        match self {
            Self::None => [(0, 0); 2],
            Self::Digital => [(channel, 1), (8 * output_bytes + channel, 1)],
            Self::Unipolar { bits } | Self::Bipolar { bits } => {
                [(2 * channel, 2), (16 + 16 * channel, bits.into())]
            }
        }
    }

    /// The output word that a fault value stands for, with its sign.
    fn count(self, value: u16) -> u16 {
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
            (
                Self::Unipolar { bits: 2..=16 } | Self::Bipolar { bits: 2..=16 },
                Size::Words(..=8),
            ) => bytes >= 2 + outputs.bytes(),
            _ => false,
        }
    }
}
