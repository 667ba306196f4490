//! Ports that the exchange's side makes unusable become ServiceChanges to the gateway.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use tracing::info;

use super::association::{Errand, Standing};
use super::{Mgc, Outcome, Timer};
use crate::h248::{Action, Command, ContextId, TerminationId};
use crate::mapping::primitive::{Hook, Primitive};

/// Lets calls be cleared first, and ports that change together share a wildcard.
const GATHER: Duration = Duration::from_millis(100);
/// Keeps a message within one Ethernet frame.
const MAX_COMMANDS: usize = 16;

#[derive(Debug)]
pub struct Announcement {
    lines: Vec<usize>,
    withdraws: bool,
    has_wildcard: bool,
}

/// The wildcard for the last level of a name, or without levels for everything.
fn family(name: &TerminationId) -> TerminationId {
    let stem = name.as_str().rfind('/').map_or("", |end| &name.as_str()[..=end]);
    format!("{stem}*").into()
}

impl Mgc {
    pub(super) fn announce_soon(&mut self, gateway: usize, now: Instant) {
        if self.config.mgc.tell_blocking && self.timers.get(&Timer::Blocking(gateway)).is_none() {
            self.timers.set(Timer::Blocking(gateway), now + GATHER);
        }
    }

    /// One request at a time, so that Restart cannot overtake Forced.
    pub(super) fn tell_blocking(&mut self, gateway: usize, now: Instant) {
        let state = &self.gateways[gateway];
        if state.is_announcing || state.standing != Standing::Serving {
            return;
        }
        let is_due = |line: usize, withdraws| {
            let line = &self.lines[line];
            (line.is_blocked, line.is_withdrawn) == (withdraws, !withdraws) && (line.is_armed || !withdraws)
        };
        let Some(withdraws) = [false, true].into_iter().find(|&way| state.lines.iter().any(|&line| is_due(line, way)))
        else {
            return;
        };
        let name = |line: usize| &self.config.lines[line].termination;
        let mut families: BTreeMap<TerminationId, Vec<usize>> = BTreeMap::new();
        for &line in state.lines.iter().filter(|&&line| is_due(line, withdraws)) {
            families.entry(family(name(line))).or_default().push(line);
        }
        let services =
            if withdraws { Primitive::Block } else { Primitive::Unblock }.service_change().unwrap_or_default();
        let change = |termination: &TerminationId| {
            let mut command = Command::service_change(termination, services.clone());
            (command.optional, command.wildcard_reply) = (true, termination.has_all());
            command
        };
        let (mut commands, mut lines) = (Vec::new(), Vec::new());
        for (wildcard, members) in families {
            let room = MAX_COMMANDS - commands.len();
            if room == 0 {
                break;
            }
            let is_whole = || state.lines.iter().filter(|&&line| wildcard.matches(name(line))).count() == members.len();
            if members.len() > 1 && state.equipment.takes_wildcards && is_whole() {
                commands.push(change(&wildcard));
                lines.extend(members);
            } else {
                commands.extend(members.iter().take(room).map(|&line| change(name(line))));
                lines.extend(members.iter().take(room));
            }
        }
        let has_wildcard = commands.iter().any(|command| command.wildcard_reply);
        let way = if withdraws { "out of service" } else { "back into service" };
        info!(gateway = %self.config.gateways[gateway], lines = lines.len(), "taking terminations {way}, as their V5 ports are");
        if withdraws {
            lines.iter().for_each(|&line| self.lines[line].is_withdrawn = true);
            self.gateways[gateway].doubted.extend(&lines);
        }
        self.gateways[gateway].is_announcing = true;
        let errand = Errand::Blocking(Announcement { lines, withdraws, has_wildcard });
        self.run_errand(gateway, errand, Action::new(ContextId::NULL, commands), now);
    }

    pub(super) fn on_announced(&mut self, gateway: usize, announcement: Announcement, outcome: &Outcome, now: Instant) {
        let Announcement { lines, withdraws, has_wildcard } = announcement;
        let is_refused = outcome.as_ref().is_ok_and(|reply| reply.first_error().is_some());
        let state = &mut self.gateways[gateway];
        state.is_announcing = false;
        let is_repeated = is_refused && has_wildcard;
        state.equipment.takes_wildcards &= !is_repeated;
        for index in lines {
            if withdraws && outcome.is_ok() {
                state.doubted.remove(&index);
            }
            let line = &mut self.lines[index];
            match (withdraws, is_repeated) {
                (true, true) => line.is_withdrawn = false,
                (false, true) => {}
                // It reports nothing while it is out of service.
                (true, false) if !is_refused && !line.has_path() => line.translator.state.hook = Some(Hook::On),
                (true, false) => {}
                (false, false) => {
                    line.is_withdrawn = false;
                    // If the gateway has refused, the audit tells how the termination stands.
                    (line.chores.audit, line.chores.ask_hook, line.chores.arm) = (true, true, true);
                    line.may_restore = outcome.is_err() || is_refused;
                }
            }
            self.marked.push_back(index);
        }
        self.doubt_withdrawals(gateway, now);
        self.tell_blocking(gateway, now);
    }

    /// A copy of an unanswered Forced may arrive after the Restart that undoes it, ours or the gateway's.
    pub(super) fn doubt_withdrawals(&mut self, gateway: usize, now: Instant) {
        if !self.gateways[gateway].doubted.is_empty() {
            self.timers.set(Timer::Withdrawals(gateway), now + self.config.mgc.retry);
        }
    }

    pub(super) fn check_withdrawals(&mut self, gateway: usize, now: Instant) {
        let state = &mut self.gateways[gateway];
        if state.standing != Standing::Serving {
            return;
        }
        let is_due = |&line: &usize| !self.lines[line].is_withdrawn && !self.lines[line].has_path();
        let due = Vec::from_iter(state.doubted.extract_if(.., is_due));
        if state.doubted.iter().any(|&line| !self.lines[line].is_withdrawn) {
            self.doubt_withdrawals(gateway, now);
        }
        for index in due {
            (self.lines[index].chores.audit, self.lines[index].may_restore) = (true, true);
            self.on_line(index, |mgc| mgc.refresh(index));
        }
    }
}
