//! A module's end of the link.

use embedded_hal::digital::{InputPin, OutputPin};
use embedded_hal_nb::serial::{Read, Write};
use fnbus_core::image::copy_bytes;
use fnbus_core::{Duration, Instant, MAX_MODULE_BYTES, MAX_SERVICE_BYTES};

use super::line::{Receiver, Sender};
use super::message::*;
use crate::IoModule;
use crate::io_module::Service;

/// The most frames that one poll takes in.
const BURST: usize = 8;

/// Longer than a low token takes through 32 modules, and shorter than the adapter holds it low.
const SETTLE_TIME: Duration = Duration::from_millis(5);

/// Its place in the rack.
#[derive(Clone, Copy, Debug)]
struct Seat {
    slot: u8,
    offset: usize,
    /// Until then it takes no outputs, and loses the seat with the token.
    confirmed: bool,
}

/// All but the UART and the token pins.
#[derive(Debug)]
struct State {
    service: Service,
    seat: Option<Seat>,
    has_token: bool,
    passes_token: bool,
    /// Its token output has fallen. Until then a later module may still be the selected one.
    settling: Option<Instant>,
    watchdog_time: Duration,
    watchdog: Option<Instant>,
    /// The last outputs said that a master has written.
    armed: bool,
    outputs: [u8; MAX_MODULE_BYTES],
    /// A reset or the fault actions have not reached the outputs, and no adapter may come to mend that.
    undriven: bool,
    /// The sequence number of the last outputs, if they were applied.
    applied: Option<[u8; 2]>,
    /// The last write and its result, so that a repeat is not carried out again.
    written: Option<(Header, u8)>,
    sender: Sender,
}

/// Runs an [`IoModule`] on a UART and two token pins. Poll it at least every 100 µs.
///
/// If no outputs come for the watchdog time, it applies the fault actions in its parameters and
/// gives up its slot, so that an adapter that comes back cannot go on with old data.
#[derive(Debug)]
pub struct ModuleEnd<U, In, Out> {
    uart: U,
    token_in: In,
    token_out: Out,
    started: bool,
    receiver: Receiver,
    state: State,
}

impl<U: Read + Write, In: InputPin, Out: OutputPin> ModuleEnd<U, In, Out> {
    /// An end that switches the outputs off when first polled.
    pub const fn new(uart: U, token_in: In, token_out: Out) -> Self {
        let state = State {
            service: Service::BLANK,
            seat: None,
            has_token: false,
            passes_token: false,
            settling: None,
            watchdog_time: Duration::from_millis(100),
            watchdog: None,
            armed: false,
            outputs: [0; _],
            undriven: false,
            applied: None,
            written: None,
            sender: Sender::IDLE,
        };
        Self { uart, token_in, token_out, started: false, receiver: Receiver::IDLE, state }
    }

    /// Sets the watchdog time, which has to outlast the adapter's longest pause. The default is 100 ms.
    pub const fn with_watchdog_time(mut self, time: Duration) -> Self {
        self.state.watchdog_time = time;
        self
    }

    /// Receives, serves and sends what can be without waiting.
    pub fn poll(&mut self, now: Instant, module: &mut dyn IoModule) {
        let state = &mut self.state;
        let passed_token = state.passes_token;
        if !core::mem::replace(&mut self.started, true) {
            state.restart(module);
            state.settling = Some(now + SETTLE_TIME);
        }
        if now.expire(&mut state.watchdog) {
            state.apply_fault_actions(module);
        }
        if state.undriven {
            let outputs = state.outputs.get(..module.descriptor().outputs().bytes());
            state.undriven = module.drive(outputs.unwrap_or(&[])).is_err();
        }
        state.has_token = self.token_in.is_high().unwrap_or(false);
        state.passes_token &= state.has_token;
        if passed_token && !state.passes_token {
            state.settling = Some(now + SETTLE_TIME);
        }
        now.expire(&mut state.settling);
        state.seat.take_if(|seat| !seat.confirmed && !state.has_token);
        for _ in 0..BURST {
            if !self.receiver.fill(&mut self.uart) {
                break;
            }
            // The adapter has gone on, so an unsent reply would run into another module's.
            state.sender.clear();
            match (
                self.receiver.lone_byte(),
                self.receiver.message(&[]).and_then(<[u8]>::split_first_chunk),
            ) {
                (Some(byte), _) => _ = state.answer_poll(module, byte),
                (_, Some((header, data))) => state.serve(now, module, *header, data),
                _ => {}
            }
        }
        // The token moves before the reply says so. If it cannot, the next module counts as absent.
        _ = self.token_out.set_state(state.passes_token.into());
        state.sender.flush(&mut self.uart);
    }
}

impl State {
    fn restart(&mut self, module: &mut dyn IoModule) {
        self.leave_seat();
        (self.watchdog, self.outputs) = (None, [0; _]);
        self.undriven = self.service.restart(module).is_err();
    }

    fn leave_seat(&mut self) {
        (self.seat, self.passes_token, self.applied, self.written) = (None, false, None, None);
    }

    fn apply_fault_actions(&mut self, module: &mut dyn IoModule) {
        let descriptor = module.descriptor();
        let outputs = self.outputs.get_mut(..descriptor.outputs().bytes()).unwrap_or_default();
        match self.armed {
            true => {
                descriptor.fault_parameters().apply(self.service.parameters(&descriptor), outputs)
            }
            false => outputs.fill(0),
        }
        self.undriven = true;
        self.leave_seat();
    }

    fn answer_poll(&mut self, module: &mut dyn IoModule, poll: u8) -> Option<()> {
        let slot = self.seat.map(|seat| seat.slot).filter(|slot| POLL | slot == poll)?;
        let ([low, high], mut inputs) = (self.applied.take()?, [0; MAX_MODULE_BYTES]);
        let inputs = inputs.get_mut(..module.descriptor().inputs().bytes())?;
        module.sense(inputs).ok()?;
        self.sender.put_frame(&[OUTPUTS, slot, low, high], &[inputs]);
        Some(())
    }

    fn serve(&mut self, now: Instant, module: &mut dyn IoModule, header: Header, data: &[u8]) {
        let ([command, slot, low, high], descriptor) = (header, module.descriptor());
        let selected = self.has_token && !self.passes_token && self.settling.is_none();
        let (named, confirmed) =
            (self.seat.filter(|seat| seat.slot == slot), self.seat.filter(|seat| seat.confirmed));
        match (command, data, named, confirmed) {
            (RESET, ..) => self.restart(module),
            (IDENTIFY, ..) if selected => {
                self.sender.put_frame(
                    &header,
                    &[&encode(&descriptor), &[confirmed.map_or(0, |seat| seat.slot)]],
                );
            }
            (ASSIGN, [a, b, afresh, kind @ ..], ..) if selected && *kind == encode(&descriptor) => {
                if *afresh != 0 {
                    self.restart(module);
                }
                self.seat = Some(Seat {
                    slot,
                    offset: u16::from_le_bytes([*a, *b]).into(),
                    confirmed: false,
                });
                self.sender.put_frame(&header, &[]);
            }
            (PASS, _, Some(seat), _) if self.has_token => {
                (self.seat, self.passes_token) = (Some(Seat { confirmed: true, ..seat }), true);
                self.sender.put_frame(&header, &[]);
            }
            // Here `slot` is the last one, which leaves out a module that a new scan did not reach.
            (OUTPUTS, _, _, Some(seat)) if seat.slot <= slot & !ARMED => {
                if let Some(outputs) =
                    data.get(seat.offset..seat.offset + descriptor.outputs().bytes())
                {
                    copy_bytes(outputs, &mut self.outputs);
                    self.armed = slot & ARMED != 0;
                    self.applied = module.drive(outputs).ok().map(|()| [low, high]);
                    (self.watchdog, self.written) = (Some(now + self.watchdog_time), None);
                }
            }
            (READ, &[area, offset, len], Some(_), Some(_)) => {
                let mut buffer = [0; MAX_SERVICE_BYTES];
                let room = buffer.get_mut(..len.into()).zip(AREAS.get(usize::from(area)));
                match room
                    .and_then(|(room, area)| self.service.read(module, *area, offset, room).ok())
                {
                    Some(len) => {
                        self.sender.put_frame(&header, &[&[DONE], buffer.get(..len).unwrap_or(&[])])
                    }
                    None => self.sender.put_frame(&header, &[&[REFUSED]]),
                }
            }
            (WRITE, [area, offset, _, data @ ..], Some(_), Some(_)) => {
                let status = match (self.written, AREAS.get(usize::from(*area))) {
                    (Some((last, status)), _) if last == header => status,
                    (_, Some(area)) if self.service.write(module, *area, *offset, data).is_ok() => {
                        DONE
                    }
                    _ => REFUSED,
                };
                self.written = Some((header, status));
                self.sender.put_frame(&header, &[&[status]]);
            }
            _ => {}
        }
    }
}
