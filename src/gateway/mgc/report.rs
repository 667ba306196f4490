//! The controller's status.

use std::time::Instant;

use serde_json::{Value, json};

use super::Mgc;
use super::association::Standing;
use crate::gateway::node::Status;
use crate::gateway::status::section;
use crate::h248::ContextId;

/// The most faulty lines that are named for one gateway.
const MAX_LISTED: usize = 100;

impl Mgc {
    pub(super) fn report(&self, now: Instant) -> Status {
        let mut status = Status::default();
        self.v5.report(&mut status);
        let gateways: Vec<_> = (0..self.gateways.len()).map(|gateway| self.describe(gateway, &mut status.problems, now)).collect();
        let total = |key: &str| gateways.iter().filter_map(|gateway| gateway[key].as_u64()).sum::<u64>();
        let lines = json!({"total": self.lines.len(), "in_service": total("lines_in_service"), "busy": total("lines_busy")});
        section(&mut status, "role", self.config.role);
        section(&mut status, "lines", lines);
        section(&mut status, "contexts", total("contexts"));
        section(&mut status, "peers", gateways);
        section(&mut status, "rtp_ports", json!({"total": self.ports.capacity(), "in_use": self.ports.in_use()}));
        section(&mut status, "counters", self.counters);
        self.peers.report(&mut status);
        status
    }

    /// A single faulty line is listed, but does not make the whole unhealthy.
    fn describe(&self, gateway: usize, problems: &mut Vec<String>, now: Instant) -> Value {
        let (state, peer) = (&self.gateways[gateway], &self.config.peers[gateway]);
        let lines = || state.lines.iter().map(|&line| &self.lines[line]);
        let faults = || lines().filter_map(|line| Some((line.translator.termination(), &line.out.as_ref()?.cause)));
        let problem = match &state.standing {
            Standing::Absent(cause) | Standing::Withdrawn(cause) => Some(cause.clone()),
            Standing::Starting => Some("it is being set up".into()),
            Standing::Serving if state.lines.is_empty() || lines().any(|line| line.is_armed || line.is_withdrawn) => None,
            Standing::Serving => Some(match faults().next() {
                Some((termination, cause)) => format!("no line is in service; {termination}: {cause}"),
                None => "its lines are being armed".into(),
            }),
        };
        problems.extend(problem.iter().map(|problem| format!("gateway {}: {problem}", peer.name)));
        let is_serving = state.standing == Standing::Serving;
        let faults = faults().take(MAX_LISTED).map(|(termination, cause)| json!({"termination": termination.as_str(), "problem": cause}));
        json!({
            "name": peer.name,
            "address": peer.route.address,
            "in_service": is_serving,
            "problem": problem,
            "version": is_serving.then(|| self.peers.version(self.peers.id(gateway))),
            "mapping": is_serving.then(|| state.equipment.mapping()),
            "congested": state.congestion.holds_back(now),
            "lines": state.lines.len(),
            "lines_in_service": lines().filter(|line| line.is_armed && line.is_usable).count(),
            "lines_busy": lines().filter(|line| line.has_path() || line.bearer.is_some()).count(),
            "contexts": lines().filter(|line| line.translator.context() != ContextId::NULL).count(),
            "faulty_lines": Vec::from_iter(faults),
        })
    }
}
