//! Bringing a line into service and out of it. Its port is unblocked only while it is armed.

use std::time::Instant;

use tracing::{debug, info, warn};

use super::association::Standing;
use super::equipment::{REFUSALS, names_cause};
use super::line::{Absence, Task, Turn};
use super::stale::{clearing, is_done, is_nothing};
use super::{Mgc, Outcome};
use crate::h248::transaction::Failure;
use crate::h248::{Action, Audit, Command, CommandKind, ContextId, DescriptorKind, ErrorCode, Reply, ServiceState};
use crate::mapping::controller::{Request, hook_enquiry};
use crate::mapping::primitive::{Hook, Primitive};
use crate::text::printable;

/// What an error says of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// It is not in the context where we believe it to be.
    Misplaced,
    /// The gateway does not know it.
    Unknown,
    /// It cannot be used now, whatever is asked of it.
    Unavailable,
    /// The gateway may dislike what was asked.
    Refused,
}

impl Trouble {
    pub fn of(code: ErrorCode) -> Self {
        match code.0 {
            411 | 433 | 435 => Self::Misplaced,
            410 | 430 | 431 => Self::Unknown,
            402 | 502..=506 | 511 | 521 | 529..=531 => Self::Unavailable,
            _ => Self::Refused,
        }
    }
}

impl Mgc {
    /// Acts on the line's absences, and brings its port in step.
    pub(super) fn review_service(&mut self, index: usize, now: Instant) {
        let line = &mut self.lines[index];
        let is_due = |absence: &mut Absence| absence.at.is_some_and(|at| at <= now);
        if line.out.as_mut().is_some_and(is_due) && line.outstanding.is_none() {
            // It keeps its cause until it is armed, so that a lasting fault is logged once.
            line.out = line.out.take().map(|out| Absence { at: None, ..out });
            line.is_retrying = true;
            line.search();
            (line.chores.audit, line.chores.ask_hook) = (true, true);
        }
        let is_idle = line.is_idle();
        if let Some(leaving) = line.leaving.take_if(|leaving| is_idle || is_due(leaving)) {
            self.take_out(index, leaving.cause, None);
        }
        let is_serving = self.gateway_of(index).standing == Standing::Serving;
        let line = &mut self.lines[index];
        // Only the exchange's unblocking ends a withdrawal, so the port must stay open to it.
        let wish = match (is_serving && (line.is_armed || line.is_withdrawn), &line.leaving) {
            (true, None) => Primitive::Unblock,
            (true, Some(_)) => Primitive::BlockRequest,
            (false, _) => Primitive::Block,
        };
        if wish != line.wish {
            line.is_usable &= wish != Primitive::Block;
            line.wish = wish.clone();
            self.v5.send(index, wish, now);
        }
    }

    /// Puts a line out of service, until `retry` or else until its gateway restores it.
    pub(super) fn take_out(&mut self, index: usize, cause: String, retry: Option<Instant>) {
        let cause = printable(&cause).into_owned();
        if self.lines[index].out.as_ref().is_none_or(|out| out.cause != cause) {
            warn!(gateway = %self.config.gateways[self.config.lines[index].gateway], "line out of service: {cause}");
        }
        self.abandon(index);
        let line = &mut self.lines[index];
        (line.out, line.leaving, line.is_retrying) = (Some(Absence { cause, at: retry }), None, false);
        line.translator.state.hook = Some(Hook::On);
        if retry.is_none() {
            line.terms.interrupt();
        }
    }

    fn fail(&mut self, line: usize, cause: String, now: Instant) {
        self.take_out(line, cause, Some(now + self.config.mgc.retry));
    }

    /// Forgets the line's call, whose end the exchange learns from the blocking of the port.
    pub(super) fn abandon(&mut self, index: usize) {
        let line = &mut self.lines[index];
        self.counters.dropped_calls += u64::from(line.has_path() || line.bearer.is_some());
        if std::mem::take(&mut line.is_armed) {
            line.terms.advance();
        }
        self.end_path(index);
        self.discard_work(index);
    }

    /// Drops all that was meant for the gateway, and has what is left there cleared.
    pub(super) fn discard_work(&mut self, index: usize) {
        self.close_bearer(index);
        let line = &mut self.lines[index];
        let mut jobs = std::mem::take(&mut line.jobs);
        if let Some(outstanding) = &mut line.outstanding {
            line.chores.find = true;
            line.has_stray_add |= matches!(&outstanding.task, Task::Call { request, .. } if request.adds());
            if let Task::Call { job: Some(job), .. } = std::mem::replace(&mut outstanding.task, Task::Void) {
                jobs.push_front(job);
            }
        }
        line.chores.clear.extend(line.translator.vacate());
        line.translator.forget_conditions();
        line.restate();
        for job in jobs {
            self.count_lost(&job.primitive, &"the line has failed");
        }
    }

    /// Sends the line's next chore if it may, and tells whether it has one.
    pub(super) fn do_chore(&mut self, index: usize, now: Instant) -> bool {
        let gateway = self.config.lines[index].gateway;
        let (state, line) = (&mut self.gateways[gateway], &mut self.lines[index]);
        if state.standing != Standing::Serving {
            return true;
        }
        let may_arm = (line.out.is_none() || line.is_retrying) && !line.is_withdrawn && !line.is_retired;
        let has_chore = !line.chores.clear.is_empty() || line.chores.find || line.chores.arm && may_arm;
        match (has_chore, line.turn) {
            (true, Turn::Taken) => {
                let (task, action) = self.next_chore(index, now);
                self.request(index, task, action, now);
            }
            (true, Turn::None) => {
                line.turn = Turn::Waiting;
                // A subscriber is waiting on a line that is in use.
                if line.is_idle() { state.waiting.push_back(index) } else { state.waiting.push_front(index) }
            }
            (false, Turn::Taken) => (line.turn, state.turns) = (Turn::None, state.turns - 1),
            (_, Turn::Waiting) | (false, Turn::None) => {}
        }
        let state = &mut self.gateways[gateway];
        // What the gateway accepts is found out on one line.
        let window = if state.equipment.is_settled { self.config.mgc.arm_window } else { 1 };
        while state.turns < window
            && let Some(next) = state.waiting.pop_front()
        {
            (self.lines[next].turn, state.turns) = (Turn::Taken, state.turns + 1);
            self.marked.push_back(next);
        }
        has_chore
    }

    fn next_chore(&mut self, index: usize, now: Instant) -> (Task, Vec<Action>) {
        let (line, gateway) = (&self.lines[index], self.config.lines[index].gateway);
        // The audit could end the call, so it is made afterwards.
        if line.chores.audit && line.may_restore && line.has_path() {
            self.gateways[gateway].doubted.insert(index);
            self.doubt_withdrawals(gateway, now);
        }
        let entry = &self.config.lines[index];
        let (line, equipment) = (&mut self.lines[index], &self.gateways[gateway].equipment);
        let (context, has_path) = (line.translator.context(), line.has_path());
        let (chores, name) = (&mut line.chores, &entry.termination);
        line.translator.use_series(line.terms.series());
        line.translator.repertoire = Some(equipment.repertoire.clone());
        if let Some(action) = chores.clear.pop() {
            // Subtract ends the gateway's watch on the hook.
            line.terms.interrupt();
            if !line.is_armed {
                line.translator.state.hook = Some(Hook::On);
                return (Task::Clear(action.context), vec![action]);
            }
            // Its port is open, so the same transaction has the watch taken up again.
            let events = line.translator.interim_events(&equipment.tables, equipment.needs_hook_enquiry());
            let watch = Command { optional: true, ..Command::modify(name).with(events) };
            return (Task::Clear(action.context), vec![action, Action::new(ContextId::NULL, [watch])]);
        }
        if std::mem::take(&mut chores.find) {
            return (Task::Find, vec![Action::new(ContextId::ALL, [Command::audit_value(name, Audit::default())])]);
        }
        let restart = || Primitive::Unblock.service_change().unwrap_or_default();
        let enquiry = || match line.is_armed {
            true => line.translator.interim_events(&equipment.tables, true),
            false => hook_enquiry(line.terms.series(), line.translator.state.hook),
        };
        let restores = std::mem::take(&mut chores.restore);
        let checks = [
            restores.then(|| Command::service_change(name, restart())),
            (std::mem::take(&mut chores.audit) && !has_path)
                .then(|| Command::audit_value(name, Audit::new([DescriptorKind::Media]))),
            (std::mem::take(&mut chores.ask_hook) && equipment.needs_hook_enquiry())
                .then(|| Command::modify(name).with(enquiry())),
        ];
        let mut checks: Vec<_> = checks.into_iter().flatten().collect();
        if !checks.is_empty() {
            checks.iter_mut().for_each(|command| command.optional = true);
            return (Task::Check { restores }, vec![Action::new(context, checks)]);
        }
        chores.arm = false;
        line.translator.options.version = self.peers.version(self.peers.id(gateway));
        let request = line.translator.arm(&equipment.tables, now - self.start);
        let actions = request.actions.clone();
        (Task::Arm(request), actions)
    }

    pub(super) fn on_line_outcome(&mut self, index: usize, outcome: Outcome, now: Instant) {
        let Some(outstanding) = self.lines[index].outstanding.take() else { return };
        let _span = tracing::error_span!("h248", transaction = %outstanding.id).entered();
        self.lines[index].translator.postpone(now - outstanding.sent);
        let clears = match &outstanding.task {
            Task::Call { request, .. } | Task::Arm(request) => request.subtracts(),
            task => matches!(task, Task::Clear(_) | Task::Find | Task::Void),
        };
        if clears && !is_done(&outcome) || matches!(outstanding.task, Task::Clear(ContextId::ALL)) {
            self.sweep_later(self.config.lines[index].gateway, now);
        }
        let is_unreadable = self.has_complained(self.config.lines[index].gateway, now)
            && !matches!(outstanding.task, Task::Call { .. });
        let outcome = match outcome {
            Err(Failure::Silence) if is_unreadable => Ok(Reply::failed(outstanding.id, ErrorCode::COMMAND_SYNTAX)),
            outcome => outcome,
        };
        match (outstanding.task, outcome) {
            (Task::Call { request, job, offer }, outcome) => {
                self.on_call_outcome(index, request, job, offer, outcome, now)
            }
            (Task::Void, Err(_)) if self.lines[index].has_stray_add => self.doubt_add(index, now),
            (Task::Void, _) => self.lines[index].has_stray_add = false,
            (_, Err(failure)) => self.fail(index, failure.to_string(), now),
            // What is still there comes to light when the line is armed.
            (Task::Clear(_), Ok(_)) => {}
            (Task::Find, Ok(reply)) => self.on_found(index, &reply),
            (Task::Check { restores }, Ok(reply)) => self.on_checked(index, restores, &reply, now),
            (Task::Arm(request), Ok(reply)) => self.on_armed(index, request, &reply, now),
        }
    }

    fn on_found(&mut self, index: usize, reply: &Reply) {
        let found = match reply.first_error() {
            None => reply.actions.iter().map(|action| action.context).find(|context| context.is_specific()),
            Some(error) if is_nothing(error.code) || Trouble::of(error.code) == Trouble::Unknown => None,
            Some(_) => Some(ContextId::ALL),
        };
        if let Some(context) = found {
            debug!(%context, "clearing a stale context");
            self.lines[index].chores.clear.push(clearing(context, [&self.config.lines[index].termination]));
        }
    }

    fn on_checked(&mut self, index: usize, restores: bool, reply: &Reply, now: Instant) {
        let state = reply.commands().find_map(|(_, command)| command.media()?.state.as_ref()?.service_state);
        let line = &mut self.lines[index];
        let is_restored = reply
            .commands()
            .any(|(_, command)| command.kind == CommandKind::ServiceChange && command.error().is_none());
        line.may_restore &= !is_restored && state != Some(ServiceState::InService);
        let needs_proof = std::mem::take(&mut line.chores.needs_proof);
        match state {
            Some(ServiceState::OutOfService) if line.may_restore && !restores => {
                (line.chores.restore, line.chores.audit, line.chores.ask_hook) = (true, true, true);
            }
            None | Some(ServiceState::OutOfService | ServiceState::Test)
                if needs_proof && reply.first_error().is_none() =>
            {
                line.is_retrying = false
            }
            Some(ServiceState::OutOfService | ServiceState::Test) if !line.is_withdrawn => {
                self.fail(index, "the gateway has it out of service".into(), now);
            }
            _ => {}
        }
    }

    fn on_armed(&mut self, index: usize, request: Request, reply: &Reply, now: Instant) {
        let gateway = self.config.lines[index].gateway;
        let (line, equipment) = (&mut self.lines[index], &mut self.gateways[gateway].equipment);
        let had_signals =
            request.actions.iter().flat_map(|action| &action.commands).any(|command| command.signals().is_some());
        line.translate(|translator, effects| translator.on_reply(&equipment.tables, request, reply, effects));
        let (was_settled, refusals) = (equipment.is_settled, std::mem::take(&mut line.chores.doubted_refusals) + 1);
        match reply.first_error().map(|error| (Trouble::of(error.code), error)) {
            None if equipment.accepted() => line.chores.arm = true,
            None if std::mem::take(&mut line.chores.owes_stop) => line.restate(),
            None => {
                if line.out.take().is_some() {
                    info!("line back in service");
                }
                (line.is_armed, line.is_retrying, line.chores.has_searched) = (true, false, false);
                (line.may_restore, line.has_served) = (false, true);
                line.terms.armed(now - self.start);
                if line.is_blocked {
                    self.announce_soon(gateway, now);
                }
            }
            Some(_) if line.is_withdrawn => line.chores.arm = true,
            Some((Trouble::Misplaced, _)) if !line.chores.has_searched => self.start_over(index, now),
            // A line that was never rung may refuse to be told to stop, but a passing fault must not leave one ringing.
            Some((Trouble::Refused, error)) if had_signals && !line.is_armed => {
                line.chores.arm = true;
                let is_meant = names_cause(error.code) || error.code == ErrorCode::CANNOT_GENERATE_SIGNAL;
                if (line.has_served || !is_meant) && refusals < REFUSALS {
                    line.chores.doubted_refusals = refusals;
                    line.translator.restate_signals();
                } else {
                    line.chores.owes_stop = !was_settled;
                }
            }
            // A shortage passes, so it must not cost every line a feature such as dialling.
            Some((Trouble::Refused, error))
                if error.code != ErrorCode::INSUFFICIENT_RESOURCES
                    && (equipment.doubts(error.code) || equipment.refused()) =>
            {
                line.chores.arm = true
            }
            Some((_, error)) => self.fail(index, format!("the gateway answers {error}"), now),
        }
        let equipment = &self.gateways[gateway].equipment;
        if equipment.is_settled && !was_settled {
            let omitted: Vec<_> = equipment.repertoire.omitted().map(|feature| feature.to_string()).collect();
            info!(gateway = %self.config.gateways[gateway], mapping = equipment.mapping(), without = omitted.join(", "), "arming lines");
        }
    }

    /// The gateway has restored a termination, or has lost touch with us for a while.
    pub(super) fn refresh(&mut self, index: usize) {
        let line = &mut self.lines[index];
        (line.chores.ask_hook, line.chores.arm) = (true, true);
        if line.has_path() {
            line.restate();
        }
    }
}
