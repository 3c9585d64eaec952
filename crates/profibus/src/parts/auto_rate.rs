//! The search for the bit rate.

use fnbus_core::{Duration, Instant};

use crate::bit_rate::{BitRate, CHARACTER_BITS, Rates};
use crate::fdl::MAX_FRAME;

/// How long a rate is tried, beyond two of the longest frames. A master asks many times in that.
const DWELL: Duration = Duration::from_millis(100);

/// The search for the bit rate.
#[derive(Debug)]
pub struct AutoRate {
    /// An intact frame has come at this rate, which earns it the benefit of one doubt.
    is_proven: bool,
    /// There has been noise since. Silence says nothing against a rate.
    is_doubted: bool,
    step_at: Option<Instant>,
}

impl AutoRate {
    pub(crate) const START: Self = Self { is_proven: false, is_doubted: true, step_at: None };

    pub(crate) fn confirm(&mut self) {
        *self = Self { is_proven: true, is_doubted: false, step_at: None };
    }

    pub(crate) fn doubt(&mut self) {
        self.is_doubted = true;
    }

    /// Returns the rate to go on with.
    pub(crate) fn poll(&mut self, now: Instant, rates: Rates, mut rate: BitRate) -> BitRate {
        if now.expire(&mut self.step_at) {
            self.is_doubted = !core::mem::take(&mut self.is_proven);
            if self.is_doubted {
                rate = rates.after(rate);
            }
        }
        if self.is_doubted && self.step_at.is_none() {
            self.step_at = Some(now + DWELL + rate.time(2 * MAX_FRAME as u32 * CHARACTER_BITS));
        }
        rate
    }

    pub(crate) fn poll_at(&self) -> Option<Instant> {
        self.step_at
    }
}
