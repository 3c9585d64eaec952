//! The three List commands, and their replies over UDP.

use core::net::Ipv4Addr;

use fnbus_cip::{Common, Writer};
use fnbus_core::{Instant, Station};

use crate::PORT;
use crate::random::Random;
use crate::wire::encapsulation::command::{LIST_IDENTITY, LIST_INTERFACES, LIST_SERVICES};
use crate::wire::encapsulation::{HEADER, Header, Peer, VERSION, item, write_item, write_socket};

/// Replies that can wait for their time.
const WAITING: usize = 4;

pub(crate) fn is_list(command: u16) -> bool {
    matches!(command, LIST_SERVICES | LIST_IDENTITY | LIST_INTERFACES)
}

/// Writes the body of the reply to a List command.
pub(crate) fn write_list(
    command: u16,
    station: &Station,
    common: &Common,
    address: Ipv4Addr,
    out: &mut Writer<'_>,
) {
    /// CIP over TCP, and class 1 over UDP.
    const CAPABILITIES: u16 = 0x0120;
    match command {
        LIST_SERVICES => write_item(out.u16(1), item::SERVICE, |out| {
            _ = out.u16(VERSION).u16(CAPABILITIES).bytes(b"Communications\0\0")
        }),
        LIST_IDENTITY => write_item(out.u16(1), item::IDENTITY, |out| {
            write_socket(out.u16(VERSION), address, PORT);
            (1..=8).for_each(|id| common.write_identity(station, id, out));
        }),
        _ => _ = out.u16(0),
    }
}

#[derive(Clone, Copy, Debug)]
struct Reply {
    /// `None` for a free place.
    due: Option<Instant>,
    to: Peer,
    header: Header,
}

#[derive(Debug)]
pub(crate) struct Discovery {
    replies: [Reply; WAITING],
    /// When the first of them is due.
    due: Option<Instant>,
}

impl Discovery {
    pub(crate) const IDLE: Self = {
        let header = Header { command: 0, len: 0, session: 0, context: [0; _], is_flagged: false };
        let to = Peer::at(Ipv4Addr::UNSPECIFIED, 0);
        Self { replies: [Reply { due: None, to, header }; _], due: None }
    };

    /// Anything but a bare request is dropped: it may be another device's reply.
    pub(crate) fn receive(
        &mut self,
        now: Instant,
        random: &mut Random,
        from: Peer,
        broadcast: bool,
        message: &[u8],
    ) {
        // Such a source is invalid (RFC 1122, 3.2.1.3), and the reply would go to every host or none.
        let ip = from.ip();
        if ip.is_broadcast() || ip.is_multicast() || ip.is_unspecified() || from.socket.port() == 0
        {
            return;
        }
        let is_request = |header: &Header| {
            is_list(header.command)
                && !header.is_flagged
                && (header.len, message.len()) == (0, HEADER)
        };
        let Some(header) = Header::parse(message).filter(is_request) else { return };
        let due = match u16::from_le_bytes([header.context[0], header.context[1]]) {
            _ if !broadcast || header.command != LIST_IDENTITY => now,
            0 => random.within(now, 2000),
            most => random.within(now, most.max(500)),
        };
        // Without a free place, the reply that would wait longest gives way to an earlier one.
        let (mut latest, mut chosen) = (due, None);
        for place in &mut self.replies {
            match place.due {
                None => {
                    chosen = Some(place);
                    break;
                }
                Some(other) if other > latest => (latest, chosen) = (other, Some(place)),
                Some(_) => {}
            }
        }
        if let Some(place) = chosen {
            *place = Reply { due: Some(due), to: from, header };
            self.plan();
        }
    }

    pub(crate) fn poll_at(&self) -> Option<Instant> {
        self.due
    }

    pub(crate) fn take_due(&mut self, now: Instant) -> Option<(Peer, Header)> {
        let place = self.replies.iter_mut().find(|place| now.reached(place.due))?;
        let Reply { to, header, .. } = *place;
        place.due = None;
        self.plan();
        Some((to, header))
    }

    fn plan(&mut self) {
        self.due = self.replies.iter().fold(None, |first, it| Instant::earliest(&[first, it.due]));
    }
}
