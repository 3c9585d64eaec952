//! Getting an address by BOOTP (NA-9188 manual, 5.3.2) or DHCP (RFC 2131).
//!
//! smoltcp's client has neither BOOTP nor a way to decline an address.

use core::net::Ipv4Addr;

use fnbus_core::{Duration, Instant};

use crate::config::{IpConfig, Mac, Method};
use crate::random::Random;
use crate::wire::bootp::{
    ACK, CLIENT_PORT, DECLINE, DISCOVER, NAK, OFFER, REQUEST, Reply, Request, SERVER_PORT,
};
use crate::wire::encapsulation::Peer;
use crate::wire::frame::{EVERYBODY, HEADERS, Udp, wrap_udp};

const BOOTP_REQUESTS: u8 = 20;
const BOOTP_INTERVAL: Duration = seconds(5);

/// How often to ask for an offered address before looking for another offer.
const DHCP_REQUESTS: u8 = 4;

/// The pause after declining an address (RFC 2131, 3.1).
const DECLINE_WAIT: Duration = seconds(10);

const fn seconds(seconds: u32) -> Duration {
    Duration::from_micros(seconds as u64 * 1_000_000)
}

#[derive(Clone, Copy, Debug)]
struct Lease {
    server: Peer,
    ask_at: Instant,
    rebind_at: Instant,
    ends_at: Instant,
}

/// What the client has to tell.
pub(crate) enum News {
    Found(IpConfig),
    /// No BOOTP server has answered.
    Unanswered,
    /// The address may no longer be used, and the client is asking for another.
    Lost,
}

/// The BOOTP and DHCP client.
#[derive(Debug)]
pub struct Dhcp {
    /// How often it has asked, while it is asking.
    sent: Option<u8>,
    /// The address that it asks for, and the server that offered it.
    offer: Option<(Ipv4Addr, Ipv4Addr)>,
    transaction: u32,
    step_at: Option<Instant>,
    lease: Option<Lease>,
    /// To one server, or else to all.
    outgoing: Option<(Request, Option<Peer>)>,
}

impl Dhcp {
    pub(super) const IDLE: Self = Self {
        sent: None,
        offer: None,
        transaction: 0,
        step_at: None,
        lease: None,
        outgoing: None,
    };

    pub(crate) fn ask(&mut self, at: Instant, random: &mut Random) {
        (self.sent, self.offer, self.step_at, self.lease) = (Some(0), None, Some(at), None);
        self.transaction = random.next(at);
    }

    /// Also forgets the lease.
    pub(crate) fn stop(&mut self) {
        self.settle();
        self.lease = None;
    }

    fn settle(&mut self) {
        (self.sent, self.offer, self.step_at) = (None, None, None);
    }

    /// Requests that nobody could hear wait for the link.
    pub(crate) fn pause(&mut self) {
        (self.step_at, self.outgoing) = (None, None);
    }

    /// Takes the step that is due.
    pub(crate) fn poll(
        &mut self,
        now: Instant,
        random: &mut Random,
        method: Method,
        in_use: Option<Ipv4Addr>,
    ) -> Option<News> {
        let has_ended = self.lease.is_some_and(|lease| now >= lease.ends_at);
        if has_ended {
            self.ask(now, random);
        }
        if let (true, Some(sent)) = (now.expire(&mut self.step_at), self.sent) {
            match (method, sent, self.offer) {
                (Method::Bootp, BOOTP_REQUESTS.., _) => {
                    self.settle();
                    return Some(News::Unanswered);
                }
                (_, DHCP_REQUESTS.., Some(_)) => self.ask(now, random),
                _ => self.request(now, random, method, sent),
            }
        }
        if let Some(lease) = self.lease.as_mut().filter(|lease| now >= lease.ask_at) {
            let (to, until) = if now < lease.rebind_at {
                (Some(lease.server), lease.rebind_at)
            } else {
                (None, lease.ends_at)
            };
            // Again after half the time that is left, but a minute at least (RFC 2131, 4.4.5).
            lease.ask_at =
                until.min(now + Duration::from_micros((until - now).micros() / 2).max(seconds(60)));
            if in_use.is_some() {
                self.outgoing =
                    Some((Request { kind: Some(REQUEST), own: in_use, offer: None }, to));
            }
        }
        has_ended.then_some(News::Lost)
    }

    pub(crate) fn poll_at(&self) -> Option<Instant> {
        Instant::earliest(&[self.step_at, self.lease.map(|lease| lease.ask_at)])
    }

    fn request(&mut self, now: Instant, random: &mut Random, method: Method, sent: u8) {
        // 4 s, doubling to 64, give or take one (RFC 2131, 4.1).
        let backoff = random.within(now, 2000) + seconds((4 << sent.min(4)) - 1);
        let (kind, next_at) = match (method, self.offer) {
            (Method::Bootp, _) => (None, now + BOOTP_INTERVAL),
            (_, None) => (Some(DISCOVER), backoff),
            _ => (Some(REQUEST), backoff),
        };
        (self.sent, self.step_at) = (Some(sent.saturating_add(1)), Some(next_at));
        self.outgoing = Some((Request { kind, own: None, offer: self.offer }, None));
    }

    pub(crate) fn receive(
        &mut self,
        now: Instant,
        random: &mut Random,
        (mac, method, in_use): (Mac, Method, Option<Ipv4Addr>),
        datagram: Udp<'_>,
    ) -> Option<News> {
        let reply = Reply::parse(datagram.data, self.transaction, mac)
            .filter(|_| datagram.from.socket.port() == SERVER_PORT)
            .filter(|reply| reply.kind == Some(NAK) || reply.ip.is_usable())?;
        let wanted = self.offer.map(|(address, _)| address).or(in_use);
        match (method, reply.kind, wanted) {
            (Method::Bootp, None | Some(ACK), _) if self.sent.is_some() => {}
            (Method::Dhcp, Some(OFFER), None) if self.sent.is_some() => {
                self.offer = Some((reply.ip.address, reply.server?));
                (self.sent, self.step_at) = (Some(0), Some(now));
                return None;
            }
            (Method::Dhcp, Some(ACK), Some(address)) if reply.ip.address == address => {
                self.take_lease(now, &reply, datagram.from)
            }
            (Method::Dhcp, Some(NAK), Some(_)) => {
                // Not at once, or a server that offers and refuses would be asked without end.
                self.ask(now + seconds(1), random);
                return Some(News::Lost);
            }
            _ => return None,
        }
        self.settle();
        in_use.is_none().then_some(News::Found(reply.ip))
    }

    fn take_lease(&mut self, now: Instant, reply: &Reply, from: Peer) {
        // Shorter than the probing takes, a lease would be of no use.
        let time = reply.times[0].unwrap_or(u32::MAX).max(20);
        let rebind =
            reply.times[2].filter(|rebind| (1..time).contains(rebind)).unwrap_or(time - time / 8);
        let renew = reply.times[1]
            .filter(|renew| (1..=rebind).contains(renew))
            .unwrap_or(rebind.min(time / 2));
        let server =
            Peer { mac: from.mac, ..Peer::at(reply.server.unwrap_or(from.ip()), SERVER_PORT) };
        self.lease = Some(Lease {
            server,
            ask_at: now + seconds(renew),
            rebind_at: now + seconds(rebind),
            ends_at: now + seconds(time),
        });
    }

    /// Somebody else has `address`. Returns whether it was leased, so that another is asked for.
    pub(crate) fn decline(&mut self, now: Instant, random: &mut Random, address: Ipv4Addr) -> bool {
        let Some(lease) = self.lease else { return false };
        let offer = Some((address, lease.server.ip()));
        self.outgoing = Some((Request { kind: Some(DECLINE), own: None, offer }, None));
        self.ask(now + DECLINE_WAIT, random);
        true
    }

    pub(crate) fn has_frame(&self) -> bool {
        self.outgoing.is_some()
    }

    pub(crate) fn transmit(
        &mut self,
        mac: Mac,
        host_name: &[u8],
        buffer: &mut [u8],
    ) -> Option<usize> {
        let (request, to) = self.outgoing.take()?;
        let len = request.write(self.transaction, mac, host_name, buffer.get_mut(HEADERS..)?);
        let own = request.own.unwrap_or(Ipv4Addr::UNSPECIFIED);
        let from = Peer { mac, ..Peer::at(own, CLIENT_PORT) };
        let everybody = Peer { mac: EVERYBODY, ..Peer::at(Ipv4Addr::BROADCAST, SERVER_PORT) };
        Some(wrap_udp(from, to.unwrap_or(everybody), (0, 64), len, buffer))
    }
}
