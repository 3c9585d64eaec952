//! A non-blocking byte stream, with the bytes that its protocol has not taken yet.

use std::io::{self, ErrorKind, Read, Write};

use mio::net::TcpStream;

/// More than a socket holds at any default size.
const MAX_READS: usize = 8192;

/// The most that one pass of the main loop reads from one stream.
const READ_BYTES: usize = 1024;

pub struct Stream<T> {
    io: T,
    buffer: Box<[u8; READ_BYTES]>,
    unread: std::ops::Range<usize>,
    /// Readiness is reported once, so it holds until a read finds nothing.
    readable: bool,
    /// A read that does not fill the buffer has taken all that there is to find, which saves the next.
    trusts_short_reads: bool,
}

impl<T: Read + Write> Stream<T> {
    pub fn new(io: T) -> Self {
        let buffer = Box::new([0; READ_BYTES]);
        Self { io, buffer, unread: 0..0, readable: true, trusts_short_reads: false }
    }

    /// A stream that gives a read all that it has, as a socket does and a terminal may not.
    pub fn socket(io: T) -> Self {
        Self { trusts_short_reads: true, ..Self::new(io) }
    }

    pub fn wake(&mut self) {
        self.readable = true;
    }

    /// Notes that the other end has hung up, which only a read after the last bytes finds.
    pub fn expect_end(&mut self) {
        self.trusts_short_reads = false;
    }

    /// Reads more, if all earlier bytes are taken. The stream's end is an error.
    pub fn fill(&mut self) -> io::Result<()> {
        if self.wants_poll() {
            match self.io.read(&mut self.buffer[..]) {
                Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(count) => {
                    self.unread = 0..count;
                    self.readable = count == READ_BYTES || !self.trusts_short_reads;
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => self.readable = false,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Whether [`fill`](Self::fill) has something to do that no event will announce.
    pub fn wants_poll(&self) -> bool {
        self.readable && self.unread.is_empty()
    }

    pub fn unread(&self) -> &[u8] {
        &self.buffer[self.unread.clone()]
    }

    pub fn consume(&mut self, count: usize) {
        self.unread.start += count;
    }

    /// Throws away all that has come. Its end is left to be found.
    pub fn discard(&mut self) {
        (0..MAX_READS).find(|_| !matches!(self.io.read(&mut self.buffer[..]), Ok(1..)));
        (self.unread, self.readable) = (0..0, true);
    }

    /// Writes what there is room for, and returns how much that was.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        write(&mut self.io, bytes)
    }

    /// Lends the unread bytes and a way to write to `serve`, which returns how many it took.
    pub fn exchange(
        &mut self,
        serve: impl FnOnce(&[u8], &mut dyn FnMut(&[u8]) -> usize) -> usize,
    ) -> io::Result<()> {
        let mut result = Ok(());
        let taken = serve(&self.buffer[self.unread.clone()], &mut |bytes| {
            write(&mut self.io, bytes).unwrap_or_else(|error| {
                result = Err(error);
                0
            })
        });
        self.consume(taken);
        result
    }
}

impl Stream<TcpStream> {
    /// Whether an event has said that the other end has hung up.
    pub fn expects_end(&self) -> bool {
        !self.trusts_short_reads
    }

    /// Whether nothing but its end is left to read, even if no event has said so yet.
    pub fn has_ended(&self) -> bool {
        let is_end = |peeked: io::Result<usize>| match peeked {
            Ok(count) => count == 0,
            Err(error) => !matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted),
        };
        self.unread.is_empty() && is_end(self.io.peek(&mut [0]))
    }
}

fn write(io: &mut impl Write, bytes: &[u8]) -> io::Result<usize> {
    match io.write(bytes) {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
            Ok(0)
        }
        result => result,
    }
}
