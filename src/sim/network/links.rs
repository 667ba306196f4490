//! E1 links, with their C-channels at 64 kbit/s.

use std::time::Duration;

use super::{Delivery, Handle, Network, Traffic};
use crate::config::{Access, Config, Sides};
use crate::e1::{Alarm, FRAME_TIME};
use crate::gateway::node::{Channel, Input};

/// What HDLC adds to a frame: the FCS and one flag.
const FRAMING_OCTETS: u32 = 3;
const LATENCY: Duration = Duration::from_millis(1);

/// One end of a link.
#[derive(Default)]
pub(super) struct Wire {
    /// The party and the link at the other end.
    pub far: Option<(usize, usize)>,
    pub is_cut: bool,
    /// As the node has been told.
    pub is_up: bool,
    /// The Sa7 bit that it sends, and the one that it has been told of.
    pub sends_zero: bool,
    pub gets_zero: bool,
}

fn addresses(config: &Config, link: usize) -> Option<[std::net::SocketAddr; 2]> {
    match &config.links[link].access {
        Access::Pseudowire { listen, peer, .. } if config.sides != Sides::H248 => Some([**listen, *peer]),
        _ => None,
    }
}

impl Network {
    pub(super) fn join_links(&mut self, index: usize) {
        for link in 0..self.parties[index].wires.len() {
            let Some([own, peer]) = addresses(&self.parties[index].config, link) else { continue };
            let mut ends = self
                .parties
                .iter()
                .enumerate()
                .flat_map(|(other, party)| (0..party.wires.len()).map(move |link| (other, link)));
            if let Some((other, far_link)) =
                ends.find(|&(other, link)| addresses(&self.parties[other].config, link) == Some([peer, own]))
            {
                self.parties[index].wires[link].far = Some((other, far_link));
                self.parties[other].wires[far_link].far = Some((index, link));
                self.tell_ends(index, link, true, Duration::ZERO);
            }
        }
    }

    fn ends(&self, index: usize, link: usize) -> Vec<(usize, usize)> {
        self.parties[index].wires[link].far.map(|far| vec![(index, link), far]).unwrap_or_default()
    }

    fn tell_ends(&mut self, index: usize, link: usize, is_up: bool, delay: Duration) {
        for (party, link) in self.ends(index, link) {
            let input = if is_up { Input::LinkUp { link } } else { Input::LinkDown { link, cause: Alarm::NoPackets } };
            self.post(party, delay, Delivery::Plain(input));
        }
    }

    /// Cuts a link both ways, or mends it. Its ends notice after the configured `fail_after` or
    /// `recover_after`; a change back before then is noticed no sooner.
    pub fn cut<N>(&mut self, handle: Handle<N>, link: usize, is_cut: bool) {
        let index = handle.0;
        if self.parties[index].wires[link].is_cut == is_cut {
            return;
        }
        self.note(index, format!("link {link} is {}", if is_cut { "cut" } else { "mended" }));
        for (party, link) in self.ends(index, link) {
            self.parties[party].wires[link].is_cut = is_cut;
            self.queue.retain(|_, (to, _, delivery)| {
                !matches!(delivery, Delivery::Plain(Input::LinkUp { link: own } | Input::LinkDown { link: own, .. }) if (*to, *own) == (party, link))
            });
        }
        let entry = &self.parties[index].config.links[link];
        self.tell_ends(index, link, !is_cut, if is_cut { entry.fail_after } else { entry.recover_after });
        self.carry_sa7();
    }

    /// Raises or clears an alarm that only this end of a link sees.
    pub fn alarm<N>(&mut self, handle: Handle<N>, link: usize, alarm: Option<Alarm>) {
        if !self.parties[handle.0].wires[link].is_cut {
            self.note(
                handle.0,
                format!("link {link}: {}", alarm.map_or("the alarm is over".into(), |alarm| alarm.to_string())),
            );
            self.post(
                handle.0,
                Duration::ZERO,
                Delivery::Plain(alarm.map_or(Input::LinkUp { link }, |cause| Input::LinkDown { link, cause })),
            );
        }
    }

    /// The far end sees the link go, and both see it come back.
    pub(super) fn bounce(&mut self, index: usize, link: usize) {
        let wire = &mut self.parties[index].wires[link];
        (wire.is_up, wire.sends_zero, wire.gets_zero) = (false, false, false);
        if let Some((party, far_link)) = wire.far.filter(|_| !wire.is_cut) {
            self.post(
                party,
                Duration::ZERO,
                Delivery::Plain(Input::LinkDown { link: far_link, cause: Alarm::NoPackets }),
            );
            self.tell_ends(index, link, true, self.parties[index].config.links[link].recover_after);
        }
    }

    /// The other end of a link, if anything sent now would reach it.
    pub(super) fn reachable(&self, index: usize, link: usize) -> Option<(usize, usize)> {
        let (party, wire) = (&self.parties[index], &self.parties[index].wires[link]);
        wire.far.filter(|&(far, _)| !wire.is_cut && !party.is_silent && !self.parties[far].is_silent)
    }

    pub(super) fn send_frames(&mut self, index: usize) {
        for place in 0..self.parties[index].channels.len() {
            let party = &mut self.parties[index];
            let (channel, free_at) = party.channels[place];
            let Some(frame) = (free_at <= self.now).then(|| party.node.poll_frame(channel, self.now)).flatten() else {
                continue;
            };
            let time = FRAME_TIME * (frame.len() as u32 + FRAMING_OCTETS);
            party.channels[place].1 = self.now + time;
            let addressee = party.wires[channel.link].far.map(|(far, _)| far);
            self.post(index, time, Delivery::Room);
            let far = self.reachable(index, channel.link).filter(|_| !self.happens(self.faults.frame_loss));
            self.record(index, addressee, far.is_none(), || Traffic::V5(channel, frame.clone()));
            if let Some((far, link)) = far {
                self.post(far, time + LATENCY, Delivery::Frame(Channel { link, ..channel }, frame));
            }
        }
    }

    pub(super) fn send_sa7(&mut self, index: usize, link: usize, bit: bool) {
        self.parties[index].wires[link].sends_zero = !bit;
        self.carry_sa7();
    }

    /// Sa7 is a level, so one that changed during a fault arrives when that is over.
    pub(super) fn carry_sa7(&mut self) {
        for index in 0..self.parties.len() {
            for link in 0..self.parties[index].wires.len() {
                let is_carried = self.parties[index].config.links[link].access.carries_sa7();
                let is_zero = self.parties[index].wires[link].sends_zero;
                if let Some((far, link)) = self.reachable(index, link).filter(|_| is_carried)
                    && std::mem::replace(&mut self.parties[far].wires[link].gets_zero, is_zero) != is_zero
                {
                    self.post(far, LATENCY, Delivery::Plain(Input::Sa7 { link, bit: !is_zero }));
                }
            }
        }
    }
}
