//! EtherNet/IP's sessions, List commands, unconnected messages and class 3.
#![no_main]

use std::net::SocketAddrV4;

use fnbus_eip::parts::Parts;
use fnbus_eip::{Addressing, Config, PORT};
use fnbus_fuzz::cip::{self, Requests};
use fnbus_fuzz::eip::encapsulation::*;
use fnbus_fuzz::eip::open::{Open, Opened, segment};
use fnbus_fuzz::eip::{HOSTS, MAC, Net, OWN};
use fnbus_fuzz::tcp::PLACES;
use fnbus_fuzz::{Script, u32_at, with_some_adapter};
use fnbus_tcp::Connection;

/// Connection Manager, QoS, Port, TCP/IP Interface and Ethernet Link.
const CLASSES: &[u8] = &[0xF5, 0x06, 0x48, 0xF4, 0xF5, 0xF6];

const COMMANDS: [u16; 7] = [
    LIST_IDENTITY, LIST_SERVICES, LIST_INTERFACES, REGISTER_SESSION, UNREGISTER_SESSION, NOP,
    SEND_UNIT_DATA,
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(&mut Script::new(bytes)));

fn run(script: &mut Script) {
    let addressing = script.pick(&[Addressing::Host(OWN), Addressing::Stored(OWN)]);
    with_some_adapter!(play, Config::new(MAC, addressing), script);
}

fn play<const E: usize>(mut net: Net<E, impl Parts>, script: &mut Script) {
    let mut place = net.register(HOSTS[0]).expect("a session");
    let mut connection = None;
    while script.goes_on() {
        net.datagrams.clear();
        match script.below(20) {
            ..6 => send_unconnected(&mut net, place, script),
            6..9 => connection
                .iter_mut()
                .for_each(|opened| send_connected(&mut net, place, opened, script)),
            9 => connection = net.open(place, &mut Open::class_3(script)).or(connection),
            10 => {
                let mut bytes =
                    message(script.mostly(&COMMANDS), net.handle(place), &script.bytes(700));
                script.damage(&mut bytes);
                net.sockets.send(place, &bytes);
            }
            11 => send_datagram(&mut net, script),
            12 => place = net.register(script.pick(&HOSTS)).unwrap_or(place),
            13 => place = net.connect(script.pick(&HOSTS)).unwrap_or(place),
            14 => place = Connection(script.below(PLACES as u8).into()),
            15 => net.sockets.close(&mut net.plant, place),
            16 => net.sockets.throttle(place, script),
            17 => net.wait(script.duration()),
            _ => net.plant.disturb(script),
        }
        net.pass();
    }
    net.still_serves();
}

fn send_unconnected<const E: usize>(
    net: &mut Net<E, impl Parts>,
    place: Connection,
    script: &mut Script,
) {
    let mut request = match script.below(8) {
        0 => Open::class_1(script).request(),
        1 => Open::class_3(script).close(),
        _ => Requests::new(CLASSES, &net.plant.rig.station).message(script),
    };
    if request.len() >= 2 && script.one_in(8) {
        // Of these, only an electronic key may start a request's path.
        let start = segment(script);
        request[1] = request[1].wrapping_add((start.len() / 2) as u8);
        request.splice(2..2, start);
    }
    if script.one_in(4) {
        let route = if script.any() { segment(script) } else { vec![1, 0] };
        let [low, high] = (request.len() as u16).to_le_bytes();
        request.resize(request.len().next_multiple_of(2), 0);
        let head = [0x52, 2, 0x20, 6, 0x24, 1, 0x0A, 0x0E, low, high];
        request = [&head[..], &request, &[route.len() as u8 / 2, 0], &route].concat();
    }
    script.damage(&mut request);

    let mut socket = [&[0, 2, 8, script.byte()][..], &[0; 12]].concat();
    script.damage(&mut socket);
    let list = [
        (NULL_ADDRESS, &[][..]),
        (UNCONNECTED_DATA, &request),
        (script.mostly(&[PRODUCING_SOCKET]), &socket),
    ];
    let mut body = send_data(&list[..if script.one_in(8) { 3 } else { 2 }]);
    script.damage(&mut body);
    let bytes = message(SEND_RR_DATA, script.mostly(&[net.handle(place)]), &body);
    match script.one_in(4) {
        true => net.sockets.send(place, &bytes),
        false => _ = net.exchange(place, &bytes),
    }
}

/// A request that repeats its sequence count is not carried out again.
fn send_connected<const E: usize>(
    net: &mut Net<E, impl Parts>,
    place: Connection,
    opened: &mut Opened,
    script: &mut Script,
) {
    let request = Requests::new(CLASSES, &net.plant.rig.station).message(script);
    opened.count += 1;
    let (address, data) =
        (opened.consumed_id.to_le_bytes(), [&opened.count.to_le_bytes()[..], &request].concat());
    let body = send_data(&[(CONNECTED_ADDRESS, &address), (CONNECTED_DATA, &data)]);
    let bytes = message(SEND_UNIT_DATA, net.handle(place), &body);
    for repeat in 0..script.pick(&[1, 1, 2, 3]) {
        if repeat == 2 {
            // The session's buffer then no longer holds the first reply.
            net.exchange(place, &message(LIST_SERVICES, 0, &[]));
        }
        let Some(done) = net.exchange(place, &bytes) else { return };
        assert!(repeat == 0 || !done.changed, "the repeat of {request:02X?} acted");
        if let Some(items) = done.reply.get(HEADER + 6..).and_then(parse_items) {
            assert_eq!(u32_at(items[0].1, 0), opened.produced_id);
            cip::check(&request, &items[1].1[2..], done.changed);
        }
    }
}

fn send_datagram<const E: usize>(net: &mut Net<E, impl Parts>, script: &mut Script) {
    let mut bytes = message(script.mostly(&COMMANDS), 0, &[]);
    // In a ListIdentity, this is the longest delay for its reply.
    bytes[12..14].copy_from_slice(&script.word().to_le_bytes());
    script.damage(&mut bytes);
    if script.any() {
        let from = SocketAddrV4::new(HOSTS[1], PORT);
        net.plant
            .lend(|now, station| net.sockets.server.receive_broadcast(now, station, from, &bytes));
    } else {
        assert!(!net.deliver(HOSTS[1], PORT, &bytes), "{bytes:02X?} acted over UDP");
    }
}
