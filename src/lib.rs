//! V5-to-H.248 interworking by the tables of ITU-T H.248.34.

/// Declares modules that only the `internals` feature makes public.
macro_rules! internal {
    ($($name:ident),+ $(,)?) => {$(
        #[cfg(feature = "internals")]
        pub mod $name;
        #[cfg(not(feature = "internals"))]
        pub(crate) mod $name;
    )+};
}

pub mod h248;
pub mod mapping;
pub mod replay;
pub mod v5;

#[doc(hidden)]
pub mod cli;

internal!(check, text, yaml);
internal!(capture, config, daemon, e1, gateway, media, report, timer);
internal!(sim);
