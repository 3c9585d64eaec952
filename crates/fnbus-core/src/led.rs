//! What an indicator shows, and when it is lit.

use crate::{Duration, Instant};

/// The colours of the adapter's LEDs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Colour {
    /// Green.
    Green,
    /// Red.
    Red,
}

/// The state of one indicator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Led {
    /// Dark.
    Off,
    /// Steadily lit.
    On(Colour),
    /// 500 ms lit, 500 ms dark.
    Flashing(Colour),
    /// 500 ms green, 500 ms red.
    Alternating,
    /// 200 ms lit, 200 ms dark (CiA 303-3).
    Blinking(Colour),
    /// 50 ms lit, 50 ms dark (CiA 303-3).
    Flickering(Colour),
    /// So many blinks, and then dark for a second (CiA 303-3).
    Flashes(Colour, u8),
}

impl Led {
    /// Green while `lit`, else dark.
    pub const fn green_if(lit: bool) -> Self {
        if lit { Self::On(Colour::Green) } else { Self::Off }
    }

    /// The colour to show at `now`. All indicators of a station blink in step.
    pub fn colour(self, now: Instant) -> Option<Colour> {
        let tick = Tick::at(now).count;
        let (first_half, blink) = (tick % 20 < 10, |tick: u32| tick % 8 < 4);
        match self {
            Self::Off => None,
            Self::On(colour) => Some(colour),
            Self::Flashing(colour) => first_half.then_some(colour),
            Self::Blinking(colour) => blink(tick).then_some(colour),
            Self::Flickering(colour) => tick.is_multiple_of(2).then_some(colour),
            Self::Flashes(colour, count) => {
                let blinks = 8 * u32::from(count);
                let tick = tick % (blinks + 16);
                (tick < blinks && blink(tick)).then_some(colour)
            }
            Self::Alternating => Some(if first_half { Colour::Green } else { Colour::Red }),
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
