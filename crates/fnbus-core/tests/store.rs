//! The settings store against power cuts, flipped bits and failing flash.

use embedded_storage::nor_flash::RmwNorFlashStorage;
use fnbus_core::catalogue::*;
use fnbus_core::*;
use fnbus_testing::{Noise, Rig, TestFlash, profile, slot};

const BUS: Bus = Bus::new(64);
const PLC: Master = Master::new(BUS, 0);

/// A store and a station whose whole settings follow from one number, so that a mix would show.
struct Device<F> {
    station: Box<Station>,
    store: Store<F>,
}

impl<F: Flash> Device<F> {
    fn start(flash: F) -> Self {
        let mut station: Box<Station> =
            Box::new(Station::<[u8; 416]>::with_room(profile(Model::GENERIC)));
        let store = Store::open(flash, &mut station).unwrap();
        Self { station, store }
    }

    fn records(version: u16) -> [Vec<u8>; 2] {
        [version.to_le_bytes().to_vec(), vec![version as u8; 3 + usize::from(version) * 37 % 90]]
    }

    fn change(&mut self, version: u16) {
        for (number, data) in (0..).zip(Self::records(version)) {
            self.station.settings_mut().set_record(BUS, number, &data).unwrap();
        }
    }

    fn save(&mut self, version: u16) -> SaveState {
        self.change(version);
        self.station.settings_mut().save_now();
        while self.store.poll_at(&self.station).is_some() {
            self.store.poll(Instant::ZERO, &mut self.station);
        }
        self.station.settings().save_state()
    }

    /// The version that the settings are, whole; `None` for the defaults.
    fn version(&self) -> Option<u16> {
        let records =
            [0, 1].map(|number| self.station.settings().record(BUS, number).map(<[u8]>::to_vec));
        let version = records[0].as_ref().map(|bytes| u16::from_le_bytes([bytes[0], bytes[1]]));
        assert_eq!(
            records,
            version.map_or([None, None], |version| Self::records(version).map(Some))
        );
        version
    }

    fn has_fault(&self) -> bool {
        self.station.faults().contains(Faults::SETTINGS)
    }
}

/// Cuts every byte of a series of saves that wraps around both banks.
fn cut_everywhere<const W: usize, const E: usize, const R: usize, F: Flash>(
    bytes: usize,
    saves: u16,
    wrap: fn(TestFlash<W, E, R>) -> F,
) {
    let good = TestFlash::<W, E, R>::blank(bytes);
    let mut device = Device::start(wrap(good.clone()));
    let mut bank_changes = 0;
    for version in 1..=saves {
        let (before, old) = (good.fate().bytes.clone(), device.version());
        for torn in [false, true] {
            for cut in 0.. {
                let flash = TestFlash::<W, E, R>::holding(before.clone());
                let mut victim = Device::start(wrap(flash.clone()));
                flash.fate().cut_after = Some(cut);
                flash.fate().torn = torn.then(|| Noise::new(cut as u64));
                let (state, was_cut) = (victim.save(version), flash.fate().dead);

                let flash = TestFlash::<W, E, R>::holding(flash.fate().bytes.clone());
                let mut next = Device::start(wrap(flash.clone()));
                let found = next.version();
                assert!(
                    found == Some(version) || found == old && state != SaveState::Saved,
                    "save {version}, byte {cut}"
                );
                // Noise from a cut erase of flash that never held settings looks like lost ones.
                assert!(!next.has_fault() || torn && old.is_none(), "save {version}, byte {cut}");
                assert_eq!(next.save(999), SaveState::Saved);
                assert_eq!(Device::start(wrap(flash)).version(), Some(999));
                if !was_cut {
                    break;
                }
            }
        }
        let erases = good.fate().erases;
        assert_eq!(device.save(version), SaveState::Saved);
        let cleared =
            before.iter().zip(&good.fate().bytes).any(|(old, new)| *old != 0xFF && *new == 0xFF);
        bank_changes += usize::from(cleared || good.fate().erases > erases);
    }
    assert!(bank_changes >= 2, "the series must erase used flash");
}

#[test]
fn a_power_cut_leaves_old_or_new_on_word_wide_flash() {
    cut_everywhere::<4, 256, 1, _>(1024, 18, |flash| flash);
}

#[test]
fn a_power_cut_leaves_old_or_new_on_ecc_flash() {
    cut_everywhere::<32, 512, 8, _>(1024, 14, |flash| flash);
}

#[test]
fn a_power_cut_leaves_old_or_new_on_page_wide_flash() {
    cut_everywhere::<256, 1024, 256, _>(2048, 7, |flash| flash);
}

#[test]
fn a_power_cut_leaves_old_or_new_with_odd_sizes() {
    cut_everywhere::<3, 264, 2, _>(1100, 18, |flash| flash);
}

#[test]
fn a_power_cut_leaves_old_or_new_in_a_byte_wide_eeprom() {
    cut_everywhere::<1, 1, 1, _>(1024, 18, Eeprom);
}

/// For each write it erases the page and programs it again.
fn rewriting<const PAGE: usize>(
    flash: TestFlash<1, PAGE>,
) -> RmwNorFlashStorage<'static, TestFlash<1, PAGE>> {
    RmwNorFlashStorage::new(flash, vec![0; PAGE].leak())
}

#[test]
fn a_power_cut_leaves_old_or_new_where_whole_pages_are_rewritten() {
    cut_everywhere::<1, 64, 1, _>(1280, 9, |flash| PagedEeprom::<_, 64>(rewriting(flash)));
    cut_everywhere::<1, 4, 1, _>(1024, 12, |flash| PagedEeprom::<_, 4>(rewriting(flash)));
}

#[test]
fn a_first_save_writes_only_its_own_pages() {
    let (paged, plain) = (TestFlash::<1, 256>::blank(32_768), TestFlash::<1, 1>::blank(32_768));
    Device::start(PagedEeprom::<_, 256>(rewriting(paged.clone()))).save(1);
    Device::start(Eeprom(plain.clone())).save(1);
    // 32 bytes of headers and 50 of records, then the mark.
    assert_eq!((paged.fate().erases, plain.fate().writes), (2, 4));
}

#[test]
fn the_paged_form_takes_over_what_the_plain_one_has_stored() {
    for saves in 1..30 {
        let flash = TestFlash::<1, 64>::blank(2048);
        let mut plain = Device::start(Eeprom(rewriting(flash.clone())));
        (1..=saves).for_each(|version| _ = plain.save(version));
        for version in saves..saves + 8 {
            let mut paged = Device::start(PagedEeprom::<_, 64>(rewriting(flash.clone())));
            assert_eq!((paged.version(), paged.has_fault()), (Some(version), false));
            assert_eq!(paged.save(version + 1), SaveState::Saved);
        }
    }
}

#[test]
fn a_store_in_a_range_touches_nothing_else() {
    let program: Vec<u8> = (0..4096).map(|at| at as u8).collect();
    let flash = TestFlash::<4, 256>::holding(program.clone());
    let mut station: Box<Station> = Device::start(TestFlash::<4, 256>::blank(1024)).station;
    for range in [1000..2048, 1024..2047, 3072..4352] {
        let error = Store::open_in(flash.clone(), range, &mut station).unwrap_err();
        assert_eq!(error, StoreError::BadRange { capacity: 4096, sector: 256 });
    }
    let store = Store::open_in(flash.clone(), 1024..2048, &mut station).unwrap();
    let mut device = Device { station, store };
    (1..40).for_each(|version| assert_eq!(device.save(version), SaveState::Saved));
    let bytes = flash.fate().bytes.clone();
    assert_eq!((&bytes[..1024], &bytes[2048..]), (&program[..1024], &program[2048..]));
    let region = TestFlash::<4, 256>::holding(bytes[1024..2048].to_vec());
    assert_eq!(Device::start(region).version(), Some(39));
}

impl<F: Flash> Device<F> {
    /// Passes of the porting guide's loop.
    fn run(&mut self, passes: usize, is_owned: bool) {
        match is_owned {
            true => self.station.claim_outputs(Instant::ZERO, PLC, None).unwrap(),
            false => self.station.release_outputs(PLC),
        }
        for pass in 0..passes {
            if !self.store.erases_next() || self.station.owner().is_none() {
                self.store.poll(Instant::from_millis(100 * pass as u64), &mut self.station);
            }
        }
    }
}

#[test]
fn an_owner_gets_two_banks_of_saves_from_blank_flash() {
    let flash = TestFlash::<4, 256>::blank(2048);
    let mut device = Device::start(flash.clone());
    for version in 1..=18 {
        device.change(version);
        device.run(20, true);
        assert_eq!(Device::start(flash.clone()).version(), Some(version));
    }
    assert!(flash.fate().erases == 0 && flash.fate().bytes[1024 + 512] != 0xFF);
}

#[test]
fn the_next_bank_is_erased_between_owners_however_soon_the_next_one_comes() {
    for free_passes in 1..8 {
        let flash = TestFlash::<4, 256>::blank(4096);
        let mut device = Device::start(flash.clone());
        for version in 1..200 {
            // One pass only announces the erase, and must not keep the next save from its turn.
            device.run(if version % 8 == 0 { 9 } else { free_passes }, false);
            let erases = flash.fate().erases;
            device.change(version);
            device.run(20, true);
            assert_eq!(device.station.settings().save_state(), SaveState::Saved);
            assert_eq!(flash.fate().erases, erases);
        }
        assert!(flash.fate().erases >= 64);
    }
}

#[test]
fn settings_that_cannot_be_opened_are_not_erased_ahead() {
    let mut noise = Noise::new(3);
    let flash = TestFlash::<4, 256>::holding((0..1024).map(|_| noise.byte()).collect());
    Device::start(flash.clone()).run(100, false);
    assert_eq!(flash.fate().erases, 0);
}

#[test]
fn cuts_in_a_row_never_lose_a_completed_save() {
    let mut noise = Noise::new(7);
    let mut flash = TestFlash::<4, 256>::blank(1024);
    let mut kept = 1;
    Device::start(flash.clone()).save(kept);
    for version in 2..5000 {
        let mut device = Device::start(flash.clone());
        flash.fate().cut_after = Some(noise.below(900));
        flash.fate().torn = (version % 2 == 0).then(|| Noise::new(version.into()));
        let state = device.save(version);
        let bytes = flash.fate().bytes.clone();
        flash = TestFlash::holding(bytes);
        let next = Device::start(flash.clone());
        let found = next.version().unwrap();
        assert!(
            !next.has_fault() && (found == version || found == kept && state != SaveState::Saved)
        );
        kept = found;
    }
}

#[test]
fn a_flipped_bit_leaves_the_settings_or_gives_defaults_and_the_fault() {
    let good = TestFlash::<4, 256>::blank(1024);
    let mut device = Device::start(good.clone());
    for version in 1..=12 {
        device.save(version);
        let mut faults = 0;
        for bit in 0..1024 * 8 {
            let flash = TestFlash::<4, 256>::holding(good.fate().bytes.clone());
            flash.fate().bytes[bit / 8] ^= 1 << (bit % 8);
            let mut next = Device::start(flash.clone());
            assert_eq!(next.version(), (!next.has_fault()).then_some(version), "bit {bit}");
            faults += usize::from(next.has_fault());
            assert_eq!((next.save(999), next.has_fault()), (SaveState::Saved, false));
            assert_eq!(Device::start(flash).version(), Some(999));
        }
        let record_bytes: usize =
            Device::<TestFlash>::records(version).iter().map(|data| 4 + data.len()).sum();
        assert_eq!(faults, record_bytes * 8, "only the last save's records matter");
    }
}

#[test]
fn flash_full_of_anything_gives_defaults_and_the_fault_until_a_save() {
    let mut noise = Noise::new(3);
    for bytes in [vec![0; 16_384], (0..16_384).map(|_| noise.byte()).collect()] {
        let mut rig = Rig::new(&[&ST_2328]);
        rig.flash.fate().bytes = bytes;
        for _ in 0..2 {
            rig.power_cycle();
            rig.station.reset(PLC, Reset::Restart).unwrap();
            rig.advance(500);
            assert_eq!(rig.station.faults(), Faults::SETTINGS);
            assert_eq!(rig.station.module_led(), Led::Flashing(Colour::Red));
        }
        rig.station.reset(PLC, Reset::FactoryDefaults).unwrap();
        rig.advance(10);
        assert_eq!(rig.station.faults(), Faults::empty());
        rig.power_cycle();
        assert_eq!(rig.station.faults(), Faults::empty());
    }
}

#[test]
fn failing_flash_is_reported_and_io_goes_on() {
    for (dead, worn_out) in [(true, false), (false, true)] {
        let mut rig = Rig::new(&[&ST_2328]);
        rig.station.store_parameters(PLC, slot(1), &[1, 1]).unwrap();
        rig.advance(200);
        rig.flash.fate().dead = dead;
        rig.flash.fate().worn_out = worn_out;
        rig.station.store_parameters(PLC, slot(1), &[2, 2]).unwrap();
        rig.advance(5000);
        assert_eq!(
            (rig.station.faults(), rig.station.settings().save_state()),
            (Faults::SETTINGS, SaveState::Failed)
        );
        assert!(rig.flash.fate().erases < 10, "it gives up");
        rig.station.write_outputs(PLC, |image| image[0] = 0x42).unwrap();
        assert_eq!(
            (rig.terminals(1), rig.station.parameters(slot(1))),
            (vec![0x42], Ok(&[2, 2][..]))
        );

        rig.flash.fate().dead = false;
        rig.flash.fate().worn_out = false;
        rig.power_cycle();
        assert_eq!(rig.station.parameters(slot(1)), Ok(&[1, 1][..]));
    }
}

#[test]
fn unreadable_flash_is_reported() {
    let flash: TestFlash = TestFlash::blank(8192);
    flash.fate().dead = true;
    assert_eq!(Device::start(flash).store.found(), Found::Damaged);
}

#[test]
fn ten_thousand_changes_take_few_erases() {
    let flash: TestFlash = TestFlash::blank(8192);
    let mut device = Device::start(flash.clone());
    for version in 1..=10_000 {
        assert_eq!(device.save(version), SaveState::Saved);
    }
    // A save averages 96 bytes, so about 42 fit in a 4 KiB sector.
    assert!(flash.fate().erases <= 250, "{} erases", flash.fate().erases);
    assert_eq!(Device::start(flash).version(), Some(10_000));
}

#[test]
fn a_burst_is_one_save_and_a_repeated_set_up_is_none() {
    let mut rig = Rig::new(&[&ST_2328; 8]);
    rig.advance(1000);
    assert_eq!(rig.flash.fate().writes, 0, "defaults are not saved");
    let set_up = |rig: &mut Rig| {
        for number in 1..=8 {
            rig.station.store_parameters(PLC, slot(number), &[number, 0]).unwrap();
            rig.advance(5);
        }
        rig.advance(1000);
        rig.flash.fate().writes
    };
    // 32 bytes of headers and 56 of records in writes of 32, then the mark.
    assert_eq!(set_up(&mut rig), 4);
    rig.power_cycle();
    assert_eq!(set_up(&mut rig), 4);
}

#[test]
fn each_poll_is_one_flash_operation_and_erases_are_announced() {
    let flash = TestFlash::<4, 256>::blank(1024);
    let mut device = Device::start(flash.clone());
    for version in 1..30 {
        device.change(version);
        while let Some(at) = device.store.poll_at(&device.station) {
            let (announced, before) = (device.store.erases_next(), flash.fate().clone());
            device.store.poll(at, &mut device.station);
            let after = flash.fate();
            assert_eq!(after.erases - before.erases, announced.into());
            assert!(after.writes - before.writes <= usize::from(!announced));
        }
    }
}

#[test]
fn changes_in_the_middle_of_a_save_neither_mix_nor_starve_it() {
    for period in 1..6 {
        let flash = TestFlash::<4, 256>::blank(1024);
        let mut device = Device::start(flash.clone());
        let mut saved = None;
        for version in 1..200 {
            device.change(version);
            device.station.settings_mut().save_now();
            for _ in 0..period {
                device.store.poll(Instant::ZERO, &mut device.station);
                let found = Device::start(flash.clone()).version();
                assert!(found >= saved && version - found.unwrap_or(0) < 16);
                saved = found;
            }
        }
    }
}

#[test]
fn too_little_flash_or_room_is_refused() {
    let mut station = Station::<[u8; 1000]>::with_room(profile(Model::GENERIC));
    let error = Store::open(TestFlash::<4, 1024>::blank(3072), &mut station).unwrap_err();
    assert_eq!(error, StoreError::TooSmall { bytes: 3072, needed: 4096 });
    let settings = station.settings_mut();
    settings.set_record(BUS, 0, &[1; 996]).unwrap();
    assert_eq!(settings.set_record(BUS, 0, &[2; 997]), Err(Refusal::NoRoom));
    assert_eq!(settings.set_record(BUS, 1, &[]), Err(Refusal::NoRoom));
    assert_eq!(
        (settings.record(BUS, 0), settings.save_state()),
        (Some(&[1; 996][..]), SaveState::NoStore)
    );
    settings.remove_record(BUS, 0);
    assert_eq!(settings.record(BUS, 0), None);
    assert_eq!(settings.set_record(BUS, 1, &[]), Ok(()));
}

#[test]
fn settings_that_do_not_fit_are_kept_until_a_factory_reset() {
    let mut rig = Rig::new(&[&ST_2328]);
    rig.station.settings_mut().set_record(BUS, 9, &[9; 600]).unwrap();
    rig.advance(200);
    let before = rig.flash.fate().bytes.clone();
    let mut small = Device::start(rig.flash.clone());
    assert_eq!((small.store.found(), small.save(1)), (Found::Incompatible, SaveState::Failed));
    assert_eq!(rig.flash.fate().bytes, before);
    small.station.reset(PLC, Reset::FactoryDefaults).unwrap();
    assert_eq!((small.save(1), small.has_fault()), (SaveState::Saved, false));
}

fn rig_on(fixture: &str) -> Rig {
    let mut rig = Rig::new(&[&ST_1218, &ST_2328, &ST_3702, &ST_4112]);
    rig.load_fixture(fixture);
    rig
}

#[test]
fn saves_last_across_the_wrap_of_the_sequence_number() {
    let flash = TestFlash::<4, 512>::blank(1024);
    Device::start(flash.clone()).save(1);
    for header in flash.fate().bytes[4..36].chunks_mut(16) {
        header[4..8].copy_from_slice(&(u32::MAX - 8).to_le_bytes());
        let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(&header[..12]);
        header[12..].copy_from_slice(&crc.to_le_bytes());
    }
    for version in 2..20 {
        let mut device = Device::start(flash.clone());
        assert_eq!(device.version(), Some(version - 1));
        assert_eq!(device.save(version), SaveState::Saved);
    }
}

#[test]
fn a_record_that_an_image_has_twice_is_replaced_whole() {
    let crc =
        |bytes: &[u8]| crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(bytes).to_le_bytes();
    let records = [0xE4, 0, 1, 0, 7, 0xE4, 0, 1, 0, 8];
    let mut header = [&[0xFB, 1, 10, 0, 1, 0, 0, 0][..], &crc(&records)].concat();
    header.extend(crc(&header));
    let image = [&[0; 4][..], &header, &header, &records].concat();
    let mut rig = rig_on(&image.iter().map(|byte| format!("{byte:02X} ")).collect::<String>());
    assert_eq!(rig.station.settings().record(Bus::new(100), 0), Some(&[7][..]));
    rig.station.settings_mut().set_record(Bus::new(100), 0, &[9]).unwrap();
    rig.advance(200);
    rig.power_cycle();
    assert_eq!(rig.station.settings().record(Bus::new(100), 0), Some(&[9][..]));
}

#[test]
fn format_version_1_opens_whole_and_foreign_records_survive_a_save() {
    let mut rig = rig_on(fnbus_testing::VERSION_1);
    for _ in 0..2 {
        let arrangement = *rig.station.arrangement();
        assert_eq!(
            (arrangement.input_mode, arrangement.output_mode),
            (InputMode::StatusCompressed, OutputMode::Compressed)
        );
        assert_eq!((arrangement.canopen_compressed, arrangement.inactive.bits()), (true, 0b0001));
        assert_eq!(rig.station.parameters(slot(2)), Ok(&[0x0F, 0xA0][..]));
        assert_eq!(rig.station.parameters(slot(4)), Ok(&[0x0C, 0, 0x34, 0x02, 0, 0][..]));
        assert_eq!(rig.station.settings().record(Bus::new(100), 7), Some(&b"vendor"[..]));
        assert_eq!(rig.station.faults(), Faults::empty());
        rig.station.store_parameters(PLC, slot(3), &[1, 1]).unwrap();
        rig.advance(200);
        rig.power_cycle();
    }
    assert_eq!(rig.station.parameters(slot(3)), Ok(&[1, 1][..]));
}

#[test]
fn a_later_format_is_left_alone() {
    let mut rig = rig_on(fnbus_testing::VERSION_200);
    rig.station.store_parameters(PLC, slot(3), &[1, 1]).unwrap();
    rig.advance(200);
    assert_eq!((rig.station.faults(), rig.flash.fate().writes), (Faults::SETTINGS, 0));
}
