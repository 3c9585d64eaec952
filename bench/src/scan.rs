//! One pass of the station over 32 slots with 252 bytes each way, all of which change.

use fnbus_core::image::{Priority, Size};
use fnbus_core::{Bus, InputMode, Master, OutputMode};

use crate::prelude::*;
use crate::rig::{Rig, pattern};
use crate::rtu::{bit, set_bit};
use crate::{Operation, Run, counted};

const BYTES: usize = 252;

/// Each input mode once, with the output mode that packs as it does. The status header of modes 0
/// and 1 is a front-end's work.
pub fn all() -> Vec<Operation> {
    let each =
        |mode: u8| Operation::new(format!("scan-modes-{mode}-{}", mode % 2), move || scan(mode));
    (0..4).map(each).collect()
}

fn scan(mode: u8) -> Run {
    let compressed = mode % 2 == 1;
    // No two neighbours are of a kind, which is the most work that a compressed image can be.
    let kinds = [
        (Size::Bits(4), Priority::DIGITAL),
        (Size::Words(8), Priority::ANALOG),
        (Size::Bytes(2), Priority::DIGITAL),
        (Size::Bytes(12), Priority::SPECIAL),
    ];
    let mut rack = kinds.repeat(8);
    rack[31].0 = Size::Bytes(if compressed { 20 } else { 16 });
    let mut rig =
        Rig::new(&rack, (InputMode::new(mode).unwrap(), OutputMode::new(mode % 2).unwrap()));

    // Each bit of data, by its number in the frame and in the image.
    let mut slots: Vec<usize> = (0..32).collect();
    slots.sort_by_key(|slot| if compressed { [3, 0, 2, 1][slot % 4] } else { 0 });
    let (mut bits, mut end) = (Vec::new(), 0);
    for slot in slots {
        let (size, start) =
            (rack[slot].0, rack[..slot].iter().map(|(size, _)| 8 * size.bytes()).sum::<usize>());
        bits.extend((0..size.bits()).map(|index| (start + index, end + index)));
        end += if compressed { size.bits() } else { 8 * size.bytes() };
    }
    assert_eq!(end, 8 * BYTES);

    Box::new(move |run| {
        let (written, now) = (pattern(run + 7, BYTES), rig.wait(1));
        rig.station
            .write_outputs(Master::new(Bus::new(64), 0), |image| image.copy_from_slice(&written))
            .unwrap();
        rig.rack.inputs = pattern(run, rig.rack.inputs.len());
        counted(&mut || rig.station.poll(now, &mut rig.rack));
        let (mut image, mut frame) = (vec![0; BYTES], vec![0; rig.rack.outputs.len()]);
        for &(in_frame, in_image) in &bits {
            set_bit(&mut image, in_image, bit(&rig.rack.inputs, in_frame));
            set_bit(&mut frame, in_frame, bit(&written, in_image));
        }
        assert_eq!((rig.station.inputs(), &rig.rack.outputs), (&image[..], &frame));
    })
}
