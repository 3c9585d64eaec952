//! A small `memcpy` and its kin. The compiler's own are unrolled for speed, and take some 1.6 kB of
//! flash on a Cortex-M. These move a byte at a time, so long copies take several times as long.
//!
//! Firmware says `use fnbus_mem as _;`, and the linker prefers them. On a host they replace nothing.
#![no_std]
// Or the optimiser would turn each loop into a call to the function that it is in.
#![no_builtins]
#![allow(clippy::missing_safety_doc, reason = "the contracts are C's and the Arm run-time ABI's")]

pub mod aeabi;

use core::ffi::c_int;
use core::mem::MaybeUninit;

#[cfg_attr(target_os = "none", unsafe(no_mangle))]
pub unsafe extern "C" fn memcpy(to: *mut u8, from: *const u8, len: usize) -> *mut u8 {
    // SAFETY: `memmove` asks for less.
    unsafe { memmove(to, from, len) }
}

#[cfg_attr(target_os = "none", unsafe(no_mangle))]
pub unsafe extern "C" fn memmove(to: *mut u8, from: *const u8, len: usize) -> *mut u8 {
    // SAFETY: the contract is the same.
    unsafe { copy(to, from, len) };
    to
}

#[cfg_attr(target_os = "none", unsafe(no_mangle))]
pub unsafe extern "C" fn memset(to: *mut u8, byte: c_int, len: usize) -> *mut u8 {
    // SAFETY: the contract is the same.
    unsafe { fill(to, len, byte) };
    to
}

#[cfg_attr(target_os = "none", unsafe(no_mangle))]
#[inline(never)]
pub unsafe extern "C" fn memcmp(left: *const u8, right: *const u8, len: usize) -> c_int {
    let mut at = 0;
    while at != len {
        // SAFETY: `at` is below `len`, and the caller vouches for that many bytes at both.
        let (left, right) = unsafe { (*left.add(at), *right.add(at)) };
        if left != right {
            return (left as c_int).wrapping_sub(right as c_int);
        }
        at = at.wrapping_add(1);
    }
    0
}

#[cfg_attr(target_os = "none", unsafe(no_mangle))]
pub unsafe extern "C" fn bcmp(left: *const u8, right: *const u8, len: usize) -> c_int {
    // SAFETY: the contract is the same.
    unsafe { memcmp(left, right, len) }
}

#[inline(never)]
unsafe extern "C" fn copy(to: *mut u8, from: *const u8, len: usize) {
    // Only a copy onto the source's own tail has to start at the end.
    let backwards = to.addr().wrapping_sub(from.addr()) < len;
    let (mut at, step) = if backwards { (len.wrapping_sub(1), usize::MAX) } else { (0, 1) };
    let mut left = len;
    while left != 0 {
        // SAFETY: `at` is below `len`, and the caller vouches for that many bytes at both. They may
        // be padding, so they are not read as numbers.
        unsafe { *to.cast::<MaybeUninit<u8>>().add(at) = *from.cast::<MaybeUninit<u8>>().add(at) };
        (at, left) = (at.wrapping_add(step), left.wrapping_sub(1));
    }
}

#[inline(never)]
unsafe extern "C" fn fill(to: *mut u8, mut len: usize, byte: c_int) {
    while len != 0 {
        len = len.wrapping_sub(1);
        // SAFETY: the caller vouches for `len` bytes.
        unsafe { *to.add(len) = byte as u8 };
    }
}
