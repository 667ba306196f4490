//! Where speech would go, worked out from the nodes' media commands without carrying any.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use super::{Handle, Network};
use crate::media::{Command, Endpoint, Mode};

#[derive(Default)]
struct Socket {
    mode: Mode,
    remote: Option<SocketAddr>,
    sources: Vec<Endpoint>,
}

/// The timeslots and RTP ports that a node has set up and not removed.
#[derive(Default)]
pub(super) struct Wiring(BTreeMap<Endpoint, Socket>);

impl Wiring {
    pub fn has(&self, endpoint: Endpoint) -> bool {
        self.0.contains_key(&endpoint)
    }

    /// Tells whether the command was one that changes the wiring.
    pub fn follow(&mut self, command: &Command) -> bool {
        match command {
            Command::SetLine { settings, .. } => self.0.entry(command.endpoint()).or_default().mode = settings.mode,
            Command::SetRtp { settings, .. } => {
                let socket = self.0.entry(command.endpoint()).or_default();
                (socket.mode, socket.remote) = (settings.mode, settings.remote);
            }
            Command::Hear { listener, sources } => {
                self.0.get_mut(listener).into_iter().for_each(|socket| socket.sources.clone_from(sources))
            }
            Command::Remove(endpoint) => {
                self.0.remove(endpoint);
                self.0.values_mut().for_each(|socket| socket.sources.retain(|source| source != endpoint));
            }
            _ => return false,
        }
        true
    }
}

impl Network {
    /// The timeslots and RTP ports that a node has open.
    pub fn endpoints<N>(&self, handle: Handle<N>) -> Vec<Endpoint> {
        self.parties[handle.0].wiring.0.keys().copied().collect()
    }

    /// It changes whenever a node changes a speech path.
    pub fn rewirings(&self) -> u64 {
        self.rewirings
    }

    /// The endpoints of `listener` at which speech arrives that `speaker` sends from `endpoint`.
    pub fn trace<A, B>(&self, speaker: Handle<A>, endpoint: Endpoint, listener: Handle<B>) -> Vec<Endpoint> {
        let (mut leaving, mut reached) = (vec![(speaker.0, endpoint)], Vec::new());
        while let Some(from) = leaving.pop() {
            let Some(arrival @ (party, source)) = self.next_hop(from).filter(|arrival| !reached.contains(arrival))
            else {
                continue;
            };
            reached.push(arrival);
            let listeners = self.parties[party].wiring.0.iter().filter(|(_, socket)| socket.sources.contains(&source));
            leaving.extend(listeners.map(|(&listener, _)| (party, listener)));
        }
        reached.into_iter().filter(|&(party, _)| party == listener.0).map(|(_, endpoint)| endpoint).collect()
    }

    fn next_hop(&self, (index, endpoint): (usize, Endpoint)) -> Option<(usize, Endpoint)> {
        let party = &self.parties[index];
        let socket =
            party.wiring.0.get(&endpoint).filter(|socket| matches!(socket.mode, Mode::SendOnly | Mode::SendReceive))?;
        let (far, arrival, source) = match endpoint {
            Endpoint::Line { link, timeslot } => {
                self.reachable(index, link).map(|(far, link)| (far, Endpoint::Line { link, timeslot }, None))?
            }
            Endpoint::Rtp { port } => {
                let (remote, source) = (socket.remote?, SocketAddr::new(*party.config.media.address, port));
                let arrival = Endpoint::Rtp { port: remote.port() };
                let far = self
                    .parties
                    .iter()
                    .position(|far| *far.config.media.address == remote.ip() && far.wiring.has(arrival))?;
                (far, arrival, Some(source))
            }
        };
        let socket = self.parties[far].wiring.0.get(&arrival)?;
        let is_silent = party.is_silent || self.parties[far].is_silent;
        // RTP is taken from the agreed peer only.
        (matches!(socket.mode, Mode::ReceiveOnly | Mode::SendReceive) && socket.remote == source && !is_silent)
            .then_some((far, arrival))
    }
}
