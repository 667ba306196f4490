//! What the exchange is told of a line: events, answers in time, and seizures.

use std::fmt::Display;
use std::time::{Duration, Instant};

use tracing::{debug, info, warn};

use super::Mgc;
use super::from_exchange::meter_pulses;
use super::terms::Age;
use crate::h248::{ObservedEvent, ObservedEvents, RequestId};
use crate::mapping::effects::Effects;
use crate::mapping::line_event::Reported;
use crate::mapping::primitive::{Path, Primitive};
use crate::v5::Side;
use crate::v5::wire::pstn::{Element, SteadyType};

const OFF_HOOK: Element = Element::Steady(SteadyType::OFF_HOOK);
const ON_HOOK: Element = Element::Steady(SteadyType::ON_HOOK);

impl Mgc {
    /// Translates one event of a Notify.
    pub(super) fn on_line_event(&mut self, index: usize, request: RequestId, event: &ObservedEvent, now: Instant) {
        let tables = self.gateway_of(index).equipment.tables.clone();
        let age = self.lines[index].terms.age(request, now - self.start);
        if age != Age::Current && !self.still_counts(index, request, age, event) {
            return;
        }
        let line = &mut self.lines[index];
        if tables.reported(event).is_ok_and(|(reported, _)| line.dialling.is_echo(request, event, &reported, now)) {
            return;
        }
        let (mut present, mut effects) = (line.translator.state, Effects::default());
        line.translator.on_notify(&tables, &ObservedEvents::new(request, [event.clone()]), &mut effects);
        // The hook is followed even while the port is blocked. The path follows what is sent.
        present.hook = line.translator.state.hook;
        line.translator.state = present;
        self.count_unmapped(index, &effects);
        for (primitive, _) in effects.v5 {
            match primitive {
                _ if !self.lines[index].is_usable => debug!(?primitive, "not passed on: the port is out of service"),
                Primitive::Disconnect(_) => self.disconnect(index, now),
                Primitive::AnFault => self.lose_bearer(index, None, now),
                Primitive::Establish(None) if present.is_off_hook() => {
                    self.tell(index, Primitive::Establish(Some(OFF_HOOK)), now)
                }
                Primitive::Signal(Element::Digit { digit, .. }) => {
                    let line = &mut self.lines[index];
                    let has_speech = line.bearer.as_ref().is_some_and(|bearer| bearer.is_through());
                    line.dialling.reported(
                        digit,
                        if has_speech { self.config.mgc.dtmf_wait } else { Duration::ZERO },
                        now,
                    );
                }
                primitive => self.tell(index, primitive, now),
            }
        }
    }

    /// Of an earlier term only the hook matters, and only where the gateway cannot be asked for it.
    fn still_counts(&mut self, index: usize, request: RequestId, age: Age, event: &ObservedEvent) -> bool {
        let equipment = &self.gateway_of(index).equipment;
        let (tells_hook, reported) = (equipment.tells_hook(), equipment.tables.reported(event).map(|(what, _)| what));
        // A late request may have put the old descriptor back.
        if self.lines[index].is_armed && self.lines[index].terms.restated_for.replace(request) != Some(request) {
            self.refresh(index);
        }
        match reported {
            // A line wrongly believed off hook would stay busy, so doubt goes the other way.
            Ok(Reported::Element(ON_HOOK)) => return !tells_hook,
            Ok(Reported::Element(OFF_HOOK)) => return !tells_hook && age == Age::Unbroken,
            Ok(Reported::Element(_) | Reported::Key(_) | Reported::Dialled(_)) => {
                self.counters.signals_lost += 1;
                info!("{} is not passed on: it dates from before the line came into service", event.name);
            }
            _ => {}
        }
        false
    }

    /// Sends on the line's path, after all that must go before.
    pub(super) fn tell(&mut self, index: usize, primitive: Primitive, now: Instant) {
        self.acknowledge(index, now);
        self.send_digits(index, None, now);
        if primitive.element() == Some(&OFF_HOOK) {
            self.lines[index].cancel_ringing();
        }
        if primitive == Primitive::Establish(Some(OFF_HOOK)) {
            self.counters.outgoing_calls += 1;
            self.lines[index].no_seizure_before = Some(now + self.config.mgc.seize_again);
        }
        self.say(index, primitive, now);
    }

    fn say(&mut self, index: usize, primitive: Primitive, now: Instant) {
        debug!(?primitive, "to the exchange");
        self.lines[index].translator.state.see(Side::An, &primitive);
        let is_signal = primitive.element().is_some();
        if !self.v5.send(index, primitive, now) && is_signal {
            self.counters.signals_lost += 1;
            warn!("a line signal was lost: V5 has no path for it");
        }
    }

    pub(super) fn acknowledge(&mut self, index: usize, now: Instant) {
        if self.lines[index].acknowledge_by.take().is_some() {
            self.say(index, Primitive::EstablishAck(None), now);
        }
    }

    fn send_digits(&mut self, index: usize, due_by: Option<Instant>, now: Instant) {
        while let Some(digit) = self.lines[index].dialling.pop(due_by) {
            self.acknowledge(index, now);
            self.say(index, Primitive::Signal(Element::Digit { digit, acknowledge: false }), now);
        }
    }

    /// V5's timers do not wait for H.248's retries. What fails later is cleared up then.
    pub(super) fn answer_in_time(&mut self, index: usize, now: Instant) {
        let is_due = |at: Option<Instant>| at.is_some_and(|at| at <= now);
        if is_due(self.lines[index].bearer.as_ref().and_then(|bearer| bearer.answer_by)) {
            self.confirm_bearer(index, now);
        }
        if is_due(self.lines[index].acknowledge_by) {
            self.acknowledge(index, now);
        }
        self.send_digits(index, Some(now), now);
        if is_due(self.completion_due(index)) {
            let (tables, time) = (self.gateway_of(index).equipment.tables.clone(), now - self.start);
            let ((), effects) =
                self.lines[index].translate(|translator, effects| translator.complete_by_clock(&tables, time, effects));
            self.pass_answers(index, self.lines[index].path, effects, now);
        }
    }

    pub(super) fn completion_due(&self, index: usize) -> Option<Instant> {
        let line = &self.lines[index];
        let due = line.translator.completion_due().filter(|_| line.outstanding.is_none())?;
        (!self.gateway_of(index).equipment.reports_completion()).then(|| self.start + due)
    }

    /// A line that is off hook and has no path asks for one, as after DISCONNECT or unblocking. It
    /// waits until its events are known to be in force, so that no digit is dialled unheard.
    pub(super) fn seize_if_off_hook(&mut self, index: usize, now: Instant) {
        let line = &self.lines[index];
        let is_waiting = line.is_usable && line.is_armed && !line.has_path() && line.translator.state.is_off_hook();
        let is_watched = line.outstanding.is_none() && !line.chores.arm && !line.is_withdrawn;
        if is_waiting && is_watched && line.leaving.is_none() && line.no_seizure_before.is_none_or(|at| at <= now) {
            self.tell(index, Primitive::Establish(Some(OFF_HOOK)), now);
        }
    }

    /// Passes on the answers to something that was said on `path`, if that still stands.
    pub(super) fn pass_answers(&mut self, index: usize, path: u32, effects: Effects, now: Instant) {
        self.count_unmapped(index, &effects);
        for (answer, _) in effects.v5 {
            match answer {
                _ if self.lines[index].path != path || !self.lines[index].has_path() => {}
                Primitive::EstablishAck(_) => self.acknowledge(index, now),
                Primitive::Signal(_) => self.tell(index, answer, now),
                // The stack has answered DISCONNECT, and the bearer answers for itself.
                _ => {}
            }
        }
    }

    /// Clears the path from our side, and the line with it.
    pub(super) fn disconnect(&mut self, index: usize, now: Instant) {
        let line = &mut self.lines[index];
        if line.has_path() {
            let is_unanswered = line.acknowledge_by.take().is_some();
            line.push(Primitive::Disconnect(None));
            self.say(
                index,
                if is_unanswered { Primitive::DisconnectComplete(None) } else { Primitive::Disconnect(None) },
                now,
            );
            self.end_path(index);
        }
    }

    pub(super) fn end_path(&mut self, index: usize) {
        let line = &mut self.lines[index];
        line.translator.state.path = Path::Null;
        (line.path, line.acknowledge_by) = (line.path.wrapping_add(1), None);
        line.dialling = Default::default();
        line.cancel_ringing();
        if self.is_fixed(index) {
            self.close_bearer(index);
        }
    }

    fn count_unmapped(&mut self, index: usize, effects: &Effects) {
        effects.unmapped.iter().for_each(|unmapped| self.counters.unmapped(&self.config, index, unmapped));
    }

    /// Counts and logs a signal of the exchange that the line has not had, or may not have.
    pub(super) fn count_lost(&mut self, primitive: &Primitive, cause: &dyn Display) {
        if let Some(element) = primitive.element() {
            self.counters.signals_lost += 1;
            warn!("{} not delivered: {cause}", element.name());
            self.count_lost_pulses(primitive, cause);
        }
    }

    pub(super) fn count_lost_pulses(&mut self, primitive: &Primitive, cause: &dyn Display) {
        let pulses = meter_pulses(primitive);
        if pulses > 0 {
            self.counters.meter_pulses_lost += pulses;
            warn!(pulses, "meter pulses not confirmed, and not repeated: {cause}");
        }
    }
}
