//! A line's requests to its gateway, one at a time, and what their replies mean.

use std::time::Instant;

use tracing::{debug, warn};

use super::bearer::Extras;
use super::line::{Job, Outstanding, Task};
use super::service::Trouble;
use super::{Mgc, Outcome, Token};
use crate::h248::{Action, ErrorCode, Reply};
use crate::mapping::controller::Request;
use crate::mapping::primitive::Primitive;
use crate::text::printable;
use crate::v5::wire::pstn::Element;

impl Mgc {
    pub(super) fn request(&mut self, index: usize, task: Task, actions: Vec<Action>, now: Instant) {
        let (line, peer) = (&mut self.lines[index], self.peers.id(self.config.lines[index].gateway));
        line.serial = line.serial.wrapping_add(1);
        debug!(request = %actions.iter().map(ToString::to_string).collect::<String>(), "to the gateway");
        let id = self.peers.request(peer, actions, Token::Line { line: index, serial: line.serial }, now);
        line.outstanding = Some(Box::new(Outstanding { id, sent: now, task }));
    }

    /// When the first job can go without cutting a pulse short.
    pub(super) fn ready_at(&self, index: usize) -> Option<Instant> {
        let line = &self.lines[index];
        let job = line.jobs.front()?;
        Some(self.start + line.translator.ready_at(&self.gateway_of(index).equipment.tables, &job.primitive)?)
    }

    /// Sends what an event has made necessary, or else the next job that needs a request.
    pub(super) fn send_next(&mut self, index: usize, now: Instant) {
        if !self.lines[index].is_armed {
            return;
        }
        let (tables, time) = (self.gateway_of(index).equipment.tables.clone(), now - self.start);
        let repertoire = self.gateway_of(index).equipment.repertoire.clone();
        let line = &mut self.lines[index];
        line.translator.repertoire = Some(repertoire);
        if !line.is_withdrawn
            && let Some(request) = line.translator.follow_up(&tables, time)
        {
            return self.send_call(index, request, None, now);
        }
        // A job for a withdrawn line that is in use again waits until the line is back.
        while !(self.lines[index].is_withdrawn && self.lines[index].is_usable)
            && self.ready_at(index).is_none_or(|at| at <= now)
            && let Some(job) = self.lines[index].jobs.pop_front()
        {
            let (request, effects) = self.lines[index]
                .translate(|translator, effects| translator.on_le(&tables, time, &job.primitive, effects));
            if request.is_none() && job.primitive == Primitive::Allocation {
                self.confirm_bearer(index, now);
            }
            if let Some(unmapped) = effects.unmapped.first() {
                self.count_lost_pulses(&job.primitive, unmapped);
            }
            self.pass_answers(index, job.path, effects, now);
            if let Some(request) = request {
                return self.send_call(index, request, Some(job), now);
            }
        }
    }

    fn send_call(&mut self, index: usize, mut request: Request, job: Option<Job>, now: Instant) {
        if request.subtracts() {
            // The gateway may give its RTP port to another line.
            self.hold_bearer(index);
        }
        let extras = job.as_ref().and_then(|job| job.extras).unwrap_or(self.gateway_of(index).equipment.extras);
        let offer = request.rtp_mut().and_then(|add| self.offer(index, extras, add)).map(|port| (port, extras));
        let actions = request.take_actions();
        self.request(index, Task::Call { request, job, offer }, actions, now);
    }

    pub(super) fn on_call_outcome(
        &mut self,
        index: usize,
        request: Request,
        job: Option<Job>,
        offer: Option<(u16, Extras)>,
        outcome: Outcome,
        now: Instant,
    ) {
        let tables = self.gateway_of(index).equipment.tables.clone();
        let (adds, subtracts) = (request.adds(), request.subtracts());
        // With no reply the request may have been carried out, so it is never made again.
        let failure = outcome.as_ref().err().map(ToString::to_string);
        let reply = outcome.unwrap_or_else(|_| Reply::failed(0, tables.unavailable()));
        let line = &mut self.lines[index];
        let (error, effects) =
            line.translate(|translator, effects| translator.on_reply(&tables, request, &reply, effects));
        let path = job.as_ref().map_or(line.path, |job| job.path);
        let offer = offer.filter(|&(port, _)| line.bearer.as_ref().is_some_and(|bearer| bearer.session.port() == port));
        let Some(code) = error else {
            if let Some((_, extras)) = offer {
                self.on_added(index, extras, &reply, now);
            }
            return self.pass_answers(index, path, effects, now);
        };
        let (trouble, is_in_doubt) = (Trouble::of(code), failure.is_some());
        let cause = failure
            .or(reply.first_error().map(|error| format!("the gateway answers {}", printable(&error.to_string()))))
            .unwrap_or_default();
        if subtracts || adds && (is_in_doubt || trouble != Trouble::Refused) {
            line.search();
        }
        if subtracts {
            line.restate();
        }
        if adds && is_in_doubt {
            self.doubt_add(index, now);
        }
        if let Some(job) =
            job.as_ref().filter(|_| !is_in_doubt).and_then(|job| self.second_attempt(index, job, offer, code))
        {
            debug!("trying again: {cause}");
            return self.lines[index].jobs.push_front(job);
        }
        let signal = job.as_ref().map(|job| &job.primitive).filter(|primitive| primitive.element().is_some());
        match signal {
            Some(primitive) => self.count_lost(primitive, &cause),
            None => warn!("request failed: {cause}"),
        }
        if adds {
            if offer.is_some() {
                self.lose_bearer(index, Some(code), now);
            }
            return;
        }
        let is_refused = effects.v5.iter().any(|(answer, _)| matches!(answer, Primitive::DisconnectComplete(_)));
        self.pass_answers(index, path, effects, now);
        match (trouble, signal) {
            _ if subtracts => {}
            (Trouble::Misplaced | Trouble::Unknown, _) => self.start_over(index, now),
            (_, Some(Primitive::Establish(_))) if is_refused && self.lines[index].path == path => {
                self.disconnect(index, now)
            }
            // The gateway has undone the command, and the translator has too.
            (_, Some(_)) if !is_in_doubt => {}
            _ => self.lines[index].restate(),
        }
    }

    /// The same job in a form that the gateway may accept.
    fn second_attempt(
        &mut self,
        index: usize,
        job: &Job,
        offer: Option<(u16, Extras)>,
        code: ErrorCode,
    ) -> Option<Job> {
        let equipment = &mut self.gateways[self.config.lines[index].gateway].equipment;
        let extras = match (offer, Trouble::of(code)) {
            (Some((_, extras)), Trouble::Misplaced) if job.attempts == 0 => Some(extras),
            (Some((_, extras)), Trouble::Refused) if code != ErrorCode::INSUFFICIENT_RESOURCES => {
                Some(extras.fewer(equipment)?)
            }
            (None, Trouble::Refused) if matches!(job.primitive.element(), Some(Element::CadencedRinging(_))) => {
                let line = &self.lines[index];
                let is_wanted = line.path == job.path && !line.translator.state.is_off_hook();
                let is_renamed = code == ErrorCode::UNKNOWN_PACKAGE && equipment.rename_ringing();
                // Other lines may have been refused before the first was tried again.
                (is_wanted && (is_renamed || equipment.omit_ring_trip() || job.attempts == 0)).then_some(None)?
            }
            _ => return None,
        };
        Some(Job { extras, attempts: job.attempts + 1, ..job.clone() })
    }

    /// The gateway has lost the line's context, or the line: its call is over, but not its service.
    pub(super) fn start_over(&mut self, index: usize, now: Instant) {
        let line = &self.lines[index];
        if line.has_path() || line.bearer.is_some() {
            warn!("call dropped: the gateway no longer has it");
            self.counters.dropped_calls += 1;
        }
        self.report_bearer_fault(index, None, now);
        self.disconnect(index, now);
        self.discard_work(index);
        self.lines[index].search();
        self.lines[index].chores.ask_hook = true;
    }
}
