//! Holds a trace against V5 and H.248, and a gateway between them against H.248.34.
//!
//! | Part | Does |
//! |---|---|
//! | `v5`, `h248` | follow each protocol as a bystander, and pass on what is said of each line |
//! | `gateway` | pairs ports with terminations, and compares what the two protocols say |
//! | `ledger` | holds findings until it is plain whether another fault, or a gap in the capture, explains them |

mod gateway;
mod h248;
mod ledger;
mod rules;
mod totals;
mod v5;

use std::time::Duration;

use self::ledger::{Ledger, Subject, secs};
pub use self::rules::RULES;
pub use self::totals::Totals;
use super::{Finding, Frame};
use crate::capture::{Content, Record};
use crate::config::Names;
use crate::h248::TerminationId;
use crate::mapping::Mapping;
use crate::v5::wire::Port;

/// How many ports, terminations, contexts and the like are remembered, of each kind. Beyond it
/// those unused for longest are forgotten, and so are taken for new.
const REMEMBERED: usize = 100_000;

type Recent<K, V> = crate::capture::Recent<K, V, REMEMBERED>;

#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    Finding(Finding),
    Translation(Translation),
}

/// A signal that crossed the gateway.
#[derive(Clone, Debug, PartialEq)]
pub struct Translation {
    pub cause: Frame,
    pub effect: Frame,
    /// In V5's words.
    pub signal: String,
    pub interface: u16,
    pub port: Port,
    pub termination: TerminationId,
    /// The mapping's row.
    pub row: Option<String>,
}

impl Translation {
    pub fn delay(&self) -> Duration {
        self.effect.time.saturating_sub(self.cause.time)
    }
}

/// Checks one trace, in bounded memory.
pub struct Checker {
    ledger: Ledger,
    v5: v5::Bystander,
    h248: h248::Bystander,
    gateway: gateway::Comparison,
    totals: Totals,
}

impl Checker {
    /// Without `names`, ports are paired with terminations by timing.
    pub fn new(mapping: Mapping, names: Option<Names>) -> Self {
        Self {
            ledger: Ledger::default(),
            v5: v5::Bystander::default(),
            h248: h248::Bystander::default(),
            gateway: gateway::Comparison::new(&mapping, names),
            totals: Totals::default(),
        }
    }

    /// Takes the next record. Call [`Checker::poll`] after it until that gives nothing.
    pub fn push(&mut self, record: &Record) {
        let ledger = &mut self.ledger;
        let stamp = ledger.stamp(record);
        self.v5.expire(ledger, stamp.at);
        self.h248.expire(ledger, stamp.at);
        self.gateway.advance(ledger, stamp.at, &mut self.totals);
        match &record.content {
            Content::V5(frame) => {
                self.totals.v5 += u64::from(frame.layer3().is_some());
                if let Some(said) = self.v5.hear(ledger, stamp, frame) {
                    self.gateway.hear_v5(ledger, &said);
                }
            }
            Content::H248(packet) => {
                self.totals.h248 += 1;
                self.h248.hear(ledger, stamp, packet, &mut self.gateway);
            }
            Content::Damaged(cause) => {
                ledger.claim(stamp, Finding::new(rules::CAPTURE_DAMAGED, cause));
                ledger.disturb(Subject::Capture, stamp.at - secs(2), stamp.at + secs(2));
                self.v5.lose_track();
            }
            Content::Warning(text) => {
                ledger.claim(stamp, Finding::new(rules::CAPTURE_INCOMPLETE, text));
            }
        }
        ledger.release();
    }

    /// Ends the trace, so that [`Checker::poll`] gives all that is left.
    pub fn finish(&mut self) {
        self.v5.expire(&mut self.ledger, Duration::MAX);
        self.h248.expire(&mut self.ledger, Duration::MAX);
        self.gateway.finish(&mut self.ledger, &mut self.totals);
        self.ledger.release_all();
    }

    /// Findings come in the order of the trace, up to two minutes behind it.
    pub fn poll(&mut self) -> Option<Output> {
        self.ledger.ready.pop_front()
    }

    pub fn totals(&self) -> &Totals {
        &self.totals
    }
}
