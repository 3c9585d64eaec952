//! A TCP server, with the connections that C's stack has for it.

use core::ffi::c_void;

use ::fnbus_tcp::{Connection, Server, State, serve};
use fnbus_core::{Instant, Station};

use super::{TcpCall, given};
use crate::types::{self, FNBUS_BAD_ARGUMENT, FNBUS_NO_ROOM, Result};

pub struct Sockets<const CLIENTS: usize> {
    pub context: *mut c_void,
    send: extern "C" fn(*mut c_void, u16, *const u8, usize) -> usize,
    close: extern "C" fn(*mut c_void, u16),
    /// C has a socket under this number.
    is_open: [bool; CLIENTS],
    /// The last offer of that client's bytes was taken in part, and nothing but a poll brings the next.
    has_rest: [bool; CLIENTS],
}

impl<const CLIENTS: usize> Sockets<CLIENTS> {
    pub fn new(tcp: &types::fnbus_tcp) -> Result<Self> {
        Ok(Self {
            context: tcp.context,
            send: given(tcp.send)?,
            close: given(tcp.close)?,
            is_open: [false; _],
            has_rest: [false; _],
        })
    }

    pub fn take(
        &mut self,
        station: &mut Station,
        server: &mut dyn Server,
        call: TcpCall<'_>,
    ) -> Result<usize> {
        match call {
            TcpCall::Accept(now, peer) => {
                let connection = server.accept(now, station, peer.into()).ok_or(FNBUS_NO_ROOM)?;
                self.set_open(connection, true);
                self.has_rest.get_mut(connection.index()).map(core::mem::take);
                Ok(connection.index())
            }
            TcpCall::Receive(now, client, bytes) => {
                self.open(client)?;
                let send = &mut |bytes: &[u8]| {
                    (self.send)(self.context, client, bytes.as_ptr(), bytes.len()).min(bytes.len())
                };
                let taken = serve(now, station, server, Connection(client), bytes, send);
                if let (Some(has_rest), [_, ..]) =
                    (self.has_rest.get_mut(usize::from(client)), bytes)
                {
                    *has_rest = (1..bytes.len()).contains(&taken);
                }
                Ok(taken)
            }
            TcpCall::Closed(client) => {
                *self.open(client)? = false;
                server.close(station, Connection(client));
                Ok(0)
            }
        }
    }

    fn open(&mut self, client: u16) -> Result<&mut bool> {
        self.is_open
            .get_mut(usize::from(client))
            .filter(|is_open| **is_open)
            .ok_or(FNBUS_BAD_ARGUMENT)
    }

    /// Sends what is waiting, and closes what the server has given up.
    pub fn poll(&mut self, now: Instant, station: &mut Station, server: &mut dyn Server) {
        server.poll(now, station);
        for client in 0..CLIENTS as u16 {
            let is_open = self.take(station, server, TcpCall::Receive(now, client, &[])).is_ok();
            if is_open && server.state(Connection(client)) == State::Closed {
                self.set_open(Connection(client), false);
            }
        }
    }

    pub fn poll_at(&self, server: &dyn Server) -> Option<Instant> {
        let has_rest =
            self.has_rest.iter().zip(self.is_open).any(|(has_rest, is_open)| *has_rest && is_open);
        if has_rest { Some(Instant::ZERO) } else { server.poll_at() }
    }

    pub fn close_all(&mut self) {
        (0..CLIENTS as u16).for_each(|client| self.set_open(Connection(client), false));
    }

    /// Closes the socket that has had this number.
    fn set_open(&mut self, connection: Connection, is_open: bool) {
        if self
            .is_open
            .get_mut(connection.index())
            .is_some_and(|it| core::mem::replace(it, is_open))
        {
            (self.close)(self.context, connection.0);
        }
    }
}
