//! The E1 line: G.704 framing, HDLC and pseudowires.
//!
//! Throughout, the most significant bit of an octet is the first on the line.

mod elastic;
pub mod g704;
pub mod hdlc;
mod link;
mod pacer;
pub mod pseudowire;

use std::time::Duration;

pub use elastic::ElasticStore;
pub use link::{Alarm, Counters, Persistence};
pub use pacer::{Clock, Pacer};

/// Timeslots in a frame, timeslot 0 included.
pub const TIMESLOTS: usize = 32;

/// 125 µs of an E1, indexed by timeslot.
pub type Frame = [u8; TIMESLOTS];

pub const FRAME_TIME: Duration = Duration::from_micros(125);

/// A-law silence in every timeslot.
pub const SILENCE: Frame = [0xd5; TIMESLOTS];

/// How many whole frames pass in `time`.
pub fn frames_in(time: Duration) -> usize {
    (time.as_micros() / FRAME_TIME.as_micros()) as usize
}
