//! Starting up without wasting stack or flash.

use core::mem::MaybeUninit;

/// Builds a value in `place`, which is usually a `static`.
///
/// A station or front-end that is built in `main` can hold its size in stack several times over,
/// for good. One that is a `static`'s first value takes its size again in flash. This does neither:
/// whatever stack `build` needs is free again when it returns.
///
/// ```
/// use core::mem::MaybeUninit;
/// use fnbus_core::{Identity, Model, Profile, Station, start_in};
///
/// // `cortex_m_rt::entry` lends a `static mut` in this form, and so does `StaticCell::uninit`.
/// let place = &mut MaybeUninit::uninit();
/// let profile = Profile::new(Model::GENERIC, Identity::new(0xFFFF, 1, 1234));
/// let station = start_in(place, || Station::new(profile));
/// assert!(station.owner().is_none());
/// ```
#[inline(never)]
pub fn start_in<T>(place: &mut MaybeUninit<T>, build: impl FnOnce() -> T) -> &mut T {
    place.write(build())
}
