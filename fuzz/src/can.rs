//! A CAN front-end on a bus, driven as [`Protocol`] asks.

use fnbus_can::{ErrorState, Event, Frame, Link, Protocol};
use fnbus_core::{Duration, Station};

use crate::{Plant, Script};

/// More frames than any front-end has reason to send at once.
const BURST: usize = 400;

pub struct Bus<P> {
    pub plant: Plant,
    pub protocol: P,
    /// What it has sent since the target last cleared this.
    pub heard: Vec<Frame>,
    /// The controller's transmit queue is full.
    pub choked: bool,
    /// Judges each frame as it is sent.
    check: fn(&P, &Station, &Frame),
}

impl<P: Protocol> Bus<P> {
    pub fn new(plant: Plant, protocol: P, check: fn(&P, &Station, &Frame)) -> Self {
        let mut bus = Self { plant, protocol, heard: Vec::new(), choked: false, check };
        bus.pass();
        bus
    }

    /// Whether it hears frames and can answer them.
    pub fn is_open(&self) -> bool {
        !self.choked && matches!(self.protocol.link(), Link::At(_))
    }

    pub fn pass(&mut self) {
        self.plant.lend(|now, station| self.protocol.poll(now, station));
        self.drain();
    }

    /// Delivers a frame under [`Plant::watch`]. A search for the bit rate ends with it.
    pub fn send(&mut self, frame: Frame) {
        match self.protocol.link() {
            Link::At(_) => {
                self.plant.watch(|now, station| self.protocol.receive(now, station, &frame))
            }
            Link::Searching(rates) => {
                self.notify(Event::RateFound(rates[frame.dlc() % rates.len()]))
            }
            _ => {}
        }
        self.drain();
    }

    pub fn wait(&mut self, time: Duration) {
        let mut timer = self.plant.timer(time);
        while timer(&mut self.plant, self.protocol.poll_at()) {
            self.pass();
        }
    }

    /// The next frame on `id`, for which it waits as long as a slow module or a save may take.
    pub fn expect(&mut self, id: u16) -> Option<Frame> {
        let end = self.plant.rig.after(600);
        loop {
            if let Some(at) = self.heard.iter().position(|frame| frame.id() == id) {
                return Some(self.heard.remove(at));
            }
            let due = self.protocol.poll_at().filter(|due| (*due).max(self.plant.now()) < end)?;
            self.plant.advance_to(due.max(self.plant.rig.after(2)));
            self.pass();
        }
    }

    /// Disturbs the plant or the bus, or lets time pass.
    pub fn disturb(&mut self, script: &mut Script) {
        use ErrorState::*;
        match script.below(16) {
            ..7 => self.wait(script.duration()),
            7..13 => self.plant.disturb(script),
            13 => self.notify(Event::State(script.pick(&[Active, Warning, Passive, BusOff]))),
            14 => self.notify(Event::Overrun),
            _ => self.choked = !self.choked,
        }
        self.pass();
    }

    /// As [`Plant::mend`], and the bus too.
    pub fn mend(&mut self) -> bool {
        let can_run = self.plant.mend();
        self.choked = false;
        self.notify(Event::State(ErrorState::Active));
        self.pass();
        can_run
    }

    fn notify(&mut self, event: Event) {
        self.plant.lend(|now, station| self.protocol.notify(now, station, event));
    }

    fn drain(&mut self) {
        for _ in 0..BURST {
            if !self.is_open() {
                return;
            }
            match self.protocol.transmit(self.plant.now()) {
                Some(frame) => {
                    (self.check)(&self.protocol, &self.plant.rig.station, &frame);
                    self.heard.push(frame);
                }
                None if self.protocol.awaits_sent() => self.notify(Event::Sent),
                None => return,
            }
        }
        panic!("it floods the bus");
    }
}

/// A data or remote frame of any length on `id`.
pub fn frame(script: &mut Script, id: u16) -> Frame {
    match script.below(16) {
        len @ ..=8 => Frame::new(id, &script.data(len.into())),
        15 => Frame::remote(id, script.below(9)),
        _ => Frame::new(id, &script.data(8)),
    }
}
