//! The fuzzer's bytes, read as a row of choices.

use fnbus_core::Duration;
use fnbus_testing::Build;
use libfuzzer_sys::arbitrary::{Arbitrary, Unstructured};

/// Each choice takes as few bytes as it can, from the front, so that a mutation stays local. Past
/// the end, every byte is 0.
pub struct Script<'a>(Unstructured<'a>);

impl<'a> Script<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(Unstructured::new(bytes))
    }

    pub fn goes_on(&self) -> bool {
        !self.0.is_empty()
    }

    /// Any number, flag or array of them.
    pub fn any<T: Arbitrary<'a>>(&mut self) -> T {
        self.0.arbitrary().expect("a type of fixed size")
    }

    pub fn byte(&mut self) -> u8 {
        self.any()
    }

    pub fn below(&mut self, limit: u8) -> u8 {
        self.byte() % limit
    }

    /// Never true of zeros, so that a blank stretch of script is well behaved.
    pub fn one_in(&mut self, times: u8) -> bool {
        self.below(times) == times - 1
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[usize::from(self.byte()) % choices.len()]
    }

    /// The parts of a station or of a front-end: half of the time all.
    pub fn build(&mut self) -> Build {
        self.pick(&[Build::Classic, Build::Classic, Build::Mixed, Build::Bare])
    }

    /// One of the `usual` values, and now and then any other.
    pub fn mostly<T: Copy + Arbitrary<'a>>(&mut self, usual: &[T]) -> T {
        if self.one_in(8) { self.any() } else { self.pick(usual) }
    }

    /// Any number, but mostly a small one.
    pub fn number(&mut self) -> u32 {
        match self.byte() {
            small @ ..0xA0 => (small % 10).into(),
            0xA0..0xD0 => self.byte().into(),
            0xD0..0xF0 => self.any::<u16>().into(),
            0xF0..0xFC => self.any(),
            high => u32::MAX - u32::from(high & 3),
        }
    }

    pub fn word(&mut self) -> u16 {
        self.number() as u16
    }

    /// Up to `most` bytes, as they stand in the script.
    pub fn bytes(&mut self, most: usize) -> Vec<u8> {
        let len = (self.number() as usize % (most + 1)).min(self.0.len());
        self.0.bytes(len).expect("no more than are left").to_vec()
    }

    /// Exactly `len` bytes. A long run repeats its start, to keep the script short.
    pub fn data(&mut self, len: usize) -> Vec<u8> {
        let start: Vec<u8> = (0..len.min(8)).map(|_| self.byte()).collect();
        start.into_iter().cycle().take(len).collect()
    }

    /// From a microsecond to three hours.
    pub fn duration(&mut self) -> Duration {
        let unit = self.pick(&[1000, 10_000, 100, 100_000, 1, 1_000_000, 1000, 40_000_000]);
        Duration::from_micros(unit * (1 + u64::from(self.byte())))
    }

    /// Now and then cuts `message` short, lengthens it or changes one of its bytes.
    pub fn damage(&mut self, message: &mut Vec<u8>) {
        if !self.one_in(8) {
            return;
        }
        let at = self.number() as usize % (message.len() + 1);
        match self.below(3) {
            0 => message.truncate(message.len() - at),
            1 => message.extend(self.bytes(8)),
            _ => message.iter_mut().skip(at).take(1).for_each(|byte| *byte = self.byte()),
        }
    }
}
