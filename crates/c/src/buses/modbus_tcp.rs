//! Modbus TCP.

use fnbus_core::{Duration, Instant, Station};
use fnbus_modbus::parts::{
    AdapterRegisters, ChannelFaults, Diagnostics, Identification, MaskWrite, SlotRegisters,
};
use fnbus_modbus::{TcpConfig, TcpServer};

use super::Bus;
use crate::capacity::MODBUS_CLIENTS;
use crate::drivers::TcpCall;
use crate::drivers::tcp::Sockets;
use crate::types::{FNBUS_NO_WATCHDOG, Result, fnbus_modbus_tcp_config};

parts! {
    "modbus-adapter-registers" with_adapter_registers AdapterRegisters,
    "modbus-slot-registers" with_slot_registers SlotRegisters,
    "modbus-diagnostics" with_diagnostics Diagnostics,
    "modbus-identification" with_identification Identification,
    "modbus-mask-write" with_mask_write MaskWrite,
    "modbus-channel-faults" with_channel_faults ChannelFaults,
}

pub struct Port {
    sockets: Sockets<MODBUS_CLIENTS>,
    server: TcpServer<MODBUS_CLIENTS, Parts>,
}

/// Checks `config`, and returns what builds the bus.
pub fn prepare(config: &fnbus_modbus_tcp_config) -> Result<impl FnOnce() -> Port> {
    let sockets = Sockets::new(&config.tcp)?;
    let config = match config.watchdog_ms {
        FNBUS_NO_WATCHDOG => TcpConfig::new(),
        0 => TcpConfig::new().with_watchdog(true),
        millis => {
            TcpConfig::new().with_watchdog(true).with_watchdog_time(Duration::from_millis(millis))
        }
    };
    Ok(move || Port { sockets, server: with_parts!(TcpServer::<MODBUS_CLIENTS>::bare(config)) })
}

impl Bus for Port {
    fn poll(&mut self, now: Instant, station: &mut Station) {
        self.sockets.poll(now, station, &mut self.server);
    }

    fn poll_at(&self) -> Option<Instant> {
        self.sockets.poll_at(&self.server)
    }

    fn stop(&mut self) {
        self.sockets.close_all();
    }

    fn tcp(&mut self, station: &mut Station, call: TcpCall<'_>) -> Result<usize> {
        self.sockets.take(station, &mut self.server, call)
    }
}
