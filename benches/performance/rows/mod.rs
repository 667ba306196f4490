//! One file a benchmark. Each checks its own results and its peer's, and panics if they are wrong.

pub mod core;
pub mod dtmf;
pub mod echo;
pub mod h248;
pub mod hdlc;
pub mod live;
pub mod replay;
pub mod voice;
