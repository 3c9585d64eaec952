//! Outputs that wait for Global_Control.

use fnbus_core::image::copy_bytes;
use fnbus_core::{FnBusStatus, Station};

use crate::image::MAX_BYTES;

/// Sync mode.
#[derive(Debug)]
pub struct SyncMode {
    pub(crate) is_on: bool,
    /// While there is data: the station's count of rack faults when that came.
    held: Option<u16>,
    data: [u8; MAX_BYTES],
}

impl SyncMode {
    pub(crate) const OFF: Self = Self { is_on: false, held: None, data: [0; _] };

    /// Data that the station would refuse now must not act later (output rule 6).
    pub(crate) fn hold(&mut self, station: &Station, data: &[u8]) {
        self.held = (station.status() == FnBusStatus::Normal).then(|| station.rack_faults());
        copy_bytes(data, &mut self.data);
    }

    pub(crate) fn discard(&mut self) {
        self.held = None;
    }

    /// What it holds, unless the rack has had a fault since.
    pub(crate) fn take(&mut self, station: &Station) -> Option<&[u8]> {
        (self.held.take()? == station.rack_faults()).then_some(&self.data)
    }
}
