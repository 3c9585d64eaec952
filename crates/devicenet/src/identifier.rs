//! The CAN identifiers of the predefined master/slave connection set.

/// The message IDs of group 2. A strobe command has the master's MAC ID, and all others the slave's.
pub(crate) const STROBE_COMMAND: u16 = 0;
pub(crate) const ACKNOWLEDGE: u16 = 2;
pub(crate) const EXPLICIT_RESPONSE: u16 = 3;
pub(crate) const EXPLICIT_REQUEST: u16 = 4;
pub(crate) const POLL_COMMAND: u16 = 5;
pub(crate) const UNCONNECTED_REQUEST: u16 = 6;
pub(crate) const DUPLICATE_CHECK: u16 = 7;

/// The message IDs of group 1, which the slave sends.
pub(crate) const CHANGE_OF_STATE: u16 = 13;
pub(crate) const STROBE_RESPONSE: u16 = 14;
pub(crate) const POLL_RESPONSE: u16 = 15;

pub(crate) const fn group_1(message: u16, mac_id: u8) -> u16 {
    message << 6 | mac_id as u16
}

pub(crate) const fn group_2(message: u16, mac_id: u8) -> u16 {
    0x400 | (mac_id as u16) << 3 | message
}

/// The message ID and the MAC ID of an identifier in group 2.
pub(crate) fn parse(id: u16) -> Option<(u16, u8)> {
    (id >> 9 == 2).then_some((id & 7, (id >> 3) as u8 & 0x3F))
}
