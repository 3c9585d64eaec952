//! Finding the modules, and deciding whether the rack can run.

use fnbus_image::{Layout, Shape};

use super::{Faults, Phase, Station};
use crate::store::CRC32;
use crate::{Backplane, Descriptor, Instant, MAX_SLOTS, Slot};

impl Station {
    /// Takes modules until the backplane has to wait or the rack ends.
    pub(super) fn scan(&mut self, now: Instant, backplane: &mut dyn Backplane) {
        let result = loop {
            let next = Slot::from_index(self.fitted.len());
            match (backplane.scan(now), next) {
                (Err(nb::Error::WouldBlock), _) if !self.timing.has_stalled() => return,
                (Err(_), _) => break Err(Faults::CONFIGURATION),
                (Ok(None), _) if self.fitted.is_empty() => break Err(Faults::NO_SLOTS),
                (Ok(None), _) => break Ok(()),
                (Ok(Some(_)), None) => break Err(Faults::TOO_MANY_SLOTS),
                (Ok(Some(module)), Some(slot)) if module.is_valid() => {
                    self.modules[slot.index()] = module;
                    self.fitted.set(slot, true);
                    self.timing.end_wait();
                }
                (Ok(Some(_)), Some(slot)) => {
                    self.round.missing.set(slot, true);
                    break Err(Faults::INVALID_MODULE);
                }
            }
        };
        self.fingerprint = result.is_ok().then(|| self.take_fingerprint());
        self.arrangement = self.stored_arrangement();
        self.load_parameters();
        self.phase = match result.and_then(|()| self.lay_out(backplane.output_frame().len())) {
            Ok(()) => Phase::Configuring,
            Err(fault) => {
                self.faults |= fault;
                Phase::Halted
            }
        };
        log!(info, "scanned {} slots, fault code {=u8:#x}", self.fitted.len(), self.faults.bits());
        self.inputs.fill(0);
        self.timing.end_wait();
        self.announce();
    }

    fn take_fingerprint(&self) -> u32 {
        let mut digest = CRC32.digest();
        for slot in self.fitted.iter() {
            digest.update(&self.modules[slot.index()].catalog_number().0.to_le_bytes());
        }
        digest.finalize()
    }

    fn lay_out(&mut self, frame_bytes: usize) -> Result<(), Faults> {
        let (input_order, output_order) = self.arrangement.orders(&self.profile.model);
        let (inactive, limit) = (self.arrangement.inactive, self.profile.model.image_limit());
        let arrange = |shape, order| Layout::new(&self.shapes(shape), inactive, order, limit);
        match (
            arrange(Descriptor::input_shape, input_order),
            arrange(Descriptor::output_shape, output_order),
        ) {
            (Ok(inputs), Ok(outputs)) if outputs.frame_bytes() <= frame_bytes => {
                (self.input_layout, self.output_layout) = (inputs, outputs);
                Ok(())
            }
            _ => Err(Faults::IMAGE_OVERFLOW),
        }
    }

    /// Every slot's shape in one direction. An empty slot has no data.
    pub fn shapes(&self, shape: fn(&Descriptor) -> Shape) -> [Shape; MAX_SLOTS] {
        let mut shapes = [Shape::default(); MAX_SLOTS];
        for slot in self.fitted.iter() {
            shapes[slot.index()] = shape(&self.modules[slot.index()]);
        }
        shapes
    }

    /// A checksum of the catalog numbers in slot order, once a scan has seen the whole rack. A
    /// front-end keeps it with any record that makes sense for this rack only; see
    /// [`adopt_rack`](Self::adopt_rack).
    pub fn fingerprint(&self) -> Option<u32> {
        self.fingerprint
    }
}
