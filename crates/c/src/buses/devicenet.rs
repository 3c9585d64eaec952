//! DeviceNet.

use core::fmt::Write;

use ::fnbus_can::Controller;
use fnbus_core::catalogue::Module;
use fnbus_core::{Instant, Led, Station};
use fnbus_devicenet::parts::{
    AutoRate, ChangeOfState, ChannelFaults, Heartbeat, ListServices, NamedParameters,
    NetworkSettings, QuickConnect, StatusInputs, Strobe, VendorObjects,
};
use fnbus_devicenet::{Config, Slave, eds};

use super::Bus;
use crate::drivers::can::{Can, bit_rate};
use crate::types::*;

parts! {
    "devicenet-vendor-objects" with_vendor_objects VendorObjects,
    "devicenet-list-services" with_list_services ListServices,
    "devicenet-auto-rate" with_auto_rate AutoRate,
    "devicenet-network-settings" with_network_settings NetworkSettings,
    "devicenet-strobe" with_strobe Strobe,
    "devicenet-change-of-state" with_change_of_state ChangeOfState,
    "devicenet-channel-faults" with_channel_faults ChannelFaults,
    "devicenet-status-inputs" with_status_inputs StatusInputs,
    "devicenet-named-parameters" with_named_parameters NamedParameters,
    "devicenet-quick-connect" with_quick_connect QuickConnect,
    "devicenet-heartbeat" with_heartbeat Heartbeat,
}

pub type Port = ::fnbus_can::port::Port<Slave<(), Parts>, Can>;

/// Checks `config`, and returns what builds the bus.
pub fn prepare(config: &fnbus_devicenet_config) -> Result<impl FnOnce() -> Port> {
    let can = Can::new(&config.can)?;
    let rate = bit_rate(config.kbits, Config::BIT_RATES, cfg!(feature = "devicenet-auto-rate"))?;
    require(config.mac_id <= 99, FNBUS_BAD_ARGUMENT)?;
    require(
        cfg!(feature = "devicenet-network-settings") || config.mac_id <= 63,
        FNBUS_NOT_SUPPORTED,
    )?;
    let config = Config::new(config.mac_id).with_bit_rate(rate);
    Ok(move || Port::new(with_parts!(Slave::bare(config)), can))
}

impl Bus for Port {
    fn poll(&mut self, now: Instant, station: &mut Station) {
        self.poll(now, station);
    }

    fn poll_at(&self) -> Option<Instant> {
        self.poll_at()
    }

    fn stop(&mut self) {
        self.can_mut().stop();
    }

    fn led(&self, which: u8, _: Instant, station: &Station) -> Option<Led> {
        match which {
            FNBUS_LED_MODULE => Some(self.protocol().module_led(station)),
            FNBUS_LED_NETWORK => Some(self.protocol().network_led()),
            _ => None,
        }
    }

    fn write_sheet(&self, out: &mut dyn Write, station: &mut Station, _: &[Module]) -> Result {
        eds::write_for(out, self.protocol(), station).or(Err(FNBUS_REFUSED))
    }
}
