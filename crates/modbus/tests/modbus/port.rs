//! The port on a simulated RS-485 transceiver, timed by the character.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use embedded_hal::digital::{self, OutputPin};
use embedded_hal_nb::serial::ErrorKind;
use fnbus_core::catalogue::*;
use fnbus_core::{Duration, Instant};
use fnbus_modbus::port::{Io, Nb, Paced, Port, Uart};
use fnbus_modbus::{Format, Mode, SerialServer};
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
    /// Bytes that wait for a flush, in a UART that `hoards` them.
    hoard: VecDeque<u8>,
    hoards: bool,
    /// A flush is done once the last byte is in the shift register.
    flushes_early: bool,
    /// No direction pin is under test.
    is_rs232: bool,
    /// So many calls to raise the pin do that, and report an error.
    pin_errors: u32,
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
            assert!(state.heard.is_empty() || at - state.last_bit_at <= 2 * CHARACTER, "a gap");
            state.heard.push(byte);
            state.last_bit_at = at;
            if state.echoes {
                state.incoming.push_back((at, Some(byte)));
            }
        }
    }

    fn has_room(&self) -> bool {
        let state = self.0.borrow();
        state.outgoing.len() + state.hoard.len() < state.queue_size
    }

    fn has_byte(&self) -> bool {
        self.0.borrow().incoming.front().is_some_and(|(at, _)| *at <= self.0.borrow().now)
    }

    fn put(&self, byte: u8) {
        self.0.borrow_mut().hoard.push_back(byte);
        if !self.0.borrow().hoards {
            self.send_one();
        }
    }

    fn is_flushed(&self) -> bool {
        let state = self.0.borrow();
        state.hoard.is_empty() && state.outgoing.len() <= state.flushes_early.into()
    }

    fn send_one(&self) {
        let mut state = self.0.borrow_mut();
        let Some(byte) = state.hoard.pop_front() else { return };
        assert!(state.driving || state.is_rs232, "a byte was written with the driver off");
        let start = state.outgoing.back().map_or(state.now, |(at, _)| *at);
        state.outgoing.push_back((start + CHARACTER, byte));
    }

    fn take(&self) -> Option<u8> {
        self.0.borrow_mut().incoming.pop_front().expect("a read that would block").1
    }
}

impl digital::ErrorType for Wire {
    type Error = digital::ErrorKind;
}

impl OutputPin for Wire {
    fn set_low(&mut self) -> Result<(), Self::Error> {
        let mut state = self.0.borrow_mut();
        assert!(state.outgoing.is_empty(), "the driver went off before the last bit");
        (state.driving, state.released_at) = (false, state.now);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Self::Error> {
        let mut state = self.0.borrow_mut();
        state.driving = true;
        let Some(left) = state.pin_errors.checked_sub(1) else { return Ok(()) };
        state.pin_errors = left;
        Err(digital::ErrorKind::Other)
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
        self.send_one();
        self.is_flushed().then_some(()).ok_or(nb::Error::WouldBlock)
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
        assert!(self.has_room() && !bytes.is_empty(), "a write that would block, or is empty");
        Ok(bytes.iter().take_while(|_| self.has_room()).map(|byte| self.put(*byte)).count())
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        assert!(self.is_flushed() || self.0.borrow().hoards, "a flush that need not block");
        while !self.is_flushed() {
            self.send_one();
            let now = self.0.borrow().now;
            self.run_to(now + 1);
        }
        Ok(())
    }
}

/// As Embassy's `BufferedUart`: no `WriteReady`, and a write blocks until all of it is queued.
struct Blocking(Wire);

impl embedded_io::ErrorType for Blocking {
    type Error = embedded_io::ErrorKind;
}

impl embedded_io::ReadReady for Blocking {
    fn read_ready(&mut self) -> Result<bool, Self::Error> {
        self.0.read_ready()
    }
}

impl embedded_io::Read for Blocking {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        self.0.read(buffer)
    }
}

impl embedded_io::Write for Blocking {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Self::Error> {
        assert_eq!(self.0.write(bytes), Ok(bytes.len()), "a write that would block");
        Ok(bytes.len())
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        self.0.flush()
    }
}

/// With each kind of flush, with and without an echo, and with and without a direction pin.
fn converse_in_every_way<U: Uart>(wrap: fn(Wire) -> U, queue_size: usize, hoards: bool) {
    for way in 0..8 {
        let [flushes_early, echoes, is_rs232] = [1, 2, 4].map(|bit| way & bit != 0);
        let (driving, state) = (!is_rs232, State::default());
        let state = State { queue_size, hoards, flushes_early, echoes, is_rs232, driving, ..state };
        let wire = Wire(Rc::new(RefCell::new(state)));
        let server =
            SerialServer::new(CONFIG.with_line(9600, Format::Data8None1).with_echo(echoes));
        match is_rs232 {
            true => converse(Port::new(server, wrap(wire.clone())), &wire),
            false => converse(Port::rs485(server, wrap(wire.clone()), wire.clone()), &wire),
        }
    }
}

/// Polls only when the port asks for it or a byte comes, as firmware that sleeps would.
fn converse(mut port: Port<impl Uart, impl OutputPin>, wire: &Wire) {
    let mut rig = Rig::new(&[&ST_5212]);
    assert!(!wire.0.borrow().driving);
    let (write, read) = (rtu("07 06 0800 1234"), rtu("07 03 0800 0006"));
    let data = rtu("07 03 0C 1234 0000 0000 0000 0000 0000");
    let spoiled = rtu("07 06 0800 FFFF");
    for (request, error_at, reply) in
        [(&write, None, &write), (&spoiled, Some(3), &vec![]), (&read, None, &data)]
    {
        let mut bytes: Vec<_> = request.iter().copied().map(Some).collect();
        bytes.splice(error_at.map_or(0..0, |at| at..at), error_at.map(|_| None));
        let times = (1..).map(|n| rig.now.micros() + n * CHARACTER);
        wire.0.borrow_mut().incoming.extend(times.zip(bytes));
        for _ in 0..1000 {
            let state = wire.0.borrow();
            let echo = state.outgoing.front().filter(|_| state.echoes).map(|(at, _)| *at);
            let [byte, echo] = [state.incoming.front().map(|(at, _)| *at), echo]
                .map(|at| at.map(Instant::from_micros));
            let earliest = Instant::from_micros(state.now) + Duration::from_micros(1);
            drop(state);
            let Some(next) = Instant::earliest(&[port.poll_at(), byte, echo]) else { break };
            rig.now = next.max(earliest);
            wire.run_to(rig.now.micros());
            port.poll(rig.now, &mut rig.station);
        }
        rig.now = rig.after(20);
        wire.run_to(rig.now.micros());
        let mut state = wire.0.borrow_mut();
        assert_eq!(
            (&std::mem::take(&mut state.heard), state.driving, port.poll_at()),
            (reply, false, None)
        );
        assert!(state.released_at <= state.last_bit_at + 2 * CHARACTER, "free within t3.5");
    }
}

#[test]
fn over_embedded_hal_nb() {
    for (queue_size, hoards) in [(2, false), (300, false), (4, true), (300, true)] {
        converse_in_every_way(Nb, queue_size, hoards);
    }
}

#[test]
fn over_embedded_io() {
    for (queue_size, hoards) in [(2, false), (300, false), (4, true), (300, true)] {
        converse_in_every_way(Io, queue_size, hoards);
    }
}

#[test]
fn over_embedded_io_without_write_ready() {
    converse_in_every_way(|wire| Paced::<_, 2>(Blocking(wire)), 2, false);
    converse_in_every_way(|wire| Paced::<_, 256>(Blocking(wire)), 256, false);
    converse_in_every_way(|wire| Paced::<_, 256>(Blocking(wire)), 256, true);
}

#[test]
fn a_pin_that_rises_and_reports_an_error_does_not_hold_the_bus() {
    for (pin_errors, reply) in [(3, rtu("07 03 02 0000")), (u32::MAX, vec![])] {
        let incoming = rtu("07 03 0800 0001").into_iter().map(|byte| (0, Some(byte))).collect();
        let state = State { incoming, pin_errors, queue_size: 300, ..State::default() };
        let (mut rig, wire) = (Rig::new(&[&ST_221F]), Wire(Rc::new(RefCell::new(state))));
        let mut port = Port::rs485(SerialServer::new(CONFIG), Nb(wire.clone()), wire.clone());
        for _ in 0..1100 {
            rig.advance(1);
            wire.run_to(rig.now.micros());
            port.poll(rig.now, &mut rig.station);
        }
        assert_eq!((&wire.0.borrow().heard, wire.0.borrow().driving), (&reply, false));
    }
}

#[test]
fn bytes_that_a_poll_leaves_in_the_uart_get_another_poll() {
    let request = b":070308000001ED\r\n".map(Some);
    for before in [vec![None], vec![Some(b'x'); 256]] {
        let incoming = before.into_iter().chain(request).map(|byte| (0, byte)).collect();
        let wire = Wire(Rc::new(RefCell::new(State { incoming, ..State::default() })));
        let server = SerialServer::new(CONFIG.with_mode(Mode::Ascii));
        let (mut rig, mut port) = (Rig::new(&[&ST_221F]), Port::new(server, Nb(wire)));
        port.poll(rig.now, &mut rig.station);
        port.poll(port.poll_at().unwrap(), &mut rig.station);
        assert_eq!(port.server().counters().requests, 1);
    }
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
