//! What a Signals descriptor starts and stops.

use super::Hearer;
use crate::check::trace::gateway::half::{Change, Meaning, Sign, Standing, Way};
use crate::check::trace::gateway::vocabulary::Vocabulary;
use crate::check::trace::ledger::secs;
use crate::h248::{Signal, SignalEntry, Signals};
use crate::mapping::line_signal::{MAX_PULSES, Order};
use crate::v5::wire::pstn::PulseType;

/// More conditions than a line can have at once.
const MAX_STANDING: usize = 64;

impl Hearer<'_> {
    /// Every signal may have stopped, which V5 may be told as the end of each condition.
    pub(super) fn stop_all(&mut self, text: &str) {
        let at = self.stamp.at;
        let playing = self
            .line
            .standing
            .iter_mut()
            .filter_map(|standing| standing.stopped.replace(at).is_none().then_some(standing.sign.meaning));
        for end in Vec::from_iter(playing.filter_map(|condition| self.vocabulary.end_of(condition))) {
            self.say(Way::Down, Sign::new(self.stamp, end, text).implied(), 1);
        }
        self.line.lists.clear();
    }

    /// `has_more` if the command has a purpose besides these signals.
    pub(super) fn signals(&mut self, signals: &Signals, has_more: bool, is_embedded: bool) {
        let mut old = std::mem::take(&mut self.line.standing);
        let lists = std::mem::take(&mut self.line.lists);
        let was_known = std::mem::replace(&mut self.line.knows_signals, true);
        self.line.state.is_metering = false;
        let first = self.line.signs[Way::Down as usize].len();
        let (mut restated, mut finish) = (Vec::new(), None);
        for entry in &signals.entries {
            let (is_running, members) = match entry {
                SignalEntry::Signal(signal) => (false, std::slice::from_ref(signal)),
                SignalEntry::List(id, members) => {
                    self.line.lists.push(*id);
                    (lists.contains(id), &members[..])
                }
            };
            for signal in members {
                let Some((order, row)) = self.vocabulary.order(signal) else {
                    self.fail(secs(2));
                    continue;
                };
                let goes_on = signal.keep_active || is_running;
                let sign = |meaning, index| Sign { index, row: row.clone(), ..Sign::new(self.stamp, meaning, signal) };
                let condition = match order {
                    Order::Steady { kind, .. } => sign(Meaning::Steady(kind), None),
                    Order::Ringing(kind) => sign(Meaning::Ringing, signal.parameter("pattern").map(|_| kind.value())),
                    Order::Finish => {
                        finish = Some(signal);
                        continue;
                    }
                    _ => {
                        self.brief(sign(Meaning::Notification, None), &order, signal, goes_on);
                        continue;
                    }
                };
                let replaced = old.iter().position(|old| self.vocabulary.replaces(condition.meaning, old.sign.meaning));
                let replaced = replaced.map(|index| old.remove(index));
                restated.extend(self.condition(condition, replaced, goes_on, was_known));
            }
        }
        // To start a condition afresh, and do nothing else, is to double it.
        let is_alone = !has_more && old.is_empty() && restated.len() == signals.iter().count();
        restated.into_iter().for_each(|sign| self.say(Way::Down, sign.binding(false, is_alone), 1));
        old.into_iter().for_each(|dropped| self.dropped(&dropped, finish.is_some()));
        let said = &mut self.line.signs[Way::Down as usize][first..];
        if is_embedded {
            // An AN that acknowledges autonomously is told nothing at the time.
            said.iter_mut().for_each(|sign| (sign.is_owed, sign.needs_cause) = (false, false));
        }
        if let Some(signal) = finish {
            said.iter_mut()
                .filter(|sign| Vocabulary::is_at_rest(sign.meaning))
                .for_each(|sign| sign.needs_cause = false);
            self.line.standing.clear();
            self.line.state.is_in_call = Some(false);
            self.line.turn(self.stamp, self.stamp.at, Change::Finish, &signal.name);
        } else if said.iter().any(|sign| !sign.is_implied && !Vocabulary::is_at_rest(sign.meaning)) {
            self.line.state.is_in_call = Some(true);
        }
    }

    /// Gives the sign back if it starts what is playing already.
    fn condition(&mut self, sign: Sign, replaced: Option<Standing>, goes_on: bool, was_known: bool) -> Option<Sign> {
        let (at, meaning) = (self.stamp.at, sign.meaning);
        let is_same = |old: &Standing| old.sign.meaning == meaning && (goes_on || old.sign.index == sign.index);
        let is_lasting = !Vocabulary::is_at_rest(meaning);
        let mut standing = Standing { sign: sign.clone(), stopped: None };
        let mut restated = None;
        match replaced {
            Some(old) if is_same(&old) && goes_on => standing = old,
            Some(old) if is_same(&old) && old.stopped.is_none() => restated = Some(sign),
            Some(old) if is_same(&old) && (meaning != Meaning::Ringing || old.stopped > Some(at - secs(2))) => {
                self.say(Way::Down, sign.binding(false, false), 1);
            }
            // KeepActive starts nothing (7.1.11), but the trace may not have shown the start.
            _ if goes_on => {
                standing.stopped = Some(at);
                if !was_known {
                    self.say(Way::Down, sign.implied(), 1);
                }
            }
            old => {
                let is_new = is_lasting || old.is_some_and(|old| old.stopped.is_none());
                self.say(Way::Down, sign.binding(is_new, is_new), 1);
            }
        }
        if is_lasting && self.line.standing.len() < MAX_STANDING {
            self.line.standing.push(standing);
        }
        restated
    }

    fn dropped(&mut self, dropped: &Standing, is_finished: bool) {
        let Some(end) = self.vocabulary.end_of(dropped.sign.meaning) else {
            return;
        };
        let text = format_args!("Signals without {}", dropped.sign.text);
        let sign = Sign { row: dropped.sign.row.clone(), ..Sign::new(self.stamp, end, text) };
        // A `stimal` condition may stand in V5 when H.248 drops it. Others have no other way to end.
        let is_owed =
            dropped.sign.meaning == Meaning::Ringing || !dropped.sign.text.to_ascii_lowercase().starts_with("stimal/");
        self.say(
            Way::Down,
            if dropped.stopped.is_some() || is_finished { sign.implied() } else { sign.binding(is_owed, true) },
            1,
        );
    }

    fn brief(&mut self, sign: Sign, order: &Order, signal: &Signal, goes_on: bool) {
        let of = |meaning| Sign { meaning, ..sign.clone() };
        self.line.state.is_metering |= matches!(order, Order::Meter { .. });
        match order {
            _ if goes_on => {}
            Order::Pulses(pulses) => {
                let index = pulses.duration.map(|kind| kind.value());
                self.say(Way::Down, Sign { index, ..of(Meaning::Pulse(pulses.kind)) }, pulses.count.unwrap_or(1));
            }
            Order::Meter { count: Some(count), .. } => {
                self.say(
                    Way::Down,
                    of(Meaning::Pulse(PulseType::METER_PULSE)).binding(false, true),
                    (*count).min(MAX_PULSES),
                );
            }
            Order::Digits(digits) => digits.iter().for_each(|digit| self.say(Way::Down, of(Meaning::Digit(*digit)), 1)),
            Order::Sequence(kind) => self.say(Way::Down, of(Meaning::Sequence(*kind)), 1),
            // Caller display with an alerting signal, which is the gateway's to choose.
            Order::InBand if signal.parameter("tas").is_some() => self.fail(secs(2)),
            _ => {}
        }
    }
}
