//! Function 8 and the status word (3.2.7, 2.4.2).

use fnbus_core::catalogue::*;
use fnbus_core::{Colour, Led};
use fnbus_testing::hex;

use crate::line::{Line, rtu};

const BAD_CRC: &str = "07 03 0800 0001 0000";

fn counters(line: &mut Line) -> [u16; 5] {
    [0x0B, 0x0C, 0x0D, 0x0E, 0x0F].map(|counter| line.diagnose(counter, 0).unwrap())
}

#[test]
fn query_data_of_any_length_comes_back() {
    let mut line = Line::new(&[]);
    for pdu in ["08 0000", "08 0000 A5", "08 0000 1122 3344 5566"] {
        assert_eq!(line.ask(pdu), Ok(hex(pdu)));
    }
}

#[test]
fn unknown_sub_functions_and_data_are_refused() {
    let mut line = Line::new(&[&ST_2328]);
    for sub_function in [0x02, 0x04, 0x09, 0x10, 0x63, 0x67, 0x010B] {
        assert_eq!(line.diagnose(sub_function, 0), Err(1));
    }
    for (sub_function, data) in
        [(0x01, 1), (0x0A, 1), (0x0B, 1), (0x0F, 1), (0x64, 1), (0x65, 1), (0x66, 8)]
    {
        assert_eq!(line.diagnose(sub_function, data), Err(3));
    }
    assert_eq!(line.ask("08 000B 0000 00"), Err(3));
}

#[test]
fn the_counters_count_until_cleared_or_restarted() {
    for (sub_function, data) in [(0x0A, 0), (0x01, 0), (0x01, 0xFF00)] {
        let mut line = Line::new(&[&ST_2328]);
        line.word(0x0800);
        assert_eq!(line.read(0x0900, 1), Err(2));
        for frame in [
            rtu("09 03 0000 0001"),
            rtu("09 83 02"),
            rtu("00 06 0800 0001"),
            rtu("00 06 0900 0001"),
            hex(BAD_CRC),
        ] {
            line.send(&frame);
        }
        // Each query counts itself and those before it.
        assert_eq!(counters(&mut line), [7, 1, 1, 8, 2]);
        assert_eq!(line.diagnose(sub_function, data), Ok(data));
        assert_eq!(counters(&mut line), [1, 0, 0, 4, 0]);
        assert_eq!(line.rig.terminals(1), [u8::from(sub_function == 0x0A)]);
    }
}

#[test]
fn three_bad_frames_in_a_row_set_ec_until_it_is_cleared() {
    let mut line = Line::new(&[&ST_1218]);
    line.write(0x1114, &[0]).unwrap();
    line.restart();
    for (bad_frames, status) in [(2, 0), (2, 0), (3, 0x4000), (0, 0x4000)] {
        for _ in 0..bad_frames {
            line.send(&hex(BAD_CRC));
        }
        let led = if bad_frames == 3 { Led::Alternating } else { Led::On(Colour::Green) };
        assert_eq!(line.server.module_led(&line.rig.station), led);
        assert_eq!(
            (line.word(0), line.word(0x1119), line.diagnose(0x64, 0)),
            (status, status, Ok(status))
        );
    }
    line.diagnose(0x0A, 0).unwrap();
    assert_eq!(line.word(0), 0);
}

#[test]
fn sub_function_0x66_clears_and_faults_the_outputs_and_restores_nothing() {
    let mut line = Line::new(&[&ST_2328]);
    line.write(0x2011, &[0x810F]).unwrap();
    for (data, outputs) in (0..).zip([0x36, 0x00, 0x00, 0x00, 0x36, 0x86, 0x86, 0x86]) {
        line.write(0x0800, &[0x36]).unwrap();
        assert_eq!((line.diagnose(0x66, data), line.diagnose(0x66, 4)), (Ok(data), Ok(4)));
        assert_eq!(line.rig.terminals(1), [outputs]);
    }
}

#[test]
fn the_reply_to_a_restart_means_that_the_settings_are_safe() {
    let mut line = Line::new(&[&ST_4112; 32]);
    for slot in 0..32 {
        line.write(0x2011 + 0x20 * slot, &[1, 2, 3]).unwrap();
    }
    line.offer(&rtu("07 08 0001 0000"));
    let replied = (0..100).any(|_| !line.wait_micros(250).is_empty());
    line.rig.power_cycle();
    assert!(
        replied && line.rig.station.parameters(fnbus_testing::slot(32)) == Ok(&[1, 0, 2, 0, 3, 0])
    );
}
