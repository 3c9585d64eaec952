//! Boot-up, heartbeat and guarding (CiA 301, 7.2.8.3).

use fnbus_can::Frame;
use fnbus_core::{Duration, Instant, Station};

use super::{Device, EMCY, HEARTBEAT, State};
use crate::emcy::Error;
use crate::parameters::CONSUMERS;

/// The node and the time in an entry of 0x1016, if it is in use.
pub(crate) fn consumer(entry: u32) -> Option<(u8, Duration)> {
    let (node, millis) = ((entry >> 16) as u8, entry & 0xFFFF);
    (matches!(node, 1..=127) && millis > 0).then(|| (node, Duration::from_millis(millis)))
}

#[derive(Debug)]
pub(super) struct ErrorControl {
    /// The boot-up frames still to send: the old one, if asked for, and then the standard one.
    boot_ups: u8,
    heartbeat_due: bool,
    pub(super) heartbeat_at: Option<Instant>,
    guarding_due: bool,
    toggle: bool,
    life_ends_at: Option<Instant>,
    /// For each consumer, from its producer's first heartbeat on.
    producer_lost_at: [Option<Instant>; CONSUMERS],
    /// For each consumer, the node ID of its producer while that is lost.
    lost_producers: [Option<u8>; CONSUMERS],
}

impl ErrorControl {
    pub(super) const IDLE: Self = Self {
        boot_ups: 0,
        heartbeat_due: false,
        heartbeat_at: None,
        guarding_due: false,
        toggle: false,
        life_ends_at: None,
        producer_lost_at: [None; _],
        lost_producers: [None; _],
    };

    pub(super) fn lost_at(&self) -> Option<Instant> {
        Instant::earliest(&[Instant::earliest(&self.producer_lost_at), self.life_ends_at])
    }
}

impl Device {
    /// The boot-up frame counts as the first heartbeat.
    pub(super) fn boot_up(&mut self, now: Instant) {
        self.start_heartbeat(now);
        self.error_control.heartbeat_due = false;
        self.error_control.boot_ups = 1 + u8::from(self.config.old_boot_up);
    }

    /// Sends a heartbeat now, if they are on, and counts the period from here.
    pub(crate) fn start_heartbeat(&mut self, now: Instant) {
        self.error_control.heartbeat_at = self.heartbeat_period().map(|period| now + period);
        self.error_control.heartbeat_due = self.error_control.heartbeat_at.is_some();
    }

    fn heartbeat_period(&self) -> Option<Duration> {
        let millis = self.parameters.heartbeat_time;
        (millis > 0).then(|| Duration::from_millis(millis.into()))
    }

    pub(super) fn guarding_id(&self) -> u16 {
        if self.config.na_9161 {
            self.parameters.guarding_id as u16
        } else {
            HEARTBEAT + u16::from(self.node_id)
        }
    }

    pub(super) fn receive_guarding(&mut self, now: Instant) {
        if self.heartbeat_period().is_none() {
            let millis =
                u32::from(self.parameters.guard_time) * u32::from(self.parameters.life_time_factor);
            self.error_control.life_ends_at = now.deadline(Duration::from_millis(millis));
            self.error_control.guarding_due = true;
            self.emcy.clear(Error::LifeGuarding);
        }
    }

    pub(crate) fn forget_guarding(&mut self) {
        self.error_control.life_ends_at = None;
        self.emcy.clear(Error::LifeGuarding);
    }

    pub(super) fn receive_heartbeat(&mut self, now: Instant, station: &mut Station, frame: &Frame) {
        let &[state] = frame.data() else { return };
        for (number, entry) in self.parameters.consumers.into_iter().enumerate() {
            let Some((_, time)) =
                consumer(entry).filter(|(node, _)| HEARTBEAT + u16::from(*node) == frame.id())
            else {
                continue;
            };
            if state != State::Initialising as u8 {
                self.forget_producer(number);
                self.error_control.producer_lost_at[number % CONSUMERS] = Some(now + time);
            } else if let Some(at) = &mut self.error_control.producer_lost_at[number % CONSUMERS] {
                // A boot-up: the producer that was being watched is gone, however soon it is back.
                *at = now;
                self.expire(now, station);
            }
        }
    }

    pub(crate) fn forget_producer(&mut self, number: usize) {
        let control = &mut self.error_control;
        control.producer_lost_at[number % CONSUMERS] = None;
        if let Some(node) = control.lost_producers[number % CONSUMERS].take() {
            self.emcy.end_cause(Error::Heartbeat, node.into());
            if control.lost_producers.iter().all(Option::is_none) {
                self.emcy.clear(Error::Heartbeat);
            }
        }
    }

    /// Returns whether a master or producer has just been lost.
    pub(super) fn expire_error_control(&mut self, now: Instant) -> bool {
        if let Some((at, period)) =
            self.error_control.heartbeat_at.filter(|at| now >= *at).zip(self.heartbeat_period())
        {
            self.error_control.heartbeat_due = true;
            // From the last one's time, so that they do not drift; after a stall, from now.
            self.error_control.heartbeat_at =
                Some(if at + period > now { at + period } else { now + period });
        }
        let control = &mut self.error_control;
        let mut lost = now.expire(&mut control.life_ends_at);
        if lost {
            self.emcy.raise(Error::LifeGuarding, 0);
        }
        for (number, (lost_at, entry)) in
            control.producer_lost_at.iter_mut().zip(self.parameters.consumers).enumerate()
        {
            if now.expire(lost_at) {
                let node = (entry >> 16) as u8;
                control.lost_producers[number % CONSUMERS] = Some(node);
                self.emcy.add_cause(Error::Heartbeat, node.into());
                lost = true;
            }
        }
        lost
    }

    #[inline]
    pub(super) fn transmit_boot_up(&mut self) -> Option<Frame> {
        self.error_control.boot_ups = self.error_control.boot_ups.checked_sub(1)?;
        let id = u16::from(self.node_id);
        Some(match self.error_control.boot_ups {
            0 => Frame::new(HEARTBEAT + id, &[State::Initialising as u8]),
            _ => Frame::new(EMCY + id, &[]),
        })
    }

    #[inline]
    pub(super) fn transmit_state(&mut self) -> Option<Frame> {
        let control = &mut self.error_control;
        if core::mem::take(&mut control.guarding_due) {
            let toggle = u8::from(control.toggle) << 7;
            control.toggle = !control.toggle;
            return Some(Frame::new(self.guarding_id(), &[self.state as u8 | toggle]));
        }
        core::mem::take(&mut control.heartbeat_due)
            .then(|| Frame::new(HEARTBEAT + u16::from(self.node_id), &[self.state as u8]))
    }
}
