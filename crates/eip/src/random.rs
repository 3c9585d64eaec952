//! Numbers for IDs and delays, which have to differ but not to be secret.

use fnbus_core::{Duration, Instant};

use crate::config::Config;

#[derive(Debug)]
pub(crate) struct Random(u32);

impl Random {
    pub(crate) const fn new(config: &Config) -> Self {
        let [_, _, a, b, c, d] = config.mac;
        Self(config.seed ^ u32::from_be_bytes([a, b, c, d]))
    }

    /// The time of each call goes in too, which is all the entropy that some boards have.
    pub(crate) fn next(&mut self, now: Instant) -> u32 {
        self.0 = self.0.wrapping_add(0x9E37_79B9).wrapping_add(now.micros() as u32);
        let mixed = (self.0 ^ self.0 >> 16).wrapping_mul(0x85EB_CA6B);
        (mixed ^ mixed >> 13).wrapping_mul(0xC2B2_AE35)
    }

    /// A time from now to less than `millis` later.
    pub(crate) fn within(&mut self, now: Instant, millis: u16) -> Instant {
        now + Duration::from_millis(((self.next(now) >> 16) * u32::from(millis)) >> 16)
    }
}
