//! What a slave can do without. A `with_` method of [`Slave`](crate::Slave) adds each, and
//! `docs/parts.md` has their costs.

mod auto_rate;
mod freeze;
mod network_settings;
mod sync;

pub use self::auto_rate::AutoRate;
pub use self::freeze::FreezeMode;
pub use self::network_settings::NetworkSettings;
pub use self::sync::SyncMode;

/// The parts that [`Slave::new`](crate::Slave::new) gives.
pub type Classic = (((((), SyncMode), FreezeMode), NetworkSettings), AutoRate);

fnbus_core::part_list! {
    SyncMode = Self::OFF,
    FreezeMode = Self::OFF,
    NetworkSettings = Self::FACTORY,
    AutoRate = Self::START,
}
