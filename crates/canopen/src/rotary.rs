//! The two rotary switches of the NA-9161 (its manual, 4.1).

use fnbus_core::{Bus, Refusal, Station};

use crate::config::Config;
use crate::network::{self, RATES};

/// Turns the switches into a node ID, or into a stored bit rate.
///
/// At power-up, 01 to 99 is the node ID. At 00 there is none but one stored by LSS, and the bit
/// rate can be set: choose it with the ones switch, then turn the tens switch from 0 to 1. It is
/// used from the next power-up.
///
/// | ones | 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9 |
/// |---|---|---|---|---|---|---|---|---|---|---|
/// | kbit/s | 1000 | 800 | 500 | 250 | 125 | 100 | 50 | 20 | 10 | automatic |
#[derive(Debug)]
pub struct RotarySwitches {
    bus: Bus,
    sets_rate: bool,
    tens: u8,
}

impl RotarySwitches {
    /// Reads the switches at power-up, and puts their node ID into `config`.
    pub const fn at_power_up(config: &mut Config, tens: u8, ones: u8) -> Self {
        let node_id = if tens <= 9 && ones <= 9 { 10 * tens + ones } else { 0 };
        (config.node_id, config.id_is_switched) = (Config::new(node_id).node_id, node_id != 0);
        Self { bus: config.bus, sets_rate: tens == 0 && ones == 0, tens }
    }

    /// Follows the switches, debounced. Returns whether this call has stored a bit rate.
    pub fn poll(&mut self, station: &mut Station, tens: u8, ones: u8) -> Result<bool, Refusal> {
        let accepted = self.sets_rate && (self.tens, tens) == (0, 1) && ones <= 9;
        self.tens = tens;
        if accepted {
            network::store_bit_rate(
                station.settings_mut(),
                self.bus,
                RATES.get(usize::from(ones)).copied(),
            )?;
            station.settings_mut().save_now();
        }
        Ok(accepted)
    }
}
