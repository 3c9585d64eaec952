//! The UARTs, token lines and terminals of a rack on the serial link.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::convert::Infallible;
use std::rc::Rc;

use embedded_hal::digital::{self, InputPin, OutputPin};
use embedded_hal_nb::{nb, serial};
use fnbus_backplane::IoModule;
use fnbus_core::{Descriptor, ModuleError};

/// The bytes that a UART keeps until they are read.
const QUEUE: usize = 1024;

/// Clones share the queues.
#[derive(Clone, Default)]
pub struct Uart(Rc<RefCell<(VecDeque<u8>, Vec<u8>)>>);

impl Uart {
    pub fn deliver(&self, bytes: &[u8]) {
        let received = &mut self.0.borrow_mut().0;
        received.extend(bytes);
        received.truncate(QUEUE);
    }

    pub fn is_drained(&self) -> bool {
        self.0.borrow().0.is_empty()
    }

    pub fn take_sent(&self) -> Vec<u8> {
        std::mem::take(&mut self.0.borrow_mut().1)
    }
}

impl serial::ErrorType for Uart {
    type Error = Infallible;
}

impl serial::Read for Uart {
    fn read(&mut self) -> nb::Result<u8, Infallible> {
        self.0.borrow_mut().0.pop_front().ok_or(nb::Error::WouldBlock)
    }
}

impl serial::Write for Uart {
    fn write(&mut self, byte: u8) -> nb::Result<(), Infallible> {
        self.0.borrow_mut().1.push(byte);
        Ok(())
    }

    fn flush(&mut self) -> nb::Result<(), Infallible> {
        Ok(())
    }
}

#[derive(Clone, Default)]
pub struct Token(Rc<Cell<bool>>);

impl digital::ErrorType for Token {
    type Error = Infallible;
}

impl InputPin for Token {
    fn is_high(&mut self) -> Result<bool, Infallible> {
        Ok(self.0.get())
    }

    fn is_low(&mut self) -> Result<bool, Infallible> {
        self.is_high().map(|high| !high)
    }
}

impl OutputPin for Token {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.0.set(false);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.0.set(true);
        Ok(())
    }
}

/// A module whose input bytes all read `mark`. Its slices panic if the link oversteps the descriptor.
#[derive(Clone, PartialEq)]
pub struct Terminals {
    pub kind: Descriptor,
    pub mark: u8,
    pub outputs: Vec<u8>,
    parameters: Vec<u8>,
    memory: Vec<u8>,
}

impl Terminals {
    pub fn new(kind: Descriptor, mark: u8) -> Self {
        let [outputs, parameters, memory] =
            [kind.outputs().bytes(), kind.parameter_bytes(), kind.memory_bytes()]
                .map(|len| vec![0; len]);
        Self { kind, mark, outputs, parameters, memory }
    }
}

impl IoModule for Terminals {
    fn descriptor(&self) -> Descriptor {
        self.kind
    }

    fn name(&self) -> &str {
        "Fuzzed module"
    }

    fn drive(&mut self, outputs: &[u8]) -> Result<(), ModuleError> {
        self.outputs.copy_from_slice(outputs);
        Ok(())
    }

    fn sense(&mut self, inputs: &mut [u8]) -> Result<(), ModuleError> {
        inputs.fill(self.mark);
        Ok(())
    }

    fn configure(&mut self, parameters: &[u8]) {
        self.parameters.copy_from_slice(parameters);
    }

    fn read_memory(&mut self, offset: usize, data: &mut [u8]) -> Result<(), ModuleError> {
        data.copy_from_slice(&self.memory[offset..offset + data.len()]);
        Ok(())
    }

    fn write_memory(&mut self, offset: usize, data: &[u8]) -> Result<(), ModuleError> {
        self.memory[offset..offset + data.len()].copy_from_slice(data);
        Ok(())
    }
}
