//! What is stored for one rack, while another is found.

use fnbus_canopen::BUS;
use fnbus_core::catalogue::*;
use fnbus_core::{Colour, Led, Master, Model};
use fnbus_testing::{hex, profile, slot};

use crate::bus::*;

const BOOT_UP: &str = "705#00";
const MISFIT: &str = "085#2063810000000000";
const CLEARED: &str = "085#0000000000000000";

/// The fault values, a polarity, and TPDO 1 as the last module alone.
fn saved() -> Bus {
    let mut bus = Bus::new(&[&ST_2318, &ST_1218, &ST_1218]);
    bus.write(0x6206, 1, 0x0F);
    bus.write(0x6207, 1, 0x03);
    bus.write(0x6002, 1, 0x80);
    bus.map(0x1800, 0x185, 255, &[0x6000_0208]);
    bus.write(0x1010, 1, SAVE);
    bus
}

fn settings(bus: &mut Bus) -> [u32; 4] {
    [0x6206, 0x6207, 0x6002, 0x1A00].map(|index| bus.read(index, 1))
}

const SAVED: [u32; 4] = [0x0F, 0x03, 0x80, 0x6000_0208];
const DEFAULTS: [u32; 4] = [0xFF, 0, 0, 0x6000_0108];

fn start_without_slot_3(bus: &mut Bus) {
    bus.rig.module(3).unplug();
    assert_eq!(bus.power_cycle(), [BOOT_UP, MISFIT]);
}

fn start_with_slot_3(bus: &mut Bus) -> Vec<String> {
    bus.rig.module(3).plug();
    bus.power_cycle()
}

/// TPDO 1 was saved as slot 2 alone, and then a power module was added.
fn outgrown() -> Bus {
    let mut bus = Bus::new(&[&ST_1218, &ST_1218, &ST_2318]);
    bus.map(0x1800, 0x185, 255, &[0x6000_0208]);
    bus.write(0x1010, 1, SAVE);
    bus.rig.rack.inner.push(&ST_7511).unwrap();
    assert_eq!(bus.power_cycle(), [BOOT_UP, MISFIT]);
    bus.input(2, "22");
    bus
}

fn set_up(bus: &mut Bus) {
    bus.map(0x1800, 0x185, 255, &[0x6000_0208]);
    bus.map(0x1400, 0x205, 255, &[0x6200_0108]);
}

#[track_caller]
fn assert_pdos_run(bus: &mut Bus, tpdo: &str) {
    assert_eq!(bus.start(), [tpdo]);
    bus.send("205#3C");
    assert_eq!(bus.rig.terminals(3), [0x3C]);
}

#[test]
fn all_of_it_returns_with_its_rack() {
    let mut bus = saved();
    start_without_slot_3(&mut bus);
    assert_eq!(settings(&mut bus), DEFAULTS);
    bus.wait(2000);
    assert_eq!(start_with_slot_3(&mut bus), [BOOT_UP]);
    assert_eq!(settings(&mut bus), SAVED);
}

#[test]
fn any_save_or_restore_for_another_rack_takes_all_of_it() {
    for (index, signature) in [(0x1010, SAVE), (0x1011, LOAD)] {
        for sub in 1..=3 {
            let mut bus = saved();
            start_without_slot_3(&mut bus);
            bus.write(index, sub, signature);
            start_with_slot_3(&mut bus);
            assert_eq!(settings(&mut bus), DEFAULTS, "{index:04X}:{sub}");
        }
    }
}

#[test]
fn so_does_a_master_on_another_bus() {
    let mut bus = saved();
    start_without_slot_3(&mut bus);
    let master = Master::new(fnbus_core::Bus::new(1), 0);
    bus.rig.station.store_parameters(master, slot(1), &[0, 0x40]).unwrap();
    bus.wait(2000);
    assert_eq!((bus.power_cycle(), bus.read(0x6207, 1)), (vec![BOOT_UP.into()], 0x40));
    assert_eq!(start_with_slot_3(&mut bus), [BOOT_UP]);
    assert_eq!(settings(&mut bus), DEFAULTS);
}

#[test]
fn without_a_rack_nothing_takes_its_place() {
    let mut bus = saved();
    (1..=3).for_each(|slot| bus.rig.module(slot).unplug());
    bus.power_cycle();
    for sub in 1..=3 {
        let replies = [bus.try_write(0x1010, sub, SAVE), bus.try_write(0x1011, sub, LOAD)];
        assert_eq!(replies, [Err(0x0800_0022); 2]);
    }
    (1..=3).for_each(|slot| bus.rig.module(slot).plug());
    bus.wait(2000);
    bus.power_cycle();
    assert_eq!(settings(&mut bus), SAVED);
}

/// The new rack and the old one, each time with a byte more of room.
#[test]
fn a_save_is_whole_or_changes_nothing_however_little_room_there_is() {
    for is_other_rack in [false, true] {
        let outcomes = Vec::from_iter((0..80).map(|free| {
            let mut bus = saved();
            bus.write(0x1A07, 8, 0x6000_0108);
            bus.write(0x1010, 1, SAVE);
            if is_other_rack {
                start_without_slot_3(&mut bus);
            }
            // The first record grows, and the later ones shrink.
            (1..=4).for_each(|sub| bus.write(0x1016, sub, u32::from(sub) << 16 | 100));
            [0x1006, 0x1007, 0x100C, 0x100D, 0x1015]
                .iter()
                .for_each(|index| bus.write(*index, 0, 9));
            bus.write(0x1A07, 8, 0);
            bus.write(0x6002, 1, 0);
            let settings = bus.rig.station.settings_mut();
            let filler = vec![0; settings.free_bytes() - 4 - free];
            settings.set_record(fnbus_core::Bus::new(9), 0, &filler).unwrap();
            let before = settings.checksum();
            let reply = bus.try_write(0x1010, 1, SAVE);
            if reply.is_ok() {
                assert_eq!(bus.power_cycle(), [BOOT_UP]);
                assert_eq!([bus.read(0x100D, 0), bus.read(0x6002, 1)], [9, 0]);
            } else {
                let after = bus.rig.station.settings().checksum();
                assert_eq!((reply, after), (Err(0x0606_0000), before), "{free} bytes free");
            }
            reply.is_ok()
        }));
        assert!(outcomes.is_sorted() && outcomes[79] && (is_other_rack || !outcomes[0]));
    }
}

#[test]
fn no_pdo_runs_while_the_saved_set_up_does_not_fit() {
    for transmission in [0, 1, 252, 253, 255] {
        let mut bus = outgrown();
        bus.write(0x1800, 2, transmission);
        bus.write(0x1800, 5, 10);
        let mut heard = [bus.start(), bus.input(1, "11")].concat();
        heard.extend(["205#FF", "080#", "185#R"].iter().flat_map(|frame| bus.send(frame)));
        assert_eq!(([heard, bus.wait(50)].concat(), bus.rig.terminals(3)), (vec![], vec![0]));
        assert_eq!([bus.read(0x1001, 0), bus.read(0x1003, 1)], [0x81, 0x6320]);
        assert_eq!(bus.node.error_led(&bus.rig.station), Led::Blinking(Colour::Red));
        assert_eq!(bus.send("000#8205"), [BOOT_UP, MISFIT]);
    }
}

#[test]
fn a_master_that_sets_up_its_pdos_at_each_boot_gets_them_and_a_save_ends_the_error() {
    let mut bus = outgrown();
    set_up(&mut bus);
    assert_pdos_run(&mut bus, "185#22");
    bus.write(0x1010, 3, SAVE);
    assert_eq!((bus.take_others(), bus.read(0x1001, 0)), (vec![], 0x81));
    bus.write(0x1010, 2, SAVE);
    assert_eq!((bus.take_others(), bus.read(0x1001, 0)), (vec![CLEARED.into()], 0));
    assert_eq!(bus.power_cycle(), [BOOT_UP]);
    assert_pdos_run(&mut bus, "185#22");
}

#[test]
fn a_restore_ends_the_error_at_the_next_reset() {
    let mut bus = outgrown();
    bus.write(0x1011, 2, LOAD);
    assert_eq!((bus.start(), bus.read(0x1001, 0)), (vec![], 0x81));
    assert_eq!((bus.send("000#8205"), bus.read(0x1001, 0)), (vec![BOOT_UP.into()], 0));
    assert_pdos_run(&mut bus, "185#0022");
}

#[test]
fn a_record_with_this_racks_key_can_still_name_what_is_not_there() {
    // A mapping of 0x6000:3, a polarity for it, and a run that is cut short.
    for (record, runs, sub) in
        [(3, "001A 01 01 04 08030060", 2), (4, "0260 03 01 01 FF", 1), (4, "0260 01 02 01 FF", 1)]
    {
        let mut bus = Bus::new(&[&ST_1218, &ST_1218, &ST_2318]);
        let key = bus.rig.station.fingerprint().unwrap().to_le_bytes();
        let data = [&key[..], &hex(runs)].concat();
        bus.rig.station.settings_mut().set_record(BUS, record, &data).unwrap();
        bus.wait(2000);
        assert_eq!(
            [bus.power_cycle(), bus.start(), bus.send("205#FF")].concat(),
            [BOOT_UP, MISFIT]
        );
        assert_eq!(bus.rig.terminals(3), [0]);
        set_up(&mut bus);
        bus.write(0x1010, 2, SAVE);
        assert_eq!(bus.read(0x1001, 0), if record == 3 { 0 } else { 0x81 });
        bus.write(0x1010, sub, SAVE);
        assert_eq!((bus.read(0x1001, 0), bus.power_cycle()), (0, vec![BOOT_UP.into()]));
    }
}

#[test]
fn a_restore_goes_back_to_the_profiles_data_mode() {
    let compressed = profile(Model::GENERIC).with_canopen_mode(true);
    let mut bus = Bus::unpowered(compressed, CONFIG, &[&ST_1214; 2]);
    let mode = |bus: &mut Bus| (bus.power_cycle(), bus.read(0x4500, 2), bus.read(0x6000, 0));
    for stored in [1, 0] {
        bus.wait(1);
        bus.write(0x4500, 2, stored);
        bus.wait(2000);
        assert_eq!(mode(&mut bus), (vec![BOOT_UP.into()], stored, 2 - stored));
        bus.write(0x1011, 1, LOAD);
        assert_eq!(mode(&mut bus), (vec![BOOT_UP.into()], 1, 1));
    }
}
