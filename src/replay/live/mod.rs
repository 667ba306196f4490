//! Plays one party of a trace at live equipment, and reports where the answers differ.
//!
//! The trace becomes a [`Schedule`] of what to send and what to expect on each line. The gateway's
//! own V5 stack and transaction layer carry it, so numbering and repeats are those of today.

mod cast;
mod h248;
mod outcome;
mod schedule;
mod v5;

use std::time::{Duration, Instant};

pub use self::outcome::Outcome;
use self::schedule::Schedule;
use crate::capture::Record;
use crate::check::{Finding, rules};
use crate::config::{Config, Party};
use crate::gateway::node::{Channel, Input, Node, Output, Status};

/// How long to listen after the last message, and to wait for the answers to clearing up.
const LINGER: Duration = Duration::from_secs(1);
const FAREWELL: Duration = Duration::from_secs(3);

rules! {
    NOT_UP = Error "peer-not-up",
    DIFFERS = Error "answer-differs",
    MISSING = Error "answer-missing",
    UNEXPECTED = Error "answer-unexpected",
    REORDERED = Error "answers-reordered",
    NOT_SENT = Error "not-sent",
    FAULT = Error "protocol-fault",
    STOPPED = Error "replay-stopped",
    LEFT_OUT = Warning "left-out",
}

#[derive(Clone, Copy)]
pub struct Options {
    pub party: Party,
    /// 2 plays twice as fast as recorded.
    pub speed: f64,
    /// How long to wait for the peer to come up, and for each answer.
    pub patience: Duration,
    pub seed: u64,
}

/// One of the four parties.
trait Part {
    fn schedule(&mut self) -> &mut dyn schedule::Course;

    fn handle(&mut self, input: &Input<'_>, now: Instant);

    /// Runs timers, takes what has been heard, and sends what is due.
    fn run(&mut self, now: Instant);

    fn poll_output(&mut self) -> Option<Output>;

    fn poll_frame(&mut self, _: Channel, _: Instant) -> Option<Vec<u8>> {
        None
    }

    fn next_deadline(&self) -> Option<Instant>;

    /// Why the play cannot begin yet.
    fn obstacle(&self) -> Option<String>;

    /// Ends the calls that the trace leaves standing.
    fn clear_up(&mut self, now: Instant);

    fn is_clear(&self) -> bool;
}

/// Each lasts until that time at most.
#[derive(Clone, Copy)]
enum Stage {
    Waiting(Instant),
    Playing,
    Lingering(Instant),
    Clearing(Instant),
    Over,
}

pub struct Player {
    part: Box<dyn Part>,
    stage: Stage,
    options: Options,
}

impl Player {
    /// `config` comes from [`Config::for_party`]. Fails if there is nothing that it can play.
    pub fn new(config: &Config, records: &[Record], options: Options, now: Instant) -> Result<Self, String> {
        let mut part: Box<dyn Part> = match options.party {
            Party::An | Party::Le => Box::new(v5::End::new(config, records, options, now)?),
            Party::Mg => Box::new(h248::Gateway::new(config, records, options, now)?),
            Party::Mgc => Box::new(h248::Controller::new(config, records, options, now)?),
        };
        if part.schedule().is_over() {
            return Err(format!("the trace holds no call that the {} could play from its start", options.party));
        }
        Ok(Self { part, stage: Stage::Waiting(now + options.patience), options })
    }

    pub fn outcome(&mut self) -> &mut Outcome {
        self.part.schedule().outcome()
    }

    fn advance(&mut self, now: Instant) {
        loop {
            self.part.run(now);
            self.stage = match self.stage {
                Stage::Waiting(until) => match self.part.obstacle() {
                    None => {
                        self.part.schedule().start(now);
                        Stage::Playing
                    }
                    Some(_) if now < until => return,
                    Some(obstacle) => {
                        let message = format!("the peer was not ready in {:?}: {obstacle}", self.options.patience);
                        self.outcome().add(Finding::new(NOT_UP, message));
                        self.clear_up(now)
                    }
                },
                Stage::Playing if self.part.schedule().is_over() => Stage::Lingering(now + LINGER),
                Stage::Lingering(until) if now >= until => self.clear_up(now),
                Stage::Clearing(until) if now >= until || self.part.is_clear() => Stage::Over,
                _ => return,
            };
        }
    }

    fn clear_up(&mut self, now: Instant) -> Stage {
        self.part.schedule().stop();
        self.part.clear_up(now);
        Stage::Clearing(now + FAREWELL)
    }
}

impl Node for Player {
    fn handle(&mut self, input: Input<'_>, now: Instant) {
        match (&input, self.stage) {
            (Input::Stop, Stage::Waiting(_) | Stage::Playing) => {
                self.outcome().add(Finding::new(STOPPED, "the replay was stopped before its end"));
                self.stage = self.clear_up(now);
            }
            _ => self.part.handle(&input, now),
        }
        self.advance(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.advance(now);
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.part.poll_output()
    }

    fn poll_frame(&mut self, channel: Channel, now: Instant) -> Option<Vec<u8>> {
        self.part.poll_frame(channel, now)
    }

    fn next_deadline(&self) -> Option<Instant> {
        let own = match self.stage {
            Stage::Waiting(until) | Stage::Lingering(until) | Stage::Clearing(until) => Some(until),
            Stage::Playing | Stage::Over => None,
        };
        own.into_iter().chain(self.part.next_deadline()).min()
    }

    fn status(&self, _: Instant) -> Status {
        Status::default()
    }

    fn finished(&self) -> bool {
        matches!(self.stage, Stage::Over)
    }
}
