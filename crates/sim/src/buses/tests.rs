//! The taps under noise. Their words are tested on the running program.

use fnbus_can::Frame;
use fnbus_modbus::{Mode, SerialConfig, SerialServer};
use fnbus_testing::{Noise, hex};

use super::modbus::monitor as modbus;
use super::modbus_serial::monitor as serial;
use super::{canopen::monitor as canopen, devicenet::monitor as devicenet, eip::monitor as eip};
use crate::capture::{Direction, Link};
use crate::log;
use crate::tap::Tap;

/// A Forward Open in an Unconnected Send, in a SendRRData.
const OPEN: &str = "6F00 4A00 01000000 00000000 0000000000000000 00000000 00000000 0000 0200 \
    0000 0000 B200 3A00 52 02 20062401 0A05 3000 54 02 20062401 0A05 00000000 01000000 0100 0100 \
    01000000 01 000000 10270000 0B48 10270000 0748 01 03 2004 2C02 2C01";

#[test]
fn nothing_from_a_bus_upsets_a_tap_or_puts_its_own_text_in_the_log() {
    log::start();
    let (mut noise, mut reader) = (Noise::new(3), log::Reader::default());
    let (mut canopen, mut devicenet) = <(canopen::Monitor, devicenet::Monitor)>::default();
    let (server, peer) = (SerialServer::new(SerialConfig::new(1)), ([127, 0, 0, 1], 1).into());
    let mut lines = 0;
    for round in 0..3000 {
        let mut tap = Tap::new("noise", Link::Ip);
        let [request, reply] = [(); 2].map(|()| {
            let mut bytes = hex(OPEN);
            for _ in 0..noise.below(if round % 2 == 0 { 3 } else { 300 }) {
                let at = noise.below(bytes.len());
                bytes[at] = noise.byte() >> noise.below(8);
            }
            bytes.truncate(noise.below(200) >> noise.below(3));
            bytes
        });
        for protocol in [modbus::TCP, eip::TCP] {
            (protocol.length)(&request);
            (protocol.unanswered)(&mut tap, peer, &request);
            (protocol.answered)(&mut tap, peer, &request, &reply);
        }
        for (direction, data) in [(Direction::In, &request), (Direction::Out, &reply)] {
            for id in [0, 0x85, 0x585, 0x605, 0x44B, 0x44C, noise.below(0x800) as u16] {
                let frame = Frame::new(id, &data[..data.len().min(noise.below(12))]);
                canopen.hear(&mut tap, Some(5), &|_| true, (direction, &frame));
                devicenet.hear(&mut tap, 9, direction, &frame);
            }
        }
        let mut line = serial::Monitor::new(tap, [Mode::Rtu, Mode::Ascii][noise.below(2)]);
        line.received(&server, &request, &|_| true);
        line.sent(reply);
        for line in reader.take().iter().filter(|line| line.text.starts_with("noise")) {
            assert!(line.text.is_ascii() && line.text.len() < 200, "{}", line.text);
            lines += usize::from(line.text.contains("open a class 1 connection with an RPI of 10"));
        }
    }
    assert!(lines > 100, "the noise is too wild to reach far: {lines}");
}
