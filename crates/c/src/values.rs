//! C's declarations of values, as the station's.

use fnbus_core::value::{Address, Type, Value};

use crate::types::*;

/// Those of one value: on Modbus, on CANopen and on the CIP buses.
pub type Addresses = [Address; 3];

pub const NO_ADDRESSES: Addresses = [Address::new(0, 0, 0); _];

/// Writes its addresses on the buses that this build has, and returns that much of `room`.
pub fn locate<'a>(value: &fnbus_value, room: &'a mut Addresses) -> &'a [Address] {
    let all: [Option<Address>; _] = [
        #[cfg(any(feature = "modbus-serial", feature = "modbus-tcp"))]
        (value.modbus_register != 0).then(|| fnbus_modbus::own::address(value.modbus_register)),
        #[cfg(feature = "canopen")]
        (value.canopen_index != 0).then(|| {
            let address = fnbus_canopen::own::address(value.canopen_index, value.canopen_sub_index);
            if value.is_mappable { address.mappable() } else { address }
        }),
        #[cfg(any(feature = "devicenet", feature = "eip"))]
        (value.cip_class != 0).then(|| {
            fnbus_cip::own::address(value.cip_class, value.cip_instance, value.cip_attribute)
        }),
    ];
    let len = room
        .iter_mut()
        .zip(all.into_iter().flatten())
        .map(|(place, address)| *place = address)
        .count();
    room.get(..len).unwrap_or(&[])
}

pub fn declare(
    value: &fnbus_value,
    [name, unit]: [&'static str; 2],
    addresses: &'static [Address],
) -> Result<Value> {
    let kind = match value.kind {
        FNBUS_U8 => Type::U8,
        FNBUS_I8 => Type::I8,
        FNBUS_U16 => Type::U16,
        FNBUS_I16 => Type::I16,
        FNBUS_U32 => Type::U32,
        FNBUS_I32 => Type::I32,
        FNBUS_TEXT => Type::Text(value.size),
        FNBUS_BYTES => Type::Bytes(value.size),
        _ => return Err(FNBUS_BAD_VALUE),
    };
    let mut declared =
        Value::new(name, kind).with_unit(unit).with_default(value.default_number).at(addresses);
    if (value.low, value.high) != (0, 0) {
        declared = declared.with_limits(value.low, value.high);
    }
    if value.key != 0 {
        require(cfg!(feature = "settings"), FNBUS_NOT_SUPPORTED)?;
        declared = declared.stored(value.key);
    }
    Ok(if value.is_read_only { declared.read_only() } else { declared })
}
