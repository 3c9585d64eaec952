//! Modules on the adapter's own board.

use core::convert::Infallible;
use core::fmt;

use fnbus_core::capacity::{self, IMAGE_BYTES};
use fnbus_core::{
    Area, Backplane, Cycle, Descriptor, Duration, Instant, MAX_IMAGE_BYTES, ModuleError, Slot,
    SlotSet,
};

use crate::IoModule;
use crate::io_module::Service;

const SCAN_PERIOD: Duration = Duration::from_millis(1);

/// Room for the image, and for each module to start on a byte.
const FRAME_BYTES: usize = match IMAGE_BYTES + capacity::SLOTS {
    bytes @ ..MAX_IMAGE_BYTES => bytes,
    _ => MAX_IMAGE_BYTES,
};

/// A backplane of modules that the adapter's own processor runs, with up to 252 bytes each way.
///
/// Nothing outside watches these outputs, so firmware needs a hardware watchdog.
///
/// ```
/// use embedded_hal::digital::{InputPin, OutputPin};
/// use fnbus_backplane::{AnalogInputs, Board, DigitalInputs, DigitalOutputs};
/// use fnbus_core::{Instant, Station};
///
/// fn run(station: &mut Station, clock: fn() -> Instant, buttons: [impl InputPin; 2], lamps: [impl OutputPin; 4], adc: fn(usize) -> u16) {
///     let (mut inputs, mut outputs) = (DigitalInputs::new(buttons), DigitalOutputs::new(lamps));
///     let mut voltages = AnalogInputs::<2, _>::new(|channel| Some(adc(channel)));
///     let mut board = Board::new([&mut inputs, &mut outputs, &mut voltages]);
///     loop {
///         station.poll(clock(), &mut board);
///     }
/// }
/// ```
pub struct Board<'a, const SLOTS: usize> {
    modules: [(&'a mut dyn IoModule, Service); SLOTS],
    scanned: usize,
    input_frame: [u8; FRAME_BYTES],
    output_frame: [u8; FRAME_BYTES],
}

impl<const SLOTS: usize> fmt::Debug for Board<'_, SLOTS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Board").field("scanned", &self.scanned).finish_non_exhaustive()
    }
}

impl<'a, const SLOTS: usize> Board<'a, SLOTS> {
    /// A rack of these modules, from slot 1 on.
    pub fn new(modules: [&'a mut dyn IoModule; SLOTS]) -> Self {
        let modules = modules.map(|module| (module, Service::BLANK));
        Self { modules, scanned: 0, input_frame: [0; _], output_frame: [0; _] }
    }

    fn addressed(
        &mut self,
        slot: Slot,
    ) -> Result<&mut (&'a mut dyn IoModule, Service), ModuleError> {
        self.modules
            .get_mut(slot.index())
            .filter(|_| slot.index() < self.scanned)
            .ok_or(ModuleError::NoAnswer)
    }
}

impl<const SLOTS: usize> Backplane for Board<'_, SLOTS> {
    fn reset(&mut self) {
        self.scanned = 0;
        // If one fails, the first exchange tries again and reports it.
        self.modules.iter_mut().for_each(|(module, service)| _ = service.restart(*module));
    }

    fn scan(&mut self, _: Instant) -> nb::Result<Option<Descriptor>, ModuleError> {
        let next = self.modules.get(self.scanned).map(|(module, _)| module.descriptor());
        self.scanned += usize::from(next.is_some());
        Ok(next)
    }

    fn output_frame(&mut self) -> &mut [u8] {
        &mut self.output_frame
    }

    fn exchange(&mut self, _: Instant) -> nb::Result<Cycle<'_>, Infallible> {
        let (mut answered, mut input, mut output) = (SlotSet::EMPTY, 0, 0);
        self.input_frame.fill(0);
        for (slot, (module, _)) in SlotSet::first(self.scanned).iter().zip(&mut self.modules) {
            let descriptor = module.descriptor();
            let ends = (input + descriptor.inputs().bytes(), output + descriptor.outputs().bytes());
            let driven = self
                .output_frame
                .get(output..ends.1)
                .is_some_and(|data| module.drive(data).is_ok());
            let sensed = self
                .input_frame
                .get_mut(input..ends.0)
                .is_some_and(|data| module.sense(data).is_ok());
            answered.set(slot, driven && sensed);
            (input, output) = ends;
        }
        Ok(Cycle::new(self.input_frame.get(..input).unwrap_or(&[]), answered))
    }

    fn read(
        &mut self,
        _: Instant,
        slot: Slot,
        area: Area,
        offset: u8,
        data: &mut [u8],
    ) -> nb::Result<usize, ModuleError> {
        let (module, service) = self.addressed(slot)?;
        Ok(service.read(*module, area, offset, data)?)
    }

    fn write(
        &mut self,
        _: Instant,
        slot: Slot,
        area: Area,
        offset: u8,
        data: &[u8],
    ) -> nb::Result<(), ModuleError> {
        let (module, service) = self.addressed(slot)?;
        Ok(service.write(*module, area, offset, data)?)
    }

    fn poll_at(&self, now: Instant) -> Option<Instant> {
        Some(now + SCAN_PERIOD)
    }
}
