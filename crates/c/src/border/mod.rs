//! The functions of the header, and all the `unsafe` that they need.
//!
//! Each relies on what the header asks of its caller: a pointer that is not null points to what its
//! type and its size say, what has to stay does, and a callback is a function of its type that returns.
#![allow(clippy::missing_safety_doc, reason = "the contract is the same for all, and stands above")]

mod buses;
mod memory;
mod network;
mod pointers;
mod station;
mod values;

/// No panic is reachable, so the linker drops this.
#[cfg(panic = "abort")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    // SAFETY: this is the C library's, which asks for nothing.
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}
