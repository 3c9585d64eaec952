//! The DeviceNet, Connection and Acknowledge Handler objects (NA-9112 manual, 3.5, 3.7 and 3.8).

mod connection;
mod devicenet;

use fnbus_cip::{Attribute, Call, Class, Objects, Path, Reader, Status, Stop, Writer};
use fnbus_core::Station;

use crate::Config;
use crate::access::Access;
use crate::explicit::Failure;
use crate::set::allocation::{ALLOCATE, RELEASE};
use crate::set::{Instance, RETRY_LIMIT, Set, State, round};
use crate::settings::Settings;

pub(crate) const DEVICENET: u16 = 0x03;
const CONNECTION: u16 = 0x05;
const ACKNOWLEDGE_HANDLER: u16 = 0x2B;

const RESET: u8 = 0x05;

static CLASSES: [Class; 3] = [
    Class::new(DEVICENET, 2).with_attributes(&[1, 2, 3, 4, 5, 8, 100, 101], &[1, 2, 3, 100, 101]),
    Class::new(CONNECTION, 1)
        .with_attributes(&[1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 13, 14, 15, 16, 17], &[9, 12, 17]),
    Class::new(ACKNOWLEDGE_HANDLER, 1).with_attributes(&[1, 2, 3], &[1]),
];

/// The state that those objects show.
#[derive(Debug)]
pub(crate) struct Device {
    pub(crate) config: Config,
    pub(crate) settings: Settings,
    pub(crate) access: Access,
    pub(crate) set: Set,
    /// The last failure that had an additional code, for which the router has no place.
    pub(crate) failure: Option<Failure>,
}

impl Device {
    pub(crate) const fn new(config: Config) -> Self {
        Self {
            config,
            settings: Settings::FACTORY,
            access: Access::OFF,
            set: Set::new(&config),
            failure: None,
        }
    }

    fn fail(&mut self, failure: Failure) -> Status {
        self.failure = Some(failure);
        failure.0
    }
}

fn instance(number: u16) -> Result<Instance, Status> {
    Instance::ALL
        .get(usize::from(number).wrapping_sub(1))
        .copied()
        .ok_or(Status::SERVICE_UNSUPPORTED)
}

impl Objects for Device {
    fn classes(&self) -> &'static [Class] {
        &CLASSES
    }

    fn instance(&self, _: &Station, class: u16, index: u8) -> Option<u16> {
        let mut allocated =
            Instance::ALL.into_iter().filter(|instance| self.set[*instance].state != State::Absent);
        match class {
            CONNECTION => allocated.nth(index.into()).map(|instance| instance as u16 + 1),
            _ => (index == 0).then_some(1),
        }
    }

    fn get(
        &mut self,
        call: &mut Call<'_>,
        attribute: Attribute,
        _: &mut Reader<'_>,
        reply: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        match (attribute.class, attribute.id) {
            (DEVICENET, id) => self.get_devicenet(call.station, id, reply)?,
            (CONNECTION, id) => {
                self.get_connection(call.station, instance(attribute.instance)?, id, reply)?
            }
            (_, 1) => _ = reply.u16(self.set.acknowledge_time),
            (_, 2) => _ = reply.u8(RETRY_LIMIT),
            _ => _ = reply.u16(Instance::ChangeOfState as u16 + 1),
        }
        Ok(())
    }

    fn set(
        &mut self,
        call: &mut Call<'_>,
        attribute: Attribute,
        data: &mut Reader<'_>,
        reply: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        match attribute.class {
            DEVICENET => self.set_devicenet(call, attribute.id, data)?,
            CONNECTION => {
                self.set_connection(call, instance(attribute.instance)?, attribute.id, data, reply)?
            }
            _ => {
                let time = round(u16::from_le_bytes(data.last()?));
                Status::BAD_VALUE.unless(time > 0)?;
                self.set.acknowledge_time = time;
                reply.u16(time);
            }
        }
        Ok(())
    }

    fn service(
        &mut self,
        call: &mut Call<'_>,
        service: u8,
        path: Path,
        data: &mut Reader<'_>,
        reply: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        match (path.class, path.instance, service) {
            (DEVICENET, 1, ALLOCATE | RELEASE) => {
                let response = self.set.serve(call.now, call.station, service, *data);
                reply.bytes(response.map_err(|failure| self.fail(failure))?);
            }
            (CONNECTION, number, RESET) => {
                let instance = instance(number)?;
                data.end()?;
                Status::OBJECT_STATE.unless(self.set[instance].state != State::Configuring)?;
                self.set.start(
                    call.now,
                    call.station,
                    instance,
                    (self.set[instance].packet_rate, State::TimedOut),
                )?;
            }
            _ => return Err(Status::SERVICE_UNSUPPORTED.into()),
        }
        Ok(())
    }
}
