//! V5-to-H.248 interworking by the tables of ITU-T H.248.34.
//!
//! This is the library of the `v5gw` gateway: its two codecs and its translator. None of it opens a
//! socket or reads a clock.
//!
//! | To | Use |
//! |---|---|
//! | Parse and emit V5.1 and V5.2 frames and messages | [`v5::wire`] |
//! | Build and inspect H.248 messages | [`h248`] |
//! | Decode and encode them as text | [`h248::text`] |
//! | Load the built-in tables, or national ones | [`mapping`] |
//! | Translate a trace of either protocol into the other | [`replay`] |
//!
//! A subscriber lifts the handset, in each protocol:
//!
//! ```
//! use v5gw::{h248, v5};
//!
//! let octets = [0x48, 0x01, 0x11, 0x00, 0x03, 0x01, 0x84];
//! let establish = v5::wire::Message::parse(&octets)?;
//! assert_eq!(establish.to_string(), "ESTABLISH off hook");
//!
//! let text = "!/3 <msan>\nT=1{C=-{N=aln/17{OE=1{stimal/stedsig{sig=offHook}}}}}";
//! let notify = h248::text::decode(text.as_bytes())?;
//! let pretty = h248::text::to_string(&notify, h248::text::Options::PRETTY);
//! assert!(pretty.contains("Notify = aln/17"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The example of [`replay`] turns the first into the second.
//!
//! # Stability
//!
//! What is documented here follows semantic versioning. The `internals` feature opens the other
//! modules to the project's own tests and benchmarks, and they may change in any release.

#![cfg_attr(not(feature = "internals"), warn(missing_docs))]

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
