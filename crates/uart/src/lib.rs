//! What the serial front-ends share.
//!
//! A [`Line`] joins a front-end's [`Protocol`] to a [`Uart`], and to the direction pin of an RS-485
//! transceiver. Firmware meets it as the `port::Port` of Modbus or PROFIBUS.
//!
//! Wrap the UART in [`Nb`] if it has the `embedded-hal-nb` traits. With those of `embedded-io`, wrap
//! it in [`Io`], or in [`Paced`] if it lacks `WriteReady`. Poll at least once a character if it has
//! no receive queue.
#![no_std]
#![forbid(unsafe_code)]

mod line;
mod protocol;
mod uart;

pub use line::{Line, NoPin};
pub use protocol::Protocol;
pub use uart::{Io, Nb, Paced, Uart};
