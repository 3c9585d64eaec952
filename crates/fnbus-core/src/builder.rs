//! The builder methods by which every front-end takes its parts.

/// For each name and type, a method that turns a front-end into one of that type, with a part more.
///
/// The new one is built afresh by the front-end's `rebuild`, so that no copy of the old one's
/// buffers costs stack or flash.
#[doc(hidden)]
#[macro_export]
macro_rules! builder_methods {
    ($($(#[$doc:meta])* $name:ident -> $built:ty;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub const fn $name(self) -> $built {
            let built = self.rebuild();
            // No part has a destructor, but a `const fn` cannot know that.
            ::core::mem::forget(self);
            built
        }
    )*};
}
