//! The slave against frames that are written out here, from the standard's rules and real masters' traces.

mod address;
mod data;
mod diagnosis;
mod frames;
mod gsd;
mod line;
mod modes;
mod ownership;
mod port;
mod start;
