//! Where a master finds each bit of module data.

pub use fnbus_cip::map::Location;
use fnbus_core::{IoBit, Station};

use crate::Config;

/// Where `bit` is under the arrangement in force; `None` if the images do not have it.
pub fn locate(station: &Station, bit: IoBit) -> Option<Location> {
    fnbus_cip::map::locate(&Config::new(0).common(), station, bit)
}
