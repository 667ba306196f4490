//! The rows of a mapping in words, for the messages that cite them.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::mapping::Rule;
use crate::mapping::tables::{Code, ElementKind, Item, MessageKind, Tables};
use crate::v5::wire::pstn::Signal;

/// By rule, what the row says.
#[derive(Default, Serialize)]
pub struct MappingRows(BTreeMap<String, Vec<(&'static str, String)>>);

impl MappingRows {
    pub fn of(tables: &Tables) -> Self {
        let mut rows = Self::default();
        for row in &tables.signals {
            let v5 = match row.code {
                Code::Signal(Signal::Steady(kind)) => {
                    format!("Steady-signal {}, {kind}", kind.value())
                }
                Code::Signal(Signal::Pulse(kind)) => {
                    format!("Pulsed-signal {}, {kind}", kind.value())
                }
                Code::Information(kind) => format!("Line-information {}, {kind}", kind.value()),
            };
            let value = row.values.first().map(|value| value.as_str());
            rows.add(&row.rule, "V5", Some(v5));
            rows.add_items(&row.rule, &row.signal, &row.event, value);
            rows.add(&row.rule, "Group", row.group.as_ref());
            rows.add(&row.rule, "Restored by", row.restore);
        }
        for (kind, row) in ElementKind::ALL.iter().filter_map(|&kind| Some((kind, tables.element(kind)?))) {
            rows.add(&row.rule, "V5", Some(kind.name().replace('-', " ")));
            rows.add_items(&row.rule, &row.signal, &row.event, None);
            rows.add(&row.rule, "Property", row.property.as_ref());
            rows.add(&row.rule, "Error", row.error);
        }
        for (kind, row) in MessageKind::ALL.iter().filter_map(|&kind| Some((kind, tables.message(kind)?))) {
            rows.add(&row.rule, "V5", Some(kind.name().to_uppercase()));
            rows.add(&row.rule, "H.248", (!row.translated).then_some("nothing"));
            rows.add(&row.rule, "Signal", row.signal.as_ref());
        }
        for row in &tables.digits {
            rows.add(&row.rule, "V5", Some(format!("{} pulses", row.digit.value())));
            rows.add(&row.rule, "H.248", row.characters.first());
        }
        for row in &tables.rejects {
            rows.add(&row.rule, "V5", Some(row.cause));
            rows.add(&row.rule, "Error", row.codes.first());
        }
        rows
    }

    fn add_items(&mut self, rule: &Rule, signal: &Option<Item>, event: &Option<Item>, value: Option<&str>) {
        let written = |item: &Item| match item.parameters.first() {
            Some(parameter) => format!("{}{{{parameter}={}}}", item.name(), value.unwrap_or("…")),
            None => item.name().to_string(),
        };
        self.add(rule, "Signal", signal.as_ref().map(written));
        self.add(rule, "Event", event.as_ref().map(written));
    }

    fn add(&mut self, rule: &Rule, key: &'static str, value: Option<impl ToString>) {
        self.0.entry(rule.to_string()).or_default().extend(value.map(|value| (key, value.to_string())));
    }
}
