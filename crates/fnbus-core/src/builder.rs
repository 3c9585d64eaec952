//! How front-ends take their parts: the builder methods, and the list that those make.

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

/// Makes parts of these types, each with its first state, for a front-end that asks for them by type.
///
/// A list is `()`, or a pair of a list and a part. Whether it has a part is a constant, so the code
/// for one that it lacks is never linked.
#[doc(hidden)]
#[macro_export]
macro_rules! part_list {
    ($($part:ident = $new:expr),* $(,)?) => {
        /// A list of parts: `()`, or a pair of such a list and one more part.
        #[expect(private_bounds, reason = "only this crate has parts")]
        pub trait Parts: Part + ::core::fmt::Debug {}

        impl<P: Part + ::core::fmt::Debug> Parts for P {}

        pub(crate) trait Part: ::core::any::Any + Sized {
            const NEW: Self;
            /// A bit for each part.
            const HAS: u16;

            #[inline(always)]
            fn get<T: Part>(&self) -> Option<&T> {
                if has::<Self, T>() { <dyn ::core::any::Any>::downcast_ref(self) } else { None }
            }

            #[inline(always)]
            fn get_mut<T: Part>(&mut self) -> Option<&mut T> {
                if has::<Self, T>() { <dyn ::core::any::Any>::downcast_mut(self) } else { None }
            }
        }

        /// Whether the list `P` has the part `T`.
        #[inline(always)]
        pub(crate) const fn has<P: Part, T: Part>() -> bool {
            P::HAS & T::HAS != 0
        }

        enum Bit {
            $($part),*
        }

        $(impl Part for $part {
            const NEW: Self = $new;
            const HAS: u16 = 1 << Bit::$part as u8;
        })*

        impl Part for () {
            const NEW: Self = ();
            const HAS: u16 = 0;
        }

        impl<A: Part, B: Part> Part for (A, B) {
            const NEW: Self = (A::NEW, B::NEW);
            const HAS: u16 = {
                assert!(A::HAS & B::HAS == 0, "a part is named twice");
                A::HAS | B::HAS
            };

            #[inline(always)]
            fn get<T: Part>(&self) -> Option<&T> {
                if has::<B, T>() { self.1.get() } else { self.0.get() }
            }

            #[inline(always)]
            fn get_mut<T: Part>(&mut self) -> Option<&mut T> {
                if has::<B, T>() { self.1.get_mut() } else { self.0.get_mut() }
            }
        }
    };
}
