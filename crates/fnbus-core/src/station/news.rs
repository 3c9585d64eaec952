//! What a front-end that was polled earlier in a pass has yet to see. Its own `poll_at` cannot know
//! of that, so the station's asks for another pass.

use crate::Master;

/// What front-ends act on, but for the inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Health {
    pub(super) owner: Option<Master>,
    pub(super) resets: u16,
    pub(super) status: u8,
    pub(super) faults: u8,
}

/// The station at the end of its last poll, and what had changed since the one before.
#[derive(Debug)]
pub(super) struct News {
    health: Health,
    input_changes: u32,
    has_new_health: bool,
    has_new_inputs: bool,
}

impl News {
    pub(super) const NONE: Self = Self {
        health: Health { owner: None, resets: 0, status: 0, faults: 0 },
        input_changes: 0,
        has_new_health: false,
        has_new_inputs: false,
    };

    /// `is_early` says that the backplane had not asked for this poll.
    pub(super) fn end_poll(&mut self, health: Health, input_changes: u32, is_early: bool) {
        // A noisy input changes in the extra pass too, and would never let the loop sleep. Such a
        // change goes out with the next scan, just as if this pass had not sampled it.
        let is_extra = self.has_new_inputs && is_early;
        *self = Self {
            health,
            input_changes,
            has_new_health: health != self.health,
            has_new_inputs: input_changes != self.input_changes && !is_extra,
        };
    }

    pub(super) fn is_waiting(&self, health: Health) -> bool {
        self.has_new_health || self.has_new_inputs || health != self.health
    }
}
