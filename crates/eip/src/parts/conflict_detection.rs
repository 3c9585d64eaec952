//! Making sure that nobody else has the adapter's address (RFC 5227).

use core::net::Ipv4Addr;

use fnbus_cip::Writer;
use fnbus_core::{Duration, Instant};

use crate::config::Mac;
use crate::random::Random;
use crate::wire::frame::{Arp, write_arp};

/// 1.1. The first probe comes within a second, and the others one to two apart.
const PROBES: u8 = 3;
const PROBE_MIN: Duration = Duration::from_millis(1000);
const ANNOUNCE_WAIT: Duration = Duration::from_millis(2000);
const DEFEND_INTERVAL: Duration = Duration::from_millis(10_000);

/// The TCP/IP object's record of a conflict: what the adapter was doing, the other's MAC, its ARP.
pub(crate) const CONFLICT_BYTES: usize = 1 + 6 + 28;

#[derive(Clone, Copy, Debug)]
enum Outgoing {
    Probe,
    Announcement,
}

/// Probing for the address, announcing and defending it.
#[derive(Debug)]
pub struct ConflictDetection {
    probes_sent: u8,
    outgoing: Option<Outgoing>,
    step_at: Option<Instant>,
    defended_until: Option<Instant>,
    pub(crate) last_conflict: [u8; CONFLICT_BYTES],
}

impl ConflictDetection {
    pub(super) const IDLE: Self = Self {
        probes_sent: 0,
        outgoing: None,
        step_at: None,
        defended_until: None,
        last_conflict: [0; _],
    };

    /// There is an address, which is announced even where it is not probed for.
    pub(crate) fn start(&mut self, now: Instant, random: &mut Random, probes: bool) {
        self.probes_sent = 0;
        self.step_at = Some(if probes { random.within(now, 1000) } else { now });
    }

    pub(crate) fn stop(&mut self) {
        (self.step_at, self.outgoing) = (None, None);
    }

    /// Takes the step that is due. Returns whether an address `on_trial` has just passed.
    pub(crate) fn poll(&mut self, now: Instant, random: &mut Random, on_trial: bool) -> bool {
        if !now.expire(&mut self.step_at) {
            return false;
        }
        if on_trial && self.probes_sent < PROBES {
            self.probes_sent += 1;
            self.outgoing = Some(Outgoing::Probe);
            self.step_at = Some(match self.probes_sent {
                PROBES => now + ANNOUNCE_WAIT,
                _ => random.within(now, 1000) + PROBE_MIN,
            });
            return false;
        }
        self.outgoing = Some(Outgoing::Announcement);
        self.step_at = on_trial.then(|| now + ANNOUNCE_WAIT);
        on_trial
    }

    pub(crate) fn poll_at(&self) -> Option<Instant> {
        self.step_at
    }

    /// Takes another device's ARP, and returns whether `address` has to be given up.
    pub(crate) fn receive(
        &mut self,
        now: Instant,
        arp: &Arp,
        address: Ipv4Addr,
        on_trial: bool,
    ) -> bool {
        let probes = arp.sender.is_unspecified() && arp.target == address;
        if arp.sender != address && !(on_trial && probes) {
            return false;
        }
        let activity = if on_trial { 1 } else { 2 };
        Writer::new(&mut self.last_conflict).u8(activity).bytes(&arp.sender_mac).bytes(&arp.whole);
        // Defend once, and give way if the other insists (2.4 b).
        let defends = !on_trial && self.defended_until.is_none_or(|until| now >= until);
        if defends {
            self.defended_until = Some(now + DEFEND_INTERVAL);
            self.outgoing = Some(Outgoing::Announcement);
        }
        !defends
    }

    pub(crate) fn has_frame(&self) -> bool {
        self.outgoing.is_some()
    }

    pub(crate) fn transmit(
        &mut self,
        mac: Mac,
        address: Ipv4Addr,
        buffer: &mut [u8],
    ) -> Option<usize> {
        let sender = match self.outgoing.take()? {
            Outgoing::Probe => Ipv4Addr::UNSPECIFIED,
            Outgoing::Announcement => address,
        };
        Some(write_arp(mac, sender, address, buffer))
    }
}
