//! The smoltcp binding, against a second smoltcp on a virtual cable.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use fnbus_eip::port::{Port, timestamp};
use fnbus_eip::{Adapter, Addressing, Config, Link};
use fnbus_modbus::{TcpConfig, TcpServer};
use fnbus_tcp::Pool;
use fnbus_testing::{Rig, hex};
use smoltcp::iface::{self, Interface, SocketHandle, SocketSet};
use smoltcp::phy::{self, ChecksumCapabilities, Device, DeviceCapabilities};
use smoltcp::socket::tcp::{Socket, SocketBuffer};
use smoltcp::time::Instant;
use smoltcp::wire::{EthernetAddress, IpCidr, Ipv4Packet};

use crate::net::*;
use crate::open::*;

#[derive(Clone, Default)]
struct Wire(Rc<RefCell<VecDeque<Vec<u8>>>>);
struct Received(Vec<u8>);
/// The wires from and to the other end, and what the driver says of itself.
struct Jack(Wire, Wire, DeviceCapabilities);

impl phy::RxToken for Received {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        read(&self.0)
    }
}

impl phy::TxToken for Wire {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, len: usize, write: F) -> R {
        let mut frames = self.0.borrow_mut();
        frames.push_back(vec![0; len]);
        write(frames.back_mut().unwrap())
    }
}

impl Device for Jack {
    type RxToken<'a> = Received;
    type TxToken<'a> = Wire;

    fn receive(&mut self, _: Instant) -> Option<(Received, Wire)> {
        Some((Received(self.0.0.borrow_mut().pop_front()?), self.1.clone()))
    }

    fn transmit(&mut self, _: Instant) -> Option<Wire> {
        Some(self.1.clone())
    }

    fn capabilities(&self) -> DeviceCapabilities {
        let mut capabilities = self.2.clone();
        capabilities.max_transmission_unit = 1514;
        capabilities
    }
}

struct End(Interface, Jack, SocketSet<'static>);

impl End {
    fn new(mac: [u8; 6], mut jack: Jack) -> Self {
        let interface = Interface::new(
            iface::Config::new(EthernetAddress(mac).into()),
            &mut jack,
            Instant::ZERO,
        );
        Self(interface, jack, SocketSet::new(Vec::new()))
    }

    fn socket(&mut self) -> SocketHandle {
        self.2.add(Socket::new(SocketBuffer::new(vec![0; 256]), SocketBuffer::new(vec![0; 256])))
    }
}

struct Cell {
    rig: Rig,
    adapter: Adapter<2, 1, 1>,
    port: Port<3>,
    modbus: (TcpServer<1>, Pool<2>),
    own: End,
    scanner: End,
    /// All that the adapter has sent.
    frames: Vec<Vec<u8>>,
    clients: u16,
}

const ICMP: u8 = 1;
const UDP: u8 = 17;
const SCANNER_MAC: [u8; 6] = [2, 0, 0, 0, 0, 1];

impl Cell {
    fn new() -> Self {
        Self::with(DeviceCapabilities::default())
    }

    /// The scanner's driver is like the adapter's.
    fn with(driver: DeviceCapabilities) -> Self {
        let (up, down, rig) = (Wire::default(), Wire::default(), Rig::new(&RACK));
        let (mut own, mut scanner) = (
            End::new(MAC, Jack(down.clone(), up.clone(), driver.clone())),
            End::new(SCANNER_MAC, Jack(up, down, driver)),
        );
        scanner
            .0
            .update_ip_addrs(|addresses| addresses.push(IpCidr::new(host(1).into(), 24)).unwrap());
        let mut adapter = Adapter::new(Config::new(MAC, Addressing::Stored(OWN)));
        adapter.set_link(rig.now, Some(Link::FAST));
        let port = Port::new(std::array::from_fn(|_| own.socket()));
        let modbus = (
            TcpServer::new(TcpConfig::new()),
            Pool::new(502, std::array::from_fn(|_| own.socket())),
        );
        let mut cell =
            Self { rig, adapter, port, modbus, own, scanner, frames: Vec::new(), clients: 0 };
        cell.run(8000);
        cell
    }

    fn run(&mut self, millis: u32) {
        for _ in 0..millis {
            self.rig.advance(1);
            let (now, station, End(interface, jack, sockets)) =
                (self.rig.now, &mut self.rig.station, &mut self.own);
            self.port.poll(now, station, &mut self.adapter, (interface, jack, sockets));
            self.modbus.1.poll(now, station, &mut self.modbus.0, sockets);
            self.frames.extend(jack.1.0.borrow().iter().cloned());
            self.scanner.0.poll(timestamp(now), &mut self.scanner.1, &mut self.scanner.2);
        }
    }

    fn connect(&mut self, port: u16) -> SocketHandle {
        let handle = self.scanner.socket();
        self.clients += 1;
        let socket = self.scanner.2.get_mut::<Socket<'_>>(handle);
        socket.connect(self.scanner.0.context(), (host(10), port), 50_000 + self.clients).unwrap();
        self.run(20);
        handle
    }

    fn socket(&mut self, handle: SocketHandle) -> &mut Socket<'static> {
        self.scanner.2.get_mut(handle)
    }

    fn ask(&mut self, handle: SocketHandle, request: &[u8]) -> Vec<u8> {
        assert_eq!(self.socket(handle).send_slice(request), Ok(request.len()));
        self.run(30);
        self.socket(handle).recv(|reply| (reply.len(), reply.to_vec())).unwrap()
    }

    fn register(&mut self) -> (SocketHandle, u32) {
        let handle = self.connect(44818);
        (handle, u32_at(&self.ask(handle, &message(0x65, 0, &[1, 0, 0, 0])), 4))
    }

    /// The router's reply.
    fn route(&mut self, (handle, session): (SocketHandle, u32), request: Vec<u8>) -> Vec<u8> {
        let body = [vec![0; 6], items(&[(0, vec![]), (0xB2, request)])].concat();
        self.ask(handle, &message(0x6F, session, &body)).split_off(40)
    }

    /// Puts a frame from the scanner's address on the wire. Its IP checksum is right or 0.
    fn inject(&mut self, to: [u8; 6], protocol: u8, payload: &[u8], has_checksum: bool) {
        let header = format!(
            "4500 {:04X} 0000 4000 40{protocol:02X} 0000 C0000201 C000020A",
            20 + payload.len()
        );
        let mut frame = [&to[..], &SCANNER_MAC, &[8, 0], &hex(&header), payload].concat();
        if has_checksum {
            Ipv4Packet::new_unchecked(&mut frame[14..]).fill_checksum();
        }
        self.own.1.0.0.borrow_mut().push_back(frame);
    }

    /// What the adapter sends of this IP protocol within `millis`.
    fn hear(&mut self, protocol: u8, millis: u32) -> Vec<Vec<u8>> {
        self.frames.clear();
        self.run(millis);
        self.frames.extract_if(.., |frame| (frame[13], frame[23]) == (0, protocol)).collect()
    }
}

#[test]
fn both_protocols_share_the_interface_and_every_packet_is_marked() {
    let mut cell = Cell::new();
    cell.rig.set_inputs(1, &[0x34, 0x12]);
    let (eip, modbus) = (cell.register(), cell.connect(502));
    assert_eq!(cell.route(eip, OWNER.request())[..4], hex("D4000000"));
    assert_eq!(
        cell.ask(modbus, &hex("0001 0000 0006 01 04 0000 0001")),
        hex("0001 0000 0005 01 04 02 1234")
    );

    let from = |port: u16| {
        cell.frames
            .iter()
            .filter(move |frame| frame[12..14] == [8, 0] && frame[34..36] == port.to_be_bytes())
    };
    for (port, dscp) in [(44818, 27), (2222, 47), (502, 0)] {
        assert!(
            from(port).count() > 1
                && from(port).all(|frame| frame[..6] == SCANNER_MAC && frame[15] >> 2 == dscp),
            "{port}"
        );
    }
}

#[test]
fn a_full_adapter_turns_a_client_away_and_sockets_are_used_again() {
    let mut cell = Cell::new();
    let (stays, _) = cell.register();
    for round in 0..6 {
        let (second, session) = cell.register();
        let third = cell.connect(44818);
        assert!(session != 0 && !cell.socket(third).is_open());
        match round % 3 {
            0 => cell.socket(second).close(),
            1 => cell.socket(second).abort(),
            _ => _ = cell.socket(second).send_slice(&message(0x66, session, &[])),
        }
        cell.run(30);
        assert!(!cell.socket(second).may_recv());
        cell.socket(second).close();
        cell.run(30);
    }
    cell.run(60_000);
    assert_eq!(cell.ask(stays, &message(0x64, 0, &[])), message(0x64, 0, &[0, 0]));
}

#[test]
fn peers_that_never_close_or_are_out_of_reach_do_not_keep_their_sockets() {
    let mut cell = Cell::new();
    for _ in 0..3 {
        assert_ne!(cell.register().1, 0);
        cell.run(125_000);
    }
    for handle in [cell.register().0, cell.register().0] {
        cell.scanner.2.remove(handle);
    }
    cell.scanner.0.update_ip_addrs(|addresses| addresses.clear());
    // This empties the neighbour cache, so that not even a reset can be sent.
    cell.own.0.update_ip_addrs(|_| ());
    cell.run(30_000);
    let due = cell.port.poll_at(cell.rig.now, &cell.adapter, &mut cell.own.0, &cell.own.2);
    assert!(!cell.rig.after(10_000).reached(due));
    cell.scanner
        .0
        .update_ip_addrs(|addresses| addresses.push(IpCidr::new(host(1).into(), 24)).unwrap());
    assert!(cell.register().1 != 0 && cell.register().1 != 0);
}

#[test]
fn clients_take_turns() {
    let mut cell = Cell::new();
    let clients = [cell.register().0, cell.register().0];
    for client in clients {
        cell.socket(client).send_slice(&message(0x64, 0, &[]).repeat(8)).unwrap();
    }
    let mut replies = || {
        cell.run(1);
        clients.map(|client| cell.socket(client).recv_queue() / 26)
    };
    let progress = [(); 5].map(|()| replies()).map(|[a, b]| [a.min(b), a.max(b)]);
    assert_eq!(progress, [[0, 0], [0, 4], [4, 4], [4, 8], [8, 8]]);
}

#[test]
fn a_ping_is_answered() {
    let mut cell = Cell::new();
    // So that it knows the way back.
    cell.register();
    cell.inject(MAC, ICMP, &hex("0800 9699 0001 0003 6162"), true);
    let replies: Vec<_> = cell.hear(ICMP, 1).iter().map(|frame| frame[34..].to_vec()).collect();
    assert_eq!(replies, [hex("0000 9E99 0001 0003 6162")]);
}

/// A datagram with a ListIdentity, and this for its checksum.
fn list_identity(checksum: &str) -> Vec<u8> {
    [hex(&format!("C350 AF12 0020 {checksum}")), message(0x63, 0, &[])].concat()
}

#[test]
fn a_driver_need_not_filter_the_frames_of_others() {
    let mut cell = Cell::new();
    for (to, replies) in [([2, 0, 0, 0, 0, 0x0B], 0), (MAC, 1)] {
        cell.inject(to, UDP, &list_identity("0000"), true);
        assert_eq!(cell.hear(UDP, 1).len(), replies);
    }
}

#[test]
fn checksums_are_left_to_a_driver_that_takes_them_over() {
    let mut driver = DeviceCapabilities::default();
    driver.checksum = ChecksumCapabilities::ignored();
    let mut cell = Cell::with(driver);
    cell.register();
    let segments: Vec<_> = cell.frames.iter().filter(|frame| frame[13] == 0).collect();
    assert!(!segments.is_empty() && segments.iter().all(|frame| frame[24..26] == [0, 0]));
    cell.inject(MAC, UDP, &list_identity("1234"), false);
    let reply = cell.hear(UDP, 1).remove(0);
    assert_eq!([&reply[24..26], &reply[40..42]], [[0, 0]; 2]);
}

#[test]
fn a_poll_keeps_to_the_burst_size_of_the_driver() {
    let mut driver = DeviceCapabilities::default();
    driver.max_burst_size = Some(1);
    let mut cell = Cell::with(driver);
    (0..2).for_each(|_| cell.inject(MAC, UDP, &list_identity("0000"), true));
    assert_eq!([(); 3].map(|()| cell.hear(UDP, 1).len()), [1, 1, 0]);
}

#[test]
fn a_single_io_place_serves_a_reader_until_the_owner_comes() {
    let mut cell = Cell::new();
    let client = cell.register();
    for (request, reply) in [
        (INPUT_ONLY.request(), "D4000000"),
        (OWNER.request(), "D4000000"),
        (INPUT_ONLY.request(), "D4000101 1301"),
    ] {
        assert!(cell.route(client, request).starts_with(&hex(reply)));
    }
}
