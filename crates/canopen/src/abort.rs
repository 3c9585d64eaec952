//! SDO abort codes (CiA 301, 7.2.4.3.17).

use fnbus_core::Refusal;

/// A byte stands for each code, since most functions return one.
macro_rules! aborts {
    ($($name:ident = $code:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Abort {
            $($name,)*
        }

        static CODES: [u32; [$($code),*].len()] = [$($code),*];
    };
}

aborts! {
    Toggle = 0x0503_0000,
    TimeOut = 0x0504_0000,
    BadCommand = 0x0504_0001,
    BadBlockSize = 0x0504_0002,
    BadSequence = 0x0504_0003,
    Crc = 0x0504_0004,
    UnsupportedAccess = 0x0601_0000,
    WriteOnly = 0x0601_0001,
    ReadOnly = 0x0601_0002,
    NoObject = 0x0602_0000,
    NotMappable = 0x0604_0041,
    PdoTooLong = 0x0604_0042,
    Conflict = 0x0604_0043,
    Hardware = 0x0606_0000,
    LengthMismatch = 0x0607_0010,
    TooLong = 0x0607_0012,
    TooShort = 0x0607_0013,
    NoSubIndex = 0x0609_0011,
    BadValue = 0x0609_0030,
    TooHigh = 0x0609_0031,
    TooLow = 0x0609_0032,
    CannotStore = 0x0800_0020,
    DeviceState = 0x0800_0022,
    NoData = 0x0800_0024,
}

impl Abort {
    pub(crate) fn code(self) -> u32 {
        CODES[self as usize]
    }

    /// Fails with `self` unless `condition` holds.
    pub(crate) fn unless(self, condition: bool) -> Result<(), Self> {
        if condition { Ok(()) } else { Err(self) }
    }

    /// Checks that `len` bytes are as many as an object takes.
    pub(crate) fn check_length(len: usize, least: usize, most: usize) -> Result<(), Self> {
        Self::TooShort.unless(len >= least)?;
        Self::TooLong.unless(len <= most)
    }
}

impl From<Refusal> for Abort {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::NoSuchSlot => Self::NoSubIndex,
            Refusal::OutOfRange => Self::BadValue,
            Refusal::ReadOnly => Self::ReadOnly,
            Refusal::NoRoom => Self::Hardware,
            Refusal::NotSupported => Self::UnsupportedAccess,
            _ => Self::DeviceState,
        }
    }
}
