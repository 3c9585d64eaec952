//! All that is particular to the nRF51822.

use embedded_hal::digital::{InputPin, OutputPin};
use fnbus_core::{Colour, Instant};
use nrf51_hal::Clocks;
use nrf51_hal::gpio::{self, Level, Pin, PullDown, PushPull, p0};
use nrf51_hal::pac::{Peripherals, TIMER0, UART0};
use nrf51_hal::timer::{Periodic, Timer};
use nrf51_hal::uart::{Baudrate, Parity, Pins, Uart};
use nrf51_hal::wdt::{Watchdog, WatchdogHandle, count, handles};

pub type Input = Pin<gpio::Input<PullDown>>;
pub type Output = Pin<gpio::Output<PushPull>>;
pub type Serial = Uart<UART0>;

/// 250 ms, at 32,768 Hz.
const WATCHDOG_TICKS: u32 = 8192;

pub struct Chip {
    pub inputs: [Input; 16],
    pub shift_register: ShiftRegister,
    pub serial: Serial,
    pub direction: Output,
    /// As the DIP switches were at power-up.
    pub address: u8,
    pub serial_number: u32,
    pub led: StatusLed,
    pub clock: Clock,
    pub watchdog: WatchdogHandle<handles::Hdl0>,
}

pub struct ShiftRegister {
    pub data: Output,
    pub clock: Output,
    pub latch: Output,
    pub disable: Output,
}

macro_rules! inputs {
    ($($pin:expr),*) => { [$($pin.degrade()),*].map(Pin::into_pulldown_input) };
}

impl Chip {
    /// Call it once.
    pub fn start() -> Self {
        let chip = Peripherals::take().unwrap();
        let mut watchdog = Watchdog::try_new(chip.WDT).ok().unwrap();
        watchdog.set_lfosc_ticks(WATCHDOG_TICKS);
        let (watchdog,) = watchdog.activate::<count::One>().handles;

        let p = p0::Parts::new(chip.GPIO);
        let switches = inputs![p.p0_27, p.p0_26, p.p0_25, p.p0_24, p.p0_23];
        // The UART needs the crystal, whose start gives the switches' pins time to settle.
        Clocks::new(chip.CLOCK).enable_ext_hfosc();
        let output = Pin::into_push_pull_output;
        let (rxd, txd) = (p.p0_20.degrade(), output(p.p0_21.degrade(), Level::High));
        let pins = Pins { rxd: rxd.into_floating_input(), txd, cts: None, rts: None };
        Self {
            inputs: inputs![
                p.p0_00, p.p0_01, p.p0_02, p.p0_03, p.p0_04, p.p0_05, p.p0_06, p.p0_07, p.p0_08,
                p.p0_09, p.p0_10, p.p0_11, p.p0_12, p.p0_13, p.p0_14, p.p0_15
            ],
            shift_register: ShiftRegister {
                data: output(p.p0_16.degrade(), Level::Low),
                clock: output(p.p0_17.degrade(), Level::Low),
                latch: output(p.p0_18.degrade(), Level::Low),
                disable: output(p.p0_19.degrade(), Level::High),
            },
            direction: output(p.p0_22.degrade(), Level::Low),
            serial: serial(chip.UART0, pins),
            address: switches
                .into_iter()
                .fold(0, |bits, mut pin| bits << 1 | u8::from(pin.is_high() == Ok(true))),
            serial_number: chip.FICR.deviceid[0].read().bits(),
            led: StatusLed {
                green: output(p.p0_28.degrade(), Level::Low),
                red: output(p.p0_29.degrade(), Level::Low),
            },
            clock: Clock::start(chip.TIMER0),
            watchdog,
        }
    }
}

fn serial(uart: UART0, pins: Pins) -> Serial {
    let serial = Uart::new(uart, pins, Parity::INCLUDED, Baudrate::BAUD19200);
    // The HAL sends a dummy byte to become ready, but QEMU's UART drops it.
    // SAFETY: the register is a flag, and nothing else uses the UART yet.
    unsafe { (*UART0::ptr()).events_txdrdy.write(|flag| flag.bits(1)) };
    serial
}

pub struct StatusLed {
    green: Output,
    red: Output,
}

impl StatusLed {
    pub fn show(&mut self, colour: Option<Colour>) {
        let Ok(()) = self.green.set_state((colour == Some(Colour::Green)).into());
        let Ok(()) = self.red.set_state((colour == Some(Colour::Red)).into());
    }
}

/// The time since start-up.
pub struct Clock {
    timer: Timer<TIMER0, Periodic>,
    micros: u64,
}

impl Clock {
    fn start(timer: TIMER0) -> Self {
        let mut timer = Timer::periodic(timer);
        timer.start(u32::MAX);
        Self { timer, micros: 0 }
    }

    /// Call it at least every 71 minutes, in which the counter goes round.
    pub fn now(&mut self) -> Instant {
        self.micros += u64::from(self.timer.read().wrapping_sub(self.micros as u32));
        Instant::from_micros(self.micros)
    }
}
