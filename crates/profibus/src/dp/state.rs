//! Where a slave stands with its master.

/// How far a master has started the slave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// It has no master, and waits for Set_Prm.
    WaitPrm,
    /// It has one, and waits for Chk_Cfg.
    WaitCfg,
    /// It exchanges data.
    DataExchange,
}

/// Why a slave has turned a master away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// Prm_Fault: the ident number is another product's.
    Ident,
    /// Prm_Fault: the watchdog is on, with a factor of 0.
    Watchdog,
    /// Prm_Fault: the parameters have the wrong length, or one is beyond its limits.
    Parameters,
    /// Not_Supported: the master wants a mode that the slave lacks.
    NotSupported,
    /// Cfg_Fault: the master means other modules.
    Modules,
    /// Cfg_Fault: its outputs had the wrong length.
    OutputLength,
    /// Cfg_Fault: the rack does not [fit](crate::check_rack), or cannot run.
    Rack,
}

impl Failure {
    /// Its bit in the first byte of the diagnosis.
    pub const fn code(self) -> u8 {
        match self {
            Self::Ident | Self::Watchdog | Self::Parameters => 0x40,
            Self::NotSupported => 0x10,
            Self::Modules | Self::OutputLength | Self::Rack => 0x04,
        }
    }
}
