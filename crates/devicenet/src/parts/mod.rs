//! What a slave can do without. A `with_` method of [`Slave`](crate::Slave) adds each, and
//! `docs/parts.md` has their costs.

mod change_of_state;
mod network_settings;
mod strobe;

pub use self::change_of_state::ChangeOfState;
pub use self::network_settings::NetworkSettings;
pub(crate) use self::strobe::MAX_STROBE;
pub use self::strobe::Strobe;
use crate::fragment::Outgoing;

/// The parts that [`Slave::new`](crate::Slave::new) gives.
pub type Classic =
    (((((((), VendorObjects), ListServices), AutoRate), NetworkSettings), Strobe), ChangeOfState);

/// FnBus Manager, Expansion Slot, and Identity from attribute 9 on. The code is `fnbus-cip`'s.
#[derive(Debug)]
#[non_exhaustive]
pub struct VendorObjects;

/// Get_Attribute_List, Set_Attribute_List and Multiple Service Packet. Likewise.
#[derive(Debug)]
#[non_exhaustive]
pub struct ListServices;

/// The search for the bus's bit rate. The code is the CAN port's.
#[derive(Debug)]
#[non_exhaustive]
pub struct AutoRate;

fnbus_core::part_list! {
    VendorObjects = Self,
    ListServices = Self,
    AutoRate = Self,
    NetworkSettings = Self::FACTORY,
    Strobe = Self { response: Outgoing::EMPTY },
    ChangeOfState = Self::IDLE,
}
