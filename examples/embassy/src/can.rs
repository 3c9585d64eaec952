//! CAN1 as a [`Controller`] with the `embedded-can` traits (RM0390, "Controller area network").
//!
//! Embassy sets up the clock and the pins. The rest goes to the registers, because its driver waits
//! for the bus without limit, even to be built, turns automatic bus-off recovery on, and hides overruns.

use embassy_futures::yield_now;
use embassy_stm32::gpio::{AfType, Flex, OutputType, Pull, Speed};
use embassy_stm32::interrupt::typelevel::{CAN1_RX0, Handler, Interrupt};
use embassy_stm32::pac::can::vals::{Rtr, Silm};
use embassy_stm32::pac::{CAN1, RCC};
use embassy_stm32::peripherals::{self, PB8, PB9};
use embassy_stm32::{Peri, bind_interrupts, rcc};
use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex;
use embassy_sync::channel::Channel;
use embedded_can::ErrorKind;
use fnbus_can::{BitRate, Controller, ErrorState, Frame, Mode};

/// The clock of APB1. Every CANopen bit rate divides it.
const CLOCK_KHZ: u32 = 32_000;

/// How often to look for initialisation mode, so that a faulty bus cannot hang the station.
const INIT_TRIES: u32 = 10_000;

const MAILBOXES: usize = 3;

/// The alternate function of both pins.
const CAN1_FUNCTION: u8 = 9;

/// The bit of a filter that tells an extended identifier.
const IDE: u32 = 1 << 2;

/// The controller holds three frames, which at 1 Mbit/s is less than one write to flash.
static RECEIVED: Channel<CriticalSectionRawMutex, Result<Frame, Overrun>, 32> = Channel::new();

bind_interrupts!(struct Interrupts {
    CAN1_RX0 => Receiver;
});

/// A received frame was lost.
#[derive(Debug)]
pub struct Overrun;

impl embedded_can::Error for Overrun {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Overrun
    }
}

pub struct Can {
    _pins: [Flex<'static>; 2],
    start_failed: bool,
}

impl Can {
    /// The controller sleeps, as after reset, until the port starts it.
    pub fn new(
        _: Peri<'static, peripherals::CAN1>,
        rx: Peri<'static, PB8>,
        tx: Peri<'static, PB9>,
    ) -> Self {
        let (mut rx, mut tx) = (Flex::new(rx), Flex::new(tx));
        rcc::enable_and_reset::<peripherals::CAN1>();
        rx.set_as_af_unchecked(CAN1_FUNCTION, AfType::input(Pull::Up));
        tx.set_as_af_unchecked(
            CAN1_FUNCTION,
            AfType::output(OutputType::PushPull, Speed::VeryHigh),
        );
        // SAFETY: no critical section here relies on this interrupt being masked.
        unsafe { CAN1_RX0::enable() };
        Self { _pins: [rx, tx], start_failed: false }
    }

    /// Waits until there is a frame to receive, and leaves it queued. The port's own deadlines
    /// cover room in the mailboxes and the error counters.
    pub async fn activity(&self) {
        // A flooded bus must not starve the other tasks.
        yield_now().await;
        RECEIVED.ready_to_receive().await;
    }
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
    const KEEPS_ORDER: bool = true;

    fn start(&mut self, rate: BitRate, mode: Mode) {
        self.stop();
        // Automatic bus-off recovery (ABOM) stays off, and retransmission on, as after reset.
        CAN1.mcr().modify(|w| {
            w.set_sleep(false);
            w.set_inrq(true);
        });
        let is_ready = (0..INIT_TRIES).any(|_| CAN1.msr().read().inak());
        let Some(timing) = bit_timing(rate).filter(|_| is_ready) else {
            self.start_failed = true;
            return;
        };
        CAN1.btr().write(|w| {
            w.0 = timing;
            w.set_silm(if mode == Mode::ListenOnly { Silm::SILENT } else { Silm::NORMAL });
        });
        // The mailboxes go in the order in which they were filled.
        CAN1.mcr().modify(|w| w.set_txfp(true));
        // After reset, filter 0 is a mask for FIFO 0. It lets every standard identifier through.
        CAN1.fs1r().write(|w| w.set_fsc(0, true));
        CAN1.fb(0).fr1().write(|w| w.0 = 0);
        CAN1.fb(0).fr2().write(|w| w.0 = IDE);
        CAN1.fa1r().write(|w| w.set_fact(0, true));
        CAN1.fmr().modify(|w| w.set_finit(false));
        CAN1.ier().write(|w| w.set_fmpie(0, true));
        // It joins by itself after 11 recessive bits.
        CAN1.mcr().modify(|w| w.set_inrq(false));
    }

    /// A reset empties the mailboxes, ends bus-off and leaves the controller asleep.
    fn stop(&mut self) {
        cortex_m::interrupt::free(|_| {
            RCC.apb1rstr().modify(|w| w.set_can1rst(true));
            RCC.apb1rstr().modify(|w| w.set_can1rst(false));
            RECEIVED.clear();
        });
        self.start_failed = false;
    }

    fn error_state(&mut self) -> ErrorState {
        match CAN1.esr().read() {
            status if status.boff() || self.start_failed => ErrorState::BusOff,
            status if status.epvf() => ErrorState::Passive,
            status if status.ewgf() => ErrorState::Warning,
            _ => ErrorState::Active,
        }
    }

    /// Nothing aborts a frame, so a mailbox empties only once its frame is acknowledged.
    fn has_sent_all(&mut self) -> bool {
        let status = CAN1.tsr().read();
        (0..MAILBOXES).all(|number| status.tme(number))
    }
}

impl embedded_can::nb::Can for Can {
    type Frame = Frame;
    type Error = Overrun;

    /// No frame is displaced.
    fn transmit(&mut self, frame: &Frame) -> nb::Result<Option<Frame>, Overrun> {
        let status = CAN1.tsr().read();
        let free = (0..MAILBOXES).find(|number| status.tme(*number));
        let mailbox = CAN1.tx(free.ok_or(nb::Error::WouldBlock)?);
        let data = u64::from_le_bytes(frame.padded());
        mailbox.tdtr().write(|w| w.set_dlc(frame.dlc() as u8));
        mailbox.tdlr().write(|w| w.0 = data as u32);
        mailbox.tdhr().write(|w| w.0 = (data >> 32) as u32);
        mailbox.tir().write(|w| {
            w.set_stid(frame.id());
            w.set_rtr(if frame.is_remote() { Rtr::REMOTE } else { Rtr::DATA });
            w.set_txrq(true);
        });
        Ok(None)
    }

    fn receive(&mut self) -> nb::Result<Frame, Overrun> {
        Ok(RECEIVED.try_receive().map_err(|_| nb::Error::WouldBlock)??)
    }
}

/// Moves a frame from the FIFO to [`RECEIVED`].
struct Receiver;

impl Handler<CAN1_RX0> for Receiver {
    // SAFETY: this has no conditions of its own; only the trait makes it `unsafe`.
    unsafe fn on_interrupt() {
        let status = CAN1.rfr(0).read();
        // The FIFO shows the next frame only once it has released the last.
        if status.fmp() == 0 || status.rfom() {
            return;
        }
        let mailbox = CAN1.rx(0);
        let (header, dlc) = (mailbox.rir().read(), mailbox.rdtr().read().dlc());
        let data = u64::from(mailbox.rdhr().read().0) << 32 | u64::from(mailbox.rdlr().read().0);
        push(Ok(match header.rtr() {
            Rtr::REMOTE => Frame::remote(header.stid(), dlc),
            Rtr::DATA => Frame::new(header.stid(), &data.to_le_bytes()[..dlc.min(8).into()]),
        }));
        if status.fovr() {
            push(Err(Overrun));
        }
        // Writing 1 clears the overrun flag, so one that has come since the read stays set.
        CAN1.rfr(0).write(|w| {
            w.set_rfom(true);
            w.set_fovr(status.fovr());
        });
    }
}

/// The last place is kept for an overrun, so a full queue always ends with one.
fn push(received: Result<Frame, Overrun>) {
    _ = RECEIVED.try_send(if RECEIVED.free_capacity() > 1 { received } else { Err(Overrun) });
}
