//! Getting an address by BOOTP (NA-9188 manual, 5.3.2) or DHCP (RFC 2131), and making sure that
//! nobody else has it (RFC 5227).

use core::net::Ipv4Addr;

use fnbus_cip::Writer;
use fnbus_core::{Duration, Instant};

use super::bootp::{
    self, ACK, CLIENT_PORT, DECLINE, DISCOVER, NAK, OFFER, REQUEST, Reply, SERVER_PORT,
};
use super::frame::{Arp, EVERYBODY, HEADERS, Udp, wrap_udp, write_arp};
use crate::config::Mac;
use crate::encapsulation::Peer;
use crate::random::Random;
use crate::settings::{Method, Settings};
use crate::{Addressing, Config, IpConfig};

const BOOTP_REQUESTS: u8 = 20;
const BOOTP_INTERVAL: Duration = seconds(5);

/// How often to ask for an offered address before looking for another offer.
const DHCP_REQUESTS: u8 = 4;

/// The pause after declining an address (RFC 2131, 3.1).
const DECLINE_WAIT: Duration = seconds(10);

/// RFC 5227, 1.1. The first probe comes within a second, and the others one to two apart.
const PROBES: u8 = 3;
const ANNOUNCE_WAIT: Duration = seconds(2);
const DEFEND_INTERVAL: Duration = seconds(10);

/// The TCP/IP object's record of a conflict: what the adapter was doing, the other's MAC, its ARP.
pub(crate) const CONFLICT_BYTES: usize = 1 + 6 + 28;

const fn seconds(seconds: u32) -> Duration {
    Duration::from_micros(seconds as u64 * 1_000_000)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// There is no link yet, or no server has answered.
    Without,
    /// Asking any server, or the one that has offered `ip`.
    Asking {
        sent: u8,
        server: Option<Ipv4Addr>,
    },
    Probing {
        sent: u8,
    },
    InUse,
    /// Somebody else has the address. A new link or a reset tries again.
    Duplicate,
}

#[derive(Clone, Copy, Debug)]
struct Lease {
    server: Peer,
    ask_at: Instant,
    rebind_at: Instant,
    ends_at: Instant,
}

#[derive(Clone, Copy, Debug)]
enum Outgoing {
    Probe,
    Announcement,
    Request(bootp::Request, Option<Peer>),
}

#[derive(Debug)]
pub(crate) struct Address {
    mac: Mac,
    /// The settings that it is working by.
    method: Method,
    stored: IpConfig,
    detects_conflicts: bool,
    phase: Phase,
    /// When the phase takes its next step.
    step_at: Option<Instant>,
    /// The address in use, or on trial.
    ip: IpConfig,
    lease: Option<Lease>,
    transaction: u32,
    defended_until: Instant,
    outgoing: Option<Outgoing>,
    pub(crate) last_conflict: [u8; CONFLICT_BYTES],
}

impl Address {
    pub(crate) const fn new(config: &Config) -> Self {
        let (settings, hosted) =
            (Settings::factory(config), matches!(config.addressing, Addressing::Host(_)));
        Self {
            mac: config.mac,
            method: settings.method,
            stored: settings.ip,
            detects_conflicts: !hosted,
            phase: if hosted { Phase::InUse } else { Phase::Without },
            step_at: None,
            ip: settings.ip,
            lease: None,
            transaction: 0,
            defended_until: Instant::ZERO,
            outgoing: None,
            last_conflict: [0; _],
        }
    }

    pub(crate) fn in_use(&self) -> Option<IpConfig> {
        (self.phase == Phase::InUse).then_some(self.ip)
    }

    /// The same, or all zeros.
    pub(crate) fn ip(&self) -> IpConfig {
        self.in_use().unwrap_or(IpConfig::NONE)
    }

    /// The address in use or on trial, as the old one is when the link returns.
    pub(crate) fn held(&self) -> Option<IpConfig> {
        matches!(self.phase, Phase::InUse | Phase::Probing { .. }).then_some(self.ip)
    }

    pub(crate) fn is_duplicate(&self) -> bool {
        self.phase == Phase::Duplicate
    }

    /// Whether `settings` would give another address, or get it in another way.
    pub(crate) fn differs_from(&self, settings: &Settings) -> bool {
        settings.method != self.method
            || settings.method == Method::Stored && settings.ip != self.stored
    }

    /// Follows `settings`. An address that they leave as it is stays in use.
    pub(crate) fn adopt(
        &mut self,
        now: Instant,
        random: &mut Random,
        settings: &Settings,
        has_link: bool,
    ) {
        let stays = self.phase == Phase::InUse && !self.differs_from(settings);
        (self.method, self.stored, self.detects_conflicts) =
            (settings.method, settings.ip, settings.detects_conflicts);
        if !stays {
            (self.phase, self.step_at, self.lease) = (Phase::Without, None, None);
            if has_link {
                self.link_up(now, random);
            }
        }
    }

    /// The cable may lead to another network now, so even an address in use is tried again.
    pub(crate) fn link_up(&mut self, now: Instant, random: &mut Random) {
        match (self.method, self.phase) {
            (_, Phase::InUse | Phase::Probing { .. }) => self.try_address(now, random, self.ip),
            (Method::Stored, _) => self.try_address(now, random, self.stored),
            _ => self.ask(now, random),
        }
    }

    /// Probes that nobody could hear prove nothing, so they wait for the link.
    pub(crate) fn link_down(&mut self) {
        (self.step_at, self.outgoing) = (None, None);
    }

    fn ask(&mut self, at: Instant, random: &mut Random) {
        (self.phase, self.step_at, self.lease) =
            (Phase::Asking { sent: 0, server: None }, Some(at), None);
        self.transaction = random.next(at);
    }

    fn try_address(&mut self, now: Instant, random: &mut Random, ip: IpConfig) {
        self.ip = ip;
        (self.phase, self.step_at) = match self.detects_conflicts {
            _ if !ip.is_usable() => (Phase::Without, None),
            true => (Phase::Probing { sent: 0 }, Some(random.within(now, 1000))),
            false => (Phase::InUse, Some(now)),
        };
    }

    /// Takes the step that is due, and returns when the next is.
    pub(crate) fn poll(&mut self, now: Instant, random: &mut Random) -> Option<Instant> {
        if self.lease.is_some_and(|lease| now >= lease.ends_at) {
            self.ask(now, random);
        }
        if now.expire(&mut self.step_at) {
            self.step(now, random);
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
            let request =
                bootp::Request { kind: Some(REQUEST), own: Some(self.ip.address), offer: None };
            self.outgoing = self
                .outgoing
                .or((self.phase == Phase::InUse).then_some(Outgoing::Request(request, to)));
        }
        Instant::earliest(&[self.step_at, self.lease.map(|lease| lease.ask_at)])
    }

    fn step(&mut self, now: Instant, random: &mut Random) {
        let (phase, next_at, outgoing) = match (self.phase, self.method) {
            (Phase::Asking { sent: BOOTP_REQUESTS.., .. }, Method::Bootp) => {
                return self.try_address(now, random, self.stored);
            }
            (Phase::Asking { sent: DHCP_REQUESTS.., server: Some(_) }, _) => {
                return self.ask(now, random);
            }
            (Phase::Asking { sent, server }, method) => {
                // 4 s, doubling to 64, give or take one (RFC 2131, 4.1).
                let backoff = random.within(now, 2000) + seconds((4 << sent.min(4)) - 1);
                let (kind, next_at) = match (method, server) {
                    (Method::Bootp, _) => (None, now + BOOTP_INTERVAL),
                    (_, None) => (Some(DISCOVER), backoff),
                    _ => (Some(REQUEST), backoff),
                };
                let request = bootp::Request {
                    kind,
                    own: None,
                    offer: server.map(|server| (self.ip.address, server)),
                };
                (
                    Phase::Asking { sent: sent.saturating_add(1), server },
                    Some(next_at),
                    Outgoing::Request(request, None),
                )
            }
            (Phase::Probing { sent: PROBES.. }, _) => {
                (Phase::InUse, Some(now + ANNOUNCE_WAIT), Outgoing::Announcement)
            }
            (Phase::Probing { sent }, _) => {
                let next_at = if sent + 1 == PROBES {
                    now + ANNOUNCE_WAIT
                } else {
                    random.within(now, 1000) + seconds(1)
                };
                (Phase::Probing { sent: sent + 1 }, Some(next_at), Outgoing::Probe)
            }
            (Phase::InUse, _) => (Phase::InUse, None, Outgoing::Announcement),
            (Phase::Without | Phase::Duplicate, _) => return,
        };
        (self.phase, self.step_at, self.outgoing) = (phase, next_at, Some(outgoing));
    }

    pub(crate) fn receive_reply(&mut self, now: Instant, random: &mut Random, datagram: Udp<'_>) {
        let reply = Reply::parse(datagram.data, self.transaction, self.mac)
            .filter(|_| datagram.from.socket.port() == SERVER_PORT);
        let Some(reply) = reply.filter(|reply| reply.kind == Some(NAK) || reply.ip.is_usable())
        else {
            return;
        };
        match (self.method, self.phase, reply.kind) {
            (Method::Bootp, Phase::Asking { .. }, None | Some(ACK)) => {
                self.try_address(now, random, reply.ip)
            }
            (Method::Dhcp, Phase::Asking { server: None, .. }, Some(OFFER))
                if reply.server.is_some() =>
            {
                (self.phase, self.step_at, self.ip) =
                    (Phase::Asking { sent: 0, server: reply.server }, Some(now), reply.ip);
            }
            (Method::Dhcp, Phase::Asking { server: Some(_), .. } | Phase::InUse, Some(ACK))
                if reply.ip.address == self.ip.address =>
            {
                self.take_lease(now, &reply, datagram.from);
                if self.phase != Phase::InUse {
                    self.try_address(now, random, reply.ip);
                }
            }
            // Not at once, or a server that offers and refuses would be asked without end.
            (Method::Dhcp, Phase::Asking { server: Some(_), .. } | Phase::InUse, Some(NAK)) => {
                self.ask(now + seconds(1), random)
            }
            _ => {}
        }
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

    pub(crate) fn receive_arp(&mut self, now: Instant, random: &mut Random, arp: &Arp) {
        let (claims, probes) = (
            arp.sender == self.ip.address,
            arp.sender.is_unspecified() && arp.target == self.ip.address,
        );
        let activity = match self.phase {
            _ if arp.sender_mac == self.mac || !self.detects_conflicts => return,
            Phase::Probing { .. } if claims || probes => 1,
            Phase::InUse if claims => 2,
            _ => return,
        };
        Writer::new(&mut self.last_conflict).u8(activity).bytes(&arp.sender_mac).bytes(&arp.whole);
        if self.phase == Phase::InUse && now >= self.defended_until {
            // Defend once, and give way if the other insists (2.4 b).
            (self.defended_until, self.outgoing) =
                (now + DEFEND_INTERVAL, Some(Outgoing::Announcement));
        } else if let Some(lease) = self.lease {
            let request = bootp::Request {
                kind: Some(DECLINE),
                own: None,
                offer: Some((self.ip.address, lease.server.ip())),
            };
            self.outgoing = Some(Outgoing::Request(request, None));
            self.ask(now + DECLINE_WAIT, random);
        } else {
            (self.phase, self.step_at, self.outgoing) = (Phase::Duplicate, None, None);
        }
    }

    pub(crate) fn has_frame(&self) -> bool {
        self.outgoing.is_some()
    }

    pub(crate) fn transmit(&mut self, host_name: &[u8], buffer: &mut [u8]) -> Option<usize> {
        Some(match self.outgoing.take()? {
            Outgoing::Probe => write_arp(self.mac, Ipv4Addr::UNSPECIFIED, self.ip.address, buffer),
            Outgoing::Announcement => write_arp(self.mac, self.ip.address, self.ip.address, buffer),
            Outgoing::Request(request, to) => {
                let len = request.write(
                    self.transaction,
                    self.mac,
                    host_name,
                    buffer.get_mut(HEADERS..)?,
                );
                let from = Peer {
                    mac: self.mac,
                    ..Peer::at(request.own.unwrap_or(Ipv4Addr::UNSPECIFIED), CLIENT_PORT)
                };
                let everybody =
                    Peer { mac: EVERYBODY, ..Peer::at(Ipv4Addr::BROADCAST, SERVER_PORT) };
                wrap_udp(from, to.unwrap_or(everybody), (0, 64), len, buffer)
            }
        })
    }
}
