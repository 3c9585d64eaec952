//! In the place of a bus that the build lacks.
#![allow(dead_code, reason = "a build may have every bus")]

use fnbus_core::{Instant, Station};

use super::Bus;
use crate::types::{FNBUS_NOT_SUPPORTED, Result, fnbus_datagram, fnbus_ip};

pub enum Port {}

pub fn prepare<Config>(_: &Config) -> Result<fn() -> Port> {
    Err(FNBUS_NOT_SUPPORTED)
}

/// As EtherNet/IP has them.
impl Port {
    pub fn receive_datagram(
        &mut self,
        _: Instant,
        _: &mut Station,
        _: &fnbus_datagram,
        _: &[u8],
    ) -> Result {
        match *self {}
    }

    pub fn receive_frame(&mut self, _: Instant, _: &mut Station, _: &[u8]) -> Result<bool> {
        match *self {}
    }

    pub fn set_link(&mut self, _: Instant, _: u16, _: bool) {}

    pub fn ip(&self) -> fnbus_ip {
        match *self {}
    }
}

impl Bus for Port {
    fn poll(&mut self, _: Instant, _: &mut Station) {}

    fn poll_at(&self) -> Option<Instant> {
        None
    }
}
