//! The voice path: timeslots to RTP, with tones, digits and echo control.
//!
//! The [`Engine`] holds *endpoints*, each a bearer timeslot or an RTP session. [`Command`]s set
//! them up and say who hears whom; [`Event`]s tell what was heard. Audio moves in blocks of 5 ms,
//! paced by the E1 links, and stays in A-law unless something has to change it.

mod command;
mod digit;
pub mod dsp;
mod engine;
mod event;
pub mod g711;
mod rtp;
mod signal;
mod wav;

pub use command::{
    CallerDisplay, Command, Detect, Direction, Endpoint, LineSettings, Mode, Modulation, Payload, RtpSettings, Signal,
};
pub use digit::Digit;
pub use engine::{Engine, Options};
pub use event::{Counters, Event, EventKind, Failure, ModemTone, Refusal, Statistics};
pub use g711::Law;
pub use rtp::Datagram;
pub use signal::TonePlan;
pub use wav::wav;
