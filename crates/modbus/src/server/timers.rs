//! The writable timing registers (3.3.2), and their stored record.

use fnbus_core::{Bus, Refusal, Settings};

/// The record holds the four registers in order, low byte first.
const RECORD: u8 = 0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Timers {
    /// In 100 ms; 0 never expires.
    pub(super) watchdog_time: u16,
    pub(super) auto_recovery: bool,
    /// In ms.
    pub(super) response_delay: u16,
    /// In ms; 0 is no limit.
    pub(super) ascii_gap: u16,
}

impl Timers {
    /// The manual gives no default for the gap, so it is the serial line standard's second.
    pub(super) const DEFAULT: Self =
        Self { watchdog_time: 50, auto_recovery: true, response_delay: 0, ascii_gap: 1000 };

    pub(super) fn load(settings: &Settings, bus: Bus) -> Self {
        let Some(&[time, recovery, delay, gap, ..]) =
            settings.record(bus, RECORD).map(|data| data.as_chunks().0)
        else {
            return Self::DEFAULT;
        };
        Self {
            watchdog_time: u16::from_le_bytes(time),
            auto_recovery: recovery != [0, 0],
            response_delay: u16::from_le_bytes(delay),
            ascii_gap: u16::from_le_bytes(gap),
        }
    }

    pub(super) fn store(self, settings: &mut Settings, bus: Bus) -> Result<(), Refusal> {
        let words =
            [self.watchdog_time, self.auto_recovery.into(), self.response_delay, self.ascii_gap];
        settings.set_record(bus, RECORD, words.map(u16::to_le_bytes).as_flattened())
    }
}
