//! All state is static, so that it counts as RAM.

/// Builds a value in a static of its own. Its type follows from the parts and has no name, so the
/// static is bytes of the same size.
macro_rules! place {
    ($value:expr) => {{
        const BYTES: usize = $crate::place::size_of_result(&|| $value);
        static mut PLACE: $crate::place::Bytes<BYTES> = $crate::place::Bytes::UNINIT;
        // SAFETY: this is never run.
        let place = unsafe { &mut *core::hint::black_box(&raw mut PLACE).cast() };
        fnbus_core::start_in(place, || $value)
    }};
}

#[repr(C, align(8))]
pub struct Bytes<const N: usize>(core::mem::MaybeUninit<[u8; N]>);

impl<const N: usize> Bytes<N> {
    pub const UNINIT: Self = Self(core::mem::MaybeUninit::uninit());
}

pub const fn size_of_result<T>(_: &impl FnOnce() -> T) -> usize {
    size_of::<T>()
}
