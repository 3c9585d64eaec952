//! A rack of simulated modules.

mod measure;
mod memory;
mod module;

use core::convert::Infallible;
use core::fmt;

use fnbus_core::catalogue::Module;
use fnbus_core::image::copy_bytes;
use fnbus_core::{
    Area, Backplane, Cycle, Descriptor, Duration, Instant, MAX_SLOTS, ModuleError, Slot, SlotSet,
};
use heapless::Vec;

pub use self::measure::Stimulus;
pub use self::module::VirtualModule;

/// The most data that a virtual module has in one direction.
const DATA_BYTES: usize = 32;

/// The most analog inputs that a virtual module has.
const ANALOG_INPUTS: usize = 8;

/// How soon a station that sleeps sees a changed input. Outputs and messages wake it at once.
const SCAN_PERIOD: Duration = Duration::from_millis(25);

/// Why a virtual rack did not do as it was asked. Nothing has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RackError {
    /// The rack has no room for another module.
    Full,
    /// The module has more than 32 bytes in one direction, or more than 8 analog inputs.
    TooLarge,
    /// The rack has no such slot.
    NoSuchSlot,
    /// The module has no such input channel.
    NoSuchChannel,
    /// The channel does not measure that.
    WrongSignal,
    /// The channel has no such count.
    CountOutOfRange {
        /// Its lowest count.
        low: i32,
        /// Its highest count.
        high: i32,
    },
    /// The data does not have the size of the module's inputs.
    WrongSize {
        /// That size.
        bits: usize,
    },
}

impl fmt::Display for RackError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Full => f.write_str("the rack is full"),
            Self::TooLarge => f.write_str("the module is too large to simulate"),
            Self::NoSuchSlot => f.write_str("the rack has no such slot"),
            Self::NoSuchChannel => f.write_str("the module has no such input channel"),
            Self::WrongSignal => f.write_str("the channel does not measure that"),
            Self::CountOutOfRange { low, high } => {
                write!(f, "the channel counts from {low} to {high}")
            }
            Self::WrongSize { bits } => write!(f, "the module has {bits} input bits"),
        }
    }
}

impl core::error::Error for RackError {}

/// Up to `SLOTS` simulated modules, which answer at once.
///
/// A scan ends at the first module that is pulled, as a token would. A module pulled after the scan
/// is the only one to go missing.
#[derive(Debug)]
pub struct VirtualRack<const SLOTS: usize = MAX_SLOTS> {
    modules: Vec<VirtualModule, SLOTS>,
    scanned: Vec<Descriptor, SLOTS>,
    input_frame: [[u8; DATA_BYTES]; SLOTS],
    output_frame: [[u8; DATA_BYTES]; SLOTS],
    field_power: bool,
}

impl<const SLOTS: usize> VirtualRack<SLOTS> {
    /// A rack with these modules plugged in, and field power on.
    pub fn new(modules: &[&'static Module]) -> Result<Self, RackError> {
        let mut rack = Self::empty();
        modules.iter().try_for_each(|module| rack.push(module))?;
        Ok(rack)
    }

    /// A rack without modules, which can be a `static`.
    pub const fn empty() -> Self {
        Self {
            modules: Vec::new(),
            scanned: Vec::new(),
            input_frame: [[0; DATA_BYTES]; SLOTS],
            output_frame: [[0; DATA_BYTES]; SLOTS],
            field_power: true,
        }
    }

    /// Plugs a module in after the last.
    pub fn push(&mut self, module: &'static Module) -> Result<(), RackError> {
        self.modules.push(VirtualModule::new(module)?).map_err(|_| RackError::Full)
    }

    /// Puts a new module in the place of the one in `slot`.
    pub fn swap(&mut self, slot: Slot, module: &'static Module) -> Result<(), RackError> {
        *self.module_mut(slot)? = VirtualModule::new(module)?;
        Ok(())
    }

    /// The module that belongs in `slot`, plugged in or not.
    pub fn module(&self, slot: Slot) -> Result<&VirtualModule, RackError> {
        self.modules.get(slot.index()).ok_or(RackError::NoSuchSlot)
    }

    /// The same, to change its inputs or pull it.
    pub fn module_mut(&mut self, slot: Slot) -> Result<&mut VirtualModule, RackError> {
        self.modules.get_mut(slot.index()).ok_or(RackError::NoSuchSlot)
    }

    /// Switches the field supply. The station reports it; the modules' data stays as it is.
    pub fn set_field_power(&mut self, on: bool) {
        self.field_power = on;
    }

    fn next_module(&mut self) -> Option<&mut VirtualModule> {
        self.modules.get_mut(self.scanned.len()).filter(|module| module.is_plugged())
    }

    fn addressed(&mut self, slot: Slot) -> Result<&mut VirtualModule, ModuleError> {
        let both = self.modules.get_mut(slot.index()).zip(self.scanned.get(slot.index()));
        let found = both.filter(|(module, scanned)| module.answers_as(scanned));
        found.map(|(module, _)| module).ok_or(ModuleError::NoAnswer)
    }
}

impl<const SLOTS: usize> Backplane for VirtualRack<SLOTS> {
    fn reset(&mut self) {
        self.scanned.clear();
        self.modules.iter_mut().for_each(VirtualModule::restart);
    }

    fn scan(&mut self, _: Instant) -> nb::Result<Option<Descriptor>, ModuleError> {
        let Some(module) = self.next_module() else { return Ok(None) };
        module.numbered = true;
        let descriptor = module.kind().descriptor();
        Ok(self.scanned.push(descriptor).ok().map(|()| descriptor))
    }

    fn output_frame(&mut self) -> &mut [u8] {
        self.output_frame.as_flattened_mut()
    }

    fn exchange(&mut self, _: Instant) -> nb::Result<Cycle<'_>, Infallible> {
        let mut answered = SlotSet::EMPTY;
        let (mut input, mut output) = (0, 0);
        let slots = SlotSet::first(SLOTS).iter();
        for (slot, (module, scanned)) in slots.zip(self.modules.iter_mut().zip(&self.scanned)) {
            if module.answers_as(scanned) {
                module.drive(self.output_frame.as_flattened().get(output..).unwrap_or(&[]));
                let frame = self.input_frame.as_flattened_mut().get_mut(input..);
                copy_bytes(module.inputs(), frame.unwrap_or_default());
                answered.set(slot, true);
            }
            // A module that has come back misses this one exchange, and so gets its parameters.
            module.numbered = module.is_plugged();
            input += scanned.inputs().bytes();
            output += scanned.outputs().bytes();
        }
        let added = self.next_module().is_some();
        let inputs = self.input_frame.as_flattened().get(..input).unwrap_or(&[]);
        Ok(Cycle::new(inputs, answered).with_added_module(added))
    }

    fn read(
        &mut self,
        _: Instant,
        slot: Slot,
        area: Area,
        offset: u8,
        data: &mut [u8],
    ) -> nb::Result<usize, ModuleError> {
        Ok(self.addressed(slot)?.read(area, offset.into(), data)?)
    }

    fn write(
        &mut self,
        _: Instant,
        slot: Slot,
        area: Area,
        offset: u8,
        data: &[u8],
    ) -> nb::Result<(), ModuleError> {
        Ok(self.addressed(slot)?.write(area, offset.into(), data)?)
    }

    fn field_power(&mut self) -> bool {
        self.field_power
    }

    fn poll_at(&self, now: Instant) -> Option<Instant> {
        Some(now + SCAN_PERIOD)
    }
}
