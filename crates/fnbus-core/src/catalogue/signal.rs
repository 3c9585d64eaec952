//! What a channel measures or drives, and how that becomes a count.

use fnbus_image::Size;

/// The channels in one direction of a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Channels {
    /// What each one carries.
    pub signal: Signal,
    /// How many there are. They lie side by side from bit 0.
    pub count: u8,
}

impl Channels {
    pub(super) const fn raw(size: Size) -> Self {
        match size {
            Size::None => Self { signal: Signal::Digital, count: 0 },
            Size::Bits(count) => Self { signal: Signal::Digital, count },
            Size::Bytes(count) => Self { signal: Signal::Byte, count },
            Size::Words(count) => Self { signal: Signal::Word, count },
        }
    }
}

/// What a channel carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Signal {
    /// On or off.
    Digital,
    /// An input bit that reports on the output with the same number.
    Diagnostic,
    /// A current or a voltage.
    Analog(Range),
    /// A resistance thermometer or a resistance, as one of [`Sensor::RTD`].
    Rtd,
    /// A thermocouple or a small voltage, as one of [`Sensor::THERMOCOUPLE`].
    Thermocouple,
    /// A byte that the manuals do not explain.
    Byte,
    /// A word that the manuals do not explain.
    Word,
}

impl Signal {
    /// The input word that stands for a broken wire or a signal out of range.
    pub const DIAGNOSIS: i16 = i16::MIN;

    /// The bits that one channel takes.
    pub const fn bits(self) -> usize {
        match self {
            Self::Digital | Self::Diagnostic => 1,
            Self::Byte => 8,
            Self::Analog(_) | Self::Rtd | Self::Thermocouple | Self::Word => 16,
        }
    }

    /// The sensor types among which parameter byte 0 chooses.
    pub const fn sensors(self) -> &'static [Sensor] {
        match self {
            Self::Rtd => Sensor::RTD,
            Self::Thermocouple => Sensor::THERMOCOUPLE,
            _ => &[],
        }
    }
}

/// The step in which a physical quantity is counted, so that no floating point is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// µA.
    Microamp,
    /// µV.
    Microvolt,
    /// 0.001 °C.
    Millidegree,
    /// mΩ.
    Milliohm,
}

/// A span of current or voltage, spread evenly over the counts of a converter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Range {
    /// What `low`, `high` and `alarm_below` count.
    pub unit: Unit,
    /// The signal at the lowest count. If it is negative, counts are signed.
    pub low: i32,
    /// The signal at the highest count.
    pub high: i32,
    /// The resolution.
    pub bits: u8,
    /// An input below this reads [`Signal::DIAGNOSIS`].
    pub alarm_below: Option<i32>,
}

impl Range {
    /// From `low` to `high`, in `bits` of resolution.
    pub const fn new(unit: Unit, low: i32, high: i32, bits: u8) -> Self {
        Self { unit, low, high, bits, alarm_below: None }
    }

    /// Sets the signal below which the wire counts as broken.
    pub const fn with_alarm_below(self, signal: i32) -> Self {
        Self { alarm_below: Some(signal), ..self }
    }

    /// The lowest and the highest count.
    pub fn counts(&self) -> (i32, i32) {
        let steps = 1 << self.bits.clamp(1, 16);
        if self.low < 0 { (-steps / 2, steps / 2 - 1) } else { (0, steps - 1) }
    }

    /// The nearest count to `signal`, or `None` for an alarm. Beyond the range it stays at the end.
    pub fn count(&self, signal: i32) -> Option<i32> {
        if self.alarm_below.is_some_and(|limit| signal < limit) {
            return None;
        }
        let (lowest, highest) = self.counts();
        let span = u64::from(self.high.abs_diff(self.low));
        let above = u64::from(signal.max(self.low).abs_diff(self.low)).min(span);
        let steps = (above * u64::from(highest.abs_diff(lowest)) + span / 2).checked_div(span)?;
        Some(lowest + steps as i32)
    }
}

/// One sensor type of an RTD or thermocouple module (NA-9171/9173 manual, A.2.33 and A.2.34).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sensor {
    /// The value of parameter byte 0.
    pub code: u8,
    /// Its usual name.
    pub name: &'static str,
    /// What `low`, `high` and `step` count.
    pub unit: Unit,
    /// The least that it measures.
    pub low: i32,
    /// The most that it measures.
    pub high: i32,
    /// The worth of one count. A temperature in °F has the same step, in that scale.
    pub step: u16,
}

impl Sensor {
    /// The types of an RTD module.
    pub const RTD: &[Self] = &[
        Self::celsius(0x00, "PT100", -200, 850),
        Self::celsius(0x01, "PT200", -200, 850),
        Self::celsius(0x02, "PT500", -200, 850),
        Self::celsius(0x03, "PT1000", -200, 350),
        Self::celsius(0x04, "PT50", -200, 850),
        Self::celsius(0x10, "JPT100", -200, 640),
        Self::celsius(0x11, "JPT200", -200, 640),
        Self::celsius(0x12, "JPT500", -200, 640),
        Self::celsius(0x13, "JPT1000", -200, 350),
        Self::celsius(0x20, "NI100", -60, 250),
        Self::celsius(0x21, "NI200", -60, 250),
        Self::celsius(0x22, "NI500", -60, 250),
        Self::celsius(0x23, "NI1000", -60, 180),
        Self::celsius(0x30, "NI120", -80, 250),
        Self::celsius(0x40, "CU10", -200, 260),
        Self::ohms(0x80, "2000 ohm", 2000, 100),
        Self::ohms(0x81, "327 ohm", 327, 10),
        Self::ohms(0x82, "620 ohm", 620, 20),
    ];

    /// The types of a thermocouple module. The manuals give no temperature ranges, so these are the
    /// customary spans of each type's reference table.
    pub const THERMOCOUPLE: &[Self] = &[
        Self::celsius(0x00, "type K", -270, 1372),
        Self::celsius(0x01, "type J", -210, 1200),
        Self::celsius(0x02, "type T", -270, 400),
        Self::celsius(0x03, "type B", 0, 1820),
        Self::celsius(0x04, "type R", -50, 1768),
        Self::celsius(0x05, "type S", -50, 1768),
        Self::celsius(0x06, "type E", -270, 1000),
        Self::celsius(0x07, "type N", -270, 1300),
        Self::celsius(0x08, "type L", -200, 900),
        Self::celsius(0x09, "type U", -200, 600),
        Self::celsius(0x0A, "type C", 0, 2315),
        Self::celsius(0x0B, "type D", 0, 2315),
        Self::microvolts(0x80, "78 mV", 78_000, 10),
        Self::microvolts(0x81, "32.7 mV", 32_700, 1),
        Self::microvolts(0x82, "65.5 mV", 65_500, 2),
    ];

    const fn celsius(code: u8, name: &'static str, low: i32, high: i32) -> Self {
        Self { code, name, unit: Unit::Millidegree, low: low * 1000, high: high * 1000, step: 100 }
    }

    const fn ohms(code: u8, name: &'static str, high: i32, step: u16) -> Self {
        Self { code, name, unit: Unit::Milliohm, low: 1000, high: high * 1000, step }
    }

    const fn microvolts(code: u8, name: &'static str, high: i32, step: u16) -> Self {
        Self { code, name, unit: Unit::Microvolt, low: -high, high, step }
    }
}
