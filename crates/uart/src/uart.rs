//! The UART, and that of the `embedded-hal-nb` and `embedded-io` traits as one.

/// What a port needs of a UART. No call may block for long.
pub trait Uart {
    /// Whether [`has_finished`](Self::has_finished) blocks until it can say yes. The port then
    /// asks only once the bytes have had their time on the line.
    const FINISH_BLOCKS: bool = false;

    /// Whether [`has_finished`](Self::has_finished) may say yes while the last character is still
    /// being shifted out. The port then holds the direction pin for one more.
    const FINISHES_EARLY: bool = false;

    /// For a [`write`](Self::write) that blocks when the transmit queue is full: the queue's size.
    /// The port then keeps no more than this on its way, going by the bit rate.
    const BLOCKING_QUEUE: Option<usize> = None;

    /// Moves received bytes to `buffer` and returns their number, or `None` for a line error.
    fn read(&mut self, buffer: &mut [u8]) -> Option<usize>;

    /// Takes as many of `bytes` as there is room for, and returns their number.
    fn write(&mut self, bytes: &[u8]) -> usize;

    /// Sends on what is buffered, and returns whether the last stop bit has left.
    fn has_finished(&mut self) -> bool;
}

/// A UART with the `embedded-hal-nb` traits.
#[derive(Debug)]
pub struct Nb<U>(pub U);

impl<U: embedded_hal_nb::serial::Read + embedded_hal_nb::serial::Write> Uart for Nb<U> {
    /// `flush` promises only that no word is still buffered.
    const FINISHES_EARLY: bool = true;

    /// One byte at a time, so that an error cannot take good ones with it.
    fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        match self.0.read() {
            Ok(byte) => Some(fnbus_core::image::copy_bytes(&[byte], buffer)),
            Err(nb::Error::WouldBlock) => Some(0),
            Err(nb::Error::Other(_)) => None,
        }
    }

    fn write(&mut self, bytes: &[u8]) -> usize {
        bytes.iter().take_while(|byte| self.0.write(**byte).is_ok()).count()
    }

    fn has_finished(&mut self) -> bool {
        self.0.flush().is_ok()
    }
}

/// A UART with the `embedded-io` traits.
#[derive(Debug)]
pub struct Io<U>(pub U);

impl<U> Uart for Io<U>
where
    U: embedded_io::Read + embedded_io::ReadReady + embedded_io::Write + embedded_io::WriteReady,
{
    const FINISH_BLOCKS: bool = true;
    const FINISHES_EARLY: bool = true;

    fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        read_if_ready(&mut self.0, buffer)
    }

    fn write(&mut self, bytes: &[u8]) -> usize {
        if let Ok(true) = self.0.write_ready() { self.0.write(bytes).unwrap_or(0) } else { 0 }
    }

    fn has_finished(&mut self) -> bool {
        self.0.flush().is_ok()
    }
}

/// A UART with the `embedded-io` traits but for `WriteReady`, such as Embassy's `BufferedUart`.
/// `QUEUE` is the size of its transmit buffer, which the port does not overfill.
#[derive(Debug)]
pub struct Paced<U, const QUEUE: usize>(pub U);

impl<U, const QUEUE: usize> Uart for Paced<U, QUEUE>
where
    U: embedded_io::Read + embedded_io::ReadReady + embedded_io::Write,
{
    const FINISH_BLOCKS: bool = true;
    const FINISHES_EARLY: bool = true;
    const BLOCKING_QUEUE: Option<usize> = {
        assert!(QUEUE >= 2, "a reply without gaps needs a queue of 2 bytes or more");
        Some(QUEUE)
    };

    fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        read_if_ready(&mut self.0, buffer)
    }

    fn write(&mut self, bytes: &[u8]) -> usize {
        self.0.write(bytes).unwrap_or(0)
    }

    fn has_finished(&mut self) -> bool {
        self.0.flush().is_ok()
    }
}

fn read_if_ready<U>(uart: &mut U, buffer: &mut [u8]) -> Option<usize>
where
    U: embedded_io::Read + embedded_io::ReadReady,
{
    if uart.read_ready().ok()? { uart.read(buffer).ok() } else { Some(0) }
}
