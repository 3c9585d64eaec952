//! The modules: the board's own, or those on the serial link.

use embedded_hal::digital::InputPin;
use fnbus_backplane::{Board, IoModule, Modules};
use fnbus_core::capacity::SLOTS;
use fnbus_core::catalogue::Module;
use fnbus_core::image::{Priority, Size};
use fnbus_core::{Backplane, Descriptor, Duration, FaultParameters, Instant, ModuleError, Station};

use crate::drivers::uart::Uart;
use crate::drivers::{Input, Output, Pin, given};
use crate::types::*;

/// A module on C's callbacks.
#[derive(Clone, Copy)]
pub struct OwnModule {
    callbacks: &'static fnbus_module,
    name: &'static str,
    descriptor: Descriptor,
}

impl OwnModule {
    pub fn new(module: &'static fnbus_module, name: &'static str) -> Result<Self> {
        let size = |count: u8| match (count, module.kind) {
            (0, _) => Size::None,
            (..8, FNBUS_DIGITAL) => Size::Bits(count),
            (_, FNBUS_DIGITAL) => Size::Bytes(count.div_ceil(8)),
            (_, FNBUS_ANALOG) => Size::Words(count),
            _ => Size::Bytes(count),
        };
        let (inputs, outputs, bits) =
            (size(module.inputs), size(module.outputs), module.output_bits);
        let has_callbacks = (module.outputs == 0 || module.drive.is_some())
            && (module.inputs == 0 || module.sense.is_some());
        require(has_callbacks, FNBUS_NULL_POINTER)?;
        let priority = match module.kind {
            FNBUS_DIGITAL => Priority::DIGITAL,
            FNBUS_ANALOG => Priority::ANALOG,
            FNBUS_SPECIAL => Priority::SPECIAL,
            _ => return Err(FNBUS_BAD_MODULE),
        };
        let mut descriptor = Descriptor::own(module.id, inputs, outputs, priority);
        if cfg!(feature = "parameters") {
            let (faults, bytes) = match (module.outputs, module.kind, bits) {
                (1.., FNBUS_DIGITAL, _) => (FaultParameters::Digital, 2 * outputs.bytes()),
                (1.., FNBUS_ANALOG, 1..) if module.is_bipolar => {
                    (FaultParameters::Bipolar { bits }, 2 + outputs.bytes())
                }
                (1.., FNBUS_ANALOG, 1..) => {
                    (FaultParameters::Unipolar { bits }, 2 + outputs.bytes())
                }
                _ => (FaultParameters::None, 0),
            };
            let bytes = bytes + usize::from(module.parameter_bytes);
            require(bytes <= fnbus_core::capacity::PARAMETER_BYTES, FNBUS_BAD_MODULE)?;
            descriptor = descriptor.with_parameters(bytes as u8, faults);
        } else {
            require(module.parameter_bytes | bits == 0, FNBUS_NOT_SUPPORTED)?;
        }
        require(descriptor.is_valid(), FNBUS_BAD_MODULE)?;
        Ok(Self { callbacks: module, name, descriptor })
    }
}

fn answer(is_done: bool) -> core::result::Result<(), ModuleError> {
    is_done.then_some(()).ok_or(ModuleError::NoAnswer)
}

impl IoModule for OwnModule {
    fn descriptor(&self) -> Descriptor {
        self.descriptor
    }

    fn name(&self) -> &str {
        self.name
    }

    fn drive(&mut self, outputs: &[u8]) -> core::result::Result<(), ModuleError> {
        let &fnbus_module { context, drive, .. } = self.callbacks;
        answer(drive.is_none_or(|drive| drive(context, outputs.as_ptr(), outputs.len())))
    }

    fn sense(&mut self, inputs: &mut [u8]) -> core::result::Result<(), ModuleError> {
        let &fnbus_module { context, sense, .. } = self.callbacks;
        answer(sense.is_none_or(|sense| sense(context, inputs.as_mut_ptr(), inputs.len())))
    }

    fn configure(&mut self, parameters: &[u8]) {
        let &fnbus_module { context, configure, parameter_bytes, .. } = self.callbacks;
        let own = parameters.get(parameters.len().wrapping_sub(parameter_bytes.into())..);
        if let (true, Some(configure), Some(own)) = (cfg!(feature = "parameters"), configure, own) {
            configure(context, own.as_ptr(), own.len());
        }
    }
}

/// From slot 1 on.
pub struct OwnModules(pub [Option<OwnModule>; SLOTS]);

impl Modules<SLOTS> for OwnModules {
    fn module(&mut self, index: usize) -> Option<&mut dyn IoModule> {
        Some(self.0.get_mut(index)?.as_mut()?)
    }
}

#[allow(clippy::large_enum_variant, reason = "there is one, and no heap")]
pub enum Rack {
    Board(Board<'static, SLOTS, OwnModules, Input>),
    #[cfg(feature = "link")]
    Link(fnbus_backplane::link::AdapterEnd<Uart, Output>, Input),
}

impl Rack {
    /// Checks them, and returns what builds it.
    pub fn prepare(
        config: &fnbus_config,
        modules: OwnModules,
        link: Option<&fnbus_serial_link>,
    ) -> Result<impl FnOnce() -> Self> {
        let power: Input = Pin(config.has_field_power, config.context);
        require(cfg!(feature = "link") || link.is_none(), FNBUS_NOT_SUPPORTED)?;
        let link = link.filter(|_| cfg!(feature = "link")).map(|link| {
            require(link.baud > 0 && config.module_count == 0, FNBUS_BAD_ARGUMENT)?;
            let token: Output = Pin(Some(given(link.set_token)?), link.uart.context);
            Ok::<_, fnbus_status>((Uart::new(&link.uart)?.0, link.baud, token, link.reaction_us))
        });
        let (link, period) = (link.transpose()?, config.period_us);
        let or = |micros: u32, default| {
            Duration::from_micros(if micros == 0 { default } else { micros.into() })
        };
        Ok(move || match link {
            #[cfg(feature = "link")]
            Some((uart, baud, token, reaction)) => {
                let end = fnbus_backplane::link::AdapterEnd::new(uart, baud, token);
                Self::Link(end.with_reaction_time(or(reaction, 200)), power)
            }
            _ => Self::Board(
                Board::of(modules).with_period(Some(or(period, 1000))).with_field_power(power),
            ),
        })
    }

    pub fn poll(&mut self, now: Instant, station: &mut Station) {
        match self {
            Self::Board(board) => station.poll(now, board),
            #[cfg(feature = "link")]
            Self::Link(end, power) => {
                end.set_field_power(power.is_high() == Ok(true));
                station.poll(now, end);
            }
        }
    }

    /// Modules on the link go by their own watchdogs.
    pub fn switch_off(&mut self) {
        #[allow(irrefutable_let_patterns, reason = "a build need not have the link")]
        if let Self::Board(board) = self {
            board.reset();
        }
    }

    /// Writes each kind of the board's modules to `kinds`, and returns that much of it.
    pub fn describe<'a>(&self, kinds: &'a mut [Module; SLOTS]) -> &'a [Module] {
        let mut len = 0;
        #[allow(irrefutable_let_patterns, reason = "a build need not have the link")]
        if let Self::Board(board) = self {
            for &OwnModule { name, descriptor, .. } in board.modules().0.iter().flatten() {
                let is_new = kinds.iter().take(len).all(|kind| kind.descriptor() != descriptor);
                if let (true, Some(kind)) = (is_new, kinds.get_mut(len)) {
                    (*kind, len) = (Module::new(name, "", descriptor), len + 1);
                }
            }
        }
        kinds.get(..len).unwrap_or(&[])
    }
}
