//! SocketCAN. The interface's bit rate and its recovery from bus-off are set with `ip link`.

use std::io;
use std::os::fd::AsRawFd;

use anyhow::{Context, Result};
use embedded_can::{ErrorKind, Frame as _};
use fnbus_can::port::{from_driver, to_driver};
use fnbus_can::{BitRate, ErrorState, Frame, Mode};
use mio::unix::SourceFd;
use socketcan::{CanFrame, CanSocket, Socket as _, SocketOptions};

use super::controller::Wire;
use crate::run::endpoint::Sources;

/// The classes of an error frame (`linux/can/error.h`).
const CONTROLLER: u32 = 0x004;
const BUS_OFF: u32 = 0x040;
const RESTARTED: u32 = 0x100;

/// Enough to empty the socket's queue at any default size.
const MAX_QUEUED: usize = 4096;

pub struct Socket {
    interface: String,
    socket: CanSocket,
    state: ErrorState,
    error: Option<io::Error>,
}

impl Socket {
    pub fn open(interface: &str, sources: &Sources) -> Result<Self> {
        let socket = CanSocket::open(interface)
            .with_context(|| format!("cannot open the CAN interface {interface}"))?;
        socket.set_nonblocking(true)?;
        socket.set_error_filter(CONTROLLER | BUS_OFF | RESTARTED)?;
        sources.register(&mut SourceFd(&socket.as_raw_fd()), 0)?;
        Ok(Self { interface: interface.into(), socket, state: ErrorState::Active, error: None })
    }

    fn note_error(&mut self, class: u32, status: u8) -> ErrorKind {
        self.state = match status {
            _ if class & BUS_OFF != 0 => ErrorState::BusOff,
            _ if status & 0x30 != 0 => ErrorState::Passive,
            _ if status & 0x0C != 0 => ErrorState::Warning,
            _ if status & 0x40 != 0 || class & RESTARTED != 0 => ErrorState::Active,
            _ => self.state,
        };
        if status & 0x01 != 0 { ErrorKind::Overrun } else { ErrorKind::Other }
    }
}

impl Wire for Socket {
    fn address(&self) -> String {
        self.interface.clone()
    }

    fn python_channel(&self) -> Option<(&'static str, String)> {
        Some(("socketcan", self.interface.clone()))
    }

    fn pump(&mut self) -> Result<()> {
        self.error
            .take()
            .map_or(Ok(()), Err)
            .with_context(|| format!("lost the CAN interface {}", self.interface))
    }

    fn join(&mut self, _: Option<(BitRate, Mode)>) {
        (0..MAX_QUEUED).find(|_| self.receive() == Err(nb::Error::WouldBlock));
    }

    fn state(&self) -> ErrorState {
        self.state
    }

    fn receive(&mut self) -> nb::Result<Frame, ErrorKind> {
        match self.socket.read_frame() {
            Ok(CanFrame::Error(frame)) => Err(self
                .note_error(frame.error_bits(), frame.data().get(1).copied().unwrap_or(0))
                .into()),
            Ok(frame) => Ok(from_driver(&frame).ok_or(ErrorKind::Other)?),
            Err(error) => {
                self.error = Some(error).filter(|error| error.kind() != io::ErrorKind::WouldBlock);
                Err(nb::Error::WouldBlock)
            }
        }
    }

    fn send(&mut self, frame: &Frame) -> bool {
        to_driver::<CanFrame>(frame).is_none_or(|frame| self.socket.write_frame(&frame).is_ok())
    }
}
