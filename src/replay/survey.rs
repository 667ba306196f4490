//! The migration survey: which signals a trace really uses, and which the mapping has no row for.

use std::collections::BTreeMap;
use std::fmt;

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::step::REPEAT;
use super::{Captured, Protocol, Step};
use crate::capture::Record;
use crate::h248::{Command, ItemName, Parameter, Transaction};
use crate::mapping::Mapping;
use crate::v5::Side;
use crate::v5::wire::pstn::{Digit, Element, PulsedSignal};

/// Beyond this many different names, the rest are counted together.
const MAX_NAMES: usize = 2000;
/// The parameters that tell one signal of an item from another. Others, such as digits, only vary.
const NAMING: [&str; 6] = ["sig", "signal", "info", "pattern", "seqtype", "seqresptype"];

#[derive(Debug, Default)]
pub struct Tally {
    v5: FxHashMap<(Option<Side>, Element), u64>,
    signals: Counts,
    unmapped: Counts,
}

#[derive(Clone, Debug, Default, Serialize)]
struct Counts(BTreeMap<String, u64>);

#[derive(Debug, Serialize)]
pub struct Survey {
    mapping: String,
    signals: Counts,
    unmapped: Counts,
}

impl Counts {
    fn add(&mut self, name: String, count: u64) {
        let is_full = self.0.len() >= MAX_NAMES && !self.0.contains_key(&name);
        *self.0.entry(if is_full { "others".into() } else { name }).or_default() += count;
    }
}

impl Tally {
    pub fn count(&mut self, mapping: &Mapping, step: &Step<Record>) {
        for unmapped in &step.about().unmapped {
            self.unmapped.add(unmapped.to_string(), 1);
        }
        let Step::Captured(record, about) = step else {
            return;
        };
        match record.traffic().filter(|_| about.note != Some(REPEAT)).map(|traffic| traffic.protocol) {
            Some(Protocol::V5(_, from, message)) => {
                for element in message.signals() {
                    let key = (from, kind_of(element));
                    match self.v5.len() < MAX_NAMES || self.v5.contains_key(&key) {
                        true => *self.v5.entry(key).or_default() += 1,
                        false => self.signals.add("others".into(), 1),
                    }
                }
            }
            Some(Protocol::H248(_, _, message)) => {
                for transaction in message.transactions() {
                    if let Transaction::Request(request) = transaction {
                        request.commands().for_each(|(_, command)| self.command(mapping, command));
                    }
                }
            }
            None => {}
        }
    }

    fn command(&mut self, mapping: &Mapping, command: &Command) {
        for signal in command.signals().iter().flat_map(|signals| signals.iter()).filter(|signal| !signal.keep_active) {
            self.signals.add(name_of("MGC signal", &signal.name, &signal.parameters), 1);
        }
        for event in command.observed_events().iter().flat_map(|observed| &observed.events) {
            self.signals.add(name_of("MG event", &event.name, &event.parameters), 1);
        }
        let is_line = !command.termination.is_root() && !command.termination.has_choose();
        for event in command.events().iter().flat_map(|events| &events.events).filter(|_| is_line) {
            if let Err(unmapped) = mapping.tables.check_requested(event) {
                self.unmapped.add(format!("request for {unmapped}"), 1);
            }
        }
    }

    pub fn survey(mut self, mapping: &Mapping) -> Survey {
        for ((from, element), count) in self.v5 {
            let from = from.map_or("V5", |side| if side == Side::An { "AN" } else { "LE" });
            let name = match element {
                Element::Digit { .. } => format!("{from} digit"),
                element => format!("{from} {element}"),
            };
            self.signals.add(name, count);
        }
        Survey { mapping: mapping.name().into(), signals: self.signals, unmapped: self.unmapped }
    }
}

/// The element without what varies from call to call. Its types stay: a mapping must give them values.
fn kind_of(element: &Element) -> Element {
    match *element {
        Element::Digit { .. } => Element::Digit { digit: Digit::MIN, acknowledge: false },
        Element::Pulsed(pulse) => Element::Pulsed(match pulse.suppression().zip(pulse.duration()) {
            Some((suppression, duration)) => PulsedSignal::new(pulse.kind).with_duration(suppression, duration),
            None => pulse,
        }),
        _ => element.clone(),
    }
}

fn name_of(kind: &str, item: &ItemName, parameters: &[Parameter]) -> String {
    let naming = parameters.iter().find(|parameter| NAMING.iter().any(|name| parameter.name.is(name)));
    let item = item.to_string().to_lowercase();
    match naming.and_then(|parameter| parameter.value.single()) {
        Some(value) => format!("{kind} {item} {value}"),
        None => format!("{kind} {item}"),
    }
}

impl fmt::Display for Survey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.unmapped.0.is_empty() { "Everything has a row in" } else { "Not translated by" };
        for (title, counts) in
            [("Signals".into(), &self.signals), (format!("{verdict} {}", self.mapping), &self.unmapped)]
        {
            writeln!(f, "\n{title}")?;
            for (name, count) in &counts.0 {
                writeln!(f, "{count:>10}  {}", crate::text::printable(name))?;
            }
        }
        Ok(())
    }
}
