//! The function codes on the process image.

use fnbus_core::catalogue::*;
use fnbus_core::{Bus, Master, Model};
use fnbus_modbus::Mode;
use fnbus_testing::{Noise, hex, profile};

use crate::line::{ADDRESS, CONFIG, Line, rtu, with_crc};

/// The manual's examples with their misprints corrected: section, output bytes before and after,
/// request and reply in RTU, and the same in ASCII.
#[rustfmt::skip]
const EXAMPLES: [[&str; 7]; 11] = [
    ["3.2.1", "55AA 0000", "55AA 0000",
        "07 01 10 00 00 0A B8 AB", "07 01 02 55 02 8F 6D",
        ":07011000000ADE", ":07010255029F"],
    ["3.2.2", "0000 0000", "0000 0000",
        "07 02 00 00 00 0A F8 6B", "07 02 02 80 00 50 78",
        ":07020000000AED", ":070202800075"],
    ["3.2.3", "2211 4433", "2211 4433",
        "07 03 08 00 00 02 C6 0D", "07 03 04 11 22 33 44 2D C6",
        ":070308000002EC", ":0703041122334448"],
    ["3.2.4", "0000 0000", "0000 0000",
        "07 04 00 00 00 02 71 AD", "07 04 04 00 80 00 00 9C 6C",
        ":070400000002F3", ":0704040080000071"],
    ["3.2.5", "0000 0000", "0200 0000",
        "07 05 10 01 FF 00 D9 5C", "07 05 10 01 FF 00 D9 5C",
        ":07051001FF00E4", ":07051001FF00E4"],
    ["3.2.6", "0000 0000", "2211 0000",
        "07 06 08 00 11 22 07 85", "07 06 08 00 11 22 07 85",
        ":070608001122B8", ":070608001122B8"],
    ["3.2.7", "0000 0000", "0000 0000",
        "07 08 00 00 11 22 6C 24", "07 08 00 00 11 22 6C 24",
        ":070800001122BE", ":070800001122BE"],
    ["3.2.8", "0000 0000", "5501 0000",
        "07 0F 10 00 00 0A 02 55 01 21 C9", "07 0F 10 00 00 0A D1 6A",
        ":070F1000000A02550178", ":070F1000000AD0"],
    ["3.2.9", "0000 0000", "2211 4433",
        "07 10 08 00 00 02 04 11 22 33 44 3B 12", "07 10 08 00 00 02 43 CE",
        ":071008000002041122334431", ":071008000002DF"],
    ["3.2.10", "0000 0000", "2211 4433",
        "07 17 08 00 00 02 08 00 00 02 04 11 22 33 44 88 3F", "07 17 04 11 22 33 44 2E D2",
        ":07170800000208000002041122334420", ":0717041122334434"],
    ["3.2.11", "0000 0000", "0000 0000",
        "07 01 00 00 00 0A BC 6B", "07 81 02 21 90",
        ":07010000000AEE", ":07810276"],
];

#[test]
fn the_manuals_examples_byte_for_byte() {
    let text = |frame| format!("{frame}\r\n").into_bytes();
    for [section, before, after, request, reply, text_request, text_reply] in EXAMPLES {
        for (mode, request, reply) in [
            (Mode::Rtu, hex(request), hex(reply)),
            (Mode::Ascii, text(text_request), text(text_reply)),
        ] {
            let mut line =
                Line::with(CONFIG.with_mode(mode), &[&ST_121F, &ST_121F, &ST_221F, &ST_221F]);
            line.rig.set_inputs(1, &[0x80, 0x00]);
            let anybody = Master::new(Bus::new(64), 0);
            line.rig
                .station
                .write_outputs(anybody, |image| image.copy_from_slice(&hex(before)))
                .unwrap();
            assert_eq!(line.send(&request), reply, "{section} in {mode:?}");
            assert_eq!(
                [line.rig.terminals(3), line.rig.terminals(4)].concat(),
                hex(after),
                "{section}"
            );
        }
    }
}

#[test]
fn exceptions_come_in_the_standards_order_and_change_nothing() {
    let mut line = Line::new(&[&ST_121F, &ST_221F, &ST_221F]);
    for (pdu, code) in [
        ("07", 1),
        ("11", 1),
        ("2B 0D 00", 1),
        ("41 0000 0000", 1),
        ("00", 1),
        // Quantities come before addresses.
        ("01 F000 0000", 3),
        ("01 F000 07D1", 3),
        ("02 F000 07D1", 3),
        ("03 F000 007E", 3),
        ("04 0000 0000", 3),
        ("05 F000 0001", 3),
        ("05 1000 FF01", 3),
        ("0F F000 0009 01 FF", 3),
        ("0F 1000 0000 00", 3),
        ("10 F000 0001 04 1111 1111", 3),
        ("10 0800 0000 00", 3),
        ("10 0800 0002 04 1111", 3),
        ("17 0800 007E 0800 0001 02 1111", 3),
        ("17 0800 0001 0800 0000 00", 3),
        ("03 0000", 3),
        ("03 0000 0001 00", 3),
        ("06 0800 11", 3),
        ("16 0800 0000", 3),
        ("08 00", 3),
        ("01 0FFF 0002", 2),
        ("01 1000 0021", 2),
        ("01 FFFF 07D0", 2),
        ("02 0000 0011", 2),
        ("02 1000 0001", 2),
        ("03 0001 0001", 2),
        ("03 07FF 0002", 2),
        ("03 0801 0002", 2),
        ("03 FFFF 007D", 2),
        ("04 0800 0001", 2),
        ("05 0000 FF00", 2),
        ("05 1020 FF00", 2),
        ("06 0000 1111", 2),
        ("06 0802 1111", 2),
        ("0F 101F 0002 01 03", 2),
        ("10 0801 0002 04 1111 1111", 2),
        ("16 0802 0000 1111", 2),
        ("16 1020 0000 1111", 2),
        // A bad read keeps the write from happening.
        ("17 0001 0001 0800 0001 02 1111", 2),
        ("17 1000 0002 0800 0001 02 1111", 2),
        ("17 2013 0001 0800 0001 02 1111", 2),
        ("17 0000 0001 0000 0001 02 1111", 2),
    ] {
        assert_eq!(line.ask(pdu), Err(code), "{pdu}");
        assert_eq!(line.rig.station.outputs(), [0; 4], "{pdu}");
    }
    assert_eq!(line.call(&[hex("0F 1000 07B1 F7"), vec![0xFF; 247]].concat()), Err(3));
}

#[test]
fn function_3_and_23_read_the_inputs_too() {
    let mut line = Line::new(&[&ST_121F, &ST_221F]);
    line.rig.set_inputs(1, &[0x34, 0x12]);
    assert_eq!(line.ask("03 0000 0001"), Ok(hex("03 02 1234")));
    assert_eq!(line.ask("17 0000 0001 0800 0001 02 ABCD"), Ok(hex("17 02 1234")));
    assert_eq!(line.rig.terminals(2), [0xCD, 0xAB]);
}

#[test]
fn padding_takes_any_write_and_reads_0() {
    let mut line = Line::new(&[&ST_2314, &ST_2742, &ST_2314, &ST_1214]);
    line.write(0x0800, &[0xFFFF, 0xFFFF]).unwrap();
    assert_eq!(line.ask("05 101F FF00"), Ok(hex("05 101F FF00")));
    assert_eq!(line.read(0x0800, 2), Ok(vec![0x030F, 0x000F]));
    assert_eq!(line.ask("01 1000 0020"), Ok(hex("01 04 0F03 0F00")));
}

#[test]
fn mask_write_as_in_the_standards_example() {
    let mut line = Line::new(&[&ST_221F, &ST_2328]);
    line.write(0x0800, &[0x0012, 0x0012]).unwrap();
    for register in ["0800", "0801"] {
        let pdu = format!("16 {register} 00F2 0025");
        assert_eq!(line.ask(&pdu), Ok(hex(&pdu)));
    }
    assert_eq!(line.read(0x0800, 2), Ok(vec![0x0017, 0x0017]));
}

#[test]
fn the_largest_image_and_the_largest_requests() {
    let mut modules = vec![&ST_5212; 21];
    modules.push(&ST_7408);
    let mut line = Line::new(&modules);
    line.write(0x1114, &[0]).unwrap();
    line.restart();
    assert_eq!((line.word(0x1104), line.word(0x1105)), (127, 126));
    line.rig.set_inputs(21, &[0xA5; 12]);
    assert_eq!(
        line.read(2, 125).unwrap()[118..],
        [0, 0xA5A5, 0xA5A5, 0xA5A5, 0xA5A5, 0xA5A5, 0xA5A5]
    );
    assert_eq!(line.read(3, 125), Err(2));
    let words: Vec<u16> = (0..123).map(|n| n * 0x0201).collect();
    line.write(0x0803, &words).unwrap();
    assert_eq!(line.read(0x0803, 123), Ok(words));

    line.call(&[hex("0F 1003 07B0 F6"), vec![0xFF; 246]].concat()).unwrap();
    assert_eq!(line.rig.terminals(1)[..2], [0xF8, 0xFF]);
    assert_eq!(line.ask("01 1003 07D0").unwrap()[..248], [hex("01 FA"), vec![0xFF; 246]].concat());
    assert_eq!(
        line.call(&[hex("17 0000 007D 0800 0079 F2"), vec![0; 242]].concat()).unwrap().len(),
        252
    );
}

#[test]
fn bit_reads_at_any_offset_agree_with_the_registers() {
    let mut line = Line::new(&[&ST_1218, &ST_3702]);
    line.write(0x1114, &[0]).unwrap();
    line.restart();
    line.rig.rack.inner.set_field_power(false);
    line.rig.set_inputs(1, &[0xC5]);
    line.rig.set_inputs(2, &[0x12, 0x34, 0x56, 0x78]);
    assert_eq!(line.read(0, 4), Ok(vec![0x0080, 0x12C5, 0x5634, 0x0078]));
    let image: u128 = 0x0078_5634_12C5_0080;
    for first in 0..64 {
        for count in 1..=64 - first {
            let bits = (image >> first & ((1 << count) - 1)).to_le_bytes();
            let reply = line.ask(&format!("02 {first:04X} {count:04X}")).unwrap();
            assert_eq!(reply[2..], bits[..usize::div_ceil(count, 8)], "{count} from {first}");
        }
    }
}

#[test]
fn broadcasts_write_in_silence_and_do_nothing_else() {
    let mut line = Line::new(&[&ST_221F]);
    for (frame, outputs) in [
        ("00 06 0800 1122", "2211"),
        ("00 05 1000 FF00", "2311"),
        ("00 0F 1008 0008 01 44", "2344"),
        ("00 10 0800 0001 02 5566", "6655"),
        ("00 16 0800 00FF 7700", "6677"),
        ("00 06 0801 0000", "6677"),
        ("00 03 0800 0001", "6677"),
        ("00 17 0800 0001 0800 0001 02 0000", "6677"),
        ("00 08 0001 0000", "6677"),
        ("00 41", "6677"),
    ] {
        assert_eq!(
            (line.send(&rtu(frame)), line.rig.terminals(1)),
            (vec![], hex(outputs)),
            "{frame}"
        );
    }
}

#[test]
fn a_backplane_fault_refuses_output_writes_and_answers_the_rest() {
    let mut line = Line::new(&[&ST_1218, &ST_2328, &ST_3702]);
    line.write(0x0800, &[0xFF]).unwrap();
    line.rig.module(3).unplug();
    line.wait(1);
    assert_eq!((line.write(0x0800, &[1]), line.ask("05 1000 FF00")), (Err(4), Err(4)));
    assert_eq!(
        [0x0000, 0x0800, 0x1119, 0x1117, 0x1118].map(|register| line.word(register)),
        [0, 0, 2, 0b011, 0b100]
    );
    assert_eq!(line.read(0x2053, 1), Err(4));
    assert_eq!((line.ask("17 2053 0001 1020 0001 02 0007"), line.word(0x1020)), (Err(4), 50));
}

#[test]
fn a_rack_that_cannot_run_still_answers() {
    for (modules, status, slots) in
        [(vec![], 4, 0), (vec![&ST_1218; 33], 3, 32), (vec![&ST_3118; 16], 3, 16)]
    {
        let mut line = Line::new(&modules);
        assert_eq!(
            (line.word(0x1119), line.word(0x1110), line.read(0, 1)),
            (status, slots, Err(2))
        );
        line.write(0x1114, &[0]).unwrap();
        line.restart();
        assert_eq!(line.word(0), status);
    }
}

#[test]
fn during_a_scan_the_rack_is_busy() {
    let mut line = Line::new(&[&ST_1218, &ST_2328]);
    line.rig.rack.delay = 100;
    line.restart();
    assert_eq!(
        [0x0000, 0x0800, 0x1110, 0x2000].map(|register| line.read(register, 1)),
        [const { Err(6) }; 4]
    );
    assert_eq!((line.word(0x1119), line.word(0x1000)), (1, 741));
}

#[test]
fn device_identification() {
    let mut profile = profile(Model::NA_9173);
    profile.identity = profile
        .identity
        .with_vendor_name("ACME")
        .with_firmware(fnbus_core::Revision::new(12, 5), 0);
    let mut line = Line::with_profile(profile, CONFIG, &[]);
    let basic =
        [&hex("00 04")[..], b"ACME", &hex("01 03"), b"769", &hex("02 05"), b"12.05"].concat();
    let regular = [&hex("04 15")[..], b"NA9173_MODBUS_Adapter", &hex("05 07"), b"NA-9173"].concat();
    assert_eq!(line.ask("2B 0E 01 00"), Ok([hex("2B 0E 01 82 00 00 03"), basic.clone()].concat()));
    assert_eq!(line.ask("2B 0E 01 04"), Ok([hex("2B 0E 01 82 00 00 03"), basic.clone()].concat()));
    assert_eq!(
        line.ask("2B 0E 02 04"),
        Ok([hex("2B 0E 02 82 00 00 02"), regular.clone()].concat())
    );
    assert_eq!(line.ask("2B 0E 03 80"), Ok([hex("2B 0E 03 82 00 00 05"), basic, regular].concat()));
    assert_eq!(
        line.ask("2B 0E 04 01"),
        Ok([&hex("2B 0E 04 82 00 00 01 01 03")[..], b"769"].concat())
    );
    assert_eq!(
        (line.ask("2B 0E 04 03"), line.ask("2B 0E 05 00"), line.ask("2B 0E 00 00")),
        (Err(2), Err(3), Err(3))
    );
}

#[test]
fn random_requests_get_a_well_formed_reply_and_refused_ones_change_nothing() {
    let mut line = Line::new(&[&ST_1214, &ST_2314, &ST_3802, &ST_4112, &ST_5101]);
    let mut noise = Noise::new(1);
    let state =
        |line: &Line| (line.rig.station.outputs().to_vec(), line.rig.station.settings().checksum());
    let mut accepted = 0;
    line.wait(1);
    for _ in 0..20_000 {
        let function = [1, 2, 3, 4, 5, 6, 15, 16, 22, 23, 43][noise.below(11)];
        let mut pdu = vec![function];
        for _ in 0..1 + usize::from(function == 23) {
            let first = [0, 0x0800, 0x1000, 0x1100, 0x2040, 0x2060, 0x2080][noise.below(7)]
                + noise.below(24) as u16;
            pdu.extend([first, noise.below(4) as u16].map(u16::to_be_bytes).as_flattened());
        }
        if function >= 15 {
            let bytes = 2 * noise.below(4) as u8;
            pdu.extend([bytes].into_iter().chain((0..bytes).map(|_| noise.byte() & 0x07)));
        }
        // With a CRC that ends in 0, a frame one byte too long is a good frame and a stray 0.
        if with_crc(&[&[ADDRESS], &pdu[..]].concat()).last() == Some(&0) {
            continue;
        }
        let before = state(&line);
        match line.call(&pdu) {
            Ok(_) => accepted += 1,
            Err(code) => assert!((1..=3).contains(&code) && state(&line) == before, "{pdu:02X?}"),
        }
    }
    assert!(accepted > 1000, "only {accepted} requests got past the checks");
}
