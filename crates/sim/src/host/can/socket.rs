//! SocketCAN. The interface's bit rate and its recovery from bus-off are set with `ip link`.

use std::io;
use std::mem::take;
use std::os::fd::OwnedFd;

use anyhow::{Context, Result};
use embedded_can::{ErrorKind, Frame as _};
use fnbus_can::port::{from_driver, to_driver};
use fnbus_can::{BitRate, ErrorState, Frame, Mode};
use rustix::io::Errno;
use rustix::net::netlink::SocketAddrNetlink;
use rustix::net::{self, AddressFamily, SocketFlags, SocketType};
use socketcan::{CanAddr, CanFrame, CanSocket, Socket as _, SocketOptions};

use super::wire::Wire;
use crate::host::sources::Sources;
use crate::log;

/// The classes of an error frame (`linux/can/error.h`).
const CONTROLLER: u32 = 0x004;
const BUS_OFF: u32 = 0x040;
const RESTARTED: u32 = 0x100;

/// Enough to empty the socket's queue at any default size.
const MAX_QUEUED: usize = 4096;

/// The netlink group that hears of changes to interfaces (`RTMGRP_LINK`).
const LINK_GROUP: u32 = 1;

/// The numbers of the sources.
const FRAMES: usize = 0;
const LINKS: usize = 1;

pub struct Socket {
    /// The name of the bus, for the log.
    bus: &'static str,
    interface: String,
    address: CanAddr,
    sources: Sources,
    /// `None` while the interface is down.
    socket: Option<CanSocket>,
    /// A CAN socket is told that its interface goes down, but only this that it comes up.
    links: OwnedFd,
    has_failed: bool,
    has_link_news: bool,
    state: ErrorState,
}

impl Socket {
    pub fn open(bus: &'static str, interface: &str, sources: Sources) -> Result<Self> {
        let links = watch_links().context("cannot watch the network interfaces")?;
        sources.register_reader(&links, LINKS)?;
        let context = || format!("cannot open the CAN interface {interface}");
        let mut wire = Self {
            bus,
            interface: interface.into(),
            address: CanAddr::from_iface(interface).with_context(context)?,
            sources,
            socket: None,
            links,
            has_failed: false,
            has_link_news: false,
            state: ErrorState::Active,
        };
        wire.socket = wire.connect().with_context(context)?;
        if wire.socket.is_none() {
            wire.tell_down();
        }
        Ok(wire)
    }

    /// A new socket, or `None` if the interface is down.
    fn connect(&self) -> io::Result<Option<CanSocket>> {
        let socket = CanSocket::open_addr(&self.address)?;
        match net::sockopt::socket_error(&socket)? {
            Err(Errno::NETDOWN) => return Ok(None),
            result => result?,
        }
        socket.set_nonblocking(true)?;
        socket.set_error_filter(CONTROLLER | BUS_OFF | RESTARTED)?;
        // Each refused write would announce room for the next. The port tries again by the clock.
        self.sources.register_reader(&socket, FRAMES)?;
        Ok(Some(socket))
    }

    fn tell_down(&self) {
        let Self { bus, interface, .. } = self;
        log::trouble(format_args!(
            "{bus}: {interface} is down; the node is off until `ip link set {interface} up`"
        ));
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

    fn wake(&mut self, source: usize, failed: bool) {
        self.has_link_news |= source == LINKS;
        self.has_failed |= source == FRAMES && failed;
    }

    /// An interface that is up again already is still down for one call, so that the node restarts.
    fn pump(&mut self) -> Result<()> {
        if take(&mut self.has_failed) && self.socket.take().is_some() {
            (self.state, self.has_link_news) = (ErrorState::Active, true);
            self.tell_down();
        } else if take(&mut self.has_link_news) {
            // What the news is does not matter, nor that some was lost.
            (0..MAX_QUEUED).find(|_| rustix::io::read(&self.links, &mut [0]) == Err(Errno::AGAIN));
            if self.socket.is_none() {
                let lost = || format!("lost the CAN interface {}", self.interface);
                self.socket = self.connect().with_context(lost)?;
                if self.is_up() {
                    log::note(format_args!("{}: {} is up", self.bus, self.interface));
                }
            }
        }
        Ok(())
    }

    fn wants_poll(&self) -> bool {
        self.has_failed || self.has_link_news
    }

    fn is_up(&self) -> bool {
        self.socket.is_some()
    }

    fn join(&mut self, _: Option<(BitRate, Mode)>) {
        (0..MAX_QUEUED).find(|_| self.receive() == Err(nb::Error::WouldBlock));
    }

    fn state(&self) -> ErrorState {
        self.state
    }

    fn receive(&mut self) -> nb::Result<Frame, ErrorKind> {
        match self.socket.as_ref().ok_or(nb::Error::WouldBlock)?.read_frame() {
            Ok(CanFrame::Error(frame)) => Err(self
                .note_error(frame.error_bits(), frame.data().get(1).copied().unwrap_or(0))
                .into()),
            Ok(frame) => Ok(from_driver(&frame).ok_or(ErrorKind::Other)?),
            Err(error) => {
                self.has_failed |= is_loss(&error);
                Err(nb::Error::WouldBlock)
            }
        }
    }

    fn send(&mut self, frame: &Frame) -> bool {
        let (Some(socket), Some(frame)) = (&self.socket, to_driver::<CanFrame>(frame)) else {
            return true;
        };
        socket.write_frame(&frame).inspect_err(|error| self.has_failed |= is_loss(error)).is_ok()
    }
}

/// Whether the interface is down or gone. The first read or write after that takes the news.
fn is_loss(error: &io::Error) -> bool {
    matches!(Errno::from_io_error(error), Some(Errno::NETDOWN | Errno::NODEV | Errno::NXIO))
}

fn watch_links() -> io::Result<OwnedFd> {
    let flags = SocketFlags::NONBLOCK | SocketFlags::CLOEXEC;
    let socket = net::socket_with(AddressFamily::NETLINK, SocketType::RAW, flags, None)?;
    net::bind(&socket, &SocketAddrNetlink::new(0, LINK_GROUP))?;
    Ok(socket)
}
