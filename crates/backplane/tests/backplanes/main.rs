//! The three backplanes, each by itself and against the contract.

mod board;
mod contract;
mod link;
mod virtual_rack;
mod wire;
