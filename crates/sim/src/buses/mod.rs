//! The buses. All that belongs to one stands in its module; `can`, `cip` and `modbus` have what two share.

mod can;
mod canopen;
mod cip;
mod devicenet;
mod eip;
mod modbus;
mod modbus_serial;
mod modbus_tcp;
mod port;
mod profibus;
#[cfg(test)]
mod tests;

use crate::bus::Bus;

/// In the order in which they are shown.
pub static BUSES: &[&Bus] = &[
    &modbus_serial::BUS,
    &modbus_tcp::BUS,
    &canopen::BUS,
    &devicenet::BUS,
    &eip::BUS,
    &profibus::BUS,
];
