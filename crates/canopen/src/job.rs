//! Accesses that have to wait, for a module or for the store.

use fnbus_core::{Duration, SaveState, Station, Ticket};

use crate::abort::Abort;

/// How long a module or the store may take. An erase of large sectors needs seconds.
pub(crate) const WAIT_TIME: Duration = Duration::from_millis(10_000);

/// How far one has come.
#[derive(Debug)]
pub(crate) struct Job {
    pub(crate) ticket: Ticket,
    /// It has had its effect, which must not be repeated.
    pub(crate) done: bool,
}

impl Job {
    pub(crate) const NEW: Self = Self { ticket: Ticket::NEW, done: false };
}

/// Blocks until the settings would survive a power cut.
pub(crate) fn wait_for_save(station: &Station) -> nb::Result<(), Abort> {
    match station.settings().save_state() {
        SaveState::Saved => Ok(()),
        SaveState::Pending => Err(nb::Error::WouldBlock),
        _ => Err(Abort::Hardware.into()),
    }
}
