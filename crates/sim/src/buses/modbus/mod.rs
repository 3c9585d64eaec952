//! What Modbus on a serial line and on TCP have in common.

pub mod map;
pub mod mbpoll;
pub mod monitor;

/// Other tools' words for the watchdog's time.
pub const WATCHDOG_TIME: &str = "timeout timeout-ms watchdog-ms watchdog-time watchdog-timeout";
