//! The scan, the models, the settings that shape the image, service messages and LEDs.

use fnbus_core::catalogue::*;
use fnbus_core::image::{Priority, Size};
use fnbus_core::*;
use fnbus_testing::{Rig, hex, profile, slot};

const PLC: Master = Master::new(Bus::new(64), 0);
const GREEN: Led = Led::On(Colour::Green);
const RED: Led = Led::On(Colour::Red);
const FLASHING_GREEN: Led = Led::Flashing(Colour::Green);
const FLASHING_RED: Led = Led::Flashing(Colour::Red);

static MALFORMED: Module = Module::new(
    "bad",
    "",
    Descriptor::from_codes(CatalogNumber(0x0007_0041), ProductCode(0x00C0_8001)),
);

fn health(rig: &Rig) -> (u8, u8, Led) {
    (rig.station.status() as u8, rig.station.faults().bits(), rig.station.io_led())
}

fn restart(rig: &mut Rig) {
    rig.station.reset(PLC, Reset::Restart).unwrap();
    rig.poll();
}

#[test]
fn racks_that_cannot_run_give_their_status_fault_bit_and_led() {
    let cases: [(&[&Module], _); 7] = [
        (&[&ST_1218; 32], (0, 0x00, GREEN)),
        (&[&ST_7408], (0, 0x00, GREEN)),
        (&[], (4, 0x01, Led::Off)),
        (&[&ST_1218; 33], (3, 0x02, FLASHING_RED)),
        (&[&ST_3118; 16], (3, 0x04, FLASHING_RED)),
        (&[&ST_4114; 32], (3, 0x04, FLASHING_RED)),
        (&[&ST_2328, &MALFORMED], (3, 0x40, FLASHING_RED)),
    ];
    for (modules, expected) in cases {
        let mut rig = Rig::new(modules);
        assert_eq!(health(&rig), expected);
        assert_eq!(rig.station.write_outputs(PLC, |_| ()).is_ok(), expected.0 == 0);
        assert_eq!(rig.station.store_input_mode(PLC, InputMode::StatusCompressed), Ok(()));
        restart(&mut rig);
        assert_eq!(
            (health(&rig), rig.station.arrangement().input_mode),
            (expected, InputMode::StatusCompressed)
        );
    }
    assert_eq!(Rig::new(&[&ST_2328, &MALFORMED]).station.alarm_slots().bits(), 0b10);
}

#[test]
fn a_slow_scan_shows_standby_and_one_that_hangs_fails() {
    let mut rig = Rig::new(&[&ST_2328, &ST_3702]);
    rig.rack.delay = 300;
    restart(&mut rig);
    rig.advance(800);
    assert_eq!(health(&rig), (1, 0, FLASHING_GREEN));
    assert_eq!(rig.station.write_outputs(PLC, |_| ()), Err(Refusal::Starting));
    assert_eq!(rig.station.parameters(slot(1)), Err(Refusal::Starting));
    rig.advance(1100);
    assert_eq!(health(&rig), (0, 0, GREEN));

    rig.rack.delay = u32::MAX;
    restart(&mut rig);
    rig.advance(500);
    assert_eq!(health(&rig), (3, 0x08, FLASHING_RED));
}

#[test]
fn each_model_has_its_limit() {
    let models = [
        ("generic", None, 252),
        ("NA-9112", Some(257), 252),
        ("NA-9161", None, 64),
        ("NA-9171", Some(0x0300), 252),
        ("NA-9173", Some(0x0301), 252),
        ("NA-9188", Some(512), 252),
        ("NA-9211", Some(0x1100), 32),
        ("NA-9212", Some(0x1101), 252),
    ];
    assert_eq!(Model::ALL.len(), models.len());
    for (model, (name, code, limit)) in Model::ALL.iter().zip(models) {
        assert_eq!((model.name(), model.product_code()), (name, code));
        let mut modules = vec![&ST_3118; limit / 16];
        modules.extend(vec![&ST_3702; limit % 16 / 4]);
        assert_eq!(Rig::with(profile(*model), &modules).station.inputs().len(), limit);
        modules.push(&ST_1214);
        assert_eq!(Rig::with(profile(*model), &modules).station.faults(), Faults::IMAGE_OVERFLOW);
    }
}

#[test]
fn each_model_follows_its_own_led_tables() {
    let mut canopen = Rig::with(profile(Model::NA_9161), &[&ST_1218]);
    canopen.module(1).unplug();
    canopen.poll();
    assert_eq!(canopen.station.io_led(), FLASHING_RED);
    let overfull = |model| Rig::with(profile(model), &[&ST_1218; 33]).station;
    assert_eq!(overfull(Model::NA_9161).io_led(), RED);
    assert_eq!(overfull(Model::NA_9173).module_led(), GREEN);
    assert_eq!(overfull(Model::NA_9188).module_led(), FLASHING_RED);
}

#[test]
fn the_na_9161_has_its_own_order() {
    let mut rig = Rig::with(profile(Model::NA_9161), &[&ST_1214, &ST_1218, &ST_3702]);
    rig.set_inputs(1, &[0x01]);
    rig.set_inputs(2, &[0x32]);
    rig.set_inputs(3, &[5, 6, 7, 8]);
    assert_eq!(rig.station.inputs(), [5, 6, 7, 8, 0x01, 0x32]);
    rig.station.store_canopen_mode(PLC, true).unwrap();
    restart(&mut rig);
    assert_eq!(rig.station.inputs(), [5, 6, 7, 8, 0x21, 0x03]);
}

#[test]
fn a_zero_serial_number_shows_standby_and_still_runs() {
    let rig = Rig::with(Profile::new(Model::GENERIC, Identity::new(1, 1, 0)), &[&ST_1218]);
    assert_eq!(
        (rig.station.module_led(), rig.station.status()),
        (FLASHING_GREEN, FnBusStatus::Normal)
    );
}

#[test]
fn leds_blink_at_1_hz() {
    let at = |led: Led| {
        [0, 499, 500, 999, 1000, 3_600_700].map(|ms| led.colour(Instant::from_millis(ms)))
    };
    let (green, red) = (Some(Colour::Green), Some(Colour::Red));
    assert_eq!(at(FLASHING_RED), [red, red, None, None, red, None]);
    assert_eq!(at(Led::Alternating), [green, green, red, red, green, red]);
    assert_eq!((at(GREEN), at(Led::Off)), ([green; 6], [None; 6]));
    assert_eq!(
        FLASHING_RED.poll_at(Instant::from_micros(499_993)),
        Some(Instant::from_millis(500))
    );
    assert_eq!(GREEN.poll_at(Instant::ZERO), None);
}

#[test]
fn field_power_shows_in_the_status_byte_and_counts_as_a_change() {
    let mut rig = Rig::new(&[&ST_1218]);
    assert_eq!((rig.station.status_byte(), rig.station.field_power_led()), (0x00, GREEN));
    let changes = rig.station.input_changes();
    rig.rack.inner.set_field_power(false);
    rig.poll();
    assert_eq!((rig.station.status_byte(), rig.station.field_power_led()), (0x80, Led::Off));
    assert_ne!(rig.station.input_changes(), changes);
}

#[test]
fn a_module_that_the_catalogue_lacks_works() {
    static VALVES: Module = Module::new(
        "XM-6",
        "6 valves",
        Descriptor::new(CatalogNumber(0x01F0_0081), Size::None, Size::Bits(6), Priority::DIGITAL)
            .with_parameters(2, FaultParameters::Digital),
    );
    let mut rig = Rig::new(&[&VALVES]);
    rig.station.write_outputs(PLC, |image| image[0] = 0xFF).unwrap();
    assert_eq!((rig.terminals(1), rig.station.outputs()), (vec![0x3F], &[0x3F][..]));
    assert_eq!(rig.read(1, Area::Name, 0, 72).unwrap(), b"XM-6, 6 valves");
}

#[test]
fn modes_and_the_inactive_list_read_back_at_once_and_act_after_a_reset() {
    let mut rig = Rig::new(&[&ST_2314, &ST_2328, &ST_2314]);
    rig.station.store_output_mode(PLC, OutputMode::Compressed).unwrap();
    rig.station.store_inactive(PLC, SlotSet::from_bits(0b010)).unwrap();
    rig.station.store_parameters(PLC, slot(2), &[0x00, 0xFF]).unwrap();
    rig.advance(5);
    assert_eq!(rig.station.stored_arrangement().output_mode, OutputMode::Compressed);
    assert_eq!((rig.station.outputs().len(), rig.station.live_slots().bits()), (3, 0b111));

    restart(&mut rig);
    assert_eq!((rig.station.outputs().len(), rig.station.live_slots().bits()), (1, 0b101));
    rig.station.write_outputs(PLC, |image| image[0] = 0xA5).unwrap();
    assert_eq!([1, 2, 3].map(|number| rig.terminals(number)[0]), [0x5, 0, 0xA]);
    rig.station.write_fault_values(PLC).unwrap();
    assert_eq!(rig.terminals(2), [0], "an inactive slot stays off");
}

#[test]
fn an_oversized_rack_can_be_rescued_by_the_inactive_list() {
    let mut rig = Rig::new(&[&ST_3118; 16]);
    rig.station.store_inactive(PLC, SlotSet::first(1)).unwrap();
    restart(&mut rig);
    rig.set_inputs(16, &[7; 16]);
    assert_eq!((health(&rig), &rig.station.inputs()[224..]), ((0, 0, GREEN), &[7; 16][..]));
}

fn configured() -> Rig {
    let mut rig = Rig::new(&[&ST_3702, &ST_2328]);
    rig.station.store_input_mode(PLC, InputMode::StatusUncompressed).unwrap();
    rig.station.store_inactive(PLC, SlotSet::from_bits(0b10)).unwrap();
    rig.station.store_parameters(PLC, slot(1), &[0x03, 0x01]).unwrap();
    rig.station.settings_mut().set_record(Bus::new(64), 0, b"own").unwrap();
    rig.advance(200);
    rig
}

fn has_defaults(rig: &mut Rig) -> bool {
    *rig.station.arrangement() == Arrangement::factory(rig.station.profile())
        && rig.read(1, Area::Parameters, 0, 2).unwrap() == [0, 0]
}

#[test]
fn another_rack_gets_the_defaults_but_front_ends_keep_their_records() {
    let mut rig = configured();
    rig.power_cycle();
    assert_eq!(rig.read(1, Area::Parameters, 0, 2).unwrap(), [0x03, 0x01]);
    rig.rack.inner.swap(slot(2), &ST_2318).unwrap();
    rig.power_cycle();
    assert!(has_defaults(&mut rig));
    assert_eq!(rig.station.settings().record(Bus::new(64), 0), Some(&b"own"[..]));
}

/// CANopen's and EtherNet/IP's records for a rack, and one of a vendor's front-end.
const RACK_RECORDS: [(Bus, u8); 4] =
    [(Bus::new(3), 3), (Bus::new(3), 4), (Bus::new(4), 0), (Bus::new(65), 9)];

fn store_for_rack(rig: &mut Rig, (bus, number): (Bus, u8)) -> Result<(), Refusal> {
    rig.station.adopt_rack(bus, &[number], 9)?;
    let [a, b, c, d] = rig.station.fingerprint().unwrap_or(0).to_le_bytes();
    rig.station.settings_mut().set_record(bus, number, &[a, b, c, d, 1])
}

fn rack_records(rig: &Rig) -> [bool; 4] {
    RACK_RECORDS.map(|(bus, number)| rig.station.settings().record(bus, number).is_some())
}

fn start_with(rig: &mut Rig, second: &'static Module) {
    rig.advance(200);
    rig.rack.inner.swap(slot(2), second).unwrap();
    rig.power_cycle();
}

#[test]
fn all_that_is_stored_for_a_rack_returns_with_it() {
    let mut rig = configured();
    RACK_RECORDS.into_iter().for_each(|record| store_for_rack(&mut rig, record).unwrap());
    let stored = rig.station.stored_arrangement();
    start_with(&mut rig, &ST_2318);
    let writes = rig.flash.fate().writes;
    assert!(has_defaults(&mut rig) && !rig.station.is_configured());
    assert_eq!(rig.station.stored_arrangement(), Arrangement::factory(rig.station.profile()));
    rig.station.set_parameters(PLC, slot(1), &[1, 1]).unwrap();
    rig.station.forget_parameters(PLC, slot(1)).unwrap();
    start_with(&mut rig, &ST_2328);
    assert_eq!(rig.flash.fate().writes, writes);
    assert_eq!(rig.read(1, Area::Parameters, 0, 2).unwrap(), [0x03, 0x01]);
    assert_eq!((*rig.station.arrangement(), rack_records(&rig)), (stored, [true; 4]));
    assert!(rig.station.is_configured());
}

#[test]
fn whatever_is_stored_for_another_rack_replaces_all_of_it() {
    for (case, record) in RACK_RECORDS.map(Some).into_iter().chain([None; 2]).enumerate() {
        let mut rig = configured();
        RACK_RECORDS.into_iter().for_each(|record| store_for_rack(&mut rig, record).unwrap());
        start_with(&mut rig, &ST_2318);
        match record {
            Some(record) => store_for_rack(&mut rig, record).unwrap(),
            None if case == 4 => rig.station.store_inactive(PLC, SlotSet::EMPTY).unwrap(),
            None => rig.station.store_parameters(PLC, slot(2), &[0, 0]).unwrap(),
        }
        start_with(&mut rig, &ST_2328);
        assert!(has_defaults(&mut rig), "case {case}");
        assert_eq!(rack_records(&rig), [0, 1, 2, 3].map(|record| record == case));
        assert_eq!(rig.station.settings().record(Bus::new(64), 0), Some(&b"own"[..]));
    }
}

#[test]
fn a_front_ends_record_belongs_to_its_rack_although_the_station_has_stored_nothing() {
    for (index, record) in RACK_RECORDS.into_iter().enumerate() {
        let mut rig = Rig::new(&[&ST_3702, &ST_2328]);
        store_for_rack(&mut rig, record).unwrap();
        let mut same = Rig::new(&[&ST_3702, &ST_2328]);
        store_for_rack(&mut same, record).unwrap();
        start_with(&mut rig, &ST_2318);
        for (rig, is_kept) in [(&mut same, true), (&mut rig, false)] {
            rig.station.store_parameters(PLC, slot(1), &[1, 1]).unwrap();
            assert_eq!(rack_records(rig)[index], is_kept);
        }
    }
}

#[test]
fn a_refused_store_leaves_the_other_racks_settings() {
    for (second, bytes, refusal) in
        [(&ST_2318, 4096, Refusal::NoRoom), (&MALFORMED, 9, Refusal::Fault)]
    {
        let mut rig = configured();
        start_with(&mut rig, second);
        assert_eq!(rig.station.adopt_rack(Bus::new(4), &[0], bytes), Err(refusal));
        start_with(&mut rig, &ST_2328);
        assert_eq!(rig.station.parameters(slot(1)), Ok(&[0x03, 0x01][..]));
    }
}

#[test]
fn a_broken_scan_keeps_the_settings_and_takes_no_parameters() {
    let mut rig = configured();
    rig.rack.inner.swap(slot(1), &ST_2328).unwrap();
    rig.rack.inner.swap(slot(2), &MALFORMED).unwrap();
    restart(&mut rig);
    assert_eq!(rig.station.parameters(slot(1)), Ok(&[0, 0][..]));
    assert_eq!(rig.station.store_parameters(PLC, slot(1), &[0, 0xFF]), Err(Refusal::Fault));
    rig.rack.inner.swap(slot(1), &ST_3702).unwrap();
    rig.rack.inner.swap(slot(2), &ST_2328).unwrap();
    restart(&mut rig);
    assert_eq!(rig.station.parameters(slot(1)), Ok(&[0x03, 0x01][..]));
}

#[test]
fn a_factory_reset_clears_everything_for_good() {
    let mut rig = configured();
    let resets = rig.station.resets();
    rig.station.reset(PLC, Reset::FactoryDefaults).unwrap();
    rig.advance(5);
    assert!(has_defaults(&mut rig) && rig.station.resets() != resets);
    rig.power_cycle();
    assert!(has_defaults(&mut rig));
    assert_eq!(rig.station.settings().record(Bus::new(64), 0), None);
}

#[test]
fn only_stored_parameters_outlast_a_reset() {
    let mut rig = configured();
    rig.write_memory(PLC, 1, 4, &[0x10]).unwrap();
    assert_eq!(rig.station.parameters(slot(1)), Ok(&[0x10, 0x01][..]));
    rig.station.set_parameters(PLC, slot(2), &[0xFF, 0]).unwrap();
    restart(&mut rig);
    assert_eq!(rig.read(1, Area::Memory, 4, 2).unwrap(), [0x03, 0x01]);
    assert_eq!(rig.station.parameters(slot(2)), Ok(&[0, 0][..]));
}

#[test]
fn bad_parameter_and_memory_requests_are_refused() {
    let mut rig = Rig::new(&[&ST_3702, &ST_1218]);
    assert_eq!(rig.station.store_parameters(PLC, slot(1), &[1]), Err(Refusal::OutOfRange));
    assert_eq!(rig.station.store_parameters(PLC, slot(2), &[]), Err(Refusal::OutOfRange));
    assert_eq!(rig.station.store_parameters(PLC, slot(3), &[1, 1]), Err(Refusal::NoSuchSlot));
    assert_eq!(rig.read(1, Area::Memory, 7, 2), Err(Refusal::OutOfRange));
    assert_eq!(rig.read(1, Area::Memory, usize::MAX, 2), Err(Refusal::OutOfRange));
    assert_eq!(rig.read(2, Area::Memory, 0, 1), Err(Refusal::OutOfRange));
    assert_eq!(rig.write_memory(PLC, 1, 0, &[1, 1]), Err(Refusal::ReadOnly));
    rig.module(1).unplug();
    assert_eq!(rig.read(1, Area::Memory, 0, 2), Err(Refusal::Fault), "not yet missed");
    assert_eq!(rig.read(1, Area::Memory, 0, 2), Err(Refusal::Fault), "known to be missing");
}

#[test]
fn a_module_that_comes_back_shows_no_inputs_before_it_has_its_parameters() {
    let mut rig = configured();
    rig.module(1)
        .set_channel(0, fnbus_backplane::Stimulus::Quantity(0, Unit::Millidegree))
        .unwrap();
    rig.module(1)
        .set_channel(1, fnbus_backplane::Stimulus::Quantity(100_000, Unit::Millidegree))
        .unwrap();
    let fahrenheit = hex("4001 4808");
    rig.module(1).unplug();
    rig.module(1).plug();
    rig.rack.refuse_writes = true;
    for _ in 0..10 {
        rig.advance(1);
        assert_eq!((rig.station.inputs(), rig.station.alarm_slots().bits()), (&[0; 4][..], 1));
    }
    rig.rack.refuse_writes = false;
    rig.advance(1);
    assert_eq!(
        (rig.station.inputs(), rig.station.status()),
        (&fahrenheit[..], FnBusStatus::Normal)
    );
}

#[test]
fn a_master_that_keeps_writing_parameters_does_not_stop_the_exchange() {
    let mut rig = Rig::new(&[&ST_3702, &ST_1218]);
    rig.rack.delay = 2;
    rig.module(2).set_inputs(&[0x42]).unwrap();
    for value in 0..10 {
        rig.station.set_parameters(PLC, slot(1), &[value, 0]).unwrap();
        rig.poll();
    }
    assert_eq!(rig.station.inputs()[4], 0x42);
    assert_eq!(rig.read(1, Area::Memory, 4, 1).unwrap(), [9]);
}

#[test]
fn service_messages_take_turns_and_an_abandoned_one_does_not_block_for_long() {
    let mut rig = Rig::new(&[&ST_3702, &ST_3702]);
    rig.set_inputs(1, &[1; 4]);
    rig.set_inputs(2, &[2; 4]);
    let (mut abandoned, mut data) = (Ticket::NEW, [0]);
    let asked = rig.station.read_module(&mut abandoned, slot(1), Area::Memory, 0, &mut data);
    assert_eq!((asked, rig.station.poll_at()), (Err(nb::Error::WouldBlock), Some(Instant::ZERO)));
    let limit = rig.after(105);
    assert_eq!(rig.read(2, Area::Memory, 0, 1).unwrap(), [2]);
    assert!(rig.now <= limit);
    let late = rig.station.read_module(&mut abandoned, slot(1), Area::Memory, 0, &mut data);
    assert_eq!((late, data), (Err(Refusal::Fault.into()), [0]));
}

#[test]
fn a_service_message_on_a_backplane_that_hangs_ends() {
    let mut rig = Rig::new(&[&ST_3702]);
    rig.rack.delay = u32::MAX;
    assert_eq!(rig.read(1, Area::Memory, 0, 1), Err(Refusal::Fault));
}

#[test]
fn update_and_loop_times_are_measured() {
    let mut rig = Rig::new(&[&ST_1218]);
    rig.rack.delay = 4;
    rig.advance(20);
    assert_eq!(rig.station.update_time(), Duration::from_millis(5));
    assert_eq!(rig.station.loop_time(), Duration::from_millis(1));
}

#[test]
fn front_ends_that_ask_again_at_once_starve_nobody() {
    let mut rig = Rig::new(&[&ST_3702]);
    let (mut tickets, mut answers) = ([Ticket::NEW; 4], [0_u32; 4]);
    for pass in 0..600 {
        // The last gives up while it waits for its turn.
        for (ticket, answers) in
            tickets.iter_mut().zip(&mut answers).take(if pass == 0 { 4 } else { 3 })
        {
            while rig.station.read_module(ticket, slot(1), Area::Memory, 0, &mut [0]).is_ok() {
                *answers += 1;
            }
        }
        rig.advance(1);
    }
    assert!(
        answers[..3].iter().all(|count| *count > 100 && count.abs_diff(answers[0]) <= 1),
        "{answers:?}"
    );
}

/// Polls for as long as the station asks for it at once, and returns how often that was.
fn passes_until_sleep(rig: &mut Rig, mut before_each: impl FnMut(&mut Rig)) -> usize {
    let is_asleep = |_: &usize| {
        before_each(rig);
        rig.poll();
        !rig.now.reached(rig.station.poll_at())
    };
    (1..10).find(is_asleep).expect("the loop gets to sleep")
}

#[test]
fn every_change_brings_a_whole_pass_for_front_ends_that_come_before_it() {
    let changes: [fn(&mut Rig); 5] = [
        |rig| rig.module(1).set_inputs(&[1]).unwrap(),
        |rig| rig.rack.inner.set_field_power(false),
        |rig| rig.station.claim_outputs(rig.now, PLC, None).unwrap(),
        |rig| rig.station.release_outputs(PLC),
        |rig| rig.station.report_fatal_fault(),
    ];
    let mut rig = Rig::new(&[&ST_1218]);
    passes_until_sleep(&mut rig, |_| ());
    for change in changes {
        assert_eq!(passes_until_sleep(&mut rig, |_| ()), 1);
        change(&mut rig);
        assert_eq!(passes_until_sleep(&mut rig, |_| ()), 2);
    }
}

#[test]
fn a_noisy_input_lets_the_loop_sleep() {
    let (mut rig, mut noise) = (Rig::new(&[&ST_1218]), 0);
    passes_until_sleep(&mut rig, |_| ());
    for _ in 0..5 {
        rig.now = rig.station.poll_at().unwrap();
        let passes = passes_until_sleep(&mut rig, |rig| {
            noise += 1;
            rig.module(1).set_inputs(&[noise]).unwrap();
        });
        assert_eq!(passes, 2);
    }
}
