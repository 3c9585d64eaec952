//! slcan, from either side: as the adapter and bus for clients, or as the host of a real adapter.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::net::SocketAddr;

use anyhow::{Context, Result};
use embedded_can::ErrorKind;
use fnbus_can::slcan::{self, Line, Message};
use fnbus_can::{BitRate, Frame, Mode};
use mio::net::TcpStream;

use super::wire::Wire;
use crate::host::listener::Listener;
use crate::host::pty_clients::Terminals;
use crate::host::sources::Sources;
use crate::host::stream::Stream;
use crate::host::tty::{Device, Tty};

/// TCP clients at a time. One more is turned away.
const CLIENTS: usize = 8;

/// The text of each node that may wait for a peer. Beyond this a client loses frames, as on a bus.
const BACKLOG: usize = 4096;

trait Io: Read + Write {}

impl<T: Read + Write> Io for T {}

/// Acknowledges at once. Clients send a frame a segment, and would wait 40 ms for each ACK.
struct QuickAck(TcpStream);

impl Read for QuickAck {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        rustix::net::sockopt::set_tcp_quickack(&self.0, true)?;
        Ok(count)
    }
}

impl Write for QuickAck {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Peer {
    stream: Stream<Box<dyn Io>>,
    line: Line,
    /// It has opened the channel, and is sent the bus's frames.
    open: bool,
    unsent: Vec<u8>,
}

impl Peer {
    fn new(io: impl Io + 'static) -> Self {
        Self {
            stream: Stream::new(Box::new(io)),
            line: Line::EMPTY,
            open: false,
            unsent: Vec::new(),
        }
    }

    /// Returns whether there was room. A broken stream shows at its next read.
    fn say(&mut self, text: &[u8], backlog: usize) -> bool {
        let has_room = self.unsent.len() < backlog;
        if has_room {
            self.unsent.extend(text);
        }
        if !self.unsent.is_empty() {
            let written = self.stream.write(&self.unsent).unwrap_or(self.unsent.len());
            self.unsent.drain(..written);
        }
        has_room
    }

    fn listen(&mut self) -> io::Result<Vec<Message>> {
        self.say(&[], 0);
        self.stream.fill()?;
        let messages = self
            .stream
            .unread()
            .iter()
            .filter_map(|character| self.line.push(*character))
            .collect();
        self.stream.consume(self.stream.unread().len());
        Ok(messages)
    }
}

pub struct Slcan {
    address: String,
    sources: Sources,
    listener: Option<Listener>,
    peers: [Option<Peer>; CLIENTS],
    /// The one peer is a real adapter, which takes commands from us.
    is_host: bool,
    /// A client has opened the channel once, which powers the node up.
    is_up: bool,
    backlog: usize,
    received: VecDeque<Frame>,
}

impl Slcan {
    fn new(address: String, sources: Sources) -> Self {
        let (peers, received) = Default::default();
        Self {
            address,
            sources,
            listener: None,
            peers,
            is_host: false,
            is_up: false,
            backlog: BACKLOG,
            received,
        }
    }

    /// A pseudo-terminal for clients, or a real adapter.
    pub fn on_tty(device: &Device, sources: Sources, terminals: &Terminals) -> Result<Self> {
        let (tty, name) = Tty::open(device, serialport::new("", 115_200), &sources, terminals)?;
        let is_host = !device.is_pseudo();
        let mut wire = Self { is_host, is_up: is_host, ..Self::new(name, sources) };
        wire.peers[0] = Some(Peer { open: is_host, ..Peer::new(tty) });
        Ok(wire)
    }

    pub fn listen(address: SocketAddr, sources: Sources) -> Result<Self> {
        let listener = Listener::bind(address, &sources, CLIENTS)?;
        let address = listener.address().to_string();
        Ok(Self { listener: Some(listener), ..Self::new(address, sources) })
    }

    /// Shows a frame to every peer but its sender. Returns whether all had room.
    fn broadcast(&mut self, frame: &Frame, sender: Option<usize>) -> bool {
        let others =
            self.peers.iter_mut().enumerate().filter(|(number, _)| Some(*number) != sender);
        let listening = others.filter_map(|(_, peer)| peer.as_mut()).filter(|peer| peer.open);
        listening
            .map(|peer| peer.say(slcan::encode(frame).as_bytes(), self.backlog))
            .filter(|had_room| !had_room)
            .count()
            == 0
    }

    fn hear(&mut self, number: usize, message: Message) {
        let Some(peer) = &mut self.peers[number] else { return };
        match message {
            Message::Frame(frame) if peer.open => {
                self.broadcast(&frame, Some(number));
                self.received.push_back(frame);
            }
            Message::Open | Message::Listen => (peer.open, self.is_up) = (true, true),
            Message::Close => peer.open = self.is_host,
            _ => {}
        }
    }
}

impl Wire for Slcan {
    fn address(&self) -> String {
        self.address.clone()
    }

    fn python_channel(&self) -> Option<(&'static str, String)> {
        let scheme = if self.listener.is_some() { "socket://" } else { "" };
        (!self.is_host).then(|| ("slcan", format!("{scheme}{}", self.address)))
    }

    fn wake(&mut self, source: usize, _: bool) {
        match (self.peers.get_mut(source), &mut self.listener) {
            (Some(Some(peer)), _) => peer.stream.wake(),
            (None, Some(listener)) => listener.wake(),
            _ => {}
        }
    }

    fn expect_input(&mut self) {
        self.peers.iter_mut().flatten().for_each(|peer| peer.stream.wake());
    }

    fn pump(&mut self) -> Result<()> {
        // What the node has not taken yet stays with the operating system.
        for number in (0..CLIENTS).take(if self.received.is_empty() { CLIENTS } else { 0 }) {
            match self.peers[number].as_mut().map(Peer::listen) {
                Some(Ok(messages)) => {
                    messages.into_iter().for_each(|message| self.hear(number, message))
                }
                Some(Err(_)) if self.listener.is_some() => self.peers[number] = None,
                Some(Err(error)) => {
                    return Err(error).context(format!("lost the serial device {}", self.address));
                }
                None => {}
            }
        }
        if let Some(mut socket) = self.listener.as_mut().and_then(Listener::accept)
            && let Some(number) = self.peers.iter().position(Option::is_none)
        {
            self.sources.register(&mut socket, number)?;
            self.peers[number] = Some(Peer::new(QuickAck(socket)));
        }
        Ok(())
    }

    fn wants_poll(&self) -> bool {
        self.listener.as_ref().is_some_and(Listener::wants_poll)
            || self.peers.iter().flatten().any(|peer| peer.stream.wants_poll())
    }

    fn is_up(&self) -> bool {
        self.is_up
    }

    fn sets_rate(&self) -> bool {
        self.is_host
    }

    fn reserve(&mut self, nodes: usize) {
        self.backlog = nodes * BACKLOG;
    }

    fn join(&mut self, how: Option<(BitRate, Mode)>) {
        if let (true, Some(adapter)) = (self.is_host, &mut self.peers[0]) {
            self.received.clear();
            adapter.say(b"C\r", BACKLOG);
            if let Some((command, mode)) =
                how.and_then(|(rate, mode)| Some((slcan::rate_command(rate)?, mode)))
            {
                adapter.say(&command, BACKLOG);
                adapter.say(if mode == Mode::Normal { b"O\r" } else { b"L\r" }, BACKLOG);
            }
        }
    }

    fn receive(&mut self) -> nb::Result<Frame, ErrorKind> {
        self.received.pop_front().ok_or(nb::Error::WouldBlock)
    }

    /// A real adapter is waited for; a client that does not read is not.
    fn send(&mut self, frame: &Frame) -> bool {
        self.broadcast(frame, None) || !self.is_host
    }
}
