//! DeviceNet for an fnbus station: a Group 2 Only slave with the objects of the NA-9112, NA-9211 and NA-9212.
//!
//! A [`Slave`] does no I/O. Put it into a [`fnbus_can::port::Port`], or drive it as a
//! [`fnbus_can::Protocol`]. `docs/devicenet.md` lists the connections and objects.
//!
//! ```
//! use fnbus_can::port::Port;
//! use fnbus_core::{Backplane, Instant, Station};
//! use fnbus_devicenet::{Config, Slave};
//!
//! fn run(
//!     station: &mut Station,
//!     clock: impl Fn() -> Instant,
//!     mut backplane: impl Backplane,
//!     can: impl embedded_can::nb::Can + fnbus_can::Controller,
//!     dip_switch: u8,
//! ) {
//!     let mut port = Port::new(Slave::new(Config::from_dip_switch(dip_switch)), can);
//!     loop {
//!         let now = clock();
//!         station.poll(now, &mut backplane);
//!         port.poll(now, station);
//!     }
//! }
//! ```
#![no_std]
#![forbid(unsafe_code)]

mod access;
mod config;
pub mod eds;
mod explicit;
mod fragment;
mod identifier;
pub mod map;
mod objects;
mod set;
mod settings;
mod slave;

pub use config::Config;
use fnbus_core::Bus;
pub use slave::Slave;

/// The front-end that a [`Slave`] is, unless its configuration says otherwise.
pub const BUS: Bus = Bus::new(5);

/// The assembly instances (NA-9112 manual, 3.6.3).
mod assembly {
    pub(crate) const INPUTS: u8 = 100;
    pub(crate) const OUTPUTS: u8 = 150;
    pub(crate) const ALL: &[u16] = &[INPUTS as u16, OUTPUTS as u16];
}
