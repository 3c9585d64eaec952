//! Frames of known sizes, by which `cargo xtask size` checks its bound on the stack: 3,000 bytes
//! behind a `dyn` call, and 5,000 more behind a function pointer.
#![no_std]
#![no_main]

use core::hint::black_box;
use core::mem::MaybeUninit;

use probe::{any, keep};

fn hold<const BYTES: usize>(then: impl FnOnce()) {
    let buffer = MaybeUninit::<[u8; BYTES]>::uninit();
    keep(&buffer);
    then();
    keep(&buffer);
}

static TABLE: [fn(u8, u8); 2] = [|_, _| hold::<5000>(|| ()), |_, _| hold::<700>(|| ())];

#[unsafe(no_mangle)]
extern "C" fn _start() {
    // No call has this one's signature, so it must not count.
    keep::<fn(u16)>(|_| hold::<20_000>(|| ()));
    let outer = || hold::<3000>(|| black_box(&TABLE)[any::<usize>() % 2](any(), any()));
    black_box::<&dyn Fn()>(&outer)();
}
