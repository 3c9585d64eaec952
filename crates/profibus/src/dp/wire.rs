//! The services of DP-V0, and the bytes of their requests.

use super::state::Failure;

/// The SAPs. Data_Exchange has none.
pub(crate) mod sap {
    pub(crate) const SET_SLAVE_ADD: u8 = 55;
    pub(crate) const RD_INP: u8 = 56;
    pub(crate) const RD_OUTP: u8 = 57;
    pub(crate) const GLOBAL_CONTROL: u8 = 58;
    pub(crate) const GET_CFG: u8 = 59;
    pub(crate) const SLAVE_DIAG: u8 = 60;
    pub(crate) const SET_PRM: u8 = 61;
    pub(crate) const CHK_CFG: u8 = 62;
}

/// The first byte of Set_Prm.
pub(super) mod wish {
    pub(crate) const LOCK: u8 = 0x80;
    pub(crate) const UNLOCK: u8 = 0x40;
    pub(crate) const SYNC: u8 = 0x20;
    pub(crate) const FREEZE: u8 = 0x10;
    pub(crate) const WATCHDOG: u8 = 0x08;
}

/// The first byte of Global_Control.
pub(super) mod command {
    pub(crate) const CLEAR: u8 = 0x02;
    pub(crate) const UNFREEZE: u8 = 0x04;
    pub(crate) const FREEZE: u8 = 0x08;
    pub(crate) const UNSYNC: u8 = 0x10;
    pub(crate) const SYNC: u8 = 0x20;
    pub(crate) const RESERVED: u8 = 0xC1;
}

/// The first two bytes of Slave_Diag, the first one low.
pub(super) mod status {
    pub(crate) const NOT_READY: u16 = 0x02;
    pub(crate) const EXT_DIAG: u16 = 0x08;
    pub(crate) const PRM_REQ: u16 = 0x0100;
    pub(crate) const ALWAYS: u16 = 0x0400;
    pub(crate) const WATCHDOG: u16 = 0x0800;
    pub(crate) const FROZEN: u16 = 0x1000;
    pub(crate) const SYNCED: u16 = 0x2000;
}

pub(super) struct SetPrm<'a> {
    pub(super) wishes: u8,
    factors: [u8; 2],
    /// In bits. 0 keeps the present one.
    pub(super) min_tsdr: u8,
    pub(super) ident: u16,
    pub(super) groups: u8,
    pub(super) modules: &'a [u8],
}

impl<'a> SetPrm<'a> {
    pub(super) fn parse(data: &'a [u8]) -> Result<Self, Failure> {
        let &[wishes, first, second, min_tsdr, high, low, groups, ref modules @ ..] = data else {
            return Err(Failure::Parameters);
        };
        let ident = u16::from_be_bytes([high, low]);
        Ok(Self { wishes, factors: [first, second], min_tsdr, ident, groups, modules })
    }

    /// In µs. Zero if it is off.
    pub(super) fn watchdog(&self) -> Result<u32, Failure> {
        match (self.wishes & wish::WATCHDOG, self.factors.map(u32::from)) {
            (0, _) => Ok(0),
            (_, [0, _] | [_, 0]) => Err(Failure::Watchdog),
            (_, [first, second]) => Ok(10_000 * first * second),
        }
    }
}
