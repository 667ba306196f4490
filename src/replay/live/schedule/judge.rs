//! Holds what the peer says against the recording. One difference gives one finding.

use std::fmt;
use std::time::{Duration, Instant};

use super::{Act, Course, Cue, MAX_WINDOW, Said, Schedule};
use crate::check::{Blame, Finding, Frame, Severity};
use crate::config::Party;
use crate::replay::live::{DIFFERS, MISSING, REORDERED, UNEXPECTED};

/// How far an answer may run ahead of what we have sent.
const LOOK_AHEAD: usize = 8;
/// A strand that misses this many answers in a row is given up.
const MAX_MISSES: u8 = 3;
const MAX_LOOSE_ENDS: usize = 4;

/// Something missing or unexpected, which a later difference may explain.
pub struct LooseEnd {
    said: Said,
    is_missing: bool,
    /// In `Outcome::findings`.
    finding: usize,
}

impl Said {
    fn is_alike(&self, other: &Self) -> bool {
        (self.line, self.kind) == (other.line, other.kind)
    }
}

fn difference(frame: Frame, expected: &str, seen: &str) -> Finding {
    Finding::new(DIFFERS, "the answer is not the one recorded").at(frame).contrast(expected, seen)
}

impl<S, A> Schedule<S, A> {
    /// Takes what the peer says, and gives our recorded answer to it.
    pub fn hear(&mut self, seen: Said, now: Instant) -> Option<A> {
        self.start?;
        let Some(&index) = self.strand_of.get(&seen.line) else {
            self.report(
                seen.line,
                Finding::new(UNEXPECTED, format_args!("{} on a line that the trace does not use", seen.text))
                    .unless(true),
            );
            return None;
        };
        let place = self.place_of(index, &seen, now);
        let strand = &mut self.strands[index];
        (strand.misses, strand.last_heard) = (0, Some(seen.clone()));
        let Some(place) = place else {
            self.unexpected(index, seen);
            return None;
        };
        let overtaker = strand.steps.iter().skip(place).take(MAX_WINDOW).find_map(|step| match &step.act {
            Act::Heard(said) if said.is_alike(&seen) => Some(said.text.clone()),
            _ => None,
        });
        let step = &mut strand.steps[place];
        let frame = step.frame;
        let Act::Expect(expected, answer) = std::mem::replace(&mut step.act, Act::Heard(seen.clone())) else {
            return None;
        };
        match overtaker {
            _ if expected != seen => self.differs(seen.line, frame, &expected.text, &seen.text),
            Some(other) => self
                .report(seen.line, Finding::new(REORDERED, format_args!("{} came after {other}", seen.text)).at(frame)),
            None => self.outcome.matched += 1,
        }
        self.keep_pace(index, frame, now);
        answer
    }

    /// The step that `seen` is, or stands in place of.
    fn place_of(&self, index: usize, seen: &Said, now: Instant) -> Option<usize> {
        let strand = &self.strands[index];
        let window = strand.steps.iter().take(MAX_WINDOW).take_while(|step| !matches!(step.act, Act::Send(_))).count();
        let find = |reach, fits: &dyn Fn(&Said) -> bool| {
            strand.steps.iter().take(reach).position(|step| matches!(&step.act, Act::Expect(said, _) if fits(said)))
        };
        // What is said twice, or long before anything is due, is more likely an extra.
        let is_timely = |&place: &usize| {
            let gap = |last: Frame| strand.steps[place].frame.time.saturating_sub(last.time).min(super::LONGEST_TIMER);
            strand.last.is_none_or(|(last, at)| {
                now >= at + gap(last).saturating_sub(Duration::from_secs(1)).div_f64(2.0 * self.options.speed)
            })
        };
        let substitute = || {
            find(window, &|said| said.is_alike(seen))
                .filter(is_timely)
                .filter(|_| strand.last_heard.as_ref() != Some(seen))
        };
        find(window, &|said| said == seen)
            .or_else(substitute)
            .or_else(|| find(window + LOOK_AHEAD, &|said| said == seen))
    }

    pub fn differs(&mut self, line: usize, frame: Frame, expected: &str, seen: &str) {
        self.report(line, difference(frame, expected, seen));
    }

    fn unexpected(&mut self, index: usize, seen: Said) {
        if let Some((_, finding)) = self.tie_up(index, |end| end.is_missing && end.said == seen) {
            finding.seen = Some("it came later, after the replay had gone on".into());
            return;
        }
        // A gateway takes its lines out of service when a player on its other side leaves before us.
        let is_parting = seen.kind == Said::SERVICE && self.is_over();
        let place = if is_parting { "came after the end of the recording" } else { "is not in the recording here" };
        let finding = Finding::new(UNEXPECTED, format_args!("{} {place}", seen.text))
            .contrast("nothing", &seen.text)
            .unless(is_parting);
        let frame = self.strands[index].last.map(|(frame, _)| frame);
        self.leave_loose(index, seen, Finding { frame, ..finding });
    }

    /// The cue lacks something that only the peer could give.
    pub fn missed(&mut self, cue: &Cue<S>, what: impl fmt::Display) {
        self.miss(cue.strand, cue.frame, Said::new(cue.line, "", what));
    }

    pub(super) fn miss(&mut self, index: usize, frame: Frame, said: Said) {
        if let Some((seen, finding)) = self.tie_up(index, |end| !end.is_missing && end.said.is_alike(&said)) {
            let Finding { blame, port, termination, .. } = finding.clone();
            *finding =
                Finding { blame, port, termination, ..difference(frame, &said.text, &seen.text).unless(said.is_minor) };
            return;
        }
        self.strands[index].misses += u8::from(!said.is_minor);
        let is_last = self.strands[index].misses >= MAX_MISSES;
        let message =
            format!("{} did not come{}", said.text, if is_last { "; the rest of this line is skipped" } else { "" });
        let finding = Finding::new(MISSING, message).at(frame).contrast(&said.text, "nothing");
        self.leave_loose(index, said, finding);
        if is_last {
            self.give_up(index);
        }
    }

    fn leave_loose(&mut self, index: usize, said: Said, finding: Finding) {
        let end = LooseEnd { is_missing: finding.rule == MISSING.name, finding: self.outcome.findings.len(), said };
        self.report(end.said.line, finding.unless(end.said.is_minor));
        let ends = &mut self.strands[index].loose_ends;
        ends.truncate(MAX_LOOSE_ENDS - 1);
        ends.push_front(end);
    }

    fn tie_up(&mut self, index: usize, fits: impl Fn(&LooseEnd) -> bool) -> Option<(Said, &mut Finding)> {
        let ends = &mut self.strands[index].loose_ends;
        let end = ends.remove(ends.iter().position(fits)?)?;
        Some((end.said, self.outcome.findings.get_mut(end.finding)?))
    }

    pub(super) fn report(&mut self, line: usize, finding: Finding) {
        let entry = &self.lines[line];
        let (port, termination) = (Some(entry.port.value()), Some(entry.termination.to_string()));
        let (blame, port, termination) = match self.options.party {
            Party::An => (Blame::Le, port, None),
            Party::Le => (Blame::An, port, None),
            Party::Mg => (Blame::Mgc, None, termination),
            Party::Mgc => (Blame::Mg, None, termination),
        };
        if let Some(&strand) = self.strand_of.get(&line) {
            self.strands[strand].has_differed |= finding.severity == Severity::Error;
        }
        self.outcome.add(Finding { port, termination, ..finding.blaming(blame) });
    }
}
