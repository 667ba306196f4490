//! The played MG's terminations. Replies are made for the live requests, as a controller may pack
//! and number them otherwise than the recorded one did.

use std::net::SocketAddr;

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::schedule::Said;
use super::meaning::Meaning;
use super::recording::Recording;
use super::sdp;
use crate::config::Config;
use crate::h248::{
    Action, Command, CommandKind, ContextId, Descriptor, DescriptorKind, ErrorCode, ErrorDescriptor, Events, ItemName,
    Media, ObservedEvents, PackageVersion, Reply, RequestId, ServiceChangeMethod, ServiceState, Stream, TerminationId,
    TerminationState,
};

/// A controller that never subtracts is refused beyond this.
const MAX_IN_CONTEXTS: usize = 100_000;

pub struct Terminations {
    pub meaning: Meaning,
    /// By line, what the live controller has asked for.
    events: FxHashMap<usize, Events>,
    /// Lines that it has taken out of service.
    withdrawn: FxHashSet<usize>,
    packages: Vec<PackageVersion>,
    last_number: u32,
    sink: SocketAddr,
}

impl Terminations {
    pub fn new(config: &Config, recording: &Recording) -> Self {
        Self {
            meaning: Meaning::new(config, recording),
            events: FxHashMap::default(),
            withdrawn: FxHashSet::default(),
            packages: packages(recording),
            last_number: 0,
            sink: sdp::sink(config),
        }
    }

    /// The first of these events that the line may not report now.
    pub fn unasked(&self, line: usize, observed: &ObservedEvents) -> Option<ItemName> {
        let asked = self.events.get(&line).filter(|_| !self.withdrawn.contains(&line));
        observed
            .events
            .iter()
            .map(|event| &event.name)
            .find(|name| asked.is_none_or(|asked| asked.find(name).is_none()))
            .cloned()
    }

    /// The id to report these events under. An embedded descriptor takes over, and a digit map
    /// switches off (H.248.1, 7.1.9 and 7.1.14.4).
    pub fn recognise(&mut self, line: usize, observed: &ObservedEvents) -> RequestId {
        let Some(asked) = self.events.get_mut(&line) else {
            return RequestId(0);
        };
        let id = asked.request_id;
        for event in &observed.events {
            match asked.find(&event.name).and_then(|request| request.embed.as_ref()?.events.clone()) {
                Some(embedded) => *asked = embedded,
                None => asked.events.retain(|request| request.digit_map.is_none() || request.name != event.name),
            }
        }
        id
    }

    /// `hear` gives the error with which the recorded gateway refused something.
    pub fn obey(&mut self, actions: &[Action], mut hear: impl FnMut(Said) -> Option<ErrorDescriptor>) -> Vec<Action> {
        let mut replies = Vec::new();
        for action in actions {
            let contexts = match action.context {
                ContextId::CHOOSE => vec![ContextId(self.number())],
                ContextId::ALL => {
                    Vec::from_iter(std::collections::BTreeSet::from_iter(self.meaning.contexts.values().copied()))
                }
                context => vec![context],
            };
            if contexts.is_empty() {
                replies.push(Action::failed(action.context, ErrorCode::UNKNOWN_CONTEXT));
                return replies;
            }
            for context in contexts {
                let reply = replies.push_mut(Action::new(context, []));
                reply.properties.clone_from(&action.properties);
                for command in &action.commands {
                    let refusals = Vec::from_iter(self.meaning.of(context, command).into_iter().filter_map(&mut hear));
                    let is_full = command.kind == CommandKind::Add && self.meaning.contexts.len() >= MAX_IN_CONTEXTS;
                    match refusals.into_iter().next().or(is_full.then(|| ErrorCode::INSUFFICIENT_RESOURCES.into())) {
                        None => reply.commands.extend(self.carry_out(context, command)),
                        Some(error) => {
                            reply.commands.push(command.reply().with(error));
                            if !command.optional {
                                return replies;
                            }
                        }
                    }
                }
            }
        }
        replies
    }

    fn number(&mut self) -> u32 {
        self.last_number = self.last_number % (1 << 30) + 1;
        self.last_number
    }

    fn carry_out(&mut self, context: ContextId, command: &Command) -> Vec<Command> {
        let mut command = command.clone();
        if command.termination.has_choose() {
            command.termination = TerminationId::new(format!("rtp/{}", self.number()));
        }
        let names = self.meaning.named(context, &command);
        self.meaning.follow(context, &command);
        for line in names.iter().filter_map(|name| self.meaning.line(name)) {
            if let Some(events) = command.events() {
                self.events.insert(line, events.clone());
            }
            match command.services().and_then(|services| services.method.as_ref()) {
                Some(ServiceChangeMethod::Restart) => _ = self.withdrawn.remove(&line),
                Some(_) => _ = self.withdrawn.insert(line),
                None => {}
            }
        }
        let mut reply = command.reply();
        reply.descriptors = self.results(&mut command);
        if !command.termination.has_all() || command.wildcard_reply || names.is_empty() {
            return vec![reply];
        }
        let of = |name| {
            let mut reply = reply.clone();
            (reply.termination, reply.more_terminations) = (name, Vec::new());
            reply
        };
        names.into_iter().map(of).collect()
    }

    fn results(&self, command: &mut Command) -> Vec<Descriptor> {
        let mut media = Media::default();
        for asked in sdp::streams(command) {
            let local = asked.local.as_ref().filter(|text| !text.is_empty()).map(|text| sdp::chosen(text, self.sink));
            media.streams.extend(local.map(|local| Stream { id: asked.id, ..Stream::default() }.with_local(local)));
        }
        let wants = |kind| command.audit().is_some_and(|audit| audit.wants(kind));
        if wants(DescriptorKind::Media) {
            media.state =
                Some(TerminationState { service_state: Some(ServiceState::InService), ..TerminationState::default() });
        }
        let packages = wants(DescriptorKind::Packages).then(|| self.packages.clone().into());
        (media != Media::default()).then(|| media.into()).into_iter().chain(packages).collect()
    }
}

/// Those that the recorded gateway listed or used.
fn packages(recording: &Recording) -> Vec<PackageVersion> {
    let mut all = vec![PackageVersion::new("g", 1)];
    for exchange in &recording.exchanges {
        let listed = exchange
            .reply
            .iter()
            .flat_map(Reply::commands)
            .filter_map(|(_, command)| command.packages())
            .flatten()
            .cloned();
        let used = exchange.commands().filter(|(.., error)| error.is_none()).flat_map(|(_, command, _)| {
            let signals = command.signals().into_iter().flat_map(|signals| signals.iter()).map(|signal| &signal.name);
            let events = command.events().into_iter().flat_map(|events| &events.events).map(|event| &event.name);
            signals.chain(events).chain(
                command.observed_events().into_iter().flat_map(|observed| &observed.events).map(|event| &event.name),
            )
        });
        for package in listed.chain(used.map(|name| PackageVersion::new(name.package.clone(), 1))) {
            if all.iter().all(|known| known.name != package.name) {
                all.push(package);
            }
        }
    }
    all
}
