//! The board's start-up, clock and sleep.

use cortex_m::peripheral::syst::SystClkSource;
use cortex_m::peripheral::{NVIC, SCB};
use fnbus_core::Instant;

use crate::register::Registers;
use crate::uart::Uart;

pub const CLOCK_HZ: u32 = 25_000_000;

// SAFETY: this is the AN385's timer 0, which has no access to memory.
const TIMER: Registers = unsafe { Registers::at(0x4000_0000) };
const CONTROL: usize = 0x00;
const VALUE: usize = 0x04;
const RELOAD: usize = 0x08;
const ENABLE: u32 = 1;

/// Starts the UARTs, the clock and a tick of 1 ms. Call it once.
pub fn start() -> Clock {
    // A masked interrupt still ends a sleep, so the firmware needs no handlers.
    cortex_m::interrupt::disable();
    for uart in Uart::ALL {
        uart.start();
        // SAFETY: interrupts stay disabled for good, so no handler can run.
        unsafe { NVIC::unmask(uart.interrupt()) };
    }
    // SAFETY: nothing else takes the core's peripherals.
    let mut tick = unsafe { cortex_m::Peripherals::steal() }.SYST;
    tick.set_clock_source(SystClkSource::Core);
    tick.set_reload(CLOCK_HZ / 1000 - 1);
    tick.clear_current();
    tick.enable_interrupt();
    tick.enable_counter();

    TIMER.write(RELOAD, u32::MAX);
    TIMER.write(CONTROL, ENABLE);
    Clock { last: TIMER.read(VALUE), ticks: 0 }
}

/// Sleeps until the next tick or received byte, so that the emulator leaves the host's core free.
pub fn sleep() {
    cortex_m::asm::wfi();
    SCB::clear_pendst();
    for uart in Uart::ALL {
        uart.clear_interrupt();
        NVIC::unpend(uart.interrupt());
    }
}

/// The time since start-up. It reads a counter, since an emulator on a busy host loses ticks.
pub struct Clock {
    last: u32,
    ticks: u64,
}

impl Clock {
    /// Call it at least every 171 s, in which the counter runs down once.
    pub fn now(&mut self) -> Instant {
        let value = TIMER.read(VALUE);
        self.ticks += u64::from(self.last.wrapping_sub(value));
        self.last = value;
        Instant::from_micros(self.ticks / u64::from(CLOCK_HZ / 1_000_000))
    }
}
