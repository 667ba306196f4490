//! The cabinet: the AN of a gateway in `role: mg`.

use std::time::Instant;

use super::V5End;
use crate::sim::line::{OFF_HOOK, ON_HOOK, Outbox, Seen};
use crate::v5::wire::pstn::{AcknowledgeRequest, Element};
use crate::v5::{Event, PathEnd, PathState};

impl V5End {
    pub(super) fn cabinet_signals(&mut self, index: usize, element: Element, now: Instant, out: &mut Outbox) {
        let has_path = !matches!(self.path(index), PathState::Null | PathState::Clearing);
        let line = &mut self.lines[index];
        line.is_busy = true;
        let is_news = match element {
            OFF_HOOK => !std::mem::replace(&mut line.is_off_hook, true),
            ON_HOOK => {
                line.backlog.retain(|waiting| *waiting != OFF_HOOK);
                std::mem::take(&mut line.is_off_hook) && has_path && !line.is_informing
            }
            _ => true,
        };
        if is_news {
            self.send(index, element, now, out);
        }
        self.check_idle(index, out);
    }

    pub(super) fn cabinet_sees(&mut self, line: usize, event: &Event, now: Instant, out: &mut Outbox) {
        let (stack, port) = self.port(line);
        match event {
            &Event::Allocation { timeslot, .. } => _ = stack.accept_allocation(port, timeslot, now),
            Event::Establish { signal, .. } | Event::Established { signal, .. } => {
                if matches!(event, Event::Establish { .. }) {
                    let _ = stack.acknowledge(port, None, now);
                }
                let fixed = stack.bearer(port);
                out.tell(line, Seen::Accepted);
                if self.has_fixed_bearer(line) {
                    self.set_bearer(line, fixed, out);
                }
                self.send_backlog(line, now, out);
                signal.iter().for_each(|signal| self.notify_pulses(line, signal, now, out));
            }
            Event::Signal { signal, .. } => self.notify_pulses(line, signal, now, out),
            Event::PathEnded { cause: PathEnd::LostCollision, unconfirmed, .. } => {
                self.lines[line].backlog.clone_from(unconfirmed)
            }
            Event::PathEnded { .. } | Event::PortService { in_service: true, .. } => {
                let in_service = stack.port_in_service(port);
                if self.has_fixed_bearer(line) {
                    self.set_bearer(line, None, out);
                }
                self.send_backlog(line, now, out);
                // A line that is still off hook is a new seizure.
                if in_service && self.lines[line].is_off_hook && self.path(line) == PathState::Null {
                    self.send(line, OFF_HOOK, now, out);
                }
            }
            _ => {}
        }
        self.check_idle(line, out);
    }

    /// Pulses take no time here, so they are reported at once.
    fn notify_pulses(&mut self, line: usize, signal: &Element, now: Instant, out: &mut Outbox) {
        let owed = match *signal {
            Element::Pulsed(pulse) => match pulse.acknowledge().zip(pulse.count()) {
                None | Some((AcknowledgeRequest::NONE, _)) => 0,
                Some((AcknowledgeRequest::AFTER_EACH, count)) => count.value(),
                Some(_) => 1,
            },
            Element::Digit { acknowledge, .. } => acknowledge.into(),
            _ => 0,
        };
        (0..owed).for_each(|_| self.send(line, Element::PulseNotification, now, out));
    }

    fn check_idle(&mut self, index: usize, out: &mut Outbox) {
        let is_busy =
            self.lines[index].is_off_hook || self.lines[index].bearer.is_some() || self.path(index) != PathState::Null;
        if std::mem::replace(&mut self.lines[index].is_busy, is_busy) && !is_busy {
            out.tell(index, Seen::Idle);
        }
    }
}
