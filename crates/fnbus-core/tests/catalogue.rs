//! The catalogue and the module codes against the manuals' tables.

use std::collections::HashSet;

use fnbus_core::catalogue::*;
use fnbus_core::image::{Priority, Size};
use fnbus_core::{Area, CatalogNumber, Descriptor, FaultParameters, ProductCode};
use fnbus_testing::Rig;

fn size(text: &str) -> Size {
    let (count, unit) = text.split_at(text.len() - 1);
    match unit {
        "b" => Size::Bits(count.parse().unwrap()),
        "B" => Size::Bytes(count.parse().unwrap()),
        "W" => Size::Words(count.parse().unwrap()),
        _ => Size::None,
    }
}

#[test]
fn every_module_has_the_figures_of_the_product_list() {
    let rows: Vec<_> =
        include_str!("product_list.txt").lines().filter(|l| !l.starts_with('#')).collect();
    assert_eq!((rows.len(), ALL.len()), (94, 94));
    for row in rows {
        let cells: Vec<_> = row.split_whitespace().collect();
        let [name, id, catalog, product, inputs, outputs, priority, parameters, memory, source] =
            cells[..]
        else {
            panic!("{row}")
        };
        let number = |text| u32::from_str_radix(text, 16).unwrap();
        let module = find(CatalogNumber(number(catalog))).expect(name);
        let descriptor = module.descriptor();
        let code = descriptor.product_code();
        assert!(descriptor.is_valid(), "{name}");
        assert_eq!(module.name(), name);
        assert_eq!(u32::from(descriptor.st_number()), number(&name[3..]), "{name}");
        assert_eq!(u32::from(descriptor.catalog_number().module_id()), number(id), "{name}");
        assert_eq!((code.inputs(), code.outputs()), (size(inputs), size(outputs)), "{name}");
        assert_eq!(u32::from(code.priority().bits()), number(priority), "{name}");
        assert_eq!(module.is_derived(), source == "derived", "{name}");
        if product != "?" {
            assert_eq!(code.0, number(product), "{name}");
        }
        // What is not published comes from the family for digital outputs, and is absent elsewhere.
        let family = if name.starts_with("ST-2") { 2 * size(outputs).bytes() } else { 0 };
        assert_eq!(descriptor.parameter_bytes(), parameters.parse().unwrap_or(family), "{name}");
        assert_eq!(descriptor.memory_bytes(), memory.parse().unwrap_or(0), "{name}");
    }
}

#[test]
fn catalog_numbers_are_unique_though_ids_are_not() {
    let numbers: HashSet<_> =
        ALL.iter().map(|module| module.descriptor().catalog_number()).collect();
    assert_eq!(numbers.len(), ALL.len());
    let id = |module: &Module| module.descriptor().catalog_number().module_id();
    assert_eq!(id(&ST_3428), id(&ST_3444));
}

#[test]
fn channels_parameters_and_names_fit_what_the_module_has() {
    for module in ALL {
        let (name, descriptor) = (module.name(), module.descriptor());
        for (channels, size) in
            [(module.inputs(), descriptor.inputs()), (module.outputs(), descriptor.outputs())]
        {
            let bits = channels.signal.bits() * usize::from(channels.count);
            // The ST-2792 has two relays in a whole byte.
            assert!(bits == size.bits() || name == "ST-2792" && bits == 2, "{name}");
        }
        for field in module.parameters() {
            let end = usize::from(field.byte * 8 + field.bit + field.bits);
            assert!(end <= descriptor.parameter_bytes() * 8, "{name}: {}", field.name);
        }
        assert_eq!(module.parameters().is_empty(), descriptor.parameter_bytes() == 0, "{name}");
        assert!(name.len() + 2 + module.description().len() <= 72, "{name}");
    }
}

#[test]
fn io_codes_of_table_3_3_1() {
    let codes = [&ST_3214, &ST_1224, &ST_1228, &ST_4112, &ST_221F, &ST_2424, &ST_2324, &ST_7408];
    assert_eq!(
        codes.map(|module| module.descriptor().io_code().0),
        [0x0084, 0x00C4, 0x0041, 0x8200, 0x4200, 0xC4C4, 0xC400, 0x0000]
    );
}

#[test]
fn missing_product_codes_are_built_from_sizes_and_priority() {
    let codes = [&ST_1114, &ST_3118, &ST_4491, &ST_5114, &ST_7408];
    assert_eq!(
        codes.map(|module| module.descriptor().product_code().0),
        [0x83C0_4001, 0x47C0_6001, 0x4140_E001, 0x0F03_D001, 0xC0C0_0000]
    );
}

#[test]
fn memory_mirrors_the_parameters_where_appendix_a_3_says() {
    let modules = [&ST_3702, &ST_3802, &ST_4112, &ST_5101, &ST_3214];
    assert_eq!(
        modules.map(|m| m.descriptor().parameter_mirror()),
        [4..6, 4..6, 6..12, 8..10, 0..0]
    );
}

#[test]
fn malformed_descriptions_are_invalid() {
    let codes =
        |catalog, product| Descriptor::from_codes(CatalogNumber(catalog), ProductCode(product));
    let output =
        |size| Descriptor::new(CatalogNumber(0x00F0_0081), Size::None, size, Priority::DIGITAL);
    let byte = output(Size::Bytes(1));
    assert!(codes(0x0007_0041, 0x00C0_4001).is_valid() && byte.is_valid());
    for (why, descriptor) in [
        ("ID 0", codes(0x0000_0041, 0x00C0_4001)),
        ("floating line", codes(u32::MAX, 0x00C0_4001)),
        ("an output module with inputs only", codes(0x0007_0041, 0x00C0_8001)),
        ("data without an I/O connection", codes(0x0007_0041, 0x00C0_4000)),
        ("no data, with a length", codes(0x0007_0041, 0x00C3_4001)),
        ("memory without a length", codes(0x0007_0041, 0x00C0_4003)),
        ("8 bits", output(Size::Bits(8))),
        ("64 words", output(Size::Words(64))),
        ("200 bytes", output(Size::Bytes(200))),
        ("33 parameter bytes", byte.with_parameters(33, FaultParameters::None)),
        ("no room for fault values", byte.with_parameters(1, FaultParameters::Digital)),
        (
            "analog actions on bytes",
            byte.with_parameters(8, FaultParameters::Unipolar { bits: 12 }),
        ),
        ("65 memory bytes", byte.with_memory(65, 0..0)),
        ("a mirror of nothing", byte.with_memory(8, 0..2)),
    ] {
        assert!(!descriptor.is_valid(), "{why}");
    }
}

#[test]
fn a_module_may_have_63_bytes_or_words_each_way() {
    for size in [Size::Bytes, Size::Words] {
        let valid = [(63, 63), (64, 63), (63, 64)].map(|(inputs, outputs)| {
            Descriptor::own(0xF5, size(inputs), size(outputs), Priority::SPECIAL).is_valid()
        });
        assert_eq!(valid, [true, false, false], "{:?}", size(63));
    }
}

#[test]
fn a_module_may_have_64_memory_bytes_and_one_with_65_stops_the_rack() {
    let [mut fitting, refused] = [64, 65].map(|bytes| {
        let descriptor = Descriptor::own(0xF5, Size::Words(1), Size::None, Priority::SPECIAL);
        Rig::new(&[Box::leak(Box::new(Module::new("X", "x", descriptor.with_memory(bytes, 0..0))))])
    });
    let health = |rig: &Rig| (rig.station.status() as u8, rig.station.faults().bits());
    assert_eq!([&fitting, &refused].map(health), [(0, 0), (3, 0x40)]);
    assert_eq!(fitting.read(1, Area::Memory, 63, 1), Ok(vec![0]));
}
