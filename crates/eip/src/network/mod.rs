//! The adapter on bare Ethernet: its UDP traffic as whole frames, and how it gets its address.
//!
//! smoltcp's own UDP sets no DSCP and lets one silent neighbour hold up the packets to all others.
//! Its DHCP client has neither BOOTP nor a way to decline an address.

mod address;
mod bootp;
mod frame;

pub(crate) use self::address::{Address, CONFLICT_BYTES};
pub(crate) use self::bootp::{CLIENT_PORT, MAX_REQUEST};
pub(crate) use self::frame::{Checksums, HEADERS, Packet, Udp, group, wrap_udp};
#[cfg(feature = "smoltcp")]
pub(crate) use self::frame::{clear_checksums, mark_tcp};
