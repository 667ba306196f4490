//! Simulated equipment for the far ends of a gateway, and a network in virtual time to try it in.
//!
//! | Gateway | On E1 | On IP |
//! |---|---|---|
//! | `role: mgc` | exchange | access gateway |
//! | `role: mg` | cabinet | softswitch |
//!
//! The exchange and the softswitch run the same call logic, as do the subscribers behind the other
//! two. None of them uses the mapping, so they can judge it.

mod calls;
mod equipment;
mod far_ends;
mod h248;
mod ladder;
pub mod line;
#[cfg(any(test, feature = "internals"))]
pub mod network;
mod options;
mod tally;
mod v5;

pub use calls::{Number, Report};
pub use equipment::Equipment;
pub use far_ends::{FarEnds, Observer};
pub use ladder::Ladder;
pub use line::Act;
pub use options::{Direction, Family, Options};
pub use tally::Tally;
