//! What the keys `port` and `listen` of several buses have in common.

use crate::host::Device;
use crate::reader::fold;

/// The words for a network's set-up, and the advice for them.
pub const NETWORK: &str = "mac mac-address netmask mask subnet subnet-mask gateway dhcp bootp";
pub const SET_ON_HOST: &str = "the simulator uses the host's network as it is; remove this line";

/// "pty", or "pty:PATH".
pub fn pseudo_terminal(text: &str) -> Option<Device> {
    let (kind, path) = text.split_once(':').unwrap_or((text, ""));
    let path = Some(path.trim()).filter(|path| !path.is_empty());
    (fold(kind) == "pty").then(|| Device::Pseudo(path.map(String::from)))
}
