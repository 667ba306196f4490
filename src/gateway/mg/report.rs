//! The gateway's account of itself.

use serde_json::json;

use super::Mg;
use super::congestion::Resource;
use crate::gateway::node::Status;
use crate::gateway::status::section;

impl Mg {
    pub(super) fn report(&self) -> Status {
        let (shared, mut status) = (&self.shared, Status::default());
        shared.interfaces.report(&mut status);
        let peers = self.associations.iter().flat_map(|association| association.report(shared, &mut status.problems));
        let peers = Vec::from_iter(peers);
        section(&mut status, "peers", peers);
        let gateways = shared.config.gateways.iter().enumerate().map(|(gateway, name)| {
            let usage = Resource::ALL.map(|resource| (resource.name().to_owned(), resource.usage(shared, gateway).into()));
            json!({"name": name, "contexts": shared.gateways[gateway].contexts, "usage": serde_json::Map::from_iter(usage)})
        });
        section(&mut status, "gateways", Vec::from_iter(gateways));
        section(&mut status, "contexts", self.contexts.len());
        section(&mut status, "transactions_running", self.jobs.len());
        section(&mut status, "rtp_ports", json!({"total": shared.ports.capacity(), "in_use": shared.ports.in_use()}));
        section(&mut status, "counters", shared.counters);
        self.associations.iter().for_each(|association| association.peers.report(&mut status));
        status
    }
}
