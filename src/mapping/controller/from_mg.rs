//! Notify and replies become V5 from the AN.

use super::events::autonomous;
use super::repertoire::hook_of;
use super::signals::Kind;
use super::{ControllerLine, Request};
use crate::h248::{
    CommandKind, ContextId, ErrorCode, Events, ItemName, ObservedEvent, ObservedEvents, Reply, RequestId, Value,
};
use crate::mapping::Rule;
use crate::mapping::effects::{Effects, Unmapped};
use crate::mapping::line_event::{Ending, Fault, Reported, code};
use crate::mapping::primitive::{Hook, Path, Primitive};
use crate::mapping::tables::metering::Report;
use crate::mapping::tables::{Code, ElementKind, Tables};
use crate::v5::Side;
use crate::v5::wire::pstn::{Digit, Element, Signal, SteadyType};

/// More keys than any digit map holds.
const MAX_KEYS: usize = 64;

impl ControllerLine {
    /// Returns the error that the request has failed with, if it has.
    pub fn on_reply(
        &mut self,
        tables: &Tables,
        request: Request,
        reply: &Reply,
        effects: &mut Effects,
    ) -> Option<ErrorCode> {
        let error = reply.first_error().map(|error| error.code);
        let added =
            || reply.commands().filter(|(_, command)| command.kind == CommandKind::Add && command.error().is_none());
        if let Some((context, _)) = added().find(|(context, _)| context.is_specific()) {
            self.context = context;
            self.ephemeral =
                added().map(|(_, command)| &command.termination).find(|id| **id != self.termination).cloned();
        }
        let (adds, subtracts) = (request.adds(), request.subtracts());
        // An optional Subtract of all that is left fails if nothing is.
        let is_done = |kind| reply.commands().any(|(_, command)| command.kind == kind && command.error().is_none());
        let error = error.filter(|_| !(subtracts && is_done(CommandKind::Modify)));
        let mut asked_error = error;
        if error.is_some() && request.asked != Some(Primitive::StatusEnquiry) {
            self.armed = None;
            if let Some((in_force, watches)) = request.before {
                (self.in_force, self.watches, self.last_sent) = (in_force, watches, None);
                self.end_ringing_if_answered();
            }
            if adds {
                // The line may have entered a context that its RTP termination could not.
                self.wants_context = false;
                self.due |= self.context != ContextId::NULL;
            }
            if subtracts {
                self.in_force.stopped();
                self.due |= request.asked.is_some();
                asked_error = error.filter(|_| !is_done(CommandKind::Subtract));
            }
        }
        if let Some(asked) = &request.asked {
            self.answer(tables, asked, asked_error, effects);
        }
        if let Some(Primitive::Signal(Element::EnableMetering(_))) = request.asked {
            let mut statistics = reply.commands().filter_map(|(_, command)| command.statistics()).flatten();
            let rest = statistics
                .find(|statistic| statistic.name.is("amet/pcslr"))
                .and_then(|statistic| statistic.value.as_ref()?.single()?.as_int());
            if let Some(Err(unmapped)) = rest.map(|rest| self.report_metering(tables, Report::Stopped(rest), effects)) {
                effects.unmapped.push(unmapped);
            }
        }
        error
    }

    /// Gives the AN's answer to `asked`, by the error of the reply if it has one.
    pub fn answer(&mut self, tables: &Tables, asked: &Primitive, error: Option<ErrorCode>, effects: &mut Effects) {
        for (answer, rule) in tables.answers(asked, error) {
            self.tell(answer, rule.as_ref(), effects);
        }
    }

    /// Notes what another controller has asked of the line, as in a captured trace.
    pub fn overhear(&mut self, tables: &Tables, primitive: Option<&Primitive>, events: Option<&Events>) {
        if let Some(primitive) = primitive {
            self.state.see(Side::Le, primitive);
            self.last_sent = primitive.element().cloned().or(self.last_sent.take());
        }
        if let (Some(events), Some((item, _))) = (events, tables.event(ElementKind::MeteringReport)) {
            let period = events.find(item.name()).and_then(|event| item.value(&event.parameters));
            self.watches.report_every = period.and_then(Value::as_int);
        }
    }

    /// Translates a Notify. [`ControllerLine::follow_up`] may then have a request.
    pub fn on_notify(&mut self, tables: &Tables, observed: &ObservedEvents, effects: &mut Effects) {
        for event in &observed.events {
            if let Err(unmapped) = self.on_event(tables, observed.request_id, event, effects) {
                effects.unmapped.push(unmapped);
            }
        }
        self.due |= self.in_force.is_changed();
    }

    fn on_event(
        &mut self,
        tables: &Tables,
        id: RequestId,
        event: &ObservedEvent,
        effects: &mut Effects,
    ) -> Result<(), Unmapped> {
        let reported = tables.reported(event);
        if let (Err(_), Some(_), Some(hook)) = (&reported, &self.repertoire, hook_of(&event.name)) {
            // It answers the hook enquiry.
            let kind = if hook == Hook::Off { SteadyType::OFF_HOOK } else { SteadyType::ON_HOOK };
            if self.report(Element::Steady(kind), true, None, effects) {
                self.end_ringing_if_answered();
            }
            return Ok(());
        }
        if tables.event(ElementKind::DialledDigit).is_some_and(|(item, _)| item.is(&event.name)) {
            // A completed digit map switches off, whatever it held.
            (self.rearm, self.due) = (true, true);
        }
        let (reported, rule) = reported?;
        match reported {
            Reported::Element(element) => {
                // Under the hook enquiry, `al` may have reported the same change.
                let may_be_state = || {
                    let repertoire = self.repertoire.as_ref();
                    repertoire
                        .is_some_and(|repertoire| id == self.enquiry_id() || repertoire.reports_state(&event.name))
                };
                let is_state = event.value("init").and_then(Value::as_bool).unwrap_or_else(may_be_state);
                let code = code(&element);
                if self.report(element, is_state, rule, effects)
                    && let Some(code @ Code::Signal(_)) = code
                {
                    self.recognised(tables, code);
                }
            }
            Reported::Key(digit) => {
                if self.keys.0 != id || self.keys.1.len() == MAX_KEYS {
                    self.keys = (id, Vec::new());
                }
                self.keys.1.push(digit);
                self.dial(digit, rule, effects);
            }
            Reported::Dialled(digits) => {
                let (keyed_under, keyed) = std::mem::take(&mut self.keys);
                let keyed = if keyed_under == id { &keyed[..] } else { &[] };
                let known = digits.iter().zip(keyed).take_while(|(digit, key)| digit == key).count();
                digits[known..].iter().for_each(|&digit| self.dial(digit, rule, effects));
            }
            Reported::Completion(signal, ending) => self.completed(tables, signal.as_ref(), ending, rule, effects)?,
            Reported::Metered(count) => {
                let count = count.or(self.watches.report_every).unwrap_or(0);
                self.report_metering(tables, Report::Continuing(count), effects)?;
            }
            Reported::Fault(Fault::Unavailable) => {
                if let Some(element) = self.last_sent.take().filter(|_| self.state.path != Path::Null) {
                    self.answer(tables, &Primitive::carrying(element), Some(tables.unavailable()), effects);
                }
            }
            Reported::Fault(Fault::PathLost) if self.state.path != Path::Null => {
                self.tell(Primitive::Disconnect(None), None, effects);
                self.release(tables, None, effects);
            }
            Reported::Fault(Fault::BearerLost) if self.state.bearer => self.tell(Primitive::AnFault, None, effects),
            Reported::Fault(_) | Reported::Nothing => {}
        }
        Ok(())
    }

    /// Does to the signals in force what the gateway did on recognising a line signal.
    fn recognised(&mut self, tables: &Tables, code: Code) {
        let rows = tables.event_rows(code);
        let requests = self.armed.iter().flat_map(|armed| armed.iter());
        let request = requests.into_iter().find(|request| rows.clone().any(|row| row.observed(request).is_some()));
        let stopped = request.is_some_and(|request| !request.keep_active && request.embed.is_none());
        let response = self.watches.get(code).and_then(|watch| watch.response);
        self.in_force.suppress();
        if code == Code::Signal(Signal::Steady(SteadyType::OFF_HOOK)) {
            self.end_ringing_if_answered();
        }
        if stopped {
            self.in_force.stopped();
        }
        match response.map(|response| autonomous(tables, self.options.version, response)) {
            Some(Ok((Some(signal), kind @ Kind::Steady { .. }))) => self.in_force.add_started(signal, kind),
            Some(Ok((None, kind))) => self.in_force.remove(|old| old.is_cancelled_by(&kind)),
            _ => {}
        }
    }

    fn end_ringing_if_answered(&mut self) {
        if self.state.is_off_hook() {
            self.in_force.remove(|kind| *kind == Kind::Ringing);
        }
    }

    fn dial(&mut self, digit: Digit, rule: Option<&Rule>, effects: &mut Effects) {
        self.report(Element::Digit { digit, acknowledge: false }, false, rule, effects);
    }

    fn completed(
        &mut self,
        tables: &Tables,
        signal: Option<&ItemName>,
        ending: Ending,
        rule: Option<&Rule>,
        effects: &mut Effects,
    ) -> Result<(), Unmapped> {
        let is = |kind| tables.signal(kind).zip(signal).is_some_and(|((item, _), name)| item.is(name));
        let owed = self.in_force.complete(signal, ending == Ending::Iteration);
        if is(ElementKind::EnableMetering) {
            return self.report_metering(tables, Report::Stopped(0), effects);
        }
        let is_pulse = |name| {
            let pulsed = tables.signals.iter().filter(|row| matches!(row.code, Code::Signal(Signal::Pulse(_))));
            pulsed.filter_map(|row| row.signal.as_ref()).any(|item| item.is(name))
        };
        // We may not have seen the request: an autonomous response has none of its own.
        let unasked = signal.is_none_or(is_pulse) || is(ElementKind::DigitSignal);
        if matches!(ending, Ending::Completed | Ending::Iteration) && self.has_path() {
            for _ in 0..owed.unwrap_or(unasked.into()) {
                self.tell(Primitive::Signal(Element::PulseNotification), rule, effects);
            }
        }
        Ok(())
    }

    fn report_metering(&mut self, tables: &Tables, report: Report, effects: &mut Effects) -> Result<(), Unmapped> {
        let what = "a report of metering";
        let layout = tables.metering_report.as_ref().ok_or_else(|| Unmapped::no_layout(what, "report"))?;
        let misfit = || Unmapped::bad_value(what, "its count does not fit the layout (metering.report)");
        let rule = tables.element(ElementKind::MeteringReport).map(|row| &row.rule);
        let element = Element::MeteringReport(layout.write(report).ok_or_else(misfit)?);
        self.report(element, false, rule, effects);
        Ok(())
    }

    /// A line never seen on or off hook may have a path that we missed.
    fn has_path(&self) -> bool {
        self.state.path != Path::Null || self.state.hook.is_none()
    }

    /// Sends `element` in the message that the path calls for. False if it tells nothing new.
    fn report(&mut self, element: Element, is_state: bool, rule: Option<&Rule>, effects: &mut Effects) -> bool {
        let has_path = matches!(self.state.path, Path::Active | Path::Opening(_));
        let primitive = match element {
            Element::Steady(SteadyType::OFF_HOOK) if is_state && has_path && self.state.is_off_hook() => return false,
            Element::Steady(SteadyType::ON_HOOK) if !self.has_path() || is_state && !self.state.is_off_hook() => {
                self.state.hook = Some(Hook::On);
                return false;
            }
            Element::Steady(SteadyType::ON_HOOK) => Primitive::Signal(element),
            _ if has_path => Primitive::Signal(element),
            Element::Steady(_) | Element::LineInformation(_) => Primitive::Establish(Some(element)),
            _ if self.has_path() && self.state.path != Path::Informing => Primitive::Signal(element),
            _ => {
                self.tell(Primitive::Establish(None), rule, effects);
                Primitive::Signal(element)
            }
        };
        self.tell(primitive, rule, effects);
        true
    }

    pub(super) fn tell(&mut self, primitive: Primitive, rule: Option<&Rule>, effects: &mut Effects) {
        self.state.see(Side::An, &primitive);
        effects.v5.push((primitive, rule.cloned()));
    }
}
