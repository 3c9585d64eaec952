//! Slot parameters. The station holds those in force, and sends them on in the next round.

use fnbus_image::copy_bytes;

use super::{Station, record};
use crate::{MAX_PARAMETER_BYTES, Master, Refusal, Slot};

impl Station {
    /// The parameters in force in `slot`; empty if the module has none.
    pub fn parameters(&self, slot: Slot) -> Result<&[u8], Refusal> {
        let bytes = self.module(slot)?.parameter_bytes();
        self.parameters[slot.index()].get(..bytes).ok_or(Refusal::OutOfRange)
    }

    /// Sets all parameters of `slot`, at once and for good.
    pub fn store_parameters(
        &mut self,
        master: Master,
        slot: Slot,
        data: &[u8],
    ) -> Result<(), Refusal> {
        self.check_parameters(master, slot, data)?;
        self.store(record::parameters(slot), data)?;
        self.use_parameters(slot, data);
        Ok(())
    }

    /// Sets all parameters of `slot`, at once and until the next reset.
    pub fn set_parameters(
        &mut self,
        master: Master,
        slot: Slot,
        data: &[u8],
    ) -> Result<(), Refusal> {
        self.check_parameters(master, slot, data)?;
        self.use_parameters(slot, data);
        Ok(())
    }

    /// Drops the stored parameters of `slot`, so that the next reset brings its defaults.
    pub fn forget_parameters(&mut self, master: Master, slot: Slot) -> Result<(), Refusal> {
        self.permit(master)?;
        if !self.stored_parameters(slot).is_empty() {
            self.settings.remove(record::parameters(slot));
        }
        Ok(())
    }

    fn check_parameters(&self, master: Master, slot: Slot, data: &[u8]) -> Result<(), Refusal> {
        if data.is_empty() || data.len() != self.module(slot)?.parameter_bytes() {
            return Err(Refusal::OutOfRange);
        }
        self.permit(master)?;
        // Without a fingerprint they would be filed under whichever rack was here before.
        self.fingerprint.map(drop).ok_or(Refusal::Fault)
    }

    fn use_parameters(&mut self, slot: Slot, data: &[u8]) {
        copy_bytes(data, &mut self.parameters[slot.index()]);
        self.round.send_parameters(slot);
    }

    pub(super) fn stored_parameters(&self, slot: Slot) -> &[u8] {
        self.fingerprint.and(self.stored(record::parameters(slot))).unwrap_or(&[])
    }

    /// Takes each slot's stored parameters, or zeros, and has them sent before the first exchange.
    pub(super) fn load_parameters(&mut self) {
        for slot in self.fitted.iter() {
            let mut parameters = [0; MAX_PARAMETER_BYTES];
            copy_bytes(self.stored_parameters(slot), &mut parameters);
            self.parameters[slot.index()] = parameters;
            if self.modules[slot.index()].parameter_bytes() > 0 {
                self.round.expect_parameters(slot);
            }
        }
    }

    /// Follows a memory write that covered the mirror of the parameters, so that the fault actions
    /// here are the module's own.
    pub(super) fn follow_mirror(&mut self, slot: Slot, offset: usize, data: &[u8]) {
        let mirror = self.modules[slot.index()].parameter_mirror();
        for (address, parameter) in mirror.zip(&mut self.parameters[slot.index()]) {
            if let Some(byte) = address.checked_sub(offset).and_then(|index| data.get(index)) {
                *parameter = *byte;
            }
        }
    }
}
