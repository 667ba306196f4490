//! The service state of the lines becomes ServiceChange (clause 7.2.8).

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use tracing::warn;

use super::Token;
use crate::config::Config;
use crate::gateway::mg::Mg;
use crate::gateway::mg::shared::Timer;
use crate::gateway::mg::table::{EPHEMERAL, Key};
use crate::h248::transaction::{Failure, PeerId};
use crate::h248::{
    Action, Command, ContextId, Reply, ServiceChangeMethod, ServiceChangeReason, Services, TerminationId,
};
use crate::mapping::primitive::Hook;
use crate::text::printable;

/// Keeps a request within one Ethernet frame.
const MAX_COMMANDS: usize = 16;
/// Changes that keep coming are gathered for this many times `service_change_delay`.
const MAX_DELAYS: u32 = 30;
/// The pause before a refused Restart is repeated. It doubles, for a controller that means it.
const FIRST_PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_secs(40);
/// No call rings or is held for this long, so a context whose line stays on hook has been forgotten.
const LONGEST_HOLD: Duration = Duration::from_secs(300);
/// How long the last copy of a request that we have given up may still be on its way.
const STRAYING: Duration = Duration::from_secs(15);

/// Lines of one interface that a wildcard names, and no others.
#[derive(Debug)]
struct Group {
    wildcard: TerminationId,
    lines: Vec<usize>,
}

/// What a ServiceChange says of one line.
#[derive(Clone, Copy, Debug)]
struct Statement {
    line: usize,
    in_service: bool,
    context: ContextId,
}

#[derive(Debug)]
pub(super) struct Announcer {
    groups: Vec<Group>,
    /// Lines whose state the controller may not know.
    changed: BTreeSet<usize>,
    /// What the one outstanding request says.
    sent: Vec<Statement>,
    /// When the changes that are being gathered go at the latest.
    due: Option<Instant>,
    /// Lines that the controller may keep out of service for good: it has refused their Restart,
    /// or may get after it a Forced that we have given up. Each has the context that we named.
    doubted: BTreeMap<usize, ContextId>,
    /// Those of them that wait to leave their context, and when each was last seen in use.
    deferred: BTreeMap<usize, Instant>,
    pause: Duration,
}

/// `a/b/c` gives `a/` and `a/b/`.
fn prefixes(name: &TerminationId) -> impl Iterator<Item = TerminationId> {
    name.as_str().match_indices('/').map(|(at, _)| TerminationId::new(&name.as_str()[..=at]))
}

impl Announcer {
    pub fn new(config: &Config, gateway: usize) -> Self {
        let own = || {
            config
                .lines
                .iter()
                .enumerate()
                .filter(|(index, line)| line.gateway == gateway && config.lines.is_current(*index))
        };
        // The one interface whose lines have a prefix, if only one has.
        let mut owners: FxHashMap<TerminationId, Option<usize>> =
            prefixes(&EPHEMERAL).map(|prefix| (prefix, None)).collect();
        for (_, line) in own() {
            for prefix in prefixes(&line.termination) {
                let owner = owners.entry(prefix).or_insert(Some(line.interface));
                *owner = owner.filter(|&interface| interface == line.interface);
            }
        }
        let mut groups: Vec<(TerminationId, Vec<usize>)> = Vec::new();
        let mut places = FxHashMap::default();
        for (index, line) in own() {
            let Some(prefix) = prefixes(&line.termination).find(|prefix| owners[prefix].is_some()) else { continue };
            let place = *places.entry(prefix).or_insert(groups.len());
            if place == groups.len() {
                groups.push((line.termination.clone(), Vec::new()));
            }
            groups[place].1.push(index);
        }
        let narrowest = |(first, lines): (TerminationId, Vec<usize>)| {
            let wildcards = prefixes(&first).map(|prefix| TerminationId::new(format!("{prefix}*")));
            let wildcard = wildcards
                .take_while(|wildcard| lines.iter().all(|&line| wildcard.matches(&config.lines[line].termination)))
                .last()?;
            (lines.len() > 1).then_some(Group { wildcard, lines })
        };
        Self {
            groups: groups.into_iter().filter_map(narrowest).collect(),
            changed: BTreeSet::new(),
            sent: Vec::new(),
            due: None,
            doubted: BTreeMap::new(),
            deferred: BTreeMap::new(),
            pause: FIRST_PAUSE,
        }
    }

    pub fn regroup(&mut self, config: &Config, gateway: usize) {
        self.groups = Self::new(config, gateway).groups;
    }
}

impl Mg {
    pub(in crate::gateway::mg) fn service_changed(&mut self, line: usize) {
        let gateway = self.shared.config.lines[line].gateway;
        let (announcer, now, delay) =
            (&mut self.associations[gateway].announcer, self.shared.now, self.shared.settings().service_change_delay);
        announcer.changed.insert(line);
        let due = announcer.due.filter(|_| self.shared.timers.get(&Timer::Announce(gateway)).is_some());
        let due = *announcer.due.insert(due.unwrap_or(now + delay * MAX_DELAYS));
        self.shared.timers.set(Timer::Announce(gateway), due.min(now + delay));
    }

    /// After a registration. A controller that `presumes` every line in service, as it does after
    /// a Restart, is told of the rest.
    pub(super) fn announce_afresh(&mut self, gateway: usize, presumes: bool) {
        let association = &mut self.associations[gateway];
        for termination in self.terminations.lines.iter_mut().filter(|termination| termination.gateway == gateway) {
            let is_idle = termination.context == ContextId::NULL;
            let Some(line) = termination.line_mut() else { continue };
            if presumes && self.shared.config.lines.is_current(line.index) {
                line.announced |= !line.in_service;
                line.was_lost &= !is_idle;
            }
            association.announcer.changed.extend(line.news().map(|_| line.index));
            association.offer(termination);
        }
        self.announce_unless_gathering(gateway);
    }

    fn announce_unless_gathering(&mut self, gateway: usize) {
        if self.shared.timers.get(&Timer::Announce(gateway)).is_none() {
            self.announce(gateway);
        }
    }

    pub(in crate::gateway::mg) fn announce(&mut self, gateway: usize) {
        let association = &mut self.associations[gateway];
        let Some(peer) = association.controller().filter(|_| association.announcer.sent.is_empty()) else { return };
        let (announcer, config, lines) = (&mut association.announcer, &self.shared.config, &self.terminations.lines);
        let state = |line: usize| lines[line].line();
        let command = |name: &TerminationId, line: usize, in_service: bool| {
            let services = match (in_service, self.shared.interfaces.stack(config.lines[line].interface).in_service()) {
                (true, _) => Services::new(ServiceChangeMethod::Restart, ServiceChangeReason::SERVICE_RESTORED),
                (false, true) => Services::new(ServiceChangeMethod::Forced, ServiceChangeReason::TAKEN_OUT_OF_SERVICE),
                (false, false) => Services::new(ServiceChangeMethod::Forced, ServiceChangeReason::LOSS_OF_CONNECTIVITY),
            };
            Command { optional: true, wildcard_reply: name.has_all(), ..Command::service_change(name, services) }
        };
        let mut commands: Vec<(ContextId, Command)> = Vec::new();
        for Group { wildcard, lines: members } in &announcer.groups {
            if announcer.changed.range(members[0]..=members[members.len() - 1]).next().is_none() {
                continue;
            }
            // In the NULL context it does not cover the lines in a call, which follow one by one.
            let idle = || members.iter().copied().filter(|&line| lines[line].context == ContextId::NULL);
            let news = |line: usize| state(line).and_then(|line| line.news());
            let Some((first, in_service)) = idle().find_map(|line| Some((line, news(line)?))) else { continue };
            let agrees =
                |line: usize| state(line).is_some_and(|line| line.news().unwrap_or(line.announced) == in_service);
            let is_whole = members.iter().all(|&line| agrees(line))
                && idle().filter(|&line| news(line).is_some()).count() * 2 > idle().count();
            if is_whole && commands.len() < MAX_COMMANDS {
                commands.push((ContextId::NULL, command(wildcard, first, in_service)));
                announcer.sent.extend(
                    idle()
                        .filter(|&line| news(line).is_some() && announcer.changed.remove(&line))
                        .map(|line| Statement { line, in_service, context: ContextId::NULL }),
                );
            }
        }
        while commands.len() < MAX_COMMANDS
            && let Some(line) = announcer.changed.pop_first()
        {
            let Some(in_service) = state(line).and_then(|line| line.news()) else { continue };
            // A reload may have given its name to another line.
            if config
                .lines
                .by_termination(gateway, &config.lines[line].termination)
                .is_some_and(|holder| holder != line)
            {
                continue;
            }
            commands.push((lines[line].context, command(&config.lines[line].termination, line, in_service)));
            announcer.sent.push(Statement { line, in_service, context: lines[line].context });
        }
        for sent in announcer.sent.iter().filter(|sent| !sent.in_service) {
            if let Some(line) = self.terminations.lines[sent.line].line_mut() {
                (line.announced, line.was_lost) = (false, false);
            }
        }
        commands.sort_by_key(|(context, _)| *context);
        let actions = commands
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| Action::new(same[0].0, Vec::from_iter(same.iter().map(|(_, command)| command.clone()))));
        if !commands.is_empty() {
            association.peers.request(peer, Vec::from_iter(actions), Token::Announce, self.shared.now);
        }
    }

    /// Repeats the Restart of the doubted lines. One that is in a new context waits: Restart might end its call.
    pub(in crate::gateway::mg) fn insist(&mut self, gateway: usize) {
        let (announcer, now) = (&mut self.associations[gateway].announcer, self.shared.now);
        announcer.pause = LONGEST_PAUSE.min(2 * announcer.pause);
        announcer.deferred.retain(|&index, used| {
            let termination = &self.terminations.lines[index];
            if termination.line().is_some_and(|line| line.hook() == Hook::Off) {
                *used = now;
            }
            let waits = now < *used + LONGEST_HOLD;
            announcer.doubted.extend((!waits).then_some((index, termination.context)));
            waits
        });
        for (index, context) in std::mem::take(&mut announcer.doubted) {
            let termination = &mut self.terminations.lines[index];
            let is_idle = [ContextId::NULL, context].contains(&termination.context);
            match termination.line_mut().filter(|line| line.in_service && !line.was_lost) {
                Some(line) if is_idle => {
                    line.announced = false;
                    announcer.changed.insert(index);
                }
                Some(_) => _ = announcer.deferred.insert(index, now),
                None => {}
            }
        }
        if !announcer.deferred.is_empty() {
            self.shared.timers.set(Timer::Insist(gateway), now + announcer.pause);
        }
        self.announce_unless_gathering(gateway);
    }

    pub(in crate::gateway::mg) fn left_context(&mut self, line: usize) {
        let gateway = self.shared.config.lines[line].gateway;
        let announcer = &mut self.associations[gateway].announcer;
        if announcer.deferred.remove(&line).is_some() {
            announcer.doubted.insert(line, ContextId::NULL);
            let soon = self.shared.now + FIRST_PAUSE;
            let due = self.shared.timers.get(&Timer::Insist(gateway)).map_or(soon, |due| due.min(soon));
            self.shared.timers.set(Timer::Insist(gateway), due);
        }
    }

    pub(super) fn announcement_answered(&mut self, gateway: usize, peer: PeerId, outcome: Result<Reply, Failure>) {
        let association = &mut self.associations[gateway];
        let is_lost = association.is_lost(&mut self.shared, peer, &outcome);
        match outcome.as_ref().map(|reply| (reply.id.0, reply.first_error())) {
            Ok((transaction, Some(error))) => {
                warn!(transaction, "the controller refused a ServiceChange: {}", printable(&error.to_string()))
            }
            Err(failure) => warn!("a ServiceChange failed: {failure}"),
            Ok((_, None)) => {}
        }
        let (announcer, lines) = (&mut association.announcer, &self.shared.config.lines);
        if let Some(reply) = outcome.as_ref().ok().filter(|reply| !is_lost && reply.first_error().is_some()) {
            let done = || reply.commands().map(|(_, command)| command).filter(|command| command.error().is_none());
            let is_done = |line: usize| done().any(|command| command.termination.matches(&lines[line].termination));
            let refused = announcer.sent.iter().filter(|sent| sent.in_service && !is_done(sent.line));
            announcer.doubted.extend(refused.map(|sent| (sent.line, sent.context)));
        }
        let mut forced = announcer.sent.iter().filter(|sent| !sent.in_service).peekable();
        if outcome.is_err() && forced.peek().is_some() {
            announcer.doubted.extend(forced.map(|sent| (sent.line, ContextId::NULL)));
            self.shared.timers.set(Timer::Insist(gateway), self.shared.now + STRAYING);
        }
        match (announcer.doubted.is_empty(), self.shared.timers.get(&Timer::Insist(gateway))) {
            (true, _) => announcer.pause = FIRST_PAUSE,
            (false, None) => self.shared.timers.set(Timer::Insist(gateway), self.shared.now + announcer.pause),
            (false, Some(_)) => {}
        }
        for Statement { line: index, in_service, .. } in std::mem::take(&mut announcer.sent) {
            self.associations[gateway].announcer.changed.insert(index);
            self.change(Key::Line(index), |termination, _| match termination.line_mut() {
                Some(line) if is_lost && !in_service => (line.announced, line.was_lost) = (true, true),
                Some(line) if !is_lost => line.announced = in_service,
                _ => {}
            });
        }
        self.announce_unless_gathering(gateway);
    }
}
