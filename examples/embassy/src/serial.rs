//! USART1 with queues. Embassy's `BufferedUart` hides parity errors and overruns, which must spoil
//! the frame that they hit.

use embassy_futures::yield_now;
use embassy_stm32::interrupt::InterruptExt;
use embassy_stm32::mode::Blocking;
use embassy_stm32::pac::USART1 as USART;
use embassy_stm32::peripherals::{self, PA9, PA10};
use embassy_stm32::{Peri, gpio, interrupt, usart};
use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex;
use embassy_sync::channel::Channel;
use embassy_sync::signal::Signal;
use fnbus_modbus::port::{Nb, Paced, Port};
use fnbus_modbus::{Parity, SerialConfig};

// Where the CRC is check enough, Embassy's own drivers fit a port as they are.
const _: fn(&Port<Paced<usart::BufferedUart<'static>, 256>>) = |port| _ = port.poll_at();
const _: fn(&Port<Nb<usart::Uart<'static, Blocking>>>) = |port| _ = port.poll_at();

/// `None` marks the place of a garbled or lost byte.
static RECEIVED: Channel<CriticalSectionRawMutex, Option<u8>, 256> = Channel::new();
static TO_SEND: Channel<CriticalSectionRawMutex, u8, 256> = Channel::new();
static ACTIVITY: Signal<CriticalSectionRawMutex, ()> = Signal::new();

/// Waits until there may be bytes to read, or the last bit of a reply has left.
pub async fn activity() {
    // A line that never rests must not starve the other tasks.
    yield_now().await;
    ACTIVITY.wait().await;
}

pub struct Uart {
    /// Dropping it would stop the clock and free the pins.
    _driver: usart::Uart<'static, Blocking>,
}

impl Uart {
    pub fn new(
        usart: Peri<'static, peripherals::USART1>,
        tx: Peri<'static, PA9>,
        rx: Peri<'static, PA10>,
        line: &SerialConfig,
    ) -> Self {
        assert!(line.format().data_bits() == 8, "RTU has 8 data bits");
        let mut config = usart::Config::default();
        config.baudrate = line.baud();
        config.parity = match line.format().parity() {
            Parity::None => usart::Parity::ParityNone,
            Parity::Even => usart::Parity::ParityEven,
            Parity::Odd => usart::Parity::ParityOdd,
        };
        if line.format().stop_bits() == 2 {
            config.stop_bits = usart::StopBits::STOP2;
        }
        // The transceiver lets go of RX while it sends.
        config.rx_pull = gpio::Pull::Up;
        let driver = usart::Uart::new_blocking(usart, rx, tx, config);
        let driver = driver.expect("the clock allows this bit rate");
        cortex_m::interrupt::free(|_| USART.cr1().modify(|w| w.set_rxneie(true)));
        // SAFETY: no critical section here relies on this interrupt being masked.
        unsafe { interrupt::USART1.enable() };
        Self { _driver: driver }
    }
}

impl fnbus_modbus::port::Uart for Uart {
    /// One byte at a time, so that an error keeps its place among them.
    fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        let [first, ..] = buffer else { return Some(0) };
        let Ok(received) = RECEIVED.try_receive() else { return Some(0) };
        // The port may stop before the queue is empty, and the rest must not wait for another byte.
        if !RECEIVED.is_empty() {
            ACTIVITY.signal(());
        }
        *first = received?;
        Some(1)
    }

    fn write(&mut self, bytes: &[u8]) -> usize {
        let taken = bytes.iter().take_while(|byte| TO_SEND.try_send(**byte).is_ok()).count();
        cortex_m::interrupt::free(|_| USART.cr1().modify(|w| w.set_txeie(true)));
        taken
    }

    fn has_finished(&mut self) -> bool {
        TO_SEND.is_empty() && USART.sr().read().tc()
    }
}

/// Reading the status and then reading or writing data clears the flags, TC among them.
#[interrupt]
fn USART1() {
    let status = USART.sr().read();
    if status.rxne() || status.ore() {
        let byte = USART.dr().read().dr() as u8;
        let is_garbled = status.pe() || status.fe() || status.ne() || status.ore();
        // The last place is kept for a loss, so a full queue always ends with one.
        _ = RECEIVED.try_send((!is_garbled && RECEIVED.free_capacity() > 1).then_some(byte));
        ACTIVITY.signal(());
    }
    if !status.txe() {
        return;
    }
    if let Ok(byte) = TO_SEND.try_receive() {
        USART.dr().write(|w| w.set_dr(byte.into()));
        return;
    }
    if status.tc() {
        ACTIVITY.signal(());
    }
    USART.cr1().modify(|w| {
        w.set_txeie(false);
        w.set_tcie(!status.tc());
    });
}
