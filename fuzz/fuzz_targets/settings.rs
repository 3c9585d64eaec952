//! The settings in flash, as `docs/settings.md` gives the format, and each front-end's records in them.
#![no_main]

use crc::{CRC_32_ISO_HDLC, Crc};
use fnbus_can::Frame;
use fnbus_canopen::Node;
use fnbus_core::{Bus, Duration, Faults, Model, SaveState};
use fnbus_devicenet::Slave;
use fnbus_eip::Addressing;
use fnbus_fuzz::eip::{MAC, Net, OWN, Small};
use fnbus_fuzz::modbus::serial::Line;
use fnbus_fuzz::{Build, Plant, Script, VENDOR, can, modbus};
use fnbus_modbus::{SerialConfig, SerialServer};

static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

const BANK: usize = 8192;
const ROOM: usize = 4096;

/// A front-end that is not linked, whose record tells one save from another.
const STRANGER: u8 = 100;

/// Owner and number.
const TAGS: [[u8; 2]; 20] = [
    [0, 1],
    [0, 2],
    [0, 3],
    [0, 4],
    [0, 5],
    [0, 0x22],
    [0, 0x23],
    [0, 0x24],
    [0x81, 0],
    [0x81, 1],
    [0x83, 0],
    [0x83, 1],
    [0x83, 2],
    [0x83, 3],
    [0x83, 3],
    [0x83, 4],
    [0x84, 0],
    [0x84, 1],
    [0x84, 1],
    [0x85, 1],
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(&mut Script::new(bytes)));

fn run(script: &mut Script) {
    let mut plant = Plant::built(Build::Classic, script, &[Model::GENERIC, Model::NA_9161]);
    let front_end = script.below(4);
    let (mut image, newest) = image(script, plant.rig.station.fingerprint().unwrap_or(0));
    let flips = script.pick(&[0, 0, 0, 1, 2, 40]);
    for _ in 0..flips {
        image[script.pick(&[0, BANK]) + usize::from(script.word()) % BANK] ^= script.byte();
    }
    plant.rig.flash.fate().bytes = image;
    plant.rig.power_cycle();

    let station = &plant.rig.station;
    let (lost, loaded) = (station.faults().contains(Faults::SETTINGS), stranger(&plant));
    assert!(!lost || loaded.is_none(), "it kept records of a save that it calls lost");
    assert!(station.outputs().iter().all(|byte| *byte == 0));
    if let (0, Some((number, readable))) = (flips, newest) {
        assert_eq!((lost, loaded), (!readable, readable.then_some(number)));
    }

    survives(&mut plant, 0xFE, flips > 0);
    let mut plant = match front_end {
        0 => start_modbus(plant),
        1 => start_canopen(plant, script),
        2 => start_devicenet(plant),
        _ => start_eip(plant),
    };
    plant.factory_reset();
    // Damage that comes to light only now sends the save after it to an erased bank.
    let healed =
        survives(&mut plant, 0xFF, flips > 0) || flips > 0 && survives(&mut plant, 0xFF, false);
    assert!(healed, "the store stays broken");
}

fn stranger(plant: &Plant) -> Option<u8> {
    plant.rig.station.settings().record(Bus::new(STRANGER), 0)?.first().copied()
}

/// Changes a record, and returns whether that lasts a power cycle. If not, the station has to say so:
/// at once, unless the flash is `damaged`.
fn survives(plant: &mut Plant, value: u8, damaged: bool) -> bool {
    let settings = plant.rig.station.settings_mut();
    let fits = settings.set_record(Bus::new(STRANGER), 0, &[value]).is_ok();
    settings.save_now();
    for _ in 0..2000 {
        match plant.rig.station.settings().save_state() {
            SaveState::Pending => plant.rig.advance(1),
            SaveState::Saved => {
                plant.rig.power_cycle();
                let lost = plant.rig.station.faults().contains(Faults::SETTINGS);
                assert!(
                    if lost { damaged } else { !fits || stranger(plant) == Some(value) },
                    "a save was lost"
                );
                return !lost;
            }
            _ => {
                assert!(plant.rig.station.faults().contains(Faults::SETTINGS));
                return false;
            }
        }
    }
    panic!("the save never ends");
}

/// Saves with rising sequence numbers, first in one bank and then in the other. Also returns which
/// is the newest that is committed, and whether that is readable.
fn image(script: &mut Script, fingerprint: u32) -> (Vec<u8>, Option<(u8, bool)>) {
    let (mut banks, mut newest) = ([Vec::new(), Vec::new()], None);
    let (first, count, switch) = (usize::from(script.below(2)), script.below(5), script.below(6));
    let sequence = script.number();
    for number in 0..count {
        let mut records = record([0x80 + STRANGER, 0], &[number]);
        for _ in 0..script.below(8) {
            let tag = script.mostly(&TAGS);
            records.extend(record(tag, &data(script, tag, fingerprint)));
        }
        if script.one_in(16) {
            records
                .extend(record([0x80 + STRANGER, 1], &vec![0; script.pick(&[3900, 4083, ROOM])]));
        }
        let (version, committed, whole) =
            (script.mostly(&[1]), !script.one_in(8), !script.one_in(16));
        records.extend((!whole).then_some(0));

        let mut header = [&[0xFB, version][..], &(records.len() as u16).to_le_bytes()].concat();
        header.extend(
            [sequence.wrapping_add(number.into()), CRC.checksum(&records)]
                .map(u32::to_le_bytes)
                .concat(),
        );
        header.extend(CRC.checksum(&header).to_le_bytes());
        let mut save =
            [&[if committed { 0 } else { 0xFF }; 4][..], &header, &header, &records].concat();
        save.resize(save.len().next_multiple_of(4), 0xFF);

        let bank = &mut banks[first ^ usize::from(number >= switch)];
        if bank.len() + save.len() <= BANK {
            bank.extend(save);
            newest = committed
                .then_some((number, version == 1 && whole && records.len() <= ROOM))
                .or(newest);
        }
    }
    banks.iter_mut().for_each(|bank| bank.resize(BANK, 0xFF));
    (banks.concat(), newest)
}

fn record(tag: [u8; 2], data: &[u8]) -> Vec<u8> {
    [&tag[..], &(data.len() as u16).to_le_bytes(), data].concat()
}

fn data(script: &mut Script, tag: [u8; 2], fingerprint: u32) -> Vec<u8> {
    let mut data = match tag {
        [0, 1] | [0x83, 3 | 4] | [0x84, 0] => fingerprint.to_le_bytes().to_vec(),
        [0x83, 2] => vec![0; 4],
        _ => Vec::new(),
    };
    if let [0x83, 2..=4] = tag {
        for _ in 0..script.below(4) {
            let index = script.pick(&[
                0x1000, 0x1010, 0x1400, 0x1600, 0x1800, 0x1A00, 0x6000, 0x6200, 0x6420_u16,
            ]);
            let (count, width) = (script.below(4), script.mostly(&[4, 1, 2]));
            data.extend((index + u16::from(script.below(16))).to_le_bytes());
            data.extend([script.number() as u8, count, width]);
            (0..count).for_each(|_| data.extend(script.data(width.into())));
        }
    } else {
        data.extend(script.bytes(170));
    }
    script.damage(&mut data);
    data
}

fn start_modbus(plant: Plant) -> Plant {
    let mut line = Line::new(plant, SerialConfig::new(0), false, Build::Classic, SerialServer::new);
    modbus::still_serves(Build::Classic, false, |pdu| line.call(pdu));
    line.plant
}

/// Runs whatever PDOs are stored, and then reads the vendor ID.
fn start_canopen(plant: Plant, script: &mut Script) -> Plant {
    let mut bus = can::Bus::new(plant, Node::new(fnbus_canopen::Config::new(5)), |_, _, _| ());
    let Some(id) = bus.protocol.node_id().map(u16::from) else { return bus.plant };
    bus.send(Frame::new(0, &[0x01, 0]));
    for id in [0x200 + id, 0x300 + id, 0x80, 0x80] {
        bus.send(can::frame(script, id));
        bus.wait(script.duration());
    }
    bus.send(Frame::new(0, &[0x80, 0]));
    bus.heard.clear();
    bus.send(Frame::new(0x600 + id, &[0x40, 0x18, 0x10, 1, 0, 0, 0, 0]));
    assert!(
        bus.heard
            .contains(&Frame::new(0x580 + id, &[0x43, 0x18, 0x10, 1, VENDOR[0], VENDOR[1], 0, 0]))
    );
    bus.plant
}

fn start_devicenet(plant: Plant) -> Plant {
    let slave = Slave::new(fnbus_devicenet::Config::from_rotary_switches(9, 9));
    let mut bus = can::Bus::new(plant, slave, |_, _, _| ());
    bus.send(Frame::new(0x7EF, &[]));
    bus.wait(Duration::from_millis(2100));
    let id = 0x400 + 8 * u16::from(bus.protocol.mac_id(&bus.plant.rig.station));
    bus.send(Frame::new(id + 6, &[0, 0x4B, 3, 1, 1, 0]));
    assert!(id < 0x600 && bus.heard.contains(&Frame::new(id + 3, &[0, 0xCB, 0])));
    bus.plant
}

fn start_eip(plant: Plant) -> Plant {
    let mut net =
        Net::new(plant, <Small>::new(fnbus_eip::Config::new(MAC, Addressing::Stored(OWN))));
    if net.sockets.server.ip().is_some() {
        net.read_vendor();
    }
    net.plant
}
