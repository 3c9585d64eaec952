//! An adapter with its clients, and all that it sends.

use std::net::{Ipv4Addr, SocketAddrV4};

use fnbus_core::catalogue::*;
use fnbus_core::{Duration, Instant, Model};
use fnbus_eip::parts::Parts;
use fnbus_eip::*;
use fnbus_tcp::{Connection, Server, State};
use fnbus_testing::{Rig, hex, profile};

use crate::open::*;

pub const RACK: [&Module; 2] = [&ST_121F, &ST_221F];
pub const MAC: [u8; 6] = [0x02, 0, 0, 0, 0, 0x0A];
pub const OWN: IpConfig = IpConfig::new(host(10), Ipv4Addr::new(255, 255, 255, 0));
pub const HOSTED: Config = Config::new(MAC, Addressing::Host(OWN));

/// Hosts from 200 on are in another subnet.
pub const fn host(number: u8) -> Ipv4Addr {
    if number < 200 {
        Ipv4Addr::new(192, 0, 2, number)
    } else {
        Ipv4Addr::new(198, 51, 100, number)
    }
}

pub fn message(command: u16, session: u32, body: &[u8]) -> Vec<u8> {
    [
        &command.to_le_bytes()[..],
        &(body.len() as u16).to_le_bytes(),
        &session.to_le_bytes(),
        &[0; 4],
        b"\0\0contex",
        &[0; 4],
        body,
    ]
    .concat()
}

#[derive(Clone, Copy, Debug)]
pub struct Client {
    pub host: u8,
    pub place: Connection,
    pub handle: u32,
}

#[derive(Debug)]
pub struct Sent {
    pub at: Instant,
    pub datagram: Datagram,
    pub data: Vec<u8>,
}

pub struct Net<A = Na9188> {
    pub rig: Rig,
    pub adapter: Box<A>,
    config: Config,
    sent: Vec<Sent>,
    /// Every Ethernet frame, if the adapter has an address of its own.
    pub frames: Option<Vec<(Instant, Vec<u8>)>>,
}

impl Net {
    pub fn new() -> Self {
        Self::with(HOSTED)
    }

    pub fn with(config: Config) -> Self {
        let rig = Rig::with(profile(Model::NA_9188), &RACK);
        let mut net = Self {
            rig,
            adapter: Box::new(Na9188::new(config)),
            config,
            sent: Vec::new(),
            frames: None,
        };
        net.adapter.set_link(net.rig.now, Some(Link::FAST));
        net
    }

    /// Another model or another rack.
    pub fn of(model: Model, rack: &[&'static Module]) -> Self {
        Self { rig: Rig::with(profile(model), rack), ..Self::new() }
    }

    pub fn on_ethernet(addressing: Addressing) -> Self {
        Self { frames: Some(Vec::new()), ..Self::with(Config::new(MAC, addressing)) }
    }

    pub fn power_cycle(&mut self) {
        self.rig.power_cycle();
        *self.adapter = Na9188::new(self.config);
        self.adapter.set_link(self.rig.now, Some(Link::FAST));
    }

    /// A scanner at host 1 that has switched the outputs to `A5 5A`.
    pub fn running() -> (Self, Client, Opened) {
        let mut net = Self::new();
        let client = net.register(1);
        let mut owner = net.open(client, OWNER);
        net.feed(&mut owner, "01000000 A55A");
        assert_eq!(net.terminals(), ON);
        (net, client, owner)
    }
}

impl<const S: usize, const IO: usize, const E: usize, P: Parts> Net<Adapter<S, IO, E, (), P>> {
    /// Cycles power into firmware with other parts.
    pub fn update<const F: usize, Q: Parts>(
        mut self,
        adapter: Adapter<2, 2, F, (), Q>,
    ) -> Net<Adapter<2, 2, F, (), Q>> {
        self.rig.advance(200);
        self.rig.power_cycle();
        let mut adapter = Box::new(adapter);
        adapter.set_link(self.rig.now, Some(Link::FAST));
        Net { rig: self.rig, adapter, config: self.config, sent: Vec::new(), frames: self.frames }
    }

    /// One pass of the main loop.
    pub fn pass(&mut self) {
        let now = self.rig.now;
        self.rig.poll();
        self.adapter.poll(now, &mut self.rig.station);
        let (mut frame, mut data) = ([0; MAX_FRAME], [0; MAX_DATAGRAM]);
        if let Some(frames) = &mut self.frames {
            while let Some(len) = self.adapter.transmit_frame(now, &self.rig.station, &mut frame) {
                frames.push((now, frame[..len].to_vec()));
            }
        }
        while let Some(datagram) = self.adapter.transmit_datagram(now, &self.rig.station, &mut data)
        {
            self.sent.push(Sent { at: now, datagram, data: data[..datagram.len].to_vec() });
        }
    }

    /// Lets time pass, waking only when asked to. Returns the datagrams sent since the last call.
    pub fn wait(&mut self, millis: u32) -> Vec<Sent> {
        let end = self.rig.after(millis);
        self.pass();
        while self.rig.now < end {
            let next =
                Instant::earliest(&[self.adapter.poll_at(), self.rig.station.poll_at(), Some(end)])
                    .unwrap();
            self.rig.now = next.max(self.rig.now + Duration::from_micros(100)).min(end);
            self.pass();
        }
        std::mem::take(&mut self.sent)
    }

    pub fn connect(&mut self, number: u8) -> Option<Client> {
        let place =
            self.adapter.accept(self.rig.now, &mut self.rig.station, host(number).into())?;
        Some(Client { host: number, place, handle: 0 })
    }

    #[track_caller]
    pub fn register(&mut self, number: u8) -> Client {
        let client = self.connect(number).expect("a free session");
        let reply = self.send(client, &message(0x65, 0, &[1, 0, 0, 0]));
        assert_eq!(reply[8..12], [0; 4]);
        Client { handle: u32_at(&reply, 4), ..client }
    }

    /// Sends bytes, and returns all that comes back.
    pub fn send(&mut self, client: Client, mut bytes: &[u8]) -> Vec<u8> {
        let mut replies = Vec::new();
        for _ in 0..5000 {
            let taken = fnbus_tcp::serve(
                self.rig.now,
                &mut self.rig.station,
                &mut *self.adapter,
                client.place,
                bytes,
                &mut |reply| {
                    replies.extend(reply);
                    reply.len()
                },
            );
            bytes = &bytes[taken..];
            match self.adapter.state(client.place) {
                State::Busy => self.rig.now = self.rig.after(1),
                State::Ready if !bytes.is_empty() => {}
                _ => return replies,
            }
            self.pass();
        }
        panic!("no reply");
    }

    /// Sends an item list, and returns the reply's or its encapsulation status.
    #[track_caller]
    pub fn exchange(
        &mut self,
        client: Client,
        command: u16,
        list: &[(u16, Vec<u8>)],
    ) -> Result<Vec<(u16, Vec<u8>)>, u32> {
        let request = message(command, client.handle, &[vec![0; 6], items(list)].concat());
        let reply = self.send(client, &request);
        assert_eq!(
            (&reply[..2], &reply[4..8], &reply[12..24]),
            (&request[..2], &request[4..8], &request[12..24])
        );
        assert_eq!(reply.len(), 24 + usize::from(u16::from_le_bytes([reply[2], reply[3]])));
        if u32_at(&reply, 8) == 0 { Ok(parse_items(&reply[30..])) } else { Err(u32_at(&reply, 8)) }
    }

    #[track_caller]
    pub fn ask(&mut self, client: Client, request: &[u8]) -> Vec<u8> {
        self.exchange(client, 0x6F, &[(0, vec![]), (0xB2, request.to_vec())])
            .unwrap()
            .swap_remove(1)
            .1
    }

    #[track_caller]
    pub fn get(&mut self, client: Client, [class, instance, id]: [u8; 3]) -> Vec<u8> {
        let reply = self.ask(client, &[0x0E, 3, 0x20, class, 0x24, instance, 0x30, id]);
        assert_eq!(reply[..4], [0x8E, 0, 0, 0]);
        reply[4..].to_vec()
    }

    /// Returns the general status.
    pub fn set(&mut self, client: Client, [class, instance, id]: [u8; 3], value: &str) -> u8 {
        self.ask(
            client,
            &[vec![0x10, 3, 0x20, class, 0x24, instance, 0x30, id], hex(value)].concat(),
        )[2]
    }

    #[track_caller]
    pub fn reset(&mut self, client: Client, kind: u8) {
        assert_eq!(self.ask(client, &[0x05, 2, 0x20, 1, 0x24, 1, kind]), [0x85, 0, 0, 0]);
        self.wait(2);
    }

    /// A refusal is its words of extended status.
    #[track_caller]
    pub fn try_open(
        &mut self,
        client: Client,
        open: Open,
        extras: &[(u16, Vec<u8>)],
    ) -> Result<Opened, Vec<u16>> {
        let list = [&[(0, vec![]), (0xB2, open.request())], extras].concat();
        let mut list = self.exchange(client, 0x6F, &list).unwrap();
        let (sockets, reply) = (list.split_off(2), &list[1].1);
        let (words, data) = reply[4..].split_at(2 * usize::from(reply[3]));
        assert_eq!(reply[0], open.request()[0] | 0x80);
        if reply[2] != 0 {
            assert_eq!((reply[2], data), (0x01, &[open.triad(), vec![0, 0]].concat()[..]));
            return Err(words
                .chunks(2)
                .map(|word| u16::from_le_bytes([word[0], word[1]]))
                .collect());
        }
        assert_eq!(
            data[8..],
            [open.triad(), open.rpi.map(u32::to_le_bytes).concat(), vec![0, 0]].concat()
        );
        Ok(Opened {
            host: client.host,
            consumed_id: u32_at(data, 0),
            produced_id: u32_at(data, 4),
            sockets,
            sequence: 0,
            count: 0,
        })
    }

    #[track_caller]
    pub fn open(&mut self, client: Client, open: Open) -> Opened {
        self.try_open(client, open, &[]).unwrap()
    }

    #[track_caller]
    pub fn refusal(&mut self, client: Client, open: Open) -> Vec<u16> {
        self.try_open(client, open, &[]).unwrap_err()
    }

    #[track_caller]
    pub fn close(&mut self, client: Client, open: Open) {
        assert_eq!(
            self.ask(client, &open.close()),
            [hex("CE000000"), open.triad(), vec![0, 0]].concat()
        );
    }

    pub fn datagram(&mut self, number: u8, port: u16, data: &[u8]) {
        self.adapter.receive_datagram(
            self.rig.now,
            &mut self.rig.station,
            SocketAddrV4::new(host(number), 50_000),
            port,
            data,
        );
    }

    /// Sends a connection's next packet.
    pub fn feed(&mut self, opened: &mut Opened, data: &str) {
        self.datagram(opened.host, IO_PORT, &opened.packet(data));
    }

    pub fn terminals(&mut self) -> Vec<u8> {
        self.rig.terminals(2)
    }
}

pub const ON: [u8; 2] = [0xA5, 0x5A];
pub const OFF: [u8; 2] = [0, 0];
