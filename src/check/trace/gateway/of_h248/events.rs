//! What an observed event says, and what it does to the descriptors.

use super::Hearer;
use crate::check::trace::gateway::half::{Meaning, OFF_HOOK, ON_HOOK, Sign, Way};
use crate::check::trace::gateway::of_v5::{self, QUEUED};
use crate::h248::{Events, ObservedEvent, Value};
use crate::mapping::line_event::{Ending, Reported};
use crate::v5::wire::pstn::Digit;
use std::sync::Arc;

/// More keys than any digit map holds.
const MAX_KEYS: usize = 64;

impl Hearer<'_> {
    pub(super) fn event(&mut self, event: &ObservedEvent) {
        let armed = self.line.state.events.as_ref().map(|(events, _)| events.clone());
        let candidates =
            armed.iter().flat_map(|events| &events.events).filter(|request| request.name.matches(&event.name));
        let (reported, row) = self.vocabulary.reported(event).unwrap_or((Reported::Nothing, None));
        let sign = |meaning| Sign { row: row.clone(), ..Sign::new(self.stamp, meaning, event) };
        let element = if let Reported::Element(element) = &reported { of_v5::meaning(element) } else { None };
        let request = candidates.into_iter().find(|request| {
            element.is_none_or(|(meaning, ..)| {
                self.vocabulary.is_requested(&Events::new(0, [(*request).clone()]), meaning)
            })
        });
        match (&reported, element) {
            (_, Some((hook @ (OFF_HOOK | ON_HOOK), ..))) => {
                let sign = sign(hook);
                let was = self.line.state.is_off_hook.replace(hook == OFF_HOOK);
                let may_be_state = request.is_none_or(|request| request.parameter("strict").is_some())
                    && !event.name.package.is("stimal");
                let is_state = event.value("init").and_then(Value::as_bool).unwrap_or(may_be_state && armed.is_some());
                let is_new = was == Some(hook != OFF_HOOK) || was.is_none() && !is_state;
                self.say(Way::Up, sign.binding(is_new, !is_state), 1);
                if hook == OFF_HOOK {
                    self.line.state.is_in_call = Some(true);
                    self.line.knows_signals |= !is_state;
                    self.answer();
                }
            }
            (_, Some((meaning, ..))) => self.say(Way::Up, sign(meaning), 1),
            (Reported::Key(digit), _) => {
                let sign = sign(Meaning::Digit(*digit));
                self.line.keys.extend((self.line.keys.len() < MAX_KEYS).then_some(*digit));
                self.say(Way::Up, sign, 1);
            }
            (Reported::Dialled(digits), _) => self.dialled(sign(Meaning::Misfit), digits, event),
            (Reported::Completion(_, ending @ (Ending::Completed | Ending::Iteration)), _) => {
                let is_of_line = event.value("SigID").is_some_and(|id| {
                    ["stimal/", "amet/mpb"].iter().any(|stem| id.as_str().to_ascii_lowercase().starts_with(stem))
                });
                self.say(
                    Way::Up,
                    sign(Meaning::Notification).binding(is_of_line && *ending == Ending::Completed, false),
                    1,
                );
            }
            (Reported::Fault(_), _) => self.fail(QUEUED),
            _ => {}
        }
        let embed = request.and_then(|request| request.embed.as_deref());
        match embed.and_then(|embed| embed.signals.as_ref()) {
            Some(signals) => self.signals(signals, true, true),
            None if request.is_some_and(|request| request.keep_active) => {}
            None => self.stop_all("an event without KeepActive"),
        }
        if let Some(events) = embed.and_then(|embed| embed.events.as_ref()) {
            self.events(events);
            (self.line.state.events, self.line.state.has_collected) =
                (Some((Arc::new(events.clone()), self.stamp.at)), false);
        }
    }

    /// Off hook ends ringing by itself, and what was stopped before it is of an earlier call.
    fn answer(&mut self) {
        if let Some(end) = self
            .line
            .standing
            .iter()
            .find(|old| old.sign.meaning == Meaning::Ringing)
            .and_then(|old| self.vocabulary.end_of(old.sign.meaning))
        {
            self.say(Way::Down, Sign::new(self.stamp, end, "off hook").implied(), 1);
        }
        self.line.standing.retain(|old| old.stopped.is_none() && old.sign.meaning != Meaning::Ringing);
    }

    fn dialled(&mut self, sign: Sign, digits: &[Digit], event: &ObservedEvent) {
        let keys = std::mem::take(&mut self.line.keys);
        let known = digits.iter().zip(&keys).take_while(|(digit, key)| digit == key).count();
        let is_exact = event.value("Meth").is_none_or(|method| method.is("UM"));
        let sign = Sign { is_collected: digits.len() > 1 || !is_exact, ..sign };
        digits[known..]
            .iter()
            .for_each(|digit| self.say(Way::Up, Sign { meaning: Meaning::Digit(*digit), ..sign.clone() }, 1));
        if !is_exact {
            self.say(Way::Up, sign.implied(), 1);
        }
        self.line.state.has_collected = true;
    }
}
