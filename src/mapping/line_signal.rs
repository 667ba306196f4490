//! What the exchange does to a line, as a V5 element and as an H.248 signal (Table 6).

use std::time::Duration;

use super::Rule;
use super::effects::Unmapped;
use super::tables::{Code, ElementKind, Item, Scale, SignalRow, Tables};
use crate::h248::{CompletionReason, ErrorCode, Name, Parameter, Signal, Value};
use crate::v5::wire::pstn::{
    self, AcknowledgeRequest, Digit, DurationType, Element, PulseCount, PulseType, PulsedSignal, RingingType,
    SequenceType, SteadyType, Suppression,
};

/// The most pulses of one signal. Their elements fit in the 127 that a path may have outstanding.
pub const MAX_PULSES: u32 = 3100;
const MAX_DIGITS: usize = 100;
/// Duration counts hundredths of a second.
const MS_PER_DURATION_UNIT: i64 = 10;

/// What an H.248 signal asks of a line.
#[derive(Clone, Debug, PartialEq)]
pub enum Order {
    Steady {
        kind: SteadyType,
        group: Option<Name>,
        restore: Option<SteadyType>,
    },
    Ringing(RingingType),
    Pulses(Pulses),
    Digits(Vec<Digit>),
    Sequence(SequenceType),
    /// Automatic metering: a pulse each `interval`, without end if `count` is none.
    Meter {
        count: Option<u32>,
        interval: Duration,
    },
    Finish,
    /// A tone or data in the speech path.
    InBand,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pulses {
    pub kind: PulseType,
    pub duration: Option<DurationType>,
    pub count: Option<u32>,
    pub acknowledge: AcknowledgeRequest,
}

impl Pulses {
    /// The elements that carry them: one holds 31 pulses at most.
    pub fn elements(self, suppression: Suppression) -> impl Iterator<Item = PulsedSignal> {
        let (total, most) = (self.count.unwrap_or(1), u32::from(PulseCount::MAX.value()));
        (0..total).step_by(most as usize).filter_map(move |sent| {
            let mut pulse = PulsedSignal::new(self.kind);
            if self.duration.is_some() || suppression != Suppression::NONE {
                pulse = pulse.with_duration(suppression, self.duration.unwrap_or(DurationType::MIN));
            }
            let is_last = total - sent <= most;
            let acknowledge = match self.acknowledge {
                AcknowledgeRequest::AFTER_ALL if !is_last => AcknowledgeRequest::NONE,
                request => request,
            };
            if self.count.is_some() || acknowledge != AcknowledgeRequest::NONE {
                pulse = pulse.with_count(acknowledge, PulseCount::new((total - sent).min(most) as u8)?);
            }
            Some(pulse)
        })
    }
}

/// V5 to H.248.
impl Tables {
    /// The signal of a row of Tables 1 and 3, if the row has one.
    pub fn signal_of_row(row: &SignalRow) -> Option<Signal> {
        let item = row.signal.as_ref()?;
        Some(signal(item, row.values.first().cloned()))
    }

    /// The row by which the exchange can send `kind`.
    pub fn steady_row(&self, kind: SteadyType) -> Result<&SignalRow, Unmapped> {
        let mut rows = self.rows(Code::Signal(pstn::Signal::Steady(kind)));
        let row = rows.find(|row| row.signal.is_some() || row.event.is_none());
        row.ok_or_else(|| Unmapped::no_row(kind, format_args!("steady, v5: {}", kind.value())))
    }

    /// Before `version` 3 there is no report of each pulse, so we ask for the end of all.
    pub fn pulsed_signal(&self, pulse: PulsedSignal, version: u8) -> Result<(Signal, &Rule), Unmapped> {
        let mut rows = self.rows(Code::Signal(pstn::Signal::Pulse(pulse.kind)));
        let found = rows.find_map(|row| Some((row, row.signal.as_ref()?)));
        let place = format_args!("pulsed, v5: {}", pulse.kind.value());
        let (row, item) = found.ok_or_else(|| Unmapped::no_row(pulse.kind, place))?;
        let mut signal = signal(item, row.values.first().cloned());
        match (pulse.count(), &item.count) {
            (Some(count), Some(name)) => signal.parameters.push(Parameter::new(name.clone(), count.value())),
            (Some(count), None) if count.value() > 1 => {
                return Err(Unmapped::bad_value(pulse, format_args!("{} has no `count`", row.rule)));
            }
            _ => {}
        }
        if let Some(duration) = pulse.duration() {
            let ms = scaled(&self.pulse_duration, duration.value(), "pulse-duration")?;
            signal.duration = ms.and_then(|ms| (ms / MS_PER_DURATION_UNIT).try_into().ok());
        }
        let reason = match pulse.acknowledge() {
            Some(AcknowledgeRequest::AFTER_EACH) if version >= 3 => CompletionReason::Iteration,
            Some(AcknowledgeRequest::AFTER_EACH | AcknowledgeRequest::AFTER_ALL) => CompletionReason::TimeOut,
            // The reply tells of the start.
            _ => return Ok((signal, &row.rule)),
        };
        self.element_event(ElementKind::PulseNotification, pulse)?;
        Ok((signal.notify_on([reason]), &row.rule))
    }

    pub fn ringing_signal(&self, kind: RingingType) -> Result<(Signal, &Rule), Unmapped> {
        let (item, rule) = self.element_signal(ElementKind::CadencedRinging, kind)?;
        let pattern = scaled(&self.ringing, kind.value(), "ringing")?;
        Ok((signal(item, pattern.map(Value::from)), rule))
    }

    pub fn digit_signal(&self, digit: Digit, acknowledge: bool) -> Result<(Signal, &Rule), Unmapped> {
        let (item, rule) = self.element_signal(ElementKind::DigitSignal, digit)?;
        let mut signal = signal(item, Some(self.digit_value(digit)?));
        if acknowledge {
            self.element_event(ElementKind::PulseNotification, digit)?;
            signal.notify_completion.push(CompletionReason::TimeOut);
        }
        Ok((signal, rule))
    }

    pub(super) fn digit_value(&self, digit: Digit) -> Result<Value, Unmapped> {
        let place = format_args!("digits, v5: {}", digit.value());
        let row = self.digit(digit).ok_or_else(|| Unmapped::no_row(digit, place))?;
        Ok(Value::quoted(row.characters[0].encode_utf8(&mut [0; 4])))
    }

    pub fn sequence_signal(&self, kind: SequenceType) -> Result<(Signal, &Rule), Unmapped> {
        let (item, rule) = self.element_signal(ElementKind::AutonomousSequence, kind)?;
        Ok((signal(item, Some(kind.value().into())), rule))
    }

    pub fn meter_signal(&self, rate: u8, count: Option<u32>) -> Result<(Signal, &Rule), Unmapped> {
        let (item, rule) = self.element_signal(ElementKind::EnableMetering, "Enable-metering")?;
        // With a count, the interval is the time over which all its pulses are spread (H.248.26).
        let interval = scaled(&self.rate, rate, "rate")?.map(|ms| ms * i64::from(count.unwrap_or(1)));
        let mut signal = signal(item, interval.map(Value::from));
        signal.parameters.extend(item.count.clone().map(|name| Parameter::new(name, count.unwrap_or(0))));
        Ok((signal, rule))
    }

    fn element_signal(&self, kind: ElementKind, what: impl std::fmt::Display) -> Result<(&Item, &Rule), Unmapped> {
        self.signal(kind).ok_or_else(|| missing(what, kind))
    }

    pub(super) fn element_event(
        &self,
        kind: ElementKind,
        what: impl std::fmt::Display,
    ) -> Result<(&Item, &Rule), Unmapped> {
        self.event(kind).ok_or_else(|| missing(what, kind))
    }
}

pub(super) fn missing(what: impl std::fmt::Display, kind: ElementKind) -> Unmapped {
    Unmapped::no_row(what, format_args!("elements.{}", kind.name()))
}

pub(super) fn scaled(scale: &Scale, index: u8, name: &str) -> Result<Option<i64>, Unmapped> {
    let no_value = || Unmapped::no_row(format_args!("{name} type {index}"), format_args!("types.{name}"));
    scale.value(index).ok_or_else(no_value)
}

fn signal(item: &Item, value: Option<Value>) -> Signal {
    let mut signal = Signal::new(item.name());
    signal.parameters.extend(value.and_then(|value| item.parameter(value)));
    signal
}

/// H.248 to V5.
impl Tables {
    pub fn order(&self, signal: &Signal) -> Result<(Order, Option<&Rule>), Unmapped> {
        let mut named = false;
        for (row, item) in self.signals.with_signal(&signal.name) {
            named = true;
            if row.is_meant(item, &signal.parameters) {
                return Ok((self.order_of_row(row, item, signal)?, Some(&row.rule)));
            }
            if item.value(&signal.parameters).is_none() {
                return Err(lacks(signal, item));
            }
        }
        if named {
            return Err(Unmapped::bad_value(signal, "the mapping has no row for it (steady, pulsed)"));
        }
        type Read = fn(&Tables, &Item, &Signal) -> Result<Order, Unmapped>;
        let readers: [(ElementKind, Read); 4] = [
            (ElementKind::CadencedRinging, Self::ringing_order),
            (ElementKind::DigitSignal, Self::digits_order),
            (ElementKind::AutonomousSequence, Self::sequence_order),
            (ElementKind::EnableMetering, Self::meter_order),
        ];
        for (kind, read) in readers {
            if let Some((item, rule)) = self.signal(kind).filter(|(item, _)| item.is(&signal.name)) {
                return Ok((read(self, item, signal)?, Some(rule)));
            }
        }
        if self.finish() == Some(&signal.name) {
            Ok((Order::Finish, None))
        } else if self.is_in_band(&signal.name) {
            Ok((Order::InBand, None))
        } else {
            Err(Unmapped::no_row(&signal.name, "a `signal` of steady, pulsed or elements"))
        }
    }

    fn order_of_row(&self, row: &SignalRow, item: &Item, signal: &Signal) -> Result<Order, Unmapped> {
        let kind = match row.code {
            Code::Signal(pstn::Signal::Pulse(kind)) => kind,
            Code::Signal(pstn::Signal::Steady(kind)) => {
                return Ok(Order::Steady { kind, group: row.group.clone(), restore: row.restore });
            }
            Code::Information(_) => return Err(Unmapped::no_row(signal, "steady, pulsed")),
        };
        let duration = signal.duration.map(|hundredths| {
            let index = self.pulse_duration.nearest(i64::from(hundredths) * MS_PER_DURATION_UNIT);
            index.and_then(DurationType::new).ok_or_else(|| no_index(signal, "pulse-duration"))
        });
        let asks = |reason| signal.notify_completion.contains(&reason);
        Ok(Order::Pulses(Pulses {
            kind,
            duration: duration.transpose()?,
            count: count(signal, item, 1..=MAX_PULSES)?,
            acknowledge: match (asks(CompletionReason::Iteration), asks(CompletionReason::TimeOut)) {
                (true, _) => AcknowledgeRequest::AFTER_EACH,
                (false, true) => AcknowledgeRequest::AFTER_ALL,
                (false, false) => AcknowledgeRequest::NONE,
            },
        }))
    }

    fn ringing_order(&self, item: &Item, signal: &Signal) -> Result<Order, Unmapped> {
        let index = match item.value(&signal.parameters) {
            None => Some(self.ringing.omit.unwrap_or(0)),
            Some(pattern) => pattern.as_int().and_then(|pattern| self.ringing.exact(pattern)),
        };
        index.and_then(RingingType::new).map(Order::Ringing).ok_or_else(|| no_index(signal, "ringing"))
    }

    fn digits_order(&self, item: &Item, signal: &Signal) -> Result<Order, Unmapped> {
        let text = item.value(&signal.parameters).ok_or_else(|| lacks(signal, item))?.as_str();
        if !(1..=MAX_DIGITS).contains(&text.len()) {
            return Err(Unmapped::bad_value(&signal.name, format_args!("expected 1 to {MAX_DIGITS} digits")));
        }
        let digits = text.chars().map(|character| self.character(character).map(|row| row.digit));
        let unknown = || Unmapped::bad_value(&signal.name, "the mapping has no row for a digit (digits)");
        digits.collect::<Option<_>>().map(Order::Digits).ok_or_else(unknown)
    }

    fn sequence_order(&self, item: &Item, signal: &Signal) -> Result<Order, Unmapped> {
        let value = item.value(&signal.parameters).ok_or_else(|| lacks(signal, item))?;
        let kind = value.as_int().and_then(SequenceType::new);
        kind.map(Order::Sequence).ok_or_else(|| Unmapped::bad_value(signal, "V5 has sequence types 0 to 15"))
    }

    fn meter_order(&self, item: &Item, signal: &Signal) -> Result<Order, Unmapped> {
        let count = count(signal, item, 0..=i32::MAX as u32)?.filter(|&count| count > 0);
        let time = item.value(&signal.parameters).ok_or_else(|| lacks(signal, item))?.as_int::<u32>();
        let time = time.filter(|&ms| ms > 0).ok_or_else(|| Unmapped::bad_value(signal, "expected a time in ms"))?;
        Ok(Order::Meter { count, interval: Duration::from_millis(time.into()) / count.unwrap_or(1) })
    }
}

fn count(signal: &Signal, item: &Item, range: std::ops::RangeInclusive<u32>) -> Result<Option<u32>, Unmapped> {
    let Some(given) = item.count.as_ref().and_then(|name| signal.parameter(name.as_str())) else {
        return Ok(None);
    };
    match given.single().and_then(Value::as_int).filter(|count| range.contains(count)) {
        Some(count) => Ok(Some(count)),
        None => Err(Unmapped::bad_value(signal, format_args!("expected {} to {} pulses", range.start(), range.end()))),
    }
}

fn lacks(signal: &Signal, item: &Item) -> Unmapped {
    let name = item.parameters.first().map_or("", Name::as_str);
    Unmapped::new(signal, format_args!("expected one value of `{name}`"), ErrorCode::MISSING_PARAMETER)
}

pub(super) fn no_index(what: impl std::fmt::Display, name: &str) -> Unmapped {
    Unmapped::bad_value(what, format_args!("no V5 type stands for it (types.{name})"))
}

/// Whether ESTABLISH may carry the element.
pub fn opens_path(element: &Element) -> bool {
    matches!(
        element,
        Element::Steady(_) | Element::Pulsed(_) | Element::CadencedRinging(_) | Element::AutonomousSequence(_)
    )
}
