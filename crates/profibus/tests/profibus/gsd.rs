//! The GSD as profirust's parser reads it, against the slave.

use std::collections::BTreeSet;

use fnbus_core::catalogue::{self, Module, Parameter};
use fnbus_core::image::{Priority, Size};
use fnbus_core::{Descriptor, FaultParameters, Identity, Model, Profile, Station};
use fnbus_profibus::parts::Parts;
use fnbus_profibus::{BitRate, Config, Failure, Slave, State, gsd};
use fnbus_testing::{Rig, hex, profile, slot};
use gsd_parser::{GenericStationDescription as Gsd, PrmBuilder, SupportedSpeeds};

use crate::line::*;

static OWN: Module = Module::new(
    "XM-1",
    "\"Own\"; with a name that is far too long",
    Descriptor::own(0xF5, Size::Words(1), Size::None, Priority::ANALOG)
        .with_parameters(11, FaultParameters::None),
)
.with_parameters(&[
    Parameter::new("Filter", 0, 0, 16, "").with_limits(5, 1000).with_default(300).with_unit("ms"),
    Parameter::new("Trim", 2, 0, 12, "").with_limits(-2000, 2000).with_default(-2),
    Parameter::new("Count", 4, 0, 32, "").with_default(0x0102_0304),
    Parameter::new("Gain", 8, 4, 10, "").with_default(0x321),
    Parameter::new("Offset", 10, 0, 8, "").with_limits(-9, 9).with_default(-1),
]);

fn with_own(profile: Profile) -> Box<Station> {
    static MODULES: &[&Module] = &[&OWN];
    Box::new(Station::new(profile).with_modules(MODULES))
}

fn read(slave: &Slave<impl Parts>, station: &Station) -> Gsd {
    let mut text = String::new();
    gsd::write(&mut text, slave, station, catalogue::ALL.iter().copied()).unwrap();
    for line in text.split_terminator("\r\n") {
        assert!(line.len() <= 80 && line.is_ascii() && !line.contains('\n'), "{line}");
        assert!(line.split('"').nth(1).is_none_or(|text| text.len() <= 32), "{line}");
    }
    gsd_parser::parser::parse("test.gsd".as_ref(), &text).unwrap()
}

/// Starts `module` from its entry, with some parameters set by name.
fn start(gsd: &Gsd, module: &'static Module, settings: &[(&str, i64)]) -> Line {
    let mut entries = gsd.available_modules.iter();
    let entry = entries.find(|it| it.name.starts_with(&format!("{} ", module.name()))).unwrap();
    let mut parameters = PrmBuilder::new(&entry.module_prm_data);
    let constants = entry.module_prm_data.data_const.iter().flat_map(|(_, bytes)| bytes.clone());
    assert_eq!(Vec::from_iter(constants), parameters.as_bytes(), "{}", entry.name);
    settings.iter().for_each(|(name, value)| _ = parameters.set_prm(name, *value));
    let mut line =
        Line::with(Rig::built(with_own, profile(Model::GENERIC), &[module]), Slave::new(CONFIG));
    line.ask(Some(SET_PRM), &[&hex(PRM), parameters.as_bytes()].concat());
    line.ask(Some(CHK_CFG), &entry.config);
    line
}

fn whole() -> Gsd {
    read(&Slave::new(CONFIG), &with_own(profile(Model::GENERIC)))
}

#[test]
fn every_module_of_the_catalogue_starts_from_its_entry_and_from_no_other() {
    let gsd = whole();
    for module in catalogue::ALL {
        let line = start(&gsd, module, &[]);
        assert_eq!(line.slave.state(), State::DataExchange, "{}", module.name());
        assert!(line.rig.station.parameters(slot(1)).unwrap().iter().all(|byte| *byte == 0));
    }
    let identifiers = BTreeSet::from_iter(gsd.available_modules.iter().map(|it| &it.config));
    assert_eq!(identifiers.len(), catalogue::ALL.len() + 1);
}

#[test]
fn named_parameters_set_the_bits_of_the_manuals() {
    let gsd = whole();
    for (module, settings, bytes) in [
        (&catalogue::ST_221F, &[("fault action 9", 1), ("fault value 0", 1)][..], "0002 0100"),
        (
            &catalogue::ST_4522,
            &[("fault action 1", 3), ("fault value 0 (counts)", -2)],
            "0C00 FE0F 0000",
        ),
        (&catalogue::ST_3802, &[("sensor type", 2), ("filter", 1)], "02 10"),
        (&OWN, &[], "2C01 FE0F 04030201 1032 FF"),
        (
            &OWN,
            &[("Filter (ms)", 1000), ("Gain, bits 4-9", 1), ("Offset", 9)],
            "E803 FE0F 04030201 1001 09",
        ),
    ] {
        let line = start(&gsd, module, settings);
        assert_eq!(line.rig.station.parameters(slot(1)).unwrap(), hex(bytes), "{settings:?}");
    }
    let mut line = start(&gsd, &OWN, &[]);
    line.set(SET_PRM, &format!("{PRM} 03E9 0000 00000000 0000 00"));
    assert_eq!(line.slave.failure(), Some(Failure::Parameters));
}

#[test]
fn it_offers_what_the_firmware_has_and_no_more() {
    let identity = Identity::new(1, 1, 1).with_vendor_name("Acme").with_product_name("IO 16");
    let profile = Profile::new(Model::GENERIC, identity);
    let config = Config::new(8, 0xBEEF, &[BitRate::K45_45, BitRate::M1_5]);
    let offers = |gsd: &Gsd| {
        [
            gsd.sync_mode_supported,
            gsd.freeze_mode_supported,
            gsd.auto_baud_supported,
            gsd.set_slave_addr_supported,
        ]
    };
    let full = read(&Slave::new(config), &Station::new(profile));
    assert_eq!((&*full.vendor, &*full.model, full.ident_number), ("Acme", "IO 16", 0xBEEF));
    assert_eq!(full.supported_speeds, SupportedSpeeds::B45450 | SupportedSpeeds::B1500000);
    assert_eq!((full.max_tsdr.b1500000, BitRate::M1_5.max_tsdr().micros()), (150, 100));
    assert_eq!(
        (offers(&full), full.fail_safe, full.max_modules, full.max_input_length),
        ([true; 4], true, 32, 244)
    );

    let bare =
        read(&Slave::bare(config.with_bit_rate(Some(BitRate::M1_5))), &Station::bare(profile));
    assert_eq!(offers(&bare), [false; 4]);
    assert!(bare.available_modules.iter().all(|it| it.module_prm_data.data_const.is_empty()));
}
