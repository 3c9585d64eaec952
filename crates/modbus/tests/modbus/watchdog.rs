//! The watchdog (3.3.2), and the ownership that it brings.

use fnbus_core::catalogue::*;
use fnbus_core::{Bus, Colour, Led, Master};

use crate::line::{CONFIG, Line, rtu};

const EW: u16 = 0x8000;

/// A watchdog of 1 s, and outputs that show 0x81 on a fault.
fn line() -> Line {
    let mut line = Line::with(CONFIG.with_watchdog(true), &[&ST_2328, &ST_3702]);
    line.write(0x1020, &[10]).unwrap();
    line.write(0x2011, &[0x8100]).unwrap();
    line
}

fn tripped(auto_recovery: u16) -> Line {
    let mut line = line();
    line.write(0x1023, &[auto_recovery]).unwrap();
    line.write(0x0800, &[0x3C]).unwrap();
    line.wait(5000);
    assert_eq!(
        (line.rig.terminals(1), line.server.module_led(&line.rig.station)),
        (vec![0x81], Led::Alternating)
    );
    line
}

#[test]
fn silence_brings_the_fault_outputs_on_time_even_if_only_the_station_is_polled() {
    let mut line = line();
    line.offer(&rtu("07 06 0800 003C"));
    line.rig.advance(999);
    assert_eq!(line.rig.terminals(1), [0x3C]);
    line.rig.advance(1);
    assert_eq!(line.rig.terminals(1), [0x81]);
}

#[test]
fn any_request_to_us_feeds_it_and_other_traffic_does_not() {
    for (frame, fed) in [
        (rtu("07 03 1000 0001"), true),
        (rtu("07 41"), true),
        (rtu("00 06 0900 0000"), true),
        (rtu("09 03 1000 0001"), false),
        (rtu("07 03 1000 0001")[..7].to_vec(), false),
    ] {
        let mut line = line();
        line.write(0x0800, &[0x3C]).unwrap();
        for _ in 0..4 {
            line.wait(600);
            line.send(&frame);
        }
        assert_eq!(line.rig.terminals(1), [if fed { 0x3C } else { 0x81 }]);
    }
}

#[test]
fn it_starts_with_the_first_request_and_leaves_unwritten_outputs_off() {
    let mut line = line();
    line.power_cycle();
    line.wait(3000);
    assert_eq!(line.word(0x1022), 0);
    line.wait(3000);
    assert_eq!((line.word(0x1022), line.rig.terminals(1)), (1, vec![0]));
}

#[test]
fn switched_off_or_set_to_0_it_never_trips() {
    for (config, time) in [(CONFIG, 1), (CONFIG.with_watchdog(true), 0)] {
        let mut line = Line::with(config, &[&ST_2328]);
        line.write(0x0800, &[0x3C]).unwrap();
        line.write(0x1020, &[time]).unwrap();
        line.wait(10_000);
        assert_eq!((line.word(0x1119), line.rig.terminals(1)), (0, vec![0x3C]));
    }
}

#[test]
fn the_remaining_time_is_what_the_request_found() {
    let mut line = line();
    for (pause, remaining) in [(0, 10), (250, 8), (900, 1), (2000, 0), (0, 10)] {
        line.wait(pause);
        assert_eq!(line.word(0x1021), remaining);
    }
    line.write(0x1020, &[u16::MAX]).unwrap();
    assert_eq!(line.word(0x1021), u16::MAX);
}

#[test]
fn auto_recovery_takes_writes_again_but_old_outputs_stay_away() {
    let mut line = tripped(1);
    assert_eq!((line.word(0x1119), line.word(0x1022), line.diagnose(0x65, 0)), (EW, 1, Ok(1)));
    assert_eq!(
        (line.rig.terminals(1), line.server.module_led(&line.rig.station)),
        (vec![0x81], Led::On(Colour::Green))
    );
    line.ask("05 1001 FF00").unwrap();
    assert_eq!((line.rig.terminals(1), line.word(0x1119)), (vec![0x83], EW));
    line.wait(5000);
    assert_eq!(line.word(0x1022), 2);
}

#[test]
fn without_auto_recovery_output_writes_fail_until_the_error_is_cleared() {
    for (clear, unblocks) in [
        ("06 1020 000A", true),
        ("08 0066 0000", true),
        ("08 0066 0004", true),
        ("08 0001 0000", true),
        ("08 000A 0000", false),
    ] {
        let mut line = tripped(0);
        for pdu in
            ["06 0800 0001", "05 1001 FF00", "16 0800 0000 0000", "06 200B 0001", "08 0066 0001"]
        {
            assert_eq!(line.ask(pdu), Err(4), "{pdu}");
        }
        assert_eq!((line.word(0x0800), line.word(0x1119)), (0x81, EW));
        line.ask(clear).unwrap();
        assert_eq!((line.word(0x1022), line.word(0x1119)), (0, 0), "{clear}");
        assert_eq!(line.write(0x0800, &[1]).is_ok(), unblocks, "{clear}");
    }
}

#[test]
fn under_another_owner_it_reads_but_changes_nothing_and_its_expiry_leaves_the_outputs() {
    let mut line = line();
    let scanner = Master::new(Bus::new(64), 0);
    line.rig.station.claim_outputs(line.rig.now, scanner, None).unwrap();
    line.rig.station.write_outputs(scanner, |image| image[0] = 0x3C).unwrap();
    for pdu in [
        "05 1000 FF00",
        "06 0800 0001",
        "16 0800 0000 0000",
        "17 0000 0001 0800 0001 02 0000",
        "06 200B 0001",
        "06 2011 0000",
        "06 200C 0001",
        "10 2034 0002 04 0004 0001",
        "06 1020 0000",
        "06 1024 0001",
        "06 1114 0000",
        "10 1116 0002 04 0001 0000",
        "08 0001 0000",
        "08 0001 55AA",
        "08 0066 0001",
        "08 0066 0005",
    ] {
        assert_eq!(line.ask(pdu), Err(6), "{pdu}");
    }
    line.write(0x2034, &[4]).unwrap();
    assert_eq!((line.word(0x2034), line.word(0x0800)), (0, 0x3C));
    line.wait(2000);
    assert_eq!((line.word(0x1022), line.rig.terminals(1)), (1, vec![0x3C]));
}
