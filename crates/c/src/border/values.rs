//! The vendor's values.

use core::mem::MaybeUninit;

use fnbus_core::value::Value;

use super::memory::{enter, fnbus_adapter};
use super::pointers::{self, slice};
use crate::adapter::Adapter;
use crate::drivers::given;
use crate::types::*;

/// Its declaration, if it `is_number` or not as the function expects.
fn find(adapter: &Adapter, index: usize, is_number: Option<bool>) -> Result<&'static Value> {
    require(cfg!(feature = "values"), FNBUS_NOT_SUPPORTED)?;
    let suits = |value: &&Value| is_number.is_none_or(|it| it == value.kind.range().is_some());
    adapter.station.value_list().get(index).filter(suits).ok_or(FNBUS_BAD_ARGUMENT)
}

/// Gives a value that is a number. Call it from the adapter's task, at any time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_get_number(
    adapter: *mut fnbus_adapter,
    value: usize,
    number: Option<&mut MaybeUninit<i64>>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        given(number)?.write(adapter.station.value(find(adapter, value, Some(true))?)?.number());
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Sets one within its limits, even if it is read-only. Call it from the adapter's task, at any time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_set_number(
    adapter: *mut fnbus_adapter,
    value: usize,
    number: i64,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        let value = find(adapter, value, Some(true))?;
        Ok(adapter.station.set_number(value, number)?)
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Copies a value that is text or bytes to `buffer`, and gives its `length`. Text gets no 0 at its end.
/// With FNBUS_TOO_SMALL it gives only the length.
///
/// Call it from the adapter's task, at any time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_get_bytes(
    adapter: *mut fnbus_adapter,
    value: usize,
    buffer: *mut u8,
    size: usize,
    length: Option<&mut MaybeUninit<usize>>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        // SAFETY: the header asks for that.
        let (buffer, length) = (unsafe { pointers::buffer(buffer, size) }?, given(length)?);
        let bytes = adapter.station.value(find(adapter, value, Some(false))?)?.bytes();
        require(*length.write(bytes.len()) <= size, FNBUS_TOO_SMALL)?;
        buffer.iter_mut().zip(bytes).for_each(|(place, byte)| _ = place.write(*byte));
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Sets such a one. Call it from the adapter's task, at any time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_set_bytes(
    adapter: *mut fnbus_adapter,
    value: usize,
    bytes: *const u8,
    size: usize,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        // SAFETY: the header asks for that.
        let (bytes, value) = (unsafe { slice(bytes, size) }?, find(adapter, value, Some(false))?);
        Ok(adapter.station.set_value(value, bytes)?)
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}

/// Gives whether a master has written a value since the last call. The start and a reset count as
/// writes, so that firmware can apply a value in one place.
///
/// Call it from the adapter's task, after each poll.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fnbus_take_written(
    adapter: *mut fnbus_adapter,
    value: usize,
    is_written: Option<&mut MaybeUninit<bool>>,
) -> fnbus_status {
    let call = |adapter: &mut Adapter| {
        let (is_written, value) = (given(is_written)?, find(adapter, value, None)?);
        is_written.write(adapter.station.take_written(value));
        Ok(())
    };
    // SAFETY: the header asks for that.
    unsafe { enter(adapter, call) }
}
