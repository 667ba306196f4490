//! The operator's orders, a line's status, and reloads.

use std::time::Instant;

use super::association::{AccessGateway, Standing};
use super::equipment::Equipment;
use super::line::Line;
use super::{Mgc, Timer, Token};
use crate::config::{Reload, beginning, ending};
use crate::gateway::interfaces::H248Side;
use crate::gateway::manage::{LineStatus, Managed, Order};
use crate::mapping::primitive::Hook;
use crate::v5::Refusal;
use crate::yaml;

impl Managed for Mgc {
    fn order(&mut self, order: &Order, now: Instant) -> Result<(), Refusal> {
        let outcome = self.v5.order(order, now);
        self.settle(now);
        outcome
    }

    fn line(&self, index: usize, now: Instant) -> LineStatus {
        let (line, gateway) = (&self.lines[index], self.config.lines[index].gateway);
        let of_gateway = self.gateways[gateway].standing.problem();
        let problem = match (of_gateway, line.out.as_ref().or(line.leaving.as_ref())) {
            (Some(problem), _) => Some(format!("gateway {}: {problem}", self.config.gateways[gateway])),
            (None, Some(absence)) => Some(absence.cause.clone()),
            (None, None) => (!line.is_armed).then(|| "it is being set up at its gateway".into()),
        };
        let (off_hook, context) = (line.translator.state.is_off_hook(), line.translator.context());
        self.v5.line(index, H248Side { problem, off_hook, context, emergency: false }, now)
    }

    fn reload(&mut self, reload: &Reload, now: Instant) -> Result<(), yaml::Error> {
        let config = &reload.config;
        let prepared = self.v5.prepare(reload, now)?;
        let equipment = Equipment::of_peers(config, beginning(&reload.peers))?;

        ending(&reload.peers).for_each(|gateway| self.dismiss(gateway, now));
        reload.removed_lines.iter().for_each(|&line| self.on_line(line, |mgc| mgc.retire(line)));
        self.v5.retire(reload, now);
        self.settle(now);

        self.config = config.clone();
        self.peers.reload(reload, 0);
        for (gateway, equipment) in beginning(&reload.peers).zip(equipment) {
            let mut state = AccessGateway::new(equipment);
            match self.gateways.get_mut(gateway) {
                Some(old) => {
                    (state.lines, state.epoch) = (std::mem::take(&mut old.lines), old.epoch);
                    *old = state;
                }
                None => self.gateways.push(state),
            }
            // It has no reason to register, so it is audited at once.
            self.timers.set(Timer::Gateway(gateway), now);
        }
        self.lines.extend(config.lines[self.lines.len()..].iter().map(|entry| Line::new(entry, self.first_terms)));
        self.v5.adopt(reload, prepared, now);
        reload.added_lines.iter().for_each(|&line| self.admit(line));
        for gateway in &mut self.gateways {
            gateway.lines.sort_unstable();
            gateway.lines.dedup();
        }
        self.settle(now);
        Ok(())
    }
}

impl Mgc {
    /// Ends an association for good. Its calls are cleared with one try, as no reply is awaited.
    fn dismiss(&mut self, gateway: usize, now: Instant) {
        let peer = self.peers.id(gateway);
        for &line in &self.gateways[gateway].lines {
            if let Some(action) = self.lines[line].translator.vacate() {
                self.peers.request(peer, [action], Token::Farewell, now);
            }
        }
        self.lose(gateway, Standing::Withdrawn("it is no longer configured".into()));
    }

    /// The line stays with its gateway, so that its context is cleared, but is never armed again.
    fn retire(&mut self, index: usize) {
        self.abandon(index);
        let line = &mut self.lines[index];
        (line.is_retired, line.is_withdrawn, line.is_blocked) = (true, false, false);
        (line.out, line.leaving, line.is_retrying) = (None, None, false);
        line.translator.state.hook = Some(Hook::On);
    }

    fn admit(&mut self, index: usize) {
        self.gateways[self.config.lines[index].gateway].lines.push(index);
        let line = &mut self.lines[index];
        (line.is_retired, line.out) = (false, None);
        // We may have left its termination out of service, under another port.
        (line.chores.audit, line.may_restore) = (true, true);
        (line.chores.ask_hook, line.chores.arm) = (true, true);
        self.marked.push_back(index);
    }
}
