//! The Link control protocol (G.965 clause 16): which 2048 kbit/s links may carry speech.

mod identification;

use self::identification::{Identity, Procedure};
use super::procedure::blocking::{Blocking, Order, State};
use super::procedure::confirmed::Confirmed;
use super::procedure::{Context, Notice, Timer};
use super::wire::link::Function;
use super::wire::{Address, Element, LinkId, Message, MessageType, Protocol};
use super::{Event, LinkProblem, LinkStatus, Provisioning, Side, Version};

#[derive(Debug)]
struct Link {
    id: LinkId,
    carries_sa7: bool,
    /// Layer 1.
    up: bool,
    /// The Sa7 that is being received.
    sa7_zero: bool,
    blocking: Blocking,
    identity: Identity,
    /// What the user was last told.
    in_service: bool,
}

impl Link {
    fn problem(&self, side: Side) -> Option<LinkProblem> {
        Some(match self.identity {
            _ if !self.up => LinkProblem::Down,
            _ if !self.blocking.is_operational() && self.blocking.wanted => LinkProblem::BlockedThere,
            _ if !self.blocking.is_operational() => LinkProblem::BlockedHere,
            Identity::Wrong { .. } => LinkProblem::Misconnected,
            // The LE chooses the timeslots, so the AN need not wait for its own check.
            Identity::Unchecked { .. } if side == Side::Le => LinkProblem::Identifying,
            _ => return None,
        })
    }
}

#[derive(Debug)]
pub struct Links {
    side: Side,
    /// V5.1 has links, but no protocol for them.
    has_protocol: bool,
    links: Vec<Link>,
    transport: Confirmed,
    identification: Option<Procedure>,
}

impl Links {
    pub fn new(provisioning: &Provisioning) -> Self {
        let has_protocol = provisioning.version == Version::V52;
        let links = provisioning.links.iter().map(|link| Link {
            id: link.id,
            carries_sa7: link.sa7 && has_protocol,
            up: false,
            sa7_zero: false,
            blocking: Blocking::new(State::Operational, true),
            identity: Identity::Accepted,
            in_service: false,
        });
        Self {
            side: provisioning.side,
            has_protocol,
            links: links.collect(),
            transport: Confirmed::new(Protocol::LinkControl),
            identification: None,
        }
    }

    fn link(&self, id: LinkId) -> Option<&Link> {
        self.links.iter().find(|link| link.id == id)
    }

    fn link_mut(&mut self, id: LinkId) -> Option<&mut Link> {
        self.links.iter_mut().find(|link| link.id == id)
    }

    pub fn exists(&self, id: LinkId) -> bool {
        self.link(id).is_some()
    }

    pub fn is_up(&self, id: LinkId) -> bool {
        self.link(id).is_some_and(|link| link.up)
    }

    pub fn in_service(&self, id: LinkId) -> bool {
        self.link(id).is_some_and(|link| link.in_service)
    }

    /// Up, and neither blocked nor about to be: a C-channel may stay on it or move to it.
    pub fn is_open(&self, id: LinkId) -> bool {
        let open = |link: &Link| link.up && link.blocking.is_operational() && !link.blocking.draining;
        self.link(id).is_some_and(open)
    }

    /// Up, and not kept out of service by our own management.
    pub fn is_wanted(&self, id: LinkId) -> bool {
        self.link(id).is_some_and(|link| link.up && link.blocking.wanted)
    }

    pub fn status(&self) -> Vec<LinkStatus> {
        let status = |link: &Link| LinkStatus { id: link.id, problem: link.problem(self.side) };
        self.links.iter().map(status).collect()
    }

    pub fn set_up(&mut self, id: LinkId, up: bool) {
        if let Some(link) = self.link_mut(id) {
            link.up = up;
        }
    }

    pub fn change(&mut self, id: LinkId, change: impl FnOnce(&mut Blocking)) {
        if let Some(link) = self.link_mut(id) {
            change(&mut link.blocking);
        }
    }

    /// A peer that has just started takes every link to be operational.
    pub fn announce(&mut self) {
        for Link { blocking, .. } in &mut self.links {
            match (blocking.is_operational(), blocking.wanted) {
                (true, _) => {}
                (false, true) => blocking.unblock(),
                (false, false) => blocking.block(),
            }
        }
    }

    pub fn retry_unblocking(&mut self) {
        self.links.iter_mut().for_each(|link| link.blocking.retry());
    }

    /// For a new start-up.
    pub fn reset(&mut self, cx: &mut Context) {
        self.transport.clear(cx);
        self.end_identification(cx);
        self.links.iter_mut().for_each(|link| link.doubt_identity(cx));
    }

    fn send(&mut self, cx: &mut Context, id: LinkId, function: Function) {
        self.transport.send(cx, Message::new(MessageType::LINK_CONTROL, id).with(function));
    }

    /// Sends what links owe, and reports their changes. `busy` says whether a link has calls;
    /// `peer_known`, whether the far end has shown the right interface ID.
    pub fn pump(&mut self, cx: &mut Context, busy: impl Fn(LinkId) -> bool, peer_known: bool) {
        let can_send = self.has_protocol && cx.data_links.is_established(Protocol::LinkControl);
        for index in 0..self.links.len() {
            let link = &mut self.links[index];
            let id = link.id;
            if link.blocking.draining && !busy(id) {
                link.blocking.block();
            }
            if !link.up || !link.blocking.is_operational() {
                link.doubt_identity(cx);
            }
            while can_send && let Some(order) = self.links[index].blocking.take() {
                let function = match order {
                    Order::Block => Function::BLOCK,
                    Order::Unblock => Function::UNBLOCK,
                    Order::BlockWhenIdle => Function::DEFERRED_BLOCK_REQUEST,
                };
                self.send(cx, id, function);
                cx.start_unless_running(Timer::UnblockRetry, cx.timers().unblock_retry_ms);
            }
            let link = &mut self.links[index];
            let in_service = link.problem(self.side).is_none();
            if std::mem::replace(&mut link.in_service, in_service) != in_service {
                cx.emit(Event::LinkService { link: id, in_service });
                if !in_service {
                    cx.notify(Notice::LinkLost(id));
                }
            }
        }
        if can_send && peer_known {
            self.identify_next(cx);
        }
    }

    /// TLCT01.
    pub fn handle_timeout(&mut self, cx: &mut Context, address: Address) {
        self.transport.handle_timeout(cx, address);
    }

    /// `can_vacate` says whether the C-channels on the link concerned have somewhere to go.
    pub fn receive(&mut self, cx: &mut Context, message: &Message, can_vacate: bool) {
        let [Element::Link(function)] = *message.elements() else {
            return;
        };
        if !self.transport.receive(cx, message) {
            return;
        }
        let id = message.address.link();
        let Some(Link { blocking, .. }) = self.link_mut(id) else {
            cx.fault(None, format_args!("{message}: the link is not provisioned"));
            match function {
                Function::ID_REQUEST => self.send(cx, id, Function::ID_REJECT),
                Function::UNBLOCK => self.send(cx, id, Function::BLOCK),
                _ => {}
            }
            return;
        };
        match (function, cx.side) {
            (Function::BLOCK, _) => blocking.receive_block(),
            (Function::UNBLOCK, Side::An) if blocking.draining => {
                cx.fault(None, format_args!("the LE refuses to block link {id}"));
                blocking.wanted = true;
                blocking.force(State::Operational);
            }
            (Function::UNBLOCK, _) => blocking.receive_unblock(),
            (Function::BLOCK_REQUEST | Function::DEFERRED_BLOCK_REQUEST, Side::Le) => {
                if blocking.is_operational() && !can_vacate {
                    blocking.unblock();
                } else if blocking.is_operational() && function == Function::DEFERRED_BLOCK_REQUEST {
                    blocking.draining = true;
                } else {
                    blocking.block();
                }
            }
            (Function::ID_REQUEST | Function::ID_ACKNOWLEDGE | Function::ID_RELEASE | Function::ID_REJECT, _) => {
                self.receive_identification(cx, id, function);
            }
            _ => cx.fault(None, format_args!("ignoring {message}")),
        }
    }
}
