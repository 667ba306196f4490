//! Which context each termination is in, and which events it has been asked for.

use std::time::Duration;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::events::Descriptors;
use super::{Turn, quoted};
use crate::check::Finding;
use crate::check::trace::ledger::{GatewayId, Party, Stamp, Subject, secs};
use crate::check::trace::{Recent, rules};
use crate::h248::{Command, CommandKind, ContextId, ErrorCode, ErrorDescriptor, Reply, Request, Side, TerminationId};

/// How long after a change a message may come that was queued, or lost, before it.
pub const CROSSING: Duration = secs(5);
const MAX_MEMBERS: usize = 64;

/// A gateway, and how often its state has been put in doubt.
type Scope = (GatewayId, u64);

struct Termination {
    context: Option<ContextId>,
    /// The context that it has left, and when.
    left: Option<(Option<ContextId>, Duration)>,
    /// An Add, Move or Subtract is under way.
    is_moving: bool,
    is_ephemeral: bool,
    descriptors: Descriptors,
}

#[derive(Default)]
struct Context {
    members: SmallVec<[TerminationId; 2]>,
    /// It was created in the trace, so its members are all known.
    is_whole: bool,
    deleted: Option<Stamp>,
}

#[derive(Default)]
pub struct Terminations {
    eras: FxHashMap<GatewayId, u64>,
    all: Recent<(Scope, TerminationId), Termination>,
    contexts: Recent<(Scope, ContextId), Context>,
    /// The requests that have had a finding on their context.
    reported: Recent<Duration, ()>,
}

fn moves(kind: CommandKind) -> bool {
    matches!(kind, CommandKind::Add | CommandKind::Move | CommandKind::Subtract)
}

fn is_audit(kind: CommandKind) -> bool {
    matches!(kind, CommandKind::AuditValue | CommandKind::AuditCapability)
}

impl Terminations {
    pub fn forget_all(&mut self, gateway: GatewayId) {
        *self.eras.entry(gateway).or_default() += 1;
    }

    fn scope(&self, turn: &Turn) -> Scope {
        (turn.gateway, self.eras.get(&turn.gateway).copied().unwrap_or(0))
    }

    fn termination(&mut self, scope: Scope, name: &TerminationId) -> &mut Termination {
        self.all.get_or_insert_with((scope, name.clone()), || Termination {
            context: None,
            left: None,
            is_moving: false,
            is_ephemeral: false,
            descriptors: Descriptors::default(),
        })
    }

    /// The terminations that a command names, as far as they are known.
    fn named(&self, scope: Scope, context: ContextId, command: &Command) -> SmallVec<[TerminationId; 2]> {
        let mut names = SmallVec::new();
        for name in command.terminations().filter(|name| !name.has_choose()) {
            if name.has_all() {
                let members = self.contexts.get(&(scope, context)).into_iter().flat_map(|context| &context.members);
                names.extend(members.filter(|member| name.matches(member)).cloned());
            } else {
                names.push(name.clone());
            }
        }
        names
    }

    pub fn request(&mut self, turn: &mut Turn, context: ContextId, command: &Command, is_sound: bool) {
        if is_audit(command.kind) {
            return;
        }
        let scope = self.scope(turn);
        let is_whole = self.contexts.get(&(scope, context)).is_some_and(|context| context.is_whole);
        if command.termination.has_all() && !context.is_specific() {
            self.forget_all(turn.gateway);
            turn.ledger.disturb(Subject::Terminations(turn.gateway), turn.stamp.at, turn.stamp.at);
            if command.kind == CommandKind::Subtract
                || command.signals().is_some_and(|signals| !signals.entries.is_empty())
            {
                turn.spoil(&command.termination, turn.stamp.at);
            }
            return;
        } else if command.termination.has_all() && !is_whole && self.named(scope, context, command).is_empty() {
            turn.spoil(&command.termination, turn.stamp.at);
        }
        let mut is_placed = self.check_context(turn, context, command);
        for name in self.named(scope, context, command) {
            if is_placed
                && !moves(command.kind)
                && context != ContextId::ALL
                && context != ContextId::CHOOSE
                && self.termination(scope, &name).context.is_none()
            {
                self.place(turn, &name, context);
            }
            let termination = self.termination(scope, &name);
            termination.is_moving |= moves(command.kind);
            match command.kind {
                CommandKind::Notify if is_sound && is_placed => {
                    is_placed = termination.descriptors.check_notify(turn, &name, command)
                }
                CommandKind::ServiceChange | CommandKind::Subtract => termination.descriptors.replace(None, turn.stamp),
                _ => {}
            }
            if let Some(events) = command.events() {
                termination.descriptors.replace(Some(events), turn.stamp);
            }
            if !termination.is_ephemeral && !name.is_root() {
                turn.lines.hear_command(turn.ledger, turn.stamp, (turn.gateway, name), context, command);
            }
        }
    }

    /// False if the command names a context that it cannot be in.
    fn check_context(&mut self, turn: &mut Turn, context: ContextId, command: &Command) -> bool {
        let (scope, at, name) = (self.scope(turn), turn.stamp.at, &command.termination);
        if command.optional
            || command.kind == CommandKind::ServiceChange
            || context == ContextId::ALL
            || context == ContextId::CHOOSE
        {
            return true;
        }
        // A Notify may have been queued before the change. The controller knows what it has changed.
        let may_cross = |changed: Duration| command.kind == CommandKind::Notify && at - changed < CROSSING;
        let deleted = self.contexts.get(&(scope, context)).and_then(|context| context.deleted);
        let termination = self.all.get(&(scope, name.clone()));
        if termination.is_some_and(|known| known.is_moving) {
            return true;
        }
        let joins = matches!(command.kind, CommandKind::Add | CommandKind::Move);
        let elsewhere = termination.filter(|_| !joins).and_then(|known| {
            let has_just_left =
                known.left.is_some_and(|(old, changed)| old.is_none_or(|old| old == context) && may_cross(changed));
            known.context.filter(|own| *own != context && !has_just_left)
        });
        let finding = match (deleted.filter(|deleted| !may_cross(deleted.at)), elsewhere) {
            (Some(deleted), _) => {
                let finding =
                    Finding::new(rules::H248_UNKNOWN_CONTEXT, format_args!("context {context} no longer exists"));
                Finding {
                    related: Some(deleted.frame),
                    ..finding.contrast("a context that exists", format_args!("context {context}"))
                }
            }
            (None, Some(own)) => {
                Finding::new(rules::H248_UNKNOWN_CONTEXT, format_args!("{name} is not in context {context}"))
                    .contrast(format_args!("context {own}"), format_args!("context {context}"))
            }
            (None, None) => return true,
        };
        if self.reported.get(&at).is_none() {
            self.reported.get_or_insert_with(at, || ());
            claim(turn, name, finding);
        }
        // Perhaps it is we who are wrong, and then we would be so at every command.
        self.all.remove(&(scope, name.clone()));
        self.contexts.remove(&(scope, context));
        false
    }

    fn place(&mut self, turn: &Turn, name: &TerminationId, context: ContextId) {
        let scope = self.scope(turn);
        let termination = self.termination(scope, name);
        let old = termination.context.replace(context);
        if old == Some(context) {
            return;
        }
        termination.left = Some((old, turn.stamp.at));
        if let Some(old) = old.and_then(|old| self.contexts.get_mut(&(scope, old))) {
            old.members.retain(|member| member != name);
            old.deleted = (old.is_whole && old.members.is_empty()).then_some(turn.stamp);
        }
        if context.is_specific() {
            let new = self.contexts.get_or_insert_with((scope, context), Context::default);
            new.deleted = None;
            new.is_whole &= new.members.len() < MAX_MEMBERS;
            new.members.extend((new.members.len() < MAX_MEMBERS).then(|| name.clone()));
        }
    }

    pub fn reply(&mut self, turn: &mut Turn, request: &Request, asked: Stamp, reply: &Reply) {
        let scope = self.scope(turn);
        let error = reply.first_error();
        let is_named = |name: &TerminationId| request.commands().any(|(_, command)| command.termination == *name);
        let chooses = request.commands().any(|(_, command)| command.termination.has_choose());
        let mut commanded = SmallVec::<[_; 4]>::new();
        for (context, command) in request.commands().filter(|(_, command)| !is_audit(command.kind)) {
            commanded.extend(self.named(scope, context, command).into_iter().map(|name| (name, context, command)));
        }
        for (action, wanted) in reply.actions.iter().zip(&request.actions) {
            if wanted.context == ContextId::CHOOSE && action.context.is_specific() {
                *self.contexts.get_or_insert_with((scope, action.context), Context::default) =
                    Context { is_whole: true, ..Context::default() };
            }
        }
        for (context, done) in reply.commands().filter(|(_, done)| moves(done.kind) && done.error().is_none()) {
            for name in self.named(scope, context, done) {
                if done.kind == CommandKind::Subtract {
                    self.place(turn, &name, ContextId::NULL);
                } else if context.is_specific() {
                    self.place(turn, &name, context);
                    self.termination(scope, &name).is_ephemeral |= !is_named(&name) && chooses;
                }
            }
        }
        for (name, context, command) in commanded {
            let is_done = |(_, done): (ContextId, &Command)| {
                done.kind == command.kind && done.termination.matches(&name) && done.error().is_none()
            };
            let has_failed = error.is_some() && !reply.commands().any(is_done);
            if has_failed {
                self.all.remove(&(scope, name.clone()));
                self.contexts.remove(&(scope, context));
            } else {
                let termination = self.termination(scope, &name);
                termination.is_moving &= !moves(command.kind);
                termination.descriptors.settle(asked.at, turn.stamp.at);
            }
            // An optional command is one whose failure is foreseen.
            let error = error.filter(|_| has_failed || !request.commands().any(|(_, command)| command.optional));
            if error.is_some() {
                turn.spoil(&name, asked.at);
            }
            turn.lines.hear_reply(turn.stamp, asked, (turn.gateway, name), command, error.map(|error| error.code));
        }
        if let Some(error) = error.filter(|error| error.code == ErrorCode::UNKNOWN_CONTEXT) {
            self.refused_context(turn, request, asked, error);
        }
    }

    fn refused_context(&mut self, turn: &mut Turn, request: &Request, asked: Stamp, error: &ErrorDescriptor) {
        let mut culprits = request
            .commands()
            .filter(|(context, command)| context.is_specific() && !command.optional && !is_audit(command.kind));
        let Some((context, command)) = culprits.next().filter(|_| self.reported.get(&asked.at).is_none()) else {
            return;
        };
        let requester = if command.kind == CommandKind::Notify { Side::Mg } else { Side::Mgc };
        let finding =
            Finding::new(rules::H248_UNKNOWN_CONTEXT, format_args!("context {context} is refused as unknown"))
                .contrast("a context that exists", quoted(error))
                .blaming(requester)
                // A Notify may cross the Subtract, and a controller in doubt subtracts to be sure.
                .unless(matches!(
                    command.kind,
                    CommandKind::Notify | CommandKind::Subtract | CommandKind::ServiceChange
                ));
        let answered = std::mem::replace(&mut turn.stamp, asked);
        claim(turn, &command.termination, Finding { related: Some(answered.frame), ..finding });
        turn.stamp = answered;
    }

    /// The request may have changed anything about the terminations that the reply names.
    pub fn reply_to_unseen(&mut self, turn: &mut Turn, reply: &Reply) {
        let scope = self.scope(turn);
        for (context, command) in reply.commands().filter(|(_, command)| !is_audit(command.kind)) {
            self.all.remove(&(scope, command.termination.clone()));
            self.contexts.remove(&(scope, context));
            turn.spoil(&command.termination, turn.stamp.at);
        }
    }
}

/// A fault that shows only against what both sides have said.
pub fn claim(turn: &mut Turn, name: &TerminationId, finding: Finding) {
    let gateway = turn.gateway;
    let subjects = [Subject::Capture, Subject::Association(gateway)];
    turn.fault(Some(name), finding)
        .excused_by(subjects, Duration::ZERO)
        .witnessed_by(Party::H248(Some(gateway), Side::Mg), Duration::ZERO, Duration::ZERO)
        .witnessed_by(Party::H248(Some(gateway), Side::Mgc), Duration::ZERO, Duration::ZERO);
}
