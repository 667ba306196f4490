//! The gateway among simulated equipment: in virtual time, and as real processes on loopback.

mod back_to_back;
#[path = "../it/support/capped.rs"]
mod capped;
mod chaos;
mod commands;
mod equipment;
mod limits;
mod overload;
#[path = "../it/support/ports.rs"]
mod ports;
mod processes;
mod races;
mod rig;
mod roles;
mod wrap;
