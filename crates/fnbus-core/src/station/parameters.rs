//! Slot parameters. The station holds those in force, and sends them on in the next round.

use fnbus_image::copy_bytes;

use super::{Part, Station, record};
use crate::capacity::{MODULE_BYTES, PARAMETER_BYTES, SLOTS};
use crate::catalogue::Module;
use crate::event::Event;
use crate::settings::HEADER_BYTES;
use crate::{Area, Backplane, Descriptor, Instant, Master, Refusal, Slot, SlotSet};

#[derive(Debug)]
pub(super) struct ParameterPart {
    pub(super) load: fn(&mut Station),
    pub(super) send: fn(&mut Station, Instant, &mut dyn Backplane) -> bool,
    pub(super) apply_fault_actions: fn(&mut Station, SlotSet),
}

pub(super) static PART: ParameterPart = ParameterPart {
    load: Station::load_parameters,
    send: Station::send_parameters,
    apply_fault_actions: Station::take_fault_values,
};

#[derive(Debug)]
#[repr(C)] // As the station.
pub(super) struct Parameters {
    /// The slots that have any, and those for which something other than the defaults is stored.
    present: SlotSet,
    stored: SlotSet,
    /// Slots whose parameters have to be sent, and those of them that this round has yet to serve.
    outdated: SlotSet,
    left: SlotSet,
    /// Slots that do not have their parameters, and whose inputs therefore mean nothing.
    pub(super) unconfigured: SlotSet,
    /// The bytes are a copy, since a master may write again before the message is through.
    under_way: Option<(Slot, [u8; PARAMETER_BYTES])>,
    values: [[u8; PARAMETER_BYTES]; SLOTS],
}

impl Parameters {
    pub(super) const NONE: Self = Self {
        present: SlotSet::EMPTY,
        stored: SlotSet::EMPTY,
        outdated: SlotSet::EMPTY,
        left: SlotSet::EMPTY,
        unconfigured: SlotSet::EMPTY,
        under_way: None,
        values: [[0; _]; _],
    };

    pub(super) fn has_stored(&self) -> bool {
        !self.stored.is_empty()
    }

    /// The modules in `slots` have lost their parameters, or never had them.
    pub(super) fn expect(&mut self, slots: SlotSet) {
        self.outdated = self.outdated | slots & self.present;
        self.unconfigured = self.unconfigured | slots & self.present;
    }

    /// A round sends each slot's once at most, so no master can keep the exchange from its turn.
    pub(super) fn start_round(&mut self, missing: SlotSet) {
        self.left = self.outdated - missing;
    }

    /// Whether a change of those of `slot` has yet to be sent.
    pub(super) fn is_outdated(&self, slot: Slot) -> bool {
        self.outdated.contains(slot)
    }

    /// Follows a memory write that covered the mirror of the parameters, so that the fault actions
    /// here are the module's own.
    pub(super) fn follow(&mut self, slot: Slot, module: &Descriptor, offset: usize, data: &[u8]) {
        mirror(module, offset, data, self.of(slot));
    }

    fn of(&mut self, slot: Slot) -> &mut [u8] {
        self.values.get_mut(slot.index()).map_or(&mut [], |values| values)
    }
}

/// Changes `parameters` as a memory write of `data` at `offset` does.
#[inline(always)]
fn mirror(module: &Descriptor, offset: usize, data: &[u8], parameters: &mut [u8]) {
    for (address, parameter) in module.parameter_mirror().zip(parameters) {
        if let Some(byte) = address.checked_sub(offset).and_then(|index| data.get(index)) {
            *parameter = *byte;
        }
    }
}

/// The defaults of a module: zeros, unless it is one of the vendor's.
#[inline(always)]
fn defaults(own: Option<&Module>) -> [u8; PARAMETER_BYTES] {
    let mut values = [0; _];
    own.inspect(|module| module.default_parameters(&mut values));
    values
}

#[inline(always)]
fn is_default(own: Option<&Module>, parameters: &[u8]) -> bool {
    match own {
        Some(_) => defaults(own).starts_with(parameters),
        None => parameters.iter().all(|byte| *byte == 0),
    }
}

impl Station {
    /// The parameters in force in `slot`; empty if the module has none.
    pub fn parameters(&self, slot: Slot) -> Result<&[u8], Refusal> {
        let bytes = self.module(slot)?.parameter_bytes();
        let values = self.parameters.values.get(slot.index());
        values.and_then(|values| values.get(..bytes)).ok_or(Refusal::OutOfRange)
    }

    /// Sets all parameters of `slot`, at once and for good.
    pub fn store_parameters(
        &mut self,
        master: Master,
        slot: Slot,
        data: &[u8],
    ) -> Result<(), Refusal> {
        self.check_parameters(master, slot, data)?;
        if self.is_kept_from(master, slot) {
            return Ok(());
        }
        self.store(record::parameters(slot), data)?;
        self.parameters.stored.set(slot, !is_default(self.own_module(slot), data));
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

    /// The length of all slots' parameters.
    pub fn rack_parameter_bytes(&self) -> usize {
        self.rack().iter().map(Descriptor::parameter_bytes).sum()
    }

    /// Sets the parameters of every slot, which `data` has in slot order: all of them, or none. They
    /// are stored if the station has settings.
    pub fn store_rack_parameters(&mut self, master: Master, data: &[u8]) -> Result<(), Refusal> {
        let slots = self.check_rack_parameters(master, data)?;
        let is_stored = self.has(Part::Settings);
        if is_stored && !slots.is_empty() {
            let slots = slots - self.kept_slots();
            let bytes = slots
                .iter()
                .map(|slot| HEADER_BYTES + self.parameters(slot).map_or(0, <[u8]>::len));
            self.adopt(
                &|old| slots.iter().any(|slot| old == record::parameters(slot)),
                bytes.sum(),
                true,
            )?;
        }
        let mut rest = data;
        for slot in slots.iter() {
            let own = rest.split_off(..self.parameters(slot)?.len()).ok_or(Refusal::OutOfRange)?;
            match is_stored {
                true => self.store_parameters(master, slot, own)?,
                false => self.set_parameters(master, slot, own)?,
            }
        }
        Ok(())
    }

    /// Whether their values are allowed, and this master's to set. Returns the slots that have any.
    #[doc(hidden)]
    pub fn check_rack_parameters(
        &self,
        master: Master,
        mut data: &[u8],
    ) -> Result<SlotSet, Refusal> {
        let slots = self.slots()? & self.parameters.present;
        for slot in slots.iter() {
            let own = data.split_off(..self.parameters(slot)?.len()).ok_or(Refusal::OutOfRange)?;
            self.check_parameters(master, slot, own)?;
        }
        data.is_empty().then_some(slots).ok_or(Refusal::OutOfRange)
    }

    /// Drops the stored parameters of `slot`, so that the next reset brings its defaults. A master
    /// leaves those of a kept slot as they are.
    pub fn forget_parameters(&mut self, master: Master, slot: Slot) -> Result<(), Refusal> {
        if self.is_kept_from(master, slot) {
            return self.permit(master);
        }
        self.permit_slot(master, slot)?;
        if !self.stored_parameters(slot).is_empty() {
            self.settings.remove(record::parameters(slot));
            self.parameters.stored.set(slot, false);
        }
        Ok(())
    }

    /// Checks that `master` may give `slot` these parameters, for a write that spans modules.
    #[inline(always)]
    pub fn permit_parameters(
        &self,
        master: Master,
        slot: Slot,
        data: &[u8],
    ) -> Result<(), Refusal> {
        if self.own_module(slot).is_some_and(|module| !module.allows_parameters(data)) {
            return Err(Refusal::BadValue);
        }
        // A master that saves or repeats the set-up of all slots changes nothing in a kept one.
        let is_same = self.kept_slots().contains(slot) && self.parameters(slot) == Ok(data);
        if is_same && self.permit(master).is_ok() { Ok(()) } else { self.permit_slot(master, slot) }
    }

    fn check_parameters(&self, master: Master, slot: Slot, data: &[u8]) -> Result<(), Refusal> {
        self.has(Part::Parameters).then_some(()).ok_or(Refusal::NotSupported)?;
        if data.is_empty() || data.len() != self.module(slot)?.parameter_bytes() {
            return Err(Refusal::OutOfRange);
        }
        self.permit_parameters(master, slot, data)?;
        // Without a fingerprint they would be filed under whichever rack was here before.
        self.fingerprint.map(drop).ok_or(Refusal::Fault)
    }

    /// Checks the parameters that a memory write would leave.
    #[inline(always)]
    pub(super) fn check_mirror(
        &self,
        slot: Slot,
        offset: usize,
        data: &[u8],
    ) -> Result<(), Refusal> {
        let Some(own) = self.own_module(slot) else { return Ok(()) };
        let mut values = [0; PARAMETER_BYTES];
        copy_bytes(self.parameters(slot)?, &mut values);
        mirror(self.module(slot)?, offset, data, &mut values);
        let is_good = !self.has(Part::Parameters) || own.allows_parameters(&values);
        is_good.then_some(()).ok_or(Refusal::BadValue)
    }

    /// The description of the module in `slot`, if it is one that the station was given.
    #[inline(always)]
    pub fn own_module(&self, slot: Slot) -> Option<&'static Module> {
        let own = self.parts.modules.first()?;
        let number = self.rack().get(slot.index())?.catalog_number();
        own.iter().copied().find(|module| module.descriptor().catalog_number() == number)
    }

    /// All that it was given.
    pub fn own_modules(&self) -> &'static [&'static Module] {
        self.parts.modules.first().copied().unwrap_or(&[])
    }

    fn use_parameters(&mut self, slot: Slot, data: &[u8]) {
        copy_bytes(data, self.parameters.of(slot));
        self.parameters.outdated.set(slot, true);
        self.round.want();
    }

    fn stored_parameters(&self, slot: Slot) -> &[u8] {
        self.fingerprint.and(self.stored(record::parameters(slot))).unwrap_or(&[])
    }

    /// Takes each slot's stored parameters, or its defaults, and has them sent before the first exchange.
    fn load_parameters(&mut self) {
        self.take_parameters(self.fitted);
        self.parameters.expect(self.fitted);
    }

    /// The same while the exchange goes on.
    pub(super) fn reload_parameters(&mut self, slots: SlotSet) {
        if self.has(Part::Parameters) {
            self.take_parameters(slots);
            self.parameters.outdated = self.parameters.outdated | slots & self.parameters.present;
        }
    }

    /// They are not a master's to drop with its factory reset.
    pub(super) fn store_kept_parameters(&mut self) {
        for slot in (self.kept_slots() & self.parameters.stored).iter() {
            let mut values = [0; PARAMETER_BYTES];
            let len = copy_bytes(self.parameters(slot).unwrap_or(&[]), &mut values);
            // Its record has just gone, so there is room.
            _ = self.store(record::parameters(slot), values.get(..len).unwrap_or(&[]));
        }
    }

    #[inline(always)]
    fn take_parameters(&mut self, slots: SlotSet) {
        for slot in slots.iter() {
            let own = self.own_module(slot);
            let mut values = defaults(own);
            copy_bytes(self.stored_parameters(slot), &mut values);
            if let Some(module) = own.filter(|module| !module.allows_parameters(&values)) {
                values = defaults(own);
                self.tell(Event::StoredUnfit { name: module.name() });
            }
            let bytes = self.modules.get(slot.index()).map_or(0, Descriptor::parameter_bytes);
            copy_bytes(&values, self.parameters.of(slot));
            self.parameters.present.set(slot, bytes > 0);
            self.parameters.stored.set(slot, !is_default(own, &values));
        }
    }

    /// Returns whether all of this round are through.
    fn send_parameters(&mut self, now: Instant, backplane: &mut dyn Backplane) -> bool {
        let own = &mut self.parameters;
        loop {
            let Some((slot, values)) = own.under_way.or_else(|| {
                let slot = own.left.iter().next()?;
                own.left.set(slot, false);
                own.outdated.set(slot, false);
                Some((slot, *own.values.get(slot.index())?))
            }) else {
                return true;
            };
            own.under_way = Some((slot, values));
            let bytes = self.modules.get(slot.index()).map_or(0, Descriptor::parameter_bytes);
            let failed = match backplane.write(
                now,
                slot,
                Area::Parameters,
                0,
                values.get(..bytes).unwrap_or(&[]),
            ) {
                Err(nb::Error::WouldBlock) => return false,
                result => result.is_err(),
            };
            own.under_way = None;
            own.unconfigured.set(slot, failed);
            own.outdated.set(slot, failed || own.is_outdated(slot));
            self.timing.end_wait();
        }
    }

    /// Turns the outputs of `slots` into what each channel's fault action asks for.
    fn take_fault_values(&mut self, slots: SlotSet) {
        let (mut data, image) = ([0; MODULE_BYTES], &mut self.outputs.image);
        for slot in slots.iter() {
            let (Some(place), Some(module), Some(values)) = (
                self.output_layout.place(slot),
                self.modules.get(slot.index()),
                self.parameters.values.get(slot.index()),
            ) else {
                continue;
            };
            let data = data.get_mut(..place.bits().div_ceil(8)).unwrap_or_default();
            place.read(image, data);
            module.fault_parameters().apply(values, data);
            place.write(data, image);
        }
    }
}
