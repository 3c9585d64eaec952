//! Emergencies, the error register and the error history (CiA 301, 7.2.7).

use fnbus_can::Frame;
use fnbus_core::{Duration, Instant};

use crate::cob_id::{CAN_ID, INVALID};

pub(crate) const HISTORY: usize = 8;

/// Frames that wait to be sent: enough for every watch to run out at once. Fewer wait for the
/// inhibit time, which would make them stale. Beyond that the oldest goes: the newest tell the truth.
const QUEUE: usize = 16;
const INHIBITED_QUEUE: usize = 8;

/// The error register's bits.
const GENERIC: u8 = 1 << 0;
const VOLTAGE: u8 = 1 << 2;
const COMMUNICATION: u8 = 1 << 4;
const VENDOR: u8 = 1 << 7;

/// Something that is wrong until it is cleared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Error {
    /// From 1, so that no error is a zero.
    FieldPower = 1,
    Firmware,
    Settings,
    /// What is stored does not fit the rack.
    Misfit,
    FnBus,
    SyncLost,
    Overrun,
    Passive,
    Heartbeat,
    LifeGuarding,
    BusOff,
    RpdoLength,
    SyncLength,
    RpdoLate,
    /// An RPDO has a value of the vendor's that is not allowed.
    RpdoValue,
}

/// Each error's code and register bits, in that order. The first stands for the channels' faults.
const ERRORS: [(u16, u8); 16] = [
    (0x0000, VENDOR),
    (0x3320, VOLTAGE),
    (0x6000, VENDOR),
    (0x6300, VENDOR),
    (0x6320, VENDOR),
    (0x7000, VENDOR),
    (0x8100, COMMUNICATION),
    (0x8110, COMMUNICATION),
    (0x8120, COMMUNICATION),
    (0x8130, COMMUNICATION),
    (0x8130, COMMUNICATION),
    (0x8140, COMMUNICATION),
    (0x8210, COMMUNICATION),
    (0x8240, COMMUNICATION),
    (0x8250, COMMUNICATION),
    (0x8200, COMMUNICATION),
];

#[derive(Debug)]
pub(crate) struct Emcy {
    /// Object 0x1014, and 0x1015 in 100 µs.
    pub(crate) cob_id: u32,
    pub(crate) inhibit_time: u16,

    /// A bit for each [`Error`]: those that stand, and those that the network has been told of.
    active: u16,
    announced: u16,
    /// Object 0x1001, as it follows from those that stand.
    register: u8,
    /// The causes that stand and have not been told, each with its detail; oldest first.
    untold: [Option<(Error, u16)>; QUEUE],
    /// A stopped node may not send, and catches up when it may again.
    muted: bool,
    /// The queue waits for that too.
    held: bool,

    /// Code, register and detail.
    queue: [[u8; 5]; QUEUE],
    first: u8,
    queued: u8,
    inhibited_until: Option<Instant>,
    /// Newest first.
    history: [u32; HISTORY],
    remembered: u8,
}

impl Emcy {
    pub(crate) const NONE: Self = Self {
        cob_id: 0,
        inhibit_time: 0,
        active: 0,
        announced: 0,
        register: 0,
        untold: [None; _],
        muted: false,
        held: false,
        queue: [[0; _]; _],
        first: 0,
        queued: 0,
        inhibited_until: None,
        history: [0; _],
        remembered: 0,
    };

    pub(crate) fn has(&self, error: Error) -> bool {
        self.active >> error as u16 & 1 != 0
    }

    /// Reports `error` with two bytes of `detail`, unless it stands already.
    pub(crate) fn raise(&mut self, error: Error, detail: u16) {
        if !self.has(error) {
            self.add_cause(error, detail);
        }
    }

    /// Reports a cause of `error` that the caller knows to be new, whether or not others stand.
    #[cold]
    pub(crate) fn add_cause(&mut self, error: Error, detail: u16) {
        self.active |= 1 << error as u16;
        self.remember(ERRORS[error as usize].0, detail);
        let gap = self.untold.iter().position(Option::is_none).unwrap_or(0);
        let mut newer = Some((error, detail));
        self.untold.iter_mut().skip(gap).rev().for_each(|place| core::mem::swap(place, &mut newer));
        self.announce();
    }

    #[inline(always)]
    fn remember(&mut self, code: u16, detail: u16) {
        let entry = u32::from(detail) << 16 | u32::from(code);
        self.history.iter_mut().fold(entry, |newer, place| core::mem::replace(place, newer));
        self.remembered = (self.remembered + 1).min(HISTORY as u8);
    }

    /// Says whether any channel has a fault. Those are told one by one, and not from here.
    pub(crate) fn set_channels(&mut self, any: bool) {
        if (self.active & 1 == 1) != any {
            (self.active, self.announced) = (self.active ^ 1, self.announced & !1);
            self.announce();
        }
    }

    /// Whether it may send, and has nothing waiting.
    pub(crate) fn is_free(&self) -> bool {
        !self.muted && self.queued == 0
    }

    /// Tells of a channel's fault, or with code 0 of its end.
    pub(crate) fn tell_channel(&mut self, code: u16, detail: u16) {
        if code != 0 {
            self.remember(code, detail);
        }
        self.enqueue(code, detail);
    }

    /// A cause has ended, and is not to be told any more. The error stands until it is cleared.
    pub(crate) fn end_cause(&mut self, error: Error, detail: u16) {
        self.untold.iter_mut().for_each(|place| _ = place.take_if(|it| *it == (error, detail)));
    }

    pub(crate) fn clear(&mut self, error: Error) {
        if self.has(error) {
            self.active &= !(1 << error as u16);
            self.announce();
        }
    }

    pub(crate) fn set(&mut self, error: Error, stands: bool) {
        match stands {
            true => self.raise(error, 0),
            false => self.clear(error),
        }
    }

    /// What can go at once still goes, so that the error which stops a node is heard.
    pub(crate) fn mute(&mut self, muted: bool) {
        (self.muted, self.held) = (muted, muted && self.inhibited_until.is_some());
        self.announce();
    }

    /// Keeps back even that, while it is muted.
    pub(crate) fn hold(&mut self) {
        self.held = self.muted;
    }

    pub(crate) fn register(&self) -> u8 {
        self.register
    }

    pub(crate) fn history(&self) -> &[u32] {
        self.history.get(..self.remembered.into()).unwrap_or(&[])
    }

    pub(crate) fn forget_history(&mut self) {
        self.remembered = 0;
    }

    pub(crate) fn poll(&mut self, now: Instant) -> Option<Instant> {
        now.expire(&mut self.inhibited_until);
        self.inhibited_until
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.queued != 0
    }

    pub(crate) fn transmit(&mut self, now: Instant) -> Option<Frame> {
        if self.is_waiting() { self.dequeue(now) } else { None }
    }

    #[cold]
    fn dequeue(&mut self, now: Instant) -> Option<Frame> {
        if self.cob_id & INVALID != 0 {
            self.queued = 0;
        }
        if self.queued == 0 || self.held || self.inhibited_until.is_some_and(|until| now < until) {
            return None;
        }
        let [a, b, c, d, e] = self.queue[usize::from(self.first) % QUEUE];
        (self.first, self.queued) = (self.first.wrapping_add(1), self.queued - 1);
        self.held = self.muted && self.inhibit_time != 0;
        self.inhibited_until =
            Some(now + Duration::from_micros(100 * u64::from(self.inhibit_time)));
        Some(Frame::new((self.cob_id & CAN_ID) as u16, &[a, b, c, d, e, 0, 0, 0]))
    }

    #[cold]
    fn announce(&mut self) {
        let standing = ERRORS.iter().enumerate().filter(|(bit, _)| self.active >> bit & 1 != 0);
        self.register = standing.fold(0, |register, (_, (_, bits))| register | GENERIC | bits);
        for cause in &mut self.untold {
            cause.take_if(|(error, _)| self.active >> *error as u16 & 1 == 0);
        }
        if self.muted {
            return;
        }
        let ended = core::mem::replace(&mut self.announced, self.active) & !self.active;
        (0..ended.count_ones()).for_each(|_| self.enqueue(0, 0));
        for place in 0..QUEUE {
            if let Some((error, detail)) = self.untold[place].take() {
                self.enqueue(ERRORS[error as usize].0, detail);
            }
        }
    }

    fn enqueue(&mut self, code: u16, detail: u16) {
        let ([a, b], [d, e]) = (code.to_le_bytes(), detail.to_le_bytes());
        self.queue[usize::from(self.first.wrapping_add(self.queued)) % QUEUE] =
            [a, b, self.register, d, e];
        let room = if self.inhibited_until.is_some() { INHIBITED_QUEUE } else { QUEUE };
        match usize::from(self.queued) < room {
            true => self.queued += 1,
            false => self.first = self.first.wrapping_add(1),
        }
    }
}
