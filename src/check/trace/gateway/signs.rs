//! Accounts for each sign: it crossed, or it was lost, invented, changed, doubled or reordered.

use std::time::Duration;

use super::RIPE;
use super::align::{CHUNK, REACH, align, chunk};
use super::case::{Case, Fate, INTERDIGIT};
use super::half::{Line, Meaning, Memory, ON_HOOK, Protocol, Sign, Way};
use super::of_v5::QUEUED;
use super::verdict::Court;
use super::vocabulary::Vocabulary;
use crate::check::Finding;
use crate::check::trace::ledger::{Subject, secs};
use crate::check::trace::{Output, Translation, rules};

const SLOW: Duration = secs(5);
/// The longest pause between two copies of a request.
const RETRANSMISSION: Duration = secs(4);
const NOW: Duration = Duration::ZERO;

impl Court<'_> {
    /// Judges the ripe signs among the first [`CHUNK`] of each half. True if there may be more.
    pub fn judge_signs(&mut self, way: Way, port: &mut Line, termination: &mut Line) -> bool {
        let source = self.source(way);
        let mut memory = std::mem::take(&mut port.memories[way as usize]);
        let (v5, h248) = (chunk(port, way), chunk(termination, way));
        let mut matches = align(v5, h248, Some(source));
        let (causes, effects) = if source == Protocol::V5 { (v5, h248) } else { (h248, v5) };
        if source == Protocol::H248 {
            matches.iter_mut().for_each(|pair| *pair = (pair.1, pair.0));
        }
        let (grace, longest) = (self.habits.grace(), self.habits.longest[way as usize].unwrap_or(secs(1)));
        let case = Case {
            way,
            source,
            port,
            termination,
            causes,
            effects,
            matches,
            vocabulary: self.vocabulary,
            grace,
            longest,
        };

        // Where a list is cut off, the partners of the later signs may lie beyond the cut.
        let is_cut = v5.len() == CHUNK || h248.len() == CHUNK;
        let mut fates = case.fates();
        fates.retain(|fate| case.start(*fate) < self.horizon);
        fates.sort_by_key(|fate| (case.start(*fate), !matches!(fate, Fate::Crossed(..))));
        fates.truncate(if is_cut { CHUNK / 2 } else { usize::MAX });
        let mut done = [vec![false; causes.len()], vec![false; effects.len()]];
        let mut last = None;
        for &fate in &fates {
            let (cause, effect) = fate.signs();
            cause.into_iter().for_each(|index| done[0][index] = true);
            effect.into_iter().for_each(|index| done[1][index] = true);
            // A train of pulses, or a string of digits, has one fate.
            let subject = |signs: &[Sign], index: Option<usize>| index.map(|index| signs[index].stamp);
            let this = (std::mem::discriminant(&fate), subject(causes, cause), subject(effects, effect));
            if last.replace(this) != Some(this)
                || matches!(fate, Fate::Crossed(cause, _) if causes[cause].meaning.is_digit())
            {
                self.pronounce(&case, fate, &mut memory);
            }
        }
        port.memories[way as usize] = memory;
        let lines = if source == Protocol::V5 { [port, termination] } else { [termination, port] };
        for (line, done) in lines.into_iter().zip(done) {
            let mut done = done.into_iter();
            line.signs[way as usize].retain(|_| done.next() != Some(true));
        }
        is_cut && !fates.is_empty()
    }

    fn pronounce(&mut self, case: &Case, fate: Fate, memory: &mut Memory) {
        let is_end = |sign: &Sign| sign.meaning == ON_HOOK || Vocabulary::is_at_rest(sign.meaning);
        let (finding, sign, before, after) = match fate {
            Fate::Crossed(cause, effect) => return self.crossed(case, cause, effect, memory),
            Fate::Moved(cause, effect, passed) => return self.moved(case, (cause, effect), passed),
            Fate::Changed(cause, effect) => (changed(case, cause, effect), &case.effects[effect], NOW, NOW),
            Fate::Dropped(index) => {
                let sign = &case.causes[index];
                if !case.is_owed(index) || memory.is_muddled && is_end(sign) {
                    memory.unreported = if sign.meaning.is_digit() { sign.stamp.at } else { memory.unreported };
                    return;
                }
                let (finding, sign, after) = self.dropped(case, index, memory);
                (finding, sign, if case.may_be_repeat(index, memory) { RETRANSMISSION } else { NOW }, after)
            }
            Fate::Added(index) => {
                let sign = &case.effects[index];
                let is_unfounded = Vocabulary::is_at_rest(sign.meaning)
                    && memory.condition <= case.port.forgotten.max(case.termination.forgotten);
                let was_let_go = sign.is_collected
                    && memory.unreported + 2 * RIPE > sign.stamp.at
                    && memory.unreported + RIPE < sign.stamp.at;
                if !case.needs_cause(index) || memory.is_muddled && is_end(sign) || was_let_go || is_unfounded {
                    return;
                }
                let (finding, before) = added(case, index, memory);
                (finding, sign, before, NOW)
            }
        };
        memory.is_muddled |= matches!(sign.meaning, Meaning::Steady(_) | Meaning::Ringing) && sign.meaning != ON_HOOK
            || matches!(fate, Fate::Changed(..));
        let row = sign.row.as_ref().map(ToString::to_string);
        if sign.meaning == Meaning::Refusal {
            // The refusal itself excuses all else on the termination.
            let (interface, port) = self.pair.port;
            let subjects = [Subject::Capture, Subject::Interface(interface), Subject::Line(interface, port)];
            return self.accuse_unless(subjects, case.grace, sign.stamp, finding, (before, after));
        }
        self.accuse(sign.stamp, Finding { row, ..finding }, before, after);
    }

    fn crossed(&mut self, case: &Case, cause: usize, effect: usize, memory: &mut Memory) {
        let (v5, h248) = case.by_protocol(cause, effect);
        let (first, second) = (&case.causes[cause], &case.effects[effect]);
        if v5.is_implied || h248.is_implied || !v5.is_binding() && !h248.is_binding() {
            return;
        }
        memory.last_match = Some((first.meaning, first.stamp));
        let is_condition = matches!(first.meaning, Meaning::Steady(_) | Meaning::Ringing);
        memory.is_muddled &= !is_condition;
        memory.condition = if is_condition { first.stamp.at } else { memory.condition };
        let translation = Translation {
            cause: first.stamp.frame,
            effect: second.stamp.frame,
            signal: v5.text.to_string(),
            interface: self.pair.port.0,
            port: self.pair.port.1,
            termination: self.pair.termination.1.clone(),
            row: h248.row.as_ref().map(ToString::to_string),
        };
        let delay = translation.delay();
        self.totals.translated += 1;
        if case.source == Protocol::V5 { &mut self.totals.to_h248 } else { &mut self.totals.to_v5 }.add(delay);
        self.ledger.ready.push_back(Output::Translation(translation));
        let may_wait = matches!(v5.meaning, Meaning::Digit(_) | Meaning::Pulse(_)) || !v5.meaning.is_on_line();
        if v5.index.zip(h248.index).is_some_and(|(a, b)| a != b) {
            self.accuse(second.stamp, changed(case, cause, effect).unless(!self.vocabulary.is_national), NOW, NOW);
        } else if delay > SLOW && !may_wait && first.is_owed {
            let finding = Finding::new(rules::SLOW, format_args!("{} takes long to cross", first.text))
                .contrast(format_args!("within {SLOW:?}"), format_args!("after {:.3} s", delay.as_secs_f64()));
            self.accuse(second.stamp, Finding { related: Some(first.stamp.frame), ..finding }, NOW, NOW);
        }
    }

    fn moved(&mut self, case: &Case, own: (usize, usize), passed: (usize, usize)) {
        let (due, early) = if own.0 < passed.0 { (own, passed) } else { (passed, own) };
        let (first, second) = (&case.causes[due.0], &case.causes[early.0]);
        // A request that was lost behind the point of capture is overtaken there.
        if case.source == Protocol::H248 && case.termination.is_marked(first.stamp.at, case.effects[due.1].stamp.at) {
            return;
        }
        let (name, effect) =
            (|pair: (usize, usize)| case.by_protocol(pair.0, pair.1).0.text.clone(), &case.effects[early.1]);
        let finding = Finding::new(rules::REORDERED, format_args!("{} overtakes {}", second.text, first.text))
            .contrast(
                format_args!("{}, then {}", name(due), name(early)),
                format_args!("{}, then {}", name(early), name(due)),
            );
        self.accuse(effect.stamp, Finding { related: Some(first.stamp.frame), ..finding }, NOW, NOW);
    }

    /// Also gives the sign to cite, and how long the trace must go on after it.
    fn dropped<'a>(&self, case: &'a Case, index: usize, memory: &Memory) -> (Finding, &'a Sign, Duration) {
        let sign = &case.causes[index];
        let is_overtaken =
            case.matches.last().is_some_and(|&(later, _)| later > index && case.causes[later].stamp != sign.stamp);
        let wait = match sign.meaning {
            _ if is_overtaken => NOW,
            Meaning::Digit(_) if case.way == Way::Up && case.source == Protocol::V5 => {
                let has_report =
                    case.effects.iter().any(|effect| effect.meaning.is_digit() && effect.stamp.at > sign.stamp.at);
                if has_report { NOW } else { INTERDIGIT }
            }
            // It may wait for those before it to end.
            Meaning::Digit(_) | Meaning::Pulse(_) if case.way == Way::Down => {
                let is_ahead = |other: &&Sign| {
                    other.stamp.at < sign.stamp.at
                        && other.stamp.at + REACH > sign.stamp.at
                        && !matches!(other.meaning, Meaning::Steady(_))
                };
                let ends =
                    case.causes.iter().filter(is_ahead).fold(NOW, |end, other| end.max(other.stamp.at) + secs(2));
                case.grace + ends.saturating_sub(sign.stamp.at)
            }
            _ => case.grace,
        };
        if let Some((cause, effect)) = case.sibling(sign, |pair| &case.causes[pair.0]) {
            return (changed(case, cause, effect), &case.effects[effect], case.grace);
        }
        let target = case.source.other().name();
        let what = match sign.meaning {
            Meaning::Digit(digit) if case.source == Protocol::H248 => {
                format!("{digit} of {}", sign.text)
            }
            _ => sign.text.to_string(),
        };
        // With no Events descriptor in the trace, the event may never have been asked for.
        let is_unarmed = case.way == Way::Up
            && case.source == Protocol::V5
            && case.termination.was(sign.stamp.at, sign.stamp.at, |state| state.events.is_none());
        let finding = Finding::new(rules::LOST, format_args!("{what} does not reach {target}"))
            .contrast(format_args!("{what}, in {target}"), "nothing")
            .unless(is_unarmed && case.matches.is_empty() && memory.last_match.is_none());
        (finding, sign, wait)
    }
}

fn changed(case: &Case, cause: usize, effect: usize) -> Finding {
    let (cause, effect) = (&case.causes[cause], &case.effects[effect]);
    let finding = Finding::new(rules::CHANGED, format_args!("{} becomes {}", cause.text, effect.text));
    Finding { related: Some(cause.stamp.frame), ..finding.contrast(&cause.text, &effect.text) }
}

/// Also gives how long before it the trace must have begun.
fn added(case: &Case, index: usize, memory: &Memory) -> (Finding, Duration) {
    let sign = &case.effects[index];
    let earlier = case.matches.iter().rev().find(|&&(_, effect)| effect < index && !case.effects[effect].is_implied);
    let earlier =
        earlier.map(|&(cause, _)| (case.causes[cause].meaning, case.causes[cause].stamp)).or(memory.last_match);
    let before = match sign.meaning {
        _ if case.port.has_called_by(sign.stamp.at) => NOW,
        _ if sign.is_collected => RIPE,
        // These queue behind one another.
        Meaning::Pulse(_) | Meaning::Digit(_) => case.grace.max(QUEUED),
        _ => case.grace.max(secs(2)),
    };
    if let Some((cause, effect)) = case.sibling(sign, |pair| &case.effects[pair.1]) {
        return (changed(case, cause, effect), before);
    }
    let finding = match earlier
        .filter(|(meaning, stamp)| *meaning == sign.meaning && (!sign.is_owed || sign.stamp.at < stamp.at + REACH))
    {
        Some((_, stamp)) => {
            let finding = Finding::new(
                rules::DOUBLED,
                format_args!("{} is sent again, for one signal in {}", sign.text, case.source.name()),
            );
            Finding { related: Some(stamp.frame), ..finding.contrast("once", format_args!("{} again", sign.text)) }
        }
        None => Finding::new(rules::INVENTED, format_args!("{} has no cause in {}", sign.text, case.source.name()))
            .contrast("nothing", &sign.text),
    };
    (finding, before)
}
