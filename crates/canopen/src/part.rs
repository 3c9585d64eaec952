//! What a part can add to a node. `()` is no part, and a pair is both of its halves.

use core::any::Any;
use core::fmt::Debug;

use fnbus_can::{BitRate, Frame};
use fnbus_core::{Bus, Duration, Instant, Station};

use crate::abort::Abort;
use crate::address::Address;
use crate::capacity::PDOS;
use crate::job::Job;
use crate::object::{Cell, Object, first_from};
use crate::pdo::room::{For, Room};
use crate::rack::Rack;

/// Each part's bit in [`Part::HAS`].
pub(crate) mod name {
    pub(crate) const LSS: u16 = 1 << 0;
    pub(crate) const BLOCK_SDO: u16 = 1 << 1;
    pub(crate) const AUTO_RATE: u16 = 1 << 2;
    pub(crate) const STORAGE: u16 = 1 << 3;
    pub(crate) const DIGITAL_MASKS: u16 = 1 << 4;
    pub(crate) const ANALOG_EVENTS: u16 = 1 << 5;
    pub(crate) const ERROR_VALUES: u16 = 1 << 6;
    pub(crate) const VENDOR_OBJECTS: u16 = 1 << 7;
    pub(crate) const MORE_PDOS: u16 = 1 << 8;
    pub(crate) const CHANNEL_FAULTS: u16 = 1 << 9;
    pub(crate) const VERIFY_CONFIGURATION: u16 = 1 << 10;
    pub(crate) const SELF_START: u16 = 1 << 11;
    pub(crate) const DIGITAL_WORDS: u16 = 1 << 12;
    pub(crate) const SECOND_SERVER: u16 = 1 << 13;
}

/// The parts of a node: `()`, or a pair of such a list and one more part.
#[expect(private_bounds, reason = "only this crate has parts")]
pub trait Parts: Part + Debug {}

impl<P: Part + Debug> Parts for P {}

/// One access to an entry that the tables have. What is written has a length that it allows.
pub(crate) struct Ask<'a> {
    pub(crate) station: &'a mut Station,
    pub(crate) rack: &'a Rack,
    pub(crate) job: &'a mut Job,
    pub(crate) address: Address,
}

/// The node that a frame has come to.
#[derive(Clone, Copy)]
pub(crate) struct Host {
    pub(crate) bus: Bus,
    pub(crate) node_id: u8,
    pub(crate) finds_rate: bool,
}

/// What the node has to do for a part's frame.
pub(crate) enum Action {
    /// Reset its communication.
    Boot,
    /// Keep off the bus for this long, and come back at this rate.
    Switch(Option<BitRate>, Duration),
}

/// What does nothing is the default of each function. One that returns an `Option` gives `None`
/// for what is not this part's.
pub(crate) trait Part: Any + Sized {
    /// The room for PDOs that it asks for, or `Else`.
    type Pdos<Else: Room>: Room;
    /// All zeros, or it would take its size in flash.
    const NEW: Self;
    const HAS: u16;

    /// The part `T`, if the list has it.
    #[inline(always)]
    fn get_mut<T: Part>(&mut self) -> Option<&mut T> {
        if Self::HAS & T::HAS != 0 { <dyn Any>::downcast_mut(self) } else { None }
    }

    // Its objects.

    const OBJECTS: &[Object] = &[];
    const NAMES: &[(u16, &[&str])] = &[];

    /// Its object with `index`, or else the next.
    fn object_from(index: u16) -> Option<&'static Object> {
        if Self::OBJECTS.is_empty() { None } else { first_from(Self::OBJECTS, index) }
    }

    fn names(index: u16) -> Option<&'static [&'static str]> {
        Self::NAMES.iter().find(|(own, _)| *own == index).map(|(_, names)| *names)
    }

    /// Whether it has room for all of the rack.
    fn fits(_: &Rack) -> bool {
        true
    }

    /// The rack has been scanned again.
    fn reset_application(&mut self) {}

    /// A parameter: the node gives it its default, and 0x1010 stores it.
    fn cell(&mut self, _: Address) -> Option<Cell<'_>> {
        None
    }

    fn default(_: &Rack, _index: u16) -> u32 {
        0
    }

    /// The lowest and the highest value that a write may have, unless any will do.
    fn limits(_: &Station, _: &Rack, _: Address) -> Option<(i32, i32)> {
        None
    }

    /// Whether a parameter changes what the outputs do, and so falls under their rule 3.
    fn moves_outputs(_index: u16) -> bool {
        false
    }

    /// A number that is no parameter.
    fn read(&mut self, _: &mut Ask<'_>) -> Option<Result<u32, Abort>> {
        None
    }

    fn write(&mut self, _: &mut Ask<'_>, _value: u32) -> Option<Result<(), Abort>> {
        None
    }

    /// A value that is no number. `window` is bytes 4 to 6 of the request.
    fn read_bytes(
        &self,
        _: &mut Ask<'_>,
        _window: [u8; 3],
        _value: &mut [u8],
    ) -> Option<nb::Result<usize, Abort>> {
        None
    }

    fn write_bytes(&self, _: &mut Ask<'_>, _value: &[u8]) -> Option<nb::Result<(), Abort>> {
        None
    }

    /// The least and the most bytes of a write, where the type does not say.
    fn write_lengths(_: &Station, _: Address) -> Option<Result<(usize, usize), Abort>> {
        None
    }

    // What it does to the process data. A `byte` counts among the digital ones.

    fn invert_inputs(&self, _digital: &mut [u8]) {}

    /// Of the 64 inputs from `byte` on, those whose change to `level` is an event.
    fn digital_events(&self, _byte: usize, _level: u64) -> u64 {
        u64::MAX
    }

    /// Of the 64 outputs from `byte` on, those that are inverted and those that a master may change.
    fn output_masks(&self, _byte: usize) -> (u64, u64) {
        (0, u64::MAX)
    }

    /// Whether the change of an analog input to `value` is an event.
    fn is_analog_event(&mut self, _channel: usize, _value: i16) -> bool {
        false
    }

    /// A TPDO carries these `bytes` of the analog inputs, from `offset` on.
    fn note_analog_sent(&mut self, _offset: usize, _bytes: &[u8]) {}

    // Its own frames.

    fn listens_to(_id: u16) -> bool {
        false
    }

    fn receive(&mut self, _: Instant, _: &mut Station, _: Host, _: &Frame) -> Option<Action> {
        None
    }

    /// Lets time pass, and returns when to call again.
    fn poll(&mut self, _: Instant, _: &Station) -> Option<Instant> {
        None
    }

    fn transmit(&mut self) -> Option<Frame> {
        None
    }

    /// Returns the node ID to go on with.
    fn reset_communication(&mut self, node_id: u8) -> u8 {
        node_id
    }

    /// Whether a master is setting the node up through it.
    fn is_configuring(&self) -> bool {
        false
    }
}

/// The room for PDOs in a node with the parts `P`.
pub(crate) type Pdos<P> = <P as Part>::Pdos<For<PDOS>>;

impl Part for () {
    type Pdos<Else: Room> = Else;
    const NEW: Self = ();
    const HAS: u16 = 0;
}

impl<A: Part, B: Part> Part for (A, B) {
    type Pdos<Else: Room> = A::Pdos<B::Pdos<Else>>;
    const NEW: Self = (A::NEW, B::NEW);
    const HAS: u16 = {
        assert!(A::HAS & B::HAS == 0, "a part is named twice");
        A::HAS | B::HAS
    };

    #[inline(always)]
    fn get_mut<T: Part>(&mut self) -> Option<&mut T> {
        if B::HAS & T::HAS != 0 { self.1.get_mut() } else { self.0.get_mut() }
    }

    fn object_from(index: u16) -> Option<&'static Object> {
        earlier(A::object_from(index), B::object_from(index))
    }

    fn names(index: u16) -> Option<&'static [&'static str]> {
        A::names(index).or_else(|| B::names(index))
    }

    fn fits(rack: &Rack) -> bool {
        A::fits(rack) && B::fits(rack)
    }

    fn reset_application(&mut self) {
        self.0.reset_application();
        self.1.reset_application();
    }

    fn cell(&mut self, address: Address) -> Option<Cell<'_>> {
        self.0.cell(address).or_else(|| self.1.cell(address))
    }

    fn default(rack: &Rack, index: u16) -> u32 {
        A::default(rack, index) | B::default(rack, index)
    }

    fn limits(station: &Station, rack: &Rack, address: Address) -> Option<(i32, i32)> {
        A::limits(station, rack, address).or_else(|| B::limits(station, rack, address))
    }

    fn moves_outputs(index: u16) -> bool {
        A::moves_outputs(index) || B::moves_outputs(index)
    }

    fn read(&mut self, ask: &mut Ask<'_>) -> Option<Result<u32, Abort>> {
        self.0.read(ask).or_else(|| self.1.read(ask))
    }

    fn write(&mut self, ask: &mut Ask<'_>, value: u32) -> Option<Result<(), Abort>> {
        self.0.write(ask, value).or_else(|| self.1.write(ask, value))
    }

    fn read_bytes(
        &self,
        ask: &mut Ask<'_>,
        window: [u8; 3],
        value: &mut [u8],
    ) -> Option<nb::Result<usize, Abort>> {
        self.0.read_bytes(ask, window, value).or_else(|| self.1.read_bytes(ask, window, value))
    }

    fn write_bytes(&self, ask: &mut Ask<'_>, value: &[u8]) -> Option<nb::Result<(), Abort>> {
        self.0.write_bytes(ask, value).or_else(|| self.1.write_bytes(ask, value))
    }

    fn write_lengths(station: &Station, address: Address) -> Option<Result<(usize, usize), Abort>> {
        A::write_lengths(station, address).or_else(|| B::write_lengths(station, address))
    }

    fn invert_inputs(&self, digital: &mut [u8]) {
        self.0.invert_inputs(digital);
        self.1.invert_inputs(digital);
    }

    fn digital_events(&self, byte: usize, level: u64) -> u64 {
        self.0.digital_events(byte, level) & self.1.digital_events(byte, level)
    }

    #[inline(always)]
    fn output_masks(&self, byte: usize) -> (u64, u64) {
        let (first, second) = (self.0.output_masks(byte), self.1.output_masks(byte));
        (first.0 ^ second.0, first.1 & second.1)
    }

    fn is_analog_event(&mut self, channel: usize, value: i16) -> bool {
        self.0.is_analog_event(channel, value) | self.1.is_analog_event(channel, value)
    }

    fn note_analog_sent(&mut self, offset: usize, bytes: &[u8]) {
        self.0.note_analog_sent(offset, bytes);
        self.1.note_analog_sent(offset, bytes);
    }

    fn listens_to(id: u16) -> bool {
        A::listens_to(id) || B::listens_to(id)
    }

    fn receive(
        &mut self,
        now: Instant,
        station: &mut Station,
        host: Host,
        frame: &Frame,
    ) -> Option<Action> {
        match B::listens_to(frame.id()) {
            true => self.1.receive(now, station, host, frame),
            false => self.0.receive(now, station, host, frame),
        }
    }

    fn poll(&mut self, now: Instant, station: &Station) -> Option<Instant> {
        match (self.0.poll(now, station), self.1.poll(now, station)) {
            (Some(first), Some(second)) => Some(first.min(second)),
            (first, second) => first.or(second),
        }
    }

    fn transmit(&mut self) -> Option<Frame> {
        self.0.transmit().or_else(|| self.1.transmit())
    }

    fn reset_communication(&mut self, node_id: u8) -> u8 {
        self.1.reset_communication(self.0.reset_communication(node_id))
    }

    fn is_configuring(&self) -> bool {
        self.0.is_configuring() || self.1.is_configuring()
    }
}

/// The object with the lower index.
pub(crate) fn earlier(
    first: Option<&'static Object>,
    second: Option<&'static Object>,
) -> Option<&'static Object> {
    match (first, second) {
        (Some(first), Some(second)) if second.index < first.index => Some(second),
        _ => first.or(second),
    }
}
