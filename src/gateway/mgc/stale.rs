//! Contexts that an earlier association, or a Subtract that failed, has left in a gateway.

use std::collections::BTreeMap;
use std::time::Instant;

use tracing::{info, warn};

use super::association::{Errand, Standing};
use super::bearer::Mark;
use super::line::Task;
use super::{Mgc, Outcome, Timer};
use crate::h248::{Action, Audit, Command, ContextId, DescriptorKind, ErrorCode, Reply, TerminationId};

/// Some gateways never list their contexts.
const MAX_SWEEPS: u8 = 30;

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

fn listing(with_media: bool) -> Action {
    Action::new(
        ContextId::ALL,
        [Command::audit_value(TerminationId::ALL, Audit::new(with_media.then_some(DescriptorKind::Media)))],
    )
}

/// Whether a listing is whole, or a Subtract has left nothing.
pub fn is_done(outcome: &Outcome) -> bool {
    outcome.as_ref().is_ok_and(|reply| reply.first_error().is_none_or(|error| is_nothing(error.code)))
}

impl Mgc {
    pub(super) fn list_contexts(&mut self, gateway: usize, with_media: bool, now: Instant) {
        self.run_errand(gateway, Errand::Contexts { with_media }, listing(with_media), now);
    }

    pub(super) fn on_contexts(&mut self, gateway: usize, with_media: bool, outcome: &Outcome, now: Instant) {
        match outcome {
            Ok(listing) if is_done(outcome) => self.clear_stale(gateway, listing, now),
            _ if with_media => return self.list_contexts(gateway, false, now),
            _ if self.gateways[gateway].is_fresh => {}
            _ => {
                self.gateways[gateway].lines.iter().for_each(|&line| self.lines[line].search());
                self.sweep_later(gateway, now);
            }
        }
        self.arm_root(gateway, self.root_events(gateway), now);
    }

    /// A line finds its own context, but an RTP termination that is left alone in one has no name
    /// that we know.
    pub(super) fn sweep_later(&mut self, gateway: usize, now: Instant) {
        self.gateways[gateway].sweeps_left = MAX_SWEEPS;
        self.sweep_again(gateway, now);
    }

    pub(super) fn sweep_again(&mut self, gateway: usize, now: Instant) {
        let left = &mut self.gateways[gateway].sweeps_left;
        if *left > 0 && self.timers.get(&Timer::Sweep(gateway)).is_none() {
            *left -= 1;
            self.timers.set(Timer::Sweep(gateway), now + self.config.mgc.retry);
        }
    }

    pub(super) fn sweep(&mut self, gateway: usize, now: Instant) {
        let state = &self.gateways[gateway];
        if state.standing == Standing::Serving {
            self.run_errand(gateway, Errand::Sweep, listing(state.equipment.publishes("MGCInfo")), now);
        }
    }

    pub(super) fn on_swept(&mut self, gateway: usize, outcome: &Outcome, now: Instant) {
        match outcome {
            Ok(listing) if is_done(outcome) => self.clear_stale(gateway, listing, now),
            _ => self.sweep_again(gateway, now),
        }
    }

    /// Looks for the line once more, when the last copy of its Add has had time to arrive.
    pub(super) fn doubt_add(&mut self, line: usize, now: Instant) {
        self.timers.set(Timer::StrayAdd(line), now + self.config.mgc.retry);
    }

    pub(super) fn check_stray_add(&mut self, index: usize, now: Instant) {
        let is_serving = self.gateway_of(index).standing == Standing::Serving;
        let line = &mut self.lines[index];
        // The next association looks again.
        line.has_stray_add = !is_serving;
        if !is_serving || line.is_retired || line.translator.context().is_specific() {
            return;
        }
        if line.is_idle() {
            self.on_line(index, |mgc| mgc.lines[index].search());
        } else {
            self.doubt_add(index, now);
        }
    }

    fn clear_stale(&mut self, gateway: usize, listing: &Reply, now: Instant) {
        let mut contexts: BTreeMap<ContextId, Vec<&Command>> = BTreeMap::new();
        let found = listing.commands().filter(|(context, command)| context.is_specific() && command.error().is_none());
        found.for_each(|(context, command)| contexts.entry(context).or_default().push(command));
        let is_serving = self.gateways[gateway].standing == Standing::Serving;
        for &line in self.gateways[gateway].lines.iter().filter(|_| is_serving) {
            let line = &self.lines[line];
            contexts.remove(&line.translator.context());
            // A Subtract that is under way would fail half done, and leave the line unwatched.
            if let Some(Task::Call { request, .. } | Task::Arm(request)) =
                line.outstanding.as_ref().map(|sent| &sent.task)
            {
                request.actions.iter().for_each(|action| _ = contexts.remove(&action.context));
            }
        }
        let (name, mut orphans) = (&self.config.gateways[gateway], Vec::new());
        for (context, commands) in contexts {
            let members = || {
                commands
                    .iter()
                    .flat_map(|command| command.terminations())
                    .filter(|name| !name.has_all() && !name.is_root())
            };
            let line = members().find_map(|member| self.config.lines.by_termination(gateway, member));
            let mark = commands.iter().find_map(|command| Mark::on(command));
            match (line, mark) {
                // It may be a call that is just beginning or ending.
                (Some(_), _) if is_serving => continue,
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
        if !is_serving {
            self.gateways[gateway].sweeps_left = MAX_SWEEPS;
        }
        self.clear_orphans(gateway, orphans, now);
    }

    /// One at a time, beside the work on the lines.
    pub(super) fn clear_orphans(&mut self, gateway: usize, mut orphans: Vec<Action>, now: Instant) {
        if let Some(action) = orphans.pop() {
            self.run_errand(gateway, Errand::Orphan(orphans), action, now);
        }
    }
}
