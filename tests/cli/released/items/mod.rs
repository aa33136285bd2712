//! Every public item of release 0.1.0, by its path and with its signature, one file per crate.
//!
//! The compiler is the test: nothing here runs. A struct that a caller could write out whole is
//! written out whole, and each trait is implemented from outside, so that neither can gain a
//! required part. When one of these files stops compiling, mend the crate and leave the file alone.

#![allow(dead_code, clippy::type_complexity, clippy::too_many_arguments)]
#![allow(clippy::extra_unused_lifetimes, clippy::needless_lifetimes)]

/// Compiles only if a type has these traits.
macro_rules! implements {
    ($type:ty: $($traits:tt)+) => {{
        fn check<T: $($traits)+>() {}
        check::<$type>();
    }};
}

mod decode;
mod experiments;
mod fit;
mod formats;
mod numerics;
mod preprocess;
mod recording;
mod report;
mod simulate;

/// Stands for a value of any type.
fn any<T>() -> T {
    unreachable!("these functions are only compiled")
}
