//! The adapter's end of the link.

use core::convert::Infallible;

use embedded_hal::digital::OutputPin;
use embedded_hal_nb::serial::{Read, Write};
use fnbus_core::image::copy_bytes;
use fnbus_core::{
    Area, Backplane, Cycle, Descriptor, Duration, Instant, MAX_SERVICE_BYTES, MAX_SLOTS,
    ModuleError, Slot, SlotSet,
};
use heapless::Vec;

use super::message::{AREAS, ARMED, DONE, FRAME_BYTES, OUTPUTS, READ, RESET, WRITE};
use super::token::Token;
use super::transaction::{TRIES, Transactions};

/// How often to look for a module where the token is waiting.
const PROBE_TIME: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug)]
enum Step {
    Idle,
    /// After the outputs have been sent so many times.
    Polling {
        left: SlotSet,
        tries: u8,
    },
    Walking,
}

/// A [`Backplane`] on a UART and the first token pin. It wants to be polled without pause.
#[derive(Debug)]
pub struct AdapterEnd<U, P> {
    line: Transactions<U>,
    token: Token<P>,
    modules: Vec<Descriptor, MAX_SLOTS>,
    step: Step,
    answered: SlotSet,
    /// As of the exchange before.
    missing: SlotSet,
    added: bool,
    armed: bool,
    probe_at: Instant,
    field_power: bool,
    input_frame: [u8; FRAME_BYTES],
    output_frame: [u8; FRAME_BYTES],
}

impl<U: Read + Write, P: OutputPin> AdapterEnd<U, P> {
    /// The UART is set up as 8N1 at `baud`.
    pub const fn new(uart: U, baud: u32, token: P) -> Self {
        Self {
            line: Transactions::new(uart, baud),
            token: Token::new(token),
            modules: Vec::new(),
            step: Step::Idle,
            answered: SlotSet::EMPTY,
            missing: SlotSet::EMPTY,
            added: false,
            armed: false,
            probe_at: Instant::ZERO,
            field_power: true,
            input_frame: [0; _],
            output_frame: [0; _],
        }
    }

    /// Sets how long the slowest module takes to start a reply. The default is 200 µs.
    pub const fn with_reaction_time(mut self, time: Duration) -> Self {
        self.line.reaction_time = time;
        self
    }

    /// Reports whether the field supply is present. The link does not carry that.
    pub fn set_field_power(&mut self, on: bool) {
        self.field_power = on;
    }

    fn slots(&self) -> SlotSet {
        SlotSet::first(self.modules.len())
    }

    /// The input and the output bytes of the first `count` modules.
    fn offsets(&self, count: usize) -> (usize, usize) {
        let modules = self.modules.iter().take(count);
        modules.fold((0, 0), |(inputs, outputs), module| {
            (inputs + module.inputs().bytes(), outputs + module.outputs().bytes())
        })
    }

    fn send_outputs(&mut self, left: SlotSet, tries: u8) -> Step {
        let outputs = self.output_frame.get(..self.offsets(MAX_SLOTS).1).unwrap_or(&[]);
        let last = self.modules.len() as u8 | if self.armed { ARMED } else { 0 };
        self.line.broadcast(OUTPUTS, last, outputs);
        Step::Polling { left, tries }
    }

    fn collect(&mut self, now: Instant, slot: Slot) -> nb::Result<(), Infallible> {
        let (start, end) = (self.offsets(slot.index()).0, self.offsets(slot.number().into()).0);
        match (
            self.line.poll(now, slot.number(), end - start),
            self.input_frame.get_mut(start..end),
        ) {
            (Err(nb::Error::WouldBlock), _) => return Err(nb::Error::WouldBlock),
            (Ok(inputs), Some(place)) if inputs.len() == place.len() => {
                copy_bytes(inputs, place);
                self.answered.set(slot, true);
            }
            _ => {}
        }
        Ok(())
    }

    /// Moves the token one slot. It waits before a missing module and after the last, to see what comes.
    fn walk(&mut self, now: Instant) -> nb::Result<(), ModuleError> {
        let Some(index) = self.token.position(now).filter(|_| now >= self.probe_at) else {
            return Ok(());
        };
        let (slot, scanned) = (Slot::from_index(index), self.modules.get(index).copied());
        let tries = if self.added || !self.missing.is_empty() { TRIES } else { 1 };
        let found = match self.token.identify(now, &mut self.line, tries, slot) {
            Err(nb::Error::WouldBlock) => return Err(nb::Error::WouldBlock),
            found => found.ok(),
        };
        // An earlier module has seen the token dip, and is selected again.
        if found.is_some_and(|found| (1..=index).contains(&found.own.into())) {
            self.token.take_back();
            return Ok(());
        }
        match (slot, scanned, found) {
            (Some(slot), Some(scanned), Some(found)) if found.descriptor == scanned => {
                // It may have restarted since its poll, and the station must hear of that.
                if found.needs_slot() {
                    self.answered.set(slot, false);
                }
                let offset = self.offsets(index).1;
                return self.token.seat(now, &mut self.line, slot, offset, false);
            }
            (_, Some(_), _) => {}
            (_, None, _) => self.added = found.is_some(),
        }
        (self.token.found, self.probe_at) = (None, now + PROBE_TIME);
        Ok(())
    }

    fn service(
        &mut self,
        now: Instant,
        command: u8,
        slot: Slot,
        (area, offset, len): (Area, u8, usize),
        data: &[u8],
    ) -> nb::Result<&[u8], ModuleError> {
        if !self.slots().contains(slot) {
            return Err(ModuleError::NoAnswer.into());
        }
        let area = AREAS
            .iter()
            .position(|known| *known == area)
            .filter(|_| data.len() <= MAX_SERVICE_BYTES);
        let fields = [area.ok_or(ModuleError::Refused)? as u8, offset, len as u8];
        match self.line.ask(now, [command, slot.number(), TRIES], [&fields, data], 1 + len)? {
            [DONE, data @ ..] => Ok(data),
            _ => Err(ModuleError::Refused.into()),
        }
    }
}

impl<U: Read + Write, P: OutputPin> Backplane for AdapterEnd<U, P> {
    fn reset(&mut self) {
        self.modules.clear();
        self.armed = false;
        (self.step, self.missing, self.added, self.probe_at) =
            (Step::Idle, SlotSet::EMPTY, false, Instant::ZERO);
        self.token.take_back();
        self.line.abandon();
        (0..TRIES).for_each(|_| self.line.broadcast(RESET, 0, &[]));
        self.line.flush();
    }

    fn scan(&mut self, now: Instant) -> nb::Result<Option<Descriptor>, ModuleError> {
        self.line.flush();
        self.token.position(now).ok_or(nb::Error::WouldBlock)?;
        let descriptor = match self.token.identify(now, &mut self.line, TRIES, None) {
            Err(nb::Error::Other(ModuleError::NoAnswer)) => return Ok(None),
            found => found?.descriptor,
        };
        // One too many, or one that is not valid, is only reported.
        if let Some(slot) = Slot::from_index(self.modules.len()).filter(|_| descriptor.is_valid()) {
            let offset = self.offsets(MAX_SLOTS).1;
            self.token.seat(now, &mut self.line, slot, offset, true)?;
            _ = self.modules.push(descriptor);
        }
        Ok(Some(descriptor))
    }

    fn output_frame(&mut self) -> &mut [u8] {
        &mut self.output_frame
    }

    fn exchange(&mut self, now: Instant) -> nb::Result<Cycle<'_>, Infallible> {
        loop {
            let newly_lost = self.slots() - self.answered - self.missing;
            self.step = match self.step {
                Step::Idle => {
                    self.answered = SlotSet::EMPTY;
                    self.send_outputs(self.slots(), 1)
                }
                Step::Polling { mut left, tries } => match left.iter().next() {
                    Some(slot) => {
                        self.collect(now, slot)?;
                        left.set(slot, false);
                        Step::Polling { left, tries }
                    }
                    None if !newly_lost.is_empty() && tries < TRIES => {
                        self.send_outputs(newly_lost, tries + 1)
                    }
                    None => {
                        self.missing = self.slots() - self.answered;
                        let behind = SlotSet::first(self.token.position(now).unwrap_or(0));
                        if !(self.missing & behind).is_empty() {
                            self.token.take_back();
                            self.probe_at = now;
                        }
                        Step::Walking
                    }
                },
                Step::Walking => match self.walk(now) {
                    Err(nb::Error::WouldBlock) => return Err(nb::Error::WouldBlock),
                    _ => break,
                },
            };
        }
        self.step = Step::Idle;
        let inputs = self.input_frame.get(..self.offsets(MAX_SLOTS).0).unwrap_or(&[]);
        Ok(Cycle::new(inputs, self.answered).with_added_module(self.added))
    }

    fn read(
        &mut self,
        now: Instant,
        slot: Slot,
        area: Area,
        offset: u8,
        data: &mut [u8],
    ) -> nb::Result<usize, ModuleError> {
        let given =
            self.service(now, READ, slot, (area, offset, data.len().min(MAX_SERVICE_BYTES)), &[])?;
        Ok(copy_bytes(given, data))
    }

    fn write(
        &mut self,
        now: Instant,
        slot: Slot,
        area: Area,
        offset: u8,
        data: &[u8],
    ) -> nb::Result<(), ModuleError> {
        self.service(now, WRITE, slot, (area, offset, 0), data).map(drop)
    }

    fn arm_fault_actions(&mut self) {
        self.armed = true;
    }

    fn field_power(&mut self) -> bool {
        self.field_power
    }
}
