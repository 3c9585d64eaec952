//! Allocate and Release. Each is all or nothing.

use fnbus_cip::{Reader, Status};
use fnbus_core::{Instant, Station};

use super::Set;
use crate::config::{MAX_MAC_ID, Variant};
use crate::connection::{Action, Connection, Instance, State, round};
use crate::explicit::Failure;
use crate::parts::{ChangeOfState, Parts, Strobe, has};

pub(crate) const ALLOCATE: u8 = 0x4B;
pub(crate) const RELEASE: u8 = 0x4C;

/// The bits of an allocation choice.
pub(crate) const EXPLICIT: u8 = 0x01;
pub(crate) const POLL: u8 = 0x02;
pub(crate) const STROBE: u8 = 0x04;
pub(crate) const ON_CHANGE: u8 = 0x10;
pub(crate) const CYCLIC: u8 = 0x20;
pub(crate) const UNACKNOWLEDGED: u8 = 0x40;
const PRODUCING: u8 = ON_CHANGE | CYCLIC;

/// The bits that stand for each instance.
pub(super) const CHOICES: [u8; 4] = [EXPLICIT, POLL, STROBE, PRODUCING | UNACKNOWLEDGED];

const OTHER_MASTER: Failure = Failure(Status::OBJECT_STATE, 1);
const BAD_CHOICE: Failure = Failure(Status::BAD_VALUE, 2);
const NOT_OFFERED: Failure = Failure(Status::NO_RESOURCE, 2);
const POLL_IS_TAKEN: Failure = Failure(Status::NO_RESOURCE, 4);
const ALREADY_SO: Failure = Failure(Status(0x0B), 2);

/// The explicit connection's packet rate in ms, until it is set.
const EXPLICIT_RATE: u16 = 2500;

fn refuse(condition: bool, failure: Failure) -> Result<(), Failure> {
    if condition { Err(failure) } else { Ok(()) }
}

fn chosen(choice: u8) -> impl Iterator<Item = Instance> {
    let each = Instance::ALL.into_iter().zip(CHOICES);
    each.filter(move |(_, bits)| choice & bits != 0).map(|(instance, _)| instance)
}

impl<P: Parts> Set<P> {
    const OFFERED: u8 = EXPLICIT
        | POLL
        | if has::<P, Strobe>() { STROBE } else { 0 }
        | if has::<P, ChangeOfState>() { CHOICES[3] } else { 0 };

    /// Serves one of the two. The response to an Allocate is the body format, which is 8/8.
    pub(crate) fn serve(
        &mut self,
        now: Instant,
        station: &mut Station,
        service: u8,
        mut data: Reader<'_>,
    ) -> Result<&'static [u8], Failure> {
        let response: &[u8] = match service {
            ALLOCATE => self.allocate(now, Variant::of(station), data.last()?).map(|()| &[0])?,
            _ => self.release(data.last()?).map(|()| &[])?,
        };
        self.settle(now, station);
        Ok(response)
    }

    fn allocate(
        &mut self,
        now: Instant,
        variant: Variant,
        [choice, master]: [u8; 2],
    ) -> Result<(), Failure> {
        let together = self.choice | choice;
        refuse(master > MAX_MAC_ID, Status::BAD_PARAMETER.into())?;
        refuse(self.master.is_some_and(|owner| owner != master), OTHER_MASTER)?;
        refuse(choice == 0 || choice & CHOICES[3] == UNACKNOWLEDGED, BAD_CHOICE)?;
        refuse(together & PRODUCING == PRODUCING || together & EXPLICIT == 0, BAD_CHOICE)?;
        refuse(choice & !Self::OFFERED != 0, NOT_OFFERED)?;
        refuse(choice & POLL != 0 && self.is_paired(), POLL_IS_TAKEN)?;
        let in_use = |instance: Instance| {
            matches!(self[instance].state, State::Configuring | State::Established)
        };
        refuse(chosen(choice).any(in_use), ALREADY_SO)?;

        chosen(choice).for_each(|instance| self[instance] = Connection::CONFIGURING);
        if let (Some(producer), true) = (self.parts.get_mut(), choice & PRODUCING != 0) {
            ChangeOfState::restart(producer);
            self.choice &= !UNACKNOWLEDGED;
            if together & POLL == 0 {
                self[Instance::Poll] = Connection::CONFIGURING;
            }
        }
        if choice & EXPLICIT != 0 {
            let action = if variant.defers_delete { Action::DeferDelete } else { Action::Delete };
            let (state, packet_rate) = (State::Established, round(EXPLICIT_RATE));
            self[Instance::Explicit] = Connection { state, packet_rate, action, deadline: None };
            self[Instance::Explicit].feed(now);
        }
        (self.choice, self.master) = (self.choice | choice, Some(master));
        self.has_lapsed = false;
        Ok(())
    }

    fn release(&mut self, [choice]: [u8; 1]) -> Result<(), Failure> {
        let choice = choice & !UNACKNOWLEDGED;
        refuse(choice == 0, BAD_CHOICE)?;
        refuse(choice & !Self::OFFERED != 0, NOT_OFFERED)?;
        refuse(choice & !self.choice != 0, ALREADY_SO)?;
        if choice & PRODUCING != 0 && self.is_paired() {
            self[Instance::Poll] = Connection::ABSENT;
        }
        chosen(choice).for_each(|instance| self[instance] = Connection::ABSENT);
        Ok(())
    }
}
