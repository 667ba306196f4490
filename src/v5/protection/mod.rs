//! The Protection protocol (G.965 clause 18): moves a logical C-channel to a standby timeslot.

mod sequence;

use self::sequence::Sequence;
use super::link::Links;
use super::procedure::{Context, Timer};
use super::wire::protection::{Element, RejectionCause};
use super::wire::{Address, Cause, CauseType, LinkId, Message, MessageType, Protocol, Timeslot};
use super::{CChannel, Event, Provisioning, Refusal, Side};

/// The logical C-channel of Control, BCC and Link control, which alone is in group 1.
const MAIN: usize = 0;

#[derive(Debug)]
struct Channel {
    id: u16,
    /// `None` once an operator's command has displaced it.
    at: Option<Timeslot>,
    /// Its data links have failed where it is.
    failed: bool,
    switch: Option<Switch>,
}

/// A command or request of ours that waits for its answer.
#[derive(Clone, Copy, Debug)]
struct Switch {
    kind: MessageType,
    target: Timeslot,
    repeats: u8,
}

#[derive(Debug)]
pub struct Protection {
    channels: Vec<Channel>,
    pstn_channel: usize,
    /// The physical C-channels of groups 1 and 2.
    groups: [Vec<Timeslot>; 2],
    sequence: Sequence,
    reset_due: bool,
}

impl Protection {
    pub fn new(provisioning: &Provisioning) -> Self {
        let first = |timeslot: &Timeslot| {
            *timeslot == provisioning.channels[MAIN].timeslot || Some(*timeslot) == provisioning.secondary
        };
        let channel = |&CChannel { id, timeslot }| Channel { id, at: Some(timeslot), failed: false, switch: None };
        Self {
            channels: provisioning.channels.iter().map(channel).collect(),
            pstn_channel: provisioning.pstn_channel,
            groups: provisioning.physical_channels().into_iter().partition(first).into(),
            sequence: Sequence::default(),
            reset_due: provisioning.options.reset_sequence_numbers,
        }
    }

    fn index_of(&self, protocol: Protocol) -> usize {
        if protocol == Protocol::Pstn { self.pstn_channel } else { MAIN }
    }

    /// Where the protocol's data link is to run.
    pub fn timeslot_of(&self, protocol: Protocol) -> Option<Timeslot> {
        self.channels[self.index_of(protocol)].at
    }

    pub fn channels(&self) -> Vec<CChannel> {
        let placed = |channel: &Channel| Some(CChannel { id: channel.id, timeslot: channel.at? });
        self.channels.iter().filter_map(placed).collect()
    }

    fn group(&self, index: usize) -> &[Timeslot] {
        &self.groups[usize::from(index != MAIN)]
    }

    /// A free physical C-channel of its group that looks fit, on another link if there is one.
    fn standby(&self, cx: &Context, links: &Links, index: usize) -> Option<Timeslot> {
        self.free_channel(cx, index, |link| links.is_open(link))
    }

    /// The same for a channel that cannot stay. Link control may have failed with it, and then only
    /// a move can show that the peer no longer blocks a link.
    fn refuge(&self, cx: &Context, links: &Links, index: usize) -> Option<Timeslot> {
        let last_resort = || self.free_channel(cx, index, |link| index == MAIN && links.is_wanted(link));
        self.standby(cx, links, index).or_else(last_resort)
    }

    fn free_channel(&self, cx: &Context, index: usize, is_fit: impl Fn(LinkId) -> bool) -> Option<Timeslot> {
        let claimed = |timeslot| {
            let aims = |channel: &Channel| channel.switch.is_some_and(|s| s.target == timeslot);
            self.channels.iter().any(|channel| channel.at == Some(timeslot) || aims(channel))
        };
        // Only in group 1 does a standby carry a data link that shows it to work.
        let works = |timeslot: Timeslot| match index {
            MAIN => cx.data_links.is_alive(timeslot),
            _ => cx.data_links.is_established(Protocol::Protection),
        };
        let present = self.channels[index].at.map(Timeslot::link);
        (self.group(index).iter().copied())
            .filter(|&slot| is_fit(slot.link()) && works(slot) && !claimed(slot))
            .min_by_key(|slot| Some(slot.link()) == present)
    }

    /// Whether every logical C-channel on the link has a standby on another.
    pub fn can_vacate(&self, cx: &Context, links: &Links, link: LinkId) -> bool {
        let on_link = |timeslot: Timeslot| timeslot.link() == link;
        (0..self.channels.len()).filter(|&index| self.channels[index].at.is_some_and(on_link)).all(|index| {
            // An AN that wants the link blocked asks for the switch-over at the same time.
            let under_way = self.channels[index].switch.map(|switch| switch.target);
            under_way.or_else(|| self.standby(cx, links, index)).is_some_and(|slot| !on_link(slot))
        })
    }

    /// A data link has stopped answering, or cannot be established. Only a standby that is ready
    /// now is a reason to move: where the peer is simply absent, the channel stays.
    pub fn data_link_failed(&mut self, cx: &Context, links: &Links, protocol: Protocol) {
        let index = self.index_of(protocol);
        self.channels[index].failed = self.refuge(cx, links, index).is_some();
    }

    /// Begins the switch-overs that are needed.
    pub fn pump(&mut self, cx: &mut Context, links: &Links) {
        if self.reset_due && cx.data_links.is_established(Protocol::Protection) {
            self.reset_due = false;
            self.sequence.reset(cx);
        }
        for index in 0..self.channels.len() {
            let Channel { at, failed, switch, .. } = self.channels[index];
            // Each move sets Link control back. Ends that differ on which link is blocked would
            // chase the channel to and fro, and never get to agree.
            let is_fit = |link| if cx.is_running(Timer::Settling) { links.is_up(link) } else { links.is_open(link) };
            let unfit = failed || !at.map(Timeslot::link).is_some_and(is_fit);
            let find =
                if failed || !at.is_some_and(|at| links.is_up(at.link())) { Self::refuge } else { Self::standby };
            if unfit
                && switch.is_none()
                && !cx.is_running(Timer::SwitchOverPause)
                && let Some(target) = find(self, cx, links, index)
            {
                self.begin(cx, index, target, false);
            }
        }
    }

    /// An operator's switch-over of that logical C-channel, or of the main one.
    pub fn switch_over(&mut self, cx: &mut Context, links: &Links, id: Option<u16>) -> Result<(), Refusal> {
        let index = id.map_or(Some(MAIN), |id| self.find(id)).ok_or(Refusal::UnknownChannel)?;
        if self.channels[index].switch.is_none() {
            let target = self.standby(cx, links, index).ok_or(Refusal::NoStandby)?;
            self.begin(cx, index, target, index != MAIN);
        }
        Ok(())
    }

    fn find(&self, id: u16) -> Option<usize> {
        self.channels.iter().position(|channel| channel.id == id)
    }

    fn begin(&mut self, cx: &mut Context, index: usize, target: Timeslot, by_operator: bool) {
        let kind = match cx.side {
            Side::An => MessageType::SWITCH_OVER_REQ,
            Side::Le if by_operator => MessageType::OS_SWITCH_OVER_COM,
            Side::Le => MessageType::SWITCH_OVER_COM,
        };
        self.send_switch(cx, index, Switch { kind, target, repeats: 0 });
    }

    fn send_switch(&mut self, cx: &mut Context, index: usize, switch: Switch) {
        let channel = &mut self.channels[index];
        channel.switch = Some(switch);
        let address = Address::of_logical_channel(channel.id);
        self.sequence.send(cx, switch.kind, address, [Element::PhysicalChannel(switch.target)]);
        let wait = match switch.kind {
            MessageType::SWITCH_OVER_COM => cx.timers().tso1_ms,
            MessageType::OS_SWITCH_OVER_COM => cx.timers().tso2_ms,
            _ => cx.timers().tso3_ms,
        };
        cx.start(Timer::SwitchOver(index), wait);
    }

    /// TSO1 to TSO3.
    pub fn switch_expired(&mut self, cx: &mut Context, index: usize) {
        match self.channels[index].switch {
            Some(switch) if switch.repeats < cx.limits().repeats => {
                self.send_switch(cx, index, Switch { repeats: switch.repeats + 1, ..switch });
            }
            _ => self.abandon(cx, index, "no answer"),
        }
    }

    pub fn reset_expired(&mut self, cx: &mut Context) {
        self.sequence.reset_expired(cx);
    }

    fn end_switch(&mut self, cx: &mut Context, index: usize) {
        let channel = &mut self.channels[index];
        (channel.switch, channel.failed) = (None, false);
        cx.stop(Timer::SwitchOver(index));
    }

    fn abandon(&mut self, cx: &mut Context, index: usize, why: impl std::fmt::Display) {
        self.end_switch(cx, index);
        let id = self.channels[index].id;
        cx.fault(None, format_args!("the switch-over of C-channel {id} failed: {why}"));
        cx.start(Timer::SwitchOverPause, cx.timers().tso1_ms);
    }

    fn move_to(&mut self, cx: &mut Context, index: usize, to: Timeslot) {
        self.end_switch(cx, index);
        if self.channels[index].at != Some(to) {
            for displaced in self.channels.iter_mut().filter(|channel| channel.at == Some(to)) {
                displaced.at = None;
            }
            self.channels[index].at = Some(to);
            cx.start(Timer::Settling, cx.timers().tso1_ms);
            cx.emit(Event::SwitchedOver { channel: self.channels[index].id, to });
        }
    }

    fn check_target(
        &self,
        links: &Links,
        index: usize,
        target: Timeslot,
        displace: bool,
    ) -> Result<(), RejectionCause> {
        let taken = |other: usize| other != index && self.channels[other].at == Some(target);
        if !self.groups.iter().any(|group| group.contains(&target)) {
            Err(RejectionCause::TARGET_NOT_PROVISIONED)
        } else if !self.group(index).contains(&target) {
            Err(RejectionCause::GROUP_MISMATCH)
        } else if !links.is_up(target.link()) {
            Err(RejectionCause::TARGET_NOT_OPERATIONAL)
        } else if !displace && (0..self.channels.len()).any(taken) {
            Err(RejectionCause::TARGET_IN_USE)
        } else {
            Ok(())
        }
    }

    /// The AN's answer to a faulty message.
    pub fn complain(&mut self, cx: &mut Context, address: Address, cause: Cause) {
        if cx.side == Side::An && cause.message != Some(MessageType::PROTECTION_PROTOCOL_ERROR) {
            let kind = MessageType::PROTECTION_PROTOCOL_ERROR;
            self.sequence.send(cx, kind, address, [Element::ProtocolError(cause)]);
        }
    }

    pub fn receive(&mut self, cx: &mut Context, links: &Links, from: Timeslot, message: &Message) {
        use MessageType as M;
        if !self.sequence.accept(cx, from, message) {
            return;
        }
        let (kind, address) = (message.kind, message.address);
        let Some(target) = message.timeslot() else {
            return cx.fault(None, format_args!("the AN reports: {message}"));
        };
        let Some(index) = self.find(address.logical_channel()) else {
            cx.fault(None, format_args!("{message}: the C-channel is not provisioned"));
            return self.complain(cx, address, Cause::new(CauseType::REFERENCE));
        };
        let awaited = self.channels[index].switch.map(|switch| switch.target);
        let in_place = Element::RejectionCause(RejectionCause::ALREADY_ALLOCATED).into();
        let outcome = match kind {
            M::SWITCH_OVER_COM | M::OS_SWITCH_OVER_COM => {
                self.check_target(links, index, target, kind == M::OS_SWITCH_OVER_COM).map(|()| {
                    let elements = [Element::PhysicalChannel(target)];
                    self.sequence.send(cx, M::SWITCH_OVER_ACK, address, elements);
                    self.move_to(cx, index, target);
                })
            }
            // Our own command is the answer.
            M::SWITCH_OVER_REQ if awaited.is_some() => Ok(()),
            M::SWITCH_OVER_REQ => match target.number() {
                0 => self.standby(cx, links, index).ok_or(RejectionCause::NO_STANDBY),
                _ => self.check_target(links, index, target, false).map(|()| target),
            }
            .map(|target| self.begin(cx, index, target, false)),
            // The AN is there, even if we had given up waiting.
            M::SWITCH_OVER_ACK => {
                if self.check_target(links, index, target, false).is_ok() || awaited == Some(target) {
                    self.move_to(cx, index, target);
                }
                Ok(())
            }
            _ => {
                if awaited == Some(target) && message.elements().contains(&in_place) {
                    self.move_to(cx, index, target);
                } else if awaited.is_some() {
                    self.abandon(cx, index, message);
                }
                Ok(())
            }
        };
        if let Err(cause) = outcome {
            cx.fault(None, format_args!("rejecting {message}: {cause}"));
            let elements = [Element::PhysicalChannel(target), Element::RejectionCause(cause)];
            self.sequence.send(cx, M::SWITCH_OVER_REJECT, address, elements);
        }
    }
}
