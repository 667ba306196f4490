//! H.248.1, versions 1 to 3.

mod message;
pub mod text;

pub use message::*;

internal!(ber, digitmap, packages, sdp, tpkt, transaction);
