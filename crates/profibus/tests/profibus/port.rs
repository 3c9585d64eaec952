//! The port, on a transceiver that hears itself. Modbus's tests try the line on every kind of UART.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::convert::Infallible;
use std::rc::Rc;

use embedded_hal::digital::{ErrorType, OutputPin};
use fnbus_core::catalogue::*;
use fnbus_core::{Duration, Faults, Instant};
use fnbus_profibus::port::{Port, Uart};
use fnbus_profibus::{BitRate, Config, Slave};
use fnbus_testing::{Rig, hex};

#[derive(Default)]
struct State {
    nanos: u64,
    /// The master's, and what the UART is set to.
    baud: u64,
    own_baud: u64,
    /// Each byte with the time of its end.
    incoming: VecDeque<(u64, u8)>,
    sent: Vec<(u64, u8)>,
    is_driving: bool,
    released_at: u64,
}

impl State {
    fn bits(&self, count: u64) -> u64 {
        count * 1_000_000_000 / self.baud
    }

    fn end(&self) -> u64 {
        self.sent.last().map_or(0, |(at, _)| *at)
    }
}

#[derive(Clone, Default)]
struct Wire(Rc<RefCell<State>>);

/// It has room for one byte beside that in the shift register, and says too early that it is done.
impl Uart for Wire {
    const FINISHES_EARLY: bool = true;

    fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        let state = &mut *self.0.borrow_mut();
        let Some((_, byte)) = state.incoming.pop_front_if(|(at, _)| *at <= state.nanos) else {
            return Some(0);
        };
        buffer[0] = byte;
        (state.own_baud == state.baud).then_some(1)
    }

    fn write(&mut self, bytes: &[u8]) -> usize {
        if !self.has_finished() {
            return 0;
        }
        let state = &mut *self.0.borrow_mut();
        assert!(state.is_driving, "a byte was written with the driver off");
        let character = (state.end().max(state.nanos) + state.bits(11), bytes[0]);
        state.sent.push(character);
        state.incoming.push_back(character);
        1
    }

    fn has_finished(&mut self) -> bool {
        let state = self.0.borrow();
        state.end() <= state.nanos + state.bits(11)
    }
}

impl ErrorType for Wire {
    type Error = Infallible;
}

impl OutputPin for Wire {
    fn set_low(&mut self) -> Result<(), Infallible> {
        let state = &mut *self.0.borrow_mut();
        assert!(state.nanos >= state.end(), "the driver went off before the last bit");
        (state.is_driving, state.released_at) = (false, state.nanos);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.0.borrow_mut().is_driving = true;
        Ok(())
    }
}

struct Bench {
    rig: Rig,
    wire: Wire,
    port: Port<Wire, Wire>,
}

impl Bench {
    fn new(config: Config, rate: BitRate) -> Self {
        let (rig, wire, baud) = (Rig::new(&[&ST_1218]), Wire::default(), rate.baud().into());
        *wire.0.borrow_mut() =
            State { nanos: 1000 * rig.now.micros(), baud, own_baud: baud, ..State::default() };
        let port = Port::rs485(Slave::new(config), wire.clone(), wire.clone());
        Self {
            rig,
            wire,
            port: port
                .with_rate_setter(|uart, rate| uart.0.borrow_mut().own_baud = rate.baud().into()),
        }
    }

    /// Firmware that sleeps until a byte comes or the port asks.
    fn run(&mut self, time: Duration) {
        let end = 1000 * (self.rig.now + time).micros();
        while self.wire.0.borrow().nanos < end {
            self.port.poll(self.rig.now, &mut self.rig.station);
            let state = &mut *self.wire.0.borrow_mut();
            let asked = self.port.poll_at().map(|at| 1000 * at.micros());
            let next = [asked, state.incoming.front().map(|it| it.0)]
                .into_iter()
                .flatten()
                .fold(end, u64::min);
            state.nanos = next.max(state.nanos + 100);
            self.rig.now = Instant::from_micros(state.nanos / 1000);
        }
    }

    /// Asks for the diagnosis. Returns the time of the request's end.
    fn ask(&mut self) -> u64 {
        let mut state = self.wire.0.borrow_mut();
        let mut at = state.nanos;
        for byte in hex("68 05 05 68 88 82 6D 3C 3E F1 16") {
            at += state.bits(11);
            state.incoming.push_back((at, byte));
        }
        state.sent.clear();
        drop(state);
        self.run(Duration::from_millis(40));
        at
    }

    fn is_answered(&mut self) -> bool {
        self.ask();
        !self.wire.0.borrow().sent.is_empty()
    }
}

#[test]
fn a_reply_keeps_tsdr_has_no_gaps_and_frees_the_line_before_the_next_request() {
    for rate in BitRate::ALL.into_iter().filter(|rate| *rate <= BitRate::M1_5) {
        let mut bench = Bench::new(Config::new(8, 0x1234, &[rate]), rate);
        for _ in 0..2 {
            let (asked, state) = (bench.ask(), bench.wire.0.borrow());
            let (times, bytes): (Vec<_>, Vec<_>) = state.sent.iter().copied().unzip();
            assert_eq!(bytes, hex("68 0B 0B 68 82 88 08 3E 3C 02 05 00 FF 12 34 D8 16"));
            let tsdr = times[0] - state.bits(11) - asked;
            assert!((state.bits(11)..state.bits(20)).contains(&tsdr), "{rate:?}: {tsdr} ns");
            assert!(times.is_sorted_by(|a, b| b - a == state.bits(11)), "{rate:?} has a gap");
            assert!(state.released_at < state.end() + state.bits(33) && !bench.port.is_sending());
        }
    }
}

#[test]
fn the_search_finds_the_masters_rate_keeps_it_through_silence_and_follows_a_change() {
    let rates = [BitRate::K19_2, BitRate::K187_5, BitRate::M1_5];
    let mut bench = Bench::new(Config::new(8, 0x1234, &rates), BitRate::K187_5);
    for rate in [BitRate::K187_5, BitRate::M1_5, BitRate::K19_2] {
        bench.wire.0.borrow_mut().baud = rate.baud().into();
        assert!((0..25).any(|_| bench.is_answered()), "{rate:?} is not found in a second");
        let glitch = (bench.wire.0.borrow().nanos, 0xFF);
        bench.wire.0.borrow_mut().incoming.push_back(glitch);
        bench.run(Duration::from_millis(60_000));
        assert!(bench.is_answered() && bench.port.slave().bit_rate() == rate);
    }
    bench.wire.0.borrow_mut().baud = 500_000;
    assert!(!(0..50).any(|_| bench.is_answered()), "it takes a rate that firmware cannot keep");
}

#[test]
fn a_search_without_a_way_to_set_the_rate_is_a_fatal_fault() {
    let (mut rig, config) = (Rig::new(&[&ST_1218]), Config::new(8, 0x1234, &BitRate::ALL));
    Port::new(Slave::new(config), Wire::default()).poll(rig.now, &mut rig.station);
    assert_eq!(rig.station.faults(), Faults::FIRMWARE);
}
