//! A UART with queues. Without them, a slow pass of the loop would lose a byte of a request, or
//! leave a gap in a reply.

use fnbus_uart::Uart;
use heapless::Deque;

use crate::queue::{self, Received, Shared};

/// A UART's registers. Every call is made in a critical section, and none may wait.
pub trait Usart {
    /// The byte that has come. The error stands for one that was garbled or lost, and must clear
    /// its flag.
    fn receive(&mut self) -> nb::Result<u8, ()>;

    /// Takes `byte` if there is room, and says whether there was.
    fn send(&mut self, byte: u8) -> bool;

    /// Turns the interrupt for room on or off. That for a received byte stays on.
    fn interrupt_on_room(&mut self, is_on: bool);

    /// Whether the last stop bit has left.
    fn has_finished(&mut self) -> bool;
}

/// A [`Usart`] with queues of `N` bytes, for a `static`. A port takes a reference to it.
#[derive(Debug)]
pub struct QueuedUart<U, const N: usize = 256>(Shared<Line<U, N>>);

#[derive(Debug)]
struct Line<U, const N: usize> {
    usart: Option<U>,
    received: Received<u8, N>,
    to_send: Deque<u8, N>,
}

impl<U: Usart, const N: usize> QueuedUart<U, N> {
    /// One that waits for its [`start`](Self::start).
    pub const fn new() -> Self {
        Self(Shared::new(Line { usart: None, received: Deque::new(), to_send: Deque::new() }))
    }

    /// Takes the peripheral. Unmask its interrupt afterwards.
    pub fn start(&self, usart: U) {
        self.0.with(|line| line.usart = Some(usart));
    }

    /// All that its interrupt handler has to do. Returns whether something has been received.
    pub fn on_interrupt(&self) -> bool {
        let serve = |Line { usart, received, to_send }: &mut Line<U, N>| {
            let usart = usart.as_mut()?;
            let read = usart.receive();
            if read != Err(nb::Error::WouldBlock) {
                queue::push(received, read.ok());
            }
            match to_send.front() {
                Some(byte) if usart.send(*byte) => _ = to_send.pop_front(),
                Some(_) => {}
                None => usart.interrupt_on_room(false),
            }
            Some(read != Err(nb::Error::WouldBlock))
        };
        self.0.with(serve) == Some(Some(true))
    }
}

impl<U: Usart, const N: usize> Default for QueuedUart<U, N> {
    fn default() -> Self {
        Self::new()
    }
}

/// A byte at a time, so that an error keeps its place and no interrupt waits long.
impl<U: Usart, const N: usize> Uart for &QueuedUart<U, N> {
    fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        let [first, ..] = buffer else { return Some(0) };
        let Some(Some(next)) = self.0.with(|line| line.received.pop_front()) else {
            return Some(0);
        };
        *first = next?;
        Some(1)
    }

    fn write(&mut self, bytes: &[u8]) -> usize {
        let queue = |byte: &&u8| {
            let push = |line: &mut Line<U, N>| {
                line.usart.as_mut()?.interrupt_on_room(true);
                line.to_send.push_back(**byte).ok()
            };
            self.0.with(push).flatten().is_some()
        };
        bytes.iter().take_while(queue).count()
    }

    fn has_finished(&mut self) -> bool {
        let ask = |line: &mut Line<U, N>| {
            line.to_send.is_empty() && line.usart.as_mut().is_none_or(U::has_finished)
        };
        self.0.with(ask) == Some(true)
    }
}
