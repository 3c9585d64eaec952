//! The virtual rack against the contract, and that the check can fail.

use fnbus_backplane::VirtualRack;
use fnbus_backplane::contract::{Jig, Violation, check};
use fnbus_core::catalogue::*;
use fnbus_core::{Backplane, Descriptor, Duration, Instant, Slot};
use fnbus_testing::{Slow, slot};

#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    None,
    Hangs,
    WrongModule,
    StaleInputs,
    DeadOutputs,
    MissesAPull,
    NeverReturns,
}

struct Bench(Slow<VirtualRack<8>>, Instant, Flaw);

impl Jig for Bench {
    fn backplane(&mut self) -> &mut dyn Backplane {
        &mut self.0
    }

    fn tick(&mut self) -> Instant {
        self.1 = self.1 + Duration::from_millis(1);
        self.1
    }

    fn module(&self, slot: Slot) -> Option<Descriptor> {
        let kind = self.0.inner.module(slot).ok()?.kind();
        Some(if self.2 == Flaw::WrongModule { &ST_1214 } else { kind }.descriptor())
    }

    fn set_inputs(&mut self, slot: Slot, data: &[u8]) {
        if self.2 != Flaw::StaleInputs {
            self.0.inner.module_mut(slot).unwrap().set_inputs(data).unwrap();
        }
    }

    fn shows(&mut self, slot: Slot, data: &[u8]) -> bool {
        match self.2 {
            Flaw::DeadOutputs => data.iter().all(|byte| *byte == 0),
            _ => self.0.inner.module(slot).unwrap().outputs() == data,
        }
    }

    fn set_last_present(&mut self, present: bool) {
        let module = self.0.inner.module_mut(slot(6)).unwrap();
        match (present, self.2) {
            (false, Flaw::MissesAPull) | (true, Flaw::NeverReturns) => {}
            (true, _) => module.plug(),
            (false, _) => module.unplug(),
        }
    }
}

fn verdict(flaw: Flaw) -> Result<(), Violation> {
    let mut rack = Slow::new(
        VirtualRack::new(&[&ST_1214, &ST_3702, &ST_7408, &ST_5101, &ST_4422, &ST_221F]).unwrap(),
    );
    rack.delay = if flaw == Flaw::Hangs { 1000 } else { 2 };
    check(&mut Bench(rack, Instant::ZERO, flaw))
}

#[test]
fn the_virtual_rack_keeps_it() {
    assert_eq!(verdict(Flaw::None), Ok(()));
}

#[test]
fn each_flaw_is_named() {
    for (flaw, start) in [
        (Flaw::Hangs, "every operation ends"),
        (Flaw::WrongModule, "a scan gives"),
        (Flaw::StaleInputs, "the input frame"),
        (Flaw::DeadOutputs, "a module that answered"),
        (Flaw::MissesAPull, "a pulled module"),
        (Flaw::NeverReturns, "a module that is put back"),
    ] {
        assert!(
            verdict(flaw).is_err_and(|violation| violation.to_string().starts_with(start)),
            "{start}"
        );
    }
}
