//! Tables 4 and 5: the bearer and the path follow from one protocol to the other.
//!
//! The tables allow several wordings and either order, so states are compared and not messages.

use std::time::Duration;

use super::align::REACH;
use super::half::{Change, Line, Protocol, State, Turn, Way};
use super::verdict::Court;
use crate::check::Finding;
use crate::check::trace::ledger::secs;
use crate::check::trace::rules;

impl Court<'_> {
    pub fn judge_turns(&mut self, port: &Line, termination: &Line) {
        let source = self.source(Way::Down);
        let (causes, effects) = if source == Protocol::V5 { (port, termination) } else { (termination, port) };
        let (grace, horizon) = (self.habits.grace(), self.horizon);
        let mut accused = None;
        for turn in causes.turns.iter().filter(|turn| turn.at < horizon) {
            if let Some(expected) = self.missing(turn, source, causes, effects).filter(|_| accused != Some(turn.stamp))
            {
                accused = Some(turn.stamp);
                let finding =
                    Finding::new(rules::LOST, format_args!("{} does not reach {}", turn.text, source.other().name()));
                // Meter pulses may have to end before a line is released.
                let wait = if turn.change == Change::Connect { grace } else { grace.max(secs(3)) };
                // The timeslot may have been allocated for dial tone, before the trace began.
                let may_have_one =
                    turn.change == Change::Connect && source == Protocol::H248 && !port.has_called_by(turn.at + grace);
                let before = if may_have_one { REACH } else { Duration::ZERO };
                self.accuse(turn.stamp, finding.contrast(expected, "nothing"), before, wait);
            }
        }
        for turn in effects.turns.iter().filter(|turn| turn.at < horizon && turn.change == Change::Release) {
            let may_be_over =
                |state: &State| state.is_connected != Some(true) || state.is_in_call == Some(false) || state.is_blocked;
            if !causes.was(turn.at - REACH.min(secs(5).max(grace)), turn.at + grace, may_be_over)
                && !self.is_late(turn, causes)
            {
                let finding = Finding::new(
                    rules::INVENTED,
                    format_args!("{} ends a call that {} has not", turn.text, source.name()),
                );
                self.accuse(turn.stamp, finding.contrast("the connection kept", &turn.text), Duration::ZERO, grace);
            }
        }
    }

    /// Whether the release follows one that was made a while ago, before the next call began.
    fn is_late(&self, turn: &Turn, causes: &Line) -> bool {
        let since = turn.at - REACH;
        causes.was(since, since, |state| state.is_connected == Some(true))
            && causes.was(since, turn.at, |state| state.is_connected == Some(false))
    }

    /// What the other protocol should have done about `turn`, if it has not.
    fn missing(&self, turn: &Turn, source: Protocol, own: &Line, other: &Line) -> Option<&'static str> {
        let (to_v5, at) = (source == Protocol::H248, turn.at);
        let is_undone = |state: &State| match turn.change {
            Change::Connect => state.is_connected != Some(true),
            Change::Release => state.is_connected != Some(false),
            Change::Finish => state.is_in_call != Some(false),
        };
        let is_followed = |state: &State| match turn.change {
            Change::Connect => state.is_connected == Some(true),
            Change::Release => state.is_connected != Some(true),
            Change::Finish => state.is_in_call != Some(true),
        };
        // It is owed until it is undone. What is undone at once need not cross at all.
        let lasted = (1..=REACH.as_secs()).map(secs).find(|time| own.was(at, at + *time, is_undone)).unwrap_or(REACH);
        if lasted <= self.habits.grace().max(secs(2))
            || other.was(turn.stamp.at, at + lasted, |state| is_followed(state) || state.is_blocked)
        {
            return None;
        }
        match (turn.change, to_v5) {
            (Change::Connect, true) => self.has_bcc.then_some("ALLOCATION"),
            (Change::Connect, false) => Some("Add"),
            // A line that is off hook may keep its timeslot for a tone.
            (Change::Release, true) => other
                .states(at, at + lasted)
                .all(|state| state.is_off_hook == Some(false))
                .then_some("DE-ALLOCATION or DISCONNECT"),
            (Change::Release, false) => Some("Subtract"),
            (Change::Finish, true) => Some("DISCONNECT"),
            (Change::Finish, false) => Some("Subtract, or a Modify that leaves the line idle"),
        }
    }
}
