//! How a serial line is set up, directly or from the adapter's switches (2.3.7, 2.3.8).

use fnbus_core::{Bus, Duration, Model};

use crate::SERIAL_BUS;
use crate::call::Setup;
use crate::node::Node;
use crate::timers::Timers;

/// The bit rates of DIP switches 1 to 3.
const BAUD_RATES: [u32; 8] = [1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200];

/// The formats of DIP switches 5 to 7. With all three on it is 8N1 again.
const FORMATS: [Format; 8] = {
    use Format::*;
    [Data8None1, Data8Even1, Data8Odd1, Data8None2, Data7None2, Data7Even1, Data7Odd1, Data8None1]
};

const WATCHDOG_SWITCH: u8 = 1 << 3;
const ASCII_SWITCH: u8 = 1 << 7;

/// The transmission mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Binary, with a CRC.
    Rtu,
    /// Hexadecimal text, with an LRC.
    Ascii,
}

/// A character's parity bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parity {
    /// There is none.
    None,
    /// It makes the number of ones even.
    Even,
    /// It makes the number of ones odd.
    Odd,
}

/// Data bits, parity and stop bits. Seven data bits are for ASCII only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// 8N1.
    Data8None1 = 0,
    /// 8E1.
    Data8Even1 = 1,
    /// 8O1.
    Data8Odd1 = 2,
    /// 8N2.
    Data8None2 = 3,
    /// 7N2.
    Data7None2 = 4,
    /// 7E1.
    Data7Even1 = 5,
    /// 7O1.
    Data7Odd1 = 6,
}

impl Format {
    /// 7 or 8.
    pub const fn data_bits(self) -> u8 {
        if matches!(self, Self::Data7None2 | Self::Data7Even1 | Self::Data7Odd1) { 7 } else { 8 }
    }

    /// The parity bit.
    pub const fn parity(self) -> Parity {
        match self {
            Self::Data8Even1 | Self::Data7Even1 => Parity::Even,
            Self::Data8Odd1 | Self::Data7Odd1 => Parity::Odd,
            _ => Parity::None,
        }
    }

    /// 1 or 2.
    pub const fn stop_bits(self) -> u8 {
        if matches!(self, Self::Data8None2 | Self::Data7None2) { 2 } else { 1 }
    }

    const fn widened(self) -> Self {
        match self {
            Self::Data7None2 => Self::Data8None2,
            Self::Data7Even1 => Self::Data8Even1,
            Self::Data7Odd1 => Self::Data8Odd1,
            wide => wide,
        }
    }
}

/// The set-up of a [`SerialServer`](crate::SerialServer).
///
/// One that cannot work, such as RTU with seven data bits, still gives a server that answers: it
/// uses the nearest that can, and sets the status word's ES bit.
#[derive(Clone, Copy, Debug)]
pub struct SerialConfig {
    pub(super) setup: Setup,
    pub(super) echo: bool,
    baud: u32,
    format: Format,
    mode: Mode,
    frame_gap: Option<Duration>,
    /// `None` where the set-up did not come from switches.
    dip: Option<u8>,
    node: Node,
}

impl SerialConfig {
    /// RTU at 115200 8N1 without watchdog, and `address` as if set on the rotary switches.
    ///
    /// With 0, the address is the last one used, and a master can set another. So it can with 100
    /// to 247, which the switches do not reach: that is then the factory default, in the place of 1.
    pub const fn new(address: u8) -> Self {
        let (rotary, factory_address) = match address {
            1..=99 => (address, 1),
            100..=247 => (0, address),
            _ => (0, 1),
        };
        Self {
            setup: Setup::new(SERIAL_BUS),
            echo: false,
            baud: 115_200,
            format: Format::Data8None1,
            mode: Mode::Rtu,
            frame_gap: None,
            dip: None,
            node: Node {
                address: if rotary == 0 { factory_address } else { rotary },
                rotary,
                factory_address,
                setup_error: address > 247,
                ..Node::NONE
            },
        }
    }

    /// What the switches say at power-up. DIP switch 1 is bit 0, and "on" is 1.
    pub const fn from_switches(dip: u8, tens: u8, ones: u8) -> Self {
        Self {
            setup: Setup { watchdog: dip & WATCHDOG_SWITCH != 0, ..Setup::new(SERIAL_BUS) },
            baud: BAUD_RATES[(dip & 7) as usize],
            format: FORMATS[(dip >> 4 & 7) as usize],
            mode: if dip & ASCII_SWITCH != 0 { Mode::Ascii } else { Mode::Rtu },
            dip: Some(dip),
            ..Self::new(if tens <= 9 && ones <= 9 { 10 * tens + ones } else { u8::MAX })
        }
    }

    /// The configuration port of an NA-9211 or NA-9212: always RTU, address 1 and 115200 8N1.
    pub const fn configuration_port(model: &Model) -> Self {
        let name = if model.number() == 0x9211 {
            "NA9211_MODBUS_Adapter"
        } else {
            "NA9212_MODBUS_Adapter"
        };
        Self {
            node: Node { address: 1, rotary: 1, configuration_port: Some(name), ..Node::NONE },
            ..Self::new(1)
        }
    }

    /// Sets the transmission mode.
    pub const fn with_mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }

    /// Says how the UART is set up, from which the line's timing follows.
    pub const fn with_line(self, baud: u32, format: Format) -> Self {
        Self { baud, format, ..self }
    }

    /// Turns the watchdog on or off. With it on, a master that writes outputs owns them.
    pub const fn with_watchdog(self, watchdog: bool) -> Self {
        Self { setup: Setup { watchdog, ..self.setup }, ..self }
    }

    /// Sets the watchdog's time until a master stores another, in steps of 100 ms. It is 5 s otherwise.
    pub const fn with_watchdog_time(self, time: Duration) -> Self {
        Self { setup: Setup { watchdog_time: Timers::watchdog_steps(time), ..self.setup }, ..self }
    }

    /// Says that the transceiver hears what it sends.
    pub const fn with_echo(self, echo: bool) -> Self {
        Self { echo, ..self }
    }

    /// Sets the silence that ends an RTU frame, where 3.5 characters are too short: USB adapters
    /// and emulators deliver a frame in pieces that are milliseconds apart.
    pub const fn with_frame_gap(self, gap: Duration) -> Self {
        Self { frame_gap: Some(gap), ..self }
    }

    /// Makes this another front-end, for a station with a second serial line.
    pub const fn with_bus(self, bus: Bus) -> Self {
        Self { setup: Setup { bus, ..self.setup }, ..self }
    }

    /// The bit rate to give the UART.
    pub const fn baud(&self) -> u32 {
        self.baud
    }

    /// The format to give the UART.
    pub const fn format(&self) -> Format {
        match self.mode {
            Mode::Rtu => self.format.widened(),
            Mode::Ascii => self.format,
        }
    }

    /// The transmission mode.
    pub const fn mode(&self) -> Mode {
        self.mode
    }

    pub(super) const fn node(&self) -> Node {
        let mut rate = BAUD_RATES.len() - 1;
        while rate > 0 && BAUD_RATES[rate] > self.baud {
            rate -= 1;
        }
        let others = rate as u8
            | if self.setup.watchdog { WATCHDOG_SWITCH } else { 0 }
            | if matches!(self.mode, Mode::Ascii) { ASCII_SWITCH } else { 0 };
        let (asked, used) =
            (others | (self.format as u8) << 4, others | (self.format() as u8) << 4);
        let current = if let Some(dip) = self.dip { dip } else { asked };
        Node {
            dip: [current, used],
            setup_error: self.node.setup_error || asked != used,
            ..self.node
        }
    }

    pub(super) const fn line(&self) -> Line {
        let format = self.format();
        let has_parity = !matches!(format.parity(), Parity::None);
        let bits = 1 + format.data_bits() + has_parity as u8 + format.stop_bits();
        let character_micros =
            (bits as u32 * 1_000_000).div_ceil(if self.baud == 0 { 1 } else { self.baud });
        // It is fixed above 19200 baud (MODBUS over Serial Line V1.02, 2.5.1.1).
        let micros = if self.baud > 19_200 { 1750 } else { character_micros * 7 / 2 };
        let turnaround = Duration::from_micros(micros as u64);
        Line {
            frame_gap: if let Some(gap) = self.frame_gap { gap } else { turnaround },
            turnaround,
            character_micros,
            character_mask: if format.data_bits() == 7 { 0x7F } else { 0xFF },
        }
    }
}

/// What follows from the bit rate and the format.
#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    pub(super) frame_gap: Duration,
    /// t3.5.
    pub(super) turnaround: Duration,
    /// Rounded up.
    pub(super) character_micros: u32,
    /// Some UARTs leave the parity bit in a 7-bit character.
    pub(super) character_mask: u8,
}

impl Line {
    /// The time that `count` characters take.
    pub(super) fn time(&self, count: usize) -> Duration {
        Duration::from_micros(u64::from(self.character_micros) * count as u64)
    }
}
