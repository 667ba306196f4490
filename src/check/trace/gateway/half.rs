//! One protocol's view of one line.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crate::check::trace::ledger::{Stamp, secs};
use crate::h248::Events;
use crate::mapping::Rule;
use crate::v5::wire::pstn::{Digit, LineInformation, PulseType, SequenceResponse, SequenceType, Signal, SteadyType};

/// How far behind the signs being judged the history of a line is kept.
const HISTORY: Duration = secs(40);
const MAX_HISTORY: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    V5,
    H248,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// From the LE or the MGC to the line.
    Down,
    Up,
}

impl Way {
    pub const BOTH: [Self; 2] = [Self::Down, Self::Up];

    pub fn reverse(self) -> Self {
        if self == Self::Down { Self::Up } else { Self::Down }
    }
}

/// What a signal does, in either protocol. A train of pulses is a sign for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Meaning {
    Steady(SteadyType),
    Ringing,
    Pulse(PulseType),
    Digit(Digit),
    /// The digit that ended a digit map by not fitting it, which is not reported.
    Misfit,
    Sequence(SequenceType),
    Response(SequenceResponse),
    Information(LineInformation),
    Notification,
    /// Resource-unavailable.
    Refusal,
    Recognition(Signal),
    Answer(Signal),
    NoAnswer(Signal),
    Attenuation,
}

pub const OFF_HOOK: Meaning = Meaning::Steady(SteadyType::OFF_HOOK);
pub const ON_HOOK: Meaning = Meaning::Steady(SteadyType::ON_HOOK);

impl Meaning {
    pub fn is_digit(self) -> bool {
        matches!(self, Self::Digit(_) | Self::Misfit)
    }

    /// Whether it is a condition or a pulse on the wires, and not a setting or an answer.
    pub fn is_on_line(self) -> bool {
        self < Self::Notification
    }
}

#[derive(Clone, Debug)]
pub struct Sign {
    pub stamp: Stamp,
    pub meaning: Meaning,
    /// V5's ringing, duration, recognition or attenuation type, where one is stated.
    pub index: Option<u8>,
    /// In the words of its protocol.
    pub text: Arc<str>,
    pub row: Option<Rule>,
    /// If the gateway receives it, it must pass it on. One that changes nothing need not be.
    pub is_owed: bool,
    /// If the gateway sends it, it must have received it.
    pub needs_cause: bool,
    /// It only follows from something else, as the end of ringing does from off hook.
    pub is_implied: bool,
    /// A digit that waited for a digit map to complete.
    pub is_collected: bool,
}

impl Sign {
    pub fn new(stamp: Stamp, meaning: Meaning, text: impl ToString) -> Self {
        Self {
            stamp,
            meaning,
            index: None,
            text: text.to_string().into(),
            row: None,
            is_owed: true,
            needs_cause: true,
            is_implied: false,
            is_collected: false,
        }
    }

    pub fn binding(self, is_owed: bool, needs_cause: bool) -> Self {
        Self { is_owed, needs_cause, ..self }
    }

    pub fn implied(self) -> Self {
        Self { is_implied: true, ..self.binding(false, false) }
    }

    pub fn is_binding(&self) -> bool {
        self.is_owed || self.needs_cause
    }
}

/// A change that the other protocol must follow, in any of several ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// The line gets a timeslot, or enters a context.
    Connect,
    Release,
    /// DISCONNECT, or `cfin`.
    Finish,
}

pub struct Turn {
    pub stamp: Stamp,
    /// When the change took effect.
    pub at: Duration,
    pub change: Change,
    pub text: String,
}

/// None is not known.
#[derive(Clone, Default, PartialEq)]
pub struct State {
    pub is_connected: Option<bool>,
    pub is_in_call: Option<bool>,
    pub is_off_hook: Option<bool>,
    pub is_blocked: bool,
    /// V5: the LE awaits one Pulse-notification at the end of a signal.
    pub awaits_end: bool,
    /// H.248: the gateway times meter pulses.
    pub is_metering: bool,
    /// H.248: the Events descriptor, and when it was sent. One that is on its way asks for nothing.
    pub events: Option<(Arc<Events>, Duration)>,
    /// H.248: its digit map has completed.
    pub has_collected: bool,
}

/// A condition that lasts until it is ended.
#[derive(Clone, Debug)]
pub struct Standing {
    pub sign: Sign,
    /// H.248: since when it may not be playing, as after an event or a Subtract.
    pub stopped: Option<Duration>,
}

/// What judging one way of a line remembers.
#[derive(Default)]
pub struct Memory {
    pub last_match: Option<(Meaning, Stamp)>,
    /// A condition went astray, so its end says nothing more.
    pub is_muddled: bool,
    /// When a condition last crossed. Only then do both protocols know that there is one to end.
    pub condition: Duration,
    /// When a digit was last let go unreported.
    pub unreported: Duration,
}

#[derive(Default)]
pub struct Line {
    /// By way, oldest first.
    pub signs: [Vec<Sign>; 2],
    pub turns: Vec<Turn>,
    pub state: State,
    history: VecDeque<(Duration, State)>,
    pub standing: Vec<Standing>,
    /// V5: the parameters of this path. H.248: those of the last Events descriptor.
    pub settings: Vec<(Meaning, Option<u8>)>,
    /// H.248: the ids of the signal lists that are playing.
    pub lists: Vec<u16>,
    /// H.248: whether a Signals descriptor has been seen.
    pub knows_signals: bool,
    /// H.248: keys reported one by one, which a digit map may report again.
    pub keys: Vec<Digit>,
    /// V5: when digits were dialled. H.248: when requests were retransmitted.
    pub moments: VecDeque<Duration>,
    /// V5: the first ESTABLISH. Before it, a signal may belong to a call that began before the trace.
    pub first_call: Option<Duration>,
    /// When all that was known of the line was last put in doubt.
    pub forgotten: Duration,
    /// V5: by way.
    pub memories: [Memory; 2],
}

pub struct Half<P> {
    pub line: Line,
    pub partner: Option<P>,
    /// The partner is beyond doubt.
    pub is_fixed: bool,
    /// It has been counted as paired, or reported as not.
    pub is_told: bool,
}

impl<P> Default for Half<P> {
    fn default() -> Self {
        Self { line: Line::default(), partner: None, is_fixed: false, is_told: false }
    }
}

impl Line {
    pub fn say(&mut self, way: Way, sign: Sign) {
        self.signs[way as usize].push(sign);
    }

    pub fn turn(&mut self, stamp: Stamp, at: Duration, change: Change, text: impl ToString) {
        self.turns.push(Turn { stamp, at, change, text: text.to_string() });
    }

    pub fn waiting(&self) -> usize {
        self.signs.iter().map(Vec::len).sum::<usize>() + self.turns.len()
    }

    pub fn has_called_by(&self, at: Duration) -> bool {
        self.first_call.is_some_and(|first| first < at)
    }

    pub fn is_ripe(&self, horizon: Duration) -> bool {
        let firsts = self.signs.iter().filter_map(|signs| Some(signs.first()?.stamp.at));
        firsts.chain(self.turns.first().map(|turn| turn.at)).any(|at| at < horizon)
    }

    /// Puts the present state in the history.
    pub fn note_state(&mut self, at: Duration) {
        if self.history.back().is_none_or(|(_, last)| *last != self.state) {
            if self.history.len() >= MAX_HISTORY {
                self.history.pop_front();
            }
            self.history.push_back((at, self.state.clone()));
        }
    }

    /// The state at `from`, and each that follows it up to `to`.
    pub fn states(&self, from: Duration, to: Duration) -> impl Iterator<Item = &State> + Clone {
        static UNKNOWN: State = State {
            is_connected: None,
            is_in_call: None,
            is_off_hook: None,
            is_blocked: false,
            awaits_end: false,
            is_metering: false,
            events: None,
            has_collected: false,
        };
        let later = self.history.partition_point(|(at, _)| *at <= from);
        let first = later.checked_sub(1).map_or(&UNKNOWN, |index| &self.history[index].1);
        let rest = self.history.range(later..).take_while(move |(at, _)| *at <= to);
        [first].into_iter().chain(rest.map(|(_, state)| state))
    }

    pub fn was(&self, from: Duration, to: Duration, holds: impl Fn(&State) -> bool) -> bool {
        self.states(from, to).any(holds)
    }

    pub fn mark(&mut self, at: Duration) {
        if self.moments.len() == MAX_HISTORY {
            self.moments.pop_front();
        }
        self.moments.push_back(at);
    }

    pub fn is_marked(&self, from: Duration, to: Duration) -> bool {
        self.moments.iter().any(|at| (from..=to).contains(at))
    }

    /// What was known before an `upset` no longer holds.
    pub fn forget_before(&mut self, upset: Option<Duration>) {
        if let Some(upset) = upset.filter(|upset| self.history.back().is_some_and(|(at, _)| at < upset)) {
            self.state = State { is_blocked: self.state.is_blocked, ..State::default() };
            (self.standing, self.settings, self.lists, self.knows_signals) = Default::default();
            self.history.push_back((upset, self.state.clone()));
            self.forgotten = upset;
        }
    }

    /// Drops what is older than `horizon`. False once nothing is left to drop.
    pub fn tidy(&mut self, horizon: Duration) -> bool {
        self.signs.iter_mut().for_each(|signs| signs.retain(|sign| sign.stamp.at >= horizon));
        self.turns.retain(|turn| turn.at >= horizon);
        let forgotten = horizon.saturating_sub(HISTORY);
        self.moments.retain(|at| *at >= forgotten);
        while self.history.get(1).is_some_and(|(at, _)| *at < forgotten) {
            self.history.pop_front();
        }
        let is_active = self.waiting() > 0 || self.history.len() > 1 || !self.moments.is_empty();
        if !is_active {
            (self.signs, self.turns, self.moments) = Default::default();
            self.history.shrink_to_fit();
        }
        is_active
    }
}
