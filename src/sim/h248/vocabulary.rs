//! Line signals as the signals and events of each family of packages.

use crate::h248::packages::{self, Enumeration, Item, Kind, ParameterSpec, Type, enumerator};
use crate::h248::{CompletionReason, ItemName, ObservedEvent, Parameter, Signal, Value};
use crate::sim::Family;
use crate::sim::calls::number;
use crate::sim::line::{CLEAR, OFF_HOOK, ON_HOOK, RECALL, REVERSAL};
use crate::v5::wire::pstn::{
    AcknowledgeRequest, Element, LineInformation, PulseCount, PulseType, PulsedSignal, RingingType, SequenceResponse,
    SequenceType, SteadyType,
};

const STEADY: &str = "stimal/stedsig";
const PULSED: &str = "stimal/pulsedsig";
const INFORMATION: &str = "stimal/lineinfo";
const SEQUENCE_RESPONSE: &str = "stimal/autosigseqresp";

const ANALOG_EVENTS: [(&str, Element); 3] = [("al/of", OFF_HOOK), ("al/on", ON_HOOK), ("al/fl", RECALL)];
const ANALOG_SIGNALS: [(&str, Element); 3] = [
    ("xal/las", REVERSAL),
    ("xal/nd", CLEAR),
    ("alert/rs", Element::Pulsed(PulsedSignal::new(PulseType::INITIAL_RING))),
];

/// The values of a stimal event. Their binary ids are V5's numbers (H.248.34, Tables 1 to 3).
fn values(event: &str) -> Enumeration {
    let item = packages::item(Kind::Event, &event.into()).ok();
    match item.and_then(|item| item.observed.first()) {
        Some(ParameterSpec { value_type: Type::Enumeration(values), .. }) => values,
        _ => &[],
    }
}

fn name(event: &str, number: u8) -> Option<&'static str> {
    values(event).iter().find(|(_, id)| *id == u16::from(number)).map(|(name, _)| *name)
}

/// The number of a value, however it is spelt.
pub fn number_of(event: &str, value: &Value) -> Option<u8> {
    enumerator(values(event), value)?.1.try_into().ok()
}

fn first_value(parameters: &[Parameter], specs: &[ParameterSpec]) -> Option<Value> {
    let is_first =
        |parameter: &&Parameter| ParameterSpec::find(specs, parameter.name.as_str()).is_some_and(|spec| spec.id == 1);
    parameters.iter().find(is_first)?.value.single().cloned()
}

fn listed(table: &[(&str, Element)], item: &Item) -> Option<Element> {
    table.iter().find(|(name, _)| item.is(name)).map(|(_, element)| element.clone())
}

/// The signal that puts `element` on a line, if the family has one.
pub fn signal(element: &Element, family: Family) -> Option<Signal> {
    let counted = |signal: Signal, name, pulse: PulsedSignal| {
        let signal = match pulse.count() {
            Some(count) => signal.with(name, count.value()),
            None => signal,
        };
        match pulse.acknowledge() {
            Some(AcknowledgeRequest::AFTER_ALL) => signal.notify_on([CompletionReason::TimeOut]),
            _ => signal,
        }
    };
    Some(match (family, element) {
        (_, Element::CadencedRinging(RingingType::MIN)) => Signal::new("alert/ri"),
        (_, Element::CadencedRinging(kind)) => Signal::new("alert/ri").with("pattern", kind.value()),
        (Family::Stimal, Element::Steady(kind)) => Signal::new(STEADY).with("sig", name(STEADY, kind.value())?),
        (Family::Stimal, &Element::Pulsed(pulse)) => {
            counted(Signal::new(PULSED).with("sig", name(PULSED, pulse.kind.value())?), "numofpulses", pulse)
        }
        (Family::Stimal, &Element::Digit { digit, .. }) => {
            Signal::new("stimal/digits").with("digit", Value::quoted(number::key(digit).to_string()))
        }
        (Family::Stimal, Element::AutonomousSequence(kind)) => {
            Signal::new("stimal/autosigseq").with("seqtype", kind.value())
        }
        (Family::AnalogLine, &Element::Pulsed(pulse)) if pulse.kind == PulseType::METER_PULSE => {
            counted(Signal::new("amet/mpb"), "bpc", pulse)
        }
        _ => Signal::new(ANALOG_SIGNALS.iter().find(|(_, known)| known == element)?.0),
    })
}

/// Elements of at most 31 pulses each.
fn train(kind: PulseType, count: Option<&Value>) -> Vec<Element> {
    let (pulse, most) = (PulsedSignal::new(kind), PulseCount::MAX.value().into());
    let Some(total) = count.and_then(Value::as_int::<u16>) else { return vec![Element::Pulsed(pulse)] };
    let counts =
        (0..total).step_by(usize::from(most)).filter_map(|sent| PulseCount::new((total - sent).min(most) as u8));
    counts.map(|count| Element::Pulsed(pulse.with_count(AcknowledgeRequest::NONE, count))).collect()
}

/// What a signal does to the wires of a line. A tone does nothing.
pub fn effects(signal: &Signal, item: &Item) -> Vec<Element> {
    let value = first_value(&signal.parameters, &item.parameters);
    let coded = |event| number_of(event, value.as_ref()?);
    let one = match (item.package, item.name) {
        ("stimal", "stedsig") => coded(STEADY).and_then(SteadyType::new).map(Element::Steady),
        ("stimal", "pulsedsig") => {
            return coded(PULSED)
                .and_then(PulseType::new)
                .map(|kind| train(kind, signal.value("numofpulses")))
                .unwrap_or_default();
        }
        ("amet", "mpb") => return train(PulseType::METER_PULSE, value.as_ref()),
        ("stimal", "digits") => {
            let digits = value.iter().flat_map(|keys| keys.as_str().chars()).filter_map(number::digit);
            return digits.map(|digit| Element::Digit { digit, acknowledge: false }).collect();
        }
        ("stimal", "autosigseq") => {
            value.and_then(|kind| SequenceType::new(kind.as_int()?)).map(Element::AutonomousSequence)
        }
        ("alert" | "al", "ri") => {
            let pattern = signal.value("pattern").map_or(Some(0), Value::as_int);
            pattern.and_then(RingingType::new).map(Element::CadencedRinging)
        }
        _ => listed(&ANALOG_SIGNALS, item),
    };
    Vec::from_iter(one)
}

/// The event that `element` raises, if the family has one. Digits go through the digit map.
pub fn event(element: &Element, family: Family) -> Option<ObservedEvent> {
    let coded = |event, parameter, number| Some(ObservedEvent::new(event).with(parameter, name(event, number)?));
    match (family, element) {
        (Family::Stimal, Element::Steady(kind)) => coded(STEADY, "sig", kind.value()),
        (Family::Stimal, Element::Pulsed(pulse)) => coded(PULSED, "sig", pulse.kind.value()),
        (Family::Stimal, Element::LineInformation(kind)) => coded(INFORMATION, "info", kind.value()),
        (Family::Stimal, Element::SequenceResponse(kind)) => {
            Some(ObservedEvent::new(SEQUENCE_RESPONSE).with("seqresptype", kind.value()))
        }
        _ => ANALOG_EVENTS.iter().find(|(_, known)| known == element).map(|(name, _)| ObservedEvent::new(*name)),
    }
}

/// The line signals that an event reports.
pub fn reported(event: &ObservedEvent, item: &Item) -> Vec<Element> {
    let value = first_value(&event.parameters, &item.observed);
    let coded = |event| number_of(event, value.as_ref()?);
    let one = match (item.package, item.name) {
        ("stimal", "stedsig") => coded(STEADY).and_then(SteadyType::new).map(Element::Steady),
        ("stimal", "pulsedsig") => {
            coded(PULSED).and_then(PulseType::new).map(|kind| Element::Pulsed(PulsedSignal::new(kind)))
        }
        ("stimal", "lineinfo") => coded(INFORMATION).and_then(LineInformation::new).map(Element::LineInformation),
        ("stimal", "autosigseqresp") => {
            value.and_then(|kind| SequenceResponse::new(kind.as_int()?)).map(Element::SequenceResponse)
        }
        ("g", "sc") => Some(Element::PulseNotification),
        _ if item.needs_digit_map => {
            let digits = value.iter().flat_map(|keys| keys.as_str().chars()).filter_map(number::digit);
            return digits.map(|digit| Element::Digit { digit, acknowledge: false }).collect();
        }
        _ => listed(&ANALOG_EVENTS, item),
    };
    Vec::from_iter(one)
}

/// Whether the two name the same event, perhaps through a package that extends another.
pub fn names_event(requested: &ItemName, event: &ItemName) -> bool {
    let package = packages::find(requested.package.as_str());
    let inherits = package
        .and_then(|package| package.item(Kind::Event, event.item.as_str()))
        .is_some_and(|item| event.package.is(item.package));
    requested.matches(event) || inherits && (requested.item.is("*") || requested.item == event.item)
}
