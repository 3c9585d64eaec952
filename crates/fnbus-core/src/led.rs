//! What an indicator shows, and when it is lit.

use crate::{Duration, Instant};

/// The colours of the adapter's LEDs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    /// Green.
    Green,
    /// Red.
    Red,
}

/// The state of one indicator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Led {
    /// Dark.
    Off,
    /// Steadily lit.
    On(Colour),
    /// 500 ms lit, 500 ms dark.
    Flashing(Colour),
    /// 500 ms green, 500 ms red.
    Alternating,
}

impl Led {
    /// Green while `lit`, else dark.
    pub const fn green_if(lit: bool) -> Self {
        if lit { Self::On(Colour::Green) } else { Self::Off }
    }

    /// The colour to show at `now`. All indicators of a station blink in step.
    pub fn colour(self, now: Instant) -> Option<Colour> {
        let first_half = || Tick::at(now).count % 20 < 10;
        match self {
            Self::Off => None,
            Self::On(colour) => Some(colour),
            Self::Flashing(colour) => first_half().then_some(colour),
            Self::Alternating => Some(if first_half() { Colour::Green } else { Colour::Red }),
        }
    }

    /// When to look at [`colour`](Self::colour) again, for firmware that sleeps.
    pub fn poll_at(self, now: Instant) -> Option<Instant> {
        (!matches!(self, Self::Off | Self::On(_))).then(|| now + Tick::at(now).left)
    }
}

/// Every pattern is made of 50 ms ticks.
struct Tick {
    count: u32,
    left: Duration,
}

impl Tick {
    /// Counts 16 µs steps in 32 bits, to spare firmware a 64-bit division. The price is one
    /// uneven blink every 19 hours.
    fn at(now: Instant) -> Self {
        const STEPS: u32 = 50_000 / 16;
        let steps = (now.micros() >> 4) as u32;
        let gone = u64::from(steps % STEPS) * 16 + now.micros() % 16;
        Self { count: steps / STEPS, left: Duration::from_micros(50_000 - gone) }
    }
}
