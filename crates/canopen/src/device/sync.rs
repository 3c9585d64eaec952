//! The SYNC consumer (CiA 301, 7.2.5).

use fnbus_can::Frame;
use fnbus_core::{Duration, Instant, Station};

use super::{Device, State};
use crate::emcy::Error;

#[derive(Debug)]
pub(super) struct Sync {
    /// One and a half periods after the last SYNC.
    pub(super) lost_at: Option<Instant>,
    /// When the synchronous TPDOs that are still unsent are dropped.
    pub(super) window_ends_at: Option<Instant>,
    /// A bit for each wrong length since the last good SYNC.
    wrong_lengths: u16,
}

impl Sync {
    pub(super) const IDLE: Self = Self { lost_at: None, window_ends_at: None, wrong_lengths: 0 };
}

impl Device {
    /// Returns whether a deadline has moved.
    pub(super) fn receive_sync(
        &mut self,
        now: Instant,
        station: &mut Station,
        frame: &Frame,
    ) -> bool {
        if frame.dlc() != usize::from(self.parameters.sync_overflow > 0) {
            let bit = 1 << (frame.dlc() % 16);
            if self.sync.wrong_lengths & bit == 0 {
                self.sync.wrong_lengths |= bit;
                self.emcy.add_cause(Error::SyncLength, frame.dlc() as u16);
            }
            return false;
        }
        self.sync.wrong_lengths = 0;
        self.emcy.clear(Error::SyncLength);
        self.emcy.clear(Error::SyncLost);
        let after = |micros: u64| now.deadline(Duration::from_micros(micros));
        self.sync.lost_at = after(u64::from(self.parameters.sync_period) * 3 / 2);
        self.sync.window_ends_at = after(self.parameters.sync_window.into());
        if self.state == State::Operational {
            self.apply_held_rpdos(station);
            self.sample_tpdos(frame.data().first().copied());
        }
        self.sync.lost_at.is_some()
    }

    pub(crate) fn forget_sync(&mut self) {
        self.sync.lost_at = None;
        self.emcy.clear(Error::SyncLost);
    }

    /// Returns whether SYNC has just been lost.
    pub(super) fn expire_sync(&mut self, now: Instant) -> bool {
        let lost = now.expire(&mut self.sync.lost_at);
        if lost {
            self.emcy.raise(Error::SyncLost, 0);
        }
        lost
    }
}
