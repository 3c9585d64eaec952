//! The bit rates, and the times that follow from them.

use fnbus_core::Duration;

/// A start bit, 8 data bits, even parity and a stop bit.
pub(crate) const CHARACTER_BITS: u32 = 11;

/// A bit rate of PROFIBUS DP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum BitRate {
    /// 9.6 kbit/s.
    K9_6,
    /// 19.2 kbit/s.
    K19_2,
    /// 45.45 kbit/s.
    K45_45,
    /// 93.75 kbit/s.
    K93_75,
    /// 187.5 kbit/s.
    K187_5,
    /// 500 kbit/s.
    K500,
    /// 1.5 Mbit/s.
    M1_5,
    /// 3 Mbit/s.
    M3,
    /// 6 Mbit/s.
    M6,
    /// 12 Mbit/s.
    M12,
}

const BAUDS: [u32; 10] =
    [9600, 19_200, 45_450, 93_750, 187_500, 500_000, 1_500_000, 3_000_000, 6_000_000, 12_000_000];

/// A bit's time in 1/1024 µs, rounded up, so that firmware needs no division.
const BIT_TIMES: [u32; 10] = {
    let (mut times, mut index) = (BAUDS, 0);
    while index < times.len() {
        (times[index], index) = (1_024_000_000_u32.div_ceil(BAUDS[index]), index + 1);
    }
    times
};

impl BitRate {
    /// From the slowest up.
    pub const ALL: [Self; 10] = [
        Self::K9_6,
        Self::K19_2,
        Self::K45_45,
        Self::K93_75,
        Self::K187_5,
        Self::K500,
        Self::M1_5,
        Self::M3,
        Self::M6,
        Self::M12,
    ];

    /// Bits a second.
    pub const fn baud(self) -> u32 {
        BAUDS[self as usize]
    }

    /// The most time from a request's last bit to its reply's first, as the GSD promises it.
    pub const fn max_tsdr(self) -> Duration {
        Duration::from_micros((self.max_tsdr_bits() * 1_000_000 / self.baud()) as u64)
    }

    pub(crate) const fn max_tsdr_bits(self) -> u32 {
        match self {
            Self::K500 => 100,
            Self::M1_5 => 150,
            Self::M3 => 250,
            Self::M6 => 450,
            Self::M12 => 800,
            _ => 60,
        }
    }

    /// At least the time of so many `bits`, of which there may be 40,000. It has a microsecond more,
    /// since the clock may be that far behind at the start.
    pub(crate) const fn time(self, bits: u32) -> Duration {
        Duration::from_micros(
            BIT_TIMES[self as usize].saturating_mul(bits).div_ceil(1024) as u64 + 1,
        )
    }
}

/// Some bit rates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rates(u16);

impl Rates {
    pub(crate) const fn of(mut rates: &[BitRate]) -> Self {
        let mut bits = 0;
        while let [rate, rest @ ..] = rates {
            (bits, rates) = (bits | 1 << *rate as u8, rest);
        }
        Self(bits)
    }

    pub(crate) const fn contains(self, rate: BitRate) -> bool {
        self.0 >> rate as u8 & 1 != 0
    }

    pub(crate) const fn fastest(self) -> Option<BitRate> {
        match self.0.checked_ilog2() {
            Some(index @ ..10) => Some(BitRate::ALL[index as usize]),
            _ => None,
        }
    }

    /// The next slower one. After the slowest comes the fastest.
    pub(crate) fn after(self, rate: BitRate) -> BitRate {
        Self(self.0 & ((1 << rate as u8) - 1)).fastest().or(self.fastest()).unwrap_or(rate)
    }
}
