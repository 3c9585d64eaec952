use core::ffi::CStr;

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

/// By their numbers.
pub(crate) static STATUS_NAMES: [&CStr; 15] = [
    c"FNBUS_OK", c"FNBUS_NULL_POINTER", c"FNBUS_TOO_SMALL", c"FNBUS_MISALIGNED",
    c"FNBUS_NOT_INITIALISED", c"FNBUS_IN_CALLBACK", c"FNBUS_NOT_SUPPORTED", c"FNBUS_NOT_STARTED",
    c"FNBUS_BAD_ARGUMENT", c"FNBUS_BAD_MODULE", c"FNBUS_BAD_VALUE", c"FNBUS_BAD_FLASH",
    c"FNBUS_NO_ROOM", c"FNBUS_REFUSED", c"FNBUS_NO_EVENT",
];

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
