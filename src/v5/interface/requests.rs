//! What the user of an interface may ask of it.

use std::time::Instant;

use super::{BearerEnd, Interface, Outage, PortStatus, Provisioning, Refusal, Version, When};
use crate::v5::Side;
use crate::v5::procedure::blocking::Blocking;
use crate::v5::wire::bcc::RejectCause;
use crate::v5::wire::pstn::Element;
use crate::v5::wire::{LinkId, Port, SteadyType, Timeslot};

type Outcome = Result<(), Refusal>;

/// Signalling paths.
impl Interface {
    fn check_port(&self, port: Port) -> Outcome {
        match self.port_status(port).ok_or(Refusal::UnknownPort)? {
            PortStatus::InService => Ok(()),
            PortStatus::InterfaceDown => Err(Refusal::OutOfService),
            _ => Err(Refusal::PortBlocked),
        }
    }

    /// Opens a path. A signal that ESTABLISH cannot carry follows in a SIGNAL.
    pub fn establish(&mut self, port: Port, signal: Option<Element>, now: Instant) -> Outcome {
        self.check_port(port)?;
        self.step(now, |this| this.pstn.establish(&mut this.cx, port, signal))
    }

    /// Accepts the peer's path.
    pub fn acknowledge(&mut self, port: Port, signal: Option<Element>, now: Instant) -> Outcome {
        self.check_port(port)?;
        self.step(now, |this| this.pstn.acknowledge(&mut this.cx, port, signal))
    }

    /// Sends a line signal or a protocol parameter, as soon as the path is active.
    pub fn signal(&mut self, port: Port, signal: Element, now: Instant) -> Outcome {
        self.check_port(port)?;
        self.step(now, |this| this.pstn.signal(&mut this.cx, port, signal))
    }

    /// Clears the path, after the signals that it holds.
    pub fn disconnect(&mut self, port: Port, signal: Option<SteadyType>, now: Instant) -> Outcome {
        self.check_port(port)?;
        self.step(now, |this| this.pstn.disconnect(&mut this.cx, port, signal))
    }

    /// Ends the peer's path without accepting it: the answer to line information.
    pub fn disconnect_complete(&mut self, port: Port, signal: Option<SteadyType>, now: Instant) -> Outcome {
        self.check_port(port)?;
        self.step(now, |this| this.pstn.disconnect_complete(&mut this.cx, port, signal))
    }
}

/// Bearer connections.
impl Interface {
    fn check_side(&self, side: Side) -> Outcome {
        if self.cx.side == side { Ok(()) } else { Err(Refusal::NotApplicable) }
    }

    fn check_v52(&self) -> Outcome {
        if self.provisioning.version == Version::V52 { Ok(()) } else { Err(Refusal::NotApplicable) }
    }

    fn release_bearer(&mut self, port: Port, cause: BearerEnd, now: Instant) -> Outcome {
        if !self.bcc.has_connection(port) {
            return Err(Refusal::NoBearer);
        }
        self.step(now, |this| this.bcc.release(&mut this.cx, port, cause));
        Ok(())
    }

    /// LE: connects the port to a free timeslot, unless that is done or under way.
    pub fn allocate(&mut self, port: Port, now: Instant) -> Outcome {
        self.check_side(Side::Le)?;
        self.check_port(port)?;
        self.step(now, |this| this.bcc.allocate(&mut this.cx, &this.links, port))
    }

    /// LE: ends the connection, or the attempt at one.
    pub fn deallocate(&mut self, port: Port, now: Instant) -> Outcome {
        self.check_side(Side::Le)?;
        self.release_bearer(port, BearerEnd::Released, now)
    }

    /// LE: checks that the AN agrees on the port's connection, and ends it if not.
    #[cfg(feature = "internals")]
    pub fn audit(&mut self, port: Port, now: Instant) -> Outcome {
        self.check_side(Side::Le)?;
        self.check_v52()?;
        self.check_port(port)?;
        self.step(now, |this| this.bcc.audit_port(&mut this.cx, port));
        Ok(())
    }

    /// AN: the connection that `Event::Allocation` asked for is made.
    pub fn accept_allocation(&mut self, port: Port, timeslot: Timeslot, now: Instant) -> Outcome {
        self.check_side(Side::An)?;
        self.step(now, |this| this.bcc.answer_allocation(&mut this.cx, port, timeslot, Ok(())))
    }

    /// AN: it cannot be made.
    pub fn reject_allocation(&mut self, port: Port, timeslot: Timeslot, cause: RejectCause, now: Instant) -> Outcome {
        self.check_side(Side::An)?;
        self.step(now, |this| this.bcc.answer_allocation(&mut this.cx, port, timeslot, Err(cause)))
    }

    /// AN: the port's connection has broken.
    pub fn report_fault(&mut self, port: Port, now: Instant) -> Outcome {
        self.check_side(Side::An)?;
        self.release_bearer(port, BearerEnd::AnFault, now)
    }
}

/// Management.
impl Interface {
    fn change_port(&mut self, port: Port, now: Instant, change: impl FnOnce(&mut Blocking)) -> Outcome {
        self.control.blocking(port).ok_or(Refusal::UnknownPort)?;
        self.step(now, |this| this.control.change(&mut this.cx, port, change));
        Ok(())
    }

    /// The port is wanted in service, now and after any restart.
    pub fn unblock_port(&mut self, port: Port, now: Instant) -> Outcome {
        self.change_port(port, now, Blocking::want)
    }

    pub fn block_port(&mut self, port: Port, when: When, now: Instant) -> Outcome {
        let (busy, side) = (when == When::Idle && self.is_busy(port), self.cx.side);
        self.change_port(port, now, |blocking| blocking.unwant(busy, side))
    }

    fn check_link(&self, link: LinkId) -> Outcome {
        self.check_v52()?;
        if self.links.exists(link) { Ok(()) } else { Err(Refusal::UnknownLink) }
    }

    pub fn unblock_link(&mut self, link: LinkId, now: Instant) -> Outcome {
        self.check_link(link)?;
        self.step(now, |this| this.links.change(link, Blocking::want));
        Ok(())
    }

    /// Refused if a working C-channel on the link has nowhere else to go.
    pub fn block_link(&mut self, link: LinkId, when: When, now: Instant) -> Outcome {
        self.check_link(link)?;
        if self.links.is_open(link) && !self.protection.can_vacate(&self.cx, &self.links, link) {
            return Err(Refusal::NoStandby);
        }
        let (busy, side) = (when == When::Idle && self.bcc.uses_link(link), self.cx.side);
        self.step(now, |this| this.links.change(link, |blocking| blocking.unwant(busy, side)));
        Ok(())
    }

    /// Moves that logical C-channel, or the main one, to a standby.
    pub fn switch_over(&mut self, channel: Option<u16>, now: Instant) -> Outcome {
        self.check_v52()?;
        self.step(now, |this| this.protection.switch_over(&mut this.cx, &this.links, channel))
    }

    /// Drops every call and data link, and goes through start-up again.
    pub fn start_over(&mut self, now: Instant) {
        self.step(now, |this| {
            this.start_afresh(Outage::Restarting);
            this.cx.data_links.route(|_, _| None, now);
        });
    }

    /// Takes the ports of a provisioning that differs in nothing else. New ones start blocked, and
    /// those that go must have been blocked.
    pub fn provision_ports(&mut self, provisioning: Provisioning) {
        self.control.add_ports(&provisioning.ports, false);
        self.bcc.set_fixed(&provisioning);
        self.provisioning = provisioning;
    }

    /// Restarts the PSTN protocol, which drops every call.
    pub fn restart(&mut self, now: Instant) -> Outcome {
        if !self.in_service() {
            return Err(Refusal::OutOfService);
        }
        self.step(now, Self::request_restart);
        Ok(())
    }
}
