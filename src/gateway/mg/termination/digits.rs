//! Digit maps (clause 7.1.14, and H.248.16), fed by dial pulses and DTMF alike.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use tracing::warn;

use super::Termination;
use super::events::{Occurrence, What};
use super::packages::covered;
use crate::gateway::mg::shared::{Outcome, Shared, refusal};
use crate::h248::digitmap::{Collector, Completion, Plan, Procedure, Timers};
use crate::h248::{DigitMap, ErrorCode, ItemName, Name, ObservedEvent, RequestedEvent, Value};
use crate::mapping::line_event::Ending;

/// On one termination.
const MAX_MAPS: usize = 64;
const MAX_HELD_KEYS: usize = 64;

/// Digit maps by name.
#[derive(Clone, Debug, Default)]
pub struct DigitMaps(Vec<(Name, Plan)>);

impl DigitMaps {
    /// Defines a map, or deletes it if it has no patterns.
    pub fn define(&mut self, map: &DigitMap) -> Outcome {
        let name = map
            .name
            .as_ref()
            .ok_or_else(|| refusal(ErrorCode::COMMAND_SYNTAX, "a DigitMap descriptor needs a name"))?;
        self.0.retain(|(known, _)| known != name);
        match map.value.as_ref().filter(|value| !value.body.is_empty()) {
            Some(_) if self.0.len() == MAX_MAPS => return Err(refusal(ErrorCode::NO_ROOM_FOR_DIGIT_MAP, name)),
            Some(value) => self.0.push((name.clone(), Plan::parse(value)?)),
            None => {}
        }
        Ok(())
    }

    /// The map that an event states or names. One of these hides a `global` one.
    pub fn plan(&self, global: &Self, map: &DigitMap) -> Outcome<Plan> {
        if let Some(value) = &map.value {
            return Ok(Plan::parse(value)?);
        }
        let found = self.0.iter().chain(&global.0).find(|(name, _)| Some(name) == map.name.as_ref());
        let undefined = || refusal(ErrorCode::UNDEFINED_DIGIT_MAP, map.name.as_ref().map_or("", Name::as_str));
        found.map(|(_, plan)| plan.clone()).ok_or_else(undefined)
    }

    pub fn iter(&self) -> impl Iterator<Item = DigitMap> {
        self.0.iter().map(|(name, plan)| DigitMap::new(name, plan.value().clone()))
    }
}

/// The event by which a request reports a completed digit map, if it is one that does.
pub fn completion(request: &RequestedEvent) -> Option<ItemName> {
    let names = [ItemName::from_static("xdd", "xce"), ItemName::from_static("dd", "ce")];
    names.iter().filter(|_| !request.name.package.is("*")).find_map(|name| covered(&request.name, name))
}

/// The tone id of a key (E.5.3).
pub fn tone_id(key: char) -> Option<String> {
    match key.to_ascii_uppercase() {
        '*' | 'E' => Some("ds".into()),
        '#' | 'F' => Some("do".into()),
        key @ ('0'..='9' | 'A'..='D') => Some(format!("d{}", key.to_ascii_lowercase())),
        _ => None,
    }
}

pub fn key_event(key: char) -> Option<ItemName> {
    tone_id(key).map(|id| ItemName::new("dd", id))
}

#[derive(Debug)]
struct Collection {
    collector: Collector,
    event: ItemName,
    request: RequestedEvent,
}

#[derive(Debug, Default)]
pub struct Dialling {
    collection: Option<Collection>,
    /// H.248.16's `bc`: until then, keys are held for the next digit map.
    holds_until: Option<Instant>,
    held: VecDeque<(char, Duration)>,
    /// A key that has ended one map is being offered again. A map that restores itself would
    /// refuse it for ever.
    is_retrying: bool,
}

impl Dialling {
    pub fn is_idle(&self) -> bool {
        self.collection.is_none() && self.holds_until.is_none()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.collection
            .as_ref()
            .and_then(|collection| collection.collector.deadline())
            .into_iter()
            .chain(self.holds_until)
            .min()
    }

    /// The dial string so far, as an audit shows it (clause 7.2.5).
    pub fn so_far(&self) -> Option<ObservedEvent> {
        let collection = self.collection.as_ref()?;
        Some(ObservedEvent::new(&collection.event).with("ds", Value::quoted(collection.collector.digits())))
    }
}

impl Termination {
    fn dialling(&mut self) -> &mut Dialling {
        &mut self.detector.get_or_insert_default().dialling
    }

    /// Each new Events descriptor starts from an empty dial string.
    pub(super) fn start_digit_map(&mut self, shared: &Shared) {
        let settings = shared.settings();
        let timers = Timers {
            start: settings.digit_start,
            short: settings.digit_short,
            long: settings.digit_long,
            ..Timers::default()
        };
        let found =
            self.requests().find_map(|request| Some((request, request.digit_map.as_ref()?, completion(request)?)));
        let collection = found.and_then(|(request, map, event)| {
            let plan = self
                .setup
                .maps
                .plan(&shared.gateways[self.gateway].maps, map)
                .inspect_err(|error| warn!("{error}"))
                .ok()?;
            let is_enhanced = request.value("mp").is_some_and(|procedure| procedure.is("enhanced"));
            let procedure = if is_enhanced { Procedure::Enhanced } else { Procedure::Base };
            Some(Collection {
                collector: Collector::new(plan, timers, procedure, shared.now),
                event,
                request: request.clone(),
            })
        });
        self.dialling().collection = collection;
    }

    /// Offers the held keys to a new Events descriptor. Any that it does not ask for are dropped,
    /// and so never become part of the next call's number (clause 7.1.14.4).
    pub(super) fn replay_keys(&mut self, shared: &mut Shared) {
        let dialling = self.dialling();
        if dialling.holds_until.take().is_some() {
            for (key, held) in std::mem::take(&mut dialling.held) {
                self.occur(shared, Occurrence::new(What::Key(key, held)));
            }
        }
    }

    /// Dial tone stops as soon as the first key goes down.
    pub(super) fn key_down(&mut self, shared: &mut Shared, key: char) {
        self.interrupt_for_digit(shared);
        if let Some(id) = tone_id(key) {
            self.occur(shared, Occurrence::event(ObservedEvent::new("dd/std").with("tid", id.as_str())));
        }
    }

    /// Tells whether anything took the key.
    pub(super) fn key_up(&mut self, shared: &mut Shared, key: char, held: Duration) -> bool {
        let ms = u32::try_from(held.as_millis()).unwrap_or(u32::MAX);
        let least =
            self.requested("dd/ltd").map(|request| request.value("dur").and_then(Value::as_int::<u32>).unwrap_or(0));
        let mut is_taken = self.requested("dd/std").is_some();
        if let Some(id) = tone_id(key) {
            let event = |name| ObservedEvent::new(name).with("tid", id.as_str());
            if least.is_some_and(|least| least > 0 && ms > least) {
                self.occur(shared, Occurrence::event(event("dd/ltd")));
            }
            is_taken |= self.occur(shared, Occurrence::event(event("dd/etd").with("dur", ms)));
        }
        self.occur(shared, Occurrence::new(What::Key(key, held))) || is_taken
    }

    fn interrupt_for_digit(&mut self, shared: &mut Shared) {
        let collection = self.detector.as_ref().and_then(|detector| detector.dialling.collection.as_ref());
        if collection.is_some_and(|collection| !collection.request.keep_active) && !self.is_suspended() {
            self.stop_signals(shared, Ending::ByEvent, |_| true);
        }
    }

    pub(super) fn on_key(&mut self, shared: &mut Shared, key: char, held: Duration, at: Duration) -> bool {
        self.interrupt_for_digit(shared);
        let occurrence = Occurrence::new(What::Key(key, held));
        let Some(collection) = &mut self.dialling().collection else {
            if self.recognise(shared, occurrence, at) {
                return true;
            }
            let dialling = self.dialling();
            let is_held = dialling.holds_until.is_some() && dialling.held.len() < MAX_HELD_KEYS;
            dialling.held.extend(is_held.then_some((key, held)));
            return is_held;
        };
        let discards = collection.request.value("xdd").and_then(Value::as_bool) == Some(true);
        match collection.collector.digit(key, held, shared.now) {
            // A digit that fits no pattern is handled as if there had been no map.
            Some(done) if done.unmatched.is_some() => {
                self.complete(shared, &done, at);
                if !discards && !std::mem::replace(&mut self.dialling().is_retrying, true) {
                    self.occur(shared, occurrence);
                    self.dialling().is_retrying = false;
                }
            }
            // A key that is also asked for by itself must not end the collection unreported.
            Some(done) => {
                self.recognise(shared, Occurrence { is_harmless: true, ..occurrence }, at);
                self.complete(shared, &done, at);
            }
            None => drop(self.recognise(shared, occurrence, at)),
        }
        true
    }

    pub(super) fn time_digits(&mut self, shared: &mut Shared) {
        let Some(dialling) = self.detector.as_mut().map(|detector| &mut detector.dialling) else { return };
        if dialling.holds_until.take_if(|until| *until <= shared.now).is_some() {
            dialling.held = VecDeque::new();
        }
        let done = dialling.collection.as_mut().and_then(|collection| collection.collector.handle_timeout(shared.now));
        match done {
            Some(_) if self.is_suspended() => self.dialling().collection = None,
            Some(done) => self.complete(shared, &done, shared.wall()),
            None => {}
        }
    }

    fn complete(&mut self, shared: &mut Shared, done: &Completion, at: Duration) {
        let dialling = self.dialling();
        let Some(Collection { event, request, .. }) = dialling.collection.take() else { return };
        let seconds = request.value("bc").and_then(Value::as_int::<u32>).filter(|&seconds| seconds > 0);
        dialling.holds_until = seconds.map(|seconds| shared.now + Duration::from_secs(seconds.into()));
        let extra = done.unmatched.filter(|_| event.item.is("xce"));
        let report = extra
            .into_iter()
            .fold(done.event(event), |report, extra| report.with("extra", Value::quoted(extra.to_string())));
        self.recognise(shared, Occurrence::event(report), at);
    }
}
