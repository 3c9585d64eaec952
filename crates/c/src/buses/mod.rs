//! Each front-end on its driver. One that the build lacks is `absent`, and takes no room.

#[macro_use]
mod parts;
pub mod absent;
mod bus;

pub use self::bus::Bus;

#[cfg(feature = "modbus-serial")]
pub mod modbus_serial;
#[cfg(not(feature = "modbus-serial"))]
pub use absent as modbus_serial;
#[cfg(feature = "modbus-tcp")]
pub mod modbus_tcp;
#[cfg(not(feature = "modbus-tcp"))]
pub use absent as modbus_tcp;
#[cfg(feature = "canopen")]
pub mod canopen;
#[cfg(not(feature = "canopen"))]
pub use absent as canopen;
#[cfg(feature = "eip")]
pub mod eip;
#[cfg(not(feature = "eip"))]
pub use absent as eip;
#[cfg(feature = "devicenet")]
pub mod devicenet;
#[cfg(not(feature = "devicenet"))]
pub use absent as devicenet;
#[cfg(feature = "profibus")]
pub mod profibus;
#[cfg(not(feature = "profibus"))]
pub use absent as profibus;
