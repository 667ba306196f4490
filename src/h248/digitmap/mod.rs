//! Digit maps (H.248.1 clause 7.1.14), and the enhanced matching of H.248.16.

mod collector;
mod plan;
#[cfg(test)]
mod tests;

pub use collector::{Collector, Completion, Procedure, Timers};
pub use plan::Plan;
