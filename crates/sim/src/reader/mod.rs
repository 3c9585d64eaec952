//! Reads TOML as people type it, and says what they meant where it is wrong. It knows no key.

mod hints;
mod names;
mod source;
mod syntax;
mod table;
mod vocabulary;

use std::net::{Ipv4Addr, SocketAddr};

pub use self::hints::{choose, nearest};
pub use self::names::{excerpt, fold};
pub use self::source::Source;
pub use self::table::{Entry, Table};
pub use self::vocabulary::{SET_BY_MASTER, TOP, Vocabulary, Words};

/// An address and a port; a port alone, on loopback; or an address alone, if the bus has a usual port.
pub fn socket_address(text: &str, usual_port: Option<u16>) -> Option<SocketAddr> {
    let text = text.to_lowercase().replace("localhost", "127.0.0.1");
    let address =
        text.parse().ok().or_else(|| Some(SocketAddr::new(text.parse().ok()?, usual_port?)));
    address.or_else(|| Some((Ipv4Addr::LOCALHOST, text.parse().ok()?).into()))
}
