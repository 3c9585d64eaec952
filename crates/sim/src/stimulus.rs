//! The signal at an input, as people type it.

use anyhow::{Context, Result, bail, ensure};
use fnbus_backplane::Stimulus;
use fnbus_core::catalogue::Unit;

pub fn parse(text: &str) -> Result<Stimulus> {
    let text = &*text.to_lowercase();
    let count = match (text, text.strip_prefix("0x")) {
        ("open", _) => return Ok(Stimulus::Open),
        ("on" | "true", _) => Ok(1),
        ("off" | "false", _) => Ok(0),
        (_, Some(digits)) => i32::from_str_radix(digits, 16),
        _ => text.parse(),
    };
    if let Ok(count) = count {
        return Ok(Stimulus::Count(count));
    }
    let expected = || {
        format!("{text:?} is not a count, \"open\" or a quantity such as 12mA, 5V, 21.5C or 100ohm")
    };
    let (number, unit) =
        text.split_at(text.find(|c: char| !"+-.0123456789".contains(c)).with_context(expected)?);
    let number: f64 = number.parse().ok().with_context(expected)?;
    let (value, unit) = match unit.trim_start_matches([' ', '°']) {
        "a" => (number * 1e6, Unit::Microamp),
        "ma" => (number * 1e3, Unit::Microamp),
        "ua" | "µa" => (number, Unit::Microamp),
        "v" => (number * 1e6, Unit::Microvolt),
        "mv" => (number * 1e3, Unit::Microvolt),
        "uv" | "µv" => (number, Unit::Microvolt),
        "c" => (number * 1e3, Unit::Millidegree),
        "f" => ((number - 32.0) / 1.8 * 1e3, Unit::Millidegree),
        "ohm" | "ω" => (number * 1e3, Unit::Milliohm),
        _ => bail!(expected()),
    };
    ensure!(value.abs() <= f64::from(i32::MAX), "{text:?} is too large");
    Ok(Stimulus::Quantity(value.round() as i32, unit))
}
