//! Contexts: their members, their attributes, and who hears whom (clauses 6.1 and 7.1.18).

use super::Mg;
use super::shared::{Outcome, Timer, refusal};
use super::table::Key;
use super::termination::Kind;
use crate::h248::{ContextAudit, ContextId, ContextProperties, ErrorCode, TerminationId, Topology, TopologyDirection};
use crate::media;

const HIGHEST_PRIORITY: u16 = 15;
/// Some stacks cannot pass 2^31.
pub const LAST_ID: u32 = i32::MAX as u32;

#[derive(Clone, Debug, Default)]
pub struct Context {
    pub gateway: usize,
    pub members: Vec<Key>,
    /// Pairs of a source and a listener that does not hear it.
    deaf: Vec<(Key, Key)>,
    priority: u16,
    pub emergency: bool,
    ieps: bool,
}

impl Context {
    pub fn set(&mut self, properties: &ContextProperties) {
        self.priority = properties.priority.unwrap_or(self.priority);
        self.emergency = properties.emergency.unwrap_or(self.emergency);
        self.ieps = properties.ieps.unwrap_or(self.ieps);
    }

    /// Whether it meets the criteria of a version 3 audit.
    pub fn is_selected(&self, audit: &ContextAudit) -> bool {
        let ContextProperties { priority, emergency, ieps, .. } = audit.select;
        let criteria = [
            priority.map(|p| p == self.priority),
            emergency.map(|e| e == self.emergency),
            ieps.map(|i| i == self.ieps),
        ];
        let any = audit.select_any == Some(true) && criteria.contains(&Some(true));
        any || !criteria.contains(&Some(false))
    }

    fn hears(&self, listener: Key, source: Key) -> bool {
        listener != source && !self.deaf.contains(&(source, listener))
    }
}

/// Refuses attributes that no context of ours can take.
pub fn check_properties(properties: &ContextProperties) -> Outcome {
    if let Some(priority) = properties.priority.filter(|&priority| priority > HIGHEST_PRIORITY) {
        return Err(refusal(ErrorCode::UNKNOWN_VALUE, format_args!("priority {priority}")));
    }
    if let Some(attribute) = properties.attributes.first() {
        return Err(refusal(ErrorCode::UNKNOWN_PROPERTY, &attribute.name));
    }
    let is_possible = |triple: &&Topology| match triple.direction {
        TopologyDirection::Bothway | TopologyDirection::Isolate => true,
        TopologyDirection::Oneway => {
            !triple.from.has_all() && !triple.to.has_all() || !overlap(&triple.from, &triple.to)
        }
        _ => false,
    };
    match properties.topology.iter().find(|triple| !is_possible(triple)) {
        Some(triple) => Err(refusal(ErrorCode::UNSUPPORTED_TOPOLOGY, format_args!("{}, {}", triple.from, triple.to))),
        None => Ok(()),
    }
}

fn overlap(a: &TerminationId, b: &TerminationId) -> bool {
    a.has_all() && a.matches(b) || b.has_all() && b.matches(a)
}

impl Mg {
    pub(super) fn context(&self, gateway: usize, id: ContextId) -> Outcome<&Context> {
        let found = self.contexts.get(&id).filter(|context| context.gateway == gateway);
        found.ok_or_else(|| refusal(ErrorCode::UNKNOWN_CONTEXT, id))
    }

    pub(super) fn contexts_of(&self, gateway: usize) -> impl Iterator<Item = (ContextId, &Context)> {
        self.contexts.iter().filter(move |(_, context)| context.gateway == gateway).map(|(id, context)| (*id, context))
    }

    /// Refuses one more termination in a context that is full, or one context too many.
    pub(super) fn check_room(&self, gateway: usize, id: ContextId) -> Outcome {
        let settings = self.shared.settings();
        match id {
            ContextId::CHOOSE if self.shared.gateways[gateway].contexts >= settings.contexts => {
                Err(ErrorCode::NO_CONTEXT_IDS.into())
            }
            ContextId::CHOOSE => Ok(()),
            _ if self.context(gateway, id)?.members.len() >= settings.context_size => {
                Err(ErrorCode::CONTEXT_FULL.into())
            }
            _ => Ok(()),
        }
    }

    /// Takes a termination out of its context and puts it in `to`, which is made if need be.
    pub(super) fn place(&mut self, key: Key, mut to: ContextId) -> ContextId {
        while to == ContextId::CHOOSE {
            self.last_context = self.last_context % LAST_ID + 1;
            to = Some(ContextId(self.last_context)).filter(|id| !self.contexts.contains_key(id)).unwrap_or(to);
        }
        let Some(termination) = self.terminations.get_mut(key).filter(|termination| termination.context != to) else {
            return to;
        };
        let (gateway, from) = (termination.gateway, termination.context);
        termination.enter(&mut self.shared, to);
        let count = &mut self.shared.gateways[gateway].contexts;
        if let Some(context) = self.contexts.get_mut(&from) {
            context.members.retain(|&member| member != key);
            context.deaf.retain(|&(source, listener)| source != key && listener != key);
            if context.members.is_empty() {
                self.contexts.remove(&from);
                *count -= 1;
            }
        }
        if to != ContextId::NULL {
            *count += usize::from(!self.contexts.contains_key(&to));
            self.contexts.entry(to).or_insert_with(|| Context { gateway, ..Context::default() }).members.push(key);
        } else if let Key::Line(line) = key {
            self.left_context(line);
        }
        self.wire(from);
        to
    }

    /// Returns a line to the NULL context as provisioned, and destroys an ephemeral termination.
    pub(super) fn subtract(&mut self, key: Key) {
        self.place(key, ContextId::NULL);
        self.change(key, |termination, shared| termination.reset(shared));
        let Some(mut gone) = self.terminations.destroy(key) else { return };
        self.associations[gone.gateway].forget(&mut gone);
        self.runnable.extend(gone.watcher);
        self.shared.timers.cancel(&Timer::Termination(key));
        if let Kind::Rtp(rtp) = gone.kind {
            self.shared.ports.give_back(rtp.session.port());
        }
    }

    /// Applies a triple, in which `$` is `chosen`. False if one of its sides matches no member.
    pub(super) fn apply_topology(&mut self, id: ContextId, triple: &Topology, chosen: Option<Key>) -> bool {
        let Some(context) = self.contexts.get_mut(&id) else { return false };
        let side = |pattern: &TerminationId| {
            let members = context.members.iter().filter_map(|&key| self.terminations.get(key));
            let named = members.filter(|member| match pattern.has_choose() {
                true => Some(member.key) == chosen,
                false => pattern.matches(&member.name(&self.shared)),
            });
            Vec::from_iter(named.map(|member| member.key))
        };
        let (first, second) = (side(&triple.from), side(&triple.to));
        for (a, b) in first.iter().flat_map(|&a| second.iter().map(move |&b| (a, b))).filter(|(a, b)| a != b) {
            context.deaf.retain(|&pair| pair != (a, b) && pair != (b, a));
            context.deaf.extend((triple.direction != TopologyDirection::Bothway).then_some((b, a)));
            context.deaf.extend((triple.direction == TopologyDirection::Isolate).then_some((a, b)));
        }
        !first.is_empty() && !second.is_empty()
    }

    pub(super) fn audit_context(&self, context: &Context, audit: &ContextAudit) -> ContextProperties {
        let name = |key| self.terminations.get(key).map(|termination| termination.name(&self.shared));
        let members = context.members.iter().enumerate().filter(|_| audit.topology);
        let pairs = members.flat_map(|(index, &a)| context.members[index + 1..].iter().map(move |&b| (a, b)));
        let triples = pairs.filter_map(|(a, b)| {
            let (from, to, direction) = match (context.hears(b, a), context.hears(a, b)) {
                (true, true) => (a, b, TopologyDirection::Bothway),
                (true, false) => (a, b, TopologyDirection::Oneway),
                (false, true) => (b, a, TopologyDirection::Oneway),
                (false, false) => (a, b, TopologyDirection::Isolate),
            };
            Some(Topology::new(name(from)?, name(to)?, direction))
        });
        let topology = Vec::from_iter(triples);
        // Before version 3 there is no word for "no emergency", and a reply cannot be empty.
        let emergency = (audit.emergency && context.emergency).then_some(true);
        let needs_priority = audit.priority || topology.is_empty() && emergency.is_none();
        ContextProperties {
            priority: needs_priority.then_some(context.priority),
            emergency,
            ieps: audit.ieps.then_some(context.ieps),
            topology,
            ..ContextProperties::default()
        }
    }

    /// Tells the voice path whom each member of a context hears.
    pub(super) fn wire(&mut self, id: ContextId) {
        let Some(context) = self.contexts.get(&id) else { return };
        let voiced = context.members.iter().filter_map(|&key| Some((key, self.terminations.get(key)?.endpoint()?)));
        let voiced: Vec<(Key, media::Endpoint)> = voiced.collect();
        for &(listener, _) in &voiced {
            let sources = voiced.iter().filter(|(source, _)| context.hears(listener, *source));
            if let Some(termination) = self.terminations.get_mut(listener) {
                termination.hear(&mut self.shared, sources.map(|(_, endpoint)| *endpoint).collect());
            }
        }
    }
}
