//! One V5 interface, as the AN or as the LE: all its protocols as one state machine.
//!
//! It does no I/O and reads no clock. After any call that takes `now`, drain
//! [`Interface::poll_event`] and read [`Interface::next_deadline`] again. The line pulls frames
//! with [`Interface::poll_frame`] when it can send them.

mod event;
mod options;
mod provisioning;
mod requests;
mod status;
mod system;

use std::time::Instant;

pub use event::*;
pub use options::*;
pub use provisioning::*;
pub use status::*;

use self::system::System;
use super::Side;
use super::bcc::Bcc;
use super::control::Control;
use super::lapv5::DataLink;
use super::link::Links;
use super::procedure::blocking::Blocking;
use super::procedure::{Context, Notice, Timer, grammar};
use super::protection::Protection;
use super::pstn::Pstn;
use super::wire::{Cause, Frame, LinkId, Message, Port, Protocol, Timeslot};

/// With this many events unread, the data links refuse further messages.
const UNREAD_EVENTS: usize = 4096;

#[derive(Debug)]
pub struct Interface {
    provisioning: Provisioning,
    cx: Context,
    system: System,
    pstn: Pstn,
    control: Control,
    bcc: Bcc,
    links: Links,
    protection: Protection,
    isdn_frames: u64,
}

impl Interface {
    /// All links start down.
    pub fn new(provisioning: Provisioning, now: Instant) -> Result<Self, ProvisioningError> {
        provisioning.validate()?;
        let mut interface = Self {
            cx: Context::new(&provisioning, now),
            system: System::default(),
            pstn: Pstn::default(),
            control: Control::new(&provisioning),
            bcc: Bcc::new(&provisioning),
            links: Links::new(&provisioning),
            protection: Protection::new(&provisioning),
            isdn_frames: 0,
            provisioning,
        };
        interface.settle();
        Ok(interface)
    }

    #[cfg(feature = "internals")]
    pub fn provisioning(&self) -> &Provisioning {
        &self.provisioning
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.cx.events.pop_front()
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        let data_links = self.cx.data_links.links().filter_map(DataLink::next_deadline);
        data_links.chain(self.cx.deadlines.next()).min()
    }

    /// Those of layer 3.
    #[cfg(feature = "internals")]
    pub fn running_timers(&self) -> usize {
        self.cx.deadlines.running()
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        if self.next_deadline().is_none_or(|deadline| deadline > now) {
            return;
        }
        self.step(now, |this| this.cx.data_links.links_mut().for_each(|link| link.handle_timeout(now)));
        while let Some(timer) = self.cx.deadlines.pop_expired(now) {
            self.step(now, |this| this.expired(timer));
        }
    }

    /// Layer 1's state, after its persistence check.
    pub fn set_link_up(&mut self, link: LinkId, up: bool, now: Instant) {
        self.step(now, |this| this.links.set_up(link, up));
    }

    /// The Sa7 bit that the link now receives.
    pub fn handle_sa7(&mut self, link: LinkId, zero: bool, now: Instant) {
        self.step(now, |this| this.links.handle_sa7(&mut this.cx, link, zero));
    }

    /// Whether the link is to send Sa7 as 0.
    #[cfg(feature = "internals")]
    pub fn sa7_zero(&self, link: LinkId) -> bool {
        self.links.sends_sa7_zero(link)
    }

    /// Takes a frame from a physical C-channel, from the envelope address on and without FCS.
    pub fn handle_frame(&mut self, channel: Timeslot, octets: &[u8], now: Instant) {
        let busy = self.apply_back_pressure();
        self.step(now, |this| match Frame::parse(octets) {
            Ok(Frame::DataLink(frame)) => {
                let link = this.cx.data_links.receiver(channel, frame.protocol, octets, now);
                if let Some(message) = link.and_then(|link| link.handle_frame(&frame, now)) {
                    this.receive(channel, frame.protocol, message);
                }
            }
            Ok(Frame::Isdn { .. }) => this.isdn_frames += 1,
            Err(_) if busy => this.cx.faults += 1,
            Err(error) => this.cx.fault(None, format_args!("a frame on {channel}: {error}")),
        });
    }

    /// The next frame for a physical C-channel, in the same form.
    pub fn poll_frame(&mut self, channel: Timeslot, now: Instant) -> Option<Vec<u8>> {
        self.apply_back_pressure();
        self.cx.data_links.poll_frame(channel, now)
    }

    fn apply_back_pressure(&mut self) -> bool {
        let busy = self.cx.events.len() >= UNREAD_EVENTS;
        self.cx.data_links.links_mut().for_each(|link| link.set_busy(busy));
        busy
    }

    pub fn in_service(&self) -> bool {
        self.system.in_service
    }

    pub fn port_in_service(&self, port: Port) -> bool {
        self.port_status(port) == Some(PortStatus::InService)
    }

    /// `None` for a port that is not provisioned.
    pub fn port_status(&self, port: Port) -> Option<PortStatus> {
        self.control.status(port)
    }

    pub fn path(&self, port: Port) -> PathState {
        self.pstn.state(port)
    }

    /// The port's bearer channel, once it is connected. In V5.1 the AN's always is.
    pub fn bearer(&self, port: Port) -> Option<Timeslot> {
        self.bcc.bearer(port, self.cx.side)
    }

    /// In order, the bearer channels that are connected, or in V5.1 whose port has a path.
    pub fn timeslots_in_use(&self) -> Vec<Timeslot> {
        let fixed = self.provisioning.fixed.iter().filter(|(port, _)| self.path(**port) != PathState::Null);
        let mut in_use = Vec::from_iter(self.bcc.connected().chain(fixed.map(|(_, timeslot)| *timeslot)));
        in_use.sort_unstable();
        in_use
    }

    /// Each data link's protocol, where it runs, and whether it is established.
    pub fn data_links(&self) -> impl Iterator<Item = (Protocol, Option<Timeslot>, bool)> {
        self.cx.data_links.states()
    }

    /// The load offered to the busiest C-channel, in percent of 64 kbit/s. It may pass 100.
    pub fn c_channel_load(&self, now: Instant) -> u32 {
        self.cx.data_links.load(self.pstn.waiting(), now)
    }

    pub fn status(&self) -> Status {
        let (timeslots, timeslots_in_use) = self.bcc.occupancy(|link| self.links.in_service(link));
        let backlog: usize = self.cx.data_links.links().map(DataLink::backlog).sum();
        Status {
            outage: self.outage(),
            links: self.links.status(),
            channels: self.protection.channels(),
            ports: self.provisioning.ports.len(),
            ports_in_service: self.control.ports_in_service(),
            paths: self.pstn.paths(),
            timeslots,
            timeslots_in_use,
            queued: backlog + self.pstn.waiting(),
            faults: self.cx.faults,
            isdn_frames: self.isdn_frames,
        }
    }

    /// Takes one input, then all that follows from it.
    fn step<T>(&mut self, now: Instant, input: impl FnOnce(&mut Self) -> T) -> T {
        self.cx.now = now;
        let outcome = input(self);
        self.settle();
        outcome
    }

    fn settle(&mut self) {
        let Self { cx, protection, links, .. } = self;
        let place = |protocol, home: Option<Timeslot>| {
            home.or(protection.timeslot_of(protocol)).filter(|slot| links.is_up(slot.link()))
        };
        cx.data_links.route(place, cx.now);
        while let Some((protocol, indication)) = self.cx.data_links.poll_indication() {
            self.data_link_changed(protocol, indication);
        }
        self.pump_links();
        self.protection.pump(&mut self.cx, &self.links);
        let was_in_service = self.system.in_service;
        self.advance_system();
        if self.system.in_service && !was_in_service {
            self.pump_links();
        }
        self.handle_notices();
        self.control.pump(&mut self.cx);
        self.handle_notices();
        self.pstn.admit(&mut self.cx);
    }

    fn pump_links(&mut self) {
        self.links.pump(&mut self.cx, |link| self.bcc.uses_link(link), self.system.peer_known());
        self.handle_notices();
    }

    fn handle_notices(&mut self) {
        while let Some(notice) = self.cx.notices.pop_front() {
            match notice {
                Notice::PortBlocked(port) => {
                    self.pstn.end(&mut self.cx, port, PathEnd::PortBlocked, None);
                    self.bcc.release(&mut self.cx, port, BearerEnd::PortBlocked);
                }
                Notice::PortReleased(port) => {
                    let draining = self.control.blocking(port).is_some_and(|port| port.draining);
                    if draining && !self.is_busy(port) {
                        self.control.change(&mut self.cx, port, Blocking::block);
                    }
                }
                Notice::BlockedByPeer(port) => self.pstn.blocked_by_peer(&mut self.cx, port),
                Notice::PortMisused(port) => self.control.remind(&mut self.cx, port),
                Notice::LinkLost(link) => {
                    self.bcc.release_all(&mut self.cx, Some(link), BearerEnd::LinkDown);
                }
            }
        }
    }

    fn is_busy(&self, port: Port) -> bool {
        self.path(port) != PathState::Null || self.bcc.has_connection(port)
    }

    fn expired(&mut self, timer: Timer) {
        let cx = &mut self.cx;
        match timer {
            Timer::Path(port) => self.pstn.request_expired(cx, port),
            Timer::Enquiry(port) => self.pstn.enquiry_expired(cx, port),
            Timer::Acknowledge(port) => self.pstn.acknowledgement_due(cx, port),
            Timer::Unacknowledged(port) => self.pstn.acknowledgement_overdue(cx, port),
            Timer::Confirm(Protocol::Control, address) => {
                if let Some(function) = self.control.handle_timeout(cx, address) {
                    self.common_failed(function);
                }
            }
            Timer::Confirm(_, address) => self.links.handle_timeout(cx, address),
            Timer::Bcc(reference) => self.bcc.handle_timeout(cx, reference),
            Timer::Identity => self.ask_identity(),
            Timer::Restart => self.restart_expired(),
            Timer::Outage(protocol) => self.outage_expired(protocol),
            Timer::Alignment => cx.fault(None, "no answer to accelerated alignment"),
            Timer::UnblockRetry => {
                self.control.retry_unblocking(cx);
                self.links.retry_unblocking();
            }
            Timer::Identification => self.links.identification_expired(cx),
            Timer::IdentificationRetry => self.links.retry_identification(),
            Timer::SwitchOver(index) => self.protection.switch_expired(cx, index),
            Timer::ResetSent => self.protection.reset_expired(cx),
            // These act by running.
            Timer::Echo(_) | Timer::SwitchOverPause | Timer::Settling | Timer::ResetReceived => {}
        }
    }

    fn receive(&mut self, channel: Timeslot, protocol: Protocol, octets: &[u8]) {
        let received = match Message::parse_lenient(octets) {
            Ok((message, _)) => message,
            Err(error) => {
                return self.cx.fault(None, format_args!("ignoring a {protocol} message: {error}"));
            }
        };
        if protocol == Protocol::Pstn && !self.admit_pstn(&received) {
            return;
        }
        let (message, skipped) = match grammar::check(&received, protocol, self.cx.side) {
            Ok(checked) => checked,
            Err(cause) => return self.complain(protocol, &received, cause, true),
        };
        let Self { cx, links, .. } = self;
        match (protocol, cx.side, message.port()) {
            (Protocol::Pstn, _, Some(port)) => self.pstn.receive(cx, port, &message),
            (Protocol::Pstn, _, None) => {}
            (Protocol::Control, ..) => {
                if let Some(function) = self.control.receive(cx, &message) {
                    self.receive_common(function, &message);
                }
            }
            (Protocol::Bcc, Side::Le, _) => self.bcc.receive_from_an(cx, links, &message),
            (Protocol::Bcc, Side::An, _) => self.bcc.receive_from_le(cx, &self.control, links, &message),
            (Protocol::LinkControl, ..) => {
                let can_vacate = self.protection.can_vacate(cx, links, message.address.link());
                links.receive(cx, &message, can_vacate);
            }
            (Protocol::Protection, ..) => self.protection.receive(cx, links, channel, &message),
        }
        if let Some(cause) = skipped {
            self.complain(protocol, &received, cause, false);
        }
    }

    /// Deals with a PSTN message unless its port is in service.
    fn admit_pstn(&mut self, message: &Message) -> bool {
        let port = message.address.port();
        match port.and_then(|port| Some((port, self.control.blocking(port)?))) {
            _ if !self.system.in_service => {}
            None => Pstn::receive_unknown(&mut self.cx, message),
            Some((port, blocking)) if blocking.is_operational() && !self.control.is_block_pending(port) => {
                // The message shows that the peer has had our Unblock.
                self.control.report(&mut self.cx, port);
                return true;
            }
            Some((port, _)) => Pstn::receive_blocked(&mut self.cx, port, message),
        }
        Pstn::discard(&mut self.cx, message);
        false
    }

    /// Reports a faulty message, and answers it where its protocol does.
    fn complain(&mut self, protocol: Protocol, message: &Message, cause: Cause, ignored: bool) {
        let cx = &mut self.cx;
        let what = if ignored { "ignoring" } else { "skipping part of" };
        cx.fault(message.port(), format_args!("{what} {message}: {cause}"));
        match (protocol, message.address.port()) {
            (Protocol::Pstn, Some(port)) => self.pstn.complain(cx, port, cause, ignored),
            (Protocol::Bcc, _) => Bcc::complain(cx, message.address, cause),
            (Protocol::Protection, _) => self.protection.complain(cx, message.address, cause),
            _ => {}
        }
    }
}
