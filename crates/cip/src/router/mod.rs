//! The Message Router: finding a request's object, and the services that all objects share.

mod list;
mod multiple;
mod own;

use fnbus_core::event::{Kind, Traffic};
use fnbus_core::{Bus, Identity};

use crate::common::MESSAGE_ROUTER;
use crate::own::{ARE_LINKED, classes};
use crate::path::{KEY, split_key};
use crate::{Attribute, Call, Class, Objects, Path, Reader, Status, Stop, Writer};

const GET_ALL: u8 = 0x01;
const GET_LIST: u8 = 0x03;
const SET_LIST: u8 = 0x04;
const MULTIPLE: u8 = 0x0A;
const GET_SINGLE: u8 = 0x0E;
const SET_SINGLE: u8 = 0x10;

/// Set in a reply's service code.
const REPLY: u8 = 0x80;

/// A reply's service, reserved byte, status and count of extended status words.
const HEADER: usize = 4;

/// An explicit request.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request<'a> {
    /// The service code.
    pub service: u8,
    /// What it is for.
    pub path: Path,
    /// The service's data.
    pub data: Reader<'a>,
}

impl<'a> Request<'a> {
    /// A request from a bus that has its own way to encode the service and the path.
    pub const fn new(service: u8, path: Path, data: Reader<'a>) -> Self {
        Self { service, path, data }
    }

    /// Reads a service, a path's length in words, that path and the data.
    pub fn parse(mut message: Reader<'a>) -> Result<Self, Status> {
        let (service, path) = read_head(&mut message)?;
        Ok(Self { service, path: Path::parse(path)?, data: message })
    }

    /// The same, but the path may start with an electronic key, which has to fit `identity`.
    #[doc(hidden)]
    pub fn parse_for(mut message: Reader<'a>, identity: &Identity) -> Result<Self, Status> {
        let (service, mut path) = read_head(&mut message)?;
        if let [KEY, ..] = path {
            let key;
            (key, path) = split_key(path)?;
            key.check(identity).map_err(|_| Status::KEY_FAILURE)?;
        }
        Ok(Self { service, path: Path::parse(path)?, data: message })
    }

    /// A request as it was `parsed`, for the station's traffic. Its operands are its path.
    #[doc(hidden)]
    pub fn traffic(bus: Bus, parsed: Result<Self, Status>) -> Traffic {
        let Ok(Self { service, path, .. }) = parsed else {
            return Traffic::new(bus, Kind::Malformed, 0, []);
        };
        let operands = [path.class, path.instance].into_iter().chain(path.attribute);
        Traffic::new(bus, Kind::Request, service.into(), operands.map(u32::from))
    }
}

/// A request's service, and the bytes of its path.
fn read_head<'a>(message: &mut Reader<'a>) -> Result<(u8, &'a [u8]), Status> {
    let [service, words] = message.array()?;
    Ok((service, message.take(2 * usize::from(words)).map_err(|_| Status::PATH_SIZE)?))
}

/// Where a service with many parts goes on after it has waited.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cursor {
    item: u16,
    /// The request's data that is read, and the reply that is written, before this item.
    read: u16,
    written: u16,
    failed: bool,
}

/// The object that a request is for.
#[derive(Clone, Copy)]
struct Target {
    owner: usize,
    class: &'static Class,
    instance: u16,
    /// The number of the class if it is the station's, and else 0.
    own: [u16; ARE_LINKED as usize],
}

/// `contains` is made for long lists, and is both larger and slower on these.
fn lists(ids: &[u16], id: u16) -> bool {
    ids.iter().copied().any(|listed| listed == id)
}

/// Routes requests for the length of one call.
pub struct Router<'a, 'b> {
    call: Call<'a>,
    objects: &'a mut [&'b mut dyn Objects],
    /// Only [`new`](Self::new) names their code.
    list_services: Option<ListServices>,
}

type ListServices =
    fn(&mut Router<'_, '_>, Target, &Request<'_>, &mut Writer<'_>) -> Result<(), Stop>;

fn serve_list(
    router: &mut Router<'_, '_>,
    target: Target,
    request: &Request<'_>,
    reply: &mut Writer<'_>,
) -> Result<(), Stop> {
    match request.service {
        MULTIPLE => router.multiple(request.data, reply),
        service => router.list(target, service == SET_LIST, request.data, reply),
    }
}

impl core::fmt::Debug for Router<'_, '_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Router").finish_non_exhaustive()
    }
}

impl<'a, 'b> Router<'a, 'b> {
    /// A router for these objects. Where two have the same class, the earlier counts.
    pub const fn new(call: Call<'a>, objects: &'a mut [&'b mut dyn Objects]) -> Self {
        Self { call, objects, list_services: Some(serve_list) }
    }

    /// The same, without Get_Attribute_List, Set_Attribute_List and Multiple Service Packet.
    pub const fn bare(call: Call<'a>, objects: &'a mut [&'b mut dyn Objects]) -> Self {
        Self { call, objects, list_services: None }
    }

    /// Serves a whole message, writes the whole reply, and returns its status.
    ///
    /// `None` means that it has to wait. Call again with the same message, progress and reply
    /// buffer, since what is done so far stays there.
    pub fn serve(&mut self, message: Reader<'_>, reply: &mut Writer<'_>) -> Option<Status> {
        let start = reply.position();
        reply.bytes(&[message.rest().first().unwrap_or(&0) | REPLY, 0, 0, 0]);
        let status = match Request::parse_for(message, &self.call.station.profile().identity) {
            Ok(request) => self.execute(request, reply)?,
            Err(Status::KEY_FAILURE) => self.refuse_key(message, reply),
            Err(status) => status,
        };
        if status != Status::SUCCESS {
            reply.patch(start + 2, &[status.0]);
        }
        Some(status)
    }

    /// Adds the extended status to the reply's header, if there is room for it.
    #[cold]
    fn refuse_key(&self, mut message: Reader<'_>, reply: &mut Writer<'_>) -> Status {
        if let Ok((key, _)) = read_head(&mut message).and_then(|(_, path)| split_key(path))
            && let Err(extended) = key.check(&self.call.station.profile().identity)
            && reply.has_room(2)
        {
            reply.patch(reply.position().wrapping_sub(1), &[1]);
            reply.u16(extended);
        }
        Status::KEY_FAILURE
    }

    /// As [`serve`](Self::serve), for a bus with headers of its own: writes only the reply's data.
    pub fn execute(&mut self, mut request: Request<'_>, reply: &mut Writer<'_>) -> Option<Status> {
        let start = reply.position();
        let status = match self.dispatch(&mut request, reply) {
            Err(Stop::Wait) => return None,
            Ok(()) if !reply.has_room(0) => Status::REPLY_TOO_LARGE,
            Ok(()) => Status::SUCCESS,
            Err(Stop::Status(status)) => status,
        };
        if !matches!(status, Status::SUCCESS | Status::LIST_ERROR | Status::EMBEDDED_ERROR) {
            reply.seek(start);
        }
        self.call.progress.done = false;
        Some(status)
    }

    /// Checks in the order class, instance, service, attribute, length, value.
    fn dispatch(&mut self, request: &mut Request<'_>, reply: &mut Writer<'_>) -> Result<(), Stop> {
        let Request { service, path, data } = request;
        let target = self.find(*path)?;
        let all =
            if target.instance == 0 { target.class.class_attributes } else { target.class.all };
        match (*service, path.attribute) {
            (GET_SINGLE, Some(id)) => {
                self.get(target, id, data, reply)?;
                Ok(data.end()?)
            }
            (SET_SINGLE, Some(id)) => self.set(target, id, data, reply),
            (GET_SINGLE | SET_SINGLE, None) => Err(Status::PATH_SEGMENT.into()),
            (service, _)
                if let Some(class) = target.own_class()
                    && !matches!(service, GET_LIST | SET_LIST) =>
            {
                self.serve_own(service, (class, target.instance), data, reply)
            }
            (GET_ALL, _) if !all.is_empty() => {
                data.end()?;
                all.iter().try_for_each(|id| {
                    self.get_unchecked(target, *id, &mut Reader::new(&[]), reply)
                })
            }
            _ => {
                let is_list = matches!(
                    (*service, path.class, path.instance),
                    (GET_LIST | SET_LIST, ..) | (MULTIPLE, MESSAGE_ROUTER, 1)
                );
                match self.list_services.filter(|_| is_list) {
                    Some(serve) => serve(self, target, request, reply),
                    None => self.with(target, |objects, call| {
                        objects.service(call, *service, *path, data, reply)
                    }),
                }
            }
        }
    }

    /// Attribute 1 of the Message Router.
    #[cold]
    fn write_classes(&self, reply: &mut Writer<'_>) {
        let is_listed =
            |id: &u16| self.objects.iter().flat_map(|it| it.classes()).any(|it| it.id == *id);
        let stations = || classes(self.call.station).filter(|id| !is_listed(id));
        let own = if ARE_LINKED { stations().count() } else { 0 };
        reply.u16(self.objects.iter().fold(own, |sum, objects| sum + objects.classes().len()) as u16);
        for objects in self.objects.iter() {
            objects.classes().iter().for_each(|class| _ = reply.u16(class.id));
        }
        if ARE_LINKED {
            stations().for_each(|class| _ = reply.u16(class));
        }
    }

    fn find(&self, path @ Path { class, instance, .. }: Path) -> Result<Target, Status> {
        for (owner, objects) in self.objects.iter().enumerate() {
            if let Some(class) = objects.classes().iter().find(|known| known.id == class) {
                let target = Target { owner, class, instance, own: [0; _] };
                let exists = instance == 0 || self.instances(target).any(|known| known == instance);
                return Status::PATH_UNKNOWN.unless(exists).map(|()| target);
            }
        }
        if ARE_LINKED { self.find_own(path) } else { Err(Status::PATH_UNKNOWN) }
    }

    fn instances(&self, target: Target) -> impl Iterator<Item = u16> {
        let objects = self.objects.get(target.owner);
        (0..=u8::MAX)
            .map_while(move |index| objects?.instance(self.call.station, target.class.id, index))
    }

    fn with(
        &mut self,
        target: Target,
        act: impl FnOnce(&mut dyn Objects, &mut Call<'_>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        act(*self.objects.get_mut(target.owner).ok_or(Status::PATH_UNKNOWN)?, &mut self.call)
    }

    fn check_attribute(target: Target, id: u16) -> Result<(), Status> {
        Status::NO_SUCH_ATTRIBUTE.unless(match target.instance {
            0 => matches!(id, 1..=3 | 6 | 7) || lists(target.class.class_attributes, id),
            _ => lists(target.class.attributes, id),
        })
    }

    fn get(
        &mut self,
        target: Target,
        id: u16,
        data: &mut Reader<'_>,
        reply: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        if let Some(class) = target.own_class() {
            return self.get_own(Attribute { class, instance: target.instance, id }, reply);
        }
        Self::check_attribute(target, id)?;
        self.get_unchecked(target, id, data, reply)
    }

    fn get_unchecked(
        &mut self,
        target: Target,
        id: u16,
        data: &mut Reader<'_>,
        reply: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        let Target { class, instance, .. } = target;

        reply.u16(match (instance, id) {
            (0, 1) => class.revision,
            (0, 2) => self.instances(target).last().unwrap_or(0),
            (0, 3) => self.instances(target).count() as u16,
            // Empty lists of optional attributes and services.
            (0, 4 | 5) => 0,
            (0, 6) => class.class_attributes.last().map_or(7, |last| 7.max(*last)),
            (0, 7) => class.attributes.last().copied().unwrap_or(0),
            (1, 1) if class.id == MESSAGE_ROUTER => {
                self.write_classes(reply);
                return Ok(());
            }
            _ => {
                let attribute = Attribute { class: class.id, instance, id };
                return self
                    .with(target, |objects, call| objects.get(call, attribute, data, reply));
            }
        });
        Ok(())
    }

    fn set(
        &mut self,
        target: Target,
        id: u16,
        data: &mut Reader<'_>,
        reply: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        if let Some(class) = target.own_class() {
            return self.set_own(Attribute { class, instance: target.instance, id }, data);
        }
        Self::check_attribute(target, id)?;
        Status::NOT_SETTABLE.unless(target.instance != 0 && lists(target.class.settable, id))?;
        let attribute = Attribute { class: target.class.id, instance: target.instance, id };
        self.with(target, |objects, call| objects.set(call, attribute, data, reply))
    }
}
