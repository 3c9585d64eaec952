//! The station, lent to one task at a time, and the wake-ups that its changes cause.

use core::cell::RefCell;

use embassy_sync::blocking_mutex::ThreadModeMutex;
use embassy_sync::blocking_mutex::raw::ThreadModeRawMutex;
use embassy_sync::signal::Signal;
use fnbus_core::{Instant, Profile, Station};

#[derive(Clone, Copy)]
pub enum Task {
    Backplane,
    CanOpen,
    Modbus,
}

pub struct SharedStation {
    station: ThreadModeMutex<RefCell<Station<[u8; 4096]>>>,
    /// One for each [`Task`]. A signal stays set until it is awaited, so no change is missed.
    changes: [Signal<ThreadModeRawMutex, ()>; 3],
}

impl SharedStation {
    pub const fn new(profile: Profile) -> Self {
        Self {
            station: ThreadModeMutex::new(RefCell::new(Station::new(profile))),
            changes: [const { Signal::new() }; 3],
        }
    }

    /// Runs `action` for `task`, and wakes the other tasks that its changes concern. Waking them
    /// after every call would have them wake each other for ever.
    pub fn with<T>(&self, task: Task, action: impl FnOnce(&mut Station) -> T) -> T {
        self.station.lock(|station| {
            let station: &mut Station = &mut station.borrow_mut();
            let (before, due) = (news(station), station.poll_at());
            let result = action(station);
            if news(station) != before {
                self.changes.iter().for_each(|change| change.signal(()));
            } else if Instant::earliest(&[due, station.poll_at()]) != due {
                self.changes[Task::Backplane as usize].signal(());
            }
            // Its own changes are no news to it, or a noisy analog input would never let it sleep.
            self.changes[task as usize].reset();
            result
        })
    }

    /// Waits for a change since `task` last had the station.
    pub async fn changed(&self, task: Task) {
        self.changes[task as usize].wait().await;
    }
}

/// What a task may have to act on when another changes it.
fn news(station: &Station) -> impl PartialEq + use<> {
    let health = (station.status(), station.faults(), station.settings().save_state());
    (station.input_changes(), station.resets(), station.owner(), health)
}
