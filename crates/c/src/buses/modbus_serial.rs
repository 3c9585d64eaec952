//! Modbus RTU and ASCII.

use fnbus_core::{Duration, Instant, Led, Station};
use fnbus_modbus::parts::{
    AdapterRegisters, Ascii, ChannelFaults, Diagnostics, Echo, Identification, MaskWrite,
    SlotRegisters,
};
use fnbus_modbus::{Format, Mode, SerialConfig, SerialServer};

use super::Bus;
use crate::drivers::Output;
use crate::drivers::uart::Uart;
use crate::types::*;

parts! {
    "modbus-adapter-registers" with_adapter_registers AdapterRegisters,
    "modbus-slot-registers" with_slot_registers SlotRegisters,
    "modbus-diagnostics" with_diagnostics Diagnostics,
    "modbus-identification" with_identification Identification,
    "modbus-mask-write" with_mask_write MaskWrite,
    "modbus-channel-faults" with_channel_faults ChannelFaults,
    "modbus-ascii" with_ascii Ascii,
    "modbus-echo" with_echo Echo,
}

pub type Port = fnbus_modbus::port::Port<Uart, Output, Parts>;

/// Checks `config`, and returns what builds the bus.
pub fn prepare(config: &fnbus_modbus_serial_config) -> Result<impl FnOnce() -> Port> {
    let (uart, direction) = Uart::new(&config.uart)?;
    let format = match (config.format, config.is_ascii) {
        (FNBUS_FORMAT_8N1, _) => Format::Data8None1,
        (FNBUS_FORMAT_8E1, _) => Format::Data8Even1,
        (FNBUS_FORMAT_8O1, _) => Format::Data8Odd1,
        (FNBUS_FORMAT_8N2, _) => Format::Data8None2,
        (FNBUS_FORMAT_7N2, true) => Format::Data7None2,
        (FNBUS_FORMAT_7E1, true) => Format::Data7Even1,
        (FNBUS_FORMAT_7O1, true) => Format::Data7Odd1,
        _ => return Err(FNBUS_BAD_ARGUMENT),
    };
    require(config.address <= 247 && config.baud > 0, FNBUS_BAD_ARGUMENT)?;
    require(cfg!(feature = "modbus-ascii") || !config.is_ascii, FNBUS_NOT_SUPPORTED)?;
    require(cfg!(feature = "modbus-echo") || !config.has_echo, FNBUS_NOT_SUPPORTED)?;
    let line = SerialConfig::new(config.address)
        .with_line(config.baud, format)
        .with_mode(if config.is_ascii { Mode::Ascii } else { Mode::Rtu })
        .with_echo(config.has_echo);
    let line = match config.watchdog_ms {
        FNBUS_NO_WATCHDOG => line,
        0 => line.with_watchdog(true),
        millis => line.with_watchdog(true).with_watchdog_time(Duration::from_millis(millis)),
    };
    let line = match config.frame_gap_us {
        0 => line,
        micros => line.with_frame_gap(Duration::from_micros(micros.into())),
    };
    Ok(move || Port::rs485(with_parts!(SerialServer::bare(line)), uart, direction))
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

    fn led(&self, which: u8, _: Instant, station: &Station) -> Option<Led> {
        match which {
            FNBUS_LED_MODULE => Some(self.server().module_led(station)),
            FNBUS_LED_RXD => Some(self.server().rxd_led()),
            FNBUS_LED_TXD => Some(self.server().txd_led()),
            _ => None,
        }
    }
}
