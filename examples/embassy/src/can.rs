//! CAN1 as a [`Controller`] with the `embedded-can` traits (RM0390, "Controller area network").
//!
//! Embassy sets up the pins and the filter, and sends. The rest goes to the registers, because it
//! turns automatic bus-off recovery on, waits for the bus without limit, and hides overruns.

use embassy_futures::yield_now;
use embassy_stm32::can::filter::Mask32;
use embassy_stm32::can::{self, Fifo, StandardId};
use embassy_stm32::interrupt::typelevel::{CAN1_RX0, Handler};
use embassy_stm32::pac::can::vals::{Rtr, Silm};
use embassy_stm32::pac::{CAN1, RCC};
use embassy_stm32::peripherals::{self, PB8, PB9};
use embassy_stm32::{Peri, bind_interrupts};
use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex;
use embassy_sync::channel::Channel;
use embedded_can::ErrorKind;
use fnbus_can::port::to_driver;
use fnbus_can::{BitRate, Controller, ErrorState, Frame, Mode};

/// The clock of APB1. Every CANopen bit rate divides it.
const CLOCK_KHZ: u32 = 32_000;

/// How often to look for initialisation mode, so that a faulty bus cannot hang the station.
const INIT_TRIES: u32 = 10_000;

/// The controller holds three frames, which at 1 Mbit/s is less than one write to flash.
static RECEIVED: Channel<CriticalSectionRawMutex, Result<Frame, Overrun>, 32> = Channel::new();

bind_interrupts!(struct Interrupts {
    CAN1_TX => can::TxInterruptHandler<peripherals::CAN1>;
    CAN1_RX0 => can::Rx0InterruptHandler<peripherals::CAN1>, Receiver;
    CAN1_RX1 => can::Rx1InterruptHandler<peripherals::CAN1>;
    CAN1_SCE => can::SceInterruptHandler<peripherals::CAN1>;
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
    driver: can::Can<'static>,
    start_failed: bool,
}

impl Can {
    pub fn new(
        can: Peri<'static, peripherals::CAN1>,
        rx: Peri<'static, PB8>,
        tx: Peri<'static, PB9>,
    ) -> Self {
        Self { driver: can::Can::new(can, rx, tx, Interrupts), start_failed: false }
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
        self.driver.set_tx_fifo_scheduling(true);
        let standard = Mask32::frames_with_std_id(StandardId::ZERO, StandardId::ZERO);
        self.driver.modify_filters().enable_bank(0, Fifo::Fifo0, standard);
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
        self.driver.is_transmitter_idle()
    }
}

impl embedded_can::nb::Can for Can {
    type Frame = Frame;
    type Error = Overrun;

    /// With FIFO scheduling, no frame is displaced.
    fn transmit(&mut self, frame: &Frame) -> nb::Result<Option<Frame>, Overrun> {
        let status = to_driver(frame).and_then(|frame| self.driver.try_write(&frame).ok());
        status.map(|_| None).ok_or(nb::Error::WouldBlock)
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
        // Embassy's handler, which has to be bound too, has just turned this interrupt off.
        CAN1.ier().modify(|w| w.set_fmpie(0, true));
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
