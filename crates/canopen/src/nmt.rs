//! The states of network management.

/// The NMT state (CiA 301, 7.3.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// Waiting for the scan of the rack, the bit rate or a node ID.
    Initialising = 0x00,
    /// Only NMT, error control and LSS work.
    Stopped = 0x04,
    /// Everything works.
    Operational = 0x05,
    /// Everything but PDOs works.
    PreOperational = 0x7F,
}

impl State {
    /// Whether SDO, SYNC and emergencies work.
    pub(crate) fn communicates(self) -> bool {
        matches!(self, Self::Operational | Self::PreOperational)
    }
}
