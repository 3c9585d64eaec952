//! CAN1 as a [`Controller`] (RM0390, "Controller area network").
//!
//! The HAL sets up the clock and the pins. The rest goes to the registers, because `bxcan` waits for
//! the bus without limit, even to be built, turns automatic bus-off recovery on, and panics on a
//! length code above 8.

use core::cell::RefCell;

use cortex_m::interrupt::{Mutex, free};
use embedded_can::ErrorKind;
use fnbus_can::{BitRate, Controller, ErrorState, Frame, Mode};
use heapless::Deque;
use stm32f4xx_hal::can::Can1;
use stm32f4xx_hal::pac::{self, CAN1, NVIC, interrupt};
use stm32f4xx_hal::rcc::Reset;

/// The clock of APB1. Every CANopen bit rate divides it.
pub const CLOCK_KHZ: u32 = 32_000;

/// How often to look for initialisation mode, so that a faulty bus cannot hang the station.
const INIT_TRIES: u32 = 10_000;

/// The bit of a filter that tells an extended identifier.
const IDE: u32 = 1 << 2;

/// The controller holds three frames, which at 1 Mbit/s is less than one write to flash.
static RECEIVED: Mutex<RefCell<Deque<Result<Frame, Overrun>, 32>>> =
    Mutex::new(RefCell::new(Deque::new()));

/// A received frame was lost.
#[derive(Debug)]
pub struct Overrun;

impl embedded_can::Error for Overrun {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Overrun
    }
}

pub struct Can {
    _peripheral: Can1,
    start_failed: bool,
}

impl Can {
    /// The controller sleeps, as after reset, until the port starts it.
    pub fn new(can: Can1) -> Self {
        // SAFETY: no critical section here relies on this interrupt being masked.
        unsafe { NVIC::unmask(pac::Interrupt::CAN1_RX0) };
        Self { _peripheral: can, start_failed: false }
    }
}

fn registers() -> CAN1 {
    // SAFETY: only this module uses CAN1, and only the interrupt handler uses its receive FIFO.
    unsafe { CAN1::steal() }
}

/// The bit timing register, for a sample point at 87.5 %, or 80 % where 16 quanta do not fit.
fn bit_timing(rate: BitRate) -> Option<u32> {
    let kbits = u32::from(rate.kbits());
    let quanta = [16, 10].into_iter().find(|quanta| CLOCK_KHZ.is_multiple_of(kbits * quanta))?;
    let prescaler = CLOCK_KHZ / (kbits * quanta);
    // Each field holds one less than its value. The jump width is 1.
    let (before_sample, after_sample) = (quanta - 3, 2);
    (prescaler <= 1024)
        .then_some((after_sample - 1) << 20 | (before_sample - 1) << 16 | (prescaler - 1))
}

impl Controller for Can {
    fn start(&mut self, rate: BitRate, mode: Mode) {
        self.stop();
        let can = registers();
        // Automatic bus-off recovery (ABOM) stays off, and retransmission on, as after reset.
        can.mcr().modify(|_, w| w.sleep().clear_bit().inrq().set_bit());
        let is_ready = (0..INIT_TRIES).any(|_| can.msr().read().inak().bit_is_set());
        let Some(timing) = bit_timing(rate).filter(|_| is_ready) else {
            self.start_failed = true;
            return;
        };
        // SAFETY: `bit_timing` keeps each field in range and the reserved bits 0.
        can.btr().write(|w| unsafe { w.bits(timing) }.silm().bit(mode == Mode::ListenOnly));
        // After reset, filter 0 is a mask for FIFO 0. It lets every standard identifier through.
        can.fs1r().write(|w| w.fsc(0).set_bit());
        // SAFETY: a filter takes any bits.
        can.fb(0).fr1().write(|w| unsafe { w.bits(0) });
        // SAFETY: as above.
        can.fb(0).fr2().write(|w| unsafe { w.bits(IDE) });
        can.fa1r().write(|w| w.fact(0).set_bit());
        can.fmr().modify(|_, w| w.finit().clear_bit());
        can.ier().write(|w| w.fmpie0().set_bit());
        // It joins by itself after 11 recessive bits.
        can.mcr().modify(|_, w| w.inrq().clear_bit());
    }

    /// A reset empties the mailboxes, ends bus-off and leaves the controller asleep.
    fn stop(&mut self) {
        free(|cs| {
            // SAFETY: no interrupt can come between the read and write of the reset register.
            unsafe { CAN1::reset_unchecked() };
            RECEIVED.borrow(cs).borrow_mut().clear();
        });
        self.start_failed = false;
    }

    fn error_state(&mut self) -> ErrorState {
        match registers().esr().read() {
            status if status.boff().bit_is_set() || self.start_failed => ErrorState::BusOff,
            status if status.epvf().bit_is_set() => ErrorState::Passive,
            status if status.ewgf().bit_is_set() => ErrorState::Warning,
            _ => ErrorState::Active,
        }
    }

    /// Nothing aborts a frame, so a mailbox empties only once its frame is acknowledged.
    fn has_sent_all(&mut self) -> bool {
        registers().tsr().read().tme(0).bit_is_set()
    }
}

impl embedded_can::nb::Can for Can {
    type Frame = Frame;
    type Error = Overrun;

    /// One mailbox only, so that no frame is overtaken or displaced.
    fn transmit(&mut self, frame: &Frame) -> nb::Result<Option<Frame>, Overrun> {
        if !self.has_sent_all() {
            return Err(nb::Error::WouldBlock);
        }
        let (can, data) = (registers(), u64::from_le_bytes(frame.padded()));
        let mailbox = can.tx(0);
        // SAFETY: the data registers take any bits, and a `Frame` has a length up to 8 and an
        // identifier of 11 bits.
        unsafe {
            mailbox.tdtr().write(|w| w.dlc().bits(frame.dlc() as u8));
            mailbox.tdlr().write(|w| w.bits(data as u32));
            mailbox.tdhr().write(|w| w.bits((data >> 32) as u32));
            mailbox
                .tir()
                .write(|w| w.stid().bits(frame.id()).rtr().bit(frame.is_remote()).txrq().set_bit());
        }
        Ok(None)
    }

    fn receive(&mut self) -> nb::Result<Frame, Overrun> {
        let next = free(|cs| RECEIVED.borrow(cs).borrow_mut().pop_front());
        Ok(next.ok_or(nb::Error::WouldBlock)??)
    }
}

#[interrupt]
fn CAN1_RX0() {
    let can = registers();
    let status = can.rfr(0).read();
    // The FIFO shows the next frame only once it has released the last.
    if status.fmp().bits() == 0 || status.rfom().bit_is_set() {
        return;
    }
    let mailbox = can.rx(0);
    let (header, dlc) = (mailbox.rir().read(), mailbox.rdtr().read().dlc().bits());
    let data =
        u64::from(mailbox.rdhr().read().bits()) << 32 | u64::from(mailbox.rdlr().read().bits());
    push(Ok(match header.rtr().bit_is_set() {
        true => Frame::remote(header.stid().bits(), dlc),
        false => Frame::new(header.stid().bits(), &data.to_le_bytes()[..dlc.min(8).into()]),
    }));
    if status.fovr().bit_is_set() {
        push(Err(Overrun));
    }
    // Writing 1 clears the overrun flag, so one that has come since the read stays set.
    can.rfr(0).write(|w| w.rfom().set_bit().fovr().bit(status.fovr().bit()));
}

fn push(received: Result<Frame, Overrun>) {
    free(|cs| {
        let mut queue = RECEIVED.borrow(cs).borrow_mut();
        if let (Err(_), Some(last)) = (queue.push_back(received), queue.back_mut()) {
            *last = Err(Overrun);
        }
    });
}
