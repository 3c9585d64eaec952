//! What this build has room for. Firmware chooses with environment variables; see `docs/parts.md`.

use fnbus_image::capacity;

/// The most modules: `FNBUS_SLOTS`, from 1 to 32.
pub const SLOTS: usize = fnbus_image::SLOTS;

/// The most module data in either image: `FNBUS_IMAGE_BYTES`, from 1 to 252.
pub const IMAGE_BYTES: usize = fnbus_image::IMAGE_BYTES;

/// The most parameter bytes of one module: `FNBUS_PARAMETER_BYTES`, from 0 to 8.
pub const PARAMETER_BYTES: usize = capacity!("FNBUS_PARAMETER_BYTES", 0..=8);

/// How many service messages can be under way: `FNBUS_SERVICE_MESSAGES`, 0 or 1.
pub const SERVICE_MESSAGES: usize = capacity!("FNBUS_SERVICE_MESSAGES", 0..=1);

/// The most data of one module in either image.
pub(crate) const MODULE_BYTES: usize =
    if IMAGE_BYTES < crate::MAX_MODULE_BYTES { IMAGE_BYTES } else { crate::MAX_MODULE_BYTES };
