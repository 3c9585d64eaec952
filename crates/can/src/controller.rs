//! What a protocol needs of a CAN peripheral beyond sending and receiving.

/// A CAN bit rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BitRate(u16);

impl BitRate {
    /// So many kbit/s.
    pub const fn from_kbits(kbits: u16) -> Self {
        Self(kbits)
    }

    /// The rate in kbit/s.
    pub const fn kbits(self) -> u16 {
        self.0
    }
}

/// How a controller takes part in the bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// It sends, acknowledges and signals errors.
    Normal,
    /// It only listens, so that a wrong bit rate disturbs nobody.
    ListenOnly,
}

/// A controller's standing by its error counters (ISO 11898-1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ErrorState {
    /// Both are below 96.
    Active,
    /// One has reached 96.
    Warning,
    /// One has reached 128.
    Passive,
    /// The transmit counter has passed 255, and the controller has left the bus.
    BusOff,
}

/// The part of a CAN driver that `embedded-can` leaves out. No call may block for long.
pub trait Controller {
    /// Whether frames leave in the order in which they were given, whatever their identifiers.
    /// If not, the port gives one frame at a time.
    const KEEPS_ORDER: bool = false;

    /// Joins the bus afresh, also after bus-off. Frames in either direction from before are dropped.
    fn start(&mut self, rate: BitRate, mode: Mode);

    /// Leaves the bus.
    fn stop(&mut self);

    /// The standing now. Turn automatic recovery from bus-off off: the protocol decides on that.
    fn error_state(&mut self) -> ErrorState;

    /// Whether every frame given so far has been sent and acknowledged.
    fn has_sent_all(&mut self) -> bool;

    /// The rate, on a link where it is set elsewhere and so cannot be searched for.
    fn given_rate(&self) -> Option<BitRate> {
        None
    }
}
