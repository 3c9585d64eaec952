//! What C's pointers point to. One to a single thing is an `Option` of a reference, and needs nothing here.

use core::ffi::c_char;
use core::mem::MaybeUninit;

use crate::types::{FNBUS_BAD_ARGUMENT, FNBUS_NULL_POINTER, Result, require};

/// # Safety
/// Unless `count` is 0 or `start` is null, there are that many for all of `'a`.
pub unsafe fn slice<'a, T>(start: *const T, count: usize) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    require(!start.is_null(), FNBUS_NULL_POINTER)?;
    require(count <= isize::MAX as usize / size_of::<T>(), FNBUS_BAD_ARGUMENT)?;
    // SAFETY: it is not null, no object is longer, and the caller vouches for the rest.
    Ok(unsafe { core::slice::from_raw_parts(start, count) })
}

/// # Safety
/// The same, and nothing else refers to them meanwhile.
pub unsafe fn buffer<'a, T>(start: *mut T, count: usize) -> Result<&'a mut [MaybeUninit<T>]> {
    if count == 0 {
        return Ok(&mut []);
    }
    require(!start.is_null(), FNBUS_NULL_POINTER)?;
    require(count <= isize::MAX as usize / size_of::<T>(), FNBUS_BAD_ARGUMENT)?;
    // SAFETY: as in `slice`. They need not have been written.
    Ok(unsafe { core::slice::from_raw_parts_mut(start.cast(), count) })
}

/// A text of up to `most` printable characters. Null is none.
///
/// # Safety
/// Unless it is null, it ends in a 0 and stays as it is for good.
pub unsafe fn text(start: *const c_char, most: usize) -> Result<&'static str> {
    if start.is_null() {
        return Ok("");
    }
    let (start, mut len) = (start.cast::<u8>(), 0);
    // SAFETY: no byte before this one was the last.
    while let byte @ 1.. = unsafe { *start.wrapping_add(len) } {
        require(len < most && matches!(byte, b' '..=b'~'), FNBUS_BAD_ARGUMENT)?;
        len += 1;
    }
    // SAFETY: those bytes have just been read.
    let bytes = unsafe { core::slice::from_raw_parts(start, len) };
    // SAFETY: they are ASCII.
    Ok(unsafe { str::from_utf8_unchecked(bytes) })
}
