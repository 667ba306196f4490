//! The interfaces' part of the status.

use serde_json::{Value, json};

use super::Interfaces;
use crate::gateway::node::Status;
use crate::gateway::status::section;
use crate::v5::LinkProblem;

impl Interfaces {
    pub fn report(&self, status: &mut Status) {
        let described: Vec<_> = (0..self.stacks.len()).map(|index| self.describe(index, &mut status.problems)).collect();
        section(status, "interfaces", described);
    }

    fn describe(&self, index: usize, problems: &mut Vec<String>) -> Value {
        let (entry, state) = (&self.config.interfaces[index], self.stacks[index].status());
        let outage = state.outage.map(|outage| outage.to_string());
        problems.extend(outage.iter().map(|outage| format!("interface {}: {outage}", entry.name)));
        let links = state.links.iter().zip(&self.alarms[entry.links.clone()]).map(|(link, alarm)| {
            let problem = link.problem.map(|problem| match (problem, alarm) {
                (LinkProblem::Down, Some(alarm)) => alarm.to_string(),
                _ => problem.to_string(),
            });
            problems.extend(problem.iter().map(|problem| format!("interface {}, link {}: {problem}", entry.name, link.id.0)));
            json!({"id": link.id.0, "problem": problem})
        });
        let channels = state.channels.iter().map(|channel| {
            json!({"id": channel.id, "link": channel.timeslot.link().0, "timeslot": channel.timeslot.number()})
        });
        json!({
            "name": entry.name,
            "version": entry.version,
            "in_service": outage.is_none(),
            "problem": outage,
            "links": Vec::from_iter(links),
            "c_channels": Vec::from_iter(channels),
            "ports": state.ports,
            "ports_in_service": state.ports_in_service,
            "paths": state.paths,
            "timeslots": state.timeslots,
            "timeslots_in_use": state.timeslots_in_use,
            "queued": state.queued,
            "faults": state.faults,
        })
    }
}
