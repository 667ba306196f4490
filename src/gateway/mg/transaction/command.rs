//! One command on one termination (clause 7.2).

use std::task::{Poll, ready};
use std::time::Duration;

use super::targets::{Target, check_place};
use super::waits::{Undo, Wait};
use super::{Job, Progress};
use crate::gateway::mg::Mg;
use crate::gateway::mg::shared::{Outcome, refusal};
use crate::gateway::mg::table::Key;
use crate::gateway::mg::termination::Termination;
use crate::gateway::session::Session;
use crate::h248::{
    Audit, AuditItem, Command, CommandKind, ContextId, Descriptor, DescriptorKind, ErrorCode, Media, Mid,
    ServiceChangeMethod, TerminationId,
};
use crate::mapping::primitive::Primitive;

impl Mg {
    /// Returns the reply, and the context that it belongs under. A command that `is_wide` does not
    /// wait for fresh statistics of each of its terminations.
    pub(super) fn execute(
        &mut self,
        job: &mut Job,
        command: &Command,
        target: &mut Target,
        is_wide: bool,
    ) -> Poll<(ContextId, Command)> {
        let asked = job.action.as_ref().map_or(ContextId::NULL, |action| action.context);
        let (key, name) = match target {
            Target::Context(id) => return Poll::Ready((*id, Command::new(command.kind, TerminationId::ROOT))),
            Target::Existing(key, name) => (*key, name.clone()),
            Target::New(pattern) => return Poll::Ready(self.add_rtp(job, asked, command, pattern)),
        };
        let found = self
            .terminations
            .get(key)
            .map(|termination| termination.context)
            .filter(|&own| asked == ContextId::ALL && own != ContextId::NULL);
        let outcome = ready!(self.execute_on(job, asked, command, key, is_wide));
        self.release(job, key);
        let context = found.or(job.action.as_ref().map(|action| action.context)).unwrap_or(asked);
        Poll::Ready((context, reply(command.kind, name, outcome)))
    }

    fn add_rtp(
        &mut self,
        job: &mut Job,
        context: ContextId,
        command: &Command,
        pattern: &TerminationId,
    ) -> (ContextId, Command) {
        let Some(port) = self.shared.ports.take() else {
            self.shared.counters.refused_calls += 1;
            return (
                context,
                reply(
                    command.kind,
                    pattern.clone(),
                    Err(refusal(ErrorCode::INSUFFICIENT_RESOURCES, "no RTP port is free")),
                ),
            );
        };
        let session = Session::new(&self.shared.config.media, port);
        let key = self.terminations.create(&self.shared.config, job.gateway, pattern, session);
        let name = self.terminations.get(key).map(|termination| termination.name(&self.shared));
        // Only a line ever waits in an Add.
        match (self.configure(job, context, command, key), name) {
            (Poll::Ready(Ok(descriptors)), Some(name)) => (
                job.action.as_ref().map_or(context, |action| action.context),
                reply(command.kind, name, Ok(descriptors)),
            ),
            (outcome, _) => {
                self.subtract(key);
                let error =
                    if let Poll::Ready(Err(error)) = outcome { error } else { ErrorCode::INTERNAL_FAILURE.into() };
                (context, reply(command.kind, pattern.clone(), Err(error)))
            }
        }
    }

    fn execute_on(
        &mut self,
        job: &mut Job,
        context: ContextId,
        command: &Command,
        key: Key,
        is_wide: bool,
    ) -> Progress {
        if matches!(job.wait, Some(Wait::Answer { .. })) {
            return self.await_answer(job, command, key);
        }
        let is_audit = matches!(command.kind, CommandKind::AuditValue | CommandKind::AuditCapability);
        if !is_audit {
            ready!(self.take_turn(job, key));
        }
        let termination = self.termination(key)?;
        check_place(command.kind, context, termination)?;
        // Subtract returns the statistics unless it says otherwise (clause 7.2.3).
        let usual = Audit::new((command.kind == CommandKind::Subtract).then_some(DescriptorKind::Statistics));
        let audit = command.audit().unwrap_or(&usual);
        match command.kind {
            CommandKind::Add | CommandKind::Modify | CommandKind::Move => self.configure(job, context, command, key),
            CommandKind::AuditCapability => Poll::Ready(termination.capabilities(&self.shared, audit)),
            CommandKind::ServiceChange => Poll::Ready(self.change_service(job, command, key).map(|()| Vec::new())),
            _ => {
                let counts = |item: &AuditItem| {
                    matches!(item, AuditItem::Descriptor(DescriptorKind::Statistics) | AuditItem::Statistic(_))
                };
                if !is_wide && audit.items.iter().any(counts) {
                    ready!(self.await_statistics(job, key));
                }
                let descriptors = self.termination(key)?.audit(&self.shared, audit)?;
                if command.kind == CommandKind::Subtract {
                    self.touch(job, key);
                    self.subtract(key);
                }
                Poll::Ready(Ok(descriptors))
            }
        }
    }

    /// It may have been subtracted while the command waited.
    pub(super) fn termination(&self, key: Key) -> Outcome<&Termination> {
        self.terminations.get(key).ok_or_else(|| ErrorCode::UNKNOWN_TERMINATION.into())
    }

    /// Add, Modify and Move. All is checked, and a timeslot obtained, before anything changes.
    fn configure(&mut self, job: &mut Job, context: ContextId, command: &Command, key: Key) -> Progress {
        let termination = self.termination(key)?;
        let (from, is_line) = (termination.context, termination.line().is_some());
        let is_placed = command.kind != CommandKind::Modify && from != context;
        if is_placed {
            self.check_room(job.gateway, context)?;
        }
        let prepared = termination.prepare(&self.shared, command)?;
        self.touch(job, key);
        if is_line && prepared.needs_audio {
            ready!(self.await_bearer(job, key))?;
        }
        let (setup, signals_line) = (self.termination(key)?.setup.clone(), prepared.signals_line);
        if is_placed {
            let id = self.place(key, context);
            if let Some(action) = &mut job.action {
                action.context = id;
                action.chosen = action.chosen.or(command.termination.has_choose().then_some(key));
            }
            self.apply_attributes(job);
        }
        let answer = self.change(key, |termination, shared| {
            termination.line_mut().into_iter().for_each(|line| line.hold.asked = Some(Vec::new()));
            termination.apply(shared, command, prepared)
        });
        self.wire(self.termination(key)?.context);
        if is_line {
            job.wait = Some(Wait::answer(&self.shared, Undo { setup, from, to: context }, signals_line));
            return self.await_answer(job, command, key);
        }
        let mut descriptors = self.audit_after(command, key)?;
        if !matches!(descriptors.first(), Some(Descriptor::Media(_))) {
            descriptors.splice(..0, answer.flatten().map(|stream| Media::from(stream).into()));
        }
        Poll::Ready(Ok(descriptors))
    }

    pub(super) fn audit_after(&self, command: &Command, key: Key) -> Outcome<Vec<Descriptor>> {
        command.audit().map_or(Ok(Vec::new()), |audit| self.termination(key)?.audit(&self.shared, audit))
    }

    fn change_service(&mut self, job: &mut Job, command: &Command, key: Key) -> Outcome {
        let services = command.services().filter(|services| services.method.is_some());
        let services = services.ok_or_else(|| refusal(ErrorCode::COMMAND_SYNTAX, "ServiceChange needs a Method"))?;
        let delay = services.delay.filter(|&seconds| seconds > 0).map(|seconds| Duration::from_secs(seconds.into()));
        let (wish, at_most) = match (key, &services.method) {
            (Key::Root(gateway), _) => {
                let (association, mut order) = (&mut self.associations[gateway], services.clone());
                // A controller that hands us off to its own name is where it was (clause 11.5).
                if let Some(mid) = order.mgc_id.as_mut().filter(|mid| job.from.is_called(mid)) {
                    let address = association.peers.route(job.from.peer).address;
                    *mid = Mid::Ip(address.ip(), Some(address.port()));
                }
                association.check_order(&self.shared, job.from.peer, &order)?;
                job.order = Some(order);
                return Ok(());
            }
            (Key::Line(_), Some(ServiceChangeMethod::Forced)) => (Primitive::Block, None),
            (Key::Line(_), Some(ServiceChangeMethod::Graceful)) => (Primitive::BlockRequest, delay),
            (Key::Line(_), Some(ServiceChangeMethod::Restart)) => (Primitive::Unblock, None),
            _ => return Err(ErrorCode::COMMAND_NOT_ALLOWED.into()),
        };
        self.change(key, |termination, shared| termination.line_mut().map(|line| line.wish(shared, wish, at_most)));
        Ok(())
    }
}

fn reply(kind: CommandKind, name: TerminationId, outcome: Outcome<Vec<Descriptor>>) -> Command {
    Command { descriptors: outcome.unwrap_or_else(|error| vec![error.into()]), ..Command::new(kind, name) }
}
