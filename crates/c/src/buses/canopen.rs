//! CANopen.

use core::fmt::Write;

use ::fnbus_can::Controller;
use fnbus_canopen::parts::{
    AnalogEvents, AutoRate, BlockSdo, ChannelFaults, DigitalMasks, DigitalWords, ErrorValues, Lss,
    MorePdos, SecondServer, SelfStart, Storage, VendorObjects, VerifyConfiguration,
};
use fnbus_canopen::{Config, Node, eds};
use fnbus_core::catalogue::Module;
use fnbus_core::{Instant, Led, Station};

use super::Bus;
use crate::drivers::can::{Can, bit_rate};
use crate::types::*;

parts! {
    "canopen-lss" with_lss Lss,
    "canopen-block-sdo" with_block_sdo BlockSdo,
    "canopen-auto-rate" with_auto_rate AutoRate,
    "canopen-storage" with_storage Storage,
    "canopen-verify-configuration" with_verify_configuration VerifyConfiguration,
    "canopen-digital-masks" with_digital_masks DigitalMasks,
    "canopen-analog-events" with_analog_events AnalogEvents,
    "canopen-error-values" with_error_values ErrorValues,
    "canopen-vendor-objects" with_vendor_objects VendorObjects,
    "canopen-channel-faults" with_channel_faults ChannelFaults,
    "canopen-pdos" with_pdos MorePdos<32>,
    "canopen-self-start" with_self_start SelfStart,
    "canopen-digital-words" with_digital_words DigitalWords,
    "canopen-second-server" with_second_server SecondServer,
}

pub type Port = ::fnbus_can::port::Port<Node<Parts>, Can>;

/// Checks `config`, and returns what builds the bus.
pub fn prepare(config: &fnbus_canopen_config) -> Result<impl FnOnce() -> Port> {
    let can = Can::new(&config.can)?;
    let rate = bit_rate(config.kbits, Config::BIT_RATES, cfg!(feature = "canopen-auto-rate"))?;
    require(matches!(config.node_id, 1..=127 | 255), FNBUS_BAD_ARGUMENT)?;
    require(cfg!(feature = "canopen-lss") || config.node_id != 255, FNBUS_NOT_SUPPORTED)?;
    let config = Config::new(config.node_id).with_bit_rate(rate);
    Ok(move || Port::new(with_parts!(Node::bare(config)), can))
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
            FNBUS_LED_RUN => Some(self.protocol().run_led()),
            FNBUS_LED_ERROR => Some(self.protocol().error_led(station)),
            _ => None,
        }
    }

    fn write_sheet(&self, out: &mut dyn Write, station: &mut Station, _: &[Module]) -> Result {
        eds::write_for(out, self.protocol(), station).or(Err(FNBUS_REFUSED))
    }
}
