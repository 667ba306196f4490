//! The signs that go one way on one line: which match, and which of the rest had to.

use super::RIPE;
use super::align::{REACH, can_match, is_in_reach};
use super::half::{Line, Meaning, Memory, OFF_HOOK, ON_HOOK, Protocol, Sign, State, Way};
use super::vocabulary::Vocabulary;
use crate::check::trace::ledger::secs;
use crate::v5::wire::pstn::PulseType;
use std::time::Duration;

/// H.248 reports key presses as it does dial pulses, and V5 has only the pulses. A digit is taken
/// for dialled if V5 has one this near.
const DIALLING: Duration = secs(5);
/// The longest that a digit map waits for another digit.
pub const INTERDIGIT: Duration = secs(20);

/// What became of a sign. The numbers are indexes of causes and effects.
#[derive(Clone, Copy)]
pub enum Fate {
    Crossed(usize, usize),
    /// And the match that it changed places with.
    Moved(usize, usize, (usize, usize)),
    Changed(usize, usize),
    Dropped(usize),
    Added(usize),
}

impl Fate {
    pub fn signs(self) -> (Option<usize>, Option<usize>) {
        match self {
            Self::Crossed(cause, effect) | Self::Moved(cause, effect, _) | Self::Changed(cause, effect) => {
                (Some(cause), Some(effect))
            }
            Self::Dropped(cause) => (Some(cause), None),
            Self::Added(effect) => (None, Some(effect)),
        }
    }
}

/// One way of one pair.
pub struct Case<'a> {
    pub way: Way,
    pub source: Protocol,
    pub port: &'a Line,
    pub termination: &'a Line,
    pub causes: &'a [Sign],
    pub effects: &'a [Sign],
    /// Causes and effects, rising in both.
    pub matches: Vec<(usize, usize)>,
    pub vocabulary: &'a Vocabulary,
    pub grace: Duration,
    pub longest: Duration,
}

impl Case<'_> {
    /// A cause and an effect, as the sign of V5 and that of H.248.
    pub fn by_protocol(&self, cause: usize, effect: usize) -> (&Sign, &Sign) {
        let (cause, effect) = (&self.causes[cause], &self.effects[effect]);
        if self.source == Protocol::V5 { (cause, effect) } else { (effect, cause) }
    }

    fn is_blocked(&self, at: Duration) -> bool {
        [self.port, self.termination].iter().any(|line| line.was(at, at + self.grace, |state| state.is_blocked))
    }

    /// Whether the gateway had to pass the cause on, given what the other protocol was doing.
    pub fn is_owed(&self, index: usize) -> bool {
        let (sign, at) = (&self.causes[index], self.causes[index].stamp.at);
        let always = |line: &Line, until, holds: &dyn Fn(&State) -> bool| line.states(at, until).all(holds);
        let is_requested =
            |state: &State| state.events.as_ref().map(|(events, _)| self.vocabulary.is_requested(events, sign.meaning));
        sign.is_owed
            && !self.is_blocked(at)
            && match (self.way, self.source, sign.meaning) {
                (Way::Down, ..) | (_, Protocol::H248, OFF_HOOK | Meaning::Information(_)) => true,
                (_, Protocol::V5, Meaning::Digit(_)) => {
                    always(self.termination, at, &|state| is_requested(state) == Some(true) && !state.has_collected)
                        && self.was_due(index)
                }
                (_, Protocol::V5, meaning) => always(self.termination, at, &|state| {
                    is_requested(state).unwrap_or(meaning != Meaning::Notification)
                }),
                (_, Protocol::H248, meaning) => {
                    always(self.port, at + self.longest, &|state| state.is_in_call == Some(true))
                        && (!meaning.is_digit() || self.port.is_marked(at - DIALLING, at + DIALLING))
                        && (meaning != Meaning::Notification || always(self.port, at, &|state| state.awaits_end))
                }
            }
    }

    /// Whether the time came to report a dialled digit. A map may be replaced, or the call given up, first.
    fn was_due(&self, index: usize) -> bool {
        let at = self.causes[index].stamp.at;
        let armed = |state: &State| state.events.as_ref().map(|(_, sent)| *sent);
        let mut states = self.termination.states(at, at + RIPE);
        let own = states.next().and_then(armed);
        let dialled = self.causes[index..].iter().take_while(|sign| sign.meaning.is_digit());
        let (count, last) = dialled.fold((0, at), |(count, _), sign| (count + 1, sign.stamp.at));
        let is_unchanged = |state: &State| armed(state) == own;
        states.take_while(|state| is_unchanged(state)).any(|state| state.has_collected)
            || self
                .matches
                .iter()
                .any(|&(later, effect)| (index..index + count).contains(&later) && !self.effects[effect].is_collected)
            || self
                .port
                .states(at, last + INTERDIGIT)
                .all(|state| state.is_off_hook != Some(false) && state.is_in_call == Some(true))
                && self.termination.states(at, last + INTERDIGIT).all(is_unchanged)
    }

    /// Whether an H.248 request may be a copy of one that was translated before the trace began.
    pub fn may_be_repeat(&self, index: usize, memory: &Memory) -> bool {
        let before = self.causes[index].stamp.at - Duration::from_nanos(1);
        let is_first = self.termination.was(before, before, |state| *state == State::default());
        let is_unseen = |state: &State| state.is_off_hook.is_none() && (is_first || state.is_in_call == Some(true));
        self.source == Protocol::H248 && memory.last_match.is_none() && self.port.was(before, before, is_unseen)
    }

    /// Whether the gateway may send the effect only if it has received it.
    pub fn needs_cause(&self, index: usize) -> bool {
        let (sign, at) = (&self.effects[index], self.effects[index].stamp.at);
        let ever = |line: &Line, holds: &dyn Fn(&State) -> bool| line.was(at - self.grace, at, holds);
        sign.needs_cause
            && !self.is_blocked(at)
            && match (self.way, self.source, sign.meaning) {
                (Way::Down, Protocol::H248, Meaning::Pulse(PulseType::METER_PULSE)) => {
                    !ever(self.termination, &|state| state.is_metering)
                }
                // An AN with no path cannot say that the receiver is down again.
                (Way::Up, Protocol::V5, ON_HOOK) => !ever(self.port, &|state| state.is_in_call != Some(true)),
                (Way::Up, Protocol::V5, Meaning::Digit(_)) => {
                    self.port.is_marked(at - if sign.is_collected { INTERDIGIT } else { DIALLING }, at + DIALLING)
                }
                (Way::Up, Protocol::H248, OFF_HOOK) if sign.is_owed => {
                    !ever(self.termination, &|state| state.is_off_hook == Some(true))
                }
                _ => true,
            }
    }

    /// The match that shows a moved sign to be out of its order, if order matters between the two.
    fn passed(&self, cause: usize, effect: usize) -> Option<(usize, usize)> {
        let (v5, h248) = self.by_protocol(cause, effect);
        let is_strict = |cause: usize, effect: usize| self.causes[cause].is_owed && self.effects[effect].needs_cause;
        self.matches.iter().copied().filter(|_| is_strict(cause, effect)).find(|&(other_cause, other_effect)| {
            let (other_v5, other_h248) = self.by_protocol(other_cause, other_effect);
            let are_digits = v5.meaning.is_digit() && other_v5.meaning.is_digit();
            // The signals of one descriptor play together, and digits wait while other events pass.
            let is_free =
                self.way == Way::Down && h248.stamp == other_h248.stamp || h248.is_collected || other_h248.is_collected;
            (other_cause < cause) != (other_effect < effect)
                && is_strict(other_cause, other_effect)
                && (are_digits || !is_free)
        })
    }

    pub fn fates(&self) -> Vec<Fate> {
        let mut fates = Vec::from_iter(self.matches.iter().map(|&(cause, effect)| Fate::Crossed(cause, effect)));
        let mut dropped = Vec::from_iter(
            (0..self.causes.len()).filter(|index| self.matches.binary_search_by_key(index, |pair| pair.0).is_err()),
        );
        let mut added = Vec::from_iter(
            (0..self.effects.len()).filter(|index| self.matches.binary_search_by_key(index, |pair| pair.1).is_err()),
        );
        let mut join = |fits: &dyn Fn(usize, usize) -> bool, fate: &dyn Fn(usize, usize) -> Fate| {
            dropped.retain(|&cause| {
                let distance =
                    |place: &usize| self.causes[cause].stamp.at.abs_diff(self.effects[added[*place]].stamp.at);
                let place = (0..added.len()).filter(|place| fits(cause, added[*place])).min_by_key(distance);
                fates.extend(place.map(|place| fate(cause, added.remove(place))));
                place.is_none()
            });
        };
        let is_moved = |cause, effect| {
            let (v5, h248) = self.by_protocol(cause, effect);
            v5.meaning == h248.meaning
                && can_match(v5, h248, Some(self.source))
                && v5.stamp.at.abs_diff(h248.stamp.at) <= REACH
        };
        join(&is_moved, &|cause, effect| {
            self.passed(cause, effect).map_or(Fate::Crossed(cause, effect), |passed| Fate::Moved(cause, effect, passed))
        });
        let is_changed = |cause, effect| {
            let (v5, h248) = self.by_protocol(cause, effect);
            let is_near =
                h248.is_collected && v5.meaning.is_digit() || v5.stamp.at.abs_diff(h248.stamp.at) <= self.grace;
            [v5, h248].iter().all(|sign| !sign.is_implied && sign.meaning.is_on_line())
                && is_near
                && is_in_reach(v5, h248, Some(self.source))
                && (self.is_owed(cause) || self.needs_cause(effect))
        };
        join(&is_changed, &Fate::Changed);
        fates.extend(dropped.into_iter().map(Fate::Dropped).chain(added.into_iter().map(Fate::Added)));
        fates
    }

    pub fn start(&self, fate: Fate) -> Duration {
        let (cause, effect) = fate.signs();
        let times = cause
            .map(|index| self.causes[index].stamp.at)
            .into_iter()
            .chain(effect.map(|index| self.effects[index].stamp.at));
        times.min().unwrap_or_default()
    }

    /// A match of another pulse of the same train.
    pub fn sibling<'s>(&self, sign: &Sign, pick: impl Fn((usize, usize)) -> &'s Sign) -> Option<(usize, usize)> {
        let is_sibling = |pair: &(usize, usize)| (pick(*pair).stamp, pick(*pair).meaning) == (sign.stamp, sign.meaning);
        self.matches.iter().copied().find(is_sibling).filter(|_| matches!(sign.meaning, Meaning::Pulse(_)))
    }
}
