//! The electronic data sheet (CiA 306) of one station, from the table that serves SDO.

use core::fmt::{self, Display, Write};
use core::ops::Range;

use fnbus_core::Station;
use fnbus_core::value::{self, Value};

use crate::address::{Address, is_pdo_record};
use crate::config::Config;
use crate::device::Device;
use crate::dictionary::defaults::default;
use crate::dictionary::entries::{entry, names, objects, present_from};
use crate::dictionary::{self, parameters};
use crate::job::Job;
use crate::network::{self, RATES};
use crate::node::Node;
use crate::object::{Access, Body, Entry, MAX_VALUE, Object, Type};
use crate::own::dictionary::Table;
use crate::own::{self, Objects, mapped};
use crate::part::name;
use crate::parts::{Classic, Parts};

/// Writes the EDS of a node with `config` on `station`, with CRLF line ends.
///
/// It fails, and writes nothing, for a station that has not scanned its rack or cannot run it. Its
/// data mode, inactive list and module parameters become the defaults; what 0x1010 has saved of the other objects does not.
pub fn write(out: &mut dyn Write, config: Config, station: &mut Station) -> fmt::Result {
    station.is_running().then_some(()).ok_or(fmt::Error)?;
    describe::<Classic>(out, config, Table::of(station, &()), station)
}

/// The same, with exactly the parts of `node`, whose state does not matter.
pub fn write_for<P: Parts>(
    out: &mut dyn Write,
    node: &Node<P, impl Objects>,
    station: &mut Station,
) -> fmt::Result {
    station.is_running().then_some(()).ok_or(fmt::Error)?;
    write_any(out, node, station)
}

/// For the simulator, whose empty rack is meant and no fault.
#[doc(hidden)]
pub fn write_any<P: Parts>(
    out: &mut dyn Write,
    node: &Node<P, impl Objects>,
    station: &mut Station,
) -> fmt::Result {
    describe::<P>(out, *node.config(), Table::of(station, node.objects()), station)
}

fn describe<P: Parts>(
    out: &mut dyn Write,
    config: Config,
    own: Table,
    station: &mut Station,
) -> fmt::Result {
    let mut device = Device::<P>::new(config);
    device.reset_application(station);
    let mut sheet = Sheet { out, device, own, station };
    sheet.header()?;
    sheet.section("MandatoryObjects", &|index| matches!(index, 0x1000 | 0x1001 | 0x1018))?;
    let is_vendors = |index: u16| VENDOR.contains(&index);
    sheet.section("OptionalObjects", &|index| {
        !matches!(index, 0x1000 | 0x1001 | 0x1018) && !is_vendors(index)
    })?;
    sheet.section("ManufacturerObjects", &is_vendors)
}

const VENDOR: Range<u16> = 0x2000..0x6000;

macro_rules! line {
    ($sheet:expr, $format:literal $($arguments:tt)*) => {
        write!($sheet.out, $format $($arguments)*).and_then(|()| $sheet.out.write_str("\r\n"))?
    };
}

/// Text that cannot leave its field.
struct Plain<'a>(&'a [u8]);

impl Display for Plain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plain = |byte: &u8| {
            if matches!(byte, b' '..=b'~') && *byte != b';' { char::from(*byte) } else { '_' }
        };
        self.0.iter().map(plain).try_for_each(|character| f.write_char(character))
    }
}

struct Sheet<'a, P: Parts> {
    out: &'a mut dyn Write,
    device: Device<P>,
    own: Table,
    station: &'a mut Station,
}

impl<P: Parts> Sheet<'_, P> {
    fn header(&mut self) -> fmt::Result {
        let profile = *self.station.profile();
        let (identity, [vendor, product, revision, _]) =
            (profile.identity, network::identity(self.station));
        let name = Plain(identity.product_name.as_bytes());
        // The same station gives the same file, so the date is the firmware's.
        let date = if identity.release_date == 0 { 0x2000_0101 } else { identity.release_date };
        line!(self, "[FileInfo]\r\nFileName=station.eds\r\nEDSVersion=4.0");
        line!(
            self,
            "FileVersion={}\r\nFileRevision={}",
            identity.revision.major,
            identity.revision.minor
        );
        line!(self, "Description={name}, slots: {}\r\nCreatedBy=fnbus", self.device.rack.slots);
        line!(
            self,
            "CreationTime=12:00AM\r\nCreationDate={:02X}-{:02X}-{:04X}",
            date >> 8 & 0xFF,
            date & 0xFF,
            date >> 16
        );

        line!(self, "\r\n[DeviceInfo]\r\nVendorName={}", Plain(identity.vendor_name.as_bytes()));
        line!(
            self,
            "VendorNumber={vendor:#010X}\r\nProductName={name}\r\nProductNumber={product:#010X}"
        );
        line!(
            self,
            "RevisionNumber={revision:#010X}\r\nOrderCode={}",
            Plain(profile.order_code().as_bytes())
        );
        // The format has no key for 100 kbit/s.
        for kbits in RATES.iter().rev().map(|rate| rate.kbits()).filter(|kbits| *kbits != 100) {
            line!(self, "BaudRate_{kbits}=1");
        }
        line!(self, "SimpleBootUpMaster=0\r\nSimpleBootUpSlave=1\r\nGranularity=1");
        line!(self, "DynamicChannelsSupported=0\r\nGroupMessaging=0");
        let has_lss = u8::from(P::HAS & name::LSS != 0);
        let pdos = Device::<P>::PDOS;
        line!(self, "NrOfRXPDO={pdos}\r\nNrOfTXPDO={pdos}\r\nLSS_Supported={has_lss}");
        line!(self, "\r\n[DummyUsage]");
        for index in 1..=7 {
            line!(self, "Dummy{index:04}=1");
        }
        Ok(())
    }

    fn section(&mut self, title: &str, belongs: &dyn Fn(u16) -> bool) -> fmt::Result {
        let (own, rack) = (self.own, &self.device.rack);
        let ours = || objects::<P>(rack).flat_map(|(object, _)| object.indices(Device::<P>::PDOS));
        let after = |last: u16| {
            let theirs = own.rows().map(|(entry, _)| entry.index);
            ours().chain(theirs).filter(|index| *index > last && belongs(*index)).min()
        };
        let indices = || core::iter::successors(after(0), |last| after(*last));
        line!(self, "\r\n[{title}]\r\nSupportedObjects={}", indices().count());
        for (number, index) in (1..).zip(indices()) {
            line!(self, "{number}={index:#06X}");
        }
        let mut next = 0;
        loop {
            let ours = present_from::<P>(&self.device.rack, next);
            let theirs = own.rows().map(|(entry, _)| entry.index).filter(|it| *it >= next).min();
            let index = match (theirs, ours) {
                (Some(index), _) if ours.is_none_or(|(object, _)| index < object.index) => {
                    belongs(index).then(|| self.own_object(index)).transpose()?;
                    index
                }
                (_, Some((object, highest))) => {
                    if let (true, [name, parts @ ..]) =
                        (belongs(object.index), names::<P>(object.index))
                    {
                        object.indices(Device::<P>::PDOS).try_for_each(|index| {
                            self.object(object, index, highest, name, parts)
                        })?;
                    }
                    object.index
                }
                _ => return Ok(()),
            };
            next = index.checked_add(1).ok_or(fmt::Error)?;
        }
    }

    fn own_object(&mut self, index: u16) -> fmt::Result {
        let (own, highest) = (self.own, self.own.highest_sub(index).unwrap_or(0));
        let rows = (0..=highest).filter_map(|sub| own.find(Address { index, sub }));
        line!(self, "\r\n[{index:04X}]");
        if highest > 0 {
            line!(self, "ParameterName=Manufacturer object {index:04X}\r\nObjectType=0x9");
            line!(self, "SubNumber={}\r\n\r\n[{index:04X}sub0]", 1 + rows.clone().count());
            line!(self, "ParameterName=Highest sub-index supported\r\nObjectType=0x7");
            line!(
                self,
                "DataType=0x0005\r\nAccessType=ro\r\nDefaultValue={highest:#X}\r\nPDOMapping=0"
            );
        }
        for (entry, value) in rows {
            if highest > 0 {
                line!(self, "\r\n[{index:04X}sub{:X}]", entry.sub_index);
            }
            self.own_entry(entry, value)?;
        }
        Ok(())
    }

    fn own_entry(&mut self, entry: own::Entry, value: Option<&Value>) -> fmt::Result {
        let is_mappable = matches!(value.and_then(own::locate), Some((.., true)));
        let access = match (entry.is_writable, value) {
            (false, _) => "ro",
            (_, Some(value)) if is_mappable && !mapped::takes_rpdos(value) => "rwr",
            _ => "rw",
        };
        let kind = match entry.kind {
            value::Type::I8 => 2,
            value::Type::I16 => Type::I16 as u8,
            value::Type::I32 => Type::I32 as u8,
            value::Type::U8 => Type::U8 as u8,
            value::Type::U16 => Type::U16 as u8,
            value::Type::U32 => Type::U32 as u8,
            value::Type::Text(_) => Type::Text as u8,
            _ => Type::Octets as u8,
        };
        line!(self, "ParameterName={}", Plain(entry.name.as_bytes()));
        line!(self, "ObjectType=0x7\r\nDataType={kind:#06X}\r\nAccessType={access}");
        if let Some(value) = value {
            let default = value.default();
            if let Some((low, high)) = value.limits {
                line!(
                    self,
                    "LowLimit={low}\r\nHighLimit={high}\r\nDefaultValue={}",
                    default.number()
                );
            } else if let value::Type::Text(_) = value.kind {
                line!(self, "DefaultValue={}", Plain(default.bytes()));
            } else {
                self.out.write_str("DefaultValue=")?;
                default.bytes().iter().try_for_each(|byte| write!(self.out, "{byte:02X}"))?;
                line!(self, "");
            }
            // CiA 306 has no key for it, and checkers refuse others, so it is a comment.
            if !value.unit.is_empty() {
                line!(self, ";Unit={}", Plain(value.unit.as_bytes()));
            }
        }
        line!(self, "PDOMapping={}", u8::from(is_mappable));
        Ok(())
    }

    fn object(
        &mut self,
        object: &Object,
        index: u16,
        highest: u8,
        name: &str,
        parts: &[&str],
    ) -> fmt::Result {
        match is_pdo_record(index) {
            true => line!(
                self,
                "\r\n[{index:04X}]\r\nParameterName={name} {}",
                index - object.index + 1
            ),
            false => line!(self, "\r\n[{index:04X}]\r\nParameterName={name}"),
        }
        let code = match object.body {
            Body::Var(_) => return self.entry(Address { index, sub: 0 }),
            _ if is_pdo_record(index) => 9,
            Body::Record(_) => 9,
            Body::Array(_) | Body::List(_) => 8,
        };
        let subs = (0..=highest).map(|sub| Address { index, sub });
        line!(
            self,
            "ObjectType={code:#X}\r\nSubNumber={}",
            subs.clone().filter(|address| entry::<P>(&self.device.rack, *address).is_ok()).count()
        );
        for address @ Address { sub, .. } in subs {
            if entry::<P>(&self.device.rack, address).is_err() {
                continue;
            }
            line!(self, "\r\n[{index:04X}sub{sub:X}]");
            match (usize::from(sub).checked_sub(1), parts) {
                (None, _) if matches!(object.body, Body::List(_)) => {
                    line!(self, "ParameterName=Number of entries")
                }
                (None, _) => line!(self, "ParameterName=Highest sub-index supported"),
                (_, [each]) => line!(self, "ParameterName={each} {sub}"),
                (Some(field), _) => {
                    line!(self, "ParameterName={}", parts.get(field).unwrap_or(&name))
                }
            }
            self.entry(address)?;
        }
        Ok(())
    }

    fn entry(&mut self, address: Address) -> fmt::Result {
        let Entry(kind, access) = entry::<P>(&self.device.rack, address).map_err(|_| fmt::Error)?;
        let (access_type, known) = match access {
            Access::Fixed => ("ro", true),
            Access::Live | Access::Input => ("ro", false),
            Access::ReadWrite => ("rw", true),
            Access::Output => ("rww", true),
            Access::WriteOnly => ("wo", false),
        };
        line!(self, "ObjectType=0x7\r\nDataType={:#06X}\r\nAccessType={access_type}", kind as u8);
        if let Some((low, high)) = parameters::limits(&self.device, self.station, address) {
            line!(self, "LowLimit={low}\r\nHighLimit={high}");
        }
        if known {
            self.default_value(address, kind)?;
        }
        line!(self, "PDOMapping={}", u8::from(matches!(access, Access::Input | Access::Output)));
        Ok(())
    }

    fn default_value(&mut self, address: Address, kind: Type) -> fmt::Result {
        let ((value, len), (other, _)) = (self.read(address, 1)?, self.read(address, 2)?);
        let (bytes, [a, b, c, d, ..]) = (value.get(..len).unwrap_or(&[]), value);
        let number = u32::from_le_bytes([a, b, c, d])
            & u32::MAX.wrapping_shr(32_u32.wrapping_sub(8 * len as u32));
        self.out.write_str("DefaultValue=")?;
        match kind {
            Type::Text => write!(self.out, "{}", Plain(bytes))?,
            Type::Octets | Type::Domain => {
                bytes.iter().try_for_each(|byte| write!(self.out, "{byte:02X}"))?
            }
            _ if value != other => write!(self.out, "$NODEID+{:#X}", number.wrapping_sub(1))?,
            Type::I16 => write!(self.out, "{}", number as i16)?,
            Type::I32 => write!(self.out, "{}", number as i32)?,
            _ => write!(self.out, "{number:#X}")?,
        }
        self.out.write_str("\r\n")
    }

    /// What a node with this ID and nothing stored answers.
    fn read(
        &mut self,
        address: Address,
        node_id: u8,
    ) -> Result<([u8; MAX_VALUE], usize), fmt::Error> {
        self.device.node_id = node_id;
        let default = default::<P>(&self.device.rack, node_id, address);
        parameters::put(&mut self.device, address, default);
        let (mut value, mut job) = ([0; _], Job::NEW);
        let len = dictionary::read(
            &mut self.device,
            self.station,
            &mut job,
            (address, [0; 3]),
            &mut value,
        )
        .map_err(|_| fmt::Error)?;
        Ok((value, len))
    }
}
