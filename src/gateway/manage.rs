//! What an operator may ask of a running gateway, in either role.

use std::time::Instant;

use serde::Serialize;

use crate::config::Reload;
use crate::v5::wire::LinkId;
use crate::v5::{Refusal, When};
use crate::yaml;

/// Lines and interfaces go by their index in the configuration. A block of `None` is lifted.
#[derive(Clone, Debug)]
pub enum Order {
    Lines {
        lines: Vec<usize>,
        block: Option<When>,
    },
    Link {
        interface: usize,
        link: LinkId,
        block: Option<When>,
    },
    /// Of that logical C-channel, or of the main one.
    SwitchOver {
        interface: usize,
        channel: Option<u16>,
    },
    Restart {
        interface: usize,
    },
    /// Blocks each line when it is idle, or no longer does. Blocks of single lines stand apart.
    Drain {
        interface: usize,
        is_on: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, serde::Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Condition {
    Idle,
    /// In a call
    Busy,
    /// Blocked or drained by the operator
    Blocked,
    /// Out of service for any other reason
    Down,
}

#[derive(Clone, Debug, Serialize)]
pub struct LineStatus {
    pub state: Condition,
    pub problem: Option<String>,
    pub call: Option<Call>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Call {
    /// `outgoing` if the subscriber began it. Like `seconds`, it is known while there is a path.
    pub direction: Option<&'static str>,
    pub seconds: Option<u64>,
    pub off_hook: bool,
    pub context: Option<u32>,
    /// The controller has marked the context as an emergency call.
    pub emergency: bool,
    pub link: Option<u8>,
    pub timeslot: Option<u8>,
}

/// After any call that changes the gateway, the caller polls it as after an input.
pub trait Managed {
    fn order(&mut self, order: &Order, now: Instant) -> Result<(), Refusal>;

    fn line(&self, line: usize, now: Instant) -> LineStatus;

    /// Goes over to the next configuration, or fails and changes nothing.
    fn reload(&mut self, reload: &Reload, now: Instant) -> Result<(), yaml::Error>;
}
