//! H.248 over UDP and TCP.

use std::time::Duration;

use super::{Delivery, Network, Traffic};
use crate::config::{Role, Route, Sides, Transport};
use crate::gateway::node::Input;

const LATENCY: Duration = Duration::from_millis(1);
/// The datagrams that wait for a slow node.
const SOCKET_BUFFER: u32 = 200;

impl Network {
    /// The party at the end of a route, and the route as that party sees it.
    fn addressee(&self, from: usize, route: Route) -> Option<(usize, Route)> {
        let address = *self.parties[from].config.endpoints[route.endpoint].listen;
        let mut parties = self.parties.iter().enumerate().filter(|(_, party)| party.config.sides != Sides::V5);
        parties.find_map(|(index, party)| {
            let endpoint = party.config.endpoints.iter().position(|endpoint| *endpoint.listen == route.address)?;
            Some((index, Route { endpoint, address, ..route }))
        })
    }

    pub(super) fn send_message(&mut self, from: usize, route: Route, message: Vec<u8>) {
        let addressee = self.addressee(from, route);
        let mut far = addressee.filter(|&(to, _)| !self.parties[from].is_silent && !self.parties[to].is_silent);
        let is_udp = route.transport == Transport::Udp;
        if is_udp {
            let has_room = |&(to, _): &(usize, Route)| {
                self.parties[to].reading.1 <= self.now + self.parties[to].reading.0 * SOCKET_BUFFER
            };
            far = far.filter(has_room).filter(|_| !self.happens(self.faults.h248_loss));
        } else if !self.parties[from].connections.contains(&route) {
            // Only a media gateway connects.
            far = far.filter(|_| self.parties[from].config.role == Role::Mg);
            self.connect(from, route, far);
        }
        self.record(from, addressee.map(|(to, _)| to), far.is_none(), || Traffic::H248(message.clone()));
        let Some((to, back)) = far else { return };
        for _ in 0..1 + u8::from(is_udp && self.happens(self.faults.h248_doubling)) {
            let is_late = is_udp && self.happens(self.faults.h248_delay);
            let lateness = if is_late { self.faults.lateness.mul_f64(self.random.f64()) } else { Duration::ZERO };
            let (time, read_at) = &mut self.parties[to].reading;
            *read_at = self.now.max(*read_at) + *time;
            let wait = *read_at - self.now;
            self.post(to, LATENCY + lateness + wait, Delivery::H248(back, message.clone()));
        }
    }

    fn connect(&mut self, from: usize, route: Route, far: Option<(usize, Route)>) {
        let Some(far) = far else { return self.post(from, LATENCY, Delivery::Plain(Input::Disconnected { route })) };
        for (party, route) in [(from, route), far] {
            self.parties[party].connections.push(route);
            self.post(party, LATENCY, Delivery::Plain(Input::Connected { route }));
        }
    }

    pub(super) fn close(&mut self, from: usize, route: Route) {
        let was_open = self.parties[from].connections.extract_if(.., |open| *open == route).count() > 0;
        if let Some((to, back)) = self.addressee(from, route).filter(|_| was_open) {
            self.parties[to].connections.retain(|open| *open != back);
            self.post(to, LATENCY, Delivery::Plain(Input::Disconnected { route: back }));
        }
    }
}
