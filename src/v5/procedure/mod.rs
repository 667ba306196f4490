//! What the layer 3 protocols have in common.

pub mod blocking;
pub mod confirmed;
mod context;
pub mod grammar;

pub use context::{Attempt, Context, Notice, Timer};
