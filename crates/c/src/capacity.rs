//! What the adapter has room for, beyond the core's capacities. `docs/c.md` lists them.

use fnbus_core::image::capacity;

pub const SETTINGS_BYTES: usize = cfg!(feature = "settings") as usize
    * capacity!("FNBUS_SETTINGS_BYTES", 1..=65535, default 4096);
pub const FLASH_WRITE_BYTES: usize = capacity!("FNBUS_FLASH_WRITE_BYTES", 1..=4096, default 32);
pub const VALUES: usize =
    cfg!(feature = "values") as usize * capacity!("FNBUS_VALUES", 1..=255, default 16);
pub const MODBUS_CLIENTS: usize = capacity!("FNBUS_MODBUS_CLIENTS", 1..=1024, default 4);
pub const EIP_SESSIONS: usize = capacity!("FNBUS_EIP_SESSIONS", 1..=1024, default 4);
pub const EIP_IO_CONNECTIONS: usize = capacity!("FNBUS_EIP_IO_CONNECTIONS", 1..=255, default 4);
pub const EIP_EXPLICIT_CONNECTIONS: usize = cfg!(feature = "eip-class-3") as usize
    * capacity!("FNBUS_EIP_EXPLICIT_CONNECTIONS", 1..=255, default 4);
pub const EIP_MESSAGE_BYTES: usize = capacity!("FNBUS_EIP_MESSAGE_BYTES", 128..=65000, default 509);
