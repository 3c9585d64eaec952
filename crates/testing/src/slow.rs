//! A backplane that takes its time, and checks that the station keeps to the trait's contract.

use std::convert::Infallible;

use fnbus_core::{Area, Backplane, Cycle, Descriptor, Instant, ModuleError, Slot};

/// Makes every operation of `B` wait.
#[derive(Debug)]
pub struct Slow<B> {
    /// The real backplane.
    pub inner: B,
    /// How many calls each operation blocks for.
    pub delay: u32,
    /// Makes every write fail.
    pub refuse_writes: bool,
    under_way: Option<(String, u32)>,
}

impl<B> Slow<B> {
    /// Starts without delay.
    pub fn new(inner: B) -> Self {
        Self { inner, delay: 0, refuse_writes: false, under_way: None }
    }

    fn wait<E>(&mut self, call: impl FnOnce() -> String) -> nb::Result<(), E> {
        if self.delay == 0 && self.under_way.is_none() {
            return Ok(());
        }
        let call = call();
        let (first, calls) = self.under_way.take().unwrap_or((call.clone(), 0));
        assert_eq!(first, call, "the station left an operation unfinished");
        if calls >= self.delay {
            return Ok(());
        }
        self.under_way = Some((call, calls + 1));
        Err(nb::Error::WouldBlock)
    }
}

impl<B: Backplane> Backplane for Slow<B> {
    fn reset(&mut self) {
        self.under_way = None;
        self.inner.reset();
    }

    fn scan(&mut self, now: Instant) -> nb::Result<Option<Descriptor>, ModuleError> {
        self.wait(|| "scan".into())?;
        self.inner.scan(now)
    }

    fn output_frame(&mut self) -> &mut [u8] {
        assert_eq!(self.under_way, None, "the station changed the frame in mid-operation");
        self.inner.output_frame()
    }

    fn exchange(&mut self, now: Instant) -> nb::Result<Cycle<'_>, Infallible> {
        self.wait(|| "exchange".into())?;
        self.inner.exchange(now)
    }

    fn read(
        &mut self,
        now: Instant,
        slot: Slot,
        area: Area,
        offset: u8,
        data: &mut [u8],
    ) -> nb::Result<usize, ModuleError> {
        self.wait(|| format!("read {slot:?} {area:?} {offset} {}", data.len()))?;
        self.inner.read(now, slot, area, offset, data)
    }

    fn write(
        &mut self,
        now: Instant,
        slot: Slot,
        area: Area,
        offset: u8,
        data: &[u8],
    ) -> nb::Result<(), ModuleError> {
        self.wait(|| format!("write {slot:?} {area:?} {offset} {data:?}"))?;
        if self.refuse_writes {
            return Err(ModuleError::NoAnswer.into());
        }
        self.inner.write(now, slot, area, offset, data)
    }

    fn field_power(&mut self) -> bool {
        self.inner.field_power()
    }

    fn poll_at(&self, now: Instant) -> Option<Instant> {
        if self.under_way.is_some() { Some(now) } else { self.inner.poll_at(now) }
    }
}
