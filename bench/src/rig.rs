//! A running station, on a backplane that costs next to nothing.

use core::convert::Infallible;

use fnbus_core::image::{Priority, Size};
use fnbus_core::*;

use crate::counted;
use crate::prelude::*;

pub struct Rack {
    modules: Vec<Descriptor>,
    scanned: usize,
    pub missing: SlotSet,
    pub inputs: Vec<u8>,
    pub outputs: Vec<u8>,
}

pub struct Rig {
    pub station: Box<Station>,
    pub rack: Rack,
    pub now: Instant,
}

impl Rig {
    /// A rack of modules that each have this much data in both directions.
    pub fn new(shapes: &[(Size, Priority)], modes: (InputMode, OutputMode)) -> Self {
        let describe =
            |&(size, priority)| Descriptor::new(CatalogNumber(0x01F0_0081), size, size, priority);
        let mut rig = Self::off(shapes.iter().map(describe).collect(), modes);
        rig.scan(0);
        assert_eq!(rig.station.status(), FnBusStatus::Normal);
        rig
    }

    /// One of such modules that has not been polled yet.
    pub fn off(modules: Vec<Descriptor>, modes: (InputMode, OutputMode)) -> Self {
        let frame = vec![0; modules.iter().map(|module| module.inputs().bytes()).sum()];
        let rack = Rack {
            modules,
            scanned: 0,
            missing: SlotSet::EMPTY,
            inputs: frame.clone(),
            outputs: frame,
        };
        let profile =
            Profile::new(Model::GENERIC, Identity::new(0xFFFF, 1, 1)).with_modes(modes.0, modes.1);
        let station: Box<Station> = Box::new(Station::new(profile));
        Self { station: black_box(station), rack, now: Instant::ZERO }
    }

    /// `slots` digital modules of `bytes` each way.
    pub fn digital(slots: usize, bytes: u8) -> Self {
        Self::new(&vec![(Size::Bytes(bytes), Priority::DIGITAL); slots], Default::default())
    }

    pub fn wait(&mut self, millis: u32) -> Instant {
        self.now = black_box(self.now + Duration::from_millis(millis));
        self.now
    }

    /// Gives the inputs the [`pattern`] of `seed`, and exchanges I/O.
    pub fn scan(&mut self, seed: u32) {
        self.rack.inputs = pattern(seed, self.rack.inputs.len());
        self.station.poll(self.now, &mut self.rack);
    }

    pub fn counted_scan(&mut self, seed: u32) {
        self.rack.inputs = pattern(seed, self.rack.inputs.len());
        counted(&mut || self.station.poll(self.now, &mut self.rack));
    }
}

/// Bytes that all differ from those of the seed before.
pub fn pattern(seed: u32, len: usize) -> Vec<u8> {
    (0..len as u32).map(|index| (index * 37 + seed * 101) as u8).collect()
}

/// Where a reply goes, as into a transmit queue.
#[derive(Default)]
pub struct Sink(Vec<u8>);

impl Sink {
    pub fn write(&mut self, bytes: &[u8]) -> usize {
        self.0.extend_from_slice(bytes);
        bytes.len()
    }

    /// Keeps its room, so that the next reply is not charged for an allocation.
    pub fn take(&mut self) -> Vec<u8> {
        self.0.drain(..).collect()
    }
}

impl Backplane for Rack {
    fn reset(&mut self) {
        self.scanned = 0;
    }

    fn scan(&mut self, _: Instant) -> nb::Result<Option<Descriptor>, ModuleError> {
        self.scanned += 1;
        Ok(self.modules.get(self.scanned - 1).copied())
    }

    fn output_frame(&mut self) -> &mut [u8] {
        &mut self.outputs
    }

    fn exchange(&mut self, _: Instant) -> nb::Result<Cycle<'_>, Infallible> {
        Ok(Cycle::new(&self.inputs, SlotSet::first(self.modules.len()) - self.missing))
    }

    fn read(
        &mut self,
        _: Instant,
        _: Slot,
        _: Area,
        _: u8,
        _: &mut [u8],
    ) -> nb::Result<usize, ModuleError> {
        Err(ModuleError::Refused.into())
    }

    fn write(
        &mut self,
        _: Instant,
        _: Slot,
        _: Area,
        _: u8,
        _: &[u8],
    ) -> nb::Result<(), ModuleError> {
        Ok(())
    }
}
