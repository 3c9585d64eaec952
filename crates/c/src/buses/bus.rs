//! What the adapter needs of a bus.

use core::fmt::Write;

use fnbus_core::catalogue::Module;
use fnbus_core::{Instant, Led, Station};

use crate::drivers::TcpCall;
use crate::types::{FNBUS_NOT_SUPPORTED, Result};

pub trait Bus {
    fn poll(&mut self, now: Instant, station: &mut Station);

    fn poll_at(&self) -> Option<Instant>;

    /// Whether a stall now would keep other devices off its line.
    fn is_sending(&self) -> bool {
        false
    }

    /// Lets its driver go, since another is about to take its place.
    fn stop(&mut self) {}

    /// One of `FNBUS_LED_*`, if it has that.
    fn led(&self, _which: u8, _: Instant, _: &Station) -> Option<Led> {
        None
    }

    /// `modules` are the board's.
    fn write_sheet(&self, _: &mut dyn Write, _: &mut Station, _modules: &[Module]) -> Result {
        Err(FNBUS_NOT_SUPPORTED)
    }

    fn tcp(&mut self, _: &mut Station, _: TcpCall<'_>) -> Result<usize> {
        Err(FNBUS_NOT_SUPPORTED)
    }
}
