//! A front-end's parts, from the Cargo features.

/// Declares `Parts`, and the macro `with_parts!` that adds them to a bare front-end.
#[allow(unused_macros, reason = "a build need not have a bus")]
macro_rules! parts {
    ($($feature:literal $method:ident $part:ty,)*) => {
        type Parts = parts!(@list (); $($feature $part,)*);

        macro_rules! with_parts {
            ($bare:expr) => {{
                let built = $bare;
                $(
                    #[cfg(feature = $feature)]
                    let built = built.$method();
                )*
                built
            }};
        }
    };
    (@list $list:ty;) => { $list };
    (@list $list:ty; $feature:literal $part:ty, $($rest:tt)*) => {
        parts!(@list <super::parts::If<{ cfg!(feature = $feature) }> as super::parts::Choice>::With<$list, $part>; $($rest)*)
    };
}

pub struct If<const IS_ON: bool>;

pub trait Choice {
    type With<List, Part>;
}

impl Choice for If<true> {
    type With<List, Part> = (List, Part);
}

impl Choice for If<false> {
    type With<List, Part> = List;
}
