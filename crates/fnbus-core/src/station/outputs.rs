//! Who may move the outputs, and what they do when that master is gone.
//!
//! These are the rules of `docs/outputs.md`, for every protocol. The numbers below are theirs.

use fnbus_image::Layout;

use super::{Faults, FnBusStatus, Station};
use crate::capacity::{IMAGE_BYTES, MODULE_BYTES, SLOTS};
use crate::event::Event;
use crate::{Bus, Instant, Master, Refusal, SlotSet};

type Image = [u8; IMAGE_BYTES];

#[derive(Debug)]
#[repr(C)] // As the station.
pub(super) struct Outputs {
    /// When the owner's time is up. There is none without an owner.
    pub(super) deadline: Option<Instant>,
    owner: Option<Master>,
    /// The owner has gone idle, and has had its fault actions.
    idle: bool,
    /// A master has written since the reset. Until then even fault values stay away (rule 1).
    pub(super) written: bool,
    /// The image holds the owner's last cyclic data, so a repeat of it can be skipped (rule 6).
    pub(super) current: bool,
    /// The slots that still have what a bus has set without owning them, and for each that bus.
    unowned: SlotSet,
    set_by: [Bus; SLOTS],
    /// Only a write of such slots names this code, which other firmware so does not link.
    forget_changed: Option<fn(&mut Station, &mut Image)>,
    pub(super) image: Image,
}

impl Outputs {
    pub(super) const OFF: Self = Self {
        deadline: None,
        owner: None,
        idle: false,
        written: false,
        current: false,
        unowned: SlotSet::EMPTY,
        set_by: [Bus::new(0); _],
        forget_changed: None,
        image: [0; _],
    };
}

/// Sets the data of `slots` in `image` to 0.
pub(super) fn clear_slots(slots: SlotSet, layout: &Layout, image: &mut [u8]) {
    for place in slots.iter().filter_map(|slot| layout.place(slot)) {
        let zeros = [0; MODULE_BYTES];
        place.write(&zeros, image);
    }
}

impl Station {
    /// The output image, fault values included.
    pub fn outputs(&self) -> &[u8] {
        self.outputs.image.get(..self.output_layout.image_bytes()).unwrap_or(&[])
    }

    /// The master that owns the outputs.
    pub fn owner(&self) -> Option<Master> {
        self.outputs.owner
    }

    /// Checks that no other master owns the outputs. Every request that could change what the
    /// outputs do, or how the owner reaches them, has to pass this (rule 3).
    pub fn permit(&self, master: Master) -> Result<(), Refusal> {
        match self.owner() {
            Some(owner) if owner != master => Err(Refusal::NotOwner),
            _ if self.is_about_to_boot() => Err(Refusal::Starting),
            _ => Ok(()),
        }
    }

    /// Makes `master` the owner (rule 2), until it lets go or `deadline` comes.
    pub fn claim_outputs(
        &mut self,
        now: Instant,
        master: Master,
        deadline: Option<Instant>,
    ) -> Result<(), Refusal> {
        if !self.renew_claim(now, master, deadline) {
            self.permit(master)?;
            self.tell(Event::Claimed(master));
            (self.outputs.owner, self.outputs.deadline) = (Some(master), deadline);
            (self.outputs.idle, self.outputs.current) = (false, false);
            self.outputs.unowned = SlotSet::EMPTY;
        }
        Ok(())
    }

    /// Moves the deadline if `master` is still the owner, and says whether it is. Traffic that
    /// comes too late does not save the claim, even if the station was not polled in between.
    pub fn renew_claim(&mut self, now: Instant, master: Master, deadline: Option<Instant>) -> bool {
        self.expire_owner(now);
        (self.owner() == Some(master)).then(|| self.outputs.deadline = deadline).is_some()
    }

    /// Ends the claim of `master`, if it is the owner, and applies the fault actions (rule 4).
    pub fn release_outputs(&mut self, master: Master) {
        if self.owner() == Some(master) {
            self.tell(Event::Released(master));
            self.end_claim();
        }
    }

    /// Applies the fault actions because the owner has gone idle. It stays the owner (rule 4).
    pub fn idle_outputs(&mut self, master: Master) {
        if self.owner() == Some(master) && !core::mem::replace(&mut self.outputs.idle, true) {
            self.tell(Event::Idle(master));
            self.apply_fault_actions();
        }
    }

    /// An explicit write: lets `write` change the output image.
    ///
    /// Check the request first, since `write` cannot fail. All that it does reaches the modules in
    /// one exchange (rule 5).
    pub fn write_outputs(
        &mut self,
        master: Master,
        write: impl FnOnce(&mut [u8]),
    ) -> Result<(), Refusal> {
        let mut before =
            if self.outputs.unowned.is_empty() { None } else { Some(self.outputs.image) };
        self.write_image(master, write)?;
        if let (Some(before), Some(forget_changed)) = (&mut before, self.outputs.forget_changed) {
            forget_changed(self, before);
        }
        Ok(())
    }

    /// As [`write_outputs`](Self::write_outputs), for a write to `slots` that
    /// [`abandon_outputs`](Self::abandon_outputs) is to cover.
    pub fn write_slots(
        &mut self,
        master: Master,
        slots: SlotSet,
        write: impl FnOnce(&mut [u8]),
    ) -> Result<(), Refusal> {
        self.write_outputs(master, write)?;
        self.outputs.unowned = self.outputs.unowned | (slots - self.kept_slots());
        self.outputs.forget_changed = Some(Self::forget_changed);
        for (index, bus) in self.outputs.set_by.iter_mut().enumerate() {
            if slots.bits() >> index & 1 != 0 {
                *bus = master.bus();
            }
        }
        Ok(())
    }

    /// `bus` is cut off from its masters, so the slots that they set with
    /// [`write_slots`](Self::write_slots) take their fault actions (rule 4). That leaves out a
    /// slot that anybody else has changed since, and all of them if the outputs have had an owner.
    pub fn abandon_outputs(&mut self, bus: Bus) {
        let add = |bits: u32, set_by: &Bus| bits << 1 | u32::from(*set_by == bus);
        let slots = SlotSet::from_bits(self.outputs.set_by.iter().rfold(0, add));
        let slots = slots & self.outputs.unowned;
        if self.owner().is_none() && !slots.is_empty() {
            self.apply_fault_actions_to(slots);
        }
    }

    /// The owner's cyclic data in run mode, as [`write_outputs`](Self::write_outputs) otherwise.
    ///
    /// Data that the protocol marks as not `changed` is skipped, unless something else has been in
    /// the image since. On a refusal, drop the data and say nothing.
    pub fn consume_outputs(
        &mut self,
        master: Master,
        changed: bool,
        write: impl FnOnce(&mut [u8]),
    ) -> Result<(), Refusal> {
        if self.owner() != Some(master) {
            return Err(Refusal::NotOwner);
        }
        self.outputs.idle = false;
        if changed || !self.outputs.current {
            self.write_image(master, write)?;
            self.outputs.current = true;
        }
        Ok(())
    }

    /// An explicit write of the fault values, with which a master tries them out.
    pub fn write_fault_values(&mut self, master: Master) -> Result<(), Refusal> {
        self.write_image(master, |_| ())?;
        self.apply_fault_actions();
        Ok(())
    }

    fn write_image(
        &mut self,
        master: Master,
        write: impl FnOnce(&mut [u8]),
    ) -> Result<(), Refusal> {
        self.check_writable(master)?;
        let before = if self.kept_slots().is_empty() { None } else { Some(self.outputs.image) };
        write(self.outputs.image.get_mut(..self.output_layout.image_bytes()).unwrap_or_default());
        if let Some(before) = &before {
            self.restore_kept(before);
        }
        self.finish_write();
        Ok(())
    }

    #[inline]
    fn check_writable(&self, master: Master) -> Result<(), Refusal> {
        self.permit(master)?;
        self.check_running()
    }

    #[inline(always)]
    pub(super) fn check_running(&self) -> Result<(), Refusal> {
        match self.status() {
            FnBusStatus::Normal if !self.faults.contains(Faults::FIRMWARE) => Ok(()),
            FnBusStatus::Standby => Err(Refusal::Starting),
            _ => Err(Refusal::Fault),
        }
    }

    fn finish_write(&mut self) {
        self.output_layout.clear_padding(&mut self.outputs.image);
        (self.outputs.written, self.outputs.current) = (true, false);
        self.round.want();
    }

    /// A slot that differs from `before` no longer has what its bus has set.
    fn forget_changed(&mut self, before: &mut Image) {
        before.iter_mut().zip(&self.outputs.image).for_each(|(old, new)| *old ^= new);
        for slot in self.outputs.unowned.iter() {
            let mut changes = [0; MODULE_BYTES];
            self.output_layout.place(slot).inspect(|place| place.read(before, &mut changes));
            self.outputs.unowned.set(slot, changes.iter().all(|byte| *byte == 0));
        }
    }

    pub(super) fn expire_owner(&mut self, now: Instant) {
        if now.reached(self.outputs.deadline) {
            if let Some(owner) = self.owner() {
                self.tell(Event::Expired(owner));
            }
            self.end_claim();
        }
    }

    #[cold]
    fn end_claim(&mut self) {
        (self.outputs.owner, self.outputs.deadline) = (None, None);
        self.apply_fault_actions();
    }

    pub(super) fn apply_fault_actions(&mut self) {
        self.apply_fault_actions_to(self.fitted);
    }

    /// Those of `slots` that are the masters'.
    #[cold]
    pub(super) fn apply_fault_actions_to(&mut self, slots: SlotSet) {
        if !self.outputs.written {
            return;
        }
        self.fault_slots(slots - self.kept_slots());
        self.outputs.unowned = self.outputs.unowned - slots;
        self.finish_write();
    }

    /// Writes the fault values into the image itself, so that old data cannot come back.
    #[inline(always)]
    pub(super) fn fault_slots(&mut self, slots: SlotSet) {
        match self.parts.parameters {
            Some(part) => (part.apply_fault_actions)(self, slots),
            None => clear_slots(slots, &self.output_layout, &mut self.outputs.image),
        }
    }
}
