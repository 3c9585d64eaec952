//! The SDO server (CiA 301, 7.2.4): expedited and segmented transfers. Block transfers are beside it.

mod block;

use fnbus_can::Frame;
use fnbus_core::image::copy_bytes;
use fnbus_core::{Duration, Instant, Station, Ticket};

use self::block::Block;
use crate::abort::Abort;
use crate::device::{Device, SDO_REPLY};
use crate::dictionary::{Address, Job, MAX_VALUE};
use crate::view::{low_bits, peek};

/// How long the client may take for its next frame.
const TIME_OUT: Duration = Duration::from_millis(1000);

/// How long a module or the store may take. An erase of large sectors needs seconds.
pub(crate) const WAIT_TIME: Duration = Duration::from_millis(10_000);

const SEGMENT: usize = 7;
const ABORT: u8 = 0x80;
const TOGGLE: u8 = 0x10;

/// What a client announced or an object allows.
#[derive(Clone, Copy, Debug)]
struct Expected {
    size: Option<usize>,
    most: usize,
}

impl Expected {
    fn check(self, len: usize, complete: bool) -> Result<(), Abort> {
        Abort::check_length(
            len,
            self.size.filter(|_| complete).unwrap_or(0),
            self.size.unwrap_or(self.most),
        )
    }
}

#[derive(Clone, Copy, Debug)]
enum Transfer {
    Idle,
    /// The dictionary is being asked. `request` says how the value is to be sent.
    Reading {
        request: [u8; 8],
    },
    /// The dictionary is being given the value, and then `reply` goes out.
    Writing {
        reply: [u8; 8],
    },
    Downloading {
        toggle: u8,
        expected: Expected,
    },
    Uploading {
        toggle: u8,
    },
    Block(Block),
}

/// What an access to the dictionary needs.
pub(crate) struct Context<'a> {
    pub(crate) now: Instant,
    pub(crate) station: &'a mut Station,
    pub(crate) device: &'a mut Device,
}

#[derive(Debug)]
pub(crate) struct Sdo {
    transfer: Transfer,
    address: Address,
    job: Job,
    /// Whole segments, since the last of a block download comes with its padding.
    value: [u8; MAX_VALUE.next_multiple_of(SEGMENT)],
    len: usize,
    /// The bytes of an upload that the client has.
    sent: usize,
    abort_at: Option<Instant>,
    reply: Option<[u8; 8]>,
}

impl Sdo {
    pub(crate) const IDLE: Self = Self {
        transfer: Transfer::Idle,
        address: Address { index: 0, sub: 0 },
        job: Job::NEW,
        value: [0; _],
        len: 0,
        sent: 0,
        abort_at: None,
        reply: None,
    };

    /// Takes a request. One that is cut short of what it says is ignored. Returns whether a deadline
    /// may have moved, as it has not after an upload that is over at once.
    pub(crate) fn receive(&mut self, context: &mut Context<'_>, frame: &Frame) -> bool {
        let request = frame.padded();
        let in_block = matches!(self.transfer, Transfer::Block(Block::Receiving { .. }))
            && request[0] != ABORT;
        if frame.dlc() < 8 && (in_block || frame.dlc() < used_bytes(request[0])) {
            return false;
        }
        self.abort_at = Some(context.now + TIME_OUT);
        let result = match (request[0] >> 5, self.transfer) {
            (_, Transfer::Block(block)) if in_block => self.continue_block(context, block, request),
            (0, Transfer::Downloading { toggle, expected }) => {
                self.download_segment(context, toggle, expected, request)
            }
            (1, _) => self.start_download(context, request, frame.dlc()),
            (2, _) => self.start_upload(context, request),
            (3, Transfer::Uploading { toggle }) => self.upload_segment(toggle, request[0]),
            (4, _) => {
                *self = Self::IDLE;
                Ok(())
            }
            (5 | 6, _) if block::is_initiation(request[0]) => self.start_block(context, request),
            (5 | 6, Transfer::Block(block)) => self.continue_block(context, block, request),
            (7, Transfer::Idle) => {
                self.open(request);
                Err(Abort::BadCommand)
            }
            // A stray segment names no object.
            (_, Transfer::Idle) => {
                self.open([0; 8]);
                Err(Abort::BadCommand)
            }
            _ => Err(Abort::BadCommand),
        };
        self.settle(result);
        in_block || request[0] >> 5 != 2 || !matches!(self.transfer, Transfer::Idle)
    }

    /// Goes on with a transfer that waits.
    pub(crate) fn poll(&mut self, context: &mut Context<'_>) {
        let late = context.now.reached(self.abort_at);
        let result = match self.transfer {
            Transfer::Idle => return,
            Transfer::Reading { .. } | Transfer::Writing { .. } if late => Err(Abort::Hardware),
            Transfer::Reading { .. } | Transfer::Writing { .. } => self.access(context),
            _ => Abort::TimeOut.unless(!late),
        };
        self.settle(result);
    }

    pub(crate) fn poll_at(&self, now: Instant) -> Option<Instant> {
        match self.transfer {
            Transfer::Idle => None,
            Transfer::Reading { .. } | Transfer::Writing { .. } => Some(now + Ticket::RETRY_TIME),
            _ => self.abort_at,
        }
    }

    #[inline]
    pub(crate) fn transmit(&mut self, node_id: u8) -> Option<Frame> {
        let reply = self.reply.take().or_else(|| self.next_block_segment())?;
        Some(Frame::new(SDO_REPLY + u16::from(node_id), &reply))
    }

    fn settle(&mut self, result: Result<(), Abort>) {
        if let Err(abort) = result {
            self.finish(self.headed(ABORT, abort as u32));
        }
    }

    fn finish(&mut self, reply: [u8; 8]) {
        (self.transfer, self.reply) = (Transfer::Idle, Some(reply));
    }

    /// Starts a transfer, in the place of any that is open.
    fn open(&mut self, [_, low, high, sub, ..]: [u8; 8]) {
        self.address = Address { index: u16::from_le_bytes([low, high]), sub };
        (self.job, self.len, self.sent, self.reply) = (Job::NEW, 0, 0, None);
    }

    /// A frame that names the object.
    fn headed(&self, command: u8, data: u32) -> [u8; 8] {
        let ([low, high], [a, b, c, d]) = (self.address.index.to_le_bytes(), data.to_le_bytes());
        [command, low, high, self.address.sub, a, b, c, d]
    }

    fn value(&self) -> &[u8] {
        self.value.get(..self.len).unwrap_or(&[])
    }

    fn append(&mut self, data: &[u8]) {
        copy_bytes(data, self.value.get_mut(self.len..).unwrap_or_default());
        self.len += data.len();
    }

    /// The segment that starts at byte `from` of the value, less its command, and its unused bytes.
    fn segment(&self, from: usize) -> ([u8; 8], u8) {
        let mut frame = [0; 8];
        let used = copy_bytes(self.value().get(from..).unwrap_or(&[]), &mut frame[1..]);
        (frame, (SEGMENT - used) as u8)
    }

    fn ask(&mut self, context: &mut Context<'_>, transfer: Transfer) -> Result<(), Abort> {
        (self.transfer, self.abort_at) = (transfer, Some(context.now + WAIT_TIME));
        self.access(context)
    }

    fn access(&mut self, Context { now, station, device }: &mut Context<'_>) -> Result<(), Abort> {
        let result = match self.transfer {
            Transfer::Reading { request } => {
                let window = if request[0] >> 5 == 2 {
                    [request[4], request[5], request[6]]
                } else {
                    [0; 3]
                };
                device.read(station, &mut self.job, self.address, window, &mut self.value).map(
                    |len| {
                        (self.len, self.abort_at) = (len, Some(*now + TIME_OUT));
                        self.offer(request);
                    },
                )
            }
            Transfer::Writing { reply } => {
                let value = self.value.get(..self.len).unwrap_or(&[]);
                device
                    .write(*now, station, &mut self.job, self.address, value)
                    .map(|()| self.finish(reply))
            }
            _ => Ok(()),
        };
        match result {
            Err(nb::Error::Other(abort)) => Err(abort),
            _ => Ok(()),
        }
    }

    fn start_upload(&mut self, context: &mut Context<'_>, request: [u8; 8]) -> Result<(), Abort> {
        self.open(request);
        self.ask(context, Transfer::Reading { request })
    }

    /// Answers an upload request, now that the value is here.
    fn offer(&mut self, request: [u8; 8]) {
        if self.offer_block(request) {
        } else if let 1..=4 = self.len {
            let value = peek(&self.value, 0, 0) & low_bits(8 * self.len as u32);
            self.finish(self.headed(0x43 | (4 - self.len as u8) << 2, value as u32));
        } else {
            (self.transfer, self.reply) =
                (Transfer::Uploading { toggle: 0 }, Some(self.headed(0x41, self.len as u32)));
        }
    }

    fn upload_segment(&mut self, toggle: u8, command: u8) -> Result<(), Abort> {
        Abort::Toggle.unless(command & TOGGLE == toggle)?;
        let (mut reply, unused) = self.segment(self.sent);
        self.sent += SEGMENT;
        let last = self.sent >= self.len;
        reply[0] = toggle | unused << 1 | u8::from(last);
        self.finish(reply);
        if !last {
            self.transfer = Transfer::Uploading { toggle: toggle ^ TOGGLE };
        }
        Ok(())
    }

    /// Opens a download, and checks the object and the size, if `sized`, before any data comes.
    fn open_download(
        &mut self,
        context: &Context<'_>,
        request: [u8; 8],
        sized: bool,
    ) -> Result<Expected, Abort> {
        self.open(request);
        let (least, most) = context.device.write_lengths(context.station, self.address)?;
        let [.., a, b, c, d] = request;
        let size = sized.then(|| u32::from_le_bytes([a, b, c, d]).try_into().unwrap_or(usize::MAX));
        Abort::check_length(size.unwrap_or(most), least.min(most), most)
            .map(|()| Expected { size, most })
    }

    fn start_download(
        &mut self,
        context: &mut Context<'_>,
        request: [u8; 8],
        dlc: usize,
    ) -> Result<(), Abort> {
        let (expedited, sized) = (request[0] & 2 != 0, request[0] & 1 != 0);
        let expected = self.open_download(context, request, sized && !expedited)?;
        let reply = self.headed(0x60, 0);
        if expedited {
            let end = if sized { used_bytes(request[0]) } else { dlc.min(4 + expected.most) };
            self.append(request.get(4..end).unwrap_or(&[]));
            return self.ask(context, Transfer::Writing { reply });
        }
        (self.transfer, self.reply) = (Transfer::Downloading { toggle: 0, expected }, Some(reply));
        Ok(())
    }

    fn download_segment(
        &mut self,
        context: &mut Context<'_>,
        toggle: u8,
        expected: Expected,
        request: [u8; 8],
    ) -> Result<(), Abort> {
        Abort::Toggle.unless(request[0] & TOGGLE == toggle)?;
        self.append(request.get(1..used_bytes(request[0])).unwrap_or(&[]));
        let (last, reply) = (request[0] & 1 != 0, [0x20 | toggle, 0, 0, 0, 0, 0, 0, 0]);
        expected.check(self.len, last)?;
        if last {
            return self.ask(context, Transfer::Writing { reply });
        }
        (self.transfer, self.reply) =
            (Transfer::Downloading { toggle: toggle ^ TOGGLE, expected }, Some(reply));
        Ok(())
    }
}

/// The bytes of a request that mean something. Some old PLCs send no others.
fn used_bytes(command: u8) -> usize {
    match (command >> 5, command & 3) {
        (0, _) => 8 - usize::from(command >> 1 & 7),
        (1, 3) => 8 - usize::from(command >> 2 & 3),
        (1, 2) => 5,
        (1, 1) | (6, 2) => 8,
        (1 | 2, _) | (6, 0) => 4,
        (5, 0) => 6,
        (5, 2) | (6, _) => 3,
        _ => 1,
    }
}
