//! H.248.1, versions 1 to 3.

mod message;
mod side;
pub mod text;

pub use message::*;
pub use side::Side;

internal!(ber, digitmap, packages, sdp, tpkt, transaction);
