//! The clocks and pins of a NUCLEO-F446RE.

use embassy_stm32::adc::{Adc, AdcChannel, AnyAdcChannel, SampleTime};
use embassy_stm32::flash::{Bank1Region1, Blocking, Flash};
use embassy_stm32::gpio::{Input, Level, Output, OutputType, Pin, Pull, Speed};
use embassy_stm32::peripherals::{ADC1, IWDG, TIM3};
use embassy_stm32::time::{khz, mhz};
use embassy_stm32::timer::simple_pwm::{PwmPin, SimplePwm, SimplePwmChannel};
use embassy_stm32::wdg::IndependentWatchdog;
use embassy_stm32::{Config, Peri, pac, rcc};
use embassy_time::{Duration, Timer};
use fnbus_core::{Colour, Instant, Led};
use fnbus_modbus::SerialConfig;

use crate::can::Can;
use crate::serial::Uart;

pub struct Chip {
    pub inputs: [Input<'static>; 4],
    pub outputs: [Output<'static>; 4],
    pub analog: AnalogPins,
    pub pwm: [SimplePwmChannel<'static, TIM3>; 2],
    pub can: Can,
    pub uart: Uart,
    pub direction: Output<'static>,
    pub can_leds: Leds,
    pub module_leds: Leds,
    /// The four sectors of 16 KiB.
    pub flash: Bank1Region1<'static, Blocking>,
    pub watchdog: IndependentWatchdog<'static, IWDG>,
}

impl Chip {
    /// Sets everything up, with the outputs off and the watchdog running.
    pub fn take(line: &SerialConfig) -> Self {
        let p = embassy_stm32::init(clocks());

        // Its oscillator may run at 47 kHz for 32, which leaves 1.36 s: still more than an erase.
        let mut watchdog = IndependentWatchdog::new(p.IWDG, 2_000_000);
        watchdog.unleash();

        // The compare registers are 0 from reset, so both channels start low.
        let first = Some(PwmPin::new(p.PA6, OutputType::PushPull));
        let second = Some(PwmPin::new(p.PA7, OutputType::PushPull));
        let timer = SimplePwm::new(p.TIM3, first, second, None, None, khz(1), Default::default());
        let channels = timer.split();
        let mut pwm = [channels.ch1, channels.ch2];
        pwm.iter_mut().for_each(SimplePwmChannel::enable);

        Self {
            inputs: [input(p.PC0), input(p.PC1), input(p.PC2), input(p.PC3)],
            outputs: [output(p.PC4), output(p.PC5), output(p.PC6), output(p.PC7)],
            analog: AnalogPins {
                adc: Adc::new(p.ADC1),
                pins: [p.PA0.degrade_adc(), p.PA1.degrade_adc()],
            },
            pwm,
            can: Can::new(p.CAN1, p.PB8, p.PB9),
            direction: output(p.PA8),
            uart: Uart::new(p.USART1, p.PA9, p.PA10, line),
            can_leds: Leds { green: output(p.PB12), red: output(p.PB13) },
            module_leds: Leds { green: output(p.PB14), red: output(p.PB15) },
            flash: Flash::new_blocking(p.FLASH).into_blocking_regions().bank1_region1,
            watchdog,
        }
    }
}

/// 128 MHz, and 32 MHz for CAN. The internal oscillator is too inexact for that, so this takes the
/// ST-LINK's 8 MHz.
fn clocks() -> Config {
    let mut config = Config::default();
    config.rcc.hse = Some(rcc::Hse { freq: mhz(8), mode: rcc::HseMode::Bypass });
    config.rcc.pll_src = rcc::PllSource::HSE;
    config.rcc.pll = Some(rcc::Pll {
        prediv: rcc::PllPreDiv::DIV4,
        mul: rcc::PllMul::MUL128,
        divp: Some(rcc::PllPDiv::DIV2),
        divq: None,
        divr: None,
    });
    config.rcc.sys = rcc::Sysclk::PLL1_P;
    config.rcc.apb1_pre = rcc::APBPrescaler::DIV4;
    config.rcc.apb2_pre = rcc::APBPrescaler::DIV2;
    config
}

fn input(pin: Peri<'static, impl Pin>) -> Input<'static> {
    Input::new(pin, Pull::Down)
}

fn output(pin: Peri<'static, impl Pin>) -> Output<'static> {
    Output::new(pin, Level::Low, Speed::Low)
}

/// Whether the direction pin is high.
pub fn drives_rs485() -> bool {
    pac::GPIOA.odr().read().odr(8) == pac::gpio::vals::Odr::HIGH
}

pub fn now() -> Instant {
    Instant::from_micros(embassy_time::Instant::now().as_micros())
}

/// Gives the other tasks a turn even if `deadline` has passed.
pub async fn sleep_until(deadline: Option<Instant>) {
    let Some(deadline) = deadline else { return core::future::pending().await };
    // A `Duration` rounds up to a tick, so the task does not wake too early.
    Timer::at(embassy_time::Instant::MIN + Duration::from_micros(deadline.micros())).await;
}

pub struct AnalogPins {
    adc: Adc<'static, ADC1>,
    pins: [AnyAdcChannel<'static, ADC1>; 2],
}

impl AnalogPins {
    /// One 12-bit conversion.
    pub fn read(&mut self, channel: usize) -> Option<u16> {
        Some(self.adc.blocking_read(self.pins.get_mut(channel)?, SampleTime::CYCLES84))
    }
}

pub struct Leds {
    green: Output<'static>,
    red: Output<'static>,
}

impl Leds {
    /// Returns when to call again.
    pub fn show(&mut self, now: Instant, green: Led, red: Led) -> Option<Instant> {
        self.green.set_level((green.colour(now) == Some(Colour::Green)).into());
        self.red.set_level((red.colour(now) == Some(Colour::Red)).into());
        Instant::earliest(&[green.poll_at(now), red.poll_at(now)])
    }
}

/// A reset lets go of the outputs at once. Halting would hold them until the watchdog's time is up.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    cortex_m::peripheral::SCB::sys_reset()
}

// SAFETY: a handler that only resets shares nothing with the code that it interrupted.
#[cortex_m_rt::exception]
unsafe fn HardFault(_: &cortex_m_rt::ExceptionFrame) -> ! {
    cortex_m::peripheral::SCB::sys_reset()
}
