//! The port on a simulated RS-485 transceiver, timed by the character.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::convert::Infallible;
use std::rc::Rc;

use embedded_hal::digital::OutputPin;
use embedded_hal_nb::serial::ErrorKind;
use fnbus_core::catalogue::*;
use fnbus_core::{Duration, Instant};
use fnbus_modbus::port::{Io, Nb, Port, Uart};
use fnbus_modbus::{Format, SerialServer};
use fnbus_testing::Rig;

use crate::line::{CONFIG, rtu};

/// 10 bits at 9600 baud.
const CHARACTER: u64 = 1042;

#[derive(Default)]
struct State {
    now: u64,
    /// Bytes, or errors, and when they are complete.
    incoming: VecDeque<(u64, Option<u8>)>,
    /// The same for bytes that were written and have not left.
    outgoing: VecDeque<(u64, u8)>,
    queue_size: usize,
    echoes: bool,
    driving: bool,
    released_at: u64,
    heard: Vec<u8>,
    last_bit_at: u64,
}

#[derive(Clone)]
struct Wire(Rc<RefCell<State>>);

impl Wire {
    fn run_to(&self, now: u64) {
        let mut state = self.0.borrow_mut();
        state.now = now;
        while let Some((at, byte)) = state.outgoing.pop_front_if(|(at, _)| *at <= now) {
            state.heard.push(byte);
            state.last_bit_at = at;
            if state.echoes {
                state.incoming.push_back((at, Some(byte)));
            }
        }
    }

    fn has_room(&self) -> bool {
        self.0.borrow().outgoing.len() < self.0.borrow().queue_size
    }

    fn has_byte(&self) -> bool {
        self.0.borrow().incoming.front().is_some_and(|(at, _)| *at <= self.0.borrow().now)
    }

    fn put(&self, byte: u8) {
        let mut state = self.0.borrow_mut();
        assert!(state.driving, "a byte was written with the driver off");
        let start = state.outgoing.back().map_or(state.now, |(at, _)| *at);
        state.outgoing.push_back((start + CHARACTER, byte));
    }

    fn take(&self) -> Option<u8> {
        self.0.borrow_mut().incoming.pop_front().expect("a read that would block").1
    }
}

impl embedded_hal::digital::ErrorType for Wire {
    type Error = Infallible;
}

impl OutputPin for Wire {
    fn set_low(&mut self) -> Result<(), Infallible> {
        let mut state = self.0.borrow_mut();
        assert!(state.outgoing.is_empty(), "the driver went off before the last bit");
        (state.driving, state.released_at) = (false, state.now);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.0.borrow_mut().driving = true;
        Ok(())
    }
}

impl embedded_hal_nb::serial::ErrorType for Wire {
    type Error = ErrorKind;
}

impl embedded_hal_nb::serial::Read for Wire {
    fn read(&mut self) -> nb::Result<u8, ErrorKind> {
        if self.has_byte() {
            Ok(self.take().ok_or(ErrorKind::Parity)?)
        } else {
            Err(nb::Error::WouldBlock)
        }
    }
}

impl embedded_hal_nb::serial::Write for Wire {
    fn write(&mut self, byte: u8) -> nb::Result<(), ErrorKind> {
        self.has_room().then(|| self.put(byte)).ok_or(nb::Error::WouldBlock)
    }

    fn flush(&mut self) -> nb::Result<(), ErrorKind> {
        self.0.borrow().outgoing.is_empty().then_some(()).ok_or(nb::Error::WouldBlock)
    }
}

impl embedded_io::ErrorType for Wire {
    type Error = embedded_io::ErrorKind;
}

impl embedded_io::ReadReady for Wire {
    fn read_ready(&mut self) -> Result<bool, Self::Error> {
        Ok(self.has_byte())
    }
}

impl embedded_io::Read for Wire {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        assert!(self.has_byte(), "a read that would block");
        buffer[0] = self.take().ok_or(embedded_io::ErrorKind::InvalidData)?;
        Ok(1)
    }
}

impl embedded_io::WriteReady for Wire {
    fn write_ready(&mut self) -> Result<bool, Self::Error> {
        Ok(self.has_room())
    }
}

impl embedded_io::Write for Wire {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Self::Error> {
        assert!(self.has_room(), "a write that would block");
        Ok(bytes.iter().take_while(|_| self.has_room()).map(|byte| self.put(*byte)).count())
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        assert!(self.0.borrow().outgoing.is_empty(), "a flush that would block");
        Ok(())
    }
}

/// Polls only when the port asks for it or a byte comes, as firmware that sleeps would.
fn converse<U: Uart>(wrap: fn(Wire) -> U) {
    for (queue_size, echoes) in [(2, false), (2, true), (300, false), (300, true)] {
        let mut rig = Rig::new(&[&ST_5212]);
        let wire = Wire(Rc::new(RefCell::new(State {
            queue_size,
            echoes,
            driving: true,
            ..State::default()
        })));
        let server =
            SerialServer::new(CONFIG.with_line(9600, Format::Data8None1).with_echo(echoes));
        let mut port = Port::rs485(server, wrap(wire.clone()), wire.clone());
        assert!(!wire.0.borrow().driving);

        let (write, read) = (rtu("07 06 0800 1234"), rtu("07 03 0800 0006"));
        let data = rtu("07 03 0C 1234 0000 0000 0000 0000 0000");
        let spoiled = rtu("07 06 0800 FFFF");
        for (request, error_at, reply) in
            [(&write, None, &write), (&spoiled, Some(3), &vec![]), (&read, None, &data)]
        {
            let mut bytes: Vec<_> = request.iter().copied().map(Some).collect();
            bytes.splice(error_at.map_or(0..0, |at| at..at), error_at.map(|_| None));
            wire.0
                .borrow_mut()
                .incoming
                .extend((1..).map(|n| rig.now.micros() + n * CHARACTER).zip(bytes));
            for _ in 0..1000 {
                let state = wire.0.borrow();
                let echo = state.outgoing.front().filter(|_| echoes).map(|(at, _)| *at);
                let arrivals = [state.incoming.front().map(|(at, _)| *at), echo]
                    .map(|at| at.map(Instant::from_micros));
                drop(state);
                let Some(next) = Instant::earliest(&[port.poll_at(), arrivals[0], arrivals[1]])
                else {
                    break;
                };
                rig.now = next.max(rig.now + Duration::from_micros(1));
                wire.run_to(rig.now.micros());
                port.poll(rig.now, &mut rig.station);
            }
            let mut state = wire.0.borrow_mut();
            assert_eq!(
                (&std::mem::take(&mut state.heard), state.driving, port.poll_at()),
                (reply, false, None)
            );
            assert!(
                state.released_at - state.last_bit_at <= 2 * CHARACTER,
                "the bus must be free within t3.5"
            );
        }
    }
}

#[test]
fn over_embedded_hal_nb() {
    converse(Nb);
}

#[test]
fn over_embedded_io() {
    converse(Io);
}

#[test]
fn a_uart_that_takes_nothing_does_not_hold_the_bus() {
    let mut rig = Rig::new(&[&ST_221F]);
    let wire = Wire(Rc::default());
    let mut port = Port::rs485(SerialServer::new(CONFIG), Nb(wire.clone()), wire.clone());
    wire.0
        .borrow_mut()
        .incoming
        .extend(rtu("07 03 0800 0001").into_iter().map(|byte| (0, Some(byte))));
    for (millis, driving) in [(10, true), (1000, false)] {
        for _ in 0..millis {
            rig.advance(1);
            port.poll(rig.now, &mut rig.station);
        }
        assert_eq!(wire.0.borrow().driving, driving);
    }
}
