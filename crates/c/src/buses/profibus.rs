//! PROFIBUS DP.

use core::fmt::Write;

use fnbus_core::catalogue::{self, Module};
use fnbus_core::{Duration, Instant, Led, Station};
use fnbus_profibus::parts::{AutoRate, FreezeMode, NetworkSettings, SyncMode};
use fnbus_profibus::{BitRate, Config, Slave, gsd};

use super::Bus;
use crate::drivers::Output;
use crate::drivers::uart::Uart;
use crate::types::*;

parts! {
    "profibus-sync" with_sync SyncMode,
    "profibus-freeze" with_freeze FreezeMode,
    "profibus-network-settings" with_network_settings NetworkSettings,
    "profibus-auto-rate" with_auto_rate AutoRate,
}

pub type Port = fnbus_profibus::port::Port<Uart, Output, Parts>;

/// Checks `config`, and returns what builds the bus.
pub fn prepare(config: &fnbus_profibus_config) -> Result<impl FnOnce() -> Port> {
    let (uart, direction) = Uart::new(&config.uart)?;
    let index =
        |baud| BitRate::ALL.iter().position(|rate| rate.baud() == baud).ok_or(FNBUS_BAD_ARGUMENT);
    let fixed = (config.baud != 0).then(|| index(config.baud)).transpose()?;
    let offered = match (config.fastest_baud, fixed) {
        (0, Some(fixed)) => fixed..=fixed,
        (fastest, _) => 0..=index(fastest)?,
    };
    require(
        config.address <= 126 && fixed.is_none_or(|it| offered.contains(&it)),
        FNBUS_BAD_ARGUMENT,
    )?;
    require(cfg!(feature = "profibus-auto-rate") || fixed.is_some(), FNBUS_NOT_SUPPORTED)?;
    require(config.uart.set_baud.is_some() || fixed.is_some(), FNBUS_NULL_POINTER)?;
    let config =
        Config::new(config.address, config.ident, BitRate::ALL.get(offered).unwrap_or(&[]))
            .with_bit_rate(fixed.and_then(|index| BitRate::ALL.get(index).copied()))
            .with_frame_gap(Duration::from_micros(config.frame_gap_us.into()));
    Ok(move || {
        let port = Port::rs485(with_parts!(Slave::bare(config)), uart, direction);
        #[cfg(feature = "profibus-auto-rate")]
        let port = port.with_rate_setter(|uart, rate| {
            _ = uart.set_baud.map(|set| set(uart.context, rate.baud()))
        });
        port
    })
}

impl Bus for Port {
    fn poll(&mut self, now: Instant, station: &mut Station) {
        self.poll(now, station);
    }

    fn poll_at(&self) -> Option<Instant> {
        self.poll_at()
    }

    fn is_sending(&self) -> bool {
        self.is_sending()
    }

    fn stop(&mut self) {
        self.uart_mut().free_line();
    }

    fn led(&self, which: u8, _: Instant, _: &Station) -> Option<Led> {
        match which {
            FNBUS_LED_NETWORK => Some(self.slave().network_led()),
            _ => None,
        }
    }

    /// On the serial link, any module of the catalogue may be.
    fn write_sheet(
        &self,
        out: &mut dyn Write,
        station: &mut Station,
        modules: &[Module],
    ) -> Result {
        let others = catalogue::ALL.iter().copied().filter(|_| modules.is_empty());
        gsd::write(out, self.slave(), station, modules.iter().chain(others)).or(Err(FNBUS_REFUSED))
    }
}
