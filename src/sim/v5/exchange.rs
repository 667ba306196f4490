//! The exchange: the LE of a gateway in `role: mgc`.

use std::time::Instant;

use super::V5End;
use crate::sim::line::{Act, Outbox, Seen};
use crate::v5::wire::pstn::Element;
use crate::v5::{BearerEnd, Event, PathEnd, PathState};

impl V5End {
    pub(super) fn exchange_acts(&mut self, line: usize, act: Act, now: Instant, out: &mut Outbox) {
        match act {
            Act::Signal(element) => self.send(line, element, now, out),
            Act::DialTone | Act::Connect if self.lines[line].wants_bearer => {}
            Act::DialTone | Act::Connect => {
                let (stack, port) = self.port(line);
                match stack.allocate(port, now) {
                    Ok(()) => self.lines[line].wants_bearer = true,
                    Err(refusal) => out.tell(line, Seen::Fault(format!("no timeslot could be allocated: {refusal}"))),
                }
            }
            Act::Disconnect => self.deallocate(line, now),
            Act::Release => {
                out.seen.extend(self.lines[line].backlog.drain(..).map(|signal| (line, Seen::Unconfirmed(signal))));
                // Exchanges differ in which of the two they send first.
                if self.random.bool() {
                    self.deallocate(line, now);
                }
                let (stack, port) = self.port(line);
                if stack.path(port) != PathState::Null {
                    let _ = stack.disconnect(port, None, now);
                }
                self.deallocate(line, now);
                (self.lines[line].is_busy, self.lines[line].is_clearing) = (true, self.path(line) != PathState::Null);
                self.check_released(line, out);
            }
        }
    }

    fn deallocate(&mut self, line: usize, now: Instant) {
        if std::mem::take(&mut self.lines[line].wants_bearer) {
            let (stack, port) = self.port(line);
            let _ = stack.deallocate(port, now);
        }
    }

    pub(super) fn exchange_sees(&mut self, line: usize, event: &Event, now: Instant, out: &mut Outbox) {
        let (stack, port) = self.port(line);
        match event {
            Event::Establish { signal: Some(Element::LineInformation(_)), .. } => {
                _ = stack.disconnect_complete(port, None, now)
            }
            Event::Establish { .. } => _ = stack.acknowledge(port, None, now),
            Event::AllocationFailed { cause, .. } | Event::BearerLost { cause, .. }
                if *cause != BearerEnd::Released =>
            {
                self.lines[line].wants_bearer = false;
                out.tell(line, Seen::Fault(format!("the timeslot failed: {cause}")));
            }
            Event::PathEnded { cause, .. } if *cause != PathEnd::LostCollision => {
                self.lines[line].is_clearing = false;
                self.send_backlog(line, now, out);
            }
            _ => {}
        }
        self.check_released(line, out);
    }

    fn check_released(&mut self, index: usize, out: &mut Outbox) {
        let line = &mut self.lines[index];
        if !line.is_clearing && line.bearer.is_none() && std::mem::take(&mut line.is_busy) {
            out.tell(index, Seen::Idle);
        }
    }
}
