//! What a module holds, channel by channel and in engineering units.

use fnbus_backplane::{Stimulus, VirtualRack};
use fnbus_core::catalogue::{Channels, Module, Range, Sensor, Signal, Unit};
use fnbus_core::image::copy_bits;
use fnbus_core::{Area, Backplane, Instant, Slot};
use serde_json::{Map, Value};

use crate::describe::scale;

/// One direction of a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// To the master.
    Input,
    /// From it.
    Output,
}

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Input, Self::Output];

    pub(crate) fn of(self, module: &Module) -> Channels {
        if self == Self::Input { module.inputs() } else { module.outputs() }
    }

    pub(crate) fn name(self) -> &'static str {
        if self == Self::Input { "input" } else { "output" }
    }
}

/// A module at one moment.
#[derive(PartialEq)]
pub struct ModuleView {
    pub slot: Slot,
    pub kind: &'static Module,
    pub is_plugged: bool,
    inputs: Vec<u8>,
    pub outputs: Vec<u8>,
    /// The first two, which on a temperature module are the sensor type and the scale.
    parameters: [u8; 2],
}

impl ModuleView {
    pub fn of(rack: &mut VirtualRack, slot: Slot) -> Option<Self> {
        let mut parameters = [0; 2];
        // One that does not answer has its defaults.
        _ = rack.read(Instant::ZERO, slot, Area::Parameters, 0, &mut parameters);
        let module = rack.module(slot).ok()?;
        let (inputs, outputs) = (module.inputs().to_vec(), module.outputs().to_vec());
        let (kind, is_plugged) = (module.kind(), module.is_plugged());
        Some(Self { slot, kind, is_plugged, inputs, outputs, parameters })
    }

    /// From slot 1 on.
    pub fn all(rack: &mut VirtualRack) -> Vec<Self> {
        (1..).map_while(|number| Self::of(rack, Slot::new(number)?)).collect()
    }

    pub fn channel(&self, side: Side, number: u8) -> Channel {
        let (signal, [sensor_type, options]) = (side.of(self.kind).signal, self.parameters);
        let data = if side == Side::Input { &self.inputs } else { &self.outputs };
        let mut word = [0; 2];
        copy_bits(data, usize::from(number) * signal.bits(), &mut word, 0, signal.bits());
        let count = match signal {
            Signal::Word => u16::from_le_bytes(word).into(),
            _ => i16::from_le_bytes(word).into(),
        };
        let sensor = signal.sensors().iter().find(|sensor| sensor.code == sensor_type);
        Channel { side, number, signal, count, sensor, fahrenheit: options & 1 != 0 }
    }

    /// The inputs, and then the outputs.
    pub fn channels(&self) -> Vec<Channel> {
        let each = |side: Side| (0..side.of(self.kind).count).map(move |it| self.channel(side, it));
        Side::BOTH.into_iter().flat_map(each).collect()
    }
}

#[derive(Clone, Copy)]
pub struct Channel {
    pub side: Side,
    pub number: u8,
    pub signal: Signal,
    pub count: i32,
    /// What the parameters of a temperature module choose.
    pub sensor: Option<&'static Sensor>,
    fahrenheit: bool,
}

impl Channel {
    pub fn is_input(&self) -> bool {
        self.side == Side::Input
    }

    pub fn is_bit(&self) -> bool {
        self.signal.bits() == 1
    }

    /// It reports a broken wire or a signal out of range.
    pub fn has_alarm(&self) -> bool {
        self.is_input() && self.count == i32::from(Signal::DIAGNOSIS)
    }

    /// That of its values, if it is analog.
    pub fn unit(&self) -> Option<&'static str> {
        Some(match (self.signal, self.sensor.map(|sensor| sensor.unit)) {
            (Signal::Analog(range), _) => scale(range.unit, range.high).1,
            (_, Some(Unit::Millidegree)) if self.fahrenheit => "°F",
            (_, unit) => scale(unit?, 0).1,
        })
    }

    /// What `count` stands for, in that unit.
    pub fn value_of(&self, count: i32) -> Option<f64> {
        match self.signal {
            Signal::Analog(range) => (range.counts().0..=range.counts().1)
                .contains(&count)
                .then(|| (level(&range, count).round() + 0.0) / scale(range.unit, range.high).0),
            _ => Some(f64::from(count) * f64::from(self.sensor?.step) / 1000.0),
        }
    }

    fn value(&self) -> Option<f64> {
        self.value_of(self.count).filter(|_| !self.has_alarm())
    }

    /// The lowest and the highest count, but for that of an alarm.
    pub fn counts(&self) -> (i32, i32) {
        match (self.signal, self.sensor) {
            (Signal::Analog(range), _) => range.counts(),
            (_, Some(sensor)) => {
                let count = |limit: i32| {
                    let is_fahrenheit = self.unit() == Some("°F");
                    let limit = if is_fahrenheit { limit * 9 / 5 + 32_000 } else { limit };
                    (limit / i32::from(sensor.step)).clamp(-0x7FFF, 0x7FFF)
                };
                (count(sensor.low), count(sensor.high))
            }
            (Signal::Rtd | Signal::Thermocouple, _) => (-0x7FFF, 0x7FFF),
            (signal, _) => (0, (1 << signal.bits()) - 1),
        }
    }

    /// Its `count`, and for an analog channel its `value` and `unit`.
    pub fn record(&self) -> Map<String, Value> {
        let mut record = Map::from_iter([("count".into(), self.count.into())]);
        if matches!(self.signal, Signal::Analog(_) | Signal::Rtd | Signal::Thermocouple) {
            record.extend([
                ("value".into(), self.value().into()),
                ("unit".into(), self.unit().into()),
            ]);
        }
        record
    }

    /// The same for people.
    pub fn reading(&self) -> String {
        let decimals = match (self.signal, self.sensor) {
            (Signal::Analog(range), _) => {
                let is_small = f64::from(range.high) < 10.0 * scale(range.unit, range.high).0;
                if range.bits > 12 || is_small { 3 } else { 2 }
            }
            (_, sensor) => sensor.map_or(0, |sensor| 3 - sensor.step.ilog10() as usize),
        };
        match (self.count, self.value().zip(self.unit())) {
            (count, _) if self.is_bit() => if count == 0 { "off" } else { "on" }.into(),
            _ if self.has_alarm() => "alarm".into(),
            (count, _) if self.signal == Signal::Byte => format!("{count:02X}"),
            // Counts lie half a step beside zero in a signed range, which is no "-0.00".
            (_, Some((value, unit))) => {
                format!("{:.decimals$} {}", round(value, decimals), unit.replace("ohm", "Ω"))
            }
            (count, None) => format!("{:#06X}", count as u16),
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
