//! Inputs that Global_Control has sampled.

use crate::image::MAX_BYTES;

/// Freeze mode.
#[derive(Debug)]
pub struct FreezeMode {
    pub(crate) is_on: bool,
    /// As they go on the bus.
    pub(crate) inputs: [u8; MAX_BYTES],
}

impl FreezeMode {
    pub(crate) const OFF: Self = Self { is_on: false, inputs: [0; _] };
}
