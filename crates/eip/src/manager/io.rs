//! The consuming half of class 1 connections.

use core::net::Ipv4Addr;

use fnbus_cip::Reader;
use fnbus_core::image::copy_bytes;
use fnbus_core::{Instant, Station};
use fnbus_tcp::Connection;

use super::request::{Open, Triad, Watchdog};
use super::{Manager, Opener, Origin, PLACE_BITS};
use crate::encapsulation::{Items, Peer, item};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Owner,
    InputOnly,
    ListenOnly,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Io {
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
    has_header: bool,
    consumed_id: u32,
    producer: u8,
    /// The last packet's sequence number and count. The first may have any.
    last: Option<(u32, u16)>,
}

impl Io {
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
}

impl Manager<'_> {
    /// Takes a class 1 packet. Returns its connection's new deadline, unless it was dropped.
    #[inline]
    pub(crate) fn consume(
        &mut self,
        now: Instant,
        station: &mut Station,
        from: Peer,
        packet: &[u8],
    ) -> Option<Instant> {
        let items = Items::parse(packet)?;
        let ((item::SEQUENCED_ADDRESS, &[a, b, c, d, e, f, g, h]), (item::CONNECTED_DATA, data)) =
            (items.address, items.data)
        else {
            return None;
        };
        let (id, sequence) = (u32::from_le_bytes([a, b, c, d]), u32::from_le_bytes([e, f, g, h]));
        let io = self
            .io
            .get_mut((id & PLACE_BITS) as usize)?
            .as_mut()
            .filter(|io| (io.consumed_id, io.originator) == (id, from.ip()))?;
        let has_header = io.has_header;
        let right_size = match io.role {
            Role::Owner => data.len() == 2 + 4 * usize::from(has_header) + station.outputs().len(),
            _ => matches!(data.len(), 0 | 2 | 6),
        };
        if !right_size || io.last.is_some_and(|(last, _)| sequence.wrapping_sub(last) as i32 <= 0) {
            return None;
        }
        let mut data = Reader::new(data);
        let count = data.u16().unwrap_or(0);
        let changed = io.last.replace((sequence, count)).is_none_or(|(_, last)| last != count);
        let deadline = io.watchdog.feed(now);
        if let Some(Some(producer)) = self.producers.get_mut(usize::from(io.producer)) {
            producer.follow_neighbour(from);
        }
        if io.role == Role::Owner && station.renew_claim(now, self.shared.owner, Some(deadline)) {
            let running = !has_header || data.u32().ok()? & 1 != 0;
            if running {
                // During a FnBus fault the data is dropped, and the next applies whatever its count.
                _ = station.consume_outputs(self.shared.owner, changed, |image| {
                    _ = copy_bytes(data.rest(), image)
                });
            } else {
                station.idle_outputs(self.shared.owner);
            }
            if core::mem::replace(&mut io.running, running) != running {
                self.update_state();
            }
        }
        Some(deadline)
    }

    /// Ends a connection, those that only listened to it, and the production that nobody needs.
    pub(super) fn end_io(&mut self, station: &mut Station, place: usize) {
        if self.io.get_mut(place).and_then(Option::take).is_some_and(|io| io.role == Role::Owner) {
            station.release_outputs(self.shared.owner);
        }
        let leaders = || self.io.iter().flatten().filter(|io| io.role != Role::ListenOnly);
        let is_multicast = |io: &Io| matches!(self.producers.get(usize::from(io.producer)), Some(Some(producer)) if producer.is_multicast());
        let (any_leads, multicast_led) = (leaders().next().is_some(), leaders().any(is_multicast));
        for place in self.io.iter_mut() {
            place.take_if(|io| !any_leads || !multicast_led && is_multicast(io));
        }
        for (index, producer) in self.producers.iter_mut().enumerate() {
            producer
                .take_if(|_| self.io.iter().flatten().all(|io| usize::from(io.producer) != index));
        }
        self.update_state();
    }
}
