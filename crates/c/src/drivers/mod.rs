//! C's callbacks, behind the traits of the ports and the store. What one returns is never trusted to
//! be within its buffer.

#[cfg(any(feature = "canopen", feature = "devicenet"))]
pub mod can;
pub mod flash;
#[cfg(any(feature = "modbus-tcp", feature = "eip"))]
pub mod tcp;
pub mod uart;

use core::convert::Infallible;
use core::ffi::c_void;
use core::net::Ipv4Addr;

use embedded_hal::digital::{ErrorType, InputPin, OutputPin};
use fnbus_core::Instant;

use crate::types::{FNBUS_NULL_POINTER, Result};

/// What C's stack has to tell of a TCP connection.
pub enum TcpCall<'a> {
    /// It gives the client's number.
    Accept(Instant, Ipv4Addr),
    /// It gives how many bytes were taken.
    Receive(Instant, u16, &'a [u8]),
    Closed(u16),
}

/// A callback that is not optional.
pub fn given<F>(callback: Option<F>) -> Result<F> {
    callback.ok_or(FNBUS_NULL_POINTER)
}

/// An optional callback for a pin, and its context.
#[derive(Clone, Copy)]
pub struct Pin<F>(pub Option<F>, pub *mut c_void);

pub type Output = Pin<extern "C" fn(*mut c_void, bool)>;

/// Without its callback it is high.
pub type Input = Pin<extern "C" fn(*mut c_void) -> bool>;

impl<F> ErrorType for Pin<F> {
    type Error = Infallible;
}

impl Output {
    fn set(&self, is_high: bool) -> core::result::Result<(), Infallible> {
        self.0.inspect(|set| set(self.1, is_high));
        Ok(())
    }
}

impl OutputPin for Output {
    fn set_low(&mut self) -> core::result::Result<(), Infallible> {
        self.set(false)
    }

    fn set_high(&mut self) -> core::result::Result<(), Infallible> {
        self.set(true)
    }
}

impl InputPin for Input {
    fn is_high(&mut self) -> core::result::Result<bool, Infallible> {
        Ok(self.0.is_none_or(|get| get(self.1)))
    }

    fn is_low(&mut self) -> core::result::Result<bool, Infallible> {
        self.is_high().map(|is_high| !is_high)
    }
}
