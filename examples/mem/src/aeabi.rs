//! The names by which compilers call them on Arm (Run-time ABI for the Arm Architecture, "Memory
//! copying, clearing, and setting"). A 4 or an 8 promises an alignment, of which these make no use.

use core::ffi::c_int;

use crate::{copy, fill};

macro_rules! define {
    ($($name:ident)+: $parameters:tt => $call:expr) => {$(
        #[cfg_attr(all(target_os = "none", target_arch = "arm"), unsafe(no_mangle))]
        pub unsafe extern "C" fn $name $parameters {
            // SAFETY: the contract is the same, or asks for more.
            unsafe { $call };
        }
    )+};
}

define!(__aeabi_memcpy __aeabi_memcpy4 __aeabi_memcpy8 __aeabi_memmove __aeabi_memmove4 __aeabi_memmove8:
    (to: *mut u8, from: *const u8, len: usize) => copy(to, from, len));

// Unlike C's, these take the length first.
define!(__aeabi_memset __aeabi_memset4 __aeabi_memset8:
    (to: *mut u8, len: usize, byte: c_int) => fill(to, len, byte));

define!(__aeabi_memclr __aeabi_memclr4 __aeabi_memclr8:
    (to: *mut u8, len: usize) => fill(to, len, 0));
