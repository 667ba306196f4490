//! The controller's status.

use std::time::Instant;

use serde_json::{Value, json};

use super::Mgc;
use super::association::Standing;
use crate::gateway::node::Status;
use crate::gateway::status::section;
use crate::h248::ContextId;

/// The most faulty lines that are named for one gateway.
const MAX_LISTED: usize = 10;

/// The lines of one gateway, counted in a single pass.
#[derive(Default)]
struct Tally {
    lines: usize,
    /// Armed, or withdrawn by us.
    sound: usize,
    in_service: usize,
    busy: usize,
    contexts: usize,
}

impl Mgc {
    pub(super) fn report(&self, now: Instant) -> Status {
        let mut status = Status::default();
        self.v5.report(&mut status);
        let current = (0..self.gateways.len()).filter(|&gateway| !self.config.peers[gateway].is_retired);
        let gateways = Vec::from_iter(current.map(|gateway| self.describe(gateway, &mut status.problems, now)));
        let contexts: u64 = gateways.iter().filter_map(|gateway| gateway["contexts"].as_u64()).sum();
        section(&mut status, "contexts", contexts);
        status.details.insert("peers".into(), gateways.into());
        section(&mut status, "rtp_ports", json!({"total": self.ports.capacity(), "in_use": self.ports.in_use()}));
        section(&mut status, "counters", self.counters);
        self.peers.report(&mut status);
        status
    }

    /// A single faulty line is listed, but does not make the whole unhealthy.
    fn describe(&self, gateway: usize, problems: &mut Vec<String>, now: Instant) -> Value {
        let (state, peer) = (&self.gateways[gateway], &self.config.peers[gateway]);
        let (mut tally, mut faults) = (Tally::default(), Vec::new());
        for line in state.lines.iter().map(|&line| &self.lines[line]).filter(|line| !line.is_retired) {
            tally.lines += 1;
            tally.sound += usize::from(line.is_armed || line.is_withdrawn);
            tally.in_service += usize::from(line.is_armed && line.is_usable);
            tally.busy += usize::from(line.has_path() || line.bearer.is_some());
            tally.contexts += usize::from(line.translator.context() != ContextId::NULL);
            if let Some(out) = line.out.as_ref().filter(|_| faults.len() < MAX_LISTED) {
                faults.push((line.translator.termination().as_str(), &out.cause));
            }
        }
        let problem = match (state.standing.problem(), faults.first()) {
            (Some(problem), _) => Some(problem.into()),
            _ if tally.lines == 0 || tally.sound > 0 => None,
            (_, Some((termination, cause))) => Some(format!("no line is in service; {termination}: {cause}")),
            (_, None) => Some("its lines are being armed".into()),
        };
        problems.extend(problem.iter().map(|problem| format!("gateway {}: {problem}", peer.name)));
        let is_serving = state.standing == Standing::Serving;
        let faults = faults.iter().map(|(termination, cause)| json!({"termination": termination, "problem": cause}));
        json!({
            "name": peer.name,
            "address": peer.route.address,
            "in_service": is_serving,
            "problem": problem,
            "version": is_serving.then(|| self.peers.version(self.peers.id(gateway))),
            "mapping": is_serving.then(|| state.equipment.mapping()),
            "congested": state.congestion.holds_back(now),
            "lines": tally.lines,
            "lines_in_service": tally.in_service,
            "lines_busy": tally.busy,
            "contexts": tally.contexts,
            "faulty_lines": Vec::from_iter(faults),
        })
    }
}
