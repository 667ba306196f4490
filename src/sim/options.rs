//! What the simulated equipment is to do.

use std::time::Duration;

use serde::Serialize;

use super::Number;

/// The packages by which H.248 equipment works its lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Family {
    /// The stimal package of H.248.34
    Stimal,
    /// The al, xal, alert and amet packages
    AnalogLine,
}

/// The way that a call goes, as the subscriber sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    /// The subscriber calls
    Outgoing,
    /// The switch rings the subscriber
    Incoming,
}

#[derive(Clone, Debug)]
pub struct Options {
    /// Made by the two ends together. With none, the equipment answers until it is stopped.
    pub calls: usize,
    /// If unset, half of the calls go each way.
    pub direction: Option<Direction>,
    /// The other end is simulated too, so every signal must arrive exactly as it was sent.
    pub strict: bool,
    /// Each party plays a tone and listens for the other's.
    pub audio: bool,
    /// The most calls that one end has under way of its own making.
    pub parallel: usize,
    /// The two ends take turns, so that one call ends before the next begins.
    pub in_turn: bool,
    /// If unset, as the configuration's mapping has it.
    pub family: Option<Family>,
    /// What subscribers dial, in place of numbers that a simulated switch can verify.
    pub number: Option<Number>,
    /// How long the parties talk.
    pub hold: Duration,
    /// How long anything that must come is waited for, the gateway included.
    pub patience: Duration,
    /// It must differ at each start, as H.248 transaction ids come from it.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            calls: 0,
            direction: None,
            strict: true,
            audio: false,
            parallel: 15,
            in_turn: false,
            family: None,
            number: None,
            hold: Duration::from_millis(200),
            patience: Duration::from_secs(30),
            seed: 0,
        }
    }
}

impl Options {
    /// How many of the calls go in `direction`.
    pub(super) fn share(&self, direction: Direction) -> usize {
        match (self.direction, direction) {
            (Some(only), _) if only == direction => self.calls,
            (Some(_), _) => 0,
            (None, Direction::Outgoing) => self.calls.div_ceil(2),
            (None, Direction::Incoming) => self.calls / 2,
        }
    }
}
