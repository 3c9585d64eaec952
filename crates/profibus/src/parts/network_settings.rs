//! Set_Slave_Add, and its stored record (`docs/settings.md`).

use fnbus_core::{Master, Refusal, Station};

use crate::config::Config;

const RECORD: u8 = 0;

/// An address that a master stores.
#[derive(Debug)]
pub struct NetworkSettings {
    /// The master has forbidden further changes.
    pub(crate) is_final: bool,
}

impl NetworkSettings {
    pub(crate) const FACTORY: Self = Self { is_final: false };

    /// Returns the address. A stored one counts while the switches stand as they did then, so that
    /// turning them always has an effect.
    pub(crate) fn load(&mut self, station: &Station, config: &Config) -> u8 {
        let (address, flag) = match station.settings().record(config.bus, RECORD) {
            Some(&[address @ ..=126, flag, switches, ..]) if switches == config.address => {
                (address, flag)
            }
            _ => (config.address, 0),
        };
        self.is_final = flag != 0;
        address
    }

    /// Returns the new address.
    pub(crate) fn store(
        &mut self,
        station: &mut Station,
        config: &Config,
        master: Master,
        request: &[u8],
    ) -> Result<u8, Refusal> {
        let &[address @ ..=126, high, low, flag, ..] = request else {
            return Err(Refusal::BadValue);
        };
        (u16::from_be_bytes([high, low]) == config.ident).then_some(()).ok_or(Refusal::BadValue)?;
        station.permit(master)?;
        let settings = station.settings_mut();
        settings.set_record(config.bus, RECORD, &[address, u8::from(flag != 0), config.address])?;
        settings.save_now();
        Ok(self.load(station, config))
    }
}
