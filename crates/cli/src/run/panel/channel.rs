//! A channel's value in engineering units.

use fnbus_backplane::Stimulus;
use fnbus_core::catalogue::{Range, Sensor, Signal, Unit};
use fnbus_core::image::copy_bits;

use super::view::ModuleView;
use crate::describe::scale;

#[derive(Clone, Copy)]
pub struct Channel {
    pub is_input: bool,
    pub number: u8,
    pub signal: Signal,
    pub count: i32,
    /// What the parameters of a temperature module choose.
    pub sensor: Option<&'static Sensor>,
    fahrenheit: bool,
}

impl ModuleView {
    /// The inputs, and then the outputs.
    pub fn channels(&self) -> Vec<Channel> {
        let [sensor_type, options] = self.parameters;
        let sides =
            [(true, self.kind.inputs(), &self.inputs), (false, self.kind.outputs(), &self.outputs)];
        let channels = sides.into_iter().flat_map(|(is_input, channels, data)| {
            let (signal, bits) = (channels.signal, channels.signal.bits());
            let sensor = signal.sensors().iter().find(|sensor| sensor.code == sensor_type);
            (0..channels.count).map(move |number| {
                let mut word = [0; 2];
                copy_bits(data, usize::from(number) * bits, &mut word, 0, bits);
                let count = match signal {
                    Signal::Word => u16::from_le_bytes(word).into(),
                    _ => i16::from_le_bytes(word).into(),
                };
                Channel { is_input, number, signal, count, sensor, fahrenheit: options & 1 != 0 }
            })
        });
        channels.collect()
    }
}

impl Channel {
    pub fn is_bit(&self) -> bool {
        self.signal.bits() == 1
    }

    /// It reports a broken wire or a signal out of range.
    pub fn has_alarm(&self) -> bool {
        self.is_input && self.count == i32::from(Signal::DIAGNOSIS)
    }

    pub fn reading(&self) -> String {
        let count = self.count;
        match (self.signal, self.sensor) {
            _ if self.is_bit() => if count == 0 { "off" } else { "on" }.into(),
            _ if self.has_alarm() => "alarm".into(),
            (Signal::Byte, _) => format!("{count:02X}"),
            (Signal::Analog(range), _)
                if (range.counts().0..=range.counts().1).contains(&count) =>
            {
                let (scale, symbol) = scale(range.unit, range.high);
                let decimals =
                    if range.bits > 12 || f64::from(range.high) < 10.0 * scale { 3 } else { 2 };
                // Counts lie half a step beside zero in a signed range, which is no "-0.00".
                let value = round(level(&range, count) / scale, decimals);
                format!("{value:.decimals$} {symbol}")
            }
            (_, Some(sensor)) => {
                let value = f64::from(count) * f64::from(sensor.step) / 1000.0;
                let decimals = 3 - sensor.step.ilog10() as usize;
                format!("{value:.decimals$} {}", self.symbol(sensor))
            }
            _ => format!("{count:#06X}", count = count as u16),
        }
    }

    /// What to type to set it.
    pub fn example(&self) -> &'static str {
        let unit = match self.signal {
            Signal::Analog(range) => Some(range.unit),
            _ => self.sensor.map(|sensor| sensor.unit),
        };
        match (unit, self.signal) {
            (Some(Unit::Microamp), _) => "12mA, open or a count",
            (Some(Unit::Microvolt), Signal::Analog(_)) => "2.5V, open or a count",
            (Some(Unit::Microvolt), _) => "10mV, open or a count",
            (Some(Unit::Millidegree), _) => "21.5C, open or a count",
            (Some(Unit::Milliohm), _) => "100ohm, open or a count",
            _ if self.is_bit() => "on or off",
            _ => "a count, such as 18 or 0x12",
        }
    }

    /// The next round value above, or with a negative `sign` below.
    pub fn step(&self, sign: i32) -> Stimulus {
        let count = if self.has_alarm() { 0 } else { self.count };
        match (self.signal, self.sensor) {
            (Signal::Analog(range), _) => {
                let step = if range.unit == Unit::Microamp { 1000 } else { 500_000 };
                let steps = (level(&range, count) / f64::from(step)).round() as i32 + sign;
                Stimulus::Quantity(
                    steps.saturating_mul(step).clamp(range.low, range.high),
                    range.unit,
                )
            }
            (_, Some(_)) => Stimulus::Count((count + 10 * sign).clamp(-0x7FFF, 0x7FFF)),
            (signal, _) => Stimulus::Count((count + sign).clamp(0, (1 << signal.bits()) - 1)),
        }
    }

    fn symbol(&self, sensor: &Sensor) -> &'static str {
        match sensor.unit {
            Unit::Millidegree if self.fahrenheit => "°F",
            Unit::Millidegree => "°C",
            Unit::Milliohm => "Ω",
            _ => "mV",
        }
    }
}

/// The signal behind a count, in the range's unit.
fn level(range: &Range, count: i32) -> f64 {
    let (lowest, highest) = range.counts();
    let part = f64::from(count - lowest) / f64::from(highest - lowest);
    f64::from(range.low) + part * f64::from(range.high - range.low)
}

fn round(value: f64, decimals: usize) -> f64 {
    let factor = 10_f64.powi(decimals as i32);
    (value * factor).round() / factor + 0.0
}
