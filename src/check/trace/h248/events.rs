//! A Notify reports only what an Events descriptor has asked for.

use super::terminations::{CROSSING, claim};
use super::{Turn, quoted};
use crate::check::Finding;
use crate::check::trace::ledger::{Stamp, millis};
use crate::check::trace::rules;
use crate::h248::packages::{self, Kind};
use crate::h248::{Command, Events, ObservedEvent, ParameterValue, RequestId, RequestedEvent, TerminationId, Value};
use smallvec::SmallVec;
use std::sync::Arc;
use std::time::Duration;

/// How long a Notify may be under way that answers to a descriptor from before the trace.
const CROSSING_AT_THE_START: Duration = millis(500);
const MAX_DESCRIPTORS: usize = 8;

struct Descriptor {
    /// None if it is not known, as after Subtract.
    events: Option<(Arc<Events>, Stamp)>,
    /// When it was surely replaced.
    replaced: Option<Duration>,
}

const UNKNOWN: Descriptor = Descriptor { events: None, replaced: None };

/// The Events descriptors that a Notify may answer to, oldest first.
pub struct Descriptors(SmallVec<[Descriptor; 2]>);

impl Default for Descriptors {
    fn default() -> Self {
        Self(SmallVec::from_iter([UNKNOWN]))
    }
}

impl Descriptors {
    /// None for what is not known.
    pub fn replace(&mut self, events: Option<&Events>, stamp: Stamp) {
        self.arm(Descriptor { events: events.map(|events| (Arc::new(events.clone()), stamp)), replaced: None });
    }

    fn arm(&mut self, descriptor: Descriptor) {
        if self.0.len() == MAX_DESCRIPTORS {
            // What is forgotten may still be in force.
            self.0.remove(0);
            self.0[0].events = None;
        }
        self.0.push(descriptor);
    }

    /// The command that was `asked` has been carried out.
    pub fn settle(&mut self, asked: Duration, now: Duration) {
        let is_own = |descriptor: &Descriptor| descriptor.events.as_ref().is_some_and(|(_, stamp)| stamp.at == asked);
        let Some(own) = self.0.iter().rposition(is_own) else {
            return;
        };
        for older in &mut self.0[..own] {
            older.replaced.get_or_insert(now + if older.events.is_some() { CROSSING } else { CROSSING_AT_THE_START });
        }
        self.0.retain(|descriptor| descriptor.replaced.is_none_or(|until| until >= now));
    }

    /// False if it reports what was not asked for.
    pub fn check_notify(&mut self, turn: &mut Turn, name: &TerminationId, command: &Command) -> bool {
        let Some(observed) = command.observed_events() else {
            return true;
        };
        let (id, at) = (observed.request_id, turn.stamp.at);
        let valid = || self.0.iter().filter(|descriptor| descriptor.replaced.is_none_or(|until| until >= at));
        let mut named = Vec::new();
        for (events, stamp) in valid().filter_map(|descriptor| descriptor.events.as_ref()) {
            with_embedded(events, &mut |events| named.extend((events.request_id == id).then_some((events, *stamp))));
        }
        let finding = if let Some((events, stamp)) = named.last() {
            let is_asked = |event: &&ObservedEvent| {
                named.iter().flat_map(|(events, _)| &events.events).any(|request| asks_for(request, event))
            };
            let Some(stranger) = observed.events.iter().find(|event| !is_asked(event)) else {
                return true;
            };
            let expected = Vec::from_iter(events.events.iter().map(RequestedEvent::to_string)).join(", ");
            let finding = Finding::new(
                rules::H248_UNREQUESTED_EVENT,
                format_args!("{} was not asked for under request {id}", stranger.name),
            );
            Finding { related: Some(stamp.frame), ..finding.contrast(quoted(expected), quoted(stranger)) }
        } else {
            // Events that are provisioned in the gateway have one of these two ids.
            let may_be_unseen =
                id == RequestId(0) || id == RequestId::ALL || valid().any(|descriptor| descriptor.events.is_none());
            let Some((events, stamp)) =
                valid().filter_map(|descriptor| descriptor.events.as_ref()).next_back().filter(|_| !may_be_unseen)
            else {
                return true;
            };
            let expected =
                if events.events.is_empty() { "no event".into() } else { format!("request {}", events.request_id) };
            let finding = Finding::new(
                rules::H248_UNREQUESTED_EVENT,
                format_args!("no Events descriptor in force has request id {id}"),
            );
            Finding { related: Some(stamp.frame), ..finding.contrast(expected, quoted(command)) }
        };
        if named.is_empty() {
            self.arm(UNKNOWN);
        }
        claim(turn, name, finding);
        turn.spoil(name, at);
        false
    }
}

fn with_embedded<'a>(events: &'a Events, visit: &mut impl FnMut(&'a Events)) {
    visit(events);
    let embedded = events.events.iter().filter_map(|event| event.embed.as_ref()?.events.as_ref());
    embedded.for_each(|events| with_embedded(events, visit));
}

fn asks_for(request: &RequestedEvent, event: &ObservedEvent) -> bool {
    let definition = |name| packages::item(Kind::Event, name).ok();
    // `xal/of` is `al/of` under the name of the package that extends it.
    let is_same_item =
        || definition(&request.name).zip(definition(&event.name)).is_some_and(|(a, b)| std::ptr::eq(a, b));
    if !request.name.matches(&event.name) && !is_same_item() {
        return false;
    }
    let (filter, value) = match (request.parameter("detectsig"), request.parameter("si")) {
        (Some(filter), _) => (filter, event.value("sig").or(event.value("signal"))),
        (_, Some(filter)) => (filter, event.value("si")),
        _ => return true,
    };
    let spelt = |value: &Value| packages::respell(value.as_str()).to_ascii_lowercase();
    value.is_none_or(|value| {
        filter.values().iter().any(|listed| spelt(listed) == spelt(value))
            != matches!(filter, ParameterValue::NotEqual(_))
    })
}
