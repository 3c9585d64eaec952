//! The console's commands, as text.

use std::str::FromStr;

use anyhow::{Context, Error, Result, bail, ensure};
use fnbus_backplane::Stimulus;
use fnbus_core::Slot;
use fnbus_core::catalogue::Unit;

const USAGE: [&str; 9] = [
    "input SLOT HEX", "set SLOT.CHANNEL VALUE", "get SLOT", "status", "unplug SLOT", "plug SLOT",
    "field-power on|off", "power-cycle", "quit",
];

pub enum Command {
    Input(Slot, Vec<u8>),
    Set(Slot, u8, Stimulus),
    Get(Slot),
    Status,
    Unplug(Slot),
    Plug(Slot),
    FieldPower(bool),
    PowerCycle,
    Quit,
}

impl FromStr for Command {
    type Err = Error;

    fn from_str(line: &str) -> Result<Self> {
        let line = line.to_lowercase();
        let words: Vec<&str> = line.split_whitespace().collect();
        Ok(match words[..] {
            ["input", number, _, ..] => Self::Input(slot(number)?, bytes(&words[2..].concat())?),
            ["set", target, _] | ["set", target, _, _] => {
                let (number, channel) = target
                    .split_once('.')
                    .context("name a channel as SLOT.CHANNEL, such as 1.0")?;
                let channel = channel
                    .parse()
                    .ok()
                    .with_context(|| format!("{channel:?} is not a channel; they count from 0"))?;
                Self::Set(slot(number)?, channel, stimulus(&words[2..].join(" "))?)
            }
            ["get", number] => Self::Get(slot(number)?),
            ["status"] => Self::Status,
            ["unplug", number] => Self::Unplug(slot(number)?),
            ["plug", number] => Self::Plug(slot(number)?),
            ["field-power", state @ ("on" | "off")] => Self::FieldPower(state == "on"),
            ["power-cycle"] => Self::PowerCycle,
            ["quit"] => Self::Quit,
            _ => match USAGE.iter().find(|usage| usage.split(' ').next() == words.first().copied())
            {
                Some(usage) => bail!("usage: {usage}"),
                None => bail!("unknown command; there are: {}", USAGE.join(", ")),
            },
        })
    }
}

fn slot(text: &str) -> Result<Slot> {
    text.parse()
        .ok()
        .and_then(Slot::new)
        .with_context(|| format!("{text:?} is not a slot; they count from 1 to 32"))
}

fn bytes(text: &str) -> Result<Vec<u8>> {
    let digits: Option<Vec<u32>> = text.chars().map(|digit| digit.to_digit(16)).collect();
    match digits.as_deref().map(<[u32]>::as_chunks) {
        Some((pairs, [])) => Ok(pairs.iter().map(|[high, low]| (high << 4 | low) as u8).collect()),
        _ => bail!("{text:?} is not hexadecimal with two digits a byte"),
    }
}

/// `text` is in lower case.
fn stimulus(text: &str) -> Result<Stimulus> {
    let count = match (text, text.strip_prefix("0x")) {
        ("open", _) => return Ok(Stimulus::Open),
        ("on" | "off", _) => Ok((text == "on").into()),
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
