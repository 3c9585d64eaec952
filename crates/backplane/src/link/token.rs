//! Walking the token along the rack, to number the modules.
//!
//! A module is selected while the token has reached it and it has not passed it on.

use embedded_hal::digital::OutputPin;
use embedded_hal_nb::serial::{Read, Write};
use fnbus_core::{Descriptor, Duration, Instant, ModuleError, Slot};

use super::message::{ASSIGN, DESCRIPTOR_BYTES, IDENTIFY, PASS, decode, encode};
use super::transaction::{TRIES, Transactions};

/// Long enough for a low token to get through 32 modules.
const LOW_TIME: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Step {
    Assign,
    /// Had an earlier module restarted, that would have been the selected one. This rules it out.
    Confirm,
    Pass,
}

/// The selected module, as it described itself.
#[derive(Clone, Copy, Debug)]
pub(super) struct Found {
    pub(super) descriptor: Descriptor,
    /// The slot that it has, or 0.
    pub(super) own: u8,
    step: Step,
}

impl Found {
    pub(super) fn needs_slot(&self) -> bool {
        self.step == Step::Assign
    }
}

#[derive(Debug)]
pub(super) struct Token<P> {
    pin: P,
    /// How many modules have passed it on. `None` while it is low.
    passed: Option<usize>,
    low_until: Option<Instant>,
    pub(super) found: Option<Found>,
}

impl<P: OutputPin> Token<P> {
    pub(super) const fn new(pin: P) -> Self {
        Self { pin, passed: None, low_until: None, found: None }
    }

    pub(super) fn take_back(&mut self) {
        (self.passed, self.low_until, self.found) = (None, None, None);
    }

    /// How many modules have passed the token on, once it is out.
    pub(super) fn position(&mut self, now: Instant) -> Option<usize> {
        match (self.passed, self.low_until) {
            (None, None) => self.low_until = self.pin.set_low().ok().map(|()| now + LOW_TIME),
            (None, Some(until)) if now >= until => {
                self.passed = self.pin.set_high().ok().map(|()| 0)
            }
            _ => {}
        }
        self.passed
    }

    /// Asks the selected module what it is. One that has its `number` already is not assigned again.
    pub(super) fn identify<U: Read + Write>(
        &mut self,
        now: Instant,
        line: &mut Transactions<U>,
        tries: u8,
        number: Option<Slot>,
    ) -> nb::Result<Found, ModuleError> {
        if let Some(found) = self.found {
            return Ok(found);
        }
        let reply = line.ask(now, [IDENTIFY, 0, tries], [&[], &[]], DESCRIPTOR_BYTES + 1)?;
        let Some((bytes, &[own, ..])) = reply.split_first_chunk() else {
            return Err(ModuleError::Refused.into());
        };
        let step = if number.is_some_and(|slot| slot.number() == own) {
            Step::Confirm
        } else {
            Step::Assign
        };
        Ok(*self.found.insert(Found { descriptor: decode(*bytes), own, step }))
    }

    /// Gives the module that was found its slot and the place of its outputs, and moves the token on.
    pub(super) fn seat<U: Read + Write>(
        &mut self,
        now: Instant,
        line: &mut Transactions<U>,
        slot: Slot,
        offset: usize,
        afresh: bool,
    ) -> nb::Result<(), ModuleError> {
        let ([low, high], number) = ((offset as u16).to_le_bytes(), slot.number());
        while let Some(Found { descriptor, step, .. }) = &mut self.found {
            let result = match step {
                Step::Assign => line.ask(
                    now,
                    [ASSIGN, number, TRIES],
                    [&[low, high, afresh.into()], &encode(descriptor)],
                    0,
                ),
                Step::Confirm if slot == Slot::FIRST => Ok(&[][..]),
                Step::Confirm => line.ask(now, [PASS, number - 1, TRIES], [&[], &[]], 0),
                Step::Pass => line.ask(now, [PASS, number, TRIES], [&[], &[]], 0),
            };
            match (result, *step) {
                (Ok(_), Step::Assign) => *step = Step::Confirm,
                (Ok(_), Step::Confirm) => *step = Step::Pass,
                (Ok(_), Step::Pass) => (self.found, self.passed) = (None, Some(number.into())),
                (Err(error), _) => {
                    if error != nb::Error::WouldBlock {
                        self.take_back();
                    }
                    return Err(error);
                }
            }
        }
        Ok(())
    }
}
