//! The Events descriptor at work: recognition, embedding and the event buffer (clause 7.1.9).

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::{debug, warn};

use super::Termination;
use super::digits::{Dialling, completion, key_event};
use super::packages::covered;
use super::statistics::Watch;
use super::v5::hook_of;
use crate::gateway::mg::congestion::Congestion;
use crate::gateway::mg::shared::Shared;
use crate::h248::{
    BufferControl, ErrorCode, Events, ItemName, NotifyBehaviour, ObservedEvent, RequestedEvent, Signals, Value,
};
use crate::mapping::gateway::Notice;
use crate::mapping::line_event::{Ending, Fault};
use crate::mapping::tables::{Code, Tables};

/// `mit` counts tens of milliseconds.
const INACTIVITY_UNIT: Duration = Duration::from_millis(10);
const INACTIVITY: &str = "it/ito";

#[derive(Clone, Debug)]
pub enum What {
    /// A line signal, which each family of packages names in its own way.
    Line(Code),
    /// The hook's state when it was asked for, and not a change.
    Initial(Code),
    /// A key, as a digit map spells it, and for how long it was held.
    Key(char, Duration),
    Event(ObservedEvent),
}

/// Something that happened, whether or not it is asked for.
#[derive(Clone, Debug)]
pub struct Occurrence {
    pub what: What,
    /// It is notified, but changes no descriptor.
    pub is_harmless: bool,
}

impl Occurrence {
    pub fn new(what: What) -> Self {
        Self { what, is_harmless: false }
    }

    pub fn event(event: ObservedEvent) -> Self {
        Self::new(What::Event(event))
    }

    pub fn harmless(event: ObservedEvent) -> Self {
        Self { is_harmless: true, ..Self::event(event) }
    }

    pub fn code(&self) -> Option<Code> {
        match self.what {
            What::Line(code) | What::Initial(code) => Some(code),
            _ => None,
        }
    }

    /// The event that it is to `request`, if that asks for it.
    pub fn observed(&self, tables: &Tables, request: &RequestedEvent) -> Option<ObservedEvent> {
        let of_line = |code| tables.event_rows(code).find_map(|row| row.observed(request));
        match &self.what {
            What::Line(code) => of_line(*code),
            What::Initial(code) => of_line(*code).map(|event| event.with("init", true)),
            What::Key(key, _) => covered(&request.name, &key_event(*key)?).map(ObservedEvent::new),
            What::Event(event) => covered(&request.name, &event.name)
                .filter(|_| passes(request, event))
                .map(|name| ObservedEvent { name, ..event.clone() }),
        }
    }
}

/// Whether an event is within what the parameters of its request select.
fn passes(request: &RequestedEvent, event: &ObservedEvent) -> bool {
    let is_listed = |(list, observed): (&str, &str)| match (request.parameter(list), event.value(observed)) {
        (Some(list), Some(value)) => list.values().iter().any(|listed| listed.is("*") || listed.is(value.as_str())),
        _ => true,
    };
    [("tl", "tid"), ("dtt", "dtt"), ("si", "si")].into_iter().all(is_listed)
}

/// What detection needs beyond the descriptor. An idle line has none.
#[derive(Debug, Default)]
pub struct Detector {
    /// Lock step: an event has been recognised, and the next descriptor is awaited.
    is_suspended: bool,
    buffer: VecDeque<(Occurrence, Duration)>,
    has_overflowed: bool,
    pub dialling: Dialling,
    pub watches: Vec<Watch>,
    pub congestion: Vec<Congestion>,
}

impl Detector {
    pub fn is_idle(&self) -> bool {
        !self.is_suspended
            && self.buffer.is_empty()
            && self.dialling.is_idle()
            && self.watches.is_empty()
            && self.congestion.is_empty()
    }

    pub fn deadline(&self) -> Option<Instant> {
        let reports =
            self.watches.iter().filter_map(Watch::deadline).chain(self.congestion.iter().map(Congestion::deadline));
        reports.chain(self.dialling.deadline()).min()
    }
}

impl Termination {
    pub(super) fn requests(&self) -> impl Iterator<Item = &RequestedEvent> + Clone {
        self.setup.events.iter().flat_map(|events| &events.events)
    }

    /// The first request that covers an event.
    pub fn requested(&self, name: &str) -> Option<&RequestedEvent> {
        let (package, item) = name.split_once('/')?;
        let mut near = self.requests().filter(|request| request.name.item.is(item) || request.name.item.is("*"));
        near.find(|request| covered(&request.name, &ItemName::new(package, item)).is_some())
    }

    pub(super) fn is_suspended(&self) -> bool {
        self.detector.as_ref().is_some_and(|detector| detector.is_suspended)
    }

    /// Puts new descriptors in force, as a command does.
    pub(super) fn replace(&mut self, shared: &mut Shared, events: Option<Arc<Events>>, signals: Option<&Signals>) {
        self.take_over(shared, events, signals, Ending::Replaced, None);
    }

    fn take_over(
        &mut self,
        shared: &mut Shared,
        events: Option<Arc<Events>>,
        signals: Option<&Signals>,
        ending: Ending,
        cause: Option<Code>,
    ) {
        let is_new = events.is_some();
        if let Some(events) = events {
            self.install(shared, events);
        }
        if let Some(signals) = signals {
            self.replace_signals(shared, signals, ending, cause);
        }
        if is_new {
            self.tell_parameters(shared);
            self.activate(shared);
        }
    }

    fn install(&mut self, shared: &mut Shared, events: Arc<Events>) {
        let tables = &shared.gateways[self.gateway].tables;
        if let Some(line) = self.line_mut() {
            line.translator.set_events(tables, events.clone());
        }
        let is_empty = events.events.is_empty();
        self.setup.events = Some(events);
        if is_empty {
            self.clear_buffer();
        }
        let congestion = self.requests().filter(|request| request.name.is("dcr/conrep"));
        let congestion: Vec<_> = congestion.filter_map(|request| Congestion::new(request, shared).ok()).collect();
        let watches = self.watches(shared);
        let detector = self.detector.get_or_insert_default();
        (detector.congestion, detector.watches) = (congestion, watches);
        detector.is_suspended = !detector.buffer.is_empty();
        self.start_digit_map(shared);
    }

    /// Reports what waited for this descriptor, and then the states that it asks about.
    fn activate(&mut self, shared: &mut Shared) {
        let installed = self.setup.events.clone();
        if let Some(detector) = &mut self.detector {
            detector.is_suspended = false;
            if std::mem::take(&mut detector.has_overflowed) {
                self.notify(shared, Fault::unavailable(ErrorCode::EVENT_BUFFER_FULL).at(shared.wall()), false);
            }
        }
        while let Some((occurrence, at)) = self
            .detector
            .as_mut()
            .filter(|detector| !detector.is_suspended)
            .and_then(|detector| detector.buffer.pop_front())
        {
            self.process(shared, occurrence, at);
        }
        self.replay_keys(shared);
        self.hear_again(shared);
        let is_still_active =
            installed.as_ref().zip(self.setup.events.as_ref()).is_some_and(|(a, b)| Arc::ptr_eq(a, b));
        if is_still_active && !self.is_suspended() {
            self.report_initial_hook(shared);
        }
    }

    pub(super) fn clear_buffer(&mut self) {
        if let Some(detector) = &mut self.detector {
            (detector.buffer, detector.has_overflowed) = (VecDeque::new(), false);
            detector.is_suspended &= self.setup.buffer == BufferControl::LockStep;
        }
    }

    /// The events in the buffer, as an audit shows them.
    pub(super) fn buffered_events(&self, tables: &Tables) -> Vec<ObservedEvent> {
        let buffer = self.detector.iter().flat_map(|detector| &detector.buffer);
        buffer.filter_map(|(occurrence, at)| Some(self.as_buffered(tables, occurrence)?.at(*at))).collect()
    }

    /// The event that it is to the EventBuffer descriptor, if that lists it.
    fn as_buffered(&self, tables: &Tables, occurrence: &Occurrence) -> Option<ObservedEvent> {
        self.setup.buffered.iter().find_map(|spec| {
            let mut request = RequestedEvent { parameters: spec.parameters.clone(), ..RequestedEvent::new(&spec.name) };
            // To buffer a digit map's completion is to buffer its digits.
            if matches!(occurrence.what, What::Key(..)) && completion(&request).is_some() {
                request.name.item = "*".into();
            }
            occurrence.observed(tables, &request)
        })
    }

    /// Tells whether it was asked for. What is then lost has been counted.
    pub(super) fn occur(&mut self, shared: &mut Shared, occurrence: Occurrence) -> bool {
        if !self.is_suspended() {
            return self.process(shared, occurrence, shared.wall());
        }
        if self.as_buffered(&shared.gateways[self.gateway].tables, &occurrence).is_none() {
            return false;
        }
        let detector = self.detector.get_or_insert_default();
        if detector.buffer.len() >= shared.settings().event_queue {
            warn!("the event buffer is full");
            shared.counters.signals_lost += 1;
            detector.has_overflowed = true;
            return true;
        }
        detector.buffer.push_back((occurrence, shared.wall()));
        true
    }

    fn process(&mut self, shared: &mut Shared, occurrence: Occurrence, at: Duration) -> bool {
        match occurrence.what {
            What::Key(key, held) => self.on_key(shared, key, held, at),
            _ => self.recognise(shared, occurrence, at),
        }
    }

    /// Notifies it if it is asked for, and does what its request says.
    pub(super) fn recognise(&mut self, shared: &mut Shared, occurrence: Occurrence, at: Duration) -> bool {
        let Some(events) = self.setup.events.clone() else { return false };
        let tables = &shared.gateways[self.gateway].tables;
        let found = events.events.iter().find_map(|request| Some((request, occurrence.observed(tables, request)?)));
        let Some((request, event)) = found else { return false };
        let is_timed = shared.settings().statistic_timestamps || !event.name.is("scr/cr");
        let event = if is_timed { event.at(at) } else { event };
        if request.notify != Some(NotifyBehaviour::Never) {
            self.notify(shared, event, occurrence.code().and_then(hook_of).is_some());
        }
        self.note_told(occurrence.code());
        if occurrence.is_harmless {
            return true;
        }
        if self.setup.buffer == BufferControl::LockStep {
            self.detector.get_or_insert_default().is_suspended = true;
        }
        let embed = request.embed.as_deref();
        let none = Signals::default();
        let signals = embed.and_then(|embed| embed.signals.as_ref()).or((!request.keep_active).then_some(&none));
        // A state that the restored descriptor asks about would restore it again.
        let restores = request.reset_events && !matches!(occurrence.what, What::Initial(_));
        let embedded = embed.and_then(|embed| embed.events.as_ref()).map(|events| shared.share(events));
        let events = embedded.or_else(|| self.setup.commanded.clone().filter(|_| restores));
        self.take_over(shared, events, signals, Ending::ByEvent, occurrence.code());
        self.settle(shared);
        true
    }

    /// Queues a Notify. In a full queue the hook takes the last place, or the line would stick.
    fn notify(&mut self, shared: &mut Shared, event: ObservedEvent, is_hook: bool) {
        // The first may be on its way, so it is never displaced.
        if self.notices.len() >= shared.settings().event_queue.max(if is_hook { 2 } else { 0 }) {
            let displaced = self.notices.pop_back_if(|_| is_hook);
            let lost = displaced.as_ref().map_or(&event, |notice| &notice.event);
            warn!("{} was not notified: too many events await the controller", lost.name);
            shared.counters.signals_lost += 1;
            if !is_hook {
                return;
            }
        }
        let request_id = self.setup.events.as_ref().map(|events| events.request_id).unwrap_or_default();
        self.notices.push_back(Notice { request_id, event, rule: None });
    }

    pub(super) fn time_reports(&mut self, shared: &mut Shared) {
        self.watch_statistics(shared);
        let congestion = self.detector.iter_mut().flat_map(|detector| &mut detector.congestion);
        let reports: Vec<_> = congestion.filter_map(|congestion| congestion.poll(shared, self.gateway)).collect();
        for report in reports {
            self.occur(shared, Occurrence::event(report));
        }
    }

    /// ROOT: the silence after which `it/ito` is due (H.248.14 clause 5.2).
    pub fn inactivity_limit(&self, shared: &Shared) -> Option<Duration> {
        let stated = self.requested(INACTIVITY).and_then(|request| request.value("mit")).and_then(Value::as_int::<u32>);
        Some(stated.map_or(shared.settings().keep_alive, |tens| INACTIVITY_UNIT * tens))
            .filter(|limit| !limit.is_zero())
    }

    /// ROOT. Unasked, it is the provisioned probe that finds a controller which has restarted.
    pub fn report_inactivity(&mut self, shared: &mut Shared) {
        // A request that awaits its reply is probe enough.
        if !self.notices.is_empty() {
            return debug!("the controller is silent");
        }
        let event = ObservedEvent::new(INACTIVITY);
        if self.requested(INACTIVITY).is_some() {
            self.occur(shared, Occurrence::event(event));
        } else {
            self.notices.push_back(Notice { request_id: 0.into(), event: event.at(shared.wall()), rule: None });
        }
    }
}
