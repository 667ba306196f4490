//! Goes over to the next configuration in three steps, of which only the first can fail.

use std::time::Instant;

use super::{Interfaces, provisioning};
use crate::config::{Reload, beginning, ending};
use crate::v5::{Interface, Provisioning, When};
use crate::yaml;

/// All that the next configuration needs, by interface.
pub struct Prepared {
    stacks: Vec<(usize, Interface)>,
    /// Of interfaces that go on running with other lines.
    ports: Vec<(usize, Provisioning)>,
}

impl Interfaces {
    pub fn prepare(&self, reload: &Reload, now: Instant) -> Result<Prepared, yaml::Error> {
        let config = &reload.config;
        let mut new = Vec::from_iter(beginning(&reload.interfaces));
        new.sort_unstable();
        let has_other_lines = |&index: &usize| {
            !new.contains(&index) && config.interfaces[index].lines != self.config.interfaces[index].lines
        };
        let ports = config.current_interfaces().into_iter().filter(has_other_lines);
        Ok(Prepared {
            ports: ports
                .map(|index| Ok((index, provisioning::of(config, index)?)))
                .collect::<Result<_, yaml::Error>>()?,
            stacks: new
                .iter()
                .map(|&index| Ok((index, provisioning::located(config, index, now)?)))
                .collect::<Result<_, yaml::Error>>()?,
        })
    }

    /// Ends the service of all that goes. The role takes the events of that before [`Self::adopt`].
    pub fn retire(&mut self, reload: &Reload, now: Instant) {
        for index in ending(&reload.interfaces) {
            self.stacks[index].start_over(now);
            self.collect(index, now);
        }
        for &line in &reload.removed_lines {
            self.wishes[line] = Some(When::Now);
            self.review_port(line, now);
        }
    }

    pub fn adopt(&mut self, reload: &Reload, prepared: Prepared, now: Instant) {
        self.config = reload.config.clone();
        let (config, first_wish) = (&reload.config, self.first_wish());
        self.alarms.resize(config.links.len(), None);
        self.wishes.resize(config.lines.len(), first_wish);
        reload.added_lines.iter().for_each(|&line| self.wishes[line] = first_wish);
        self.blocks.lines.retain(|&line, _| config.lines.is_current(line));
        self.blocks.drained.retain(|&index| !config.interfaces[index].links.is_empty());
        self.blocks.links.retain(|&(index, id)| {
            config.links[config.interfaces[index].links.clone()].iter().any(|link| link.id == id)
        });
        for index in ending(&reload.interfaces) {
            self.deadlines.cancel(&index);
        }
        for (index, provisioning) in prepared.ports {
            self.stacks[index].provision_ports(provisioning);
        }
        for (index, mut stack) in prepared.stacks {
            self.alarms[config.interfaces[index].links.clone()].fill(None);
            self.blocks.links.retain(|&(of, link)| of != index || stack.block_link(link, When::Now, now).is_ok());
            match self.stacks.get_mut(index) {
                Some(slot) => *slot = stack,
                None => self.stacks.push(stack),
            }
            config.interfaces[index].lines.iter().for_each(|&line| self.review_port(line, now));
        }
        reload.added_lines.iter().for_each(|&line| self.review_port(line, now));
    }
}
