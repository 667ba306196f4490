//! Turns the rows of a file into [`Tables`], or says which of them cannot work.

use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use super::file::{Section, Text};
use super::load::{Merged, NamedRow, fold, hint};
use super::metering::{EnableLayout, ReportLayout};
use super::*;
use crate::v5::wire::pstn::PulseType;
use crate::yaml::{Error, Position};

pub fn compile(merged: &Merged) -> Result<Tables, Error> {
    let mut tables = Tables::default();
    let rows = |section| merged.rows.iter().filter(move |row| row.section == section);
    // The rows of Tables 1 to 3 are written through those of Table 6.
    for row in rows(Section::Elements) {
        let kind = row.kind(ElementKind::ALL, ElementKind::name)?;
        tables.elements[kind as usize] = Some(row.element(kind)?);
    }
    let recognition = rows(Section::Elements)
        .find(|row| row.name == ElementKind::RecognitionTime.name())
        .map(|row| row.parse(&row.row.parameter))
        .transpose()?
        .flatten();
    for row in &merged.rows {
        match row.section {
            Section::Elements => {}
            Section::Steady | Section::Pulsed | Section::LineInformation => {
                let compiled = row.line_signal(&tables, &recognition, merged)?;
                tables.signals.push(compiled);
            }
            Section::Messages => {
                let kind = row.kind(MessageKind::ALL, MessageKind::name)?;
                tables.messages[kind as usize] = Some(row.message(kind)?);
            }
            Section::Digits => tables.digits.push(row.digit()?),
            Section::Rejects => tables.rejects.push(row.reject()?),
            Section::Types => row.scale(&mut tables)?,
        }
    }
    if let Some((metering, source)) = &merged.metering {
        if let Some(layout) = &metering.enable {
            tables.enable_metering = Some(EnableLayout::compile(layout, source)?);
        }
        if let Some(layout) = &metering.report {
            tables.metering_report = Some(ReportLayout::compile(layout, source)?);
        }
    }
    tables.in_band = merged.in_band.iter().map(Name::new).collect();
    let time = |ms: Option<u16>| Duration::from_millis(ms.unwrap_or(1000).into());
    let file::Timing { pulse, digit, sequence } = merged.timing;
    tables.timing = Timing { pulse: time(pulse), digit: time(digit), sequence: time(sequence) };
    Ok(tables)
}

impl MessageKind {
    /// What Tables 4 and 5 make of the message.
    fn counterpart(self) -> &'static str {
        match self {
            Self::Establish | Self::Signal | Self::ProtocolParameter => "request",
            Self::EstablishAck | Self::DisconnectComplete => "reply",
            Self::SignalAck | Self::Status => "none",
            Self::Disconnect | Self::Deallocation => "subtract",
            Self::StatusEnquiry => "audit",
            Self::Allocation => "add",
            Self::PortControl => "service-change",
        }
    }

    /// Without the others there is no call.
    fn is_optional(self) -> bool {
        matches!(self, Self::StatusEnquiry | Self::PortControl)
    }
}

impl ElementKind {
    fn required_keys(self) -> &'static [&'static str] {
        match self {
            Self::PulseNotification => &["event"],
            Self::LineInformation | Self::SequenceResponse | Self::DialledDigit | Self::MeteringReport => {
                &["event", "parameter"]
            }
            Self::AutonomousSequence | Self::DigitSignal => &["signal", "parameter"],
            Self::CadencedRinging => &["signal"],
            Self::PulsedSignal | Self::SteadySignal | Self::RecognitionTime => &["parameter"],
            Self::EnableAutonomousAck | Self::DisableAutonomousAck => &[],
            Self::ResourceUnavailable => &["error"],
            Self::EnableMetering => &["signal", "parameter", "count"],
            Self::Attenuation => &["property"],
        }
    }
}

impl NamedRow {
    fn fault(&self, at: Position, cause: impl std::fmt::Display) -> Error {
        self.source.error(at, format!("{}: {cause}", self.rule()))
    }

    fn compiled_rule(&self) -> Rule {
        Rule(self.rule().into())
    }

    fn missing(&self, key: &str) -> Error {
        self.fault(self.at, format!("the key `{key}` is missing"))
    }

    fn kind<K: Copy>(&self, all: &[K], name: impl Fn(K) -> &'static str) -> Result<K, Error> {
        all.iter().copied().find(|&kind| name(kind) == self.name).ok_or_else(|| {
            let hint = hint(&self.name, all.iter().map(|&kind| name(kind)));
            self.fault(self.at, format!("no such row{hint}"))
        })
    }

    fn parse_at<T: FromStr<Err: std::fmt::Display>>(&self, text: &str, at: Position) -> Result<T, Error> {
        text.parse().map_err(|cause| self.fault(at, format!("`{text}`: {cause}")))
    }

    fn parse<T: FromStr<Err: std::fmt::Display>>(&self, text: &Option<Text>) -> Result<Option<T>, Error> {
        text.as_ref().map(|text| self.parse_at(text, text.at)).transpose()
    }

    /// What `accept` lists.
    fn accepted(&self) -> impl Iterator<Item = (&str, Position)> {
        let lists = self.row.accept.iter();
        lists.flat_map(|list| list.iter().map(|text| (text.as_str(), list.at)))
    }

    /// What `h248` says, and then what `accept` lists.
    fn spellings(&self) -> Result<impl Iterator<Item = (&str, Position)>, Error> {
        let first = self.row.h248.as_ref().ok_or_else(|| self.missing("h248"))?;
        Ok([(first.as_str(), first.at)].into_iter().chain(self.accepted()))
    }

    fn number<T>(&self, range: RangeInclusive<u8>, new: fn(u8) -> Option<T>) -> Result<T, Error> {
        let v5 = self.row.v5.ok_or_else(|| self.missing("v5"))?;
        let number = u8::try_from(v5.value).ok().filter(|number| range.contains(number));
        number
            .and_then(new)
            .ok_or_else(|| self.fault(v5.at, format!("`v5` is from {} to {}", range.start(), range.end())))
    }

    /// The item that `name` states, with the other item and parameter names that `accept` lists.
    fn item(&self, name: &Option<Text>) -> Result<Option<Item>, Error> {
        let Some(name) = self.parse(name)? else { return Ok(None) };
        let mut item = Item {
            names: vec![name],
            parameters: self.parse(&self.row.parameter)?.into_iter().collect(),
            count: self.parse(&self.row.count)?,
            select: self.parse(&self.row.select)?,
            recognition: self.parse(&self.row.recognition)?,
        };
        for (text, at) in self.accepted() {
            if text.contains('/') {
                item.names.push(self.parse_at(text, at)?);
            } else if !item.parameters.is_empty() {
                item.parameters.push(self.parse_at(text, at)?);
            }
        }
        Ok(Some(item))
    }

    fn element(&self, kind: ElementKind) -> Result<ElementRow, Error> {
        let stated = |key: &&&str| self.row.keys().any(|(stated, _)| stated == **key);
        if let Some(key) = kind.required_keys().iter().find(|key| !stated(key)) {
            return Err(self.missing(key));
        }
        Ok(ElementRow {
            rule: self.compiled_rule(),
            signal: self.item(&self.row.signal)?,
            event: self.item(&self.row.event)?,
            property: self.parse(&self.row.property)?,
            error: self.row.error.map(|code| self.error_code(code.value, code.at)).transpose()?,
        })
    }

    fn line_signal(&self, tables: &Tables, recognition: &Option<Name>, merged: &Merged) -> Result<SignalRow, Error> {
        // One field of V5 holds either kind of signal, so their numbers must not overlap.
        let (code, element) = match self.section {
            Section::Steady => {
                let kind = self.number(0..=63, SteadyType::new)?;
                (Code::Signal(Signal::Steady(kind)), ElementKind::SteadySignal)
            }
            Section::Pulsed => {
                let kind = self.number(64..=127, PulseType::new)?;
                (Code::Signal(Signal::Pulse(kind)), ElementKind::PulsedSignal)
            }
            _ => {
                let kind = self.number(0..=15, LineInformation::new)?;
                (Code::Information(kind), ElementKind::LineInformation)
            }
        };
        let mut row = SignalRow {
            rule: self.compiled_rule(),
            code,
            signal: self.item(&self.row.signal)?,
            event: self.item(&self.row.event)?,
            values: Vec::new(),
            group: self.row.group.as_ref().map(|group| Name::new(fold(group))),
            restore: self.row.restore.as_ref().map(|name| self.restore(name, merged)).transpose()?,
        };
        if row.signal.is_some() || row.event.is_some() {
            return Ok(row);
        }
        let ends_another = row.group.is_some() || code == Code::Signal(Signal::Steady(SteadyType::STOP_RINGING));
        if self.row.h248.is_none() && ends_another {
            return Ok(row);
        }
        row.values = self.spellings()?.map(|(text, at)| self.token(text, at)).collect::<Result<_, _>>()?;
        let carrier = tables
            .element(element)
            .ok_or_else(|| self.fault(self.at, format!("`h248` needs the row elements.{}", element.name())))?;
        row.signal = carrier.signal.clone();
        row.event = carrier.event.clone().map(|event| Item { recognition: recognition.clone(), ..event });
        Ok(row)
    }

    fn token(&self, text: &str, at: Position) -> Result<Value, Error> {
        let safe = |c: char| c.is_ascii_alphanumeric() || "+-&!_/'?@^`~*$\\()%|.".contains(c);
        if text.is_empty() || !text.chars().all(safe) {
            return Err(self.fault(at, format!("`{text}` cannot be written as an H.248 value")));
        }
        Ok(Value::token(text))
    }

    fn restore(&self, name: &Text, merged: &Merged) -> Result<SteadyType, Error> {
        let steady = || merged.rows.iter().filter(|row| row.section == Section::Steady);
        match steady().find(|row| row.name == fold(name)) {
            Some(row) => row.number(0..=63, SteadyType::new),
            None => {
                let hint = hint(name, steady().map(|row| row.name.as_str()));
                Err(self.fault(name.at, format!("no steady row `{}`{hint}", name.value)))
            }
        }
    }

    fn message(&self, kind: MessageKind) -> Result<MessageRow, Error> {
        let word = self.row.h248.as_ref().ok_or_else(|| self.missing("h248"))?;
        let (folded, counterpart) = (fold(word), kind.counterpart());
        if folded != counterpart && !(folded == "none" && kind.is_optional()) {
            let or_none = if kind.is_optional() { " or `none`" } else { "" };
            return Err(self.fault(word.at, format!("this can only be `{counterpart}`{or_none}")));
        }
        if let Some(signal) = self.row.signal.as_ref().filter(|_| kind != MessageKind::Disconnect) {
            return Err(self.fault(signal.at, "only `disconnect` has a signal"));
        }
        let signal = self.parse(&self.row.signal)?;
        Ok(MessageRow { rule: self.compiled_rule(), translated: folded != "none", signal })
    }

    fn digit(&self) -> Result<DigitRow, Error> {
        let characters = self.spellings()?.enumerate().map(|(index, (text, at))| {
            match text.parse::<char>().map(|character| character.to_ascii_uppercase()) {
                Ok(character) if index > 0 || character.is_ascii_hexdigit() => Ok(character),
                _ => Err(self.fault(at, "a digit is one character, 0 to 9 or A to F")),
            }
        });
        Ok(DigitRow {
            rule: self.compiled_rule(),
            digit: self.number(1..=15, Digit::new)?,
            characters: characters.collect::<Result<_, _>>()?,
        })
    }

    fn error_code(&self, code: u16, at: Position) -> Result<ErrorCode, Error> {
        let valid = (400..600).contains(&code).then_some(ErrorCode(code));
        valid.ok_or_else(|| self.fault(at, "an H.248.8 error code is from 400 to 599"))
    }

    fn reject(&self) -> Result<RejectRow, Error> {
        let codes = self.spellings()?.map(|(text, at)| self.error_code(self.parse_at(text, at)?, at));
        Ok(RejectRow {
            rule: self.compiled_rule(),
            cause: self.number(0..=127, RejectCause::new)?,
            codes: codes.collect::<Result<_, _>>()?,
        })
    }

    fn scale(&self, tables: &mut Tables) -> Result<(), Error> {
        const TIMES: RangeInclusive<i64> = 1..=i32::MAX as i64;
        const NAMES: [&str; 5] = ["pulse-duration", "recognition", "ringing", "rate", "attenuation"];
        let (scale, indexes, allowed) = match self.kind(&NAMES, |name| name)? {
            // Duration has 16 bits and counts hundredths.
            "pulse-duration" => (&mut tables.pulse_duration, 32, 10..=655_350),
            "recognition" => (&mut tables.recognition, 64, TIMES),
            "ringing" => (&mut tables.ringing, 128, 0..=i32::MAX.into()),
            "rate" => (&mut tables.rate, 256, TIMES),
            _ => (&mut tables.attenuation, 128, -1000..=1000),
        };
        let step = self.row.step.map_or(0, |step| i64::from(step.value));
        let line = |index: i64| self.row.first.map(|first| i64::from(first.value) + index * step);
        scale.values = (0..indexes).map(line).collect();
        scale.omit = self.row.omit.map(|omit| omit.value);
        let mut stated = Vec::new();
        for (key, value) in self.row.values.iter().flat_map(|values| &values.0) {
            let index = key.parse().ok().filter(|&index: &u8| i64::from(index) < indexes);
            let index = index.ok_or_else(|| self.fault(key.at, format!("an index is from 0 to {}", indexes - 1)))?;
            stated.push((index, i64::from(*value)));
        }
        for &(index, value) in &stated {
            scale.values[usize::from(index)] = Some(value);
            if scale.omit == Some(index) && self.row.omit.is_some_and(|omit| omit.at == self.at) {
                scale.omit = None;
            }
        }
        scale.stated = stated.into_iter().map(|(index, _)| index).collect();
        let wrong = |&index: &u8| scale.value(index).flatten().is_some_and(|v| !allowed.contains(&v));
        match (0..=u8::MAX).find(wrong) {
            None => Ok(()),
            Some(index) => {
                let (low, high) = allowed.into_inner();
                Err(self.fault(self.at, format!("the value of index {index} is not from {low} to {high}")))
            }
        }
    }
}
