//! System management: start-up, restart and recovery.
//!
//! Each step is taken when what it needs is there, and the peer's requests are answered at any
//! time, so it does not matter which end begins or in what order.

use super::{BearerEnd, Event, Interface, Outage, PathEnd};
use crate::v5::control::common;
use crate::v5::lapv5::Indication;
use crate::v5::procedure::Timer;
use crate::v5::wire::control::{CommonFunction as Function, Element, RejectionCause};
use crate::v5::wire::{self, Message, Protocol};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Identity {
    #[default]
    Unknown,
    Matches,
    Differs(Outage),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Restart {
    #[default]
    Needed,
    /// We have asked, and wait for the peer's restart complete.
    Requested,
    /// The peer has asked, and we wait for the same.
    Answered,
    /// We wait for our own restart complete to be acknowledged.
    Ending,
    Done,
}

#[derive(Debug, Default)]
pub(super) struct System {
    identity: Identity,
    restart: Restart,
    /// Start-up has been completed.
    started: bool,
    /// The peer has asked who we are since the last restart. If it then restarts PSTN it has
    /// probably started afresh, and knows nothing of our ports.
    peer_starting: bool,
    pub in_service: bool,
}

impl System {
    pub fn peer_known(&self) -> bool {
        self.identity == Identity::Matches
    }
}

impl Interface {
    /// The first thing that keeps the interface from carrying a new call.
    pub fn outage(&self) -> Option<Outage> {
        let down = |protocol| match self.protection.timeslot_of(protocol) {
            Some(timeslot) if !self.links.is_up(timeslot.link()) => Outage::LinkDown(timeslot.link()),
            _ => Outage::DataLinkDown(protocol),
        };
        if !self.cx.data_links.is_established(Protocol::Control) {
            return Some(down(Protocol::Control));
        }
        let failed = self.cx.data_links.essential().find(|&(_, up)| !up);
        match (self.system.identity, failed) {
            (Identity::Differs(outage), _) => Some(outage),
            (_, Some((protocol, _))) => Some(down(protocol)),
            (Identity::Unknown, _) => Some(Outage::Identifying),
            _ if !self.system.started && self.links.is_identifying() => Some(Outage::IdentifyingLinks),
            _ => (self.system.restart != Restart::Done).then_some(Outage::Restarting),
        }
    }

    pub(super) fn advance_system(&mut self) {
        self.watch_data_links();
        match self.system.restart {
            Restart::Needed if self.outage() == Some(Outage::Restarting) => self.request_restart(),
            Restart::Ending if self.control.is_common_idle() => self.system.restart = Restart::Done,
            _ => {}
        }
        if !self.system.in_service && self.outage().is_none() {
            self.system.in_service = true;
            self.cx.emit(Event::InService);
            self.control.set_serving(&mut self.cx, true);
            let first = !std::mem::replace(&mut self.system.started, true);
            if std::mem::take(&mut self.system.peer_starting) || first {
                self.links.announce();
                self.control.align(&mut self.cx);
            }
        }
    }

    fn watch_data_links(&mut self) {
        let timers = self.cx.timers();
        let limits = [
            (Protocol::Control, timers.control_outage_ms),
            (Protocol::Pstn, timers.pstn_outage_ms),
            (Protocol::Bcc, timers.bcc_outage_ms),
            (Protocol::LinkControl, timers.link_control_outage_ms),
        ];
        for (protocol, limit) in limits {
            let down = self.cx.data_links.essential().any(|link| link == (protocol, false));
            let at_stake = protocol != Protocol::Pstn || self.system.restart != Restart::Needed;
            if down && at_stake && self.system.started {
                self.cx.start_unless_running(Timer::Outage(protocol), limit);
            } else {
                self.cx.stop(Timer::Outage(protocol));
            }
        }
    }

    pub(super) fn data_link_changed(&mut self, protocol: Protocol, indication: Indication) {
        match indication {
            Indication::Established if protocol == Protocol::Control => self.ask_identity(),
            Indication::Established if protocol == Protocol::Pstn => self.pstn.data_link_reset(),
            Indication::Established if protocol == Protocol::Bcc => self.bcc.data_link_reset(),
            Indication::Established => {}
            Indication::Reset(why) => {
                self.cx.fault(None, format_args!("the {protocol} data link is reset: {why}"));
            }
            Indication::Lost => self.cx.fault(None, Outage::DataLinkDown(protocol)),
            Indication::Unanswered => {}
        }
        // A peer may hold PSTN and BCC back during start-up, so their silence proves nothing then.
        let telling = match protocol {
            Protocol::Protection => false,
            Protocol::Control => true,
            _ => self.system.started,
        };
        if telling && matches!(indication, Indication::Lost | Indication::Unanswered) {
            self.protection.data_link_failed(&self.cx, &self.links, protocol);
        }
    }

    /// Also on TV1, for as long as the answer is missing or wrong.
    pub(super) fn ask_identity(&mut self) {
        if self.cx.data_links.is_established(Protocol::Control) {
            self.control.send_common(&mut self.cx, common(Function::REQUEST_VARIANT_AND_ID));
            self.cx.start(Timer::Identity, self.cx.timers().tv1_ms);
        }
    }

    fn leave_service(&mut self, outage: Outage) {
        if std::mem::take(&mut self.system.in_service) {
            self.cx.emit(Event::OutOfService(outage));
            self.control.set_serving(&mut self.cx, false);
        }
    }

    /// A data link has been down for too long.
    pub(super) fn outage_expired(&mut self, protocol: Protocol) {
        let outage = self.outage().unwrap_or(Outage::DataLinkDown(protocol));
        if protocol == Protocol::Pstn {
            self.drop_calls(outage, PathEnd::InterfaceDown, BearerEnd::InterfaceDown);
            self.cx.stop(Timer::Restart);
            self.system.restart = Restart::Needed;
        } else {
            self.start_afresh(outage);
            self.ask_identity();
        }
    }

    fn drop_calls(&mut self, outage: Outage, paths: PathEnd, bearers: BearerEnd) {
        self.leave_service(outage);
        self.pstn.end_all(&mut self.cx, paths);
        self.bcc.release_all(&mut self.cx, None, bearers);
    }

    pub(super) fn start_afresh(&mut self, outage: Outage) {
        self.leave_service(outage);
        self.pstn.end_all(&mut self.cx, PathEnd::InterfaceDown);
        self.bcc.reset(&mut self.cx);
        self.control.reset(&mut self.cx);
        self.links.reset(&mut self.cx);
        self.cx.stop(Timer::Restart);
        self.system = System::default();
    }

    pub(super) fn request_restart(&mut self) {
        self.control.send_common(&mut self.cx, common(Function::RESTART_REQUEST));
        self.restart_ports(Restart::Requested);
    }

    fn restart_ports(&mut self, state: Restart) {
        self.drop_calls(Outage::Restarting, PathEnd::Restart, BearerEnd::Restart);
        self.control.send_common(&mut self.cx, common(Function::RESTART_COMPLETE));
        self.cx.start(Timer::Restart, self.cx.timers().tr2_ms);
        self.system.restart = state;
    }

    /// TR2.
    pub(super) fn restart_expired(&mut self) {
        self.cx.fault(None, "the far end did not complete the PSTN restart");
        // A peer that asked has restarted its own ports, whether or not it says so.
        let asked = self.system.restart == Restart::Answered;
        self.system.restart = if asked { Restart::Ending } else { Restart::Needed };
    }

    /// A common control message of ours has had no acknowledgement.
    pub(super) fn common_failed(&mut self, function: Function) {
        if function == Function::RESTART_REQUEST && self.system.restart == Restart::Requested {
            self.cx.stop(Timer::Restart);
            self.system.restart = Restart::Needed;
        }
    }

    pub(super) fn receive_common(&mut self, function: Function, message: &Message) {
        let ours = self.provisioning.variant;
        let variant = message.find(|element| match element {
            wire::Element::Control(Element::Variant(variant)) => Some(*variant),
            _ => None,
        });
        let answer = match function {
            Function::REQUEST_VARIANT_AND_ID => {
                self.system.peer_starting = true;
                let id = Element::InterfaceId(self.provisioning.id);
                common(Function::VARIANT_AND_ID).with(Element::Variant(ours)).with(id)
            }
            // There is one set of provisioning data, so nothing to switch to.
            Function::VERIFY_REPROVISIONING | Function::SWITCH_TO_NEW_VARIANT => {
                let refusal = match function {
                    Function::VERIFY_REPROVISIONING => Function::NOT_READY_FOR_REPROVISIONING,
                    _ => Function::CANNOT_REPROVISION,
                };
                common(refusal)
                    .with(Element::Variant(variant.unwrap_or(ours)))
                    .with(Element::RejectionCause(RejectionCause::VARIANT_UNKNOWN))
            }
            Function::VARIANT_AND_ID => return self.check_identity(message),
            Function::RESTART_REQUEST => return self.restart_ports(Restart::Answered),
            Function::RESTART_COMPLETE => {
                if self.cx.stop(Timer::Restart) {
                    self.system.restart = Restart::Ending;
                }
                return;
            }
            _ => return self.cx.fault(None, format_args!("ignoring {message}")),
        };
        self.control.send_common(&mut self.cx, answer);
    }

    fn check_identity(&mut self, message: &Message) {
        use wire::Element::Control;
        let mut elements = message.elements().iter().skip_while(|e| e.id() != wire::control::id::VARIANT);
        let (Some(Control(Element::Variant(variant))), Some(Control(Element::InterfaceId(id)))) =
            (elements.next(), elements.next())
        else {
            return self.cx.fault(None, format_args!("ignoring {message}: an element is missing"));
        };
        let here = &self.provisioning;
        let outage = if *id != here.id {
            Outage::InterfaceId { far: id.value(), here: here.id.value() }
        } else if *variant != here.variant {
            Outage::Variant { far: variant.value(), here: here.variant.value() }
        } else {
            self.cx.stop(Timer::Identity);
            self.system.identity = Identity::Matches;
            return;
        };
        if self.system.identity != Identity::Differs(outage) {
            self.cx.fault(None, outage);
        }
        if self.system.started {
            self.start_afresh(outage);
        }
        self.system.identity = Identity::Differs(outage);
        self.cx.start(Timer::Identity, self.cx.timers().tv1_ms);
    }
}
