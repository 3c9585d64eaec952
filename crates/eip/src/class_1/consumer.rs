//! The consuming half of a class 1 connection.

use core::net::Ipv4Addr;

use fnbus_cip::Reader;
use fnbus_tcp::Connection;

use crate::connection::{Opener, Origin, Watchdog};
use crate::wire::forward::{Open, Triad};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Owner,
    InputOnly,
    ListenOnly,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Consumer {
    pub(super) triad: Triad,
    pub(super) role: Role,
    pub(super) originator: Ipv4Addr,
    /// The session that opened it, as long as that lasts.
    pub(super) session: Option<Connection>,
    pub(super) rpi: u32,
    pub(super) watchdog: Watchdog,
    /// It has sent data in run mode, or is of a kind that has no modes.
    pub(super) running: bool,
    /// An owner's packets have a run/idle header.
    pub(super) has_header: bool,
    pub(super) consumed_id: u32,
    pub(super) producer: u8,
    /// The last packet's sequence number and count. The first may have any.
    last: Option<(u32, u16)>,
}

impl Consumer {
    pub(super) fn new(
        origin: Origin,
        open: &Open<'_>,
        (role, has_header): (Role, bool),
        consumed_id: u32,
        producer: usize,
        watchdog: Watchdog,
    ) -> Self {
        let (triad, rpi, running) = (open.triad, open.consumed.rpi, role != Role::Owner);
        Self {
            triad,
            role,
            originator: origin.peer.ip(),
            session: Some(origin.session),
            rpi,
            watchdog,
            running,
            has_header,
            consumed_id,
            producer: producer as u8,
            last: None,
        }
    }

    pub(super) fn opener(&self) -> Opener {
        Opener::new(self.originator, self.triad, self.session)
    }

    /// Takes a packet's `data`, if it has the right size and is newer than the last. Returns what
    /// follows the count, and whether that has changed.
    pub(super) fn accept<'a>(
        &mut self,
        sequence: u32,
        data: &'a [u8],
        outputs: usize,
    ) -> Option<(Reader<'a>, bool)> {
        let right_size = match self.role {
            Role::Owner => data.len() == 2 + 4 * usize::from(self.has_header) + outputs,
            _ => matches!(data.len(), 0 | 2 | 6),
        };
        if !right_size || self.last.is_some_and(|(last, _)| sequence.wrapping_sub(last) as i32 <= 0)
        {
            return None;
        }
        let mut data = Reader::new(data);
        let count = data.u16().unwrap_or(0);
        Some((data, self.last.replace((sequence, count)).is_none_or(|(_, last)| last != count)))
    }
}
