//! Sizes that firmware chooses when it is built, as `docs/parts.md` describes.
//!
//! They are environment variables, since const generics would change every signature that takes a
//! station, and Cargo features cannot take anything away.

/// The number in the environment variable `$name` at build time, or else `$most`.
#[doc(hidden)]
#[macro_export]
macro_rules! capacity {
    ($name:literal, $least:literal..=$most:literal) => {
        $crate::capacity!($name, $least..=$most, default $most)
    };
    ($name:literal, $least:literal..=$most:literal, default $default:literal) => {
        match ::core::option_env!($name) {
            None => $default,
            Some(text) => match usize::from_str_radix(text, 10) {
                Ok(number @ $least..=$most) => number,
                _ => panic!(concat!($name, " must be a number from ", $least, " to ", $most)),
            },
        }
    };
}

/// The most modules that this build takes: `FNBUS_SLOTS`.
pub const SLOTS: usize = capacity!("FNBUS_SLOTS", 1..=32);

/// The most module data in either image: `FNBUS_IMAGE_BYTES`.
#[doc(hidden)]
pub const IMAGE_BYTES: usize = capacity!("FNBUS_IMAGE_BYTES", 1..=252);
