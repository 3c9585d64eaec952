//! EtherNet/IP's I/O connections: scanners that open them, feed them and go quiet.
#![no_main]

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use fnbus_core::Duration;
use fnbus_eip::parts::Parts;
use fnbus_eip::{Addressing, Config, IO_PORT};
use fnbus_fuzz::cip::SET_SINGLE;
use fnbus_fuzz::eip::open::{Open, Opened};
use fnbus_fuzz::eip::{HOSTS, MAC, Net, OWN};
use fnbus_fuzz::{Script, u32_at, with_some_adapter};

/// What stands before a packet's count.
const ITEMS: usize = 18;

struct Scanner {
    host: Ipv4Addr,
    open: Open,
    opened: Opened,
    /// The adapter has seen a packet, and none whose sequence number is unknown here.
    in_step: Option<bool>,
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(&mut Script::new(bytes)));

fn run(script: &mut Script) {
    let (shortest_rpi, packet_rate) = script.pick(&[(1000, u32::MAX), (5000, 450)]);
    let config = Config::new(MAC, Addressing::Host(OWN))
        .with_limits(Duration::from_micros(shortest_rpi), packet_rate);
    with_some_adapter!(play, config, script);
}

fn play<const E: usize>(mut net: Net<E, impl Parts>, script: &mut Script) {
    let (mut scanners, mut sequences) = (Vec::<Scanner>::new(), BTreeMap::new());
    while script.goes_on() {
        let chosen = usize::from(script.byte()) % scanners.len().max(1);
        match (script.below(16), scanners.get_mut(chosen)) {
            (..3, _) | (..10, None) => {
                let (host, mut open) = (script.pick(&HOSTS), Open::class_1(script));
                open.id = scanners.len() as u32 + 1;
                let opened = with_session(&mut net, host, |net, place| net.open(place, &mut open));
                scanners.extend(opened.map(|opened| Scanner { host, open, opened, in_step: None }));
            }
            (3, Some(scanner)) => {
                let host = if script.one_in(4) { script.pick(&HOSTS) } else { scanner.host };
                with_session(&mut net, host, |net, place| net.ask(place, &scanner.open.close()));
            }
            (..10, Some(scanner)) => {
                if feed(&mut net, scanner, script) {
                    scanners.iter_mut().for_each(|scanner| scanner.in_step = Some(false));
                }
            }
            (10, _) => {
                // The image modes and the run/idle headers, and the reset that makes them act.
                let set = [
                    SET_SINGLE,
                    3,
                    0x20,
                    0x70,
                    0x24,
                    1,
                    0x30,
                    script.pick(&[5, 6, 13, 14]),
                    script.below(4),
                ];
                let request: &[u8] = if script.any() { &[0x05, 2, 0x20, 1, 0x24, 1] } else { &set };
                with_session(&mut net, script.pick(&HOSTS), |net, place| net.ask(place, request));
            }
            (11..14, _) => net.wait(script.duration()),
            _ => net.plant.disturb(script),
        }
        net.pass();

        for (datagram, packet) in net.datagrams.drain(..) {
            let (id, sequence) = (u32_at(&packet, 6), u32_at(&packet, 10));
            let scanner = scanners.iter().rfind(|scanner| scanner.opened.produced_id == id);
            let scanner = scanner.expect("a connection that was opened");
            assert!(datagram.to.ip().is_multicast() || *datagram.to.ip() == scanner.host);
            assert_eq!(packet.len(), ITEMS + usize::from(scanner.open.sizes[1] & 0x1FF));
            assert_eq!(sequence, sequences.insert(id, sequence).unwrap_or(0) + 1);
        }
    }
    net.still_serves();
}

fn with_session<T, const E: usize, P: Parts>(
    net: &mut Net<E, P>,
    host: Ipv4Addr,
    act: impl FnOnce(&mut Net<E, P>, fnbus_tcp::Connection) -> Option<T>,
) -> Option<T> {
    let place = net.register(host).expect("a session");
    let result = act(net, place);
    net.sockets.close(&mut net.plant, place);
    result
}

/// Sends a packet. One from elsewhere, of another size or out of date has no effect. Returns whether
/// it was damaged, and so may have been any connection's next.
fn feed<const E: usize>(
    net: &mut Net<E, impl Parts>,
    scanner: &mut Scanner,
    script: &mut Script,
) -> bool {
    let len = usize::from(scanner.open.sizes[0] & 0x1FF).saturating_sub(2);
    let mut data = script.data(len);
    data.iter_mut().take(1).for_each(|run| *run ^= 1);
    let mut copy = scanner.opened;
    let (host, packet) = match script.below(12) {
        0 => (Ipv4Addr::new(192, 0, 2, 3), copy.packet(&data)),
        1 => (scanner.host, copy.packet(&script.data(len + 1 + usize::from(copy.count % 3)))),
        2 if scanner.in_step == Some(true) => {
            copy.sequence = copy.sequence.wrapping_sub(1 + (script.number() >> 1));
            (scanner.host, copy.packet(&data))
        }
        kind => {
            let opened = &mut scanner.opened;
            opened.count = opened.count.wrapping_sub((kind == 3).into());
            opened.sequence =
                opened.sequence.wrapping_add(if kind == 4 { script.number() >> 2 } else { 0 });
            let whole = opened.packet(&data);
            let mut packet = whole.clone();
            script.damage(&mut packet);
            net.deliver(scanner.host, IO_PORT, &packet);
            scanner.in_step.get_or_insert(true);
            return packet != whole;
        }
    };
    assert!(!net.deliver(host, IO_PORT, &packet), "{packet:02X?} from {host} acted");
    false
}
