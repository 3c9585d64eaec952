//! What this build has room for. Firmware chooses with environment variables; see `docs/parts.md`.

use fnbus_image::capacity;

use crate::MAX_PARAMETER_BYTES;

/// The most modules: `FNBUS_SLOTS`, from 1 to 32.
pub const SLOTS: usize = fnbus_image::SLOTS;

/// The most module data in either image: `FNBUS_IMAGE_BYTES`, from 1 to 252.
pub const IMAGE_BYTES: usize = fnbus_image::IMAGE_BYTES;

/// The most parameter bytes of one module: `FNBUS_PARAMETER_BYTES`, from 0 to 32. It is 8 unless set,
/// or 32 with the feature `own-modules`.
pub const PARAMETER_BYTES: usize = match cfg!(feature = "own-modules") {
    true => capacity!("FNBUS_PARAMETER_BYTES", 0..=32),
    false => capacity!("FNBUS_PARAMETER_BYTES", 0..=32, default 8),
};

/// The same for a module's own end, which has room for any in the catalogue even if the station has not.
#[doc(hidden)]
pub const MODULE_PARAMETER_BYTES: usize = match PARAMETER_BYTES {
    ..MAX_PARAMETER_BYTES => MAX_PARAMETER_BYTES,
    bytes => bytes,
};

/// The room for the vendor's values, of which each takes a byte more than its own:
/// `FNBUS_VALUE_BYTES`, from 2 to 4096. It is 256 unless set, and 0 without the feature `values`.
pub const VALUE_BYTES: usize =
    cfg!(feature = "values") as usize * capacity!("FNBUS_VALUE_BYTES", 2..=4096, default 256);

/// How many firmware updates can be under way: 1 with the feature `update`, and else 0.
#[doc(hidden)]
pub const UPDATES: usize = cfg!(feature = "update") as usize;

/// The length of the queue of events, and of that of traffic: `FNBUS_EVENTS`, from 1 to 256. It is
/// 16 unless set.
const QUEUED: usize = capacity!("FNBUS_EVENTS", 1..=256, default 16);
pub(crate) const EVENTS: usize = cfg!(feature = "events") as usize * QUEUED;
pub(crate) const TRAFFIC: usize = cfg!(feature = "trace") as usize * QUEUED;

pub(crate) const FAULT_LISTS: usize = cfg!(feature = "channel-faults") as usize;

pub(crate) const LOCAL_LOGIC: usize = cfg!(feature = "local-logic") as usize;

/// How many service messages can be under way: `FNBUS_SERVICE_MESSAGES`, 0 or 1.
pub const SERVICE_MESSAGES: usize = capacity!("FNBUS_SERVICE_MESSAGES", 0..=1);

/// The most data of one module in either image.
pub(crate) const MODULE_BYTES: usize =
    if IMAGE_BYTES < crate::MAX_MODULE_BYTES { IMAGE_BYTES } else { crate::MAX_MODULE_BYTES };
