//! The predefined master/slave connection set: which connections live, and so who owns the outputs.

pub(crate) mod allocation;
mod connection;
mod io;
mod producer;

use core::ops::{Index, IndexMut};

use fnbus_cip::{Common, IoState, Status};
use fnbus_core::{Instant, MAX_IMAGE_BYTES, Master, Station};

use self::allocation::{CHOICES, POLL, UNACKNOWLEDGED};
use self::connection::Connection;
pub(crate) use self::connection::{Action, Instance, State, round};
use self::producer::Producer;
pub(crate) use self::producer::RETRY_LIMIT;
use crate::Config;
use crate::fragment::{Incoming, Outgoing};

/// With the status byte.
const MAX_INPUTS: usize = 1 + MAX_IMAGE_BYTES;
pub(crate) const MAX_STROBE: usize = 8;

/// In ms, until it is set.
const ACKNOWLEDGE_TIME: u16 = 16;

#[derive(Debug)]
pub(crate) struct Set {
    common: Common,
    /// The whole network is one master to the station, since only one node can hold the set.
    pub(crate) owner: Master,
    /// That node's MAC ID, and what it has allocated.
    pub(crate) master: Option<u8>,
    pub(crate) choice: u8,
    connections: [Connection; 4],
    /// Its master fell silent and left an I/O connection timed out, and none has allocated since.
    pub(crate) has_lapsed: bool,
    /// The last outputs were not an idle indication.
    running: bool,
    pub(crate) acknowledge_time: u16,
    command: Incoming<MAX_IMAGE_BYTES>,
    poll_response: Outgoing<MAX_INPUTS>,
    strobe_response: Outgoing<MAX_STROBE>,
    pub(crate) producer: Producer,
}

impl Index<Instance> for Set {
    type Output = Connection;

    fn index(&self, instance: Instance) -> &Connection {
        &self.connections[instance as usize]
    }
}

impl IndexMut<Instance> for Set {
    fn index_mut(&mut self, instance: Instance) -> &mut Connection {
        &mut self.connections[instance as usize]
    }
}

impl Set {
    pub(crate) const fn new(config: &Config) -> Self {
        Self {
            common: config.common(),
            owner: Master::new(config.bus, 0),
            master: None,
            choice: 0,
            connections: [Connection::ABSENT; 4],
            has_lapsed: false,
            running: false,
            acknowledge_time: ACKNOWLEDGE_TIME,
            command: Incoming::EMPTY,
            poll_response: Outgoing::EMPTY,
            strobe_response: Outgoing::EMPTY,
            producer: Producer::idle(),
        }
    }

    /// The shared objects, as they show this set.
    pub(crate) fn common(&self) -> Common {
        let (mut common, [_, poll, others @ ..]) = (self.common, self.connections);
        common.owned = self.master.is_some();
        common.io = match (poll.is_established(), others.iter().any(Connection::is_established)) {
            _ if self.has_timed_out() => IoState::Faulted,
            (false, false) => IoState::Unconnected,
            (true, _) if !self.running => IoState::Idle,
            _ => IoState::Running,
        };
        common
    }

    pub(crate) fn has_timed_out(&self) -> bool {
        self.connections.iter().any(|connection| connection.state == State::TimedOut)
    }

    /// Whether instance 2 is not for polling, but the consuming half of change of state.
    #[inline]
    pub(crate) fn is_paired(&self) -> bool {
        self.choice & POLL == 0 && self[Instance::Poll].state != State::Absent
    }

    #[inline]
    pub(crate) fn is_acknowledged(&self) -> bool {
        self.choice & UNACKNOWLEDGED == 0
    }

    /// A message on the explicit connection also takes back its deferred delete.
    pub(crate) fn note_request(&mut self, now: Instant) {
        self[Instance::Explicit].state = State::Established;
        self[Instance::Explicit].feed(now);
    }

    /// Gives a connection this packet rate and a new period, and makes it Established if it is in
    /// state `from`. For instance 2 that takes the outputs, and fails if they are another master's.
    pub(crate) fn start(
        &mut self,
        now: Instant,
        station: &mut Station,
        instance: Instance,
        (packet_rate, from): (u16, State),
    ) -> Result<(), Status> {
        let begins = self[instance].state == from;
        if begins && instance == Instance::Poll && !station.outputs().is_empty() {
            // Its partner's watchdog may be the only one that it has.
            let is_orphan =
                self.is_paired() && self[Instance::ChangeOfState].state == State::TimedOut;
            Status::OBJECT_STATE.unless(!is_orphan)?;
            station.claim_outputs(now, self.owner, None)?;
            // Whoever wrote the outputs before can no longer switch them off.
            station.idle_outputs(self.owner);
        }
        self[instance].packet_rate = packet_rate;
        if begins {
            self[instance].establish(now)
        } else {
            self[instance].feed(now)
        }
        self.settle(now, station);
        Ok(())
    }

    /// Deletes every connection.
    pub(crate) fn clear(&mut self, now: Instant, station: &mut Station) {
        (self.connections, self.has_lapsed) = ([Connection::ABSENT; 4], false);
        self.settle(now, station);
    }

    /// Acts on every watchdog that has run out, and returns when the next would.
    pub(crate) fn expire(&mut self, now: Instant, station: &mut Station) -> Option<Instant> {
        for instance in Instance::ALL {
            let Connection { deadline, action, .. } = self[instance];
            if now.reached(deadline) {
                // Masters often give the consuming half no watchdog of its own.
                let ends_pair = action == Action::Delete
                    || action == Action::TimeOut && self[Instance::Poll].is_established();
                if instance == Instance::ChangeOfState && self.is_paired() && ends_pair {
                    self[Instance::Poll].time_out(now, action);
                }
                self[instance].time_out(now, action);
            }
        }
        let has_timed_out = self.has_timed_out();
        self.settle(now, station);
        self.has_lapsed |= has_timed_out && self.master.is_none();
        self.deadline()
    }

    #[inline]
    pub(crate) fn deadline(&self) -> Option<Instant> {
        Instant::earliest(&self.connections.map(|connection| connection.deadline))
    }

    /// Makes all else agree with the connections' states.
    pub(crate) fn settle(&mut self, now: Instant, station: &mut Station) {
        if self.master.is_some() && !self.connections.iter().any(Connection::is_established) {
            (self.connections, self.master) = ([Connection::ABSENT; 4], None);
        }
        for (connection, bits) in self.connections.iter().zip(CHOICES) {
            self.choice &= if connection.state == State::Absent { !bits } else { !0 };
        }
        if !self[Instance::Poll].is_established() {
            station.release_outputs(self.owner);
            self.running = false;
            self.command.abandon();
            self.poll_response.cancel();
        }
        if !self[Instance::Strobe].is_established() {
            self.strobe_response.cancel();
        }
        if !self[Instance::ChangeOfState].is_established() {
            self.producer.stop();
        }
        if !self.is_acknowledged() {
            self[Instance::ChangeOfState].deadline = None;
        }
        self.renew_claim(now, station);
    }

    /// The station acts on this deadline even if the slave is never polled again.
    #[inline]
    fn renew_claim(&self, now: Instant, station: &mut Station) {
        let partner = self[Instance::ChangeOfState];
        let shared =
            partner.deadline.filter(|_| self.is_paired() && partner.action != Action::Restart);
        station.renew_claim(
            now,
            self.owner,
            Instant::earliest(&[self[Instance::Poll].deadline, shared]),
        );
    }
}
