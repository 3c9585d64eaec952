//! The stations on one serial line or CAN bus. One that is alone has a line of its own.

use std::collections::VecDeque;

use anyhow::Result;

use super::sources::Bell;

/// While this much waits for any station, the line takes no more.
const BACKLOG: usize = 4096;

/// A device or socket, between its stations and the main loop.
pub trait Line {
    /// Notes that a source is ready, and whether it has failed.
    fn wake(&mut self, source: usize, failed: bool);

    /// Makes the next pump read, even if no event has come yet.
    fn expect_input(&mut self);

    fn wants_pump(&self) -> bool;

    /// Hands what has come to the stations. An error ends the program.
    fn pump(&mut self) -> Result<()>;
}

/// Tells one line of a host from another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct LineId(pub(super) usize);

pub struct Member<T> {
    pub inbox: VecDeque<T>,
    bell: Bell,
    pub is_cut: bool,
    /// Its controller has left the bus.
    pub is_off: bool,
    /// What masters call it.
    pub number: Option<u8>,
}

pub struct Members<T>(pub Vec<Member<T>>);

impl<T: Copy> Members<T> {
    /// Returns the new one's place.
    pub fn join(&mut self, bell: Bell) -> usize {
        self.0.push(Member {
            inbox: VecDeque::new(),
            bell,
            is_cut: false,
            is_off: false,
            number: None,
        });
        self.0.len() - 1
    }

    /// Lets all hear `items`, but for their `sender`.
    pub fn deliver(&mut self, items: &[T], sender: Option<usize>) {
        self.deliver_to(items, |place, _| Some(place) != sender);
    }

    /// The same for those that `hears` accepts, by their place and number.
    pub fn deliver_to(&mut self, items: &[T], hears: impl Fn(usize, Option<u8>) -> bool) {
        for (place, member) in self.0.iter_mut().enumerate() {
            if hears(place, member.number) && !member.is_cut && !member.is_off && !items.is_empty()
            {
                member.inbox.extend(items);
                member.bell.ring();
            }
        }
    }

    pub fn ring(&self) {
        self.0.iter().for_each(|member| member.bell.ring());
    }

    pub fn have_room(&self) -> bool {
        self.0.iter().all(|member| member.inbox.len() < BACKLOG)
    }

    /// Whether it is for the one at `place` to tell of what concerns all or none, so that only one does.
    pub fn is_speaker(&self, place: usize) -> bool {
        self.0.iter().position(|member| !member.is_cut && !member.is_off) == Some(place)
    }

    /// The same, for a request to `number` that nobody has.
    pub fn is_stray(&self, place: usize, number: u8) -> bool {
        self.is_speaker(place) && self.0.iter().all(|member| member.number != Some(number))
    }

    pub fn set_cut(&mut self, place: usize, is_cut: bool) {
        self.0[place].is_cut = is_cut;
        self.0[place].inbox.clear();
    }
}
