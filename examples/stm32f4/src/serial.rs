//! USART1 with queues. It has no FIFO, so a slow pass of the loop would otherwise lose a byte of a
//! request, or leave a gap in a reply.

use core::cell::RefCell;

use cortex_m::interrupt::{Mutex, free};
use embedded_hal_nb::serial::{Read, Write};
use fnbus_modbus::port::{Nb, Port};
use fnbus_modbus::{Parity, SerialConfig};
use heapless::Deque;
use stm32f4xx_hal::gpio::{PA9, PA10};
use stm32f4xx_hal::pac::{self, NVIC, USART1, interrupt};
use stm32f4xx_hal::rcc::Rcc;
use stm32f4xx_hal::serial::config::StopBits;
use stm32f4xx_hal::serial::{Config, Rx, RxListen, Serial, Tx, TxListen};
use stm32f4xx_hal::time::Bps;

// In a loop that comes round within a character, the HAL's own driver fits a port as it is.
const _: fn(&Port<Nb<Serial<USART1>>>) = |port| _ = port.poll_at();

struct Line {
    tx: Tx<USART1>,
    rx: Rx<USART1>,
    /// `None` marks the place of a garbled or lost byte.
    received: Deque<Option<u8>, 256>,
    to_send: Deque<u8, 256>,
}

static LINE: Mutex<RefCell<Option<Line>>> = Mutex::new(RefCell::new(None));

fn with_line<T: Default>(action: impl FnOnce(&mut Line) -> T) -> T {
    free(|cs| LINE.borrow(cs).borrow_mut().as_mut().map(action).unwrap_or_default())
}

pub struct Uart(());

impl Uart {
    pub fn new(usart: USART1, tx: PA9, rx: PA10, line: &SerialConfig, rcc: &mut Rcc) -> Self {
        assert!(line.format().data_bits() == 8, "RTU has 8 data bits");
        let config = Config::default().baudrate(Bps(line.baud()));
        // The word length counts the parity bit.
        let config = match line.format().parity() {
            Parity::None => config,
            Parity::Even => config.wordlength_9().parity_even(),
            Parity::Odd => config.wordlength_9().parity_odd(),
        };
        let stop = if line.format().stop_bits() == 2 { StopBits::STOP2 } else { StopBits::STOP1 };
        // The transceiver lets go of RX while it sends.
        let pins = (tx, rx.into_alternate().internal_pull_up(true));
        let serial = Serial::new(usart, pins, config.stopbits(stop), rcc);
        let (tx, mut rx) = serial.expect("the clock allows this bit rate").split();
        rx.listen();
        let line = Line { tx, rx, received: Deque::new(), to_send: Deque::new() };
        free(|cs| LINE.borrow(cs).replace(Some(line)));
        // SAFETY: no critical section here relies on this interrupt being masked.
        unsafe { NVIC::unmask(pac::Interrupt::USART1) };
        Self(())
    }
}

impl fnbus_modbus::port::Uart for Uart {
    /// One byte at a time, so that an error keeps its place among them.
    fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        let [first, ..] = buffer else { return Some(0) };
        let Some(received) = with_line(|line| line.received.pop_front()) else { return Some(0) };
        *first = received?;
        Some(1)
    }

    fn write(&mut self, bytes: &[u8]) -> usize {
        let queue = |byte: &&u8| {
            with_line(|line| {
                line.tx.listen();
                line.to_send.push_back(**byte).is_ok()
            })
        };
        bytes.iter().take_while(queue).count()
    }

    fn has_finished(&mut self) -> bool {
        with_line(|line| line.to_send.is_empty() && line.tx.flush().is_ok())
    }
}

#[interrupt]
fn USART1() {
    with_line(|line| {
        let read = line.rx.read();
        if !matches!(read, Err(nb::Error::WouldBlock))
            && line.received.push_back(read.ok()).is_err()
            && let Some(last) = line.received.back_mut()
        {
            *last = None;
        }
        match line.to_send.front() {
            Some(&byte) if line.tx.write(byte).is_ok() => _ = line.to_send.pop_front(),
            Some(_) => {}
            None => line.tx.unlisten(),
        }
    });
}
