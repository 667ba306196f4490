//! What a command does to a line, apart from its numbers and from how it is packed or worded.

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::schedule::Said;
use super::recording::Recording;
use crate::config::Config;
use crate::h248::{Command, CommandKind, ContextId, ItemName, Parameter, ServiceChangeMethod, TerminationId};

/// Follows one dialogue: the recorded one, or the live one.
#[derive(Clone)]
pub struct Meaning {
    played: FxHashMap<TerminationId, usize>,
    /// Terminations of any kind that are in a context.
    pub contexts: FxHashMap<TerminationId, ContextId>,
    /// Lines whose Signals descriptor is not empty.
    pub playing: FxHashSet<usize>,
    /// Lines on which anything has been said. Until then a ServiceChange is part of the start-up.
    active: FxHashSet<usize>,
    out_of_service: FxHashSet<usize>,
}

impl Meaning {
    pub fn new(config: &Config, recording: &Recording) -> Self {
        Self {
            played: recording.lines.iter().map(|&line| (config.lines[line].termination.clone(), line)).collect(),
            contexts: FxHashMap::default(),
            playing: FxHashSet::default(),
            active: FxHashSet::default(),
            out_of_service: FxHashSet::default(),
        }
    }

    pub fn line(&self, name: &TerminationId) -> Option<usize> {
        self.played.get(name).copied()
    }

    /// The terminations that a command names, wildcards resolved.
    pub fn named(&self, context: ContextId, command: &Command) -> Vec<TerminationId> {
        let mut names = Vec::new();
        for name in command.terminations() {
            let before = names.len();
            match context {
                _ if !name.has_all() => names.push(name.clone()),
                ContextId::NULL => names.extend(self.played.keys().filter(|line| name.matches(line)).cloned()),
                _ => {
                    let members = self
                        .contexts
                        .iter()
                        .filter(|(member, own)| [**own, ContextId::ALL].contains(&context) && name.matches(member));
                    names.extend(members.map(|(member, _)| member.clone()));
                }
            }
            names[before..].sort_by(|a, b| a.as_str().cmp(b.as_str()));
        }
        names
    }

    /// Notes a command that has succeeded.
    pub fn follow(&mut self, context: ContextId, command: &Command) {
        for name in self.named(context, command) {
            match command.kind {
                CommandKind::Add | CommandKind::Move if context.is_specific() && !name.has_choose() => {
                    _ = self.contexts.insert(name, context)
                }
                CommandKind::Subtract => _ = self.contexts.remove(&name),
                _ => {}
            }
        }
    }

    /// Events descriptors, media and audits say nothing here: each controller has its own ways.
    pub fn of(&mut self, context: ContextId, command: &Command) -> Vec<Said> {
        let mut all = Vec::new();
        for line in Vec::from_iter(self.named(context, command).iter().filter_map(|name| self.line(name))) {
            let before = all.len();
            if matches!(command.kind, CommandKind::Add | CommandKind::Move | CommandKind::Subtract) {
                all.push(Said::new(line, "context", command.kind));
            }
            if let Some(signals) = command.signals() {
                let started = signals.iter().filter(|signal| !signal.keep_active);
                all.extend(started.map(|signal| {
                    Said::new(line, "signal", format_args!("the signal {}", item(&signal.name, &signal.parameters)))
                }));
                if !signals.entries.is_empty() {
                    self.playing.insert(line);
                } else if self.playing.remove(&line) {
                    // They may have ended by themselves.
                    all.push(Said { is_minor: true, ..Said::new(line, "silence", "the end of all signals") });
                }
            }
            let events = command.observed_events().into_iter().flat_map(|observed| &observed.events);
            all.extend(events.map(|event| {
                Said::new(line, "event", format_args!("the event {}", item(&event.name, &event.parameters)))
            }));
            if let Some(method) =
                command.services().and_then(|services| services.method.as_ref()).filter(|_| self.active.contains(&line))
            {
                let is_restart = *method == ServiceChangeMethod::Restart;
                if if is_restart { self.out_of_service.remove(&line) } else { self.out_of_service.insert(line) } {
                    all.push(Said::new(line, Said::SERVICE, format_args!("ServiceChange {method:?}")));
                }
            }
            if all.len() > before {
                self.active.insert(line);
            }
        }
        all
    }
}

/// In lower case, with its parameters in order and unquoted.
fn item(name: &ItemName, parameters: &[Parameter]) -> String {
    let written = |parameter: &Parameter| parameter.to_string().replace('"', "").to_lowercase();
    // `init` only tells how the hook state came to be reported.
    let mut parameters = Vec::from_iter(parameters.iter().filter(|parameter| !parameter.name.is("init")).map(written));
    parameters.sort();
    let name = name.to_string().to_lowercase();
    if parameters.is_empty() { name } else { format!("{name}{{{}}}", parameters.join(",")) }
}
