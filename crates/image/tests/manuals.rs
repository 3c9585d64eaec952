//! The worked examples of the NA-9171/9173 manual (2.4.2, 2.4.3) and the NA-9161 manual (6.6).

use fnbus_image::*;

const P2: Shape = Shape::new(Size::Bits(2), Priority::DIGITAL);
const P4: Shape = Shape::new(Size::Bits(4), Priority::DIGITAL);
const P8: Shape = Shape::new(Size::Bytes(1), Priority::DIGITAL);
const P16: Shape = Shape::new(Size::Bytes(2), Priority::DIGITAL);
const A2: Shape = Shape::new(Size::Words(2), Priority::ANALOG);
const COUNTER_IN: Shape = Shape::new(Size::Bytes(6), Priority::SPECIAL);
const COUNTER_OUT: Shape = Shape::new(Size::Bytes(2), Priority::SPECIAL);
const POWER: Shape = Shape::new(Size::None, Priority::DIGITAL);

const INPUTS: &[Shape] = &[P4, P8, A2, P16, P4, P8, P4, A2, P16, P4];
const OUTPUTS: &[Shape] = &[P4, P8, A2, P16, P4, P8, P2, P2, A2, P16, P4];
const CANOPEN_INPUTS: &[Shape] = &[P4, P8, A2, P16, P4, P8, P4, A2, P16, COUNTER_IN];
const CANOPEN_OUTPUTS: &[Shape] = &[P4, P8, A2, P16, P4, P8, P2, P2, A2, P16, COUNTER_OUT];

fn offsets(layout: &Layout, slots: usize) -> String {
    let text =
        |slot| layout.place(slot).map_or("-".into(), |p| format!("{}.{}", p.byte(), p.bit()));
    SlotSet::first(slots).iter().map(text).collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn check(rack: &[Shape], order: Order, expected: &str, bytes: usize) {
    let layout = Layout::new(rack, SlotSet::EMPTY, order, 252).unwrap();
    assert_eq!(offsets(&layout, rack.len()), expected);
    assert_eq!(layout.image_bytes(), bytes);
}

#[test]
fn input_examples() {
    check(INPUTS, Order::Uncompressed, "0.0 1.0 2.0 6.0 8.0 9.0 10.0 11.0 15.0 17.0", 18);
    check(INPUTS, Order::Compressed, "14.0 8.0 0.0 9.0 14.4 11.0 15.0 4.0 12.0 15.4", 16);
}

#[test]
fn output_examples() {
    check(OUTPUTS, Order::Uncompressed, "0.0 1.0 2.0 6.0 8.0 9.0 10.0 11.0 12.0 16.0 18.0", 19);
    check(OUTPUTS, Order::Compressed, "14.0 8.0 0.0 9.0 14.4 11.0 15.4 15.6 4.0 12.0 15.0", 16);
}

#[test]
fn canopen_input_examples() {
    let rack = CANOPEN_INPUTS;
    check(rack, Order::CanOpenUncompressed, "8.0 9.0 0.0 10.0 12.0 13.0 14.0 4.0 15.0 17.0", 23);
    check(rack, Order::CanOpenCompressed, "8.0 8.4 0.0 9.4 11.4 12.0 13.0 4.0 13.4 16.0", 22);
}

#[test]
fn canopen_output_examples() {
    let (rack, plain) = (CANOPEN_OUTPUTS, Order::CanOpenUncompressed);
    check(rack, plain, "8.0 9.0 0.0 10.0 12.0 13.0 14.0 15.0 4.0 16.0 18.0", 20);
    check(rack, Order::CanOpenCompressed, "8.0 8.4 0.0 9.4 11.4 12.0 13.0 13.2 4.0 13.4 16.0", 18);
}

#[test]
fn special_modules_pack_between_analog_and_digital() {
    check(&[P8, COUNTER_IN, A2], Order::Compressed, "10.0 4.0 0.0", 11);
}

#[test]
fn the_status_header_moves_the_data_in_modes_0_and_1_only() {
    let headers = [StatusHeader::None, StatusHeader::Byte, StatusHeader::Word];
    for (number, slot_3) in [(0, [2, 3, 4]), (1, [0, 1, 2]), (2, [2, 2, 2]), (3, [0, 0, 0])] {
        let mode = InputMode::new(number).unwrap();
        let layout = Layout::new(INPUTS, SlotSet::EMPTY, mode.order(), 252).unwrap();
        let place = layout.place(Slot::new(3).unwrap()).unwrap();
        assert_eq!(headers.map(|h| place.after_header(mode.header_bytes(h)).byte()), slot_3);
    }
    assert_eq!(InputMode::new(4), None);
    assert_eq!(OutputMode::new(0).map(OutputMode::order), Some(Order::Uncompressed));
    assert_eq!(OutputMode::new(1).map(OutputMode::order), Some(Order::Compressed));
    assert_eq!(OutputMode::new(2), None);
}

#[test]
fn inactive_and_power_slots_keep_their_numbers_and_take_no_room() {
    let rack = [P4, A2, POWER, P8];
    let layout = Layout::new(&rack, SlotSet::from_bits(0b10), Order::Uncompressed, 2).unwrap();
    assert_eq!(offsets(&layout, 5), "0.0 - - 1.0 -");
    let mut frame = [0xEE; 6];
    layout.unpack(&[0xFF, 0xFF], &mut frame);
    assert_eq!(frame, [0x0F, 0, 0, 0, 0, 0xFF]);
}

#[test]
fn limits() {
    let new = |rack: &[Shape], order, limit| Layout::new(rack, SlotSet::EMPTY, order, limit).err();
    assert_eq!(new(&[P8; 32], Order::Uncompressed, 32), None);
    assert_eq!(new(&[P8; 33], Order::Uncompressed, 252), Some(LayoutError::TooManySlots));
    assert_eq!(new(INPUTS, Order::Compressed, 16), None);
    let too_large = |bytes, limit| Some(LayoutError::TooLarge { bytes, limit });
    assert_eq!(new(INPUTS, Order::Uncompressed, 17), too_large(18, 17));
    let huge = [Shape::new(Size::Words(255), Priority::ANALOG); 32];
    assert_eq!(new(&huge, Order::Compressed, usize::MAX), too_large(16320, 8191));
}

#[test]
fn neighbours_move_as_one_run() {
    let runs =
        |rack: &[Shape], order| Layout::new(rack, SlotSet::EMPTY, order, 252).unwrap().runs();
    assert_eq!(runs(&[A2, P16, P8, POWER, A2], Order::Uncompressed), 1);
    assert_eq!(runs(&[P8, P16, A2, A2], Order::Compressed), 2);
}
