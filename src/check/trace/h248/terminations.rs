//! Which context each termination is in, and which events it has been asked for.

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Turn, quoted};
use crate::check::Finding;
use crate::check::trace::ledger::{GatewayId, Party, Stamp, Subject, millis, secs};
use crate::check::trace::{Recent, rules};
use crate::h248::packages::{self, Kind};
use crate::h248::{
    Command, CommandKind, ContextId, ErrorCode, ErrorDescriptor, Events, ObservedEvent,
    ParameterValue, Reply, Request, RequestId, RequestedEvent, Side, TerminationId, Value,
};

/// How long after a change a message may come that was queued, or lost, before it.
const CROSSING: Duration = secs(5);
/// The same for what was in force before the trace began.
const CROSSING_AT_THE_START: Duration = millis(500);
const MAX_DESCRIPTORS: usize = 8;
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
    /// Oldest first.
    descriptors: SmallVec<[Descriptor; 2]>,
}

struct Descriptor {
    /// None if it is not known, as after Subtract.
    events: Option<(Arc<Events>, Stamp)>,
    /// When it was surely replaced.
    replaced: Option<Duration>,
}

const UNKNOWN: Descriptor = Descriptor {
    events: None,
    replaced: None,
};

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
    matches!(
        kind,
        CommandKind::Add | CommandKind::Move | CommandKind::Subtract
    )
}

fn is_audit(kind: CommandKind) -> bool {
    matches!(kind, CommandKind::AuditValue | CommandKind::AuditCapability)
}

impl Terminations {
    pub fn forget_all(&mut self, gateway: GatewayId) {
        *self.eras.entry(gateway).or_default() += 1;
    }

    fn scope(&self, turn: &Turn) -> Scope {
        (
            turn.gateway,
            self.eras.get(&turn.gateway).copied().unwrap_or(0),
        )
    }

    fn termination(&mut self, scope: Scope, name: &TerminationId) -> &mut Termination {
        self.all
            .get_or_insert_with((scope, name.clone()), || Termination {
                context: None,
                left: None,
                is_moving: false,
                is_ephemeral: false,
                descriptors: SmallVec::from_iter([UNKNOWN]),
            })
    }

    /// The terminations that a command names, as far as they are known.
    fn named(
        &self,
        scope: Scope,
        context: ContextId,
        command: &Command,
    ) -> SmallVec<[TerminationId; 2]> {
        let mut names = SmallVec::new();
        for name in command.terminations().filter(|name| !name.has_choose()) {
            if name.has_all() {
                let members = self
                    .contexts
                    .get(&(scope, context))
                    .into_iter()
                    .flat_map(|context| &context.members);
                names.extend(members.filter(|member| name.matches(member)).cloned());
            } else {
                names.push(name.clone());
            }
        }
        names
    }

    pub fn request(
        &mut self,
        turn: &mut Turn,
        context: ContextId,
        command: &Command,
        is_sound: bool,
    ) {
        if is_audit(command.kind) {
            return;
        }
        let scope = self.scope(turn);
        let is_whole = self
            .contexts
            .get(&(scope, context))
            .is_some_and(|context| context.is_whole);
        if command.termination.has_all() && !context.is_specific() {
            self.forget_all(turn.gateway);
            turn.ledger.disturb(
                Subject::Terminations(turn.gateway),
                turn.stamp.at,
                turn.stamp.at,
            );
            if command.kind == CommandKind::Subtract
                || command
                    .signals()
                    .is_some_and(|signals| !signals.entries.is_empty())
            {
                turn.spoil(&command.termination, turn.stamp.at);
            }
            return;
        } else if command.termination.has_all()
            && !is_whole
            && self.named(scope, context, command).is_empty()
        {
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
                    is_placed = termination.check_notify(turn, &name, command)
                }
                CommandKind::ServiceChange | CommandKind::Subtract => termination.arm(UNKNOWN),
                _ => {}
            }
            if let Some(events) = command.events() {
                termination.arm(Descriptor {
                    events: Some((Arc::new(events.clone()), turn.stamp)),
                    replaced: None,
                });
            }
            if !termination.is_ephemeral && !name.is_root() {
                turn.lines.hear_command(
                    turn.ledger,
                    turn.stamp,
                    (turn.gateway, name),
                    context,
                    command,
                );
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
        let may_cross =
            |changed: Duration| command.kind == CommandKind::Notify && at - changed < CROSSING;
        let deleted = self
            .contexts
            .get(&(scope, context))
            .and_then(|context| context.deleted);
        let termination = self.all.get(&(scope, name.clone()));
        if termination.is_some_and(|known| known.is_moving) {
            return true;
        }
        let joins = matches!(command.kind, CommandKind::Add | CommandKind::Move);
        let elsewhere = termination.filter(|_| !joins).and_then(|known| {
            let has_just_left = known.left.is_some_and(|(old, changed)| {
                old.is_none_or(|old| old == context) && may_cross(changed)
            });
            known
                .context
                .filter(|own| *own != context && !has_just_left)
        });
        let finding = match (deleted.filter(|deleted| !may_cross(deleted.at)), elsewhere) {
            (Some(deleted), _) => {
                let finding = Finding::new(
                    rules::H248_UNKNOWN_CONTEXT,
                    format_args!("context {context} no longer exists"),
                );
                Finding {
                    related: Some(deleted.frame),
                    ..finding.contrast("a context that exists", format_args!("context {context}"))
                }
            }
            (None, Some(own)) => Finding::new(
                rules::H248_UNKNOWN_CONTEXT,
                format_args!("{name} is not in context {context}"),
            )
            .contrast(
                format_args!("context {own}"),
                format_args!("context {context}"),
            ),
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
            let new = self
                .contexts
                .get_or_insert_with((scope, context), Context::default);
            new.deleted = None;
            new.is_whole &= new.members.len() < MAX_MEMBERS;
            new.members
                .extend((new.members.len() < MAX_MEMBERS).then(|| name.clone()));
        }
    }

    pub fn reply(&mut self, turn: &mut Turn, request: &Request, asked: Stamp, reply: &Reply) {
        let scope = self.scope(turn);
        let error = reply.first_error();
        let is_named = |name: &TerminationId| {
            request
                .commands()
                .any(|(_, command)| command.termination == *name)
        };
        let chooses = request
            .commands()
            .any(|(_, command)| command.termination.has_choose());
        let mut commanded = SmallVec::<[_; 4]>::new();
        for (context, command) in request
            .commands()
            .filter(|(_, command)| !is_audit(command.kind))
        {
            commanded.extend(
                self.named(scope, context, command)
                    .into_iter()
                    .map(|name| (name, context, command)),
            );
        }
        for (action, wanted) in reply.actions.iter().zip(&request.actions) {
            if wanted.context == ContextId::CHOOSE && action.context.is_specific() {
                *self
                    .contexts
                    .get_or_insert_with((scope, action.context), Context::default) = Context {
                    is_whole: true,
                    ..Context::default()
                };
            }
        }
        for (context, done) in reply
            .commands()
            .filter(|(_, done)| moves(done.kind) && done.error().is_none())
        {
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
                done.kind == command.kind
                    && done.termination.matches(&name)
                    && done.error().is_none()
            };
            let has_failed = error.is_some() && !reply.commands().any(is_done);
            if has_failed {
                self.all.remove(&(scope, name.clone()));
                self.contexts.remove(&(scope, context));
            } else {
                self.termination(scope, &name)
                    .settle(command, asked.at, turn.stamp.at);
            }
            // An optional command is one whose failure is foreseen.
            let error = error
                .filter(|_| has_failed || !request.commands().any(|(_, command)| command.optional));
            if error.is_some() {
                turn.spoil(&name, asked.at);
            }
            turn.lines.hear_reply(
                turn.stamp,
                asked,
                (turn.gateway, name),
                command,
                error.map(|error| error.code),
            );
        }
        if let Some(error) = error.filter(|error| error.code == ErrorCode::UNKNOWN_CONTEXT) {
            self.refused_context(turn, request, asked, error);
        }
    }

    fn refused_context(
        &mut self,
        turn: &mut Turn,
        request: &Request,
        asked: Stamp,
        error: &ErrorDescriptor,
    ) {
        let mut culprits = request.commands().filter(|(context, command)| {
            context.is_specific() && !command.optional && !is_audit(command.kind)
        });
        let Some((context, command)) = culprits
            .next()
            .filter(|_| self.reported.get(&asked.at).is_none())
        else {
            return;
        };
        let requester = if command.kind == CommandKind::Notify {
            Side::Mg
        } else {
            Side::Mgc
        };
        let finding = Finding::new(
            rules::H248_UNKNOWN_CONTEXT,
            format_args!("context {context} is refused as unknown"),
        )
        .contrast("a context that exists", quoted(error))
        .blaming(requester)
        // A Notify may cross the Subtract, and a controller in doubt subtracts to be sure.
        .unless(matches!(
            command.kind,
            CommandKind::Notify | CommandKind::Subtract | CommandKind::ServiceChange
        ));
        let answered = std::mem::replace(&mut turn.stamp, asked);
        claim(
            turn,
            &command.termination,
            Finding {
                related: Some(answered.frame),
                ..finding
            },
        );
        turn.stamp = answered;
    }

    /// The request may have changed anything about the terminations that the reply names.
    pub fn reply_to_unseen(&mut self, turn: &mut Turn, reply: &Reply) {
        let scope = self.scope(turn);
        for (context, command) in reply
            .commands()
            .filter(|(_, command)| !is_audit(command.kind))
        {
            self.all.remove(&(scope, command.termination.clone()));
            self.contexts.remove(&(scope, context));
            turn.spoil(&command.termination, turn.stamp.at);
        }
    }
}

/// A fault that shows only against what both sides have said.
fn claim(turn: &mut Turn, name: &TerminationId, finding: Finding) {
    let gateway = turn.gateway;
    let subjects = [Subject::Capture, Subject::Association(gateway)];
    turn.fault(Some(name), finding)
        .excused_by(subjects, Duration::ZERO)
        .witnessed_by(
            Party::H248(Some(gateway), Side::Mg),
            Duration::ZERO,
            Duration::ZERO,
        )
        .witnessed_by(
            Party::H248(Some(gateway), Side::Mgc),
            Duration::ZERO,
            Duration::ZERO,
        );
}

impl Termination {
    fn arm(&mut self, descriptor: Descriptor) {
        if self.descriptors.len() == MAX_DESCRIPTORS {
            // What is forgotten may still be in force.
            self.descriptors.remove(0);
            self.descriptors[0].events = None;
        }
        self.descriptors.push(descriptor);
    }

    /// The command that was `asked` has been carried out.
    fn settle(&mut self, command: &Command, asked: Duration, now: Duration) {
        self.is_moving &= !moves(command.kind);
        let is_own = |descriptor: &Descriptor| {
            descriptor
                .events
                .as_ref()
                .is_some_and(|(_, stamp)| stamp.at == asked)
        };
        let Some(own) = self.descriptors.iter().rposition(is_own) else {
            return;
        };
        for older in &mut self.descriptors[..own] {
            older.replaced.get_or_insert(
                now + if older.events.is_some() {
                    CROSSING
                } else {
                    CROSSING_AT_THE_START
                },
            );
        }
        self.descriptors
            .retain(|descriptor| descriptor.replaced.is_none_or(|until| until >= now));
    }

    /// False if it reports what was not asked for.
    fn check_notify(&mut self, turn: &mut Turn, name: &TerminationId, command: &Command) -> bool {
        let Some(observed) = command.observed_events() else {
            return true;
        };
        let (id, at) = (observed.request_id, turn.stamp.at);
        let valid = || {
            self.descriptors
                .iter()
                .filter(|descriptor| descriptor.replaced.is_none_or(|until| until >= at))
        };
        let mut named = Vec::new();
        for (events, stamp) in valid().filter_map(|descriptor| descriptor.events.as_ref()) {
            with_embedded(events, &mut |events| {
                named.extend((events.request_id == id).then_some((events, *stamp)))
            });
        }
        let finding = if let Some((events, stamp)) = named.last() {
            let is_asked = |event: &&ObservedEvent| {
                named
                    .iter()
                    .flat_map(|(events, _)| &events.events)
                    .any(|request| asks_for(request, event))
            };
            let Some(stranger) = observed.events.iter().find(|event| !is_asked(event)) else {
                return true;
            };
            let expected =
                Vec::from_iter(events.events.iter().map(RequestedEvent::to_string)).join(", ");
            let finding = Finding::new(
                rules::H248_UNREQUESTED_EVENT,
                format_args!("{} was not asked for under request {id}", stranger.name),
            );
            Finding {
                related: Some(stamp.frame),
                ..finding.contrast(quoted(expected), quoted(stranger))
            }
        } else {
            // Events that are provisioned in the gateway have one of these two ids.
            let may_be_unseen = id == RequestId(0)
                || id == RequestId::ALL
                || valid().any(|descriptor| descriptor.events.is_none());
            let Some((events, stamp)) = valid()
                .filter_map(|descriptor| descriptor.events.as_ref())
                .next_back()
                .filter(|_| !may_be_unseen)
            else {
                return true;
            };
            let expected = if events.events.is_empty() {
                "no event".into()
            } else {
                format!("request {}", events.request_id)
            };
            let finding = Finding::new(
                rules::H248_UNREQUESTED_EVENT,
                format_args!("no Events descriptor in force has request id {id}"),
            );
            Finding {
                related: Some(stamp.frame),
                ..finding.contrast(expected, quoted(command))
            }
        };
        if named.is_empty() {
            self.arm(UNKNOWN);
        }
        claim(turn, name, finding);
        turn.spoil(name, at);
        false
    }
}

fn with_embedded<'a>(events: &'a Events, visit: &mut impl FnMut(&'a Events)) {
    visit(events);
    let embedded = events
        .events
        .iter()
        .filter_map(|event| event.embed.as_ref()?.events.as_ref());
    embedded.for_each(|events| with_embedded(events, visit));
}

fn asks_for(request: &RequestedEvent, event: &ObservedEvent) -> bool {
    let definition = |name| packages::item(Kind::Event, name).ok();
    // `xal/of` is `al/of` under the name of the package that extends it.
    let is_same_item = || {
        definition(&request.name)
            .zip(definition(&event.name))
            .is_some_and(|(a, b)| std::ptr::eq(a, b))
    };
    if !request.name.matches(&event.name) && !is_same_item() {
        return false;
    }
    let (filter, value) = match (request.parameter("detectsig"), request.parameter("si")) {
        (Some(filter), _) => (filter, event.value("sig").or(event.value("signal"))),
        (_, Some(filter)) => (filter, event.value("si")),
        _ => return true,
    };
    let spelt = |value: &Value| packages::respell(value.as_str()).to_ascii_lowercase();
    value.is_none_or(|value| {
        filter
            .values()
            .iter()
            .any(|listed| spelt(listed) == spelt(value))
            != matches!(filter, ParameterValue::NotEqual(_))
    })
}
