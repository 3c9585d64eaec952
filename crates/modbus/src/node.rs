//! A front-end's place on a serial line, and its stored address (2.3.7, 2.3.8).

use fnbus_core::{Bus, Faults, Refusal, Station};

/// The stored record that holds the last valid address, and then a 1 if the switches gave it.
const ADDRESS_RECORD: u8 = 1;

/// Over TCP it is all zeros.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub(crate) address: u8,
    /// The address while none is stored. 0 where software cannot set one.
    pub(crate) factory_address: u8,
    /// The rotary switches at power-up. Any value but 0 is the address.
    pub(crate) rotary: u8,
    /// The DIP switch as it stands now, and as it is used.
    pub(crate) dip: [u8; 2],
    pub(crate) setup_error: bool,
    /// The product name on the configuration port of an NA-9211 or NA-9212.
    pub(crate) configuration_port: Option<&'static str>,
}

impl Node {
    pub(crate) const NONE: Self = Self {
        address: 0,
        factory_address: 0,
        rotary: 0,
        dip: [0; 2],
        setup_error: false,
        configuration_port: None,
    };

    pub(crate) fn load_address(&mut self, station: &mut Station, bus: Bus) {
        if self.factory_address == 0 {
            return;
        }
        let last = match station.settings().record(bus, ADDRESS_RECORD) {
            // Only switches at 0 ask for the address that they last gave.
            Some(&[_, 1, ..]) if self.factory_address != 1 => self.factory_address,
            Some(&[address @ 1..=247, ..]) => address,
            _ => self.factory_address,
        };
        self.address = if self.rotary == 0 { last } else { self.rotary };
        // A save of our own accord would end a settings fault before anybody has seen it.
        if self.address != last && !station.faults().contains(Faults::SETTINGS) {
            // Without room the address still works; it is just not remembered.
            _ = station.settings_mut().set_record(bus, ADDRESS_RECORD, &[self.address, 1]);
        }
    }

    pub(crate) fn store_address(
        &mut self,
        station: &mut Station,
        bus: Bus,
        address: u8,
    ) -> Result<(), Refusal> {
        station.settings_mut().set_record(bus, ADDRESS_RECORD, &[address])?;
        self.address = address;
        Ok(())
    }

    pub(crate) fn is_software_addressed(&self) -> bool {
        self.rotary == 0 && self.factory_address != 0
    }
}
