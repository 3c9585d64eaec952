//! What a request does, whichever way it came: the NA-9171/9173 manual, chapter 3.

mod adapter;
mod diagnostics;
mod identification;
pub(crate) mod image;
mod item;
mod slot;
mod timers;
mod watchdog;

use fnbus_core::{Bus, Duration, Instant, MAX_SLOTS, Master, Refusal, Slot, Station, Ticket};

pub(crate) use self::adapter::Node;
pub use self::diagnostics::Counters;
use self::item::Item;
use self::slot::SlotRegister;
use self::timers::Timers;
use self::watchdog::Watchdog;
use crate::wire::{EXCEPTION, Exception, MAX_PDU, Request, Span};

/// The first register of each part of the map (2.4.1).
pub(crate) const OUTPUT_REGISTERS: u16 = 0x0800;
const ADAPTER_REGISTERS: u16 = 0x1000;
const SLOT_REGISTERS: u16 = 0x2000;

/// Why a request has no normal reply, or none yet.
#[derive(Clone, Copy, Debug)]
enum Stop {
    Wait,
    Exception(Exception),
}

impl From<Exception> for Stop {
    fn from(exception: Exception) -> Self {
        Self::Exception(exception)
    }
}

impl From<Refusal> for Stop {
    fn from(refusal: Refusal) -> Self {
        Self::Exception(match refusal {
            Refusal::NotOwner | Refusal::Starting => Exception::Busy,
            Refusal::NoSuchSlot | Refusal::OutOfRange | Refusal::ReadOnly => {
                Exception::IllegalAddress
            }
            _ => Exception::DeviceFailure,
        })
    }
}

impl From<nb::Error<Refusal>> for Stop {
    fn from(error: nb::Error<Refusal>) -> Self {
        match error {
            nb::Error::WouldBlock => Self::Wait,
            nb::Error::Other(refusal) => refusal.into(),
        }
    }
}

const NO_SUCH_ADDRESS: Stop = Stop::Exception(Exception::IllegalAddress);
const BAD_VALUE: Stop = Stop::Exception(Exception::IllegalValue);

/// One client, and how far its present request has come. That outlives a call only to wait for a
/// module or for the store.
#[derive(Debug)]
pub(crate) struct Session {
    client: u16,
    ticket: Ticket,
    since: Instant,
    /// The request has had its effect, which must not be repeated while the reply waits.
    written: bool,
    /// The memory offset that this client last wrote, which no other can move, and the count of
    /// resets then.
    memory_offset: Option<(Slot, u8, u16)>,
}

impl Session {
    pub(crate) const fn new(client: u16) -> Self {
        Self {
            client,
            ticket: Ticket::NEW,
            since: Instant::ZERO,
            written: false,
            memory_offset: None,
        }
    }
}

/// What the parts of a request all need.
struct Call<'a> {
    now: Instant,
    station: &'a mut Station,
    master: Master,
    session: &'a mut Session,
}

/// One Modbus front-end, less its framing.
#[derive(Debug)]
pub(crate) struct Server {
    bus: Bus,
    /// [`Station::resets`] when this last started afresh.
    resets: Option<u16>,
    timers: Timers,
    watchdog: Watchdog,
    pub(crate) counters: Counters,
    pub(crate) node: Node,
    /// Where each slot's register +0x14 reads, for a client that has not said.
    memory_offsets: [u8; MAX_SLOTS],
}

impl Server {
    pub(crate) const fn new(bus: Bus, watchdog: bool, node: Node) -> Self {
        Self {
            bus,
            resets: None,
            timers: Timers::DEFAULT,
            watchdog: Watchdog::new(watchdog),
            counters: Counters::ZERO,
            node,
            memory_offsets: [0; MAX_SLOTS],
        }
    }

    /// Follows a reset of the station and the passing of time. Every entry point starts with this.
    #[inline]
    pub(crate) fn poll(&mut self, now: Instant, station: &mut Station) {
        if self.resets != Some(station.resets()) {
            self.restart(station);
        }
        self.watchdog.poll(now);
    }

    #[cold]
    fn restart(&mut self, station: &mut Station) {
        *self = Self::new(self.bus, self.watchdog.is_on(), self.node);
        self.resets = Some(station.resets());
        self.timers = Timers::load(station.settings(), self.bus);
        self.node.load_address(station, self.bus);
    }

    pub(crate) fn poll_at(&self) -> Option<Instant> {
        self.watchdog.deadline()
    }

    pub(crate) fn master(&self, client: u16) -> Master {
        Master::new(self.bus, client)
    }

    /// Notes that a client's connection has ended.
    pub(crate) fn lose_client(&mut self, station: &mut Station, client: u16) {
        let master = self.master(client);
        if station.owner() == Some(master) {
            self.watchdog.lose_owner();
            station.release_outputs(master);
        }
    }

    pub(crate) fn response_delay(&self) -> Duration {
        Duration::from_millis(self.timers.response_delay.into())
    }

    pub(crate) fn ascii_gap(&self) -> Option<Duration> {
        (self.timers.ascii_gap > 0).then(|| Duration::from_millis(self.timers.ascii_gap.into()))
    }

    /// Whether the MOD LED should show a Modbus error now.
    pub(crate) fn has_error(&self) -> bool {
        self.watchdog.has_tripped() || self.counters.is_line_bad() || self.node.setup_error
    }

    /// Notes that a client has sent us a request.
    #[inline]
    pub(crate) fn begin(&mut self, now: Instant, station: &mut Station, session: &mut Session) {
        self.counters.count_request();
        self.watchdog.feed(now, station, self.master(session.client), &self.timers);
        (session.ticket, session.since, session.written) = (Ticket::NEW, now, false);
    }

    /// Replaces the request of `len` bytes in `pdu` by its reply, and returns that one's length.
    /// `None` means that it has to wait: call again with everything as it is.
    pub(crate) fn serve(
        &mut self,
        now: Instant,
        station: &mut Station,
        session: &mut Session,
        pdu: &mut [u8; MAX_PDU],
        len: usize,
    ) -> Option<usize> {
        let mut call = Call { now, station, master: self.master(session.client), session };
        match self.execute(&mut call, pdu, len) {
            Ok(len) => Some(len),
            Err(Stop::Wait) => None,
            Err(Stop::Exception(exception)) => {
                (pdu[0], pdu[1]) = (pdu[0] | EXCEPTION, exception as u8);
                Some(2)
            }
        }
    }

    fn execute(
        &mut self,
        call: &mut Call<'_>,
        pdu: &mut [u8; MAX_PDU],
        len: usize,
    ) -> Result<usize, Stop> {
        /// The reply to a write is the start of its request.
        const ECHO: usize = 5;
        let read = match Request::parse(pdu.get(..len).unwrap_or(&[]))? {
            Request::ReadCoils(span) => return image::read_coils(call.station, span, pdu),
            Request::ReadDiscreteInputs(span) => {
                return self.read_input_bits(call.station, span, pdu);
            }
            Request::WriteCoils(span, bits) => {
                return self.write_coils(call, span, bits).map(|()| ECHO);
            }
            Request::WriteRegisters { first, words } => {
                return self.write_registers(call, first, words).map(|()| ECHO);
            }
            Request::MaskWrite { register, and, or } => {
                return self.mask_write(call, register, and, or).map(|()| len);
            }
            Request::DeviceIdentification { access, object } => {
                return Ok(identification::read(call.station.profile(), access, object, pdu)?);
            }
            Request::Diagnostics { sub_function, data } => {
                if let Some(value) = self.diagnose(call, sub_function, data)? {
                    [pdu[3], pdu[4]] = value.to_be_bytes();
                }
                return Ok(len);
            }
            Request::ReadInputRegisters(Span {
                first: OUTPUT_REGISTERS..ADAPTER_REGISTERS,
                ..
            }) => {
                return Err(NO_SUCH_ADDRESS);
            }
            Request::ReadInputRegisters(span) | Request::ReadHoldingRegisters(span) => span,
            Request::ReadWrite { read, first, words } => {
                if !call.session.written {
                    self.check_read(call, read, first, words)?;
                    self.write_registers(call, first, words)?;
                    call.session.written = true;
                }
                read
            }
        };
        self.read_registers(call, read, pdu)
    }

    fn read_registers(
        &mut self,
        call: &mut Call<'_>,
        span: Span,
        pdu: &mut [u8; MAX_PDU],
    ) -> Result<usize, Stop> {
        match span.first {
            ..ADAPTER_REGISTERS => self.read_image(call.station, span, pdu),
            ADAPTER_REGISTERS..SLOT_REGISTERS => {
                self.adapter_item(call.station, span.first)?.reply(span.count, pdu)
            }
            _ => self
                .read_slot(call, SlotRegister::new(span.first)?, span.count)?
                .reply(span.count, pdu),
        }
    }

    fn write_registers(
        &mut self,
        call: &mut Call<'_>,
        first: u16,
        words: &[[u8; 2]],
    ) -> Result<(), Stop> {
        match first {
            ..ADAPTER_REGISTERS => self.write_image(call, first, words),
            ADAPTER_REGISTERS..SLOT_REGISTERS => self.write_adapter(call, first, words),
            _ => self.write_slot(call, SlotRegister::new(first)?, words),
        }
    }

    /// Tries the read of function 23, so that a bad one keeps the write from happening.
    fn check_read(
        &self,
        call: &Call<'_>,
        read: Span,
        first: u16,
        words: &[[u8; 2]],
    ) -> Result<(), Stop> {
        let item: Item = match read.first {
            ..ADAPTER_REGISTERS => return self.check_image(call.station, read),
            ADAPTER_REGISTERS..SLOT_REGISTERS => self.adapter_item(call.station, read.first)?,
            _ => {
                let offset = words
                    .first()
                    .filter(|_| first == read.first)
                    .map(|word| u16::from_be_bytes(*word));
                return self
                    .check_slot(call, SlotRegister::new(read.first)?, offset, read.count)
                    .map(drop);
            }
        };
        item.check(read.count)
    }
}

/// Makes `pdu` the reply to a read of `bytes` bytes. Returns those, and the reply's length.
#[inline]
fn start_reply(pdu: &mut [u8; MAX_PDU], bytes: usize) -> (&mut [u8], usize) {
    let [_, count, rest @ ..] = pdu;
    *count = bytes as u8;
    let data = rest.get_mut(..bytes).unwrap_or_default();
    (data, 2 + bytes)
}

/// Converts between registers and the station's bytes, of which the earlier is a word's low half.
/// Stops at the end of either, and takes an odd last byte as a low half.
#[inline]
fn to_registers(bytes: &[u8], registers: &mut [[u8; 2]]) {
    let (pairs, odd) = bytes.as_chunks();
    for (register, pair) in registers.iter_mut().zip(pairs) {
        *register = u16::from_le_bytes(*pair).to_be_bytes();
    }
    if let ([low], Some(register)) = (odd, registers.get_mut(pairs.len())) {
        *register = [0, *low];
    }
}

/// The reverse of [`to_registers`].
#[inline]
fn from_registers(registers: &[[u8; 2]], bytes: &mut [u8]) {
    let (pairs, odd) = bytes.as_chunks_mut();
    if let ([byte], Some([_, low])) = (odd, registers.get(pairs.len())) {
        *byte = *low;
    }
    for (pair, register) in pairs.iter_mut().zip(registers) {
        *pair = u16::from_be_bytes(*register).to_le_bytes();
    }
}
