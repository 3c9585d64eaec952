use fnbus_core::Refusal;

/// What every function returns. With any but FNBUS_OK, it has changed nothing.
#[repr(C)]
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum fnbus_status {
    /// It is done.
    FNBUS_OK = 0,
    /// A pointer or a callback is null, and is not said to be optional.
    FNBUS_NULL_POINTER = 1,
    /// A buffer, or the memory for the adapter, is too short.
    FNBUS_TOO_SMALL = 2,
    /// The memory for the adapter is not aligned to FNBUS_ADAPTER_ALIGN.
    FNBUS_MISALIGNED = 3,
    /// fnbus_init has not succeeded on this memory.
    FNBUS_NOT_INITIALISED = 4,
    /// Another call on this adapter is under way, as it is within a callback.
    FNBUS_IN_CALLBACK = 5,
    /// The library is built without that part, or that bus has no such thing.
    FNBUS_NOT_SUPPORTED = 6,
    /// That bus has not been started.
    FNBUS_NOT_STARTED = 7,
    /// A number is out of its range, or a text is too long or not printable ASCII.
    FNBUS_BAD_ARGUMENT = 8,
    /// A module cannot be, or there are more than FNBUS_SLOTS.
    FNBUS_BAD_MODULE = 9,
    /// A value's declaration is wrong or clashes with another, or there are more than the
    /// capacities hold. From a setter: what it is given is beyond the value's type or limits.
    FNBUS_BAD_VALUE = 10,
    /// The flash is too small for the settings, or its sizes do not fit together.
    FNBUS_BAD_FLASH = 11,
    /// Every place for a client is taken, or the settings are full.
    FNBUS_NO_ROOM = 12,
    /// Not now: a master owns the outputs, or the rack is not running.
    FNBUS_REFUSED = 13,
    /// No event is waiting.
    FNBUS_NO_EVENT = 14,
}

pub use fnbus_status::*;

pub type Result<T = ()> = core::result::Result<T, fnbus_status>;

/// Fails with `status` unless `condition` holds.
pub fn require(condition: bool, status: fnbus_status) -> Result {
    if condition { Ok(()) } else { Err(status) }
}

/// By their numbers. As literals, they would share a section with texts that every build links.
pub(crate) static STATUS_NAMES: [u8; 258] = *b"FNBUS_OK\0FNBUS_NULL_POINTER\0FNBUS_TOO_SMALL\0\
    FNBUS_MISALIGNED\0FNBUS_NOT_INITIALISED\0FNBUS_IN_CALLBACK\0FNBUS_NOT_SUPPORTED\0\
    FNBUS_NOT_STARTED\0FNBUS_BAD_ARGUMENT\0FNBUS_BAD_MODULE\0FNBUS_BAD_VALUE\0FNBUS_BAD_FLASH\0\
    FNBUS_NO_ROOM\0FNBUS_REFUSED\0FNBUS_NO_EVENT\0unknown\0";

impl From<Refusal> for fnbus_status {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::BadValue => FNBUS_BAD_VALUE,
            Refusal::NoRoom => FNBUS_NO_ROOM,
            Refusal::NotSupported => FNBUS_NOT_SUPPORTED,
            _ => FNBUS_REFUSED,
        }
    }
}
