//! One round on the backplane: changed parameters, one service message, then the I/O exchange.

use fnbus_image::copy_bytes;

use super::{FnBusStatus, Phase, Station};
use crate::{
    Area, Backplane, Cycle, Duration, Instant, MAX_IMAGE_BYTES, MAX_PARAMETER_BYTES, Slot, SlotSet,
};

/// How long one backplane operation may be polled without ending.
const STALL_MICROS: u32 = 500_000;

/// A longer pause between polls is the firmware's doing, and does not count against the backplane.
const PAUSE_MICROS: u32 = 50_000;

/// The operation that the backplane is in the middle of.
#[derive(Clone, Copy, Debug)]
enum Step {
    Idle,
    /// The bytes are a copy, since a master may write again before the message is through.
    Parameters {
        slot: Slot,
        bytes: [u8; MAX_PARAMETER_BYTES],
        left: SlotSet,
    },
    Service,
    Exchange,
}

#[derive(Debug)]
pub(super) struct Round {
    step: Step,
    /// Something is waiting for the next round.
    wanted: bool,
    /// Slots that did not answer the last exchange, or stopped the scan.
    pub(super) missing: SlotSet,
    /// Slots whose parameters have to be sent.
    outdated: SlotSet,
    /// Slots that do not have their parameters, and whose inputs therefore mean nothing.
    unconfigured: SlotSet,
    /// The missing and the unconfigured slots, as of the last exchange.
    pub(super) alarms: SlotSet,
    pub(super) added_module: bool,
}

impl Round {
    pub(super) const START: Self = Self {
        step: Step::Idle,
        wanted: false,
        missing: SlotSet::EMPTY,
        outdated: SlotSet::EMPTY,
        unconfigured: SlotSet::EMPTY,
        alarms: SlotSet::EMPTY,
        added_module: false,
    };

    pub(super) fn want(&mut self) {
        self.wanted = true;
    }

    pub(super) fn is_wanted(&self) -> bool {
        self.wanted && matches!(self.step, Step::Idle)
    }

    pub(super) fn send_parameters(&mut self, slot: Slot) {
        self.outdated.set(slot, true);
        self.want();
    }

    pub(super) fn expect_parameters(&mut self, slot: Slot) {
        self.outdated.set(slot, true);
        self.unconfigured.set(slot, true);
    }

    /// Whether a service message to `slot` would overtake a change of its parameters.
    pub(super) fn holds_back(&self, slot: Slot) -> bool {
        (self.outdated - self.missing - self.alarms).contains(slot)
    }
}

#[derive(Debug)]
pub(super) struct Timing {
    pub(super) backplane_due: Option<Instant>,
    last_poll: Option<Instant>,
    last_exchange: Option<Instant>,
    loop_micros: u32,
    update_micros: u32,
    waited_micros: u32,
}

impl Timing {
    pub(super) const START: Self = Self {
        backplane_due: None,
        last_poll: None,
        last_exchange: None,
        loop_micros: 0,
        update_micros: 0,
        waited_micros: 0,
    };

    pub(super) fn start_poll(&mut self, now: Instant) {
        self.loop_micros = lap(&mut self.last_poll, now);
    }

    /// Notes one more poll of an operation that has not ended, and says whether that is too many.
    pub(super) fn has_stalled(&mut self) -> bool {
        self.waited_micros =
            STALL_MICROS.min(self.waited_micros + self.loop_micros.min(PAUSE_MICROS));
        self.waited_micros == STALL_MICROS
    }

    pub(super) fn end_wait(&mut self) {
        self.waited_micros = 0;
    }
}

fn lap(last: &mut Option<Instant>, now: Instant) -> u32 {
    last.replace(now).map_or(0, |last| u32::try_from((now - last).micros()).unwrap_or(u32::MAX))
}

impl Station {
    /// The time between the last two I/O exchanges.
    pub fn update_time(&self) -> Duration {
        Duration::from_micros(self.timing.update_micros.into())
    }

    /// The time between the last two calls of [`poll`](Self::poll).
    pub fn loop_time(&self) -> Duration {
        Duration::from_micros(self.timing.loop_micros.into())
    }

    /// Goes on until the backplane has to wait or the exchange is done. A round sends each slot's
    /// parameters once at most, so no master can keep the exchange from its turn.
    pub(super) fn run_round(&mut self, now: Instant, backplane: &mut dyn Backplane) {
        if let Step::Idle = self.round.step {
            self.round.wanted = false;
            self.round.step = self.next_step(self.round.outdated - self.round.missing, backplane);
        }
        loop {
            self.round.step = match self.round.step {
                Step::Idle => return,
                Step::Parameters { slot, bytes, left } => {
                    let bytes = bytes.get(..self.modules[slot.index()].parameter_bytes());
                    match backplane.write(now, slot, Area::Parameters, 0, bytes.unwrap_or(&[])) {
                        Err(nb::Error::WouldBlock) => break,
                        Err(nb::Error::Other(_)) => self.round.expect_parameters(slot),
                        Ok(()) => self.round.unconfigured.set(slot, false),
                    }
                    self.next_step(left, backplane)
                }
                Step::Service => {
                    if !self.deliver_message(now, backplane) {
                        break;
                    }
                    self.start_exchange(backplane)
                }
                Step::Exchange => {
                    let Ok(cycle) = backplane.exchange(now) else { break };
                    self.timing.update_micros = lap(&mut self.timing.last_exchange, now);
                    self.publish(Some(cycle));
                    Step::Idle
                }
            };
            self.timing.end_wait();
        }
        if self.timing.has_stalled() {
            self.publish(None);
            self.mailbox.fail(now);
        }
    }

    fn next_step(&mut self, mut left: SlotSet, backplane: &mut dyn Backplane) -> Step {
        if let Some(slot) = left.iter().next() {
            left.set(slot, false);
            self.round.outdated.set(slot, false);
            Step::Parameters { slot, bytes: self.parameters[slot.index()], left }
        } else if self.start_message() {
            Step::Service
        } else {
            self.start_exchange(backplane)
        }
    }

    fn start_exchange(&self, backplane: &mut dyn Backplane) -> Step {
        if self.outputs.written {
            backplane.arm_fault_actions();
        }
        self.output_layout.unpack(self.outputs(), backplane.output_frame());
        Step::Exchange
    }

    /// Takes over a whole scan's inputs (rule 5), and notices modules that come and go (rule 6).
    fn publish(&mut self, cycle: Option<Cycle<'_>>) {
        let before = (self.status(), self.round.alarms);
        let cycle = cycle.filter(|cycle| cycle.inputs().len() >= self.input_layout.frame_bytes());
        let (complete, cycle) = (cycle.is_some(), cycle.unwrap_or(Cycle::new(&[], SlotSet::EMPTY)));
        let missing = self.fitted - cycle.answered();
        for slot in missing.iter().filter(|slot| self.modules[slot.index()].parameter_bytes() > 0) {
            self.round.expect_parameters(slot);
        }
        if !(self.round.missing - missing).is_empty() {
            self.round.want();
        }
        let lost = missing - core::mem::replace(&mut self.round.missing, missing);
        self.round.alarms = missing | self.round.unconfigured;
        self.round.added_module = cycle.has_added_module();
        self.phase = Phase::Exchanging;
        // Without an answer from the backplane, nothing says that the modules have lost power.
        if complete {
            self.forget_outputs(lost);
        }
        if !lost.is_empty()
            || before.0 == FnBusStatus::Normal && self.status() != FnBusStatus::Normal
        {
            self.rack_faults = self.rack_faults.wrapping_add(1);
            self.apply_fault_actions();
        }

        if before != (self.status(), self.round.alarms) {
            log!(
                info,
                "FnBus status {}, alarms {=u32:#x}",
                self.status(),
                self.round.alarms.bits()
            );
        }
        let mut image = [0; MAX_IMAGE_BYTES];
        let image = image.get_mut(..self.input_layout.image_bytes()).unwrap_or_default();
        self.input_layout.pack(cycle.inputs(), image);
        for place in self.round.alarms.iter().filter_map(|slot| self.input_layout.place(slot)) {
            place.write(&[0; MAX_IMAGE_BYTES], image);
        }
        if image != self.inputs() || before != (self.status(), self.round.alarms) {
            copy_bytes(image, &mut self.inputs);
            self.announce();
        }
    }
}
