//! LSS. The node's address is vendor 741, product 1, revision 1.1 and serial 0x12345678.

use fnbus_can::{BitRate, Link, Protocol};
use fnbus_canopen::Config;
use fnbus_core::{Colour, Led, Model};
use fnbus_testing::profile;

use crate::bus::*;

const ADDRESS: [u32; 4] = [741, 1, 0x0001_0001, 0x1234_5678];

/// The replies to one request, without their trailing zeros.
fn ask(bus: &mut Bus, request: &str) -> String {
    let frames =
        [bus.send(&format!("7E5#{:0<16}", request.replace(' ', ""))), bus.wait(20)].concat();
    let replies = frames.iter().map(|frame| {
        frame.strip_prefix("7E4#").map_or(&frame[..], |data| data.trim_end_matches("00"))
    });
    replies.collect::<Vec<_>>().join(" ")
}

fn sequence(bus: &mut Bus, first: u8, numbers: &[u32]) -> String {
    (first..)
        .zip(numbers)
        .map(|(command, number)| ask(bus, &format!("{command:02X} {:08X}", number.swap_bytes())))
        .collect()
}

fn unconfigured() -> Bus {
    let mut bus = Bus::unpowered(profile(Model::GENERIC), Config::new(255), &RACK);
    assert_eq!((bus.wait(10), bus.node.run_led()), (vec![], Led::Flickering(Colour::Green)));
    bus
}

#[test]
fn only_a_selected_node_answers() {
    let mut bus = Bus::new(&RACK);
    assert_eq!(
        ["11 09", "13 00 02", "17", "5A", "5E", "4C", "51 00000000 80"]
            .map(|request| ask(&mut bus, request))
            .concat(),
        ""
    );
    for wrong in 0..4 {
        let mut address = ADDRESS;
        address[wrong] += 1;
        assert_eq!(sequence(&mut bus, 0x40, &address), "");
    }
    assert_eq!(sequence(&mut bus, 0x40, &ADDRESS), "44");
    assert_eq!(
        ["5A", "5B", "5C", "5D", "5E"].map(|request| ask(&mut bus, request)),
        ["5AE502", "5B01", "5C010001", "5D78563412", "5E05"]
    );
    assert_eq!(
        (bus.send("7E5#5E"), ask(&mut bus, "04 00"), ask(&mut bus, "5E")),
        (vec![], "".into(), "".into())
    );
}

#[test]
fn identify_takes_ranges() {
    let mut bus = Bus::new(&RACK);
    assert_eq!(sequence(&mut bus, 0x46, &[741, 1, 0, 0x0001_0001, 0x1234_5678, u32::MAX]), "4F");
    assert_eq!(sequence(&mut bus, 0x46, &[741, 1, 0, 0x0001_0000, 0, u32::MAX]), "");
    assert_eq!(sequence(&mut bus, 0x46, &[741, 1, 0, u32::MAX, 0x1234_5679, u32::MAX]), "");
}

#[test]
fn a_new_id_acts_at_a_reset_and_default_identifiers_follow_it() {
    let mut bus = Bus::new(&RACK);
    bus.write(0x1800, 1, 0x4000_0185);
    bus.map(0x1801, 0x2F0, 255, &[0x6401_0110]);
    bus.write(0x1010, 1, SAVE);
    assert_eq!(
        ["04 01", "11 00", "11 80", "11 09", "5E", "04 00"].map(|request| ask(&mut bus, request)),
        ["", "1101", "1101", "11", "5E05", ""]
    );
    assert_eq!(bus.send("000#8205"), ["709#00"]);
    let ids = [(0x1800, 1), (0x1801, 1), (0x1400, 1), (0x1014, 0), (0x1200, 1)]
        .map(|(index, sub)| bus.read(index, sub));
    assert_eq!(ids, [0x4000_0189, 0x2F0, 0x209, 0x89, 0x609]);
    assert_eq!([bus.send("000#8109"), bus.wait(2)].concat(), ["709#00"]);
    assert_eq!(bus.power_cycle(), ["705#00"], "it was not stored");
}

#[test]
fn stored_id_and_rate_survive_a_power_cut_and_a_restore() {
    let mut bus = Bus::new(&RACK);
    let requests = ["04 01", "11 09", "13 00 05", "13 01 02", "13 00 0A", "13 00 02", "17"];
    assert_eq!(
        requests.map(|request| ask(&mut bus, request)),
        ["", "11", "1301", "1301", "1301", "13", "17"]
    );
    assert_eq!(
        (bus.power_cycle(), bus.node.link()),
        (vec!["709#00".into()], Link::At(BitRate::from_kbits(500)))
    );
    bus.write(0x1011, 1, LOAD);
    assert_eq!(bus.power_cycle(), ["709#00"]);
    bus.rig.flash.fate().dead = true;
    assert!(["04 01", "11 0A", "17"].map(|request| ask(&mut bus, request))[2].ends_with("1702"));
}

#[test]
fn activating_a_rate_keeps_off_the_bus_for_twice_the_delay() {
    let mut bus = Bus::new(&RACK);
    ask(&mut bus, "04 01");
    ask(&mut bus, "13 00 00");
    bus.send("7E5#1564000000000000");
    bus.wait(199);
    assert_eq!(bus.node.link(), Link::Off);
    bus.wait(1);
    assert_eq!(bus.node.link(), Link::At(BitRate::from_kbits(1000)));
}

#[test]
fn fastscan_finds_an_unconfigured_node_which_boots_with_its_new_id() {
    let mut bus = unconfigured();
    assert_eq!(
        ["000#0100", "6FF#4000100000000000", "000#8200"].map(|frame| bus.send(frame)).concat(),
        NONE
    );
    assert_eq!((ask(&mut bus, "4C"), ask(&mut bus, "51 00000000 80")), ("50".into(), "4F".into()));
    let mut scan = |number: u32, bit: u32, part: u32, next: u32| {
        ask(&mut bus, &format!("51 {:08X} {bit:02X} {part:02X} {next:02X}", number.swap_bytes()))
            == "4F"
    };
    assert!(!scan(1, 0, 1, 1), "not that part's turn");
    let found = [0, 1, 2, 3].map(|part| {
        let number = (0..32)
            .rev()
            .fold(0, |number, bit| number | u32::from(!scan(number, bit, part, part)) << bit);
        assert!(scan(number, 0, part, (part + 1) % 4));
        number
    });
    assert_eq!(found, ADDRESS);
    assert_eq!(
        ["5E", "11 2A", "04 00", "4C"].map(|request| ask(&mut bus, request)),
        ["5EFF", "11", "72A#00", ""]
    );
}
