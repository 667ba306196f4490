//! The voice path: timeslots to RTP, with tones, digits and echo control.

mod command;
mod digit;
mod event;
mod g711;

pub use command::{
    CallerDisplay, Command, Detect, Direction, Endpoint, LineSettings, Mode, Modulation, Payload,
    RtpSettings, Signal,
};
pub use digit::Digit;
pub use event::{Counters, Event, EventKind, Failure, ModemTone, Refusal, Statistics};
pub use g711::Law;
