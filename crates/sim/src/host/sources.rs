//! An endpoint's or a line's share of the main loop's poll.

use std::cell::Cell;
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::rc::Rc;

use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};

/// How many tokens each share has.
const TOKENS: usize = 1 << 16;

/// Tells the main loop that a station has work which no event announces.
#[derive(Clone, Default)]
pub struct Bell(Rc<Cell<bool>>);

impl Bell {
    pub fn ring(&self) {
        self.0.set(true);
    }

    pub fn has_rung(&self) -> bool {
        self.0.get()
    }

    pub fn silence(&self) {
        self.0.set(false);
    }
}

pub struct Sources {
    registry: Rc<Registry>,
    first_token: usize,
    pub(super) bell: Bell,
}

impl Sources {
    pub(super) fn new(registry: &Rc<Registry>, share: usize, bell: Bell) -> Self {
        Self { registry: registry.clone(), first_token: share * TOKENS, bell }
    }

    /// The share that has `token`, and the number of its source.
    pub(super) fn split(Token(token): Token) -> (usize, usize) {
        (token / TOKENS, token % TOKENS)
    }

    pub fn register(&self, source: &mut dyn mio::event::Source, number: usize) -> io::Result<()> {
        let interests = Interest::READABLE | Interest::WRITABLE;
        self.registry.register(source, Token(self.first_token + number), interests)
    }

    /// For a source whose room to write is no news.
    pub fn register_reader(&self, source: impl AsFd, number: usize) -> io::Result<()> {
        let source = &mut SourceFd(&source.as_fd().as_raw_fd());
        self.registry.register(source, Token(self.first_token + number), Interest::READABLE)
    }
}
