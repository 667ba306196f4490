//! An analogue line, with the events and signals of H.248.1 clauses 7.1.9 to 7.1.14.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::h248::digitmap::{Collector, Completion, Plan, Procedure, Timers};
use crate::h248::packages::{self, Kind};
use crate::h248::{
    BufferControl, CompletionReason, ContextId, EventSpec, Events, ObservedEvent, ObservedEvents, ParameterValue,
    RequestedEvent, Signal, SignalType, Signals, Value,
};
use crate::sim::Family;
use crate::sim::calls::number;
use crate::sim::h248::vocabulary::{self, names_event};
use crate::sim::line::{METER_PULSE, OFF_HOOK, ON_HOOK, Seen, pulses};
use crate::v5::wire::pstn::Element;

/// A pulse with no Duration, and the pause after any pulse.
const PULSE: Duration = Duration::from_millis(100);
/// Events that wait in the event buffer, and those that wait to be notified.
const MAX_WAITING: usize = 256;

struct Playing {
    signal: Signal,
    effects: Vec<Element>,
    /// When it ends by itself, or gives its next meter pulse.
    next: Option<Instant>,
    /// For `amet/em`: the time between pulses, and how many are left.
    meter: Option<(Duration, u32)>,
}

pub struct Line {
    family: Family,
    pub context: ContextId,
    is_off_hook: bool,
    pub events: Events,
    playing: Vec<Playing>,
    collector: Option<Collector>,
    pub buffer: BufferControl,
    pub buffer_spec: Vec<EventSpec>,
    /// In lock step, an event has been recognised and new Events are awaited.
    is_suspended: bool,
    buffered: VecDeque<Element>,
    /// Until then digits are kept for the next digit map (`bc` of H.248.16).
    keeps_digits_until: Option<Instant>,
    metered: u32,
    pub notifies: VecDeque<ObservedEvents>,
    pub seen: Vec<Seen>,
}

impl Line {
    pub fn new(family: Family) -> Self {
        Self {
            family,
            context: ContextId::NULL,
            is_off_hook: false,
            events: Events::default(),
            playing: Vec::new(),
            collector: None,
            buffer: BufferControl::Off,
            buffer_spec: Vec::new(),
            is_suspended: false,
            buffered: VecDeque::new(),
            keeps_digits_until: None,
            metered: 0,
            notifies: VecDeque::new(),
            seen: Vec::new(),
        }
    }

    pub fn is_off_hook(&self) -> bool {
        self.is_off_hook
    }

    pub fn signals(&self) -> Signals {
        Signals::new(self.playing.iter().map(|playing| playing.signal.clone()))
    }

    /// Whether a seizure would be reported.
    pub fn is_armed(&self) -> bool {
        !self.is_suspended
            && vocabulary::event(&OFF_HOOK, self.family).is_some_and(|event| self.request_for(&event).is_some())
    }

    pub fn leftover(&self) -> Option<String> {
        match self.playing.first() {
            _ if self.context != ContextId::NULL => Some(format!("context {}", self.context)),
            Some(playing) => Some(format!("the signal {}", playing.signal)),
            None if !self.notifies.is_empty() => Some("a Notify".into()),
            None if !self.is_armed() => Some("no request for off hook".into()),
            None => None,
        }
    }

    /// Subtract leaves nothing of the descriptors.
    pub fn reset(&mut self, now: Instant) {
        self.events = Events::default();
        self.stop_signals(CompletionReason::Other, now);
        let (notifies, seen) = (std::mem::take(&mut self.notifies), std::mem::take(&mut self.seen));
        *self = Self { is_off_hook: self.is_off_hook, notifies, seen, ..Self::new(self.family) };
    }

    /// Takes new Events, whose digit maps are all given by value.
    pub fn set_events(&mut self, events: Events, now: Instant) {
        let map = events.events.iter().find_map(|event| event.digit_map.as_ref()?.value.as_ref());
        let plan = map.and_then(|map| Plan::parse(map).ok());
        self.collector = plan.map(|plan| Collector::new(plan, Timers::default(), Procedure::Base, now));
        (self.events, self.is_suspended, self.keeps_digits_until) = (events, false, None);
    }

    /// Reports what waited for new Events, once the whole command has been applied.
    pub fn resume(&mut self, now: Instant) {
        let hook = vocabulary::event(if self.is_off_hook { &OFF_HOOK } else { &ON_HOOK }, self.family);
        let asks_state = |event: &ObservedEvent| {
            self.request_for(event).and_then(|request| request.value("strict")).is_some_and(|strict| strict.is("state"))
        };
        if let Some(event) = hook.filter(|event| self.buffered.is_empty() && asks_state(event)) {
            self.raise(event.with("init", true), now);
        }
        for element in std::mem::take(&mut self.buffered) {
            self.detect(element, now);
        }
    }

    pub fn set_signals(&mut self, signals: &Signals, now: Instant) {
        let mut old = std::mem::take(&mut self.playing);
        let (kept, fresh): (Vec<_>, Vec<_>) = signals.iter().partition(|signal| signal.keep_active);
        // KeepActive carries a signal on, but does not start one.
        for signal in kept {
            let is_same = |old: &mut Playing| {
                old.signal.name == signal.name
                    && signal.parameters.iter().all(|given| old.signal.parameters.contains(given))
            };
            self.playing.extend(old.extract_if(.., is_same));
        }
        let ended = self.interrupt(old, CompletionReason::InterruptedByNewSignals);
        fresh.into_iter().for_each(|signal| self.start(signal, now));
        ended.into_iter().for_each(|event| self.raise(event, now));
    }

    fn start(&mut self, signal: &Signal, now: Instant) {
        let Ok(item) = packages::item(Kind::Signal, &signal.name) else { return };
        let effects = vocabulary::effects(signal, item);
        self.seen.extend(effects.iter().cloned().map(Seen::Signal));
        if item.is("cg/dt") {
            self.seen.push(Seen::DialTone);
        }
        let number = |name| signal.value(name).and_then(Value::as_int::<u32>).filter(|&number| number > 0);
        let meter = item.is("amet/em").then(|| {
            let time = Duration::from_millis(number("pri").unwrap_or(1000).into());
            ((time / number("pc").unwrap_or(1)).max(PULSE), number("pc").unwrap_or(u32::MAX))
        });
        let duration = signal.duration.map(|hundredths| Duration::from_millis(10) * hundredths.into());
        let count =
            |effect: &Element| if let Element::Pulsed(pulse) = effect { pulses(effect, pulse.kind) as u32 } else { 1 };
        let next = match signal.signal_type.or(item.signal_type) {
            _ if meter.is_some() => Some(now),
            Some(SignalType::Brief) => {
                Some(now + (duration.unwrap_or(PULSE) + PULSE) * effects.iter().map(count).sum::<u32>())
            }
            Some(SignalType::TimeOut) => duration.map(|duration| now + duration),
            _ => None,
        };
        self.playing.push(Playing { signal: signal.clone(), effects, next, meter });
    }

    /// Tells the subscriber of signals that stop early, and gives the events that report them.
    fn interrupt(&mut self, signals: Vec<Playing>, reason: CompletionReason) -> Vec<ObservedEvent> {
        self.seen.extend(signals.iter().flat_map(|playing| playing.effects.iter().cloned().map(Seen::Stopped)));
        signals.iter().filter_map(|playing| completion(&playing.signal, reason)).collect()
    }

    fn stop_signals(&mut self, reason: CompletionReason, now: Instant) {
        let signals = std::mem::take(&mut self.playing);
        self.interrupt(signals, reason).into_iter().for_each(|event| self.raise(event, now));
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.playing
            .iter()
            .filter_map(|playing| playing.next)
            .chain(self.collector.as_ref().and_then(Collector::deadline))
            .min()
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        while let Some(index) = self.playing.iter().position(|playing| playing.next.is_some_and(|next| next <= now)) {
            if let Playing { next: Some(next), meter: Some((interval, left @ 1..)), .. } = &mut self.playing[index] {
                (*next, *left) = (*next + *interval, *left - 1);
                self.meter(now);
            } else if let Some(event) = completion(&self.playing.remove(index).signal, CompletionReason::TimeOut) {
                self.raise(event, now);
            }
        }
        if let Some(completion) = self.collector.as_mut().and_then(|collector| collector.handle_timeout(now)) {
            self.complete(&completion, now);
        }
    }

    fn meter(&mut self, now: Instant) {
        self.seen.push(Seen::Signal(METER_PULSE));
        self.metered += 1;
        let report = ObservedEvent::new("amet/pr");
        let period = self.request_for(&report).and_then(|request| request.value("rp")?.as_int());
        if period.is_some_and(|period| self.metered >= period) {
            self.metered = 0;
            self.raise(report, now);
        }
    }

    /// The subscriber does something. What no descriptor asks for is lost, as on real equipment.
    pub fn stimulate(&mut self, element: Element, now: Instant) {
        if let OFF_HOOK | ON_HOOK = element
            && std::mem::replace(&mut self.is_off_hook, element == OFF_HOOK) == self.is_off_hook
        {
            return;
        }
        self.detect(element, now);
    }

    fn detect(&mut self, element: Element, now: Instant) {
        let key = if let Element::Digit { digit, .. } = element { Some(number::key(digit)) } else { None };
        let Some(event) = key.map(key_event).or_else(|| vocabulary::event(&element, self.family)) else { return };
        let completion = ObservedEvent::new("dd/ce");
        let is_listed = |spec: &EventSpec| {
            names_event(&spec.name, &event.name) || key.is_some() && names_event(&spec.name, &completion.name)
        };
        let is_kept = key.is_some() && self.keeps_digits_until.is_some_and(|until| now < until);
        if self.is_suspended || is_kept {
            if self.buffered.len() < MAX_WAITING && (is_kept || self.buffer_spec.iter().any(is_listed)) {
                self.buffered.push_back(element);
            }
            return;
        }
        let (Some(key), Some(collector)) = (key, &mut self.collector) else { return self.raise(event, now) };
        let completion = collector.digit(key, Duration::ZERO, now);
        if self.map_request().is_some_and(|request| !request.keep_active) {
            self.stop_signals(CompletionReason::InterruptedByEvent, now);
        }
        // A digit that the map has no place for is an ordinary event after the completion.
        if completion.as_ref().is_none_or(|completion| completion.unmatched.is_none()) {
            self.raise(event, now);
        }
        if let Some(completion) = completion {
            self.complete(&completion, now);
            if completion.unmatched.is_some() {
                self.detect(element, now);
            }
        }
    }

    fn map_request(&self) -> Option<&RequestedEvent> {
        self.events.events.iter().find(|request| request.digit_map.is_some())
    }

    /// A completed digit map switches off.
    fn complete(&mut self, completion: &Completion, now: Instant) {
        self.collector = None;
        let Some(request) = self.map_request() else { return };
        let event = completion.event(&request.name);
        self.keeps_digits_until =
            request.value("bc").and_then(Value::as_int::<u16>).map(|seconds| now + Duration::from_secs(seconds.into()));
        self.raise(event, now);
    }

    fn request_for(&self, event: &ObservedEvent) -> Option<&RequestedEvent> {
        let selects = |request: &RequestedEvent| {
            let (Some(wanted), Some(seen)) = (request.parameter("detectsig"), event.value("sig")) else { return true };
            let number = |value| vocabulary::number_of(&event.name.to_string(), value);
            wanted.values().iter().any(|value| number(value) == number(seen))
                != matches!(wanted, ParameterValue::NotEqual(_))
        };
        self.events.events.iter().find(|request| names_event(&request.name, &event.name) && selects(request))
    }

    /// Recognises an event, if it is asked for (7.1.9).
    fn raise(&mut self, mut event: ObservedEvent, now: Instant) {
        let Some(request) = self.request_for(&event).cloned() else { return };
        if !request.name.package.is("*") {
            event.name.package = request.name.package;
        }
        if self.notifies.len() < MAX_WAITING {
            self.notifies.push_back(ObservedEvents::new(self.events.request_id, [event]));
        }
        self.is_suspended = self.buffer == BufferControl::LockStep;
        let embed = request.embed.unwrap_or_default();
        match &embed.signals {
            Some(signals) => self.set_signals(signals, now),
            None if request.keep_active => {}
            None => self.stop_signals(CompletionReason::InterruptedByEvent, now),
        }
        if let Some(events) = embed.events.or_else(|| request.reset_events.then(|| self.events.clone())) {
            self.set_events(events, now);
            self.resume(now);
        }
    }
}

fn key_event(key: char) -> ObservedEvent {
    let letter = match key {
        '*' => 's',
        '#' => 'o',
        key => key.to_ascii_lowercase(),
    };
    ObservedEvent::new(format!("dd/d{letter}").as_str())
}

/// The event that reports the end of a signal, if its end for this reason is asked for.
fn completion(signal: &Signal, reason: CompletionReason) -> Option<ObservedEvent> {
    let method = match reason {
        CompletionReason::TimeOut => "TO",
        CompletionReason::InterruptedByEvent => "EV",
        CompletionReason::InterruptedByNewSignals => "SD",
        _ => "NC",
    };
    let asks = |reason| signal.notify_completion.contains(&reason);
    let is_asked = asks(reason) || reason == CompletionReason::TimeOut && asks(CompletionReason::Iteration);
    is_asked.then(|| ObservedEvent::new("g/sc").with("SigID", signal.name.to_string().as_str()).with("Meth", method))
}
