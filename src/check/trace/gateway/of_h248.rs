//! What H.248's commands say of a line. A descriptor is read for what it changes.

use std::sync::Arc;
use std::time::Duration;

use super::half::{Change, Line, Meaning, OFF_HOOK, ON_HOOK, Sign, Standing, State, Way};
use super::of_v5::{self, QUEUED, Trouble};
use super::vocabulary::Vocabulary;
use crate::check::trace::ledger::{Stamp, secs};
use crate::h248::{
    Command, CommandKind, ContextId, ErrorCode, Events, ObservedEvent, ServiceChangeMethod, Signal,
    SignalEntry, Signals, Value,
};
use crate::mapping::line_event::{Ending, Reported};
use crate::mapping::line_signal::{MAX_PULSES, Order};
use crate::mapping::tables::ElementKind;
use crate::v5::wire::pstn::{Digit, PulseType};

/// The most signs that one command makes: a gateway refuses more.
const MAX_SIGNS: usize = 2 * MAX_PULSES as usize;
const MAX_KEYS: usize = 64;

pub fn hear_command(
    line: &mut Line,
    vocabulary: &Vocabulary,
    stamp: Stamp,
    context: ContextId,
    command: &Command,
) -> Trouble {
    let room = line.waiting() + MAX_SIGNS;
    let mut hearer = Hearer {
        line,
        vocabulary,
        stamp,
        room,
        trouble: None,
    };
    hearer.command(context, command);
    let trouble = hearer.trouble;
    line.note_state(stamp.at);
    trouble
}

pub fn hear_reply(
    line: &mut Line,
    stamp: Stamp,
    asked: Stamp,
    command: &Command,
    error: Option<ErrorCode>,
) {
    if let Some(code) = error {
        line.state = State {
            is_off_hook: line.state.is_off_hook,
            events: line.state.events.take(),
            ..State::default()
        };
        line.knows_signals = false;
        line.standing
            .iter_mut()
            .for_each(|standing| standing.stopped = Some(stamp.at));
        let is_refused =
            |sign: &Sign| sign.stamp == asked && sign.is_owed && sign.meaning.is_on_line();
        if code == ErrorCode::INSUFFICIENT_RESOURCES
            && command.kind == CommandKind::Modify
            && line.signs[Way::Down as usize].iter().rev().any(is_refused)
        {
            line.say(
                Way::Up,
                Sign::new(stamp, Meaning::Refusal, format_args!("error {code}"))
                    .binding(true, false),
            );
        }
    } else {
        if let Some(events) = command.events().filter(|_| {
            line.state
                .events
                .as_ref()
                .is_some_and(|(_, sent)| *sent == asked.at)
        }) {
            line.state.events = Some((Arc::new(events.clone()), asked.at));
        }
        if command.kind == CommandKind::Add {
            line.state.is_connected = Some(true);
            line.turn(asked, stamp.at, Change::Connect, "Add");
        }
    }
    line.note_state(stamp.at);
}

struct Hearer<'a> {
    line: &'a mut Line,
    vocabulary: &'a Vocabulary,
    stamp: Stamp,
    /// How many signs the line may have once this command is read.
    room: usize,
    trouble: Trouble,
}

impl Hearer<'_> {
    fn fail(&mut self, back: Duration) {
        self.trouble = Some((self.stamp.at - back, self.stamp.at + secs(2)));
    }

    fn say(&mut self, way: Way, sign: Sign, times: u32) {
        let room = self.room.saturating_sub(self.line.waiting());
        if times as usize > room {
            self.fail(secs(2));
        }
        self.line.signs[way as usize].extend(std::iter::repeat_n(sign, room.min(times as usize)));
    }

    fn command(&mut self, context: ContextId, command: &Command) {
        let (stamp, state) = (self.stamp, &mut self.line.state);
        match command.kind {
            CommandKind::ServiceChange => {
                let method = command
                    .services()
                    .and_then(|services| services.method.as_ref());
                if method == Some(&ServiceChangeMethod::Restart) {
                    state.is_blocked = false;
                } else {
                    *state = State {
                        is_blocked: true,
                        ..State::default()
                    };
                    self.fail(QUEUED);
                }
                return;
            }
            CommandKind::Subtract => {
                // The descriptors return to what is provisioned, which may be nothing.
                (state.is_in_call, state.events) = (
                    state.is_in_call.filter(|is| !is),
                    Some((Arc::default(), stamp.at)),
                );
                if state.is_connected.replace(false) != Some(false) {
                    self.line.turn(stamp, stamp.at, Change::Release, "Subtract");
                }
                self.stop_all("Subtract");
            }
            CommandKind::Modify if context != ContextId::ALL => {
                _ = state.is_connected.get_or_insert(context != ContextId::NULL)
            }
            _ => {}
        }
        if command.kind == CommandKind::Notify {
            return command
                .observed_events()
                .into_iter()
                .flat_map(|observed| &observed.events)
                .for_each(|event| self.event(event));
        }
        self.line.state.is_blocked = false;
        if let Some(events) = command.events() {
            self.events(events);
            (self.line.state.events, self.line.state.has_collected) =
                (Some((Arc::default(), stamp.at)), false);
        }
        self.gain(command);
        if let Some(signals) = command.signals() {
            let has_more = command.kind != CommandKind::Modify || command.descriptors.len() > 1;
            self.signals(signals, has_more, false);
        }
        // Table 4 lets any Modify that leaves the line idle stand for DISCONNECT.
        let is_idle = self
            .line
            .standing
            .iter()
            .all(|standing| standing.stopped.is_some());
        self.line
            .state
            .is_in_call
            .take_if(|is_in_call| *is_in_call && is_idle);
    }

    fn gain(&mut self, command: &Command) {
        let tables = self.vocabulary.own();
        let name = tables
            .element(ElementKind::Attenuation)
            .and_then(|row| row.property.as_ref());
        let controls = command
            .media()
            .into_iter()
            .flat_map(|media| &media.streams)
            .filter_map(|stream| stream.control.as_ref());
        if let Some(gain) = controls
            .flat_map(|control| &control.properties)
            .find(|property| Some(&property.name) == name)
        {
            let index = gain
                .value
                .single()
                .and_then(Value::as_int)
                .and_then(|db| tables.attenuation.exact(db));
            self.say(
                Way::Down,
                Sign {
                    index,
                    ..Sign::new(self.stamp, Meaning::Attenuation, gain).binding(false, false)
                },
                1,
            );
        }
    }

    fn events(&mut self, events: &Events) {
        self.line.keys.clear();
        let Some(parameters) = self.vocabulary.parameters(events) else {
            return self.fail(secs(2));
        };
        let settings = Vec::from_iter(
            parameters
                .iter()
                .filter_map(of_v5::meaning)
                .map(|(meaning, index, _)| (meaning, index)),
        );
        let old = std::mem::replace(&mut self.line.settings, settings.clone());
        let dropped = old
            .iter()
            .filter(|(meaning, _)| settings.iter().all(|(kept, _)| kept != meaning));
        let ends = dropped.map(|&(meaning, _)| {
            (
                if let Meaning::Answer(signal) = meaning {
                    Meaning::NoAnswer(signal)
                } else {
                    meaning
                },
                None,
            )
        });
        for (meaning, index) in ends.chain(settings.iter().copied()) {
            let sign = Sign::new(
                self.stamp,
                meaning,
                format_args!("Events = {}", events.request_id),
            );
            self.say(
                Way::Down,
                Sign {
                    index,
                    ..sign.binding(false, false)
                },
                1,
            );
        }
    }

    /// Every signal may have stopped, which V5 may be told as the end of each condition.
    fn stop_all(&mut self, text: &str) {
        let at = self.stamp.at;
        let playing = self.line.standing.iter_mut().filter_map(|standing| {
            standing
                .stopped
                .replace(at)
                .is_none()
                .then_some(standing.sign.meaning)
        });
        for end in Vec::from_iter(playing.filter_map(|condition| self.vocabulary.end_of(condition)))
        {
            self.say(Way::Down, Sign::new(self.stamp, end, text).implied(), 1);
        }
        self.line.lists.clear();
    }

    /// `has_more` if the command has a purpose besides these signals.
    fn signals(&mut self, signals: &Signals, has_more: bool, is_embedded: bool) {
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
                let sign = |meaning, index| Sign {
                    index,
                    row: row.clone(),
                    ..Sign::new(self.stamp, meaning, signal)
                };
                let condition = match order {
                    Order::Steady { kind, .. } => sign(Meaning::Steady(kind), None),
                    Order::Ringing(kind) => sign(
                        Meaning::Ringing,
                        signal.parameter("pattern").map(|_| kind.value()),
                    ),
                    Order::Finish => {
                        finish = Some(signal);
                        continue;
                    }
                    _ => {
                        self.brief(sign(Meaning::Notification, None), &order, signal, goes_on);
                        continue;
                    }
                };
                let replaced = old.iter().position(|old| {
                    self.vocabulary
                        .replaces(condition.meaning, old.sign.meaning)
                });
                let replaced = replaced.map(|index| old.remove(index));
                restated.extend(self.condition(condition, replaced, goes_on, was_known));
            }
        }
        // To start a condition afresh, and do nothing else, is to double it.
        let is_alone = !has_more && old.is_empty() && restated.len() == signals.iter().count();
        restated
            .into_iter()
            .for_each(|sign| self.say(Way::Down, sign.binding(false, is_alone), 1));
        old.into_iter()
            .for_each(|dropped| self.dropped(&dropped, finish.is_some()));
        let said = &mut self.line.signs[Way::Down as usize][first..];
        if is_embedded {
            // An AN that acknowledges autonomously is told nothing at the time.
            said.iter_mut()
                .for_each(|sign| (sign.is_owed, sign.needs_cause) = (false, false));
        }
        if let Some(signal) = finish {
            said.iter_mut()
                .filter(|sign| Vocabulary::is_at_rest(sign.meaning))
                .for_each(|sign| sign.needs_cause = false);
            self.line.standing.clear();
            self.line.state.is_in_call = Some(false);
            self.line
                .turn(self.stamp, self.stamp.at, Change::Finish, &signal.name);
        } else if said
            .iter()
            .any(|sign| !sign.is_implied && !Vocabulary::is_at_rest(sign.meaning))
        {
            self.line.state.is_in_call = Some(true);
        }
    }

    /// Gives the sign back if it starts what is playing already.
    fn condition(
        &mut self,
        sign: Sign,
        replaced: Option<Standing>,
        goes_on: bool,
        was_known: bool,
    ) -> Option<Sign> {
        let (at, meaning) = (self.stamp.at, sign.meaning);
        let is_same = |old: &Standing| {
            old.sign.meaning == meaning && (goes_on || old.sign.index == sign.index)
        };
        let is_lasting = !Vocabulary::is_at_rest(meaning);
        let mut standing = Standing {
            sign: sign.clone(),
            stopped: None,
        };
        let mut restated = None;
        match replaced {
            Some(old) if is_same(&old) && goes_on => standing = old,
            Some(old) if is_same(&old) && old.stopped.is_none() => restated = Some(sign),
            Some(old)
                if is_same(&old)
                    && (meaning != Meaning::Ringing || old.stopped > Some(at - secs(2))) =>
            {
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
        if is_lasting && self.line.standing.len() < MAX_KEYS {
            self.line.standing.push(standing);
        }
        restated
    }

    fn dropped(&mut self, dropped: &Standing, is_finished: bool) {
        let Some(end) = self.vocabulary.end_of(dropped.sign.meaning) else {
            return;
        };
        let text = format_args!("Signals without {}", dropped.sign.text);
        let sign = Sign {
            row: dropped.sign.row.clone(),
            ..Sign::new(self.stamp, end, text)
        };
        // A `stimal` condition may stand in V5 when H.248 drops it. Others have no other way to end.
        let is_owed = dropped.sign.meaning == Meaning::Ringing
            || !dropped
                .sign
                .text
                .to_ascii_lowercase()
                .starts_with("stimal/");
        self.say(
            Way::Down,
            if dropped.stopped.is_some() || is_finished {
                sign.implied()
            } else {
                sign.binding(is_owed, true)
            },
            1,
        );
    }

    fn brief(&mut self, sign: Sign, order: &Order, signal: &Signal, goes_on: bool) {
        let of = |meaning| Sign {
            meaning,
            ..sign.clone()
        };
        self.line.state.is_metering |= matches!(order, Order::Meter { .. });
        match order {
            _ if goes_on => {}
            Order::Pulses(pulses) => {
                let index = pulses.duration.map(|kind| kind.value());
                self.say(
                    Way::Down,
                    Sign {
                        index,
                        ..of(Meaning::Pulse(pulses.kind))
                    },
                    pulses.count.unwrap_or(1),
                );
            }
            Order::Meter {
                count: Some(count), ..
            } => {
                self.say(
                    Way::Down,
                    of(Meaning::Pulse(PulseType::METER_PULSE)).binding(false, true),
                    (*count).min(MAX_PULSES),
                );
            }
            Order::Digits(digits) => digits
                .iter()
                .for_each(|digit| self.say(Way::Down, of(Meaning::Digit(*digit)), 1)),
            Order::Sequence(kind) => self.say(Way::Down, of(Meaning::Sequence(*kind)), 1),
            // Caller display with an alerting signal, which is the gateway's to choose.
            Order::InBand if signal.parameter("tas").is_some() => self.fail(secs(2)),
            _ => {}
        }
    }

    fn event(&mut self, event: &ObservedEvent) {
        let armed = self
            .line
            .state
            .events
            .as_ref()
            .map(|(events, _)| events.clone());
        let candidates = armed
            .iter()
            .flat_map(|events| &events.events)
            .filter(|request| request.name.matches(&event.name));
        let (reported, row) = self
            .vocabulary
            .reported(event)
            .unwrap_or((Reported::Nothing, None));
        let sign = |meaning| Sign {
            row: row.clone(),
            ..Sign::new(self.stamp, meaning, event)
        };
        let element = if let Reported::Element(element) = &reported {
            of_v5::meaning(element)
        } else {
            None
        };
        let request = candidates.into_iter().find(|request| {
            element.is_none_or(|(meaning, ..)| {
                self.vocabulary
                    .is_requested(&Events::new(0, [(*request).clone()]), meaning)
            })
        });
        match (&reported, element) {
            (_, Some((hook @ (OFF_HOOK | ON_HOOK), ..))) => {
                let sign = sign(hook);
                let was = self.line.state.is_off_hook.replace(hook == OFF_HOOK);
                let may_be_state = request
                    .is_none_or(|request| request.parameter("strict").is_some())
                    && !event.name.package.is("stimal");
                let is_state = event
                    .value("init")
                    .and_then(Value::as_bool)
                    .unwrap_or(may_be_state && armed.is_some());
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
                self.line
                    .keys
                    .extend((self.line.keys.len() < MAX_KEYS).then_some(*digit));
                self.say(Way::Up, sign, 1);
            }
            (Reported::Dialled(digits), _) => self.dialled(sign(Meaning::Misfit), digits, event),
            (Reported::Completion(_, ending @ (Ending::Completed | Ending::Iteration)), _) => {
                let is_of_line = event.value("SigID").is_some_and(|id| {
                    ["stimal/", "amet/mpb"]
                        .iter()
                        .any(|stem| id.as_str().to_ascii_lowercase().starts_with(stem))
                });
                self.say(
                    Way::Up,
                    sign(Meaning::Notification)
                        .binding(is_of_line && *ending == Ending::Completed, false),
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
            self.say(
                Way::Down,
                Sign::new(self.stamp, end, "off hook").implied(),
                1,
            );
        }
        self.line
            .standing
            .retain(|old| old.stopped.is_none() && old.sign.meaning != Meaning::Ringing);
    }

    fn dialled(&mut self, sign: Sign, digits: &[Digit], event: &ObservedEvent) {
        let keys = std::mem::take(&mut self.line.keys);
        let known = digits
            .iter()
            .zip(&keys)
            .take_while(|(digit, key)| digit == key)
            .count();
        let is_exact = event.value("Meth").is_none_or(|method| method.is("UM"));
        let sign = Sign {
            is_collected: digits.len() > 1 || !is_exact,
            ..sign
        };
        digits[known..].iter().for_each(|digit| {
            self.say(
                Way::Up,
                Sign {
                    meaning: Meaning::Digit(*digit),
                    ..sign.clone()
                },
                1,
            )
        });
        if !is_exact {
            self.say(Way::Up, sign.implied(), 1);
        }
        self.line.state.has_collected = true;
    }
}
