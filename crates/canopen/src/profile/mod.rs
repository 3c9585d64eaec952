//! The process data of CiA 401: where it lies, and how it is read and written.

pub(crate) mod inputs;
pub(crate) mod outputs;
pub(crate) mod plan;
