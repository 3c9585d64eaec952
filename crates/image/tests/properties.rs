//! Random racks against a model that handles one bit at a time.

use fnbus_image::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[derive(Clone, Debug)]
struct Rack {
    modules: Vec<(Size, u8)>,
    inactive: u32,
    order: Order,
}

fn racks() -> impl Strategy<Value = Rack> {
    let size = prop_oneof![
        1 => Just(Size::None),
        4 => (1..8u8).prop_map(Size::Bits),
        3 => (1..17u8).prop_map(Size::Bytes),
        2 => (1..9u8).prop_map(Size::Words),
    ];
    let order = prop_oneof![
        Just(Order::Uncompressed),
        Just(Order::Compressed),
        Just(Order::CanOpenUncompressed),
        Just(Order::CanOpenCompressed),
    ];
    (vec((size, 0..4u8), 0..=32), any::<[u32; 2]>(), order)
        .prop_map(|(modules, [a, b], order)| Rack { modules, inactive: a & b, order })
}

impl Rack {
    fn shapes(&self) -> Vec<Shape> {
        let shape = |&(size, priority)| Shape::new(size, Priority::from_bits(priority));
        self.modules.iter().map(shape).collect()
    }

    fn layout(&self) -> Layout {
        Layout::new(&self.shapes(), SlotSet::from_bits(self.inactive), self.order, 512).unwrap()
    }

    /// For each bit of the image, the bit of the frame that it shows.
    fn model(&self) -> Vec<Option<usize>> {
        let mut modules = Vec::new();
        let mut start = 0;
        for (index, &(size, priority)) in self.modules.iter().enumerate() {
            if self.inactive >> index & 1 == 0 && size != Size::None {
                modules.push((start, size, priority));
            }
            start += size.bytes() * 8;
        }
        match self.order {
            Order::Uncompressed => {}
            Order::Compressed => modules.sort_by_key(|&(_, size, priority)| {
                let unit = match size {
                    Size::Bits(points) => points,
                    Size::Bytes(_) => 8,
                    _ => 16,
                };
                std::cmp::Reverse((priority, unit))
            }),
            _ => modules.sort_by_key(|&(_, size, priority)| match (priority, size) {
                (2, Size::Words(_)) => "1 analog",
                (0, _) => "2 digital",
                _ => "3 special",
            }),
        }
        let mut image = Vec::new();
        for (start, size, priority) in modules {
            let runs_on = self.order == Order::Compressed && matches!(size, Size::Bits(_))
                || self.order == Order::CanOpenCompressed && priority == 0;
            if !runs_on {
                image.resize(image.len().next_multiple_of(8), None);
            }
            image.extend((start..start + size.bits()).map(Some));
        }
        image.resize(image.len().next_multiple_of(8), None);
        image
    }
}

fn bit(bytes: &[u8], index: usize) -> bool {
    bytes[index / 8] >> (index % 8) & 1 != 0
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn places_do_not_overlap_and_leave_no_needless_gap(rack in racks()) {
        let layout = rack.layout();
        let mut places: Vec<_> = SlotSet::first(32).iter()
            .filter_map(|slot| Some((layout.place(slot)?, rack.modules[slot.index()])))
            .collect();
        places.sort_by_key(|(place, _)| place.offset());
        let mut end = 0usize;
        for (place, (size, priority)) in places {
            prop_assert_eq!(place.bits(), size.bits());
            let tight = matches!(
                (rack.order, size, priority),
                (Order::Compressed, Size::Bits(_), _) | (Order::CanOpenCompressed, _, 0)
            );
            prop_assert_eq!(place.offset(), if tight { end } else { end.next_multiple_of(8) });
            end = place.offset() + place.bits();
        }
        prop_assert_eq!(layout.image_bytes(), end.div_ceil(8));
    }

    #[test]
    fn pack_equals_the_model_and_padding_reads_0(rack in racks(), frame in vec(any::<u8>(), 512)) {
        let (layout, model) = (rack.layout(), rack.model());
        prop_assert_eq!(layout.image_bytes() * 8, model.len());
        let mut image = vec![0xFF; layout.image_bytes()];
        layout.pack(&frame, &mut image);
        for (index, source) in model.into_iter().enumerate() {
            prop_assert_eq!(bit(&image, index), source.is_some_and(|source| bit(&frame, source)));
        }
    }

    #[test]
    fn unpack_equals_the_model(rack in racks(), image in vec(any::<u8>(), 512)) {
        let layout = rack.layout();
        let mut expected = vec![0; layout.frame_bytes()];
        for (index, target) in rack.model().into_iter().enumerate() {
            if let Some(target) = target {
                expected[target / 8] |= u8::from(bit(&image, index)) << (target % 8);
            }
        }
        let mut frame = vec![0xFF; layout.frame_bytes()];
        layout.unpack(&image, &mut frame);
        prop_assert_eq!(frame, expected);
    }

    #[test]
    fn pack_then_unpack_is_the_identity(rack in racks(), noise in vec(any::<u8>(), 512)) {
        let layout = rack.layout();
        let mut frame = vec![0; layout.frame_bytes()];
        for index in rack.model().into_iter().flatten() {
            frame[index / 8] |= noise[index / 8] & 1 << (index % 8);
        }
        let (mut image, mut back) = (vec![0; layout.image_bytes()], vec![0xFF; frame.len()]);
        layout.pack(&frame, &mut image);
        layout.unpack(&image, &mut back);
        prop_assert_eq!(back, frame);
    }

    #[test]
    fn a_view_converts_between_images(rack in racks(), other in racks(), frame in vec(any::<u8>(), 512)) {
        let other = Rack { order: other.order, ..rack.clone() };
        let [first, second] = [&rack, &other].map(|rack| {
            let mut image = vec![0; rack.layout().image_bytes()];
            rack.layout().pack(&frame, &mut image);
            image
        });
        let view = rack.layout().view(&rack.shapes(), other.order);
        let (mut there, mut back) = (vec![0xFF; second.len()], vec![0xFF; first.len()]);
        view.pack(&first, &mut there);
        view.unpack(&second, &mut back);
        prop_assert_eq!((back, there), (first, second));
    }

    #[test]
    fn copy_bits_moves_exactly_what_both_buffers_have(
        source in vec(any::<u8>(), 0..12),
        before in vec(any::<u8>(), 0..12),
        (from, to, count) in (0..40usize, 0..40usize, 0..100usize),
    ) {
        let mut after = before.clone();
        copy_bits(&source, from, &mut after, to, count);
        for index in 0..before.len() * 8 {
            let copied = (to..to + count).contains(&index) && from + index - to < source.len() * 8;
            let expected = if copied { bit(&source, from + index - to) } else { bit(&before, index) };
            prop_assert_eq!(bit(&after, index), expected);
        }
    }
}
