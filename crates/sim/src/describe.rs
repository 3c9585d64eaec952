//! Modules, signals and units in words, the same for every command.

use fnbus_core::catalogue::{Module, Signal, Unit};

/// What it means that a module is derived.
pub const DERIVED: &str = "the manuals give only this module's catalog number and description";

/// The module's name, with a star if it is [`DERIVED`].
pub fn starred_name(module: &Module) -> String {
    format!("{}{}", module.name(), if module.is_derived() { "*" } else { "" })
}

/// The module's description, without the family name that all have.
pub fn description(module: &Module) -> &'static str {
    module.description().trim_start_matches("FnIO ")
}

/// What a channel carries, in a word or two.
pub fn signal_name(signal: Signal) -> String {
    match signal {
        Signal::Digital => "digital".into(),
        Signal::Diagnostic => "diagnostic".into(),
        Signal::Analog(range) => format!("analog {}", span(range.unit, range.low, range.high)),
        Signal::Rtd => "RTD".into(),
        Signal::Thermocouple => "thermocouple".into(),
        Signal::Byte => "byte".into(),
        _ => "word".into(),
    }
}

pub fn span(unit: Unit, low: i32, high: i32) -> String {
    let (divisor, symbol) = scale(unit, high);
    format!("{} to {} {symbol}", f64::from(low) / divisor, f64::from(high) / divisor)
}

/// The usual unit for a range that ends at `high`, and how many of `unit` it is.
pub fn scale(unit: Unit, high: i32) -> (f64, &'static str) {
    match (unit, high) {
        (Unit::Microamp, 1_000_000..) => (1e6, "A"),
        (Unit::Microamp, _) => (1e3, "mA"),
        (Unit::Microvolt, 1_000_000..) => (1e6, "V"),
        (Unit::Microvolt, _) => (1e3, "mV"),
        (Unit::Milliohm, _) => (1e3, "ohm"),
        _ => (1e3, "°C"),
    }
}
