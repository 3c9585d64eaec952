//! A client's TCP connection to a front-end.

use std::net::IpAddr;

use fnbus_tcp::{Connection, Server, State};

use super::awaited::Awaited;
use crate::world::Scene;

/// What a socket still takes of a reply while its client does not read.
const LAST_ROOM: usize = 5;

pub struct Socket {
    pub connection: Connection,
    pub awaited: Awaited,
    received: Vec<u8>,
}

impl Socket {
    pub fn connect(server: &mut dyn Server, scene: &mut Scene, host: u8) -> Option<Self> {
        let address = IpAddr::from([192, 0, 2, host]);
        let connection = server.accept(scene.rig.now, &mut scene.rig.station, address)?;
        Some(Self { connection, awaited: Awaited::default(), received: Vec::new() })
    }

    pub fn is_open(&self, server: &dyn Server) -> bool {
        server.state(self.connection) != State::Closed
    }

    /// In segments of any size.
    pub fn send(&mut self, server: &mut dyn Server, scene: &mut Scene, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let segment = &bytes[..1 + scene.dice.below(bytes.len())];
            let taken =
                server.receive(scene.rig.now, &mut scene.rig.station, self.connection, segment);
            assert!(taken > 0, "the server is not listening");
            bytes = &bytes[taken..];
        }
    }

    /// Returns a reply once all of it has come.
    pub fn receive(&mut self, server: &mut dyn Server, jammed: bool) -> Option<Vec<u8>> {
        let mut is_whole = false;
        server.transmit(self.connection, &mut |bytes| {
            let taken = if jammed { LAST_ROOM - self.received.len() } else { bytes.len() };
            self.received.extend(&bytes[..taken]);
            is_whole = taken == bytes.len();
            taken
        });
        is_whole.then(|| std::mem::take(&mut self.received))
    }
}
