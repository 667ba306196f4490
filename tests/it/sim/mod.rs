//! The simulated equipment, and both roles of the gateway against it.

mod equipment;
pub mod rig;
mod roles;
