//! What to send and what to expect, and when. Order is kept within a strand: a line, or lines
//! that share a context. A late answer delays only its own strand.

mod judge;

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::{NOT_SENT, Options, Outcome};
use crate::check::{Finding, Frame};
use crate::config::{Config, LineTable};
use crate::timer::Deadlines;

const MAX_WINDOW: usize = 256;
/// The peer's timers do not run faster when we do. None is taken to be longer than this.
const LONGEST_TIMER: Duration = Duration::from_secs(60);
const LONGEST_TRACE: Duration = Duration::from_secs(365 * 86_400);

/// What the peer says of a line, without anything that may differ from run to run.
#[derive(Clone, Debug, PartialEq)]
pub struct Said {
    pub line: usize,
    /// One thing can stand in place of another of its kind.
    pub kind: &'static str,
    pub text: String,
    /// Equipment may say it or not.
    pub is_minor: bool,
}

impl Said {
    /// The kind of a change in a line's service state.
    pub const SERVICE: &str = "service";

    pub fn new(line: usize, kind: &'static str, text: impl fmt::Display) -> Self {
        Self { line, kind, text: text.to_string(), is_minor: false }
    }
}

enum Act<S, A> {
    Send(S),
    /// With our recorded answer.
    Expect(Said, Option<A>),
    Heard(Said),
}

struct Step<S, A> {
    frame: Frame,
    line: usize,
    act: Act<S, A>,
}

struct Strand<S, A> {
    steps: VecDeque<Step<S, A>>,
    /// How far it has fallen behind.
    lag: Duration,
    /// The last thing sent or heard, and when.
    last: Option<(Frame, Instant)>,
    /// A cue is out.
    is_busy: bool,
    misses: u8,
    has_differed: bool,
    last_heard: Option<Said>,
    loose_ends: VecDeque<judge::LooseEnd>,
}

/// Something to send now. Its strand waits for [`Schedule::done`].
pub struct Cue<S> {
    pub strand: usize,
    pub line: usize,
    pub frame: Frame,
    pub what: S,
}

/// `S` is what we send unasked, and `A` what we answer.
pub struct Schedule<S, A> {
    options: Options,
    lines: Arc<LineTable>,
    strands: Vec<Strand<S, A>>,
    strand_of: FxHashMap<usize, usize>,
    /// The recorded time that the start stands for.
    origin: Option<Duration>,
    /// While it plays.
    start: Option<Instant>,
    deadlines: Deadlines<usize>,
    /// Steps that have not been taken, and cues that are out.
    left: usize,
    pub outcome: Outcome,
}

/// A schedule as the player sees it.
pub trait Course {
    fn start(&mut self, now: Instant);
    fn stop(&mut self);
    fn is_over(&self) -> bool;
    fn outcome(&mut self) -> &mut Outcome;
}

impl<S, A> Course for Schedule<S, A> {
    fn start(&mut self, now: Instant) {
        self.start = Some(now);
        (0..self.strands.len()).for_each(|strand| self.deadlines.set(strand, now));
    }

    fn stop(&mut self) {
        (0..self.strands.len()).for_each(|strand| self.give_up(strand));
        (self.start, self.deadlines) = Default::default();
    }

    fn is_over(&self) -> bool {
        self.left == 0
    }

    fn outcome(&mut self) -> &mut Outcome {
        &mut self.outcome
    }
}

impl<S, A> Schedule<S, A> {
    pub fn new(config: &Config, options: Options) -> Self {
        Self {
            options,
            lines: config.lines.clone(),
            strands: Vec::new(),
            strand_of: FxHashMap::default(),
            origin: None,
            start: None,
            deadlines: Deadlines::default(),
            left: 0,
            outcome: Outcome { side: options.party.to_string(), ..Outcome::default() },
        }
    }

    /// Puts `line` in the strand of `other`, before it has any step.
    pub fn join(&mut self, line: usize, other: usize) {
        let strand = self.strand(other);
        self.strand_of.insert(line, strand);
    }

    pub fn send(&mut self, frame: Frame, line: usize, what: S) {
        self.push(Step { frame, line, act: Act::Send(what) });
    }

    pub fn expect(&mut self, frame: Frame, said: Said, answer: Option<A>) {
        self.push(Step { frame, line: said.line, act: Act::Expect(said, answer) });
    }

    /// Sets our answer to the last thing of that kind which the line expects.
    pub fn answer(&mut self, line: usize, kind: &str, answer: A) {
        let strand = self.strand(line);
        let question =
            self.strands[strand].steps.iter_mut().rev().take(MAX_WINDOW).find_map(|step| match &mut step.act {
                Act::Expect(said, slot) if said.kind == kind => Some(slot),
                _ => None,
            });
        question.map(|slot| slot.get_or_insert(answer));
    }

    fn push(&mut self, step: Step<S, A>) {
        self.origin.get_or_insert(step.frame.time);
        let strand = self.strand(step.line);
        self.strands[strand].steps.push_back(step);
        self.left += 1;
    }

    fn strand(&mut self, line: usize) -> usize {
        *self.strand_of.entry(line).or_insert_with(|| {
            self.strands.push(Strand {
                steps: VecDeque::new(),
                lag: Duration::ZERO,
                last: None,
                is_busy: false,
                misses: 0,
                has_differed: false,
                last_heard: None,
                loose_ends: VecDeque::new(),
            });
            self.strands.len() - 1
        })
    }

    /// The lines that have a part.
    pub fn lines(&self) -> Vec<usize> {
        let mut lines = Vec::from_iter(self.strand_of.keys().copied());
        lines.sort_unstable();
        lines
    }

    pub fn is_playing(&self) -> bool {
        self.start.is_some()
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.deadlines.next()
    }

    fn on_time(&self, start: Instant, frame: Frame) -> Instant {
        let offset = frame.time.saturating_sub(self.origin.unwrap_or_default());
        start + offset.min(LONGEST_TRACE).div_f64(self.options.speed)
    }

    pub fn poll_cue(&mut self, now: Instant) -> Option<Cue<S>> {
        let start = self.start?;
        while let Some(index) = self.deadlines.pop_expired(now) {
            let strand = &self.strands[index];
            let Some(step) = strand.steps.front().filter(|_| !strand.is_busy) else {
                continue;
            };
            let mut due = self.on_time(start, step.frame) + strand.lag;
            if let Act::Expect(..) = step.act {
                let unhurried =
                    strand.last.map(|(last, at)| at + step.frame.time.saturating_sub(last.time).min(LONGEST_TIMER));
                due = due.max(unhurried.unwrap_or(due)) + self.options.patience;
            }
            if due > now && !matches!(step.act, Act::Heard(_)) {
                self.deadlines.set(index, due);
                continue;
            }
            let Step { frame, line, act } = self.strands[index].steps.pop_front()?;
            match act {
                Act::Send(what) => {
                    self.strands[index].is_busy = true;
                    return Some(Cue { strand: index, line, frame, what });
                }
                Act::Expect(said, _) => self.miss(index, frame, said),
                Act::Heard(_) => {}
            }
            self.left -= 1;
            self.deadlines.set(index, now);
        }
        None
    }

    /// The cue has been sent, and answered if it is a request.
    pub fn done(&mut self, cue: &Cue<S>, now: Instant) {
        self.outcome.sent += 1;
        self.release(cue, now);
    }

    /// The cue cannot be sent. That is no news on a line that has already differed.
    pub fn fail(&mut self, cue: &Cue<S>, why: impl fmt::Display, now: Instant) {
        self.outcome.skipped += 1;
        if !self.strands[cue.strand].has_differed {
            self.report(cue.line, Finding::new(NOT_SENT, why).at(cue.frame));
        }
        self.release(cue, now);
    }

    fn release(&mut self, cue: &Cue<S>, now: Instant) {
        self.strands[cue.strand].is_busy = false;
        self.left -= 1;
        self.keep_pace(cue.strand, cue.frame, now);
    }

    fn keep_pace(&mut self, index: usize, frame: Frame, now: Instant) {
        let Some(start) = self.start else { return };
        let lag = now.saturating_duration_since(self.on_time(start, frame));
        let strand = &mut self.strands[index];
        (strand.lag, strand.last) = (strand.lag.max(lag), Some((frame, now)));
        self.deadlines.set(index, now);
    }

    fn give_up(&mut self, index: usize) {
        let steps = std::mem::take(&mut self.strands[index].steps);
        self.left -= steps.len();
        self.outcome.skipped += steps.iter().filter(|step| !matches!(step.act, Act::Heard(_))).count() as u64;
    }
}
