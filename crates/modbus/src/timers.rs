//! The writable timing registers (3.3.2), and their stored record.

use byteorder::{ByteOrder, LittleEndian};
use fnbus_core::{Bus, Duration, Refusal, Settings};

/// The record holds the four registers in order, low byte first.
const RECORD: u8 = 0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Timers {
    /// In 100 ms; 0 never expires.
    pub(crate) watchdog_time: u16,
    pub(crate) auto_recovery: bool,
    /// In ms.
    pub(crate) response_delay: u16,
    /// In ms; 0 is no limit.
    pub(crate) ascii_gap: u16,
}

impl Timers {
    /// The manual gives no default for the gap, so it is the serial line standard's second.
    pub(crate) const DEFAULT: Self =
        Self { watchdog_time: 50, auto_recovery: true, response_delay: 0, ascii_gap: 1000 };

    /// `time` in the watchdog's steps, rounded up.
    pub(crate) const fn watchdog_steps(time: Duration) -> u16 {
        // 100,000 is 32 times 3,125, and a division in 64 bits takes 1 kB of flash.
        match time.micros().div_ceil(32) {
            units if units <= 0xFFFF * 3125 => (units as u32).div_ceil(3125) as u16,
            _ => u16::MAX,
        }
    }

    pub(crate) fn load(settings: &Settings, bus: Bus) -> Option<Self> {
        let record: &[u8; 8] = settings.record(bus, RECORD)?.first_chunk()?;
        Some(Self {
            watchdog_time: LittleEndian::read_u16(record),
            auto_recovery: LittleEndian::read_u16(&record[2..]) != 0,
            response_delay: LittleEndian::read_u16(&record[4..]),
            ascii_gap: LittleEndian::read_u16(&record[6..]),
        })
    }

    pub(crate) fn store(self, settings: &mut Settings, bus: Bus) -> Result<(), Refusal> {
        let words =
            [self.watchdog_time, self.auto_recovery.into(), self.response_delay, self.ascii_gap];
        settings.set_record(bus, RECORD, words.map(u16::to_le_bytes).as_flattened())
    }
}
