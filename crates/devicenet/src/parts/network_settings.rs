//! What masters set in the DeviceNet object, and its stored record (`docs/settings.md`).

use fnbus_can::BitRate;
use fnbus_core::{Bus, Refusal, Station};

use crate::config::{Config, MAX_MAC_ID, RATES};

const RECORD: u8 = 1;

/// What masters set in the DeviceNet object.
#[derive(Clone, Copy, Debug)]
pub struct NetworkSettings {
    pub(crate) mac_id: u8,
    /// An index into [`RATES`], which counts only with `fixed_rate`.
    pub(crate) rate: u8,
    pub(crate) fixed_rate: bool,
    /// BOI: start again after bus-off.
    pub(crate) recovers: bool,
    pub(crate) quick_start: bool,
}

impl NetworkSettings {
    pub(crate) const FACTORY: Self = Self {
        mac_id: MAX_MAC_ID,
        rate: 0,
        fixed_rate: false,
        recovers: false,
        quick_start: false,
    };

    pub(crate) fn load(station: &Station, bus: Bus) -> Self {
        match station.settings().record(bus, RECORD) {
            Some(&[mac_id @ ..=MAX_MAC_ID, rate @ ..=2, fixed_rate, recovers, quick_start, ..]) => {
                let [fixed_rate, recovers, quick_start] =
                    [fixed_rate, recovers, quick_start].map(|flag| flag != 0);
                Self { mac_id, rate, fixed_rate, recovers, quick_start }
            }
            _ => Self::FACTORY,
        }
    }

    pub(crate) fn store(&self, station: &mut Station, bus: Bus) -> Result<(), Refusal> {
        let [a, b, c] = [self.fixed_rate, self.recovers, self.quick_start].map(u8::from);
        station.settings_mut().set_record(bus, RECORD, &[self.mac_id, self.rate, a, b, c])
    }

    /// The switches come first.
    pub(crate) fn mac_id(&self, config: &Config) -> u8 {
        if config.switch_value <= MAX_MAC_ID { config.switch_value } else { self.mac_id }
    }

    /// Likewise. `None` is automatic.
    pub(crate) fn bit_rate(&self, config: &Config) -> Option<BitRate> {
        config.bit_rate.or(RATES.get(usize::from(self.rate)).copied().filter(|_| self.fixed_rate))
    }
}
