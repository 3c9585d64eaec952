//! A pool of Modbus sockets, with its clients on the same loopback interface.

use fnbus_core::catalogue::ST_221F;
use fnbus_modbus::{TcpConfig, TcpServer};
use fnbus_tcp::Pool;
use fnbus_testing::{Rig, hex};
use smoltcp::iface::{Config, Interface, SocketHandle, SocketSet};
use smoltcp::phy::{Loopback, Medium};
use smoltcp::socket::tcp::{Socket, SocketBuffer};
use smoltcp::time::Instant;
use smoltcp::wire::{EthernetAddress, IpAddress, IpCidr};

const ADDRESS: IpAddress = IpAddress::v4(127, 0, 0, 1);
const WRITE: &str = "0001 0000 0006 01 06 0800 00FF";

struct Network {
    rig: Rig,
    server: TcpServer<2>,
    pool: Pool<4>,
    interface: Interface,
    device: Loopback,
    sockets: SocketSet<'static>,
    port: u16,
    /// No packet gets through.
    is_cut: bool,
}

fn socket() -> Socket<'static> {
    Socket::new(SocketBuffer::new(vec![0; 256]), SocketBuffer::new(vec![0; 256]))
}

impl Network {
    /// The sockets are handed over listening.
    fn new() -> Self {
        let (mut device, mut sockets) = (Loopback::new(Medium::Ethernet), SocketSet::new(vec![]));
        let config = Config::new(EthernetAddress([2, 0, 0, 0, 0, 1]).into());
        let mut interface = Interface::new(config, &mut device, Instant::ZERO);
        interface.update_ip_addrs(|all| all.push(IpCidr::new(ADDRESS, 8)).unwrap());
        let handles = std::array::from_fn(|_| sockets.add(socket()));
        handles.iter().for_each(|it| sockets.get_mut::<Socket<'_>>(*it).listen(502).unwrap());
        let (rig, pool) = (Rig::new(&[&ST_221F]), Pool::new(502, handles));
        let server = TcpServer::new(TcpConfig::new().with_watchdog(true));
        let mut network =
            Self { rig, server, pool, interface, device, sockets, port: 50_000, is_cut: false };
        network.run(1);
        network
    }

    /// The interface is polled more often than the pool, which so finds several events at once.
    fn run(&mut self, millis: u32) {
        for _ in 0..millis {
            self.rig.advance(1);
            let now = Instant::from_micros(self.rig.now.micros() as i64);
            for _ in 0..8 {
                if self.is_cut {
                    self.device = Loopback::new(Medium::Ethernet);
                }
                self.interface.poll(now, &mut self.device, &mut self.sockets);
            }
            let Self { rig, server, sockets, .. } = self;
            self.pool.poll(rig.now, &mut rig.station, server, sockets);
        }
    }

    fn connect(&mut self) -> SocketHandle {
        let mut socket = socket();
        self.port += 1;
        socket.connect(self.interface.context(), (ADDRESS, 502), self.port).unwrap();
        let handle = self.sockets.add(socket);
        self.run(3);
        handle
    }

    fn client(&mut self, handle: SocketHandle) -> &mut Socket<'static> {
        self.sockets.get_mut(handle)
    }

    #[track_caller]
    fn write(&mut self, client: SocketHandle, request: &str) {
        self.client(client).send_slice(&hex(request)).unwrap();
        self.run(15);
        assert_eq!(self.client(client).recv(|all| (all.len(), all.to_vec())), Ok(hex(request)));
    }
}

#[test]
fn a_write_is_not_refused_for_a_connection_that_has_ended() {
    let mut network = Network::new();
    let mut old = network.connect();
    network.write(old, WRITE);
    for round in 0..12 {
        let new = network.connect();
        match round % 3 {
            0 => network.client(old).abort(),
            1 => network.client(old).close(),
            _ => {
                network.client(old).send_slice(&hex(WRITE)).unwrap();
                network.client(old).close();
            }
        }
        network.write(new, WRITE);
        old = new;
    }
}

#[test]
fn nobody_makes_room_while_an_ended_connection_has_a_place() {
    let mut network = Network::new();
    let (mut brief, steady) = (network.connect(), network.connect());
    for _ in 0..6 {
        network.write(brief, WRITE);
        network.client(brief).close();
        brief = network.connect();
        assert!(network.client(steady).is_open());
    }
}

#[test]
fn an_owner_that_is_out_of_reach_loses_the_outputs_without_a_watchdog_time() {
    let mut network = Network::new();
    let owner = network.connect();
    network.write(owner, "0001 0000 0006 01 06 1020 0000");
    network.write(owner, WRITE);
    network.run(20_000);
    assert_eq!(network.rig.terminals(1), [0xFF, 0]);
    network.is_cut = true;
    network.run(15_010);
    assert_eq!(network.rig.terminals(1), [0, 0]);
}
