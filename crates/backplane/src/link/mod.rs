//! A serial link with a token chain, for modules that have their own processors.
//!
//! [`AdapterEnd`] is the adapter's backplane, and a [`ModuleEnd`] runs in each module. The frames are
//! our own, as `docs/backplane.md` specifies them: neither end talks to a Crevis device.

mod adapter;
mod line;
mod message;
mod module;
mod token;
mod transaction;

pub use adapter::AdapterEnd;
pub use module::ModuleEnd;
