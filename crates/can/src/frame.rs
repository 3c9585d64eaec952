//! The frame.

use fnbus_core::image::copy_bytes;

/// A classic CAN frame with an 11-bit identifier, the only kind that these protocols use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    id: u16,
    dlc: u8,
    remote: bool,
    data: [u8; 8],
    /// So that it is copied by the word.
    aligned: [u32; 0],
}

impl Frame {
    /// A data frame, of the low 11 bits of `id` and the first 8 bytes of `data`.
    pub fn new(id: u16, data: &[u8]) -> Self {
        let mut frame = Self { remote: false, ..Self::remote(id, 8) };
        match data.first_chunk() {
            // Most frames are full, and a copy of known length needs no call.
            Some(full) => frame.data = *full,
            None => frame.dlc = copy_bytes(data, &mut frame.data) as u8,
        }
        frame
    }

    /// A remote frame that asks for `dlc` bytes, 8 at most.
    pub const fn remote(id: u16, dlc: u8) -> Self {
        let dlc = if dlc > 8 { 8 } else { dlc };
        Self { id: id & 0x7FF, dlc, remote: true, data: [0; 8], aligned: [] }
    }

    /// The identifier.
    pub const fn id(&self) -> u16 {
        self.id
    }

    /// The data length code.
    pub const fn dlc(&self) -> usize {
        self.dlc as usize
    }

    /// Whether it is a remote frame.
    pub const fn is_remote(&self) -> bool {
        self.remote
    }

    /// The data; a remote frame has none.
    pub fn data(&self) -> &[u8] {
        if self.remote { &[] } else { self.data.get(..self.dlc()).unwrap_or(&[]) }
    }

    /// The data, with zeros after it.
    pub const fn padded(&self) -> [u8; 8] {
        self.data
    }
}
