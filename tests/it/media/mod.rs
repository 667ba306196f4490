//! The voice path. Its long and heavy tests are in `tests/voice`.

mod connections;
mod digits;
pub mod rig;
mod rtp;
mod signals;
