//! What an adapter can do without. A `with_` method of [`Adapter`](crate::Adapter) adds each, and
//! `docs/parts.md` has their costs.

pub(crate) mod class_3;
pub(crate) mod conflict_detection;
pub(crate) mod dhcp;
pub(crate) mod multicast;
pub(crate) mod network_settings;
pub(crate) mod unconnected_send;

pub use self::class_3::Class3;
pub use self::conflict_detection::ConflictDetection;
pub use self::dhcp::Dhcp;
pub use self::multicast::Multicast;
pub use self::network_settings::NetworkSettings;
pub use self::unconnected_send::UnconnectedSend;

/// The parts that [`Adapter::new`](crate::Adapter::new) gives.
pub type Classic = (
    (((((((), VendorObjects), ListServices), Class3), UnconnectedSend), Multicast), Dhcp),
    (ConflictDetection, NetworkSettings),
);

/// FnBus Manager, Expansion Slot, and Identity from attribute 9 on. The code is `fnbus-cip`'s.
#[derive(Debug)]
#[non_exhaustive]
pub struct VendorObjects;

/// Get_Attribute_List, Set_Attribute_List and Multiple Service Packet. Likewise.
#[derive(Debug)]
#[non_exhaustive]
pub struct ListServices;

fnbus_core::part_list! {
    VendorObjects = Self,
    ListServices = Self,
    Class3 = Self,
    UnconnectedSend = Self,
    Multicast = Self,
    Dhcp = Self::IDLE,
    ConflictDetection = Self::IDLE,
    NetworkSettings = Self::FACTORY,
}

/// Without their part, the settings are always the factory's.
#[inline(always)]
pub(crate) fn settings<P: Parts>(parts: &P) -> &NetworkSettings {
    parts.get().unwrap_or(&NetworkSettings::FACTORY)
}
