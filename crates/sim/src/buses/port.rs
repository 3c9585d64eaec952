//! What the keys `port` and `listen` of several buses have in common.

use anyhow::Result;

use crate::host::Device;
use crate::reader::{Entry, fold};

/// The words for a network's set-up, and the advice for them.
pub const NETWORK: &str = "mac mac-address netmask mask subnet subnet-mask gateway dhcp bootp";
pub const SET_ON_HOST: &str = "the simulator uses the host's network as it is; remove this line";

/// The words for a serial device.
pub const SERIAL_PORT: &str =
    "device dev tty path com com-port serial-port port-name interface channel";

/// Long enough for a USB adapter or a busy host, which deliver frames in pieces.
pub const FRAME_GAP_MS: u32 = 10;

pub fn serial_device(entry: Entry<'_>) -> Result<Device> {
    match entry.text()? {
        port if port.is_empty() => {
            Err(entry.refuse(r#""pty", "pty:PATH" or a device such as "/dev/ttyUSB0""#))
        }
        port => Ok(pseudo_terminal(&port).unwrap_or(Device::Serial(port))),
    }
}

/// "pty", or "pty:PATH".
pub fn pseudo_terminal(text: &str) -> Option<Device> {
    let (kind, path) = text.split_once(':').unwrap_or((text, ""));
    let path = Some(path.trim()).filter(|path| !path.is_empty());
    (fold(kind) == "pty").then(|| Device::Pseudo(path.map(String::from)))
}
