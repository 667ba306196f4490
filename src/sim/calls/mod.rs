//! The call logic of subscribers and of switches, the same over either protocol.
//!
//! So that two ends with no shared state never collide, subscribers call from even lines and
//! switches ring odd ones. Either answers on any line.

mod call;
pub mod number;
mod script;
mod voice;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use self::call::Call;
pub use self::call::Order;
pub use self::number::Number;
use super::line::{OFF_HOOK, ON_HOOK, Seen};
use super::{Direction, Options};
use crate::media::{self, Endpoint, EventKind};
use crate::timer::Deadlines;
use crate::v5::wire::pstn::Element;

/// Between two calls on a line, and before its first.
const REST: Duration = Duration::from_millis(300);
/// After this long without a call from the other end, we make its share too.
const QUIET: Duration = Duration::from_secs(5);
/// Between calls, where the ends take turns.
const TURN: Duration = Duration::from_millis(700);
/// Lines come into service one by one, so for this long a dead one is tried again.
const START_UP: Duration = Duration::from_secs(5);
/// The other end may need us a little longer than we need it.
const LINGER: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Party {
    Subscriber,
    Switch,
}

impl Party {
    fn other(self) -> Self {
        if self == Self::Switch { Self::Subscriber } else { Self::Switch }
    }

    /// The direction of the calls that it makes.
    fn makes(self) -> Direction {
        if self == Self::Switch { Direction::Incoming } else { Direction::Outgoing }
    }
}

/// How one call went.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub line: usize,
    pub direction: Direction,
    pub number: Number,
    /// Those received, or at a switch those sent.
    pub meter_pulses: usize,
    /// For each party that heard the other, a piece of it in A-law.
    pub heard: Vec<Vec<u8>>,
    pub failure: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Timer {
    Step(usize),
    Rest(usize),
    /// Runs from the last sign of the other end.
    Quiet,
    /// Runs from the last call that got through.
    Patience,
    Linger,
}

#[derive(Default)]
struct Line {
    in_service: bool,
    /// It stands in the queue of lines to call from.
    is_ready: bool,
    has_worked: bool,
    /// As a switch knows it.
    is_off_hook: bool,
    bearer: Option<Endpoint>,
    call: Option<Box<Call>>,
}

/// All the calls of one end.
pub struct Calls {
    party: Party,
    options: Options,
    random: fastrand::Rng,
    lines: Vec<Line>,
    by_bearer: FxHashMap<Endpoint, usize>,
    ready: VecDeque<usize>,
    timers: Deadlines<Timer>,
    /// Calls under way, and those of them that we made.
    active: usize,
    making: usize,
    made: usize,
    answered: usize,
    first_success: Option<Instant>,
    is_quiet: bool,
    is_out_of_patience: bool,
    pub is_stopped: bool,
    pub is_finished: bool,
    /// Why the latest attempt that is not counted came to nothing.
    pub last_attempt: Option<String>,
    pub orders: VecDeque<(usize, Order)>,
    pub reports: VecDeque<Report>,
}

impl Calls {
    pub fn new(party: Party, lines: usize, options: Options, now: Instant) -> Self {
        let mut timers = Deadlines::default();
        timers.set(Timer::Patience, now + options.patience);
        Self {
            party,
            random: fastrand::Rng::with_seed(options.seed),
            options,
            lines: (0..lines).map(|_| Line::default()).collect(),
            by_bearer: FxHashMap::default(),
            ready: VecDeque::new(),
            timers,
            active: 0,
            making: 0,
            made: 0,
            answered: 0,
            first_success: None,
            is_quiet: false,
            is_out_of_patience: false,
            is_stopped: false,
            is_finished: false,
            last_attempt: None,
            orders: VecDeque::new(),
            reports: VecDeque::new(),
        }
    }

    pub fn is_busy(&self, line: usize) -> bool {
        self.lines[line].call.is_some()
    }

    pub fn any_in_service(&self) -> bool {
        self.lines.iter().any(|line| line.in_service)
    }

    pub fn see(&mut self, index: usize, seen: Seen, now: Instant) {
        let line = &mut self.lines[index];
        match seen {
            Seen::Service(in_service) => {
                (line.in_service, line.is_off_hook) = (in_service, line.is_off_hook && in_service);
                self.timers.set(Timer::Rest(index), now + REST);
                self.wait_for_other_end(now);
            }
            Seen::Bearer(bearer) => {
                if let Some(old) = std::mem::replace(&mut line.bearer, bearer) {
                    self.by_bearer.remove(&old);
                }
                self.by_bearer.extend(bearer.map(|bearer| (bearer, index)));
            }
            Seen::Signal(OFF_HOOK) => line.is_off_hook = true,
            Seen::Signal(ON_HOOK) | Seen::Released => line.is_off_hook = false,
            _ => {}
        }
        let is_call = match self.party {
            Party::Switch => seen == Seen::Signal(OFF_HOOK),
            Party::Subscriber => matches!(seen, Seen::Signal(Element::CadencedRinging(_))),
        };
        // Ringing shows that the last call has been released, even before the line comes to rest.
        if let Some(call) =
            self.lines[index].call.as_mut().filter(|call| is_call && call.is_ending && self.party == Party::Subscriber)
        {
            call.see(Seen::Idle, now, &self.options);
            self.step(index, now);
        }
        if is_call && !self.is_busy(index) {
            self.begin(index, self.party.other().makes());
        }
        let Some(call) = &mut self.lines[index].call else { return self.go_on(now) };
        call.see(seen, now, &self.options);
        self.advance(index, now);
    }

    pub fn hear(&mut self, event: media::Event, now: Instant) {
        let Some(&index) = self.by_bearer.get(&event.endpoint) else { return };
        let Some(call) = &mut self.lines[index].call else { return };
        if let EventKind::DigitStart(key) = event.kind
            && let Some(digit) = number::digit(key.to_char()).filter(|_| call.is_dialling())
        {
            call.see(Seen::Signal(Element::Digit { digit, acknowledge: false }), now, &self.options);
        }
        let mut orders = Vec::new();
        call.hear(event, &mut orders);
        self.orders.extend(orders.into_iter().map(|order| (index, order)));
        self.advance(index, now);
    }

    #[cfg(any(test, feature = "internals"))]
    pub fn call(&mut self, line: usize, now: Instant) {
        if !self.is_busy(line) {
            self.begin(line, self.party.makes());
            self.advance(line, now);
        }
    }

    /// Makes no more calls, and does not wait for those under way.
    pub fn stop(&mut self) {
        (self.is_stopped, self.is_finished) = (true, true);
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.timers.next()
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        while let Some(timer) = self.timers.pop_expired(now) {
            match timer {
                Timer::Step(line) => self.advance(line, now),
                Timer::Rest(line) if self.is_ours(line) && !self.lines[line].is_ready => {
                    self.lines[line].is_ready = true;
                    self.ready.push_back(line);
                }
                Timer::Rest(_) => {}
                Timer::Quiet => self.is_quiet = true,
                Timer::Patience => self.is_out_of_patience = true,
                Timer::Linger => self.is_finished = true,
            }
        }
        self.go_on(now);
    }

    fn is_ours(&self, line: usize) -> bool {
        self.options.direction.is_some() || self.lines.len() == 1 || (line % 2 == 1) == (self.party == Party::Switch)
    }

    fn wait_for_other_end(&mut self, now: Instant) {
        self.is_quiet = false;
        self.timers.set(Timer::Quiet, now + if self.options.in_turn { TURN } else { QUIET });
    }

    /// How many more calls we are to make, as things stand.
    fn wanted(&self) -> usize {
        let Options { calls, strict, direction, .. } = self.options;
        let (ours, theirs) = (self.options.share(self.party.makes()), self.options.share(self.party.other().makes()));
        let left = calls.saturating_sub(self.made + self.answered + self.active);
        let own_left = ours.saturating_sub(self.made + self.making);
        let must_yield = self.lines.len() == 1 && self.party == Party::Switch && self.answered < theirs;
        let is_our_turn = self.active == 0 && self.made + usize::from(self.party == Party::Switch) <= self.answered;
        match (strict, self.is_quiet) {
            _ if self.is_stopped || self.is_out_of_patience => 0,
            (_, is_quiet) if self.options.in_turn && !(is_quiet && is_our_turn) => 0,
            (_, false) if must_yield => 0,
            (true, _) => own_left,
            (false, true) if direction.is_none() && self.active == self.making => left,
            (false, _) => own_left.min(left),
        }
    }

    fn go_on(&mut self, now: Instant) {
        while self.making < self.options.parallel
            && self.wanted() > 0
            && let Some(line) = self.ready.pop_front()
        {
            self.lines[line].is_ready = false;
            if self.lines[line].in_service && !self.is_busy(line) {
                self.begin(line, self.party.makes());
                self.step(line, now);
            }
        }
        let is_done = self.made + self.answered >= self.options.calls && self.wanted() == 0 || self.is_out_of_patience;
        if self.options.calls == 0 || self.active > 0 || !is_done {
            self.timers.cancel(&Timer::Linger);
        } else if !self.is_finished && self.timers.get(&Timer::Linger).is_none() {
            self.timers.set(Timer::Linger, now + LINGER);
        }
    }

    fn begin(&mut self, line: usize, direction: Direction) {
        let number = match (self.party, direction) {
            (Party::Subscriber, Direction::Outgoing) => {
                self.options.number.clone().unwrap_or_else(|| Number::for_line(line, &mut self.random))
            }
            _ => Number::default(),
        };
        let report = Report { line, direction, number, meter_pulses: 0, heard: Vec::new(), failure: None };
        self.lines[line].call = Some(Box::new(Call::new(self.party, report, self.lines[line].bearer, &self.options)));
        self.active += 1;
        self.making += usize::from(direction == self.party.makes());
    }

    fn advance(&mut self, line: usize, now: Instant) {
        self.step(line, now);
        self.go_on(now);
    }

    fn step(&mut self, index: usize, now: Instant) {
        let Some(mut call) = self.lines[index].call.take() else { return };
        let mut orders = Vec::new();
        let is_over = call.advance(now, &self.options, &mut orders);
        if orders.iter().any(|order| matches!(order, Order::Act(super::Act::Release))) {
            // A line that is still off hook seizes again, and is reported again.
            self.lines[index].is_off_hook = false;
        }
        self.orders.extend(orders.into_iter().map(|order| (index, order)));
        match call.deadline {
            Some(deadline) => self.timers.set(Timer::Step(index), deadline),
            None => _ = self.timers.cancel(&Timer::Step(index)),
        }
        if call.got_through(&self.options) {
            self.first_success.get_or_insert(now);
            self.lines[index].has_worked = true;
        }
        if !is_over {
            self.lines[index].call = Some(call);
            return;
        }
        self.conclude(*call, now);
        if self.lines[index].is_off_hook {
            self.see(index, Seen::Signal(OFF_HOOK), now);
        }
    }

    fn conclude(&mut self, call: Call, now: Instant) {
        let (line, is_ours) = (call.report.line, call.report.direction == self.party.makes());
        self.active -= 1;
        self.making -= usize::from(is_ours);
        self.timers.set(Timer::Rest(line), now + REST);
        // Other equipment may serve only some of the lines.
        let is_early = !self.options.strict || self.first_success.is_none_or(|first| now < first + START_UP);
        if is_early && !self.lines[line].has_worked {
            self.last_attempt = call.report.failure;
            return;
        }
        if call.got_through(&self.options) {
            self.is_out_of_patience = false;
            self.timers.set(Timer::Patience, now + self.options.patience);
        }
        if is_ours {
            self.made += 1;
        } else {
            self.answered += 1;
            self.wait_for_other_end(now);
        }
        self.reports.push_back(call.report);
    }
}
