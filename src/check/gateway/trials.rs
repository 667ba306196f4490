//! What to ask of a gateway: each signal and event of a mapping.

use std::fmt;

use serde::Serialize;

use crate::h248::{DigitMap, DigitMapValue, ItemName, Parameter, RequestedEvent, Signal};
use crate::mapping::line_event::CAUSE;
use crate::mapping::tables::{Code, ElementKind, MessageKind, Tables};
use crate::v5::wire::pstn::{self, Digit, RingingType, SequenceType, SteadyType};

/// Long enough for any gateway, in milliseconds.
const RECOGNITION: u32 = 100;
pub const OFF_HOOK: Code = Code::Signal(pstn::Signal::Steady(SteadyType::OFF_HOOK));

#[derive(Clone, Debug)]
pub enum Ask {
    Signal(Signal),
    Event(RequestedEvent),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Signal,
    Event,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Signal { "signal" } else { "event" })
    }
}

/// What else a trial is good for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Plain,
    /// No call works without it.
    Vital,
    /// Vital, and it tells us of a subscriber who needs the line.
    OffHook,
    /// It tells us of a signal that fails after it was accepted.
    Cause,
    /// It returns the line to rest.
    Finish,
    /// It does not exist, so it must be refused.
    Decoy,
}

#[derive(Clone, Debug)]
pub struct Trial {
    pub row: String,
    pub ask: Ask,
    pub purpose: Purpose,
}

impl Trial {
    pub fn kind(&self) -> Kind {
        if matches!(self.ask, Ask::Signal(_)) { Kind::Signal } else { Kind::Event }
    }

    pub fn item(&self) -> String {
        match &self.ask {
            Ask::Signal(signal) => signal.to_string(),
            Ask::Event(event) => event.to_string(),
        }
    }
}

/// Events go first, as they do nothing to the line, and ringing last, as someone may answer it.
pub fn of(tables: &Tables) -> Vec<Trial> {
    let mut trials = events(tables);
    trials.sort_by_key(|trial| trial.purpose != Purpose::OffHook);
    let mut add = |row: &dyn fmt::Display, signal, purpose| {
        trials.push(Trial { row: row.to_string(), ask: Ask::Signal(signal), purpose })
    };
    add(&"", Signal::new(ItemName::from_static("nosuchpkg", "nosuchsig")), Purpose::Decoy);
    if let Some((row, finish)) = tables.message(MessageKind::Disconnect).zip(tables.finish()) {
        add(&row.rule, Signal::new(finish), Purpose::Finish);
    }
    for row in &tables.signals {
        if let (Some(mut signal), Some(item)) = (Tables::signal_of_row(row), &row.signal) {
            let count = item.count.clone().filter(|_| matches!(row.code, Code::Signal(pstn::Signal::Pulse(_))));
            signal.parameters.extend(count.map(|count| Parameter::new(count, 1)));
            add(&row.rule, signal, Purpose::Plain);
        }
    }
    let digit = Digit::new(1).and_then(|digit| tables.digit_signal(digit, false).ok());
    let meter = (0..=u8::MAX).find_map(|rate| tables.meter_signal(rate, Some(1)).ok());
    for (signal, rule) in [digit, tables.sequence_signal(SequenceType::MIN).ok(), meter].into_iter().flatten() {
        add(rule, signal, Purpose::Plain);
    }
    if let Some((signal, rule)) =
        (0..=u8::MAX).filter_map(RingingType::new).find_map(|kind| tables.ringing_signal(kind).ok())
    {
        add(rule, signal, Purpose::Vital);
    }
    trials
}

fn events(tables: &Tables) -> Vec<Trial> {
    let mut trials = Vec::new();
    let mut add = |row: &dyn fmt::Display, event, purpose| {
        trials.push(Trial { row: row.to_string(), ask: Ask::Event(event), purpose })
    };
    let mut timed = None;
    for (row, item) in tables.signals.iter().filter_map(|row| Some((row, row.event.as_ref()?))) {
        let mut event = RequestedEvent::new(item.name());
        let purpose = match row.code {
            OFF_HOOK => Purpose::OffHook,
            Code::Signal(pstn::Signal::Steady(SteadyType::ON_HOOK)) => Purpose::Vital,
            _ => Purpose::Plain,
        };
        // The hook is asked for as a controller does it, with no selection that could be refused.
        let selection = item.select.clone().zip(row.values.first().cloned()).filter(|_| purpose == Purpose::Plain);
        event.parameters.extend(selection.map(|(name, value)| Parameter::new(name, value)));
        if let (None, Some(name)) = (&timed, &item.recognition) {
            let mut event = event.clone();
            event.parameters.push(Parameter::new(name.clone(), RECOGNITION));
            timed = Some(event);
        }
        add(&row.rule, event, purpose);
    }
    if let Some((row, event)) = tables.element(ElementKind::RecognitionTime).zip(timed) {
        add(&row.rule, event, Purpose::Plain);
    }
    for kind in [
        ElementKind::SequenceResponse,
        ElementKind::PulseNotification,
        ElementKind::DialledDigit,
        ElementKind::MeteringReport,
    ] {
        let Some((item, rule)) = tables.event(kind) else {
            continue;
        };
        let mut event = RequestedEvent::new(item.name());
        match kind {
            ElementKind::DialledDigit => event = event.with_digit_map(DigitMap::inline(DigitMapValue::new("[0-9EF]"))),
            ElementKind::MeteringReport => event.parameters.extend(item.parameter(1)),
            _ => {}
        }
        add(rule, event, Purpose::Plain);
    }
    if let Some(row) = tables.element(ElementKind::ResourceUnavailable) {
        add(&row.rule, RequestedEvent::new(CAUSE), Purpose::Cause);
    }
    trials
}
