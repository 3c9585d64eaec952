//! `fnbus modules`.

use fnbus_core::catalogue;

use crate::program::{outcome, squeezed};

#[test]
fn every_module_is_listed_and_has_a_page() {
    let list = outcome(0, "", &["modules"]);
    for module in catalogue::ALL {
        assert_eq!(list.matches(module.name()).count(), 1, "{}", module.name());
        let page = outcome(0, "", &["modules", module.name()]);
        assert!(page.starts_with(module.name()) && page.contains("\nMemory: "), "{page}");
        assert_eq!(page.contains("Derived"), list.contains(&format!("{}*", module.name())));
    }
    assert!(
        squeezed(&list).contains("\nST-2414 4 Sinking Out 24Vdc 0.5A Diagnostic 4 bits 4 bits\n")
    );
}

/// The layouts are those of the NA-9171/9173 manual, appendix A.
#[test]
fn a_page_has_data_parameters_and_memory() {
    for (name, lines) in [
        (
            "st3702",
            &[
                "Inputs: 4 bytes",
                "Outputs: none",
                "Parameters: 2 bytes",
                "bit 1.4 filter 0 normal, 1 enhanced",
                "0x03 PT1000 -200 to 350 °C in steps of 0.1 °C",
                "0x82 620 ohm 1 to 620 ohm in steps of 0.02 ohm",
                "bytes 4-5 parameters read, write",
                "byte 6 alarm bits read",
            ][..],
        ),
        (
            "ST 4522",
            &[
                "bytes 2-3 channel 1 analog -10 to 10 V as -2048 to 2047",
                "bits 4.0-5.3 fault value, channel 1 a count",
            ],
        ),
        (
            "ST-3234",
            &[
                "bytes 6-7 channel 3 analog 4 to 20 mA as 0 to 16383",
                "A channel reads 0x8000 below 3 mA.",
            ],
        ),
        ("ST-2414", &["bit 0.3 channel 3 diagnostic", "bit 0.3 channel 3 digital", "Memory: none"]),
    ] {
        let page = squeezed(&outcome(0, "", &["modules", name]));
        for line in lines {
            assert!(page.lines().any(|printed| printed == *line), "{line}\n{page}");
        }
    }
}

#[test]
fn an_unknown_module_names_the_nearest() {
    let message = outcome(2, "", &["modules", "ST-2382"]);
    assert!(message.contains(r#"unknown module "ST-2382"; did you mean "ST-2328"?"#), "{message}");
}
