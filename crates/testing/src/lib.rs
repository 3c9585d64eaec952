//! What the tests of several crates share: a station on a virtual clock, and hardware that misbehaves.

mod build;
mod flash;
mod rig;
mod slow;
mod updater;

pub use build::Build;
#[cfg(feature = "own")]
pub use build::COMPLETE;
pub use flash::{Fate, TestFlash};
pub use rig::{Firmware, Rig, profile};
pub use slow::Slow;
pub use updater::{Call, TestUpdater, image};

use fnbus_core::Slot;

/// Flash as format version 1 wrote it, which every later version must open. Never change the file.
pub const VERSION_1: &str = include_str!("../fixtures/version_1.hex");

/// The same, with the records of CANopen.
pub const VERSION_1_CANOPEN: &str = include_str!("../fixtures/version_1_canopen.hex");

/// The same, with the record of DeviceNet.
pub const VERSION_1_DEVICENET: &str = include_str!("../fixtures/version_1_devicenet.hex");

/// The same, with the records of EtherNet/IP.
pub const VERSION_1_EIP: &str = include_str!("../fixtures/version_1_eip.hex");

/// The same, with the record of PROFIBUS.
pub const VERSION_1_PROFIBUS: &str = include_str!("../fixtures/version_1_profibus.hex");

/// The same, with a vendor's values.
pub const VERSION_1_VALUES: &str = include_str!("../fixtures/version_1_values.hex");

/// Flash in a format that does not exist yet.
pub const VERSION_200: &str = include_str!("../fixtures/version_200.hex");

/// The slot with this number.
#[track_caller]
pub fn slot(number: u8) -> Slot {
    Slot::new(number).expect("a slot number from 1 to 32")
}

/// The bytes written in `text`, which may have spaces between them.
#[track_caller]
pub fn hex(text: &str) -> Vec<u8> {
    let digits: String = text.split_whitespace().collect();
    let byte = |at: usize| u8::from_str_radix(&digits[at..at + 2], 16).expect("hexadecimal digits");
    (0..digits.len()).step_by(2).map(byte).collect()
}

/// A small seeded generator (xorshift), for noise that is the same on every run.
#[derive(Clone, Debug)]
pub struct Noise(u64);

impl Noise {
    /// The sequence with this seed.
    pub fn new(seed: u64) -> Self {
        Self(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15) | 1)
    }

    /// A number below `limit`.
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 24) as usize % limit
    }

    /// Any byte.
    pub fn byte(&mut self) -> u8 {
        self.below(256) as u8
    }
}

/// Compiles the README's main loop.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;

/// Compiles the porting guide's code.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/porting.md")]
struct Porting;

/// Compiles the code for a vendor's own product.
#[cfg(all(doctest, feature = "own"))]
#[doc = include_str!("../../../docs/own-product.md")]
struct OwnProduct;

/// Runs the example of channel faults.
#[cfg(all(doctest, feature = "own"))]
#[doc = include_str!("../../../docs/diagnostics.md")]
struct Diagnostics;

/// Compiles the example of PROFIBUS.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/profibus.md")]
struct Profibus;

/// Compiles the example of parts.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/parts.md")]
struct Parts;
