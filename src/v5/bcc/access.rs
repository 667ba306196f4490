//! BCC at the AN, which connects what it is told to.

use super::{Bcc, Connection, connection_elements};
use crate::v5::control::Control;
use crate::v5::link::Links;
use crate::v5::procedure::{Context, Notice};
use crate::v5::wire::bcc::{Element, Incomplete, RejectCause, id};
use crate::v5::wire::{
    self, Address, Cause, CauseType, Message, MessageType, Port, Protocol, Reference, Timeslot, UserPort,
};
use crate::v5::{BearerEnd, Event, Refusal, Side};

impl Bcc {
    /// The AN's answer to a faulty message.
    pub fn complain(cx: &mut Context, address: Address, cause: Cause) {
        if cx.side == Side::An && cause.message != Some(MessageType::BCC_PROTOCOL_ERROR) {
            let error = Element::ProtocolError(cause);
            cx.offer(&Message::new(MessageType::BCC_PROTOCOL_ERROR, address).with(error));
        }
    }

    /// The user's answer to `Event::Allocation`.
    pub fn answer_allocation(
        &mut self,
        cx: &mut Context,
        port: Port,
        timeslot: Timeslot,
        verdict: Result<(), RejectCause>,
    ) -> Result<(), Refusal> {
        let connection = self.connections.get_mut(&port).filter(|c| c.timeslot == timeslot);
        let reference = connection.and_then(|c| c.pending.take()).ok_or(Refusal::NoBearer)?;
        if let Err(cause) = verdict {
            self.remove(port);
            cx.notify(Notice::PortReleased(port));
            self.reject_allocation(cx, Some(port), reference, cause);
        } else {
            cx.send(&Message::new(MessageType::ALLOCATION_COMPLETE, reference));
            cx.emit(Event::BearerConnected { port, timeslot });
        }
        Ok(())
    }

    fn reject_allocation(&mut self, cx: &mut Context, port: Option<Port>, reference: Reference, cause: RejectCause) {
        let ticket = cx.send(&Message::new(MessageType::ALLOCATION_REJECT, reference).with(Element::reject(cause)));
        self.rejects.extend(port.zip(ticket).map(|(port, ticket)| (port, (reference, ticket))));
    }

    /// The LE has yet to see our reject of this reference, and will end the process when it does.
    fn is_being_rejected(&self, cx: &Context, port: Port, reference: Reference) -> bool {
        let reject = self.rejects.get(&port);
        reject.is_some_and(|&(rejected, ticket)| rejected == reference && cx.data_links.holds(Protocol::Bcc, ticket))
    }

    pub(super) fn report_fault(&mut self, cx: &mut Context, port: Port, connection: Connection) {
        if let Some(reference) = connection.pending {
            return self.reject_allocation(cx, Some(port), reference, RejectCause::AN_FAULT);
        }
        let message = Message::new(MessageType::AN_FAULT, self.new_reference(cx))
            .with_all(connection_elements(UserPort::Pstn(port), connection.timeslot));
        self.begin(cx, message, cx.timers().tbcc5_ms);
    }

    pub fn receive_from_le(&mut self, cx: &mut Context, control: &Control, links: &Links, message: &Message) {
        use MessageType as M;
        let (kind, address) = (message.kind, message.address);
        let reference = address.reference();
        if kind == M::AN_FAULT_ACK {
            self.finish(cx, reference);
            return;
        }
        if kind == M::AUDIT {
            let answer = Message::new(M::AUDIT_COMPLETE, address);
            cx.send(&match self.audit(control, links, message) {
                Ok((port, timeslot)) => answer.with_all(connection_elements(UserPort::Pstn(port), timeslot)),
                Err(reason) => answer.with(Element::Incomplete(reason)),
            });
            return;
        }
        let port = message.port().filter(|&port| control.blocking(port).is_some());
        let outcome = match (port, message.timeslot()) {
            (None, _) => Err(RejectCause::PORT_NOT_PROVISIONED),
            (Some(port), _) if kind == M::ALLOCATION && self.is_being_rejected(cx, port, reference) => return,
            (_, None) => {
                let cause = Cause::new(CauseType::MANDATORY_MISSING).about(kind, Some(id::TIMESLOT));
                cx.fault(port, format_args!("ignoring {message}: {cause}"));
                return Self::complain(cx, address, cause);
            }
            (Some(port), Some(timeslot)) => self.check_timeslot(links, timeslot).and_then(|()| {
                if kind == M::DEALLOCATION {
                    return self.disconnect(cx, reference, port, timeslot);
                }
                if !control.blocking(port).is_some_and(|blocking| blocking.is_operational()) {
                    cx.notify(Notice::PortMisused(port));
                    return Err(RejectCause::PORT_BLOCKED);
                }
                if !links.in_service(timeslot.link()) {
                    return Err(RejectCause::LINK_BLOCKED);
                }
                self.connect(cx, message, port, timeslot)
            }),
        };
        if let Err(cause) = outcome {
            cx.fault(message.port(), format_args!("rejecting {message}: {cause}"));
            match kind {
                M::ALLOCATION => self.reject_allocation(cx, port, reference, cause),
                _ => _ = cx.send(&Message::new(M::DEALLOCATION_REJECT, address).with(Element::reject(cause))),
            }
        }
    }

    fn check_timeslot(&self, links: &Links, timeslot: Timeslot) -> Result<(), RejectCause> {
        match timeslot.number() {
            _ if self.slots.contains_key(&timeslot) => Ok(()),
            _ if !links.exists(timeslot.link()) => Err(RejectCause::INVALID_LINK),
            0 => Err(RejectCause::INVALID_TIMESLOT),
            _ => Err(RejectCause::C_CHANNEL),
        }
    }

    fn connect(
        &mut self,
        cx: &mut Context,
        message: &Message,
        port: Port,
        timeslot: Timeslot,
    ) -> Result<(), RejectCause> {
        let reference = message.address.reference();
        // A repeat.
        if let Some(connection) = self.connections.get_mut(&port).filter(|c| c.timeslot == timeslot) {
            match &mut connection.pending {
                Some(pending) => *pending = reference,
                None => drop(cx.send(&Message::new(MessageType::ALLOCATION_COMPLETE, reference))),
            }
            return Ok(());
        }
        let overrides = wire::Element::Bcc(Element::Timeslot { timeslot, overrides: true });
        if message.elements().contains(&overrides) {
            for obstacle in self.owner(timeslot).into_iter().chain([port]) {
                self.forget(cx, obstacle, BearerEnd::Released);
            }
        }
        if self.has_connection(port) {
            return Err(RejectCause::PORT_CONNECTED);
        }
        if self.owner(timeslot).is_some() {
            return Err(RejectCause::TIMESLOT_CONNECTED);
        }
        self.insert(port, Connection { timeslot, pending: Some(reference), rejections: 0 });
        cx.emit(Event::Allocation { port, timeslot });
        Ok(())
    }

    /// A connection that does not exist is de-allocated with success, which makes repeats safe.
    fn disconnect(
        &mut self,
        cx: &mut Context,
        reference: Reference,
        port: Port,
        timeslot: Timeslot,
    ) -> Result<(), RejectCause> {
        match (self.has_connection(port), self.owner(timeslot)) {
            (_, Some(owner)) if owner == port => drop(self.forget(cx, port, BearerEnd::Released)),
            (true, Some(_)) => return Err(RejectCause::INCOMPATIBLE_DATA),
            (true, None) => return Err(RejectCause::TIMESLOT_MISMATCH),
            (false, Some(_)) => return Err(RejectCause::PORT_MISMATCH),
            (false, None) => {}
        }
        cx.send(&Message::new(MessageType::DEALLOCATION_COMPLETE, reference));
        Ok(())
    }

    fn audit(&self, control: &Control, links: &Links, message: &Message) -> Result<(Port, Timeslot), Incomplete> {
        let port = match (message.user_port(), message.timeslot()) {
            (None, Some(timeslot)) => {
                self.check_timeslot(links, timeslot).map_err(|cause| match cause {
                    RejectCause::INVALID_LINK => Incomplete::INVALID_LINK,
                    RejectCause::C_CHANNEL => Incomplete::C_CHANNEL,
                    _ => Incomplete::INVALID_TIMESLOT,
                })?;
                self.owner(timeslot).ok_or(Incomplete::NORMAL)?
            }
            (Some(UserPort::Pstn(port)), _) if control.blocking(port).is_some() => port,
            _ => return Err(Incomplete::PORT_NOT_PROVISIONED),
        };
        Ok((port, self.connections.get(&port).ok_or(Incomplete::NORMAL)?.timeslot))
    }
}
