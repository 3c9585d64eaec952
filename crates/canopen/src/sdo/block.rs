//! SDO block download and block upload (CiA 301, 7.2.4.3.8 to 7.2.4.3.16).

use crc::{CRC_16_XMODEM, Crc, NoTable};

use super::{Context, Expected, SEGMENT, Sdo, Transfer};
use crate::abort::Abort;

/// Values here are short, so a table would cost more than it saves.
static CRC: Crc<u16, NoTable> = Crc::<u16, NoTable>::new(&CRC_16_XMODEM);

const MAX_BLOCK: u8 = 127;
const WITH_CRC: u8 = 1 << 2;
const LAST: u8 = 0x80;

#[derive(Clone, Copy, Debug)]
pub(super) enum Block {
    /// A download's segments are coming, and `sequence` is the last that came in order.
    Receiving { crc: bool, expected: Expected, sequence: u8 },
    /// All are here, and the client has yet to say how many bytes count.
    Received { crc: bool, expected: Expected },
    /// An upload waits for the client's go-ahead.
    Offered { size: u8 },
    /// `sequence` segments of this block have gone.
    Sending { size: u8, sequence: u8 },
    /// The end has gone, and waits to be confirmed.
    Sent,
}

pub(super) fn is_initiation(command: u8) -> bool {
    command & if command >> 5 == 5 { 3 } else { 1 } == 0
}

fn check_size(size: u8) -> Result<(), Abort> {
    Abort::BadBlockSize.unless((1..=MAX_BLOCK).contains(&size))
}

impl Sdo {
    pub(super) fn start_block(
        &mut self,
        context: &mut Context<'_>,
        request: [u8; 8],
    ) -> Result<(), Abort> {
        if request[0] >> 5 == 5 {
            self.open(request);
            check_size(request[4])?;
            return self.start_upload(context, request);
        }
        let expected = self.open_download(context, request, request[0] & 2 != 0)?;
        self.step(
            Block::Receiving { crc: request[0] & WITH_CRC != 0, expected, sequence: 0 },
            self.headed(0xA0 | WITH_CRC, MAX_BLOCK.into()),
        );
        Ok(())
    }

    /// Returns whether `request` is for a block upload that is too long to go the plain way.
    pub(super) fn offer_block(&mut self, [command, _, _, _, size, threshold, ..]: [u8; 8]) -> bool {
        let as_block = command >> 5 == 5 && (threshold == 0 || self.len > threshold.into());
        if as_block {
            self.step(Block::Offered { size }, self.headed(0xC2 | WITH_CRC, self.len as u32));
        }
        as_block
    }

    pub(super) fn continue_block(
        &mut self,
        context: &mut Context<'_>,
        block: Block,
        request: [u8; 8],
    ) -> Result<(), Abort> {
        match (block, request) {
            (Block::Receiving { crc, expected, sequence }, _) => {
                self.receive_segment(crc, expected, sequence, request)?
            }
            (Block::Received { crc, expected }, [command, low, high, ..]) if command >> 5 == 6 => {
                self.len = self.len.saturating_sub(usize::from(command >> 2 & 7));
                expected.check(self.len, true)?;
                Abort::Crc.unless(
                    !crc || CRC.checksum(self.value()) == u16::from_le_bytes([low, high]),
                )?;
                self.ask(context, Transfer::Writing { reply: [0xA1, 0, 0, 0, 0, 0, 0, 0] })?;
            }
            (Block::Offered { size }, [0xA3, ..]) => {
                self.transfer = Transfer::Block(Block::Sending { size, sequence: 0 })
            }
            (Block::Sending { sequence, .. }, [0xA2, acknowledged, size, ..]) => {
                Abort::BadSequence.unless(acknowledged <= sequence)?;
                self.sent += SEGMENT * usize::from(acknowledged);
                if self.has_more(0) {
                    check_size(size)?;
                    self.transfer = Transfer::Block(Block::Sending { size, sequence: 0 });
                } else {
                    let [low, high] = CRC.checksum(self.value()).to_le_bytes();
                    self.step(
                        Block::Sent,
                        [0xC1 | ((self.sent - self.len) as u8) << 2, low, high, 0, 0, 0, 0, 0],
                    );
                }
            }
            (Block::Sent, [0xA1, ..]) => self.transfer = Transfer::Idle,
            _ => return Err(Abort::BadCommand),
        }
        Ok(())
    }

    /// A segment out of order is dropped: the acknowledgement tells the client where to resume.
    fn receive_segment(
        &mut self,
        crc: bool,
        expected: Expected,
        mut sequence: u8,
        [command, data @ ..]: [u8; 8],
    ) -> Result<(), Abort> {
        let (number, last) = (command & !LAST, command & LAST != 0);
        Abort::BadSequence.unless(number != 0)?;
        let in_order = number == sequence + 1;
        if in_order {
            expected.check(self.len + usize::from(!last), false)?;
            self.append(&data);
            sequence = number;
        }
        let acknowledgement = [0xA2, sequence, MAX_BLOCK, 0, 0, 0, 0, 0];
        match (last, in_order) {
            (true, true) => self.step(Block::Received { crc, expected }, acknowledgement),
            _ if last || number == MAX_BLOCK => {
                self.step(Block::Receiving { crc, expected, sequence: 0 }, acknowledgement)
            }
            _ => self.transfer = Transfer::Block(Block::Receiving { crc, expected, sequence }),
        }
        Ok(())
    }

    #[inline]
    pub(super) fn next_block_segment(&mut self) -> Option<[u8; 8]> {
        let Transfer::Block(Block::Sending { size, sequence }) = self.transfer else { return None };
        if sequence >= size || !self.has_more(sequence) {
            return None;
        }
        let (mut frame, _) = self.segment(self.sent + SEGMENT * usize::from(sequence));
        frame[0] = (sequence + 1) | if self.has_more(sequence + 1) { 0 } else { LAST };
        self.transfer = Transfer::Block(Block::Sending { size, sequence: sequence + 1 });
        Some(frame)
    }

    /// Whether a segment follows `segments` unacknowledged ones. An empty value has one too.
    fn has_more(&self, segments: u8) -> bool {
        self.sent + SEGMENT * usize::from(segments) < self.len.max(1)
    }

    fn step(&mut self, block: Block, reply: [u8; 8]) {
        (self.transfer, self.reply) = (Transfer::Block(block), Some(reply));
    }
}
