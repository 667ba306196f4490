//! V5 from the AN becomes Notify. Its answers become replies in [`Tables::outcome`].

use std::sync::Arc;
use std::time::Duration;

use super::GatewayLine;
use crate::h248::{Command, ErrorCode, ObservedEvent, RequestId, RequestedEvent, TerminationId};
use crate::mapping::Rule;
use crate::mapping::effects::{Effects, Unmapped};
use crate::mapping::line_event::{Ending, Fault, Reported, code};
use crate::mapping::line_signal::{Order, missing};
use crate::mapping::primitive::{Path, Primitive};
use crate::mapping::tables::metering::Report;
use crate::mapping::tables::{Code, ElementKind, Tables};
use crate::v5::Side;
use crate::v5::wire::pstn::{Digit, Element, PulseType, Signal, SteadyType};

/// An event for the controller.
#[derive(Clone, Debug)]
pub struct Notice {
    pub request_id: RequestId,
    pub event: ObservedEvent,

    pub rule: Option<Rule>,
}

impl Notice {
    pub fn command(self, termination: &TerminationId) -> Command {
        Command::notify(termination, self.request_id, [self.event])
    }
}

/// What the AN has said, before the Events descriptor has given it a name.
#[derive(Clone, Debug)]
pub enum Detected {
    /// A row of Tables 1 to 3.
    Signal(Code),
    Digit(Digit),
    Event(ObservedEvent, Option<Rule>),
}

impl GatewayLine {
    /// Translates what the AN says, other than an answer. There is no notice of what the Events
    /// descriptor does not ask for.
    pub fn on_an(
        &mut self,
        tables: &Tables,
        now: Duration,
        primitive: &Primitive,
        effects: &mut Effects,
    ) -> Option<Notice> {
        let (event, rule) = match self.detect(tables, primitive, effects)? {
            Detected::Signal(code) => {
                let mut requests = self.events.iter().flat_map(|events| &events.events);
                requests.find_map(|request| {
                    tables.event_rows(code).find_map(|row| Some((row.observed(request)?, Some(row.rule.clone()))))
                })?
            }
            Detected::Digit(digit) => {
                tables.dialled_event(digit).map(|(event, rule)| (event, Some(rule.clone()))).ok()?
            }
            Detected::Event(event, rule) => (event, rule),
        };
        let request_id = self.events.as_ref()?.request_id;
        self.recognise(tables, now, &event, effects).then(|| Notice { request_id, event: event.at(now), rule })
    }

    /// Follows what the AN says, and tells what of it an Events descriptor may ask for.
    pub fn detect(&mut self, tables: &Tables, primitive: &Primitive, effects: &mut Effects) -> Option<Detected> {
        let had_path = !matches!(self.state.path, Path::Null | Path::Informing);
        let was_closing = self.released;
        self.see(primitive);
        let of_message = || tables.message(primitive.row()).map(|row| row.rule.clone());
        match (primitive, primitive.element()) {
            (_, Some(Element::ResourceUnavailable(_))) => {
                let rule = tables.element(ElementKind::ResourceUnavailable).map(|row| row.rule.clone());
                Some(Detected::Event(Fault::unavailable(tables.unavailable()), rule))
            }
            (_, Some(element)) => self.observe(tables, element).unwrap_or_else(|unmapped| {
                effects.unmapped.push(unmapped);
                None
            }),
            (Primitive::Disconnect(_), _) if had_path && !was_closing => {
                Some(Detected::Event(Fault::PathLost.event(), of_message()))
            }
            (Primitive::AnFault, _) => Some(Detected::Event(Fault::BearerLost.event(), of_message())),
            _ => None,
        }
    }

    /// Follows the line's state through a message of the AN that needs no translation.
    pub fn see(&mut self, primitive: &Primitive) {
        let had_path = self.state.path != Path::Null;
        self.state.see(Side::An, primitive);
        self.released &= !matches!(primitive, Primitive::Establish(_));
        if matches!(primitive, Primitive::AllocationReject(_)) {
            // What needed the timeslot has failed with it.
            self.in_context = false;
            self.playing.retain(|playing| playing.order != Order::InBand);
        }
        if had_path && self.state.path == Path::Null {
            self.path_ended();
        }
        // Off hook ends ringing by itself on both sides.
        if primitive.element() == Some(&Element::Steady(SteadyType::OFF_HOOK)) {
            self.ringing = false;
            self.playing.retain(|playing| !matches!(playing.order, Order::Ringing(_)));
        }
    }

    /// Does what recognising `event` does to the descriptors (7.1.9). False if it is not asked for.
    pub fn recognise(&mut self, tables: &Tables, now: Duration, event: &ObservedEvent, effects: &mut Effects) -> bool {
        self.pulse_meter(tables, now, effects);
        let code = match tables.reported(event) {
            Ok((Reported::Element(element), _)) => code(&element),
            _ => None,
        };
        let asks = |request: &&RequestedEvent| {
            request.name.matches(&event.name)
                && code.is_none_or(|code| tables.event_rows(code).any(|row| row.observed(request).is_some()))
        };
        let Some(request) = self.events.iter().flat_map(|events| &events.events).find(asks) else {
            return false;
        };
        if request.keep_active && request.embed.is_none() {
            return true;
        }
        let (keep_active, embed) = (request.keep_active, request.embed.clone().unwrap_or_default());
        let is_answered = matches!(code, Some(Code::Signal(signal)) if self.told.answers(signal));
        let has_new_events = embed.events.is_some();
        self.events = embed.events.map(Arc::new).or(self.events.take());
        match &embed.signals {
            Some(signals) => self.embed_signals(tables, now, signals, is_answered, effects),
            None if keep_active => {}
            None => self.playing.clear(),
        }
        if has_new_events {
            self.tell_parameters(tables, effects);
        }
        self.settle(tables, effects);
        true
    }

    fn observe(&mut self, tables: &Tables, element: &Element) -> Result<Option<Detected>, Unmapped> {
        if let Some(code) = code(element) {
            tables.event_rows(code).next().ok_or_else(|| Tables::no_event_row(code))?;
            self.answered = matches!(code, Code::Signal(signal) if self.told.answers(signal)).then_some(code);
            return Ok(Some(Detected::Signal(code)));
        }
        let (event, rule) = match *element {
            Element::Digit { digit, .. } => return tables.dialled_event(digit).map(|_| Some(Detected::Digit(digit))),
            Element::SequenceResponse(kind) => tables.response_event(kind)?,
            Element::PulseNotification => self.notified(tables)?,
            Element::MeteringReport(ref contents) => {
                let layout = tables.metering_report.as_ref().ok_or_else(|| Unmapped::no_layout(element, "report"))?;
                let misfit = || Unmapped::bad_value(element, "it does not fit the layout (metering.report)");
                let (item, rule) = tables.element_event(ElementKind::MeteringReport, element)?;
                let metering = tables
                    .signal(ElementKind::EnableMetering)
                    .ok_or_else(|| missing(element, ElementKind::EnableMetering));
                let ending = match layout.read(contents).ok_or_else(misfit)? {
                    Report::Acknowledged => return Ok(None),
                    Report::Continuing(count) => {
                        self.meter.count(count);
                        self.meter.reported();
                        return Ok(Some(Detected::Event(ObservedEvent::new(item.name()), Some(rule.clone()))));
                    }
                    Report::Stopped(count) => {
                        self.meter.count(count);
                        Ending::Completed
                    }
                    Report::Failed(_) => Ending::Other,
                };
                self.meter.forget();
                self.playing.retain(|playing| !matches!(playing.order, Order::Meter { .. }));
                (tables.completion_event(metering?.0.name(), ending)?.0, rule)
            }
            _ => return Err(Unmapped::new(element, "only an LE sends this", ErrorCode::PROTOCOL)),
        };
        Ok(Some(Detected::Event(event, Some(rule.clone()))))
    }

    fn notified<'a>(&mut self, tables: &'a Tables) -> Result<(ObservedEvent, &'a Rule), Unmapped> {
        let Some(mut awaited) = self.awaited.pop_front() else {
            // The request came before the trace began.
            let mut rows = tables.rows(Code::Signal(Signal::Pulse(PulseType::METER_PULSE)));
            let item = rows.find_map(|row| row.signal.as_ref());
            let item = item.ok_or_else(|| missing(Element::PulseNotification, ElementKind::PulsedSignal))?;
            return tables.completion_event(item.name(), Ending::Completed);
        };
        let ending = if awaited.iterations.is_some() { Ending::Iteration } else { Ending::Completed };
        let event = tables.completion_event(&awaited.signal, ending);
        if let Some(left @ 2..) = &mut awaited.iterations {
            *left -= 1;
            self.awaited.push_front(awaited);
        }
        event
    }
}
