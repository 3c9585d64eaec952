//! The Connection Manager's refusals, and their replies.

use fnbus_cip::{Status, Writer};

/// Why a service is refused.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Refused {
    General(Status),
    Extended(u16),
    /// With the size that would be right.
    Size(u16, usize),
    /// With the kind and the value of an acceptable RPI, for O->T and T->O.
    Rpi([(u8, u32); 2]),
}

impl From<Status> for Refused {
    fn from(status: Status) -> Self {
        Self::General(status)
    }
}

/// Fails with this extended status unless `condition` holds.
pub(crate) fn require(condition: bool, extended: u16) -> Result<(), Refused> {
    if condition { Ok(()) } else { Err(Refused::Extended(extended)) }
}

impl Refused {
    pub(crate) fn write(self, service: u8, reply: &mut Writer<'_>) {
        let failure = Status::CONNECTION_FAILURE.0;
        reply.bytes(&[service | 0x80, 0]);
        match self {
            Self::General(status) => reply.bytes(&[status.0, 0]),
            Self::Extended(code) => reply.bytes(&[failure, 1]).u16(code),
            Self::Size(code, size) => reply.bytes(&[failure, 2]).u16(code).u16(size as u16),
            Self::Rpi([(a, consumed), (b, produced)]) => {
                reply.bytes(&[failure, 6]).u16(0x0112).bytes(&[a, b]).u32(consumed).u32(produced)
            }
        };
    }
}
