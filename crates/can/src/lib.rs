//! What the CAN front-ends of an fnbus station share.
//!
//! A front-end is a [`Protocol`]: [`Frame`]s and the time go in, and frames come out. A
//! [`Port`](port::Port) joins one to a CAN peripheral, and finds the bit rate if asked to.
//! [`slcan`] carries frames as text where there is no such peripheral.
//!
//! ```
//! use fnbus_can::{Frame, slcan};
//!
//! let heartbeat = Frame::new(0x705, &[0x7F]);
//! assert_eq!(slcan::encode(&heartbeat).as_bytes(), b"t70517F\r");
//! ```
#![no_std]
#![forbid(unsafe_code)]

mod controller;
mod frame;
pub mod port;
mod protocol;
pub mod slcan;

pub use controller::{BitRate, Controller, ErrorState, Mode};
pub use frame::Frame;
pub use protocol::{Event, Link, Protocol};
