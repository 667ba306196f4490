//! Lays a fault on the gateway, unless something else explains it.

use std::time::Duration;

use super::Habits;
use super::half::{Line, Protocol, Way};
use super::pairing::Pair;
use super::vocabulary::Vocabulary;
use crate::check::trace::Totals;
use crate::check::trace::ledger::{Claim, Ledger, Party, Stamp, Subject, secs};
use crate::check::{Blame, Finding};
use crate::{h248, v5};

/// One pair at one sweep, and all that judging it needs.
pub struct Court<'a> {
    pub ledger: &'a mut Ledger,
    pub totals: &'a mut Totals,
    pub vocabulary: &'a Vocabulary,
    pub habits: Habits,
    pub pair: &'a Pair,
    /// What was said before this is judged now.
    pub horizon: Duration,
    pub has_bcc: bool,
}

impl Protocol {
    pub fn name(self) -> &'static str {
        if self == Self::V5 { "V5" } else { "H.248" }
    }

    pub fn other(self) -> Self {
        if self == Self::V5 { Self::H248 } else { Self::V5 }
    }
}

/// A gateway can be judged only while the capture hears all four parties.
pub fn witness(claim: &mut Claim, interface: Option<u16>, before: Duration, after: Duration) {
    let on_v5 = [v5::Side::An, v5::Side::Le].map(|side| Party::V5(interface, side));
    for party in on_v5.into_iter().chain([h248::Side::Mg, h248::Side::Mgc].map(|side| Party::H248(None, side))) {
        claim.witnessed_by(party, before, after);
    }
}

impl Court<'_> {
    pub fn judge(&mut self, port: &mut Line, termination: &mut Line) {
        if self.habits.source(Way::Down).is_none() {
            // Nothing has crossed yet, so whatever was said first was not said by the gateway.
            let first = |line: &Line, way: Way| {
                line.signs[way as usize].iter().find(|sign| sign.is_owed).map(|sign| sign.stamp.at)
            };
            let starts = Way::BOTH
                .into_iter()
                .flat_map(|way| [(first(port, way), way as usize, 1), (first(termination, way), way as usize, -1)]);
            let (_, way, vote) = starts.filter(|(at, ..)| at.is_some()).min().unwrap_or((None, 0, 1));
            self.habits.votes[way] = vote;
        }
        for way in Way::BOTH {
            while self.judge_signs(way, port, termination) {}
        }
        self.judge_turns(port, termination);
    }

    pub fn source(&self, way: Way) -> Protocol {
        self.habits.source(way).unwrap_or(Protocol::V5)
    }

    /// It stands if the capture runs from `before` the frame to `after`, and the line is in order.
    pub fn accuse(&mut self, stamp: Stamp, finding: Finding, before: Duration, after: Duration) {
        let ((interface, port), (gateway, name)) = (self.pair.port, &self.pair.termination);
        let subjects = [
            Subject::Capture,
            Subject::Interface(interface),
            Subject::Lines(interface),
            Subject::Port(interface, port),
            Subject::Line(interface, port),
            Subject::Association(*gateway),
            Subject::Terminations(*gateway),
            Subject::Termination(*gateway, name.clone()),
        ];
        let within = self.habits.grace().min(secs(5));
        self.accuse_unless(subjects, within, stamp, finding, (before, after));
    }

    pub fn accuse_unless(
        &mut self,
        subjects: impl IntoIterator<Item = Subject>,
        within: Duration,
        stamp: Stamp,
        finding: Finding,
        (before, after): (Duration, Duration),
    ) {
        let ((interface, port), (_, name)) = (self.pair.port, &self.pair.termination);
        let finding = Finding { port: Some(port.value()), termination: Some(name.to_string()), ..finding };
        let claim = self.ledger.claim(stamp, finding.blaming(Blame::Gateway).unless(self.pair.is_doubtful));
        witness(claim.excused_by(subjects, within), Some(interface), before, after);
    }
}
