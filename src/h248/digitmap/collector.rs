//! Collecting digits against a map (clause 7.1.14.5).

use std::time::{Duration, Instant};

use super::plan::{Plan, Position, Timing, symbol};
use crate::h248::{ItemName, ObservedEvent, Value};

/// A pattern that ends in `.` would otherwise collect without end.
const MAX_DIAL_STRING: usize = 128;

/// The provisioned timers, for a map that states none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timers {
    /// T, before the first digit. Zero waits for ever.
    pub start: Duration,
    /// S, when the digits so far are a whole number but may go on.
    pub short: Duration,
    /// L, when more digits are needed.
    pub long: Duration,
    /// Z: a key held for longer makes a long press.
    pub long_press: Duration,
}

impl Default for Timers {
    fn default() -> Self {
        let seconds = Duration::from_secs;
        Self { start: seconds(16), short: seconds(4), long: seconds(16), long_press: seconds(2) }
    }
}

/// The `mp` parameter of `xdd/xce`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Procedure {
    /// Waits for the longest match.
    #[default]
    Base,
    /// Reports the first pattern that is satisfied.
    Enhanced,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Match {
    /// A pattern is satisfied and no further digit could match.
    Unambiguous,
    /// No pattern is satisfied.
    Partial,
    /// A pattern is satisfied, though a longer one might have been.
    Full,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completion {
    /// In the symbols of the map, with a `Z` before each long press that mattered.
    pub digits: String,
    pub method: Match,
    /// The symbol that fitted no pattern. It is to be handled as an ordinary event.
    pub unmatched: Option<char>,
}

impl Completion {
    /// The report, as `dd/ce` or `xdd/xce`.
    pub fn event(&self, name: impl Into<ItemName>) -> ObservedEvent {
        let method = match self.method {
            Match::Unambiguous => "UM",
            Match::Partial => "PM",
            Match::Full => "FM",
        };
        ObservedEvent::new(name).with("ds", Value::quoted(&self.digits)).with("Meth", method)
    }
}

/// One collection. After its completion it ignores digits and has no deadline.
#[derive(Clone, Debug)]
pub struct Collector {
    plan: Plan,
    timers: Timers,
    procedure: Procedure,
    /// The positions that the next digit may match, in rising order. None after completion.
    candidates: Vec<usize>,
    digits: String,
    deadline: Option<Instant>,
}

impl Collector {
    pub fn new(plan: Plan, provisioned: Timers, procedure: Procedure, now: Instant) -> Self {
        let value = plan.value();
        let stated = |timer: Option<u8>, unit: u64| timer.map(|count| Duration::from_millis(u64::from(count) * unit));
        let timers = Timers {
            start: stated(value.start_timer, 1000).unwrap_or(provisioned.start),
            short: stated(value.short_timer, 1000).unwrap_or(provisioned.short),
            long: stated(value.long_timer, 1000).unwrap_or(provisioned.long),
            long_press: stated(value.duration_timer, 100).unwrap_or(provisioned.long_press),
        };
        let positions = &plan.0.positions;
        let starts = (0..positions.len()).filter(|&at| at == 0 || positions[at - 1].is_end());
        let candidates = reachable(positions, starts);
        let deadline = (!timers.start.is_zero()).then(|| now + timers.start);
        Self { plan, timers, procedure, candidates, digits: String::new(), deadline }
    }

    /// The dial string so far.
    pub fn digits(&self) -> &str {
        &self.digits
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    pub fn handle_timeout(&mut self, now: Instant) -> Option<Completion> {
        self.deadline.filter(|deadline| *deadline <= now).map(|_| self.complete(self.match_so_far(), None))
    }

    /// Takes one of 0 to 9, A to K, `*` and `#`. `held` is zero where it is not known.
    pub fn digit(&mut self, digit: char, held: Duration, now: Instant) -> Option<Completion> {
        if self.candidates.is_empty() {
            return None;
        }
        let number = symbol(digit);
        let letter = number.and_then(|number| char::from_digit(number, 21)).unwrap_or(digit).to_ascii_uppercase();
        let positions = &self.plan.0.positions;
        let fits = |at: usize| number.is_some_and(|number| positions[at].symbols & 1 << number != 0);
        // Step 4: a long press counts only where a pattern asks for it, and then excludes the rest.
        let long = held > self.timers.long_press && self.candidates.iter().any(|&at| fits(at) && positions[at].long);
        let matched = self.candidates.iter().copied().filter(|&at| fits(at) && positions[at].long == long);
        let next = reachable(positions, matched.map(|at| at + usize::from(!positions[at].repeats)));
        if next.is_empty() {
            return Some(self.complete(self.match_so_far(), Some(letter)));
        }
        self.candidates = next;
        self.digits.extend(long.then_some('Z').into_iter().chain([letter]));

        // A pattern that ends with a timer is satisfied only when that timer runs out.
        let finished = |position: &Position| position.is_end() && !position.timed;
        if self.positions().all(finished) {
            return Some(self.complete(Match::Unambiguous, None));
        }
        let shortest = self.procedure == Procedure::Enhanced && self.positions().any(finished);
        if shortest || self.digits.len() >= MAX_DIAL_STRING {
            return Some(self.complete(self.match_so_far(), None));
        }
        let wait = match (self.positions().filter_map(|position| position.timing).max(), self.match_so_far()) {
            (Some(Timing::Short), _) | (None, Match::Full) => self.timers.short,
            _ => self.timers.long,
        };
        self.deadline = Some(now + wait);
        None
    }

    fn positions(&self) -> impl Iterator<Item = &Position> {
        self.candidates.iter().map(|&at| &self.plan.0.positions[at])
    }

    fn match_so_far(&self) -> Match {
        if self.positions().any(Position::is_end) { Match::Full } else { Match::Partial }
    }

    fn complete(&mut self, method: Match, unmatched: Option<char>) -> Completion {
        self.candidates = Vec::new();
        self.deadline = None;
        Completion { digits: std::mem::take(&mut self.digits), method, unmatched }
    }
}

/// These positions, which never fall, and those reached by skipping what may be absent. Each
/// is visited once, so a digit costs time linear in the size of the map.
fn reachable(positions: &[Position], from: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut reached: Vec<usize> = Vec::new();
    for mut at in from {
        while reached.last() < Some(&at) {
            reached.push(at);
            at += usize::from(positions[at].repeats);
        }
    }
    reached
}
