//! What an object has to provide, and what it is given.

use fnbus_core::{Instant, Master, Station, Ticket};

use crate::router::Cursor;
use crate::{Path, Reader, Status, Stop, Writer};

/// What the router needs to know of a class to check requests, and to serve its class attributes.
#[derive(Clone, Copy, Debug)]
pub struct Class {
    pub(crate) id: u16,
    pub(crate) revision: u16,
    pub(crate) attributes: &'static [u16],
    pub(crate) settable: &'static [u16],
    pub(crate) all: &'static [u16],
    pub(crate) class_attributes: &'static [u16],
}

impl Class {
    /// A class without instance attributes.
    pub const fn new(id: u16, revision: u16) -> Self {
        Self {
            id,
            revision,
            attributes: &[],
            settable: &[],
            all: &[],
            class_attributes: &[1, 2, 3, 4, 5, 6, 7],
        }
    }

    /// Sets the instance attributes, in rising order, and which of them can be set.
    pub const fn with_attributes(
        self,
        attributes: &'static [u16],
        settable: &'static [u16],
    ) -> Self {
        Self { attributes, settable, ..self }
    }

    /// Offers Get_Attributes_All, which joins these. It may name some that only hold a place.
    pub const fn with_all(self, all: &'static [u16]) -> Self {
        Self { all, ..self }
    }

    /// Sets what Get_Attributes_All joins for the class itself, where its definition has other than
    /// attributes 1 to 7; with none it is refused. Those are the router's to answer;
    /// [`Objects::get`] is asked for higher ones, as instance 0.
    pub const fn with_class_attributes(self, class_attributes: &'static [u16]) -> Self {
        Self { class_attributes, ..self }
    }
}

/// One attribute of one instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attribute {
    /// The class.
    pub class: u16,
    /// The instance.
    pub instance: u16,
    /// The attribute.
    pub id: u16,
}

/// How far a request has come. Start each with a new one, and keep it while the request waits.
#[derive(Debug)]
pub struct Progress {
    pub(crate) since: Instant,
    pub(crate) ticket: Ticket,
    /// The service has had its effect, which must not be repeated.
    pub(crate) done: bool,
    pub(crate) keeps_network: bool,
    pub(crate) list: Option<Cursor>,
    pub(crate) packet: Option<Cursor>,
}

impl Progress {
    /// For a request that came at `now`.
    pub const fn new(now: Instant) -> Self {
        Self {
            since: now,
            ticket: Ticket::NEW,
            done: false,
            keeps_network: false,
            list: None,
            packet: None,
        }
    }

    /// Whether the request has just returned everything to its factory defaults, but wants the
    /// network's settings kept. The front-end then stores those again.
    pub fn take_keeps_network(&mut self) -> bool {
        core::mem::take(&mut self.keeps_network)
    }
}

/// What an object is lent for one call.
#[derive(Debug)]
#[non_exhaustive]
pub struct Call<'a> {
    /// The time.
    pub now: Instant,
    /// The station.
    pub station: &'a mut Station,
    /// Who is asking. Check [`Station::permit`] before changing anything.
    pub master: Master,
    pub(crate) progress: &'a mut Progress,
}

impl<'a> Call<'a> {
    /// A call for the request that `progress` belongs to.
    pub const fn new(
        now: Instant,
        station: &'a mut Station,
        master: Master,
        progress: &'a mut Progress,
    ) -> Self {
        Self { now, station, master, progress }
    }
}

/// The objects of one or more classes.
///
/// The router has checked the class, the instance and the attribute against [`classes`](Self::classes)
/// before it calls. A call that fails must have changed nothing; what it wrote is dropped.
pub trait Objects {
    /// The classes.
    fn classes(&self) -> &'static [Class];

    /// The instances of `class` in rising order: the one at `index`, or `None` after the last.
    fn instance(&self, _station: &Station, _class: u16, index: u8) -> Option<u16> {
        (index == 0).then_some(1)
    }

    /// Writes an attribute's value. The router refuses any `data` that this leaves unread.
    fn get(
        &mut self,
        call: &mut Call<'_>,
        attribute: Attribute,
        data: &mut Reader<'_>,
        reply: &mut Writer<'_>,
    ) -> Result<(), Stop>;

    /// Reads an attribute's value, checks [`Reader::end`], and then sets it.
    fn set(
        &mut self,
        _call: &mut Call<'_>,
        _attribute: Attribute,
        _data: &mut Reader<'_>,
        _reply: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        Err(Status::NOT_SETTABLE.into())
    }

    /// Any service but the router's own gets and sets.
    fn service(
        &mut self,
        _call: &mut Call<'_>,
        _service: u8,
        _path: Path,
        _data: &mut Reader<'_>,
        _reply: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        Err(Status::SERVICE_UNSUPPORTED.into())
    }
}

/// No objects.
impl Objects for () {
    fn classes(&self) -> &'static [Class] {
        &[]
    }

    fn get(
        &mut self,
        _: &mut Call<'_>,
        _: Attribute,
        _: &mut Reader<'_>,
        _: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        Err(Status::NO_SUCH_ATTRIBUTE.into())
    }
}
