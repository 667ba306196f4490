//! The operator's orders, a line's status, and reloads.

use std::time::Instant;

use super::Mg;
use super::shared::interfaces_of;
use super::table::Key;
use crate::config::Reload;
use crate::gateway::interfaces::H248Side;
use crate::gateway::manage::{LineStatus, Managed, Order};
use crate::v5::Refusal;
use crate::yaml;

impl Managed for Mg {
    fn order(&mut self, order: &Order, now: Instant) -> Result<(), Refusal> {
        self.shared.now = now;
        let outcome = self.shared.interfaces.order(order, now);
        self.run();
        outcome
    }

    fn line(&self, index: usize, now: Instant) -> LineStatus {
        let termination = &self.terminations.lines[index];
        let is_registered = self.associations[termination.gateway].controller().is_some();
        let h248 = H248Side {
            problem: (!is_registered).then(|| "its gateway is not registered with a controller".into()),
            off_hook: termination.line().is_some_and(|line| line.translator.state.is_off_hook()),
            context: termination.context,
            emergency: self.contexts.get(&termination.context).is_some_and(|context| context.emergency),
        };
        self.shared.interfaces.line(index, h248, now)
    }

    fn reload(&mut self, reload: &Reload, now: Instant) -> Result<(), yaml::Error> {
        let config = &reload.config;
        let prepared = self.shared.interfaces.prepare(reload, now)?;

        self.shared.now = now;
        self.shared.interfaces.retire(reload, now);
        self.run();
        reload.removed_lines.iter().for_each(|&line| self.vacate(line));
        self.run();

        self.shared.config = config.clone();
        self.terminations.add_lines(config);
        for (gateway, association) in self.associations.iter_mut().enumerate() {
            self.shared.gateways[gateway].interfaces = interfaces_of(config, gateway);
            association.reload(&mut self.shared, reload);
        }
        self.shared.interfaces.adopt(reload, prepared, now);
        for &index in &reload.added_lines {
            // Whatever the controller knew under that name is gone, so it hears Forced, then Restart.
            if let Some(line) = self.terminations.lines[index].line_mut() {
                (line.announced, line.was_lost) = (true, true);
            }
            self.service_changed(index);
        }
        self.run();
        Ok(())
    }
}

impl Mg {
    /// Ends a line's call ourselves, as the controller can soon no longer name the line.
    fn vacate(&mut self, line: usize) {
        let context = self.terminations.lines[line].context;
        self.subtract(Key::Line(line));
        let others = self.contexts.get(&context).map(|context| context.members.clone()).unwrap_or_default();
        if others.iter().all(|key| matches!(key, Key::Rtp(_))) {
            others.into_iter().for_each(|key| self.subtract(key));
        }
    }
}
