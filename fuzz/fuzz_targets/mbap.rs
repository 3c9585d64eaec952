//! Modbus TCP, with more clients than places (MODBUS Messaging on TCP/IP V1.0b, 3.1.3).
#![no_main]

use std::net::Ipv4Addr;

use fnbus_core::Duration;
use fnbus_fuzz::tcp::{Exchange, PLACES, Sockets};
use fnbus_fuzz::{Build, Plant, Script, modbus};
use fnbus_modbus::{TcpConfig, TcpServer};
use fnbus_tcp::{Connection, Server};

const HEADER: usize = 7;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(&mut Script::new(bytes)));

fn run(script: &mut Script) {
    let plant = Plant::new(script, &modbus::MODELS);
    let (config, build) = (TcpConfig::new().with_watchdog(script.any()), script.build());
    let bare = TcpServer::<PLACES>::bare(config);
    match build {
        Build::Classic => play(plant, TcpServer::<PLACES>::new(config), build, script),
        Build::Mixed => play(plant, bare.with_slot_registers().with_diagnostics(), build, script),
        Build::Bare => play(plant, bare, build, script),
    }
}

fn play(plant: Plant, server: impl Server, build: Build, script: &mut Script) {
    let mut net = Net { plant, build, sockets: Sockets::new(server, message_len) };
    let mut place = net.connect();
    while script.goes_on() {
        match script.below(16) {
            ..8 => {
                let mut bytes = message(script.byte(), &modbus::request(script));
                script.damage(&mut bytes);
                net.sockets.send(place, &bytes);
            }
            8 => net.sockets.send(place, &script.bytes(300)),
            9 => place = net.connect(),
            10 => place = Connection(script.below(PLACES as u8).into()),
            11 => net.sockets.close(&mut net.plant, place),
            12 => net.sockets.throttle(place, script),
            13 => net.wait(script.duration()),
            _ => net.plant.disturb(script),
        }
        net.pass();
    }

    let can_run = net.plant.mend();
    net.sockets.close_all(&mut net.plant);
    if build == Build::Bare {
        net.plant.factory_reset();
    }
    let place = net.connect();
    modbus::still_serves(build, can_run, |pdu| net.call(place, pdu));
    if can_run {
        net.plant.assert_outputs_written();
    }
}

fn message(tag: u8, pdu: &[u8]) -> Vec<u8> {
    [&[tag, !tag, 0, 0, 0, 1 + pdu.len() as u8, tag], pdu].concat()
}

fn message_len(bytes: &[u8]) -> Option<usize> {
    let &[.., high, low] = bytes.first_chunk::<6>()?;
    Some(6 + usize::from(u16::from_be_bytes([high, low])))
}

fn check(build: Build, Exchange { request, reply, changed, closed, .. }: &Exchange) {
    let possible = message_len(request).is_none_or(|len| (HEADER + 1..=260).contains(&len));
    assert_eq!(*closed, !possible, "{request:02X?}");
    if possible && request[2..4] == [0, 0] {
        assert_eq!((&reply[..4], reply[6]), (&request[..4], request[6]));
        modbus::check(build, &request[HEADER..], &reply[HEADER..], *changed);
    } else {
        // The end of the owner's connection brings the fault actions.
        assert!(reply.is_empty() && (*closed || !changed), "{request:02X?} was served");
    }
}

struct Net<S> {
    plant: Plant,
    build: Build,
    sockets: Sockets<S>,
}

impl<S: Server> Net<S> {
    fn connect(&mut self) -> Connection {
        self.sockets
            .connect(&mut self.plant, Ipv4Addr::LOCALHOST)
            .expect("an idle client makes room")
    }

    fn pass(&mut self) -> Option<Exchange> {
        let mut done = self.sockets.pass(&mut self.plant);
        done.iter().for_each(|exchange| check(self.build, exchange));
        done.pop()
    }

    fn wait(&mut self, time: Duration) {
        let mut timer = self.plant.timer(time);
        while timer(&mut self.plant, self.sockets.server.poll_at()) {
            self.pass();
        }
    }

    fn call(&mut self, place: Connection, pdu: &[u8]) -> Vec<u8> {
        self.sockets.send(place, &message(1, pdu));
        for _ in 0..2000 {
            self.plant.rig.poll();
            if let Some(exchange) = self.pass() {
                return exchange.reply[HEADER..].to_vec();
            }
            self.plant.advance_to(self.sockets.server.poll_at().expect("a deadline for the reply"));
        }
        panic!("no reply to {pdu:02X?}");
    }
}
