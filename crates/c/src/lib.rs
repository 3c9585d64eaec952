//! fnbus for firmware in C. `include/fnbus.h` is written from `types` and `border`, and
//! `docs/c.md` is the manual.
//!
//! Only `border` has `unsafe`. It turns C's pointers into references for `adapter`, which holds the
//! station and the `buses`. `drivers` gives C's callbacks the traits that those need.
#![no_std]
#![allow(non_camel_case_types, reason = "the types have their names in C")]
#![cfg_attr(
    not(feature = "default"),
    allow(dead_code, unused_imports, reason = "they vary with the parts")
)]

mod adapter;
#[allow(unsafe_code)]
mod border;
mod buses;
mod capacity;
mod drivers;
mod events;
mod rack;
mod types;
mod values;

// Only `std` can unwind, which a build without the profile `c` asks for. Nothing here names it.
#[cfg(panic = "unwind")]
extern crate std as _;
