//! CAN identifiers, and the COB-IDs that hold them (CiA 301, 7.3.3 and 7.3.5).

use crate::abort::Abort;

/// The identifiers to which the node ID is added.
pub(crate) const EMCY: u16 = 0x080;
pub(crate) const SDO_REPLY: u16 = 0x580;
pub(crate) const SDO_REQUEST: u16 = 0x600;
pub(crate) const HEARTBEAT: u16 = 0x700;

/// The parts of a COB-ID.
pub(crate) const INVALID: u32 = 1 << 31;
pub(crate) const NO_RTR: u32 = 1 << 30;
pub(crate) const CAN_ID: u32 = 0x7FF;

/// Whether `id` is kept for the predefined services, or reserved.
pub(crate) fn is_restricted(id: u32) -> bool {
    matches!(id, 0..=0x07F | 0x101..=0x180 | 0x581..=0x5FF | 0x601..=0x67F | 0x6E0..=0x6FF | 0x701..)
}

/// Checks a new COB-ID, in which `flags` may be set.
pub(crate) fn check_cob_id(old: u32, new: u32, flags: u32) -> Result<(), Abort> {
    let keeps_id = old & INVALID != 0 || (old ^ new) & CAN_ID == 0;
    let usable = new & INVALID != 0 || keeps_id && !is_restricted(new & CAN_ID);
    Abort::BadValue.unless(new & !(flags | CAN_ID) == 0 && usable)
}
