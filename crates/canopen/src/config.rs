//! How a node is set up.

use fnbus_can::BitRate;
use fnbus_core::{Bus, Station};

use crate::BUS;
use crate::network::{self, RATES, UNCONFIGURED};

/// The set-up of a [`Node`](crate::Node). A node ID or bit rate stored by LSS overrides the one here.
#[derive(Clone, Copy, Debug)]
pub struct Config {
    pub(crate) bus: Bus,
    pub(crate) node_id: u8,
    /// Switches gave the node ID, so no stored one overrides it.
    pub(crate) id_is_switched: bool,
    pub(crate) bit_rate: Option<BitRate>,
    pub(crate) old_boot_up: bool,
    pub(crate) na_9161: bool,
    pub(crate) hardware_version: &'static str,
}

impl Config {
    /// The bit rates that a node can run at.
    pub const BIT_RATES: &[BitRate] = &RATES;

    /// A CiA 401 node at 125 kbit/s. With a `node_id` outside 1 to 127 it waits for LSS.
    pub const fn new(node_id: u8) -> Self {
        Self {
            bus: BUS,
            node_id: if matches!(node_id, 1..=127) { node_id } else { UNCONFIGURED },
            id_is_switched: false,
            bit_rate: Some(BitRate::from_kbits(125)),
            old_boot_up: false,
            na_9161: false,
            hardware_version: "",
        }
    }

    /// Sets the bit rate. With `None`, the node listens until it has found the bus's.
    pub const fn with_bit_rate(self, bit_rate: Option<BitRate>) -> Self {
        Self { bit_rate, ..self }
    }

    /// Takes the NA-9161's defaults in the place of CiA 401's, and its three further objects.
    pub const fn with_na_9161_defaults(self, na_9161: bool) -> Self {
        Self { na_9161, ..self }
    }

    /// Also sends the boot-up frame of the NA-9161, an empty one with the EMCY identifier.
    pub const fn with_old_boot_up(self, old_boot_up: bool) -> Self {
        Self { old_boot_up, ..self }
    }

    /// Gives the node object 0x1009.
    pub const fn with_hardware_version(self, hardware_version: &'static str) -> Self {
        Self { hardware_version, ..self }
    }

    /// Makes this another front-end, for a station with a second CANopen network.
    pub const fn with_bus(self, bus: Bus) -> Self {
        Self { bus, ..self }
    }

    /// The node ID that a node with this set-up and with LSS takes at power-up on `station`, if any.
    pub fn node_id(&self, station: &Station) -> Option<u8> {
        Some(self.power_up_id(station, true)).filter(|id| *id != UNCONFIGURED)
    }

    /// Without LSS a stored one is not used, since no master could change it.
    pub(crate) fn power_up_id(&self, station: &Station, has_lss: bool) -> u8 {
        let may_be_stored = has_lss && !self.id_is_switched;
        let stored = may_be_stored.then(|| network::node_id(station.settings(), self.bus));
        stored.flatten().unwrap_or(self.node_id)
    }
}
