//! V5.1 and V5.2 (ITU-T G.964 and G.965).

use std::fmt;

pub mod wire;

mod bcc;
mod control;
mod link;
mod procedure;
mod protection;
mod pstn;
pub(crate) use procedure::grammar;

internal!(interface, lapv5);

#[cfg(feature = "internals")]
pub use interface::*;
#[cfg(not(feature = "internals"))]
pub(crate) use interface::*;

/// One end of a V5 interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    /// The access network, which owns the subscriber lines.
    An,
    /// The local exchange, which owns call control.
    Le,
}

impl Side {
    /// The other end.
    pub const fn peer(self) -> Self {
        match self {
            Self::An => Self::Le,
            Self::Le => Self::An,
        }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::An => "AN",
            Self::Le => "LE",
        })
    }
}
