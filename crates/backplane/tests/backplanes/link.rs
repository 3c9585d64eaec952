//! Both ends of the serial link, under a station.

use fnbus_backplane::contract::{Jig, check};
use fnbus_core::catalogue::*;
use fnbus_core::image::{Priority, Size};
use fnbus_core::*;
use fnbus_testing::{hex, profile, slot};

use crate::wire::Wire;

const MASTER: Master = Master::new(Bus::new(1), 0);

impl Jig for Wire {
    fn backplane(&mut self) -> &mut dyn Backplane {
        &mut self.adapter
    }

    fn tick(&mut self) -> Instant {
        Wire::tick(self)
    }

    fn module(&self, slot: Slot) -> Option<Descriptor> {
        MIXED.get(slot.index()).map(|module| module.descriptor())
    }

    fn set_inputs(&mut self, slot: Slot, data: &[u8]) {
        self.modules[slot.index()]
            .iter_mut()
            .for_each(|module| module.terminals.inputs = data.into());
    }

    fn shows(&mut self, slot: Slot, data: &[u8]) -> bool {
        self.terminals(slot.number().into()).outputs == data
    }

    fn set_last_present(&mut self, present: bool) {
        if present { self.plug(MIXED.len(), ST_221F.descriptor()) } else { self.pull(MIXED.len()) }
    }
}

const MIXED: [&Module; 6] = [&ST_1214, &ST_3702, &ST_7408, &ST_5101, &ST_4522, &ST_221F];

/// 32 modules with 252 bytes each way.
fn full_rack() -> Vec<Descriptor> {
    let module = |bytes: u8| {
        Descriptor::new(
            CatalogNumber(0xF000_00C1 | u32::from(bytes) << 8),
            Size::Bytes(bytes),
            Size::Bytes(bytes),
            Priority::SPECIAL,
        )
    };
    [vec![module(8); 31], vec![module(4)]].concat()
}

struct Rack {
    wire: Wire,
    station: Box<Station>,
}

impl Rack {
    fn new(modules: &[Descriptor], baud: u32) -> Self {
        let mut rack = Self {
            wire: Wire::new(modules, baud),
            station: Box::new(Station::new(profile(Model::GENERIC))),
        };
        rack.run(if modules.len() > 8 { 60 } else { 25 });
        rack
    }

    /// Three output modules that show 1, 2 and 3, and an input module.
    fn small() -> Self {
        let mut rack =
            Self::new(&[&ST_2328, &ST_2328, &ST_2328, &ST_1218].map(Module::descriptor), 1_000_000);
        rack.write(&[1, 2, 3]);
        assert_eq!(rack.outputs(&[1, 2, 3]), [1, 2, 3]);
        rack
    }

    fn step(&mut self) {
        self.station.poll(self.wire.tick(), &mut self.wire.adapter);
    }

    fn run(&mut self, millis: u32) {
        let end = self.wire.now() + Duration::from_millis(millis);
        while self.wire.now() < end {
            self.step();
        }
    }

    /// The modules run, and the adapter does not.
    fn stall(&mut self, millis: u32) {
        let end = self.wire.now() + Duration::from_millis(millis);
        while self.wire.tick() < end {}
    }

    fn restart(&mut self, number: usize) {
        let kind = self.wire.terminals(number).kind;
        self.wire.pull(number);
        self.wire.plug(number, kind);
    }

    fn write(&mut self, outputs: &[u8]) {
        self.station.write_outputs(MASTER, |image| image.copy_from_slice(outputs)).unwrap();
        self.run(10);
    }

    fn outputs(&mut self, slots: &[usize]) -> Vec<u8> {
        slots.iter().map(|number| self.wire.terminals(*number).outputs[0]).collect()
    }

    fn health(&self) -> (u8, u32) {
        (self.station.status() as u8, self.station.alarm_slots().bits())
    }
}

#[test]
fn it_keeps_the_contract() {
    assert_eq!(check(&mut Wire::new(&MIXED.map(Module::descriptor), 1_000_000)), Ok(()));
}

#[test]
fn uarts_that_send_only_when_flushed_carry_it() {
    for size in [4, 512] {
        let mut wire = Wire::new(&[ST_2328.descriptor(); 3], 1_000_000);
        wire.hoard(size);
        let mut rack = Rack { wire, station: Box::new(Station::new(profile(Model::GENERIC))) };
        rack.run(25);
        rack.write(&[1, 2, 3]);
        assert_eq!((rack.outputs(&[1, 2, 3]), rack.health()), (vec![1, 2, 3], (0, 0)));
    }
}

/// The example in `docs/backplane.md`, which was worked out apart from this code.
#[test]
fn the_frames_are_as_specified() {
    let rack = Rack::new(&[ST_1218.descriptor()], 1_000_000);
    let has =
        |log: &[u8], frames: &str| log.windows(hex(frames).len()).any(|bytes| bytes == hex(frames));
    assert!(
        has(&rack.wire.log[0], "04 05 01 14 05 AF D2 0E 3A 00 81 00")
            && has(&rack.wire.log[1], "01 05 01 D4 1F AE 00")
    );
}

#[test]
fn an_exchange_of_a_full_rack_takes_the_bytes_that_the_specification_counts() {
    let mut rack = Rack::new(&full_rack(), 4_000_000);
    rack.write(&[0xFF; 252]);
    assert_eq!((rack.health(), rack.station.inputs().len()), ((0, 0), 252));
    // 771 bytes, and one step of this wire from one exchange to the next.
    assert!(
        (1925..=1930).contains(&rack.station.update_time().micros()),
        "{:?}",
        rack.station.update_time()
    );
}

#[test]
fn on_a_bad_wire_no_wrong_bit_reaches_an_output_or_the_image() {
    let data = |round: u8, number: usize| {
        (0..8).map(move |byte| round.wrapping_mul(byte + 3) ^ number as u8)
    };
    for (fault_every, rounds, least_whole) in [(20_000, 100, 100), (1000, 150, 20), (50, 30, 0)] {
        let mut rack = Rack::new(&full_rack(), 4_000_000);
        rack.wire.fault_every = fault_every;
        let mut whole = 0;
        for round in 1..=rounds {
            let image: Vec<u8> =
                (1..=32).flat_map(|number| data(round, number)).take(252).collect();
            _ = rack.station.write_outputs(MASTER, |outputs| outputs.copy_from_slice(&image));
            (1..)
                .zip(image.chunks(8))
                .for_each(|(number, inputs)| rack.wire.terminals(number).inputs = inputs.into());
            let is_genuine = |number: usize, bytes: &[u8]| {
                bytes.iter().all(|byte| *byte == 0)
                    || (1..=round)
                        .rev()
                        .any(|round| data(round, number).zip(bytes).all(|(a, b)| a == *b))
            };
            let mut seen = rack.station.input_changes();
            for _ in 0..4000 {
                rack.step();
                if std::mem::replace(&mut seen, rack.station.input_changes()) != seen {
                    assert!(
                        (1..)
                            .zip(rack.station.inputs().chunks(8))
                            .all(|(number, inputs)| is_genuine(number, inputs))
                    );
                }
            }
            assert!((1..=32).all(|number| {
                rack.wire
                    .terminals(number)
                    .driven
                    .drain(..)
                    .all(|outputs| is_genuine(number, &outputs))
            }));
            let shown: Vec<u8> =
                (1..=32).flat_map(|number| rack.wire.terminals(number).outputs.clone()).collect();
            whole += u8::from(shown == image && rack.station.inputs() == image);
        }
        assert!(
            whole >= least_whole && rack.wire.faults > 100,
            "{whole} whole, {} faults",
            rack.wire.faults
        );
        rack.wire.fault_every = 0;
        rack.run(300);
        assert_eq!(rack.health(), (0, 0));
    }
}

#[test]
fn a_pulled_module_is_a_fault_until_its_own_kind_is_back_and_the_rest_stay_live() {
    let mut rack = Rack::small();
    rack.station.store_parameters(MASTER, slot(2), &[0, 0x80]).unwrap();
    rack.wire.pull(2);
    rack.wire.terminals(4).inputs = vec![9];
    rack.run(10);
    assert_eq!(
        (rack.health(), rack.outputs(&[1, 3]), rack.station.inputs()),
        ((2, 0b10), vec![0, 0], &[9][..])
    );

    rack.wire.plug(2, ST_2318.descriptor());
    rack.run(300);
    assert_eq!((rack.health(), &rack.wire.terminals(2).driven[..]), ((2, 0b10), &[vec![0]][..]));

    rack.wire.pull(2);
    rack.wire.plug(2, ST_2328.descriptor());
    rack.run(150);
    assert_eq!((rack.health(), rack.outputs(&[1, 2, 3])), ((0, 0), vec![0, 0x80, 0]));
    rack.write(&[1, 2, 3]);
    assert_eq!(rack.outputs(&[1, 2, 3]), [1, 2, 3]);
}

#[test]
fn a_module_that_restarts_at_any_moment_of_a_walk_never_gets_the_slot_of_its_twin() {
    for delay in (0..1800).step_by(7) {
        let mut rack = Rack::small();
        (1..=3).for_each(|number| {
            rack.station.store_parameters(MASTER, slot(number), &[0, number]).unwrap()
        });
        rack.wire.plug(3, ST_2328.descriptor());
        (0..1000 + delay).for_each(|_| rack.step());
        rack.wire.pull(1 + delay % 2);
        rack.wire.plug(1 + delay % 2, ST_2328.descriptor());
        rack.run(130);
        assert_eq!(rack.health(), (0, 0), "{delay}");
        assert!(
            (1..=3).all(|number| rack
                .wire
                .terminals(number)
                .driven
                .iter()
                .all(|outputs| [0, number].contains(&outputs[0].into()))),
            "{delay}"
        );
    }
}

#[test]
fn a_module_that_restarts_gets_no_slot_while_the_token_is_still_falling_behind_it() {
    let mut rack = Rack::new(&[ST_2328.descriptor(); 16], 4_000_000);
    rack.wire.poll_every = 40;
    (1..=16).for_each(|number| rack.restart(number));
    rack.station.reset(MASTER, Reset::Restart).unwrap();
    rack.run(40);
    rack.station.store_parameters(MASTER, slot(16), &[0, 0x80]).unwrap();
    rack.write(&[0; 16]);
    rack.wire.pull(16);
    rack.run(80);
    rack.wire.plug(16, ST_2328.descriptor());
    rack.run(10);
    let has_just_sent_identify = |log: &[u8]| matches!(log, [.., 0, 2, 2, _, _, _, _, _, _, _, 0]);
    assert!((0..50_000).any(|_| {
        rack.step();
        has_just_sent_identify(&rack.wire.log[0])
    }));
    assert_eq!(rack.health(), (2, 1 << 15));
    rack.restart(1);
    rack.run(80);
    assert!(!rack.wire.terminals(1).driven.contains(&vec![0x80]));
    assert_eq!((rack.health(), rack.outputs(&[1, 16])), ((0, 0), vec![0, 0x80]));
}

#[test]
fn a_module_that_restarts_just_ahead_of_the_token_gets_its_parameters_again() {
    for delay in (0..300).step_by(20) {
        let mut rack = Rack::small();
        rack.station.store_parameters(MASTER, slot(1), &[0, 0x80]).unwrap();
        rack.run(2);
        rack.restart(3);
        (0..1100 + delay).for_each(|_| rack.step());
        rack.restart(1);
        rack.stall(8);
        rack.run(130);
        assert_eq!(rack.health(), (0, 0), "{delay}");
        rack.stall(101);
        assert_eq!(rack.outputs(&[1]), [0x80], "{delay}");
    }
}

#[test]
fn a_dip_of_the_token_is_no_fault_and_does_not_keep_a_module_from_coming_back() {
    let mut rack = Rack::small();
    rack.wire.dip_token(1);
    rack.run(150);
    assert_eq!((rack.health(), rack.outputs(&[1, 2, 3])), ((0, 0), vec![1, 2, 3]));

    rack.wire.pull(4);
    rack.run(30);
    rack.wire.dip_token(1);
    rack.wire.plug(4, ST_1218.descriptor());
    rack.run(150);
    assert_eq!(rack.health(), (0, 0));
}

#[test]
fn a_module_keeps_trying_to_switch_off_outputs_that_it_could_not() {
    for is_reset in [false, true] {
        let mut rack = Rack::small();
        rack.wire.terminals(1).jammed = true;
        if is_reset {
            rack.wire.uart.queue.set(512);
            rack.wire.adapter.reset();
        }
        rack.stall(110);
        rack.wire.terminals(1).jammed = false;
        rack.stall(1);
        assert_eq!(rack.outputs(&[1]), [0], "{is_reset}");
    }
}

#[test]
fn an_added_module_is_a_fault_and_33_do_not_start() {
    let mut rack = Rack::small();
    rack.wire.plug(5, ST_2328.descriptor());
    rack.run(110);
    assert_eq!((rack.health().0, rack.outputs(&[1, 5])), (2, vec![0, 0]));
    rack.wire.pull(5);
    rack.run(110);
    assert_eq!(rack.health(), (0, 0));
    assert_eq!(
        Rack::new(&[ST_1218.descriptor(); 33], 4_000_000).station.faults(),
        Faults::TOO_MANY_SLOTS
    );
}

#[test]
fn when_the_adapter_dies_the_modules_take_their_fault_actions_and_old_data_does_not_return() {
    let mut rack = Rack::small();
    rack.station.store_parameters(MASTER, slot(2), &[0x00, 0xF0]).unwrap();
    rack.station.store_parameters(MASTER, slot(3), &[0x01, 0x00]).unwrap();
    rack.run(5);
    for (steps, outputs) in [(9900, [1, 2, 3]), (101, [0, 0xF0, 1])] {
        (0..steps).for_each(|_| _ = rack.wire.tick());
        assert_eq!(rack.outputs(&[1, 2, 3]), outputs);
    }
    rack.wire.terminals(1).driven.clear();
    rack.run(100);
    assert_eq!((rack.health(), rack.outputs(&[1, 2])), ((0, 0), vec![0, 0xF0]));
    assert!(rack.wire.terminals(1).driven.iter().all(|outputs| outputs == &[0]));
}

#[test]
fn when_the_adapter_dies_before_the_first_write_the_modules_stay_off() {
    let mut rack = Rack::small();
    rack.station.store_parameters(MASTER, slot(2), &[0x00, 0xF0]).unwrap();
    rack.station.reset(MASTER, Reset::Restart).unwrap();
    rack.run(25);
    assert_eq!((rack.health(), rack.station.parameters(slot(2))), ((0, 0), Ok(&[0x00, 0xF0][..])));
    rack.stall(150);
    assert_eq!(rack.outputs(&[1, 2, 3]), [0, 0, 0]);
}

#[test]
fn a_module_beyond_a_gap_that_missed_the_reset_takes_no_outputs_of_the_new_rack() {
    let mut rack = Rack::small();
    rack.wire.pull(2);
    rack.wire.plug(1, ST_4422.descriptor());
    rack.wire.modules[2].as_mut().unwrap().deaf = true;
    rack.station.reset(MASTER, Reset::Restart).unwrap();
    rack.run(5);
    rack.wire.modules[2].as_mut().unwrap().deaf = false;
    rack.run(20);
    rack.write(&[7; 4]);
    rack.run(100);
    assert_eq!(rack.outputs(&[1, 3]), [7, 0]);
    assert!(!rack.wire.terminals(3).driven.contains(&vec![7]));
}

#[test]
fn a_repeated_write_is_carried_out_once() {
    let mut rack = Rack::new(&[ST_5101.descriptor()], 1_000_000);
    rack.wire.fault_every = 150;
    let mut done = 0;
    for value in 0..200 {
        let (before, mut ticket) = (rack.wire.terminals(1).memory_writes, Ticket::NEW);
        let result = (0..100_000).find_map(|_| {
            rack.step();
            Some(rack.station.write_memory(&mut ticket, MASTER, slot(1), 8, &[value]))
                .filter(|result| *result != Err(nb::Error::WouldBlock))
        });
        let module = rack.wire.terminals(1);
        assert!(
            module.memory_writes <= before + 1
                && (result != Some(Ok(())) || module.memory[8] == value)
        );
        done += usize::from(result == Some(Ok(())));
        rack.run(2);
    }
    assert!(done > 100, "{done}");
}

#[test]
fn a_slow_main_loop_on_a_uart_with_queues_only_lengthens_the_scan() {
    for (queue, bytes_a_pass) in [(0, 5), (16, 20), (512, 5), (512, 200)] {
        let mut rack = Rack::new(&full_rack(), 1_000_000);
        rack.wire.uart.queue.set(queue);
        rack.station.reset(MASTER, Reset::Restart).unwrap();
        for pass in 0..120_000 / bytes_a_pass {
            (1..bytes_a_pass).for_each(|_| _ = rack.wire.tick());
            rack.step();
            assert_ne!(rack.health().0, 2, "{queue} {bytes_a_pass} {pass}");
            _ = rack.station.write_outputs(MASTER, |image| image.fill(0xFF));
        }
        assert_eq!((rack.health(), rack.outputs(&[1, 32])), ((0, 0), vec![0xFF; 2]), "{queue}");
    }
}

/// A line that is low while the modules power up reads as zeros, each of which ends a frame.
#[test]
fn noise_in_the_queue_does_not_hide_the_rack_from_a_slow_main_loop() {
    let mut rack = Rack::small();
    rack.wire.uart.queue.set(512);
    rack.station.reset(MASTER, Reset::Restart).unwrap();
    rack.wire.uart.pick_up(&[0; 64]);
    for _ in 0..100 {
        (1..100).for_each(|_| _ = rack.wire.tick());
        rack.step();
    }
    assert_eq!((rack.health(), rack.station.slots().map(|slots| slots.len())), ((0, 0), Ok(4)));
}
