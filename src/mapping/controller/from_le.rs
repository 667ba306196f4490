//! V5 from the LE becomes Modify, Add, Subtract and AuditValue.

use std::time::Duration;

use super::events::{Watches, autonomous};
use super::signals::{InForce, Kind};
use super::{ControllerLine, Request};
use crate::h248::{Action, Audit, Command, CompletionReason, ContextId, DescriptorKind, ErrorCode, Signal, Stream};
use crate::mapping::Rule;
use crate::mapping::effects::{Effects, Unmapped};
use crate::mapping::line_signal::{Order, missing, scaled};
use crate::mapping::primitive::{Path, Primitive};
use crate::mapping::tables::metering::Instruction;
use crate::mapping::tables::{Code, ElementKind, Item, MessageKind, Tables};
use crate::v5::Side;
use crate::v5::wire::pstn::{self, AcknowledgeRequest, Element, PulseType, SteadyType, Suppression};

/// The row that an element took, and the stream property that it sets.
type Applied = (Rule, Option<Stream>);

impl ControllerLine {
    /// Translates what the LE says. What needs no request, or has no row, is answered in `effects`.
    pub fn on_le(
        &mut self,
        tables: &Tables,
        now: Duration,
        primitive: &Primitive,
        effects: &mut Effects,
    ) -> Option<Request> {
        use Primitive::*;
        let path = self.state.path;
        self.state.see(Side::Le, primitive);
        let Some(row) = tables.message(primitive.row()) else {
            let what = primitive.row().name();
            effects.unmapped.push(Unmapped::no_row(what.to_uppercase(), format_args!("messages.{what}")));
            self.answer(tables, primitive, Some(tables.unavailable()), effects);
            return None;
        };
        let (mut rule, mut media, mut before) = (row.rule.clone(), None, None);
        let mut is_needed = true;
        match primitive {
            _ if !row.translated => return None,
            StatusEnquiry => {
                let audit = Audit::new([DescriptorKind::Media, DescriptorKind::Events, DescriptorKind::Signals]);
                let actions = vec![Action::new(self.context, [Command::audit_value(&self.termination, audit)])];
                return Some(Request { actions, rule: Some(rule), asked: Some(StatusEnquiry), before: None });
            }
            Establish(_) | EstablishAck(_) | Signal(_) | ProtocolParameter(_) => {
                let opens = matches!(primitive, Establish(_) | EstablishAck(_));
                self.wants_context |= self.options.fixed_bearer || opens && self.state.bearer;
                // The AN's own ESTABLISH is acknowledged by the reply to its Notify.
                is_needed = !matches!(primitive, EstablishAck(None));
                if let Some(element) = primitive.element() {
                    before = Some((self.in_force.clone(), self.watches.clone()));
                    match self.apply(tables, now, element) {
                        Ok(applied) => (rule, media) = applied,
                        Err(unmapped) => {
                            effects.unmapped.push(unmapped);
                            self.refuse(tables, primitive, element, effects);
                            self.due |= self.is_misplaced();
                            return None;
                        }
                    }
                    self.last_sent = Some(element.clone());
                }
            }
            // It answers line information, and there was no call to finish.
            DisconnectComplete(None) if matches!(path, Path::Informing | Path::Null) => return None,
            Disconnect(steady) | DisconnectComplete(steady) => self.release(tables, *steady, effects),
            Allocation => (self.wants_context, is_needed) = (true, false),
            Deallocation => (self.wants_context, is_needed) = (false, false),
            Unblock => self.rearm = true,
            Block if path != Path::Null || self.wants_context => {
                self.state.bearer = false;
                self.release(tables, None, effects);
            }
            _ => return None,
        }
        if !is_needed && !self.is_misplaced() {
            self.answer(tables, primitive, None, effects);
            return None;
        }
        let mut request = self.request(tables, now, Some(rule), media);
        // Table 6: the pulses since the last periodic report are a statistic.
        let stops_reports =
            before.as_ref().is_some_and(|(_, old)| old.report_every.is_some()) && !self.in_force.is_metering();
        if let Some(action) = request.actions.last_mut().filter(|_| stops_reports && self.repertoire.is_some()) {
            let stops = matches!(primitive.element(), Some(Element::EnableMetering(_)));
            action.commands[0].descriptors.extend(stops.then(|| Audit::new([DescriptorKind::Statistics]).into()));
        }
        Some(Request { asked: Some(primitive.clone()), before, ..request })
    }

    /// When `primitive` can be translated without cutting a meter pulse or a digit short, or
    /// asking for one while the same is still playing.
    pub fn ready_at(&self, tables: &Tables, primitive: &Primitive) -> Option<Duration> {
        let is_pulse = |signal: &Signal, kind| matches!(tables.order(signal), Ok((Order::Pulses(pulses), _)) if pulses.kind == kind);
        self.in_force.busy_until(|signal| match (primitive, primitive.element()) {
            (Primitive::Disconnect(_) | Primitive::Deallocation, _) => is_pulse(signal, PulseType::METER_PULSE),
            (_, Some(Element::Pulsed(pulse))) => is_pulse(signal, pulse.kind),
            (_, Some(Element::Digit { .. })) => matches!(tables.order(signal), Ok((Order::Digits(_), _))),
            _ => false,
        })
    }

    fn is_misplaced(&self) -> bool {
        self.wants_context == (self.context == ContextId::NULL)
    }

    fn refuse(&mut self, tables: &Tables, primitive: &Primitive, element: &Element, effects: &mut Effects) {
        if matches!(primitive, Primitive::Establish(_)) {
            self.answer(tables, &Primitive::Establish(None), None, effects);
        }
        let rule = tables.element(ElementKind::ResourceUnavailable).map(|row| &row.rule);
        self.tell(Primitive::Signal(element.unavailable()), rule, effects);
    }

    /// The path is over, and with it all that was said on it.
    pub(super) fn release(&mut self, tables: &Tables, steady: Option<SteadyType>, effects: &mut Effects) {
        (self.in_force, self.watches) = (InForce::default(), Watches::default());
        (self.wants_context, self.last_sent) = (false, None);
        let last = steady.and_then(|kind| match tables.steady_row(kind) {
            Ok(row) => Tables::signal_of_row(row),
            Err(unmapped) => {
                effects.unmapped.push(unmapped);
                None
            }
        });
        self.in_force.add(last, Kind::Momentary);
        let finish = tables.message(MessageKind::Disconnect).and_then(|row| row.signal.as_ref());
        self.in_force.add(finish.map(Signal::new), Kind::Momentary);
    }

    fn apply(&mut self, tables: &Tables, now: Duration, element: &Element) -> Result<Applied, Unmapped> {
        let version = self.options.version;
        let brief =
            |time: Duration, notifications| Kind::Brief { until: now + time, suppressible: false, notifications };
        let (signal, kind, rule) = match *element {
            Element::Steady(kind) => {
                let row = tables.steady_row(kind)?;
                let lasting = if kind == SteadyType::STOP_RINGING {
                    self.in_force.remove(|kind| *kind == Kind::Ringing);
                    Kind::Momentary
                } else {
                    Kind::Steady { kind, group: row.group.clone() }
                };
                (Tables::signal_of_row(row), lasting, &row.rule)
            }
            Element::CadencedRinging(kind) => {
                let (signal, rule) = tables.ringing_signal(kind)?;
                (Some(signal), Kind::Ringing, rule)
            }
            Element::Pulsed(pulse) => {
                let (signal, rule) = tables.pulsed_signal(pulse, version)?;
                let count = pulse.count().map_or(1, |count| count.value());
                let each = tables.timing.pulse + Duration::from_millis(10) * signal.duration.unwrap_or(0).into();
                let kind = Kind::Brief {
                    until: now + each * count.into(),
                    suppressible: matches!(
                        pulse.suppression(),
                        Some(Suppression::BY_TERMINAL | Suppression::BY_EITHER)
                    ),
                    notifications: match pulse.acknowledge() {
                        Some(AcknowledgeRequest::AFTER_EACH) => count,
                        Some(AcknowledgeRequest::AFTER_ALL) => 1,
                        _ => 0,
                    },
                };
                (Some(signal), kind, rule)
            }
            Element::Digit { digit, acknowledge } => {
                let (signal, rule) = tables.digit_signal(digit, acknowledge)?;
                (Some(signal), brief(tables.timing.digit, acknowledge.into()), rule)
            }
            Element::AutonomousSequence(kind) => {
                let (signal, rule) = tables.sequence_signal(kind)?;
                (Some(signal), brief(tables.timing.sequence, 0), rule)
            }
            Element::EnableMetering(ref contents) => return self.meter(tables, element, contents),
            Element::Attenuation(kind) => {
                let row = tables.element(ElementKind::Attenuation);
                let found = row.and_then(|row| Some((row.property.as_ref()?, &row.rule)));
                let (property, rule) = found.ok_or_else(|| missing(kind, ElementKind::Attenuation))?;
                let gain = scaled(&tables.attenuation, kind.value(), "attenuation")?.unwrap_or(0);
                let stream = Stream::new(1).with(property, gain);
                self.watches.gain = Some(Box::new(stream.clone()));
                return Ok((rule.clone(), Some(stream)));
            }
            _ => return Ok((self.parameter(tables, element)?, None)),
        };
        self.in_force.add(signal, kind);
        Ok((rule.clone(), None))
    }

    fn parameter(&mut self, tables: &Tables, element: &Element) -> Result<Rule, Unmapped> {
        let row = |kind| tables.element(kind).map(|row| row.rule.clone()).ok_or_else(|| missing(element, kind));
        let event = |signal: pstn::Signal| -> Result<&Item, Unmapped> {
            let code = Code::Signal(signal);
            let row = tables.event_rows(code).next().ok_or_else(|| Tables::no_event_row(code))?;
            let item = row.event.as_ref().filter(|item| row.values.is_empty() || item.select.is_some());
            item.ok_or_else(|| Unmapped::no_row(element, "the `select` of its element"))
        };
        self.rearm = true;
        match *element {
            Element::RecognitionTime { signal, duration } => {
                let rule = row(ElementKind::RecognitionTime)?;
                event(signal)?
                    .recognition
                    .as_ref()
                    .ok_or_else(|| Unmapped::no_row(element, "the signal's `recognition`"))?;
                let ms = scaled(&tables.recognition, duration.value(), "recognition")?;
                self.watches.change(signal, |watch| watch.recognition_ms = ms);
                Ok(rule)
            }
            Element::EnableAutonomousAck { signal, response } => {
                let rule = row(ElementKind::EnableAutonomousAck)?;
                event(signal)?;
                autonomous(tables, self.options.version, response)?;
                self.watches.change(signal, |watch| watch.response = Some(response));
                Ok(rule)
            }
            Element::DisableAutonomousAck(signal) => {
                let rule = row(ElementKind::DisableAutonomousAck)?;
                self.watches.change(signal, |watch| watch.response = None);
                Ok(rule)
            }
            _ => Err(Unmapped::new(element, "only an AN sends this", ErrorCode::PROTOCOL)),
        }
    }

    fn meter(&mut self, tables: &Tables, element: &Element, contents: &[u8]) -> Result<Applied, Unmapped> {
        let layout = tables.enable_metering.as_ref().ok_or_else(|| Unmapped::no_layout(element, "enable"))?;
        let misfit = || Unmapped::bad_value(element, "it does not fit the layout (metering.enable)");
        let (signal, kind, report_every) = match layout.read(contents).ok_or_else(misfit)? {
            Instruction::Stop => (None, Kind::Meter { fixed: false, suppressible: false }, None),
            Instruction::Start { fixed, rate, count, suppressible } => {
                let (signal, _) = tables.meter_signal(rate, fixed.then_some(count))?;
                // The end of a fixed count is "metering stopped".
                let signal = if fixed { signal.notify_on([CompletionReason::TimeOut]) } else { signal };
                (Some(signal), Kind::Meter { fixed, suppressible }, Some(count).filter(|&count| count > 0))
            }
        };
        let row =
            tables.element(ElementKind::EnableMetering).ok_or_else(|| missing(element, ElementKind::EnableMetering))?;
        self.watches.report_every = report_every;
        self.in_force.add(signal, kind);
        Ok((row.rule.clone(), None))
    }
}
