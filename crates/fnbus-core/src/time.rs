//! Time as an argument. Microseconds in 64 bits never wrap, and all arithmetic saturates.

use core::fmt;
use core::num::NonZeroU64;
use core::ops::{Add, Sub};

/// A point in time, counted from any origin on a clock that never goes back.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Instant(
    /// One more than the count, so that an optional deadline takes no extra room.
    NonZeroU64,
);

impl Instant {
    /// The clock's origin.
    pub const ZERO: Self = Self::from_micros(0);

    /// This many microseconds after the origin.
    pub const fn from_micros(micros: u64) -> Self {
        Self(NonZeroU64::MIN.saturating_add(micros))
    }

    /// This many milliseconds after the origin.
    pub const fn from_millis(millis: u64) -> Self {
        Self::from_micros(millis.saturating_mul(1000))
    }

    /// Microseconds since the origin.
    pub const fn micros(self) -> u64 {
        self.0.get() - 1
    }

    /// The first of some optional deadlines.
    pub fn earliest(deadlines: &[Option<Self>]) -> Option<Self> {
        let first = deadlines.iter().fold(NEVER, |first, deadline| first.min(rank(*deadline)));
        NonZeroU64::new(first.wrapping_add(1)).map(Self)
    }

    /// The end of a `time` that starts now. Zero has none: on every bus it turns a timer off.
    pub fn deadline(self, time: Duration) -> Option<Self> {
        (time > Duration::ZERO).then(|| self + time)
    }

    /// Whether `deadline` is set and has come.
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub fn reached(self, deadline: Option<Self>) -> bool {
        deadline.is_some_and(|deadline| self >= deadline)
    }

    /// Clears `deadline` if it has come, and says whether it has.
    pub fn expire(self, deadline: &mut Option<Self>) -> bool {
        self.reached(*deadline) && deadline.take().is_some()
    }
}

/// Later than any instant.
const NEVER: u64 = u64::MAX;

/// A deadline as a number that can be compared without a branch.
fn rank(deadline: Option<Instant>) -> u64 {
    deadline.map_or(0, |deadline| deadline.0.get()).wrapping_sub(1)
}

impl fmt::Debug for Instant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Instant({} µs)", self.micros())
    }
}

impl Add<Duration> for Instant {
    type Output = Self;
    // The optimiser takes this for one instruction. On 32 bits it is seven.
    #[cfg_attr(target_pointer_width = "64", inline)]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration.0))
    }
}

impl Sub for Instant {
    type Output = Duration;
    /// The time from `earlier` to `self`, or zero if that is later.
    fn sub(self, earlier: Self) -> Duration {
        Duration(self.0.get().saturating_sub(earlier.0.get()))
    }
}

/// A span of time in microseconds, which unlike `core::time::Duration` needs no division.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Duration(u64);

impl Duration {
    /// No time.
    pub const ZERO: Self = Self(0);

    /// This many microseconds.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros)
    }

    /// This many milliseconds.
    pub const fn from_millis(millis: u32) -> Self {
        Self(millis as u64 * 1000)
    }

    /// The span in microseconds.
    pub const fn micros(self) -> u64 {
        self.0
    }
}

impl Add for Duration {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}
