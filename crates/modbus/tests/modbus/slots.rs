//! The slots' special registers, row by row (3.3.4).

use fnbus_backplane::Stimulus;
use fnbus_core::catalogue::*;
use fnbus_testing::{Noise, hex};

use crate::line::Line;

/// The racks of 2.4.2 and 2.4.3.
const INPUTS: [&Module; 10] = [
    &ST_1214, &ST_1218, &ST_3702, &ST_121F, &ST_1214, &ST_1218, &ST_1214, &ST_3702, &ST_121F,
    &ST_1214,
];
const OUTPUTS: [&Module; 11] = [
    &ST_2314, &ST_2318, &ST_4112, &ST_221F, &ST_2314, &ST_2318, &ST_2742, &ST_2742, &ST_4112,
    &ST_221F, &ST_2314,
];

fn base(slot: u8) -> u16 {
    0x2000 + 0x20 * (u16::from(slot) - 1)
}

fn in_mode(modules: &[&'static Module], register: u16, mode: u16) -> Line {
    let mut line = Line::new(modules);
    line.write(register, &[mode]).unwrap();
    line.restart();
    line
}

fn bytes_of(value: u64, bits: u16) -> Vec<u8> {
    value.to_le_bytes()[..usize::from(bits.div_ceil(8))].to_vec()
}

/// The `bits` bits from bit `bit` of register `first` on.
fn from_registers(line: &mut Line, first: u16, bit: u16, bits: u16) -> u64 {
    let words = line.read(first, (bit + bits).div_ceil(16)).unwrap();
    words.iter().rev().fold(0, |value, word| value << 16 | u64::from(*word)) >> bit
        & ((1 << bits) - 1)
}

#[test]
fn input_offsets_point_at_the_data_in_every_mode() {
    let mut noise = Noise::new(1);
    for (mode, words) in [(0, 10), (1, 9), (2, 9), (3, 8)] {
        let mut line = in_mode(&INPUTS, 0x1114, mode);
        assert_eq!((line.word(0x1104), line.word(0x1108)), (words, 16 * words));
        for slot in (1..=10).cycle().take(50) {
            let [register, bit, address, bits] =
                [2, 3, 6, 8].map(|offset| line.word(base(slot) + offset));
            let value = noise.below(1 << bits) as u64;
            line.rig.set_inputs(slot, &bytes_of(value, bits));
            assert_eq!(from_registers(&mut line, register, bit, bits), value);
            assert_eq!(from_registers(&mut line, base(slot) + 0x0A, 0, bits), value);
            assert_eq!(
                line.ask(&format!("02 {address:04X} {bits:04X}")).unwrap()[2..],
                bytes_of(value, bits)
            );
        }
    }
}

#[test]
fn output_offsets_point_at_the_data_in_every_mode() {
    let mut noise = Noise::new(1);
    for (mode, words) in [(0, 10), (1, 8)] {
        let mut line = in_mode(&OUTPUTS, 0x1115, mode);
        assert_eq!((line.word(0x1105), line.word(0x1109)), (words, 16 * words));
        let mut expected: Vec<_> = (1..=11).map(|slot| line.rig.terminals(slot)).collect();
        for (round, slot) in (1..=11).cycle().take(66).enumerate() {
            let [register, bit, address, bits] =
                [4, 5, 7, 9].map(|offset| line.word(base(slot) + offset));
            let value = noise.below(1 << bits) as u64;
            let data = bytes_of(value, bits);
            if round % 2 == 0 {
                line.call(
                    &[
                        hex(&format!("0F {address:04X} {bits:04X} {:02X}", data.len())),
                        data.clone(),
                    ]
                    .concat(),
                )
                .unwrap();
            } else {
                let spare = u64::MAX << bits | value;
                line.write(
                    base(slot) + 0x0B,
                    &[spare as u16, (spare >> 16) as u16][..bits.div_ceil(16).into()],
                )
                .unwrap();
            }
            expected[usize::from(slot) - 1] = data;
            assert_eq!((1..=11).map(|slot| line.rig.terminals(slot)).collect::<Vec<_>>(), expected);
            assert_eq!(from_registers(&mut line, register, bit, bits), value);
            assert_eq!(from_registers(&mut line, base(slot) + 0x0B, 0, bits), value);
        }
    }
}

#[test]
fn the_images_look_as_the_manual_draws_them() {
    let drawn: [&[u16]; 4] = [
        &[0x0000, 0x2201, 0x3130, 0x3332, 0x4140, 0x6605, 0x8007, 0x8281, 0x9083, 0x0A91],
        &[0x0000, 0x3130, 0x3332, 0x8180, 0x8382, 0x4022, 0x6641, 0x9190, 0xA751],
        &[0x2201, 0x3130, 0x3332, 0x4140, 0x6605, 0x8007, 0x8281, 0x9083, 0x0A91],
        &[0x3130, 0x3332, 0x8180, 0x8382, 0x4022, 0x6641, 0x9190, 0xA751],
    ];
    for (mode, words) in (0..).zip(drawn) {
        let mut line = in_mode(&INPUTS, 0x1114, mode);
        for (slot, data) in
            (1..).zip(["01", "22", "30313233", "4041", "05", "66", "07", "80818283", "9091", "0A"])
        {
            line.rig.set_inputs(slot, &hex(data));
        }
        assert_eq!(line.read(0, words.len() as u16).as_deref(), Ok(words));
    }
}

#[test]
fn every_row_of_a_module_that_has_everything() {
    let mut line = Line::new(&[&ST_2424, &ST_5101]);
    line.rig.set_inputs(2, &[1, 2, 3, 0, 5, 6]);
    line.write(0x202B, &[0x0807]).unwrap();
    let memory = vec![0x0201, 0x0003, 0x0605, 0x0807, 0, 0, 0, 0, 0, 0, 0, 0];
    for offset in 0..0x20 {
        let words = match offset {
            0x00 => vec![0x34],
            0x01 => vec![0x4246],
            0x02 => vec![0x0000],
            0x03 | 0x05 | 0x06 => vec![8],
            0x04 => vec![0x0800],
            0x07 => vec![0x1008],
            0x08 => vec![48],
            0x09 => vec![16],
            0x0A => memory[..3].to_vec(),
            0x0B => vec![0x0807],
            0x0C => vec![0],
            0x0E => vec![0x5101],
            0x0F => continue,
            0x10 => vec![6],
            0x11 => vec![0, 0, 0],
            0x12 => vec![24],
            0x13 | 0x14 => memory.clone(),
            0x15 => vec![0xD003, 0x0501],
            0x16 => vec![0x01C1, 0x3405],
            0x17 | 0x18 => vec![0x0100],
            _ => vec![],
        };
        let register = 0x2020 + offset;
        for count in 1..=words.len() {
            assert_eq!(
                line.read(register, count as u16).as_deref(),
                Ok(&words[..count]),
                "+{offset:02X}"
            );
        }
        assert_eq!(line.read(register, words.len() as u16 + 1), Err(2), "+{offset:02X}");
        if ![0x0B, 0x0C, 0x11, 0x13, 0x14].contains(&offset) {
            assert_eq!(line.write(register, &vec![0; words.len().max(1)]), Err(2), "+{offset:02X}");
        }
    }
}

#[test]
fn the_name_is_the_manuals_example() {
    let mut line = Line::new(&[&ST_1324]);
    let mut expected =
        hex("03 4A 0021 53542D313332342C20466E494F203420536F757263696E6720496E203438566463");
    expected.resize(76, 0);
    assert_eq!((line.ask("03 200F 0025"), line.read(0x200F, 38)), (Ok(expected), Err(2)));
}

#[test]
fn what_a_module_lacks_and_empty_slots_give_exception_2() {
    let mut line = Line::new(&[&ST_7408]);
    for offset in [2, 3, 4, 5, 6, 7, 8, 9, 0x0A, 0x0B, 0x11, 0x13, 0x14] {
        assert_eq!(
            (line.read(0x2000 + offset, 1), line.write(0x2000 + offset, &[0])),
            (Err(2), Err(2)),
            "+{offset:02X}"
        );
    }
    assert_eq!([0x2001, 0x2010, 0x2012].map(|register| line.word(register)), [0; 3]);
    assert!(
        (0x2020..0x2040).all(
            |register| line.read(register, 1) == Err(2) && line.write(register, &[0]) == Err(2)
        )
    );
}

#[test]
fn all_32_slots_have_their_block() {
    let mut line = Line::new(&[&ST_1218; 32]);
    for slot in 1..=32 {
        line.rig.set_inputs(slot, &[slot]);
    }
    assert_eq!(
        [0x200A, 0x236A, 0x238A, 0x23EA].map(|register| line.word(register)),
        [1, 28, 29, 32]
    );
    assert_eq!(line.read(0x1117, 2), Ok(vec![0xFFFF, 0xFFFF]));
}

#[test]
fn the_inactive_flag_is_a_view_of_the_list() {
    let mut line = Line::new(&[&ST_2328, &ST_2328]);
    assert_eq!(line.write(0x200C, &[2]), Err(3));
    line.write(0x200C, &[1]).unwrap();
    assert_eq!((line.word(0x200C), line.word(0x1116), line.word(0x2027)), (1, 1, 0x1008));
    line.restart();
    assert_eq!(
        (line.word(0x2000), line.word(0x2027), line.read(0x2007, 1)),
        (0x12, 0x1000, Err(2))
    );
    assert_eq!(line.write(0x200B, &[1]), Err(2));
    line.write(0x200C, &[0]).unwrap();
    assert_eq!(line.word(0x1116), 0);
}

#[test]
fn parameters_are_written_whole_and_act_at_once() {
    let mut line = Line::new(&[&ST_3702, &ST_4112]);
    line.rig.module(1).set_channel(0, Stimulus::Quantity(100_000, Unit::Millidegree)).unwrap();
    assert_eq!(line.ask("06 2011 0100"), Ok(hex("06 2011 0100")));
    assert_eq!(line.word(0), 2120);
    assert_eq!(
        (line.write(0x2031, &[1, 2]), line.write(0x2031, &[1, 2, 3, 4]), line.write(0x202B, &[1])),
        (Err(2), Err(2), Err(2))
    );
    line.write(0x2031, &[0x000C, 0x0234, 0]).unwrap();
    assert_eq!(line.read(0x2033, 6), Ok(vec![0, 0, 0, 0x000C, 0x0234, 0]));
}

#[test]
fn memory_is_written_in_part_and_read_from_the_offset_last_written() {
    let mut line = Line::new(&[&ST_3802, &ST_3802]);
    line.rig.rack.delay = 5;
    line.write(0x2013, &[0xEEEE, 0xEEEE, 0x0001]).unwrap();
    line.write(0x2014, &[10, 0x0005]).unwrap();
    assert_eq!((line.read(0x2014, 1), line.read(0x2014, 2)), (Ok(vec![5]), Err(2)));
    assert_eq!(line.read(0x2013, 6), Ok(vec![0, 0, 0x0001, 0, 255, 5]));
    assert_eq!(line.read(0x2034, 6), Ok(vec![0, 0, 0, 0, 250, 0]), "each slot has its own offset");

    line.write(0x2014, &[11, 0xEE01]).unwrap();
    assert_eq!(line.read(0x2014, 1), Ok(vec![0x0001]), "an odd last byte");
    assert_eq!(line.ask("17 2014 0004 2014 0001 02 0004"), Ok(hex("17 08 0001 0000 01FF 0105")));
    assert_eq!(line.ask("17 2013 0003 2014 0002 04 0004 0002"), Ok(hex("17 06 0000 0000 0002")));
    for words in [&[12][..], &[0x0104], &[10, 0, 0], &[0, 0x1111]] {
        assert_eq!(line.write(0x2014, words), Err(2), "{words:?}");
    }
    assert_eq!((line.write(0x2013, &[0; 7]), line.word(0x2014)), (Err(2), 0x0002));
    line.power_cycle();
    line.wait(50);
    assert_eq!(line.word(0x2011), 0, "memory is not stored");
}
