//! Works out which of a trace's terminations are lines, and which context each is in.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Said;
use super::numbering::Numbering;
use super::transactions::Key;
use crate::h248::{Command, CommandKind, ContextId, TerminationId};
use crate::mapping::controller::{self, ControllerLine};
use crate::mapping::effects::Unmapped;
use crate::mapping::gateway::{self, GatewayLine};
use crate::mapping::primitive::{LineState, Path};
use crate::replay::names::{MAX_LINES, Names, too_many_lines};
use crate::replay::step::{Cause, Line};
use crate::v5::Side;

#[derive(Debug)]
pub struct LineDialogue {
    pub line: Line,
    pub controller: ControllerLine,
    pub gateway: GatewayLine,
    pub numbering: Numbering,
    context: ContextId,
    /// The side whose ESTABLISH or DISCONNECT is answered by the reply to this transaction.
    pub awaited: Option<(Side, Key)>,
    /// The PSTN messages that wait for that answer.
    pub queue: VecDeque<Said>,
    /// The last command of the controller, if the trace holds any.
    pub commanded: Option<Cause>,
}

#[derive(Debug, Default)]
pub struct Lines {
    pub all: Vec<LineDialogue>,
    by_name: FxHashMap<usize, FxHashMap<TerminationId, usize>>,
    by_context: FxHashMap<(usize, ContextId), SmallVec<[usize; 2]>>,
    ephemeral: FxHashSet<(usize, TerminationId)>,
}

impl Lines {
    pub fn known(&self, gateway: usize, name: &TerminationId) -> Option<usize> {
        self.by_name.get(&gateway)?.get(name).copied()
    }

    /// The lines that `name` stands for in a command.
    pub fn named(
        &mut self,
        names: &mut Names,
        gateway: usize,
        context: ContextId,
        command: &Command,
        name: &TerminationId,
    ) -> Result<SmallVec<[usize; 2]>, Unmapped> {
        let is_service_change = command.kind == CommandKind::ServiceChange;
        if name.has_all() || name.is_root() && is_service_change {
            let matches = |&line: &usize| name.is_root() || name.matches(&self.all[line].line.termination);
            let mut lines: SmallVec<[usize; 2]> = if command.kind == CommandKind::AuditValue {
                SmallVec::new()
            } else if context.is_specific() {
                self.by_context.get(&(gateway, context)).into_iter().flatten().copied().filter(matches).collect()
            } else {
                let is_in = |&line: &usize| {
                    is_service_change || (self.all[line].context == ContextId::NULL) == (context == ContextId::NULL)
                };
                self.by_name
                    .get(&gateway)
                    .into_iter()
                    .flat_map(|lines| lines.values())
                    .copied()
                    .filter(is_in)
                    .filter(matches)
                    .collect()
            };
            lines.sort_unstable();
            return Ok(lines);
        }
        if let Some(line) = self.known(gateway, name) {
            return Ok([line].into_iter().collect());
        }
        if !names.is_configured(name) && !self.may_be_line(gateway, context, command, name) {
            return Ok(SmallVec::new());
        }
        if self.all.len() == MAX_LINES {
            return Err(too_many_lines());
        }
        let (line, fixed_bearer) = names.of_termination(gateway, name);
        let in_call = context != ContextId::NULL && context != ContextId::CHOOSE && command.kind != CommandKind::Add;
        let in_call = in_call && (context.is_specific() || command.kind == CommandKind::Subtract);
        let path = if in_call || command.kind == CommandKind::Notify { Path::Unknown } else { Path::Null };
        let state = LineState::unseen(path, in_call && !fixed_bearer);
        self.by_name.entry(gateway).or_default().insert(name.clone(), self.all.len());
        self.all.push(LineDialogue {
            controller: ControllerLine::new(name.clone(), controller::Options { version: 3, fixed_bearer }, state),
            gateway: GatewayLine::new(gateway::Options { fixed_bearer }, state, in_call),
            line,
            numbering: Numbering::default(),
            context: ContextId::NULL,
            awaited: None,
            queue: VecDeque::new(),
            commanded: None,
        });
        Ok([self.all.len() - 1].into_iter().collect())
    }

    fn may_be_line(&mut self, gateway: usize, context: ContextId, command: &Command, name: &TerminationId) -> bool {
        if name.is_root() || name.has_choose() || name.looks_ephemeral() {
            return false;
        }
        let mut streams = command.media().into_iter().flat_map(|media| &media.streams);
        if streams.any(|stream| stream.local.is_some() || stream.remote.is_some()) {
            self.note_ephemeral(gateway, name);
        }
        let key = (gateway, name.clone());
        if command.kind == CommandKind::Subtract && self.ephemeral.remove(&key) || self.ephemeral.contains(&key) {
            return false;
        }
        // Beside a line that we know, a stranger is its other end unless it acts as a line.
        let acts_as_line = command.signals().is_some()
            || command.events().is_some()
            || matches!(command.kind, CommandKind::Add | CommandKind::Notify);
        acts_as_line || !self.by_context.contains_key(&(gateway, context))
    }

    pub fn note_ephemeral(&mut self, gateway: usize, name: &TerminationId) {
        if self.ephemeral.len() == MAX_LINES {
            self.ephemeral.clear();
        }
        self.ephemeral.insert((gateway, name.clone()));
    }

    pub fn place(&mut self, gateway: usize, line: usize, context: ContextId) {
        if context != ContextId::NULL && !context.is_specific() || context == self.all[line].context {
            return;
        }
        let old = (gateway, std::mem::replace(&mut self.all[line].context, context));
        // An emptied context is kept a while: its other termination may yet be subtracted.
        if let Some(lines) = self.by_context.get_mut(&old) {
            lines.retain(|other| *other != line);
        }
        if self.by_context.len() >= 2 * MAX_LINES {
            self.by_context.retain(|_, lines| !lines.is_empty());
        }
        if context != ContextId::NULL {
            self.by_context.entry((gateway, context)).or_default().push(line);
        }
    }
}
