//! Reads H.248 by the user's mapping, and failing that by either built-in family of packages.

use std::sync::{Arc, LazyLock};

use super::half::Meaning;
use crate::h248::packages::{self, Kind};
use crate::h248::{Events, ItemName, Name, ObservedEvent, Signal};
use crate::mapping::gateway::wanted_parameters;
use crate::mapping::line_event::Reported;
use crate::mapping::line_signal::Order;
use crate::mapping::tables::load::BUILT_IN;
use crate::mapping::tables::{Code, ElementKind, Tables};
use crate::mapping::{Mapping, Rule};
use crate::v5::wire::pstn::{self, Element, SteadyType};

/// The conditions that a line has when nothing is applied to it.
const AT_REST: [SteadyType; 4] = [
    SteadyType::NORMAL_POLARITY,
    SteadyType::NORMAL_BATTERY,
    SteadyType::STOP_PILOT_FREQUENCY,
    SteadyType::STOP_RINGING,
];

static FAMILIES: LazyLock<Vec<Mapping>> =
    LazyLock::new(|| BUILT_IN.iter().filter_map(|(name, _)| Mapping::load(name).ok()).collect());

pub struct Vocabulary {
    /// The user's first.
    tables: Vec<Arc<Tables>>,
    /// The user has said what V5's types stand for. The built-in values are only ours.
    pub is_national: bool,
}

/// The name under the package that defines the item, which for `xal/of` is `al`.
fn defining(kind: Kind, name: &ItemName) -> Option<ItemName> {
    packages::item(kind, name).ok().map(|item| ItemName::new(item.package, item.name))
}

impl Vocabulary {
    pub fn new(mapping: &Mapping) -> Self {
        let names = BUILT_IN.map(|(name, _)| name);
        let others = FAMILIES.iter().filter(|family| family.name() != mapping.name()).cloned();
        Self {
            tables: [mapping.clone()].into_iter().chain(others).map(|mapping| mapping.tables).collect(),
            is_national: !names.iter().any(|name| name.eq_ignore_ascii_case(mapping.name())),
        }
    }

    pub fn own(&self) -> &Tables {
        &self.tables[0]
    }

    pub fn order(&self, signal: &Signal) -> Option<(Order, Option<Rule>)> {
        let read = |signal: &Signal| {
            let (order, rule) = self.tables.iter().find_map(|tables| tables.order(signal).ok())?;
            Some((order, rule.cloned()))
        };
        read(signal).or_else(|| read(&Signal { name: defining(Kind::Signal, &signal.name)?, ..signal.clone() }))
    }

    pub fn reported(&self, event: &ObservedEvent) -> Option<(Reported, Option<Rule>)> {
        let (reported, rule) = self.tables.iter().find_map(|tables| tables.reported(event).ok())?;
        Some((reported, rule.cloned()))
    }

    /// None if the descriptor holds a time or a signal that V5 cannot be told.
    pub fn parameters(&self, events: &Events) -> Option<Vec<Element>> {
        let mut found = Vec::new();
        for tables in &self.tables {
            found = wanted_parameters(tables, events, true).ok()?;
            if !found.is_empty() {
                break;
            }
        }
        Some(found)
    }

    /// Whether `events` asks for a sign of this meaning.
    pub fn is_requested(&self, events: &Events, meaning: Meaning) -> bool {
        let names = |tables: &Tables, kind| {
            tables.event(kind).is_some_and(|(item, _)| item.names.iter().any(|name| events.find(name).is_some()))
        };
        let picks = |tables: &Tables, code| {
            tables.event_rows(code).any(|row| events.events.iter().any(|event| row.observed(event).is_some()))
        };
        self.tables.iter().any(|tables| match meaning {
            Meaning::Steady(kind) => picks(tables, Code::Signal(pstn::Signal::Steady(kind))),
            Meaning::Pulse(kind) => picks(tables, Code::Signal(pstn::Signal::Pulse(kind))),
            Meaning::Information(kind) => picks(tables, Code::Information(kind)),
            Meaning::Digit(_) => events.events.iter().any(|event| event.digit_map.is_some()),
            Meaning::Response(_) => names(tables, ElementKind::SequenceResponse),
            Meaning::Notification => names(tables, ElementKind::PulseNotification),
            _ => false,
        })
    }

    fn group(&self, kind: SteadyType) -> Option<&Name> {
        self.tables.iter().find_map(|tables| tables.steady(kind)?.group.as_ref())
    }

    /// Whether `new` puts an end to the condition `old`, or states it again.
    pub fn replaces(&self, new: Meaning, old: Meaning) -> bool {
        match (new, old) {
            (Meaning::Steady(new), Meaning::Steady(old)) => {
                new == old || self.group(new).is_some_and(|group| self.group(old) == Some(group))
            }
            (Meaning::Ringing | Meaning::Steady(SteadyType::STOP_RINGING), Meaning::Ringing) => true,
            _ => false,
        }
    }

    /// The signal that returns the line from this condition to rest.
    pub fn end_of(&self, condition: Meaning) -> Option<Meaning> {
        let restore = if let Meaning::Steady(kind) = condition {
            self.own().steady(kind).and_then(|row| row.restore)
        } else {
            None
        };
        let mut candidates = restore.into_iter().chain(AT_REST).map(Meaning::Steady);
        candidates.find(|rest| *rest != condition && (restore.is_some() || self.replaces(*rest, condition)))
    }

    pub fn is_at_rest(meaning: Meaning) -> bool {
        matches!(meaning, Meaning::Steady(kind) if AT_REST.contains(&kind))
    }
}
