//! The interfaces' part of the status, and of each line's.

use std::time::Instant;

use serde_json::{Value, json};

use super::Interfaces;
use crate::gateway::manage::{Call, Condition, LineStatus};
use crate::gateway::node::Status;
use crate::gateway::status::section;
use crate::h248::ContextId;
use crate::v5::wire::Timeslot;
use crate::v5::{self, LinkProblem, PathState, PortStatus, Side};

/// What the role knows of a line.
pub struct H248Side {
    /// Why it cannot be used.
    pub problem: Option<String>,
    pub off_hook: bool,
    pub context: ContextId,
    pub emergency: bool,
}

impl Interfaces {
    pub fn report(&self, status: &mut Status) {
        let current = self.config.current_interfaces();
        let described = Vec::from_iter(current.iter().map(|&index| self.describe(index, &mut status.problems)));
        let total = |key: &str| described.iter().filter_map(|interface| interface[key].as_u64()).sum::<u64>();
        let lines = json!({
            "total": total("ports"),
            "in_service": total("ports_in_service"),
            "busy": total("paths"),
            "blocked": self.blocks.lines.len(),
        });
        section(status, "lines", lines);
        status.details.insert("interfaces".into(), described.into());
    }

    fn describe(&self, index: usize, problems: &mut Vec<String>) -> Value {
        let (entry, state) = (&self.config.interfaces[index], self.stacks[index].status());
        let outage = state.outage.map(|outage| outage.to_string());
        let is_drained = self.blocks.drained.contains(&index);
        let drain = is_drained.then(|| match state.paths {
            0 => "drained by the operator".into(),
            calls => format!("draining; calls left: {calls}"),
        });
        problems.extend(outage.iter().chain(&drain).map(|problem| format!("interface {}: {problem}", entry.name)));
        let in_use = self.stacks[index].timeslots_in_use();
        let links = state.links.iter().zip(entry.links.clone()).map(|(link, place)| {
            let alarm = self.alarms[place].map(|alarm| alarm.to_string());
            let is_blocked = self.blocks.links.contains(&(index, link.id));
            let problem = link.problem.map(|problem| match (problem, &alarm) {
                (LinkProblem::Down, Some(alarm)) => alarm.clone(),
                (LinkProblem::BlockedHere, _) if is_blocked => "blocked by the operator".into(),
                _ => problem.to_string(),
            });
            problems.extend(
                problem.iter().map(|problem| format!("interface {}, link {}: {problem}", entry.name, link.id.0)),
            );
            json!({
                "id": link.id.0,
                "in_service": problem.is_none(),
                "blocked": is_blocked,
                "problem": problem,
                "alarm": alarm,
                "map": self.map(place, &state, &in_use, problem.is_none()),
            })
        });
        let channels = state.channels.iter().map(|channel| {
            json!({"id": channel.id, "link": channel.timeslot.link().0, "timeslot": channel.timeslot.number()})
        });
        let data_links = self.stacks[index].data_links().map(|(protocol, place, is_up)| {
            json!({"protocol": protocol.to_string(), "link": place.map(|place| place.link().0), "up": is_up})
        });
        json!({
            "name": entry.name,
            "version": entry.version,
            "id": entry.id,
            "variant": entry.variant,
            "in_service": outage.is_none(),
            "problem": outage,
            "draining": is_drained,
            "links": Vec::from_iter(links),
            "c_channels": Vec::from_iter(channels),
            "data_links": Vec::from_iter(data_links),
            "ports": state.ports,
            // The stack holds its ports through a short outage, but no call gets through.
            "ports_in_service": if state.outage.is_some() { 0 } else { state.ports_in_service },
            "paths": state.paths,
            "timeslots": state.timeslots,
            "timeslots_in_use": state.timeslots_in_use,
            "queued": state.queued,
            "faults": state.faults,
        })
    }

    /// One character for each of a link's 32 timeslots. `in_use` is sorted.
    fn map(&self, link: usize, state: &v5::Status, in_use: &[Timeslot], is_in_service: bool) -> String {
        let link = &self.config.links[link];
        let symbol = |number| match Timeslot::new(link.id, number) {
            Some(timeslot) if state.channels.iter().any(|channel| channel.timeslot == timeslot) => 'C',
            _ if link.c_channels.contains(&number) => 's',
            Some(timeslot) if in_use.binary_search(&timeslot).is_ok() => '#',
            _ if !link.bearers.contains(&number) => '-',
            _ if is_in_service => '.',
            _ => 'x',
        };
        (0..32).map(symbol).collect()
    }

    pub fn line(&self, line: usize, h248: H248Side, now: Instant) -> LineStatus {
        let entry = &self.config.lines[line];
        let stack = &self.stacks[entry.interface];
        let (has_path, began) = (stack.path(entry.port) != PathState::Null, self.calls.get(&line));
        // In V5.1 a line has its timeslot at all times.
        let timeslot = stack.bearer(entry.port).filter(|_| has_path || entry.timeslot.is_none());
        let context = h248.context.is_specific().then_some(h248.context.0);
        let call = (has_path || timeslot.is_some() || context.is_some()).then(|| Call {
            direction: began.map(|(by, _)| if *by == Side::An { "outgoing" } else { "incoming" }),
            seconds: began.map(|(_, since)| now.saturating_duration_since(*since).as_secs()),
            off_hook: h248.off_hook,
            context,
            emergency: h248.emergency,
            link: timeslot.map(|timeslot| timeslot.link().0),
            timeslot: timeslot.map(|timeslot| timeslot.number()),
        });
        let port = stack.port_status(entry.port).unwrap_or(PortStatus::InterfaceDown);
        let is_blocked = self.operator_block(line).is_some();
        let problem = match port {
            PortStatus::InService if is_blocked => Some("will be blocked when its call ends".into()),
            _ if self.blocks.lines.contains_key(&line) => Some("blocked by the operator".into()),
            _ if is_blocked => Some("drained by the operator".into()),
            PortStatus::InService if stack.outage().is_some() => Some(PortStatus::InterfaceDown.to_string()),
            PortStatus::InService => h248.problem,
            PortStatus::BlockedHere if self.config.role.v5_side() == Side::Le => {
                Some("the controller has taken it out of service".into())
            }
            PortStatus::BlockedHere => h248.problem.or_else(|| Some(port.to_string())),
            _ => Some(port.to_string()),
        };
        let state = match (&call, &problem) {
            (Some(_), _) if port == PortStatus::InService => Condition::Busy,
            _ if is_blocked => Condition::Blocked,
            (_, Some(_)) => Condition::Down,
            (_, None) => Condition::Idle,
        };
        LineStatus { state, problem, call }
    }
}
