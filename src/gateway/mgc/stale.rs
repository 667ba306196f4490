//! Contexts that an earlier association has left in a gateway.

use std::collections::BTreeMap;
use std::time::Instant;

use tracing::{info, warn};

use super::association::Errand;
use super::bearer::Mark;
use super::{Mgc, Outcome};
use crate::h248::{Action, Audit, Command, ContextId, DescriptorKind, ErrorCode, TerminationId};

/// Subtracts the terminations that are known, then any others. One that is gone stops nothing.
pub fn clearing<'a>(context: ContextId, known: impl IntoIterator<Item = &'a TerminationId>) -> Action {
    let rest = context.is_specific().then_some(TerminationId::ALL);
    let subtract = |termination| {
        let mut command = Command::subtract(termination).with(Audit::default());
        command.optional = true;
        command
    };
    Action::new(context, known.into_iter().cloned().chain(rest).map(subtract).collect::<Vec<_>>())
}

/// Whether the error of an audit of all contexts only says that nothing was found.
pub fn is_nothing(code: ErrorCode) -> bool {
    matches!(code, ErrorCode::UNKNOWN_CONTEXT | ErrorCode::NO_WILDCARD_MATCH | ErrorCode::NOT_IN_CONTEXT)
}

impl Mgc {
    pub(super) fn list_contexts(&mut self, gateway: usize, with_media: bool, now: Instant) {
        let audit = Command::audit_value(TerminationId::ALL, Audit::new(with_media.then_some(DescriptorKind::Media)));
        self.run_errand(gateway, Errand::Contexts { with_media }, Action::new(ContextId::ALL, [audit]), now);
    }

    pub(super) fn on_contexts(&mut self, gateway: usize, with_media: bool, outcome: &Outcome, now: Instant) {
        let listing = outcome.as_ref().ok().filter(|reply| reply.first_error().is_none_or(|error| is_nothing(error.code)));
        let mut contexts: BTreeMap<ContextId, Vec<&Command>> = BTreeMap::new();
        match listing {
            None if with_media => return self.list_contexts(gateway, false, now),
            None if self.gateways[gateway].is_fresh => {}
            None => self.gateways[gateway].lines.iter().for_each(|&line| self.lines[line].search()),
            Some(reply) => {
                let found = reply.commands().filter(|(context, command)| context.is_specific() && command.error().is_none());
                found.for_each(|(context, command)| contexts.entry(context).or_default().push(command));
            }
        }
        let (name, mut orphans) = (&self.config.gateways[gateway], Vec::new());
        for (context, commands) in contexts {
            let members = || commands.iter().flat_map(|command| command.terminations()).filter(|name| !name.has_all() && !name.is_root());
            let line = members().find_map(|member| self.config.lines.by_termination(gateway, member));
            let mark = commands.iter().find_map(|command| Mark::on(command));
            match (line, mark) {
                (None, Some(Mark::Foreign)) => {
                    warn!(gateway = %name, %context, "left alone a context that another controller has marked");
                    continue;
                }
                (_, Some(Mark::Ours { interface_id, port, link, timeslot })) => {
                    info!(gateway = %name, %context, interface_id, port, link, timeslot, "clearing a stale context of ours");
                }
                _ => info!(gateway = %name, %context, "clearing a stale context"),
            }
            line.map_or(&mut orphans, |line| &mut self.lines[line].chores.clear).push(clearing(context, members()));
        }
        self.clear_orphans(gateway, orphans, now);
        self.arm_root(gateway, self.root_events(gateway), now);
    }

    /// One at a time, beside the work on the lines.
    pub(super) fn clear_orphans(&mut self, gateway: usize, mut orphans: Vec<Action>, now: Instant) {
        if let Some(action) = orphans.pop() {
            self.run_errand(gateway, Errand::Orphan(orphans), action, now);
        }
    }
}
