//! The boundary between the station and its modules.

use core::convert::Infallible;
use core::fmt;

use crate::{Descriptor, Instant, Revision, Slot, SlotSet};

/// The revision of this contract, which masters read as the FnBus revision.
pub const FNBUS_REVISION: Revision = Revision::new(1, 0);

/// The most data in one service message.
pub const MAX_SERVICE_BYTES: usize = 72;

/// The link to the modules.
///
/// # For implementers
/// - No call blocks. One that is not finished returns [`nb::Error::WouldBlock`]; the station then
///   repeats it with the same arguments, and starts nothing else but [`reset`](Self::reset).
/// - Every operation ends, if need be by your own time-out. The station takes one that has been
///   polled for half a second as the loss of all modules.
/// - A *frame* holds the data of every scanned module in slot order, each starting on a byte.
/// - Nothing reaches a module other than the kind that the scan found in that slot.
///
/// # For callers
/// Reset, scan to the end, and then exchange and send service messages in any order.
pub trait Backplane {
    /// Abandons any operation, switches every output off and forgets the scan.
    fn reset(&mut self);

    /// Passes the token to the next module and returns its description, or `None` after the last.
    fn scan(&mut self, now: Instant) -> nb::Result<Option<Descriptor>, ModuleError>;

    /// The output frame, which the station fills just before each exchange starts.
    ///
    /// A rack whose outputs do not fit is reported as too large.
    fn output_frame(&mut self) -> &mut [u8];

    /// Sends the output frame and collects the inputs of all modules.
    fn exchange(&mut self, now: Instant) -> nb::Result<Cycle<'_>, Infallible>;

    /// Reads from a module's `area` into `data`, and returns the number of bytes that it gave.
    fn read(
        &mut self,
        now: Instant,
        slot: Slot,
        area: Area,
        offset: u8,
        data: &mut [u8],
    ) -> nb::Result<usize, ModuleError>;

    /// Writes to a module's `area`. A write that fails changes nothing.
    fn write(
        &mut self,
        now: Instant,
        slot: Slot,
        area: Area,
        offset: u8,
        data: &[u8],
    ) -> nb::Result<(), ModuleError>;

    /// A master has written the outputs. The station says so before every exchange from then until
    /// a [`reset`](Self::reset). A module with a watchdog of its own must stay off without this,
    /// whatever its fault values are.
    fn arm_fault_actions(&mut self) {}

    /// Whether the 24 V field supply is present.
    fn field_power(&mut self) -> bool {
        true
    }

    /// When the station should next call, after a call at `now`: to go on with an operation, or to
    /// look at the inputs again. `None` means that firmware polls when something changes.
    fn poll_at(&self, now: Instant) -> Option<Instant> {
        Some(now)
    }
}

/// The result of one I/O exchange.
#[derive(Clone, Copy, Debug)]
pub struct Cycle<'a> {
    inputs: &'a [u8],
    answered: SlotSet,
    added_module: bool,
}

impl<'a> Cycle<'a> {
    /// The input frame, and the slots in which the scanned module answered.
    ///
    /// A module that has restarted, and so lost its parameters, must be left out at least once.
    pub const fn new(inputs: &'a [u8], answered: SlotSet) -> Self {
        Self { inputs, answered, added_module: false }
    }

    /// Says whether a module has appeared after the last one scanned.
    pub const fn with_added_module(self, added: bool) -> Self {
        Self { added_module: added, ..self }
    }

    /// The input frame.
    pub const fn inputs(&self) -> &'a [u8] {
        self.inputs
    }

    /// The slots that answered.
    pub const fn answered(&self) -> SlotSet {
        self.answered
    }

    /// Whether a module has appeared after the last one scanned.
    pub const fn has_added_module(&self) -> bool {
        self.added_module
    }
}

/// What a service message reads or writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Area {
    /// The configuration parameters. The station writes them whole.
    Parameters,
    /// The memory registers. A write leaves read-only bytes as they are, and is refused if it
    /// covers no others.
    Memory,
    /// The module's name and description in ASCII. Read-only.
    Name,
    /// Firmware major and minor, then FnBus major and minor. Read-only.
    Revision,
}

/// Why a module did not do as it was asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum ModuleError {
    /// It is gone, or its answer could not be read.
    NoAnswer,
    /// It has no such bytes, or they are read-only.
    Refused,
}

impl fmt::Display for ModuleError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoAnswer => "the module does not answer",
            Self::Refused => "the module refused the message",
        })
    }
}

impl core::error::Error for ModuleError {}
