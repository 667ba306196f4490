//! The E1 line: G.704 framing, HDLC and pseudowires.
//!
//! Throughout, the most significant bit of an octet is the first on the line.

pub mod g704;
pub mod hdlc;
pub mod pseudowire;

/// Timeslots in a frame, timeslot 0 included.
pub const TIMESLOTS: usize = 32;

/// 125 µs of an E1, indexed by timeslot.
pub type Frame = [u8; TIMESLOTS];
