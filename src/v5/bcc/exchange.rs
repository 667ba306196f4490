//! BCC at the LE, which chooses the timeslots.

use super::{Bcc, Connection, Process, Slot, connection_elements};
use crate::v5::link::Links;
use crate::v5::procedure::Context;
use crate::v5::wire::bcc::{Element, RejectCause};
use crate::v5::wire::{self, Message, MessageType, Port, Protocol, Reference, Timeslot, UserPort};
use crate::v5::{BearerEnd, Event, Refusal};

/// How often a call is tried again when the AN objects to the timeslot and not to the port.
const FURTHER_TRIES: u8 = 3;

impl Bcc {
    pub fn allocate(&mut self, cx: &mut Context, links: &Links, port: Port) -> Result<(), Refusal> {
        if self.has_connection(port) {
            return Ok(());
        }
        if let Some(fixed) = &self.fixed {
            let timeslot = fixed.get(&port).copied().filter(|slot| links.in_service(slot.link()));
            let timeslot = timeslot.ok_or(Refusal::NoTimeslot)?;
            self.insert(port, Connection { timeslot, pending: None, rejections: 0 });
            cx.emit(Event::BearerConnected { port, timeslot });
            return Ok(());
        }
        if cx.data_links.backlog(Protocol::Bcc) >= cx.limits().queue.get().into() {
            return Err(Refusal::Congested);
        }
        let timeslot = self.choose(|slot| links.in_service(slot.link()) && links.is_open(slot.link()));
        self.request(cx, port, timeslot.ok_or(Refusal::NoTimeslot)?, 0);
        Ok(())
    }

    /// The free timeslot that has rested longest, which also spreads calls over the links.
    fn choose(&mut self, usable: impl Fn(Timeslot) -> bool) -> Option<Timeslot> {
        let free = |&timeslot: &Timeslot| self.slots[&timeslot] == Slot::Free && usable(timeslot);
        let index = self.rota.iter().position(free)?;
        self.rota[index..].rotate_left(1);
        self.rota.last().copied()
    }

    fn request(&mut self, cx: &mut Context, port: Port, timeslot: Timeslot, rejections: u8) {
        let reference = self.new_reference(cx);
        self.insert(port, Connection { timeslot, pending: Some(reference), rejections });
        let message = Message::new(MessageType::ALLOCATION, reference)
            .with_all(connection_elements(UserPort::Pstn(port), timeslot));
        self.begin(cx, message, cx.timers().tbcc1_ms);
    }

    /// De-allocates a connection that has left the table, or aborts its allocation.
    pub(super) fn withdraw(&mut self, cx: &mut Context, port: Port, connection: Connection) {
        let aborted = connection.pending.filter(|&reference| self.finish(cx, reference).is_some());
        self.deallocate(cx, UserPort::Pstn(port), connection.timeslot, aborted);
    }

    fn deallocate(
        &mut self,
        cx: &mut Context,
        port: UserPort,
        timeslot: Timeslot,
        aborted: Option<Reference>,
    ) -> &mut Process {
        let wait = if aborted.is_some() { cx.timers().tbcc2_ms } else { cx.timers().tbcc3_ms };
        let reference = aborted.unwrap_or_else(|| self.new_reference(cx));
        let message = Message::new(MessageType::DEALLOCATION, reference).with_all(connection_elements(port, timeslot));
        let clears = self.reserve(timeslot);
        let process = self.begin(cx, message, wait);
        process.clears = clears;
        process
    }

    /// Keeps a free timeslot from use.
    fn reserve(&mut self, timeslot: Timeslot) -> Option<Timeslot> {
        *self.slots.get_mut(&timeslot).filter(|slot| **slot == Slot::Free)? = Slot::Clearing;
        Some(timeslot)
    }

    fn audit_timeslot(&mut self, cx: &mut Context, timeslot: Timeslot) {
        let message = Message::new(MessageType::AUDIT, self.new_reference(cx)).with(Element::timeslot(timeslot));
        let clears = self.reserve(timeslot);
        self.begin(cx, message, cx.timers().tbcc4_ms).clears = clears;
    }

    /// Asks what the AN has connected to the port, and mends any difference.
    pub fn audit_port(&mut self, cx: &mut Context, port: Port) -> Reference {
        let reference = self.new_reference(cx);
        let message = Message::new(MessageType::AUDIT, reference).with(Element::UserPort(UserPort::Pstn(port)));
        self.begin(cx, message, cx.timers().tbcc4_ms);
        reference
    }

    pub fn receive_from_an(&mut self, cx: &mut Context, links: &Links, message: &Message) {
        use MessageType as M;
        let reference = message.address.reference();
        let asked = match message.kind {
            M::ALLOCATION_COMPLETE | M::ALLOCATION_REJECT => M::ALLOCATION,
            M::DEALLOCATION_COMPLETE | M::DEALLOCATION_REJECT => M::DEALLOCATION,
            M::AUDIT_COMPLETE => M::AUDIT,
            M::AN_FAULT => return self.receive_fault(cx, message),
            _ => return cx.fault(None, format_args!("the AN reports: {message}")),
        };
        // Anything else answers a repeat, or an allocation that has been aborted.
        if self.processes.get(&reference).is_some_and(|p| p.attempt.message.kind == asked)
            && let Some(process) = self.finish(cx, reference)
        {
            match (message.kind, process.attempt.message.port()) {
                (M::ALLOCATION_REJECT, Some(port)) => self.rejected(cx, links, port, &process, message),
                _ => self.conclude(cx, &process, Some(message)),
            }
        }
    }

    /// Acts on the answer to a process that has ended, or on the lack of one.
    pub(super) fn conclude(&mut self, cx: &mut Context, process: &Process, answer: Option<&Message>) {
        let request = &process.attempt.message;
        match (request.kind, request.port(), request.timeslot(), answer) {
            (MessageType::ALLOCATION, Some(port), Some(timeslot), Some(_)) => {
                self.insert(port, Connection { timeslot, pending: None, rejections: 0 });
                cx.emit(Event::BearerConnected { port, timeslot });
            }
            (MessageType::ALLOCATION, Some(port), _, None) => {
                self.release(cx, port, BearerEnd::NoAnswer);
            }
            (MessageType::DEALLOCATION, _, Some(timeslot), _) => {
                let done = answer.is_some_and(|a| a.kind == MessageType::DEALLOCATION_COMPLETE);
                if let Some(reject) = answer.filter(|_| !done) {
                    cx.fault(request.port(), format_args!("the AN answers {request} with {reject}"));
                }
                if !done && !process.last_resort {
                    self.audit_timeslot(cx, timeslot);
                }
            }
            (MessageType::AUDIT, ..) => self.audited(cx, request, answer),
            _ => {}
        }
    }

    fn rejected(&mut self, cx: &mut Context, links: &Links, port: Port, process: &Process, reject: &Message) {
        use RejectCause as C;
        let Some(&Connection { timeslot, rejections, .. }) = self.connections.get(&port) else {
            return;
        };
        let cause = match reject.elements() {
            [wire::Element::Bcc(Element::RejectCause { cause, .. })] => *cause,
            _ => C::UNSPECIFIED,
        };
        let again = rejections < FURTHER_TRIES;
        if again && cause == C::PORT_CONNECTED {
            let pending = Some(self.audit_port(cx, port));
            return self.insert(port, Connection { timeslot, pending, rejections: rejections + 1 });
        }
        let other = match cause {
            C::TIMESLOT_CONNECTED | C::INVALID_TIMESLOT | C::C_CHANNEL if again => {
                self.choose(|slot| links.in_service(slot.link()) && links.is_open(slot.link()))
            }
            C::INVALID_LINK | C::LINK_BLOCKED if again => self.choose(|slot| {
                let link = slot.link();
                link != timeslot.link() && links.in_service(link) && links.is_open(link)
            }),
            _ => None,
        };
        if other.is_some() {
            cx.fault(Some(port), format_args!("the AN rejects {timeslot}: {cause}"));
            self.remove(port);
        } else {
            self.forget(cx, port, BearerEnd::Rejected(cause));
        }
        if cause == C::TIMESLOT_CONNECTED {
            self.audit_timeslot(cx, timeslot);
        } else if process.attempt.was_repeated() || process.may_be_doubled {
            // The AN may yet accept the repeat.
            self.deallocate(cx, UserPort::Pstn(port), timeslot, None);
        }
        if let Some(other) = other {
            self.request(cx, port, other, rejections + 1);
        }
    }

    fn audited(&mut self, cx: &mut Context, request: &Message, answer: Option<&Message>) {
        let complete = |answer: &&Message| {
            !answer.elements().iter().any(|e| matches!(e, wire::Element::Bcc(Element::Incomplete(_))))
        };
        let found = answer.filter(complete).and_then(|a| a.user_port().zip(a.timeslot()));
        let ours = request.port().and_then(|port| Some((port, *self.connections.get(&port)?)));
        if let Some((port, timeslot)) = found
            && self.owner(timeslot).map(UserPort::Pstn) != Some(port)
        {
            cx.fault(request.port(), format_args!("clearing {port} on {timeslot}, which only the AN has"));
            self.deallocate(cx, port, timeslot, None).last_resort = true;
        }
        let Some((port, Connection { timeslot, pending, rejections })) = ours else {
            return;
        };
        if pending == Some(request.address.reference()) {
            // The allocation was waiting for the port to be freed.
            self.request(cx, port, timeslot, rejections);
        } else if pending.is_none() && answer.is_some() && found != Some((UserPort::Pstn(port), timeslot)) {
            self.release(cx, port, BearerEnd::Audit);
        }
    }

    fn receive_fault(&mut self, cx: &mut Context, message: &Message) {
        cx.send(&Message::new(MessageType::AN_FAULT_ACK, message.address));
        let port = match (message.port(), message.timeslot()) {
            (Some(port), None) => Some(port),
            // A late report must not hit the port's next connection.
            (port, Some(timeslot)) => self.owner(timeslot).filter(|&owner| port.is_none_or(|p| p == owner)),
            (None, None) => None,
        };
        if let Some(port) = port {
            self.release(cx, port, BearerEnd::AnFault);
        }
    }
}
