//! Where a master finds each bit of module data, from the table and the defaults that serve SDO.

use fnbus_core::image::Kind;
use fnbus_core::{IoBit, Station};

use crate::config::{Config, UNCONFIGURED};
use crate::device::Device;
use crate::dictionary::Address;
use crate::dictionary::table::{Access, Body, Count, Entry, OBJECTS};
use crate::parameters::{CAN_ID, INVALID, PDOS, split_entry};
use crate::view::View;

/// The place of one bit in the object dictionary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The object.
    pub index: u16,
    /// Its element.
    pub sub_index: u8,
    /// The place in that element, from the lowest.
    pub bit: u8,
    /// The TPDO or RPDO that carries it until a master changes the mapping.
    pub pdo: Option<DefaultPdo>,
}

/// The place of one bit in a PDO.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DefaultPdo {
    /// The PDO's number, from 1.
    pub number: u8,
    /// Its identifier; `None` until a master makes it valid, or while the node has no ID.
    pub id: Option<u16>,
    /// The byte of its data.
    pub byte: u8,
    /// The place in that byte, from the lowest.
    pub bit: u8,
}

/// Where a node with `config` has `bit` under the arrangement in force; `None` if the images do not
/// have it.
pub fn locate(config: Config, station: &Station, bit: IoBit) -> Option<Location> {
    let mut device = Device::new(config);
    device.look_at_rack(station);
    device.node_id = config.node_id(station).unwrap_or(UNCONFIGURED);
    let offset = bit.offset(&device.inputs.view.layout, &device.outputs.layout)?;
    let (view, access, communication) = match bit {
        IoBit::Input(..) => (&device.inputs.view, Access::Input, 0x1800),
        IoBit::Output(..) => (&device.outputs, Access::Output, 0x1400),
    };
    let (index, kind) =
        data_objects(access).find(|(_, kind)| view.bytes(*kind).contains(&(offset / 8)))?;
    let (offset, width) = (offset - 8 * view.bytes(kind).start, 8 * View::width(kind));
    let sub = u8::try_from(offset / width + 1).ok().filter(|sub| *sub <= view.count(kind))?;
    let bit = (offset % width) as u8;
    let pdo = (communication..communication + PDOS as u16)
        .find_map(|record| place_in_pdo(&device, record, Address { index, sub }, bit));
    Some(Location { index, sub_index: sub, bit, pdo })
}

/// The arrays that hold the process data of one direction.
fn data_objects(wanted: Access) -> impl Iterator<Item = (u16, Kind)> {
    OBJECTS.iter().filter_map(move |object| match (object.count, object.body) {
        (Count::Inputs(kind) | Count::Outputs(kind), Body::Array(Entry(_, access))) => {
            (access == wanted).then_some((object.index, kind))
        }
        _ => None,
    })
}

/// Looks for `bit` of `element` in the PDO whose communication record is `index`.
fn place_in_pdo(device: &Device, index: u16, element: Address, bit: u8) -> Option<DefaultPdo> {
    let mapping = |sub| device.default(Address { index: index + 0x200, sub });
    let mut offset = bit;
    for (mapped, bits) in (0..mapping(0) as u8).map(|entry| split_entry(mapping(entry + 1))) {
        if mapped == element {
            let cob_id = device.default(Address { index, sub: 1 });
            let has_id = cob_id & INVALID == 0 && device.node_id != UNCONFIGURED;
            return Some(DefaultPdo {
                number: (index % PDOS as u16) as u8 + 1,
                id: has_id.then_some((cob_id & CAN_ID) as u16),
                byte: offset / 8,
                bit: offset % 8,
            });
        }
        offset += bits as u8;
    }
    None
}
