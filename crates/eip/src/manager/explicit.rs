//! Class 3 connections.

use core::net::Ipv4Addr;

use fnbus_core::Instant;
use fnbus_tcp::Connection;

use super::request::{Open, Triad, Watchdog};
use super::{Manager, Opener, Origin, PLACE_BITS};

/// What to do with a request whose reply is no longer in its session's buffer. A buffer for each
/// connection would cost half a kilobyte each, for a case that TCP all but rules out.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Repeat {
    /// It is a new one.
    No,
    /// It is a repeat, and this was all of its reply.
    Status([u8; 4]),
    /// It is a repeat that only reads, and can be served again.
    Read,
    /// It is a repeat that must not be.
    Lost,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Explicit {
    pub(super) triad: Triad,
    pub(super) originator: Ipv4Addr,
    pub(super) watchdog: Watchdog,
    pub(super) session: Connection,
    consumed_id: u32,
    pub(crate) produced_id: u32,
    pub(crate) reply_bytes: usize,
    /// The last request's count, and its reply if that was a bare status.
    last: Option<(u16, Option<[u8; 4]>)>,
}

impl Explicit {
    pub(super) fn new(
        now: Instant,
        origin: Origin,
        open: &Open<'_>,
        consumed_id: u32,
        reply_bytes: usize,
    ) -> Self {
        let (triad, produced_id, watchdog) = (open.triad, open.produced_id, open.watchdog(now));
        Self {
            triad,
            originator: origin.peer.ip(),
            watchdog,
            session: origin.session,
            consumed_id,
            produced_id,
            reply_bytes,
            last: None,
        }
    }

    pub(super) fn opener(&self) -> Opener {
        Opener::new(self.originator, self.triad, Some(self.session))
    }

    pub(crate) fn repeat(&self, count: u16, message: &[u8]) -> Repeat {
        match (self.last.filter(|(last, _)| *last == count), message) {
            (None, _) => Repeat::No,
            (Some((_, Some(status))), _) => Repeat::Status(status),
            (_, [0x01 | 0x03 | 0x0E, ..]) => Repeat::Read,
            _ => Repeat::Lost,
        }
    }

    pub(crate) fn note_reply(&mut self, count: u16, reply: &[u8]) {
        self.last = Some((count, reply.try_into().ok()));
    }

    pub(crate) fn deadline(&self) -> Instant {
        self.watchdog.deadline
    }
}

impl Manager<'_> {
    /// The connection that `session` knows by `id`, with its watchdog fed.
    pub(crate) fn explicit(
        &mut self,
        now: Instant,
        session: Connection,
        id: u32,
    ) -> Option<&mut Explicit> {
        let explicit = self.explicit.get_mut((id & PLACE_BITS) as usize)?.as_mut();
        let explicit = explicit
            .filter(|explicit| (explicit.consumed_id, explicit.session) == (id, session))?;
        explicit.watchdog.feed(now);
        Some(explicit)
    }
}
