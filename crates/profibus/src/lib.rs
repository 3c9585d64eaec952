//! PROFIBUS DP for an fnbus station: a modular DP-V0 slave.
//!
//! A [`Slave`] does no I/O. Put it into a [`port::Port`], or drive it as a [`Protocol`].
//! [`gsd`] describes it to a master, and `docs/profibus.md` lists its services and diagnosis.
//!
//! ```
//! use fnbus_backplane::VirtualRack;
//! use fnbus_core::catalogue::ST_1218;
//! use fnbus_core::{Identity, Instant, Model, Profile, Station};
//! use fnbus_profibus::{BitRate, Config, Protocol, Slave};
//!
//! let mut station = Station::new(Profile::new(Model::GENERIC, Identity::new(0xFFFF, 1, 7)));
//! station.poll(Instant::ZERO, &mut VirtualRack::<1>::new(&[&ST_1218])?);
//! let mut slave = Slave::new(Config::new(8, 0x1234, &[BitRate::K19_2]));
//!
//! // Master 2 asks whether station 8 is there. The reply may go after min Tsdr.
//! slave.receive(Instant::ZERO, &mut station, &[0x10, 8, 2, 0x49, 0x53, 0x16]);
//! let mut reply = Vec::new();
//! slave.transmit(slave.poll_at().unwrap(), |bytes| {
//!     reply.extend_from_slice(bytes);
//!     bytes.len()
//! });
//! assert_eq!(reply, [0x10, 2, 8, 0x00, 0x0A, 0x16]);
//! # Ok::<(), fnbus_backplane::RackError>(())
//! ```
#![no_std]
#![forbid(unsafe_code)]

mod bit_rate;
mod config;
mod diagnosis;
mod dp;
mod fdl;
pub mod gsd;
mod image;
pub mod map;
mod parameters;
pub mod parts;
pub mod port;
mod rack;
mod server;
mod slave;

pub use bit_rate::BitRate;
pub use config::Config;
pub use dp::{Failure, State};
use fnbus_core::Bus;
pub use fnbus_uart::Protocol;
pub use rack::{Excess, check_rack};
pub use slave::Slave;

/// The front-end that a [`Slave`] is, unless its configuration says otherwise.
pub const BUS: Bus = Bus::new(6);
