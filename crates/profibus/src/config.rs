//! What firmware says of its slave.

use fnbus_core::{Bus, Duration};

use crate::BUS;
use crate::bit_rate::{BitRate, Rates};

/// The address of a slave that is waiting to be given one.
const AS_DELIVERED: u8 = 126;

/// The set-up of a [`Slave`](crate::Slave).
#[derive(Clone, Copy, Debug)]
pub struct Config {
    pub(crate) bus: Bus,
    pub(crate) address: u8,
    pub(crate) ident: u16,
    pub(crate) rates: Rates,
    pub(crate) bit_rate: Option<BitRate>,
    pub(crate) frame_gap: Duration,
}

impl Config {
    /// A slave at `address`, from 0 to 125. Anything higher is 126, where it waits to be given one.
    ///
    /// `ident` is the number that PI has issued for the product. `rates` are those at which the
    /// firmware always answers within [`BitRate::max_tsdr`], and the GSD offers no others. If there
    /// are several, the slave searches them, unless [`with_bit_rate`](Self::with_bit_rate) picks one.
    pub const fn new(address: u8, ident: u16, rates: &[BitRate]) -> Self {
        Self {
            bus: BUS,
            address: if address < AS_DELIVERED { address } else { AS_DELIVERED },
            ident,
            rates: Rates::of(rates),
            bit_rate: if let [only] = rates { Some(*only) } else { None },
            frame_gap: Duration::ZERO,
        }
    }

    /// Fixes the bit rate, at one of its `rates`. With `None` it is automatic.
    pub const fn with_bit_rate(self, bit_rate: Option<BitRate>) -> Self {
        Self { bit_rate, ..self }
    }

    /// Lets a frame pause for this long, for a UART that delivers it in pieces. Otherwise it ends at
    /// a pause of two and a half characters.
    pub const fn with_frame_gap(self, frame_gap: Duration) -> Self {
        Self { frame_gap, ..self }
    }

    /// Makes this another front-end, for a station on two networks.
    pub const fn with_bus(self, bus: Bus) -> Self {
        Self { bus, ..self }
    }

    /// Why it cannot work, in a slave that can or cannot search for the bit rate.
    pub(crate) fn fault(&self, can_search: bool) -> Option<&'static str> {
        match self.bit_rate {
            Some(rate) if self.rates.contains(rate) => None,
            None if !can_search => Some("an automatic bit rate needs `with_auto_rate`"),
            None if self.rates.fastest().is_some() => None,
            _ => Some("the PROFIBUS bit rate is not among the firmware's"),
        }
    }
}
