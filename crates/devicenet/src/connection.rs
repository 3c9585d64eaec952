//! One instance of the Connection object: its state and its watchdog.

use fnbus_core::{Duration, Instant};

/// The timer's step in ms (NA-9112 manual, 3.7.3).
const STEP: u16 = 8;

/// The least time that a new I/O connection gives its master to begin.
const FIRST_PERIOD: Duration = Duration::from_millis(10_000);

/// A time in ms, rounded up to the timer's step as far as there is room.
pub(crate) fn round(millis: u16) -> u16 {
    millis.saturating_add(STEP - 1) / STEP * STEP
}

/// The instances, in order from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Instance {
    Explicit,
    /// It takes the outputs: for polling, or on behalf of change of state.
    Poll,
    Strobe,
    /// Also cyclic.
    ChangeOfState,
}

impl Instance {
    pub(crate) const ALL: [Self; 4] =
        [Self::Explicit, Self::Poll, Self::Strobe, Self::ChangeOfState];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    Absent = 0,
    Configuring = 1,
    Established = 3,
    TimedOut = 4,
    DeferredDelete = 5,
}

/// What happens when the watchdog runs out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    TimeOut = 0,
    Delete = 1,
    Restart = 2,
    DeferDelete = 3,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Connection {
    pub(crate) state: State,
    /// The expected packet rate in ms. At 0 there is no watchdog.
    pub(crate) packet_rate: u16,
    pub(crate) action: Action,
    pub(crate) deadline: Option<Instant>,
}

impl Connection {
    pub(crate) const ABSENT: Self =
        Self { state: State::Absent, packet_rate: 0, action: Action::TimeOut, deadline: None };
    pub(crate) const CONFIGURING: Self = Self { state: State::Configuring, ..Self::ABSENT };

    pub(crate) fn is_established(&self) -> bool {
        self.state == State::Established
    }

    pub(crate) fn feed(&mut self, now: Instant) {
        let period = Duration::from_millis(4 * u32::from(self.packet_rate));
        self.deadline = now.deadline(period).filter(|_| self.is_established());
    }

    pub(crate) fn establish(&mut self, now: Instant) {
        self.state = State::Established;
        self.feed(now);
        self.deadline = self.deadline.map(|deadline| deadline.max(now + FIRST_PERIOD));
    }

    pub(crate) fn time_out(&mut self, now: Instant, action: Action) {
        self.state = match action {
            Action::TimeOut => State::TimedOut,
            Action::Delete => State::Absent,
            Action::Restart => self.state,
            Action::DeferDelete => State::DeferredDelete,
        };
        self.feed(now);
    }
}
