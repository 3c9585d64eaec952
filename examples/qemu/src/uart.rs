//! The CMSDK UART, which holds one byte each way. QEMU keeps further input back, so none is lost.

use cortex_m::interrupt::InterruptNumber;

use crate::board::CLOCK_HZ;
use crate::register::Registers;

const DATA: usize = 0x00;
const STATE: usize = 0x04;
const CONTROL: usize = 0x08;
const INTERRUPT_CLEAR: usize = 0x0C;
const DIVIDER: usize = 0x10;

/// The two directions have the same bits in `STATE`, `CONTROL` and `INTERRUPT_CLEAR`.
const TX: u32 = 1 << 0;
const RX: u32 = 1 << 1;
const RX_INTERRUPT_ON: u32 = 1 << 3;

#[derive(Clone, Copy)]
pub struct Interrupt(u16);

// SAFETY: each value is the fixed number of one UART's receive interrupt.
unsafe impl InterruptNumber for Interrupt {
    fn number(self) -> u16 {
        self.0
    }
}

#[derive(Clone, Copy)]
pub struct Uart(Registers, Interrupt);

impl Uart {
    // SAFETY: this is the AN385's UART 0, which has no access to memory.
    pub const MODBUS: Self = Self(unsafe { Registers::at(0x4000_4000) }, Interrupt(0));
    // SAFETY: likewise UART 1.
    pub const CANOPEN: Self = Self(unsafe { Registers::at(0x4000_5000) }, Interrupt(2));
    // SAFETY: likewise UART 2.
    pub const DEVICENET: Self = Self(unsafe { Registers::at(0x4000_6000) }, Interrupt(4));
    // SAFETY: likewise UART 3.
    pub const CONSOLE: Self = Self(unsafe { Registers::at(0x4000_7000) }, Interrupt(18));
    // SAFETY: likewise UART 4.
    pub const PROFIBUS: Self = Self(unsafe { Registers::at(0x4000_9000) }, Interrupt(20));
    pub const ALL: [Self; 5] =
        [Self::MODBUS, Self::CANOPEN, Self::DEVICENET, Self::CONSOLE, Self::PROFIBUS];

    pub fn start(self) {
        self.0.write(DIVIDER, CLOCK_HZ / 115_200);
        self.0.write(CONTROL, TX | RX | RX_INTERRUPT_ON);
        // QEMU offers input that was already waiting only after a read.
        self.0.read(DATA);
    }

    pub fn interrupt(self) -> Interrupt {
        self.1
    }

    pub fn clear_interrupt(self) {
        self.0.write(INTERRUPT_CLEAR, RX);
    }

    pub fn receive(self) -> Option<u8> {
        (self.0.read(STATE) & RX != 0).then(|| self.0.read(DATA) as u8)
    }

    /// Returns how many of `bytes` there was room for.
    pub fn send(self, bytes: &[u8]) -> usize {
        let fitting = bytes.iter().take_while(|_| self.has_room());
        fitting.map(|byte| self.0.write(DATA, (*byte).into())).count()
    }

    fn has_room(self) -> bool {
        self.0.read(STATE) & TX == 0
    }
}

impl fnbus_modbus::port::Uart for Uart {
    fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        Some(buffer.iter_mut().map_while(|place| self.receive().map(|byte| *place = byte)).count())
    }

    fn write(&mut self, bytes: &[u8]) -> usize {
        self.send(bytes)
    }

    fn has_finished(&mut self) -> bool {
        self.has_room()
    }
}
