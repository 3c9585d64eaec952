//! Three Modbus TCP clients at a server that has room for two.

use fnbus_modbus::{TcpConfig, TcpServer};
use fnbus_tcp::Server;
use fnbus_testing::Build;

use super::Network;
use super::modbus::{BUILT_IN_TIME, Has, Watchdog, mbap, some_write};
use super::socket::Socket;
use crate::dice::Dice;
use crate::model::Who;
use crate::world::Scene;

struct Client {
    who: Who,
    socket: Socket,
    transaction: u16,
}

pub fn start(build: Build, dice: &mut Dice) -> Box<dyn Network> {
    let on = !dice.one_in(4);
    let config = TcpConfig::new().with_watchdog(on);
    match build {
        Build::Classic => Clients::start(TcpServer::<2>::new(config), Watchdog::new(on, Has::ALL)),
        Build::Mixed => Clients::start(
            TcpServer::<2>::bare(config).with_diagnostics().with_adapter_registers(),
            Watchdog::new(on, Has { slot_registers: false, ..Has::ALL }),
        ),
        Build::Bare => Clients::start(
            TcpServer::<2>::bare(config.with_watchdog_time(BUILT_IN_TIME)),
            Watchdog::new(on, Has::NONE),
        ),
    }
}

struct Clients<S> {
    server: S,
    clients: [Option<Client>; 3],
    watchdog: Watchdog,
    connections: u32,
    jammed: bool,
}

impl<S: Server + 'static> Clients<S> {
    fn start(server: S, watchdog: Watchdog) -> Box<dyn Network> {
        let clients = Default::default();
        Box::new(Self { server, clients, watchdog, connections: 0, jammed: false })
    }

    /// The model is not told of a client that has to make room, since that is never the owner.
    fn connect(&mut self, scene: &mut Scene, index: usize) {
        let socket = Socket::connect(&mut self.server, scene, index as u8 + 1).unwrap();
        for other in &mut self.clients {
            if other.take_if(|other| other.socket.connection == socket.connection).is_some() {
                scene.model.tell("a Modbus TCP client has to make room");
            }
        }
        self.connections += 1;
        let who = Who::ModbusTcp(self.connections);
        scene.model.note(format_args!("{who:?} connects"));
        self.clients[index] = Some(Client { who, socket, transaction: u16::MAX - 3 });
    }
}

impl<S: Server + 'static> Network for Clients<S> {
    fn poll(&mut self, Scene { rig, model, .. }: &mut Scene) {
        self.server.poll(rig.now, &mut rig.station);
        for Client { socket, transaction, .. } in self.clients.iter_mut().flatten() {
            if let Some(reply) = socket.receive(&mut self.server, self.jammed) {
                assert_eq!(reply, mbap(*transaction, &reply[7..]), "a reply's header is wrong");
                socket.awaited.hear(model, &reply[7..]);
            }
            socket.awaited.wait(model, self.jammed);
        }
    }

    fn act(&mut self, scene: &mut Scene) {
        let index = scene.dice.below(self.clients.len());
        let Some(client) = &mut self.clients[index] else {
            if scene.dice.one_in(5) {
                self.connect(scene, index);
            }
            return;
        };
        let (who, socket) = (client.who, &mut client.socket);
        match scene.dice.below(60) {
            0 => {
                scene.model.note(format_args!("{who:?} vanishes"));
                scene.model.journal.count("a client vanishes without closing");
            }
            1 | 2 => {
                if socket.awaited.is_free() && scene.dice.one_in(2) {
                    let request = mbap(0, &some_write(&scene.model, &mut scene.dice).0);
                    scene.model.ignore("a client dies in the middle of a write");
                    socket.send(&mut self.server, scene, &request[..request.len() - 1]);
                }
                scene.model.note(format_args!("{who:?} closes its connection"));
                self.watchdog.close(who, &mut scene.model);
                self.server.close(&mut scene.rig.station, socket.connection);
            }
            _ if !socket.awaited.is_free() => return,
            _ => {
                let (pdu, reply) = self.watchdog.request(who, &mut scene.model, &mut scene.dice);
                socket.awaited.expect(&scene.model, reply);
                client.transaction = client.transaction.wrapping_add(1);
                return socket.send(&mut self.server, scene, &mbap(client.transaction, &pdu));
            }
        }
        self.clients[index] = None;
    }

    fn jam(&mut self, jammed: bool) {
        self.jammed = jammed;
    }
}
