//! Which way traffic goes.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// To the station.
    In,
    Out,
}
