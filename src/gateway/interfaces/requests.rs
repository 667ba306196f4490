//! Primitives become requests to the stack.

use std::time::Instant;

use tracing::debug;

use super::{Clearing, Interfaces};
use crate::gateway::status::line_span;
use crate::mapping::primitive::Primitive;
use crate::v5::wire::bcc::RejectCause;
use crate::v5::{PathState, Refusal, When};

/// More than a subscriber can do while a path is being cleared.
const MAX_BACKLOG: usize = 128;

impl Interfaces {
    /// Says something about a line. `Unblock`, `Block` and `BlockRequest` state our own wish for
    /// its port. A new path waits until the last is cleared, and a request that cannot be made
    /// gets the answer that refuses it. Tells whether the primitive was taken.
    pub fn send(&mut self, line: usize, primitive: Primitive, now: Instant) -> bool {
        // The port of a retired line may belong to another by now.
        if !self.config.lines.is_current(line) {
            return false;
        }
        let outcome = self.request(line, &primitive, now);
        if let Err(refusal) = outcome {
            line_span(&self.config, line).in_scope(|| debug!(?primitive, "not sent: {refusal}"));
            match (primitive, refusal) {
                // The far end's own ESTABLISH is among the events.
                (Primitive::Establish(_), Refusal::PathExists) => {}
                (Primitive::Establish(_) | Primitive::Disconnect(_), _) => {
                    self.emit(line, Primitive::DisconnectComplete(None))
                }
                (Primitive::Allocation, Refusal::PortBlocked | Refusal::OutOfService) => {
                    self.emit(line, Primitive::AllocationReject(RejectCause::PORT_BLOCKED));
                }
                (Primitive::Allocation, _) => self.emit(line, Primitive::AllocationReject(RejectCause::AN_BLOCKED)),
                _ => {}
            }
        }
        self.collect(self.config.lines[line].interface, now);
        outcome.is_ok()
    }

    fn request(&mut self, line: usize, primitive: &Primitive, now: Instant) -> Result<(), Refusal> {
        use Primitive::*;
        let entry = &self.config.lines[line];
        let (stack, port) = (&mut self.stacks[entry.interface], entry.port);
        // Line information holds the port as a path does, though it opens none.
        if matches!(primitive, Establish(_)) && matches!(stack.path(port), PathState::Clearing | PathState::Outgoing) {
            self.clearing.entry(line).or_default();
        }
        if let (Establish(_) | Signal(_) | ProtocolParameter(_) | Disconnect(_), Some(clearing)) =
            (primitive, self.clearing.get_mut(&line))
        {
            if clearing.backlog.len() == MAX_BACKLOG {
                return Err(Refusal::Congested);
            }
            clearing.backlog.push(primitive.clone());
            return Ok(());
        }
        match primitive.clone() {
            Establish(signal) => {
                stack.establish(port, signal, now)?;
                self.calls.insert(line, (self.config.role.v5_side(), now));
                Ok(())
            }
            EstablishAck(signal) => stack.acknowledge(port, signal, now),
            Signal(signal) | ProtocolParameter(signal) => stack.signal(port, signal, now),
            Disconnect(signal) => {
                stack.disconnect(port, signal, now)?;
                self.clearing.insert(line, Clearing { is_awaited: true, backlog: Vec::new() });
                Ok(())
            }
            // The stack has already answered the far end's DISCONNECT.
            DisconnectComplete(_) if stack.path(port) != PathState::Incoming => Ok(()),
            DisconnectComplete(signal) => {
                self.clearing.entry(line).or_default();
                stack.disconnect_complete(port, signal, now)
            }
            Allocation if stack.bearer(port).is_some() => {
                self.emit(line, AllocationComplete);
                Ok(())
            }
            Allocation => stack.allocate(port, now),
            AllocationComplete => {
                stack.accept_allocation(port, self.asked.remove(&line).ok_or(Refusal::NoBearer)?, now)
            }
            AllocationReject(cause) => {
                stack.reject_allocation(port, self.asked.remove(&line).ok_or(Refusal::NoBearer)?, cause, now)
            }
            Deallocation => {
                // The line is free of its timeslot at once, whatever the AN says later.
                stack.deallocate(port, now).ok();
                self.emit(line, DeallocationComplete);
                Ok(())
            }
            AnFault => stack.report_fault(port, now),
            Unblock => self.wish(line, None, now),
            Block => self.wish(line, Some(When::Now), now),
            BlockRequest => self.wish(line, Some(When::Idle), now),
            // These are the stack's own business.
            StatusEnquiry | DeallocationComplete | DeallocationReject(_) => Ok(()),
        }
    }
}
