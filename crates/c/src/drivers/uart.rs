//! A UART, for a bus or for the serial link.

use core::ffi::c_void;

use super::{Output, Pin, given};
use crate::types::{Result, fnbus_uart};

pub struct Uart {
    pub context: *mut c_void,
    read: extern "C" fn(*mut c_void, *mut u8, usize) -> i32,
    write: extern "C" fn(*mut c_void, *const u8, usize) -> usize,
    has_finished: extern "C" fn(*mut c_void) -> bool,
    set_sending: Option<extern "C" fn(*mut c_void, bool)>,
    #[cfg(feature = "profibus-auto-rate")]
    pub set_baud: Option<extern "C" fn(*mut c_void, u32)>,
}

impl Uart {
    /// With its direction pin.
    pub fn new(uart: &fnbus_uart) -> Result<(Self, Output)> {
        let own = Self {
            context: uart.context,
            read: given(uart.read)?,
            write: given(uart.write)?,
            has_finished: given(uart.has_finished)?,
            set_sending: uart.set_sending,
            #[cfg(feature = "profibus-auto-rate")]
            set_baud: uart.set_baud,
        };
        Ok((own, Pin(uart.set_sending, uart.context)))
    }

    /// Turns its RS-485 driver off, since a reply may be under way.
    pub fn free_line(&self) {
        self.set_sending.inspect(|set| set(self.context, false));
    }
}

impl ::fnbus_uart::Uart for Uart {
    fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        let count = usize::try_from((self.read)(self.context, buffer.as_mut_ptr(), buffer.len()));
        count.ok().filter(|count| *count <= buffer.len())
    }

    fn write(&mut self, bytes: &[u8]) -> usize {
        (self.write)(self.context, bytes.as_ptr(), bytes.len()).min(bytes.len())
    }

    fn has_finished(&mut self) -> bool {
        (self.has_finished)(self.context)
    }
}

#[cfg(feature = "link")]
mod link {
    use ::fnbus_uart::Uart as _;
    use embedded_hal_nb::serial::{ErrorKind, ErrorType, Read, Write};
    use nb::Error::{Other, WouldBlock};

    use super::Uart;

    impl ErrorType for Uart {
        type Error = ErrorKind;
    }

    impl Read for Uart {
        fn read(&mut self) -> nb::Result<u8, ErrorKind> {
            let mut byte = [0];
            match fnbus_uart::Uart::read(self, &mut byte) {
                Some(0) => Err(WouldBlock),
                Some(_) => Ok(byte[0]),
                None => Err(Other(ErrorKind::Other)),
            }
        }
    }

    impl Write for Uart {
        fn write(&mut self, byte: u8) -> nb::Result<(), ErrorKind> {
            (fnbus_uart::Uart::write(self, &[byte]) == 1).then_some(()).ok_or(WouldBlock)
        }

        fn flush(&mut self) -> nb::Result<(), ErrorKind> {
            self.has_finished().then_some(()).ok_or(WouldBlock)
        }
    }
}
