//! A rack on a simulated serial link, a byte time at a step.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::convert::Infallible;
use std::rc::Rc;

use embedded_hal::digital;
use embedded_hal_nb::serial;
use fnbus_backplane::IoModule;
use fnbus_backplane::link::{AdapterEnd, ModuleEnd};
use fnbus_core::{Descriptor, Instant, ModuleError};
use fnbus_testing::Noise;

#[derive(Clone, Default)]
pub struct Uart {
    received: Rc<RefCell<VecDeque<u8>>>,
    sending: Rc<RefCell<VecDeque<u8>>>,
    /// The bytes that it can queue behind its transmit register.
    pub queue: Rc<Cell<usize>>,
    /// Bytes that wait for a flush, which moves one on at each call.
    hoard: Rc<RefCell<VecDeque<u8>>>,
    hoard_size: Rc<Cell<usize>>,
}

impl Uart {
    /// Puts bytes in its receive queue that nobody sent.
    pub fn pick_up(&self, noise: &[u8]) {
        self.received.borrow_mut().extend(noise);
    }
}

impl serial::ErrorType for Uart {
    type Error = Infallible;
}

impl serial::Read for Uart {
    fn read(&mut self) -> nb::Result<u8, Infallible> {
        self.received.borrow_mut().pop_front().ok_or(nb::Error::WouldBlock)
    }
}

impl serial::Write for Uart {
    fn write(&mut self, byte: u8) -> nb::Result<(), Infallible> {
        let (queue, room) = match self.hoard_size.get() {
            0 => (&self.sending, self.queue.get() + 1),
            size => (&self.hoard, size),
        };
        let mut queue = queue.borrow_mut();
        (queue.len() < room).then(|| queue.push_back(byte)).ok_or(nb::Error::WouldBlock)
    }

    /// It is done as soon as the last byte is in the shift register.
    fn flush(&mut self) -> nb::Result<(), Infallible> {
        let (mut hoard, mut sending) = (self.hoard.borrow_mut(), self.sending.borrow_mut());
        sending.extend(hoard.pop_front());
        (hoard.is_empty() && sending.len() <= 1).then_some(()).ok_or(nb::Error::WouldBlock)
    }
}

#[derive(Clone, Default)]
pub struct Level(Rc<Cell<bool>>);

impl digital::ErrorType for Level {
    type Error = Infallible;
}

impl digital::InputPin for Level {
    fn is_high(&mut self) -> Result<bool, Infallible> {
        Ok(self.0.get())
    }

    fn is_low(&mut self) -> Result<bool, Infallible> {
        Ok(!self.0.get())
    }
}

impl digital::OutputPin for Level {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.0.set(false);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.0.set(true);
        Ok(())
    }
}

pub struct Terminals {
    pub kind: Descriptor,
    pub inputs: Vec<u8>,
    pub outputs: Vec<u8>,
    /// All that it has been driven with.
    pub driven: Vec<Vec<u8>>,
    pub memory: [u8; 64],
    pub memory_writes: usize,
    /// Its outputs cannot be set.
    pub jammed: bool,
}

impl IoModule for Terminals {
    fn descriptor(&self) -> Descriptor {
        self.kind
    }

    fn name(&self) -> &str {
        "Test module"
    }

    fn drive(&mut self, outputs: &[u8]) -> Result<(), ModuleError> {
        if self.jammed {
            return Err(ModuleError::NoAnswer);
        }
        self.outputs = outputs.into();
        self.driven.push(outputs.into());
        Ok(())
    }

    fn sense(&mut self, inputs: &mut [u8]) -> Result<(), ModuleError> {
        inputs.copy_from_slice(&self.inputs);
        Ok(())
    }

    fn read_memory(&mut self, offset: usize, data: &mut [u8]) -> Result<(), ModuleError> {
        data.copy_from_slice(&self.memory[offset..][..data.len()]);
        Ok(())
    }

    fn write_memory(&mut self, offset: usize, data: &[u8]) -> Result<(), ModuleError> {
        self.memory[offset..][..data.len()].copy_from_slice(data);
        self.memory_writes += 1;
        Ok(())
    }
}

pub struct Plugged {
    end: ModuleEnd<Uart, Level, Level>,
    uart: Uart,
    pub terminals: Terminals,
    /// It hears nothing.
    pub deaf: bool,
}

pub struct Wire {
    pub adapter: AdapterEnd<Uart, Level>,
    pub modules: Vec<Option<Plugged>>,
    /// Of so many bytes that each receiver gets, one is lost or changed. 0 is a clean wire.
    pub fault_every: usize,
    pub faults: usize,
    /// The modules run at every so many steps.
    pub poll_every: u64,
    /// What the adapter and the modules have sent.
    pub log: [Vec<u8>; 2],
    pub uart: Uart,
    tokens: Vec<Level>,
    noise: Noise,
    nanos: u64,
    baud: u32,
}

impl Wire {
    pub fn new(rack: &[Descriptor], baud: u32) -> Self {
        let (uart, tokens) =
            (Uart::default(), (0..35).map(|_| Level::default()).collect::<Vec<_>>());
        let adapter = AdapterEnd::new(uart.clone(), baud, tokens[0].clone());
        let modules = (0..34).map(|_| None).collect();
        let mut wire = Self {
            adapter,
            modules,
            fault_every: 0,
            faults: 0,
            poll_every: 1,
            log: Default::default(),
            uart,
            tokens,
            noise: Noise::new(7),
            nanos: 0,
            baud,
        };
        (1..).zip(rack).for_each(|(number, kind)| wire.plug(number, *kind));
        wire
    }

    pub fn plug(&mut self, number: usize, kind: Descriptor) {
        let (uart, inputs) = (Uart::default(), vec![0; kind.inputs().bytes()]);
        uart.queue.set(self.poll_every as usize - 1);
        let end = ModuleEnd::new(
            uart.clone(),
            self.tokens[number - 1].clone(),
            self.tokens[number].clone(),
        );
        let terminals = Terminals {
            kind,
            inputs,
            outputs: vec![0xFF],
            driven: vec![],
            memory: [0; 64],
            memory_writes: 0,
            jammed: false,
        };
        self.modules[number - 1] = Some(Plugged { end, uart, terminals, deaf: false });
    }

    /// Makes every UART keep up to `size` bytes back until it is flushed.
    pub fn hoard(&mut self, size: usize) {
        let modules = self.modules.iter().flatten().map(|module| &module.uart);
        modules.chain([&self.uart]).for_each(|uart| uart.hoard_size.set(size));
    }

    pub fn pull(&mut self, number: usize) {
        self.modules[number - 1] = None;
        self.dip_token(number);
    }

    /// Pulls a module's token output low, until it drives it again.
    pub fn dip_token(&mut self, number: usize) {
        self.tokens[number].0.set(false);
    }

    pub fn terminals(&mut self, number: usize) -> &mut Terminals {
        &mut self.modules[number - 1].as_mut().unwrap().terminals
    }

    pub fn now(&self) -> Instant {
        Instant::from_micros(self.nanos / 1000)
    }

    /// Moves a byte each way, and runs the modules. Two that send at once pull the line down together.
    pub fn tick(&mut self) -> Instant {
        let byte_time = 10_000_000_000 / u64::from(self.baud);
        self.nanos += byte_time;
        let (now, down) = (self.now(), self.uart.sending.borrow_mut().pop_front());
        let up = self
            .modules
            .iter()
            .flatten()
            .filter_map(|module| module.uart.sending.borrow_mut().pop_front())
            .reduce(|a, b| a & b);
        self.log[0].extend(down);
        self.log[1].extend(up);
        let mut deliver = |uart: &Uart, byte: Option<u8>| {
            let spoilt =
                byte.is_some() && self.fault_every > 0 && self.noise.below(self.fault_every) == 0;
            self.faults += usize::from(spoilt);
            uart.received.borrow_mut().extend(match (byte, spoilt.then(|| self.noise.below(4))) {
                (Some(byte), Some(0)) => Some(byte ^ 1 << self.noise.below(8)),
                (_, Some(1)) => Some(self.noise.byte()),
                (_, Some(2)) => Some(0),
                (_, Some(_)) => None,
                (byte, None) => byte,
            });
        };
        deliver(&self.uart, up);
        // Last to first, so that a token takes a step a module.
        for module in self.modules.iter_mut().flatten().rev() {
            deliver(&module.uart, down.filter(|_| !module.deaf));
            if self.nanos.is_multiple_of(byte_time * self.poll_every) {
                module.end.poll(now, &mut module.terminals);
            }
        }
        now
    }
}
