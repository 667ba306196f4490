//! Which terminations a command is for: contexts, wildcards and ROOT (clauses 6.2 and 6.3).

use std::collections::VecDeque;
use std::mem::discriminant;

use super::Job;
use crate::gateway::mg::Mg;
use crate::gateway::mg::shared::{Outcome, refusal};
use crate::gateway::mg::table::Key;
use crate::gateway::mg::termination::Termination;
use crate::h248::{Command, CommandKind, ContextId, Descriptor, ErrorCode, TerminationId};

/// Leaves room for the number in the name of an ephemeral termination.
const LONGEST_PATTERN: usize = 54;
/// A match counts once more for each such part of its command.
const OCTETS_PER_MATCH: usize = 1024;

pub(super) enum Target {
    Existing(Key, TerminationId),
    /// An RTP termination, to be named by this pattern.
    New(TerminationId),
    /// One line of the answer to `Context = * { AuditValue = ROOT }`.
    Context(ContextId),
}

/// Whether the command may be given at all, whatever its terminations.
fn check_form(context: ContextId, command: &Command) -> Outcome {
    use CommandKind::*;
    let illegal = |why| Err(refusal(ErrorCode::UNKNOWN_ACTION, why));
    match (command.kind, context) {
        (Notify, _) => return Err(refusal(ErrorCode::UNKNOWN_COMMAND, "only a gateway notifies")),
        (Add | Move | Subtract, _) if command.terminations().any(TerminationId::is_root) => {
            return Err(refusal(ErrorCode::INCORRECT_IDENTIFIER, "ROOT is in no context"));
        }
        (Add | Move | Subtract, ContextId::NULL) => {
            return illegal("Add, Move and Subtract are not for the NULL context");
        }
        (Add | Move, ContextId::ALL) => return illegal("Add and Move are for one context"),
        (Add | Move, _) => {}
        (_, ContextId::CHOOSE) => return illegal("only Add and Move make a context"),
        _ => {}
    }
    for (index, descriptor) in command.descriptors.iter().enumerate() {
        let is_legal = match (descriptor, command.kind) {
            // Modem is deprecated, and is ignored (clause 7.1.2).
            (Descriptor::Mux(_), _) => return Err(refusal(ErrorCode::UNKNOWN_DESCRIPTOR, "Mux")),
            (Descriptor::Services(_), kind) => kind == ServiceChange,
            (Descriptor::Audit(_), kind) => kind != ServiceChange,
            (
                Descriptor::ObservedEvents(_) | Descriptor::Packages(_) | Descriptor::Error(_) | Descriptor::Empty(_),
                _,
            ) => false,
            (_, kind) => matches!(kind, Add | Modify | Move),
        };
        if !is_legal {
            return Err(ErrorCode::ILLEGAL_DESCRIPTOR.into());
        }
        if command.descriptors[..index].iter().any(|earlier| discriminant(earlier) == discriminant(descriptor)) {
            return Err(ErrorCode::DUPLICATE_DESCRIPTOR.into());
        }
    }
    Ok(())
}

/// Whether a command in `context` may act on a termination where it now is.
pub(super) fn check_place(kind: CommandKind, context: ContextId, termination: &Termination) -> Outcome {
    let own = termination.context;
    match (kind, termination.key) {
        (CommandKind::Add, _) if own != ContextId::NULL => Err(ErrorCode::ALREADY_IN_CONTEXT.into()),
        (CommandKind::Move, _) if own == ContextId::NULL => {
            Err(refusal(ErrorCode::UNKNOWN_ACTION, "Move is not from the NULL context"))
        }
        (CommandKind::Add | CommandKind::Move, _) => Ok(()),
        (_, Key::Root(_)) if context != ContextId::NULL => {
            Err(refusal(ErrorCode::INCORRECT_IDENTIFIER, "ROOT is in no context"))
        }
        // A controller may change a line's service state without knowing of its call.
        (CommandKind::ServiceChange, _) if context == ContextId::NULL => Ok(()),
        _ if own == context || context == ContextId::ALL && own != ContextId::NULL => Ok(()),
        _ => Err(ErrorCode::NOT_IN_CONTEXT.into()),
    }
}

impl Mg {
    pub(super) fn targets(&self, job: &mut Job, context: ContextId, command: &Command) -> Outcome<VecDeque<Target>> {
        check_form(context, command)?;
        let mut targets = VecDeque::new();
        for name in command.terminations() {
            let before = targets.len();
            if name.is_root()
                && context == ContextId::ALL
                && matches!(command.kind, CommandKind::AuditValue | CommandKind::AuditCapability)
            {
                targets.extend(self.contexts_of(job.gateway).map(|(id, _)| Target::Context(id)));
                if targets.is_empty() {
                    return Err(refusal(ErrorCode::UNKNOWN_CONTEXT, "there is none"));
                }
            } else if name.has_choose() {
                targets.push_back(self.choose(job.gateway, command.kind, name)?);
            } else if name.has_all() {
                targets.extend(self.matches(job.gateway, context, command, name));
                if targets.len() == before {
                    return Err(refusal(ErrorCode::NO_WILDCARD_MATCH, name));
                }
            } else {
                let key = self.terminations.find(&self.shared.config, job.gateway, name);
                targets.push_back(Target::Existing(
                    key.ok_or_else(|| refusal(ErrorCode::UNKNOWN_TERMINATION, name))?,
                    name.clone(),
                ));
            }
            let found = targets.len() - before;
            // Each termination keeps its own copy of what a long command sets.
            let weight = if found > 1 { 1 + command.to_string().len() / OCTETS_PER_MATCH } else { 1 };
            job.matches += found * weight;
            if job.matches > self.shared.settings().wildcard_matches {
                return Err(refusal(ErrorCode::INSUFFICIENT_RESOURCES, "the transaction names too many terminations"));
            }
        }
        Ok(targets)
    }

    fn matches(&self, gateway: usize, context: ContextId, command: &Command, pattern: &TerminationId) -> Vec<Target> {
        let searches_all = !context.is_specific() || matches!(command.kind, CommandKind::Add | CommandKind::Move);
        let mut found: Vec<&Termination> = match self.contexts.get(&context).filter(|_| !searches_all) {
            Some(context) => context.members.iter().filter_map(|&key| self.terminations.get(key)).collect(),
            None => self.terminations.of_gateway(gateway).collect(),
        };
        found.retain(|termination| {
            check_place(command.kind, context, termination).is_ok()
                && termination.line().is_none_or(|line| self.shared.config.lines.is_current(line.index))
                && (command.kind != CommandKind::ServiceChange || termination.line().is_some())
                && pattern.matches(&termination.name(&self.shared))
                && command.audit().is_none_or(|audit| termination.is_selected(&self.shared, audit))
        });
        found.sort_by_key(|termination| termination.context);
        found.into_iter().map(|termination| Target::Existing(termination.key, termination.name(&self.shared))).collect()
    }

    /// An idle line if the pattern names lines, and otherwise a new RTP termination.
    fn choose(&self, gateway: usize, kind: CommandKind, pattern: &TerminationId) -> Outcome<Target> {
        if kind != CommandKind::Add
            || pattern.has_all()
            || pattern.as_str().len() > LONGEST_PATTERN
            || pattern.as_str().matches('$').count() > 4
        {
            return Err(refusal(ErrorCode::INCORRECT_IDENTIFIER, pattern));
        }
        if *pattern == TerminationId::CHOOSE || *pattern == crate::gateway::mg::table::EPHEMERAL {
            return Ok(Target::New(pattern.clone()));
        }
        let lines = self.shared.config.lines.iter().zip(&self.terminations.lines);
        let mut named =
            lines.filter(|(entry, _)| entry.gateway == gateway && pattern.matches(&entry.termination)).peekable();
        if named.peek().is_none() {
            return Ok(Target::New(pattern.clone()));
        }
        let idle = named.find(|(_, termination)| {
            let is_free = |line: &crate::gateway::mg::line::Line| {
                line.in_service && line.hold.jobs.is_empty() && !line.translator.state.is_off_hook()
            };
            termination.context == ContextId::NULL && termination.line().is_some_and(is_free)
        });
        let (entry, termination) = idle.ok_or_else(|| refusal(ErrorCode::NO_TERMINATION_IDS, pattern))?;
        Ok(Target::Existing(termination.key, entry.termination.clone()))
    }
}
