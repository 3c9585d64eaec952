//! The SYNC consumer (CiA 301, 7.2.5).

use fnbus_can::Frame;
use fnbus_core::{Duration, Instant};

use crate::emcy::{Emcy, Error};

#[derive(Debug)]
pub(crate) struct Sync {
    /// Objects 0x1005 to 0x1007 and 0x1019. The times are in µs.
    pub(crate) cob_id: u32,
    pub(crate) period: u32,
    pub(crate) window: u32,
    pub(crate) overflow: u8,

    /// One and a half periods after the last SYNC.
    pub(crate) lost_at: Option<Instant>,
    /// When the synchronous TPDOs that are still unsent are dropped.
    pub(crate) window_ends_at: Option<Instant>,
    /// A bit for each wrong length since the last good SYNC.
    wrong_lengths: u16,
}

impl Sync {
    pub(crate) const IDLE: Self = Self {
        cob_id: 0,
        period: 0,
        window: 0,
        overflow: 0,
        lost_at: None,
        window_ends_at: None,
        wrong_lengths: 0,
    };

    pub(crate) fn stop(&mut self) {
        (self.lost_at, self.window_ends_at, self.wrong_lengths) = (None, None, 0);
    }

    /// Returns whether the frame is a good SYNC.
    pub(crate) fn receive(&mut self, now: Instant, frame: &Frame, emcy: &mut Emcy) -> bool {
        if frame.dlc() != usize::from(self.overflow > 0) {
            let bit = 1 << (frame.dlc() % 16);
            if self.wrong_lengths & bit == 0 {
                self.wrong_lengths |= bit;
                emcy.add_cause(Error::SyncLength, frame.dlc() as u16);
            }
            return false;
        }
        self.wrong_lengths = 0;
        emcy.clear(Error::SyncLength);
        emcy.clear(Error::SyncLost);
        let after = |micros: u64| now.deadline(Duration::from_micros(micros));
        self.lost_at = after(u64::from(self.period) * 3 / 2);
        self.window_ends_at = after(self.window.into());
        true
    }

    pub(crate) fn forget(&mut self, emcy: &mut Emcy) {
        self.lost_at = None;
        emcy.clear(Error::SyncLost);
    }

    /// Returns whether SYNC has just been lost.
    pub(crate) fn expire(&mut self, now: Instant, emcy: &mut Emcy) -> bool {
        let lost = now.expire(&mut self.lost_at);
        if lost {
            emcy.raise(Error::SyncLost, 0);
        }
        lost
    }
}
