//! The objects of the Ethernet interface (NA-9188 manual, 6.5 to 6.8, and QoS).

mod tcp_ip;

use fnbus_cip::{Attribute, Call, Class, Objects, Path, Reader, Status, Stop, Writer};

use crate::device::Interface;
use crate::manager;
use crate::settings::Settings;

const QOS: u16 = 0x48;
const PORT: u16 = 0xF4;
const TCP_IP: u16 = 0xF5;
const ETHERNET_LINK: u16 = 0xF6;

const SET_ALL: u8 = 0x02;

/// The type of an EtherNet/IP port, and the number of ours: 1 is kept for a backplane.
const PORT_TYPE: u16 = 4;
const PORT_NUMBER: u16 = 2;

static CLASSES: [Class; 5] = [
    Class::new(manager::CLASS, 1).with_class_attributes(&[]),
    Class::new(QOS, 1).with_attributes(&[4, 5, 6, 7, 8], &[4, 5, 6, 7, 8]),
    Class::new(PORT, 1)
        .with_attributes(&[1, 2, 3, 4, 7], &[])
        .with_all(&[1, 2, 3, 4, 7])
        .with_class_attributes(&[1, 2, 3, 8, 9]),
    Class::new(TCP_IP, 4)
        .with_attributes(&[1, 2, 3, 4, 5, 6, 8, 9, 10, 11, 13], &[3, 5, 6, 8, 10, 11, 13])
        .with_all(&[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13]),
    Class::new(ETHERNET_LINK, 2).with_attributes(&[1, 2, 3], &[]).with_all(&[1, 2, 3]),
];

impl Interface {
    fn get_port(&self, attribute: Attribute, reply: &mut Writer<'_>) {
        match (attribute.instance, attribute.id) {
            (0, 8) => reply.u16(1),
            // Each port's type and number, from instance 0 on.
            (0, _) => reply.u32(0).u16(PORT_TYPE).u16(PORT_NUMBER),
            (_, 1) => reply.u16(PORT_TYPE),
            (_, 2) => reply.u16(PORT_NUMBER),
            (_, 3) => reply.u16(2).bytes(&[0x20, TCP_IP as u8, 0x24, 1]),
            // An empty name.
            (_, 4) => reply.u8(0),
            // A port segment, whose link address is the IP address as text.
            _ => {
                let start = reply.bytes(&[0x10 | PORT_NUMBER as u8, 0]).position();
                for (octet, point) in
                    self.address.ip().address.octets().into_iter().zip([".", ".", ".", ""])
                {
                    reply
                        .bytes(fnbus_core::Decimal::from(u16::from(octet)).as_bytes())
                        .bytes(point.as_bytes());
                }
                let len = reply.position() - start;
                reply.patch(start - 1, &[len as u8]);
                reply.zeros(len % 2)
            }
        };
    }

    fn get_link(&self, id: u16, reply: &mut Writer<'_>) {
        /// Speed and duplex have been negotiated.
        const NEGOTIATED: u32 = 3 << 2;
        match id {
            1 => reply.u32(self.link.map_or(0, |link| link.speed.into())),
            2 => reply
                .u32(self.link.map_or(0, |link| 1 | u32::from(link.full_duplex) << 1 | NEGOTIATED)),
            _ => reply.bytes(&self.config.mac),
        };
    }

    fn change(&mut self, call: &mut Call<'_>, settings: Settings) -> Result<(), Stop> {
        call.station.permit(call.master)?;
        settings.store(call.station, &self.config)?;
        self.settings = settings;
        Ok(())
    }
}

impl Objects for Interface {
    fn classes(&self) -> &'static [Class] {
        &CLASSES
    }

    fn get(
        &mut self,
        _: &mut Call<'_>,
        attribute: Attribute,
        _: &mut Reader<'_>,
        reply: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        match attribute.class {
            QOS => {
                _ = reply.u8(*self
                    .settings
                    .dscp
                    .get(usize::from(attribute.id).wrapping_sub(4))
                    .ok_or(Status::NO_SUCH_ATTRIBUTE)?)
            }
            PORT => self.get_port(attribute, reply),
            TCP_IP => self.get_tcp_ip(attribute.id, reply),
            _ => self.get_link(attribute.id, reply),
        }
        Ok(())
    }

    fn set(
        &mut self,
        call: &mut Call<'_>,
        attribute: Attribute,
        data: &mut Reader<'_>,
        _: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        let mut settings = self.settings;
        match (attribute.class, attribute.id) {
            (QOS, id) => {
                let [dscp @ 0..=63] = data.last()? else { return Err(Status::BAD_VALUE.into()) };
                *settings
                    .dscp
                    .get_mut(usize::from(id).wrapping_sub(4))
                    .ok_or(Status::NO_SUCH_ATTRIBUTE)? = dscp;
            }
            (_, 11) => {
                call.station.permit(call.master)?;
                return self.clear_last_conflict(data);
            }
            (_, id) => self.set_tcp_ip(&[id], data, &mut settings)?,
        }
        self.change(call, settings)
    }

    fn service(
        &mut self,
        call: &mut Call<'_>,
        service: u8,
        path: Path,
        data: &mut Reader<'_>,
        _: &mut Writer<'_>,
    ) -> Result<(), Stop> {
        Status::SERVICE_UNSUPPORTED
            .unless((path.class, path.instance, service) == (TCP_IP, 1, SET_ALL))?;
        let mut settings = self.settings;
        self.set_tcp_ip(&[3, 5, 6], data, &mut settings)?;
        self.change(call, settings)
    }
}
