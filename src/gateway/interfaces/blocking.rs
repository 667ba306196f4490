//! The operator's orders. A port is in service only if both the role and the operator want it so.

use std::time::Instant;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Interfaces;
use crate::gateway::manage::Order;
use crate::v5::wire::LinkId;
use crate::v5::{Refusal, Side, When};

/// What the operator has blocked. It outlasts restarts of an interface, and reloads.
#[derive(Debug, Default)]
pub(super) struct Blocks {
    pub lines: FxHashMap<usize, When>,
    pub links: FxHashSet<(usize, LinkId)>,
    /// Interfaces.
    pub drained: FxHashSet<usize>,
}

impl Interfaces {
    pub fn order(&mut self, order: &Order, now: Instant) -> Result<(), Refusal> {
        match *order {
            Order::Lines { ref lines, block } => {
                for &line in lines {
                    match block {
                        Some(when) => self.blocks.lines.insert(line, when),
                        None => self.blocks.lines.remove(&line),
                    };
                    self.review_port(line, now);
                }
                Ok(())
            }
            Order::Link { interface, link, block } => self.on_stack(interface, now, |this| {
                match block {
                    Some(when) => this.stacks[interface].block_link(link, when, now)?,
                    None => this.stacks[interface].unblock_link(link, now)?,
                }
                this.blocks.links.retain(|&known| known != (interface, link));
                this.blocks.links.extend(block.map(|_| (interface, link)));
                Ok(())
            }),
            Order::SwitchOver { interface, channel } => {
                self.on_stack(interface, now, |this| this.stacks[interface].switch_over(channel, now))
            }
            Order::Restart { interface } => self.on_stack(interface, now, |this| {
                let stack = &mut this.stacks[interface];
                if stack.restart(now).is_err() {
                    stack.start_over(now);
                }
                Ok(())
            }),
            Order::Drain { interface, is_on } => {
                let drained = &mut self.blocks.drained;
                let has_changed = if is_on { drained.insert(interface) } else { drained.remove(&interface) };
                let config = self.config.clone();
                for &line in config.interfaces[interface].lines.iter().filter(|_| has_changed) {
                    self.review_port(line, now);
                }
                Ok(())
            }
        }
    }

    fn on_stack(
        &mut self,
        interface: usize,
        now: Instant,
        act: impl FnOnce(&mut Self) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        if self.config.interfaces[interface].links.is_empty() {
            return Err(Refusal::OutOfService);
        }
        let outcome = act(self);
        self.collect(interface, now);
        outcome
    }

    /// What a role wants of a port until it says otherwise.
    pub(super) fn first_wish(&self) -> Option<When> {
        (self.config.role.v5_side() == Side::An).then_some(When::Now)
    }

    pub(super) fn operator_block(&self, line: usize) -> Option<When> {
        let is_drained = self.blocks.drained.contains(&self.config.lines[line].interface);
        self.blocks.lines.get(&line).copied().or(is_drained.then_some(When::Idle))
    }

    /// Notes how the role wants a port blocked, if at all, and asks for the stricter of the two.
    pub(super) fn wish(&mut self, line: usize, block: Option<When>, now: Instant) -> Result<(), Refusal> {
        self.wishes[line] = block;
        let entry = &self.config.lines[line];
        let blocks = [block, self.operator_block(line)];
        let stack = &mut self.stacks[entry.interface];
        match [When::Now, When::Idle].into_iter().find(|&when| blocks.contains(&Some(when))) {
            Some(when) => stack.block_port(entry.port, when, now),
            None => stack.unblock_port(entry.port, now),
        }
    }

    pub(super) fn review_port(&mut self, line: usize, now: Instant) {
        if self.config.lines.is_current(line) && self.wish(line, self.wishes[line], now).is_ok() {
            self.collect(self.config.lines[line].interface, now);
        }
    }
}
