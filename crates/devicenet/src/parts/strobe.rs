//! The bit-strobe connection.

use crate::fragment::Outgoing;

/// A response is one frame, so it has only the start of longer inputs.
pub(crate) const MAX_STROBE: usize = 8;

/// The bit-strobe connection.
#[derive(Debug)]
pub struct Strobe {
    pub(crate) response: Outgoing<MAX_STROBE>,
}
