//! What the header declares, but for the functions. The comments here are the header's.
//!
//! What C gives is a plain number, since an unknown value of an `enum` would be undefined.

mod buses;
mod drivers;
mod station;
mod status;

pub use self::buses::*;
pub use self::drivers::*;
pub use self::station::*;
pub use self::status::*;
