//! The Events descriptor, fitted to what one live gateway can detect.

use std::sync::Arc;

use super::events::Watches;
use super::memo::Memo;
use super::signals::InForce;
use crate::h248::packages::{self, Kind, ParameterSpec};
use crate::h248::{Events, ItemName, Name, RequestId, RequestedEvent};
use crate::mapping::primitive::Hook;
use crate::mapping::tables::{Code, ElementKind, Item, Tables};
use crate::v5::wire::pstn::{Signal, SteadyType};

const BUFFERED_MAP: ItemName = ItemName::from_static("xdd", "xce");
/// Seconds for which `xdd` keeps the digits that follow a completed map.
const BUFFER_TIME: u32 = 30;
/// Every key and number of pulses. One that did not match would be kept for the next map, and so
/// end each in turn.
const ANY_DIGIT: &str = "[0-9ABCDEF]";
const KEYS: [&str; 12] = ["d0", "d1", "d2", "d3", "d4", "d5", "d6", "d7", "d8", "d9", "ds", "do"];
const LETTER_KEYS: [&str; 4] = ["da", "db", "dc", "dd"];

/// A part of the Events descriptor that a line can do without.
#[derive(Clone, Debug, PartialEq)]
pub enum Feature {
    Event(ItemName),
    /// Digits wait in the gateway while the map is armed again (H.248.16).
    DigitBuffer,
    /// Failing that, each key has an event of its own, which never switches off.
    Keys,
    /// So have A to D, which few telephones have and some gateways do not know.
    LetterKeys,
    /// `strict=state`: a hook state other than the one we know is reported (H.248.1 E.9.2).
    HookState,
    /// Off hook has an event of its own while the line rings, which stops the ringing.
    RingTrip,
}

impl Feature {
    /// All that these tables would ask of an idle line beyond on hook and off hook.
    pub fn all(tables: &Tables) -> Vec<Self> {
        let hooks = [SteadyType::OFF_HOOK, SteadyType::ON_HOOK].map(|kind| Code::Signal(Signal::Steady(kind)));
        let mut vital = hooks.into_iter().flat_map(|code| tables.event_rows(code)).filter_map(|row| row.event.as_ref());
        let events =
            Watches::default().events(tables, 1, &InForce::default(), false).into_iter().map(|event| event.name);
        let mut all: Vec<_> = events.filter(|name| !vital.clone().any(|item| item.is(name))).map(Self::Event).collect();
        if let Some((item, _)) = tables.event(ElementKind::DialledDigit) {
            all.extend(item.is(&BUFFERED_MAP).then_some(Self::DigitBuffer));
            all.extend([Self::Keys, Self::LetterKeys]);
        }
        all.extend(vital.any(|item| hook_of(item.name()).is_some()).then_some(Self::HookState));
        all
    }

    /// The package that it needs, unless that is one which the tables need anyway.
    pub fn package(&self) -> Option<Name> {
        match self {
            Self::Event(name) => Some(name.package.clone()),
            Self::DigitBuffer => Some(BUFFERED_MAP.package.clone()),
            Self::Keys | Self::LetterKeys => Some("dd".into()),
            Self::HookState | Self::RingTrip => None,
        }
    }
}

impl std::fmt::Display for Feature {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Event(name) => name.fmt(f),
            Self::DigitBuffer => BUFFERED_MAP.fmt(f),
            Self::Keys => f.write_str("dd/d0 to dd/do"),
            Self::LetterKeys => f.write_str("dd/da to dd/dd"),
            Self::HookState => f.write_str("strict=state"),
            Self::RingTrip => f.write_str("ring trip by event"),
        }
    }
}

/// What a gateway is asked to detect: every [`Feature`] but those omitted.
#[derive(Clone, Debug, Default)]
pub struct Repertoire {
    omitted: Vec<Feature>,
    /// So a repertoire goes with one set of tables.
    usual_events: Memo,
}

impl Repertoire {
    pub fn without(omitted: impl IntoIterator<Item = Feature>) -> Arc<Self> {
        Arc::new(Self { omitted: omitted.into_iter().collect(), usual_events: Memo::default() })
    }

    pub fn omitted(&self) -> impl Iterator<Item = Feature> {
        self.omitted.iter().cloned()
    }

    pub(super) fn memo(&self) -> &Memo {
        &self.usual_events
    }

    pub fn has(&self, feature: &Feature) -> bool {
        !self.omitted.contains(feature)
    }

    pub(super) fn fit(&self, tables: &Tables, version: u8, events: &mut Vec<RequestedEvent>) {
        let dialled = tables.event(ElementKind::DialledDigit).map(|(item, _)| item);
        let mut map = events.iter_mut().find(|event| event.digit_map.is_some());
        if let Some(value) = map.as_mut().and_then(|map| map.digit_map.as_mut()?.value.as_mut()) {
            value.body = ANY_DIGIT.into();
        }
        match map {
            Some(map) if self.has(&Feature::DigitBuffer) && dialled.is_some_and(|item| item.is(&BUFFERED_MAP)) => {
                // A digit that waits in the buffer can be overtaken, so version 3 restarts the map itself.
                *map = RequestedEvent { name: BUFFERED_MAP, reset_events: version >= 3, ..map.clone() }
                    .with("bc", BUFFER_TIME);
            }
            Some(_) if self.has(&Feature::Keys) => {
                let keys = KEYS.into_iter().chain(LETTER_KEYS.into_iter().filter(|_| self.has(&Feature::LetterKeys)));
                events.extend(keys.map(|key| RequestedEvent::new(ItemName::new("dd", key)).keep_active()));
            }
            _ => {}
        }
        events.retain(|event| self.has(&Feature::Event(event.name.clone())));
    }

    /// Whether a report of this hook event may only repeat what we know.
    pub(super) fn reports_state(&self, name: &ItemName) -> bool {
        self.has(&Feature::HookState) && hook_of(name).is_some()
    }

    /// Asks to be told at once if the line is not as we believe, and so hears nothing otherwise.
    pub(super) fn challenge(&self, belief: Option<Hook>, mut events: Events) -> Events {
        for event in
            events.events.iter_mut().filter(|event| self.reports_state(&event.name) && hook_of(&event.name) != belief)
        {
            *event = event.clone().with("strict", "state");
        }
        events
    }
}

/// The hook state that an event of the `al` package reports.
pub(super) fn hook_of(name: &ItemName) -> Option<Hook> {
    let is_analog = name.package.is("al") || name.package.is("xal");
    [("of", Hook::Off), ("on", Hook::On)]
        .into_iter()
        .find(|(item, _)| is_analog && name.item.is(item))
        .map(|(_, hook)| hook)
}

/// `stimal` reports only changes, so the state of a line that comes into service is asked of `al`.
pub fn hook_enquiry(id: RequestId, belief: Option<Hook>) -> Events {
    let events = ["al/of", "al/on"].map(|name| RequestedEvent::new(name).keep_active());
    Repertoire::default().challenge(belief, Events::new(id, events))
}

impl Tables {
    /// The same tables, with each item under the first of its names whose package a gateway `has`.
    pub fn preferring(&self, has: impl Fn(&Name) -> bool) -> Self {
        let mut tables = self.clone();
        let rows = tables.signals.iter_mut().map(|row| (&mut row.signal, &mut row.event));
        let elements = tables.elements.iter_mut().flatten().map(|row| (&mut row.signal, &mut row.event));
        for (signal, event) in rows.chain(elements) {
            signal.iter_mut().for_each(|item| prefer(item, Kind::Signal, &has));
            event.iter_mut().for_each(|item| prefer(item, Kind::Event, &has));
        }
        tables
    }
}

fn prefer(item: &mut Item, kind: Kind, has: impl Fn(&Name) -> bool) {
    let Some(place @ 1..) = item.names.iter().position(|name| has(&name.package)) else { return };
    item.names.swap(0, place);
    // `al/ri` rings as `alert/ri` does, but knows no pattern.
    if let (Kind::Signal, Ok(definition)) = (kind, packages::item(kind, item.name())) {
        item.parameters.retain(|name| ParameterSpec::find(&definition.parameters, name.as_str()).is_some());
    }
}
