//! The surroundings of every protocol entity: time, timers, data links and the user.

use std::collections::VecDeque;
use std::fmt::Display;
use std::time::Instant;

use crate::timer::Deadlines;
use crate::v5::lapv5::Ticket;
use crate::v5::lapv5::multiplex::Multiplex;
use crate::v5::wire::{Address, LinkId, Message, Port, Protocol, Reference};
use crate::v5::{Event, Limits, Millis, Options, Provisioning, Side, Timers};

/// Every layer 3 timer. An idle port has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Timer {
    /// T1, T2 or T3, by the state of the path.
    Path(Port),
    /// T4.
    Enquiry(Port),
    /// Tr.
    Acknowledge(Port),
    /// Tt.
    Unacknowledged(Port),
    /// DISCONNECT was repeated, so more answers to it may come while this runs.
    Echo(Port),
    /// T01, T02 or TLCT01.
    Confirm(Protocol, Address),
    /// Tbcc1 to Tbcc5.
    Bcc(Reference),
    /// TV1.
    Identity,
    /// TR2.
    Restart,
    /// TC1 to TC6: an essential data link is down.
    Outage(Protocol),
    Alignment,
    UnblockRetry,
    /// A step of link identification.
    Identification,
    IdentificationRetry,
    /// TSO1 to TSO3, by the index of the logical C-channel.
    SwitchOver(usize),
    /// No switch-over is begun unasked while this runs.
    SwitchOverPause,
    /// A C-channel has just moved, and does not flee a mere blocking while this runs.
    Settling,
    /// TSO4.
    ResetSent,
    /// TSO5.
    ResetReceived,
}

/// What one entity has to tell the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    /// The port has left the operational state.
    PortBlocked(Port),
    /// It is the peer that has blocked it.
    BlockedByPeer(Port),
    /// Its path or its bearer has gone.
    PortReleased(Port),
    /// The peer uses a port that is blocked here.
    PortMisused(Port),
    /// The link can no longer carry speech.
    LinkLost(LinkId),
}

/// A message that waits for its answer.
#[derive(Debug)]
pub struct Attempt {
    pub message: Message,
    timer: Timer,
    wait: Millis,
    ticket: Option<Ticket>,
    since: Instant,
    repeats: u8,
}

impl Attempt {
    pub fn was_repeated(&self) -> bool {
        self.repeats > 0
    }
}

#[derive(Debug)]
pub struct Context {
    pub side: Side,
    pub options: Options,
    pub now: Instant,
    pub deadlines: Deadlines<Timer>,
    pub data_links: Multiplex,
    pub events: VecDeque<Event>,
    pub notices: VecDeque<Notice>,
    pub faults: u64,
}

impl Context {
    pub fn new(provisioning: &Provisioning, now: Instant) -> Self {
        Self {
            side: provisioning.side,
            options: provisioning.options.clone(),
            now,
            deadlines: Deadlines::default(),
            data_links: Multiplex::new(provisioning, now),
            events: VecDeque::new(),
            notices: VecDeque::new(),
            faults: 0,
        }
    }

    pub fn timers(&self) -> &Timers {
        &self.options.timers
    }

    pub fn limits(&self) -> &Limits {
        &self.options.limits
    }

    pub fn start(&mut self, timer: Timer, wait: Millis) {
        self.deadlines.set(timer, self.now + wait.duration());
    }

    pub fn start_unless_running(&mut self, timer: Timer, wait: Millis) {
        if !self.is_running(timer) {
            self.start(timer, wait);
        }
    }

    /// True if it was running.
    pub fn stop(&mut self, timer: Timer) -> bool {
        self.deadlines.cancel(&timer)
    }

    pub fn is_running(&self, timer: Timer) -> bool {
        self.deadlines.get(&timer).is_some()
    }

    pub fn emit(&mut self, event: Event) {
        self.events.push_back(event);
    }

    pub fn notify(&mut self, notice: Notice) {
        self.notices.push_back(notice);
    }

    pub fn fault(&mut self, port: Option<Port>, description: impl Display) {
        self.faults += 1;
        self.emit(Event::Fault { port, description: description.to_string() });
    }

    /// Queues a release, an answer or a control message. These may fill the queue's reserve.
    pub fn send(&mut self, message: &Message) -> Option<Ticket> {
        self.enqueue(message, 2)
    }

    /// Queues a message that has no claim on the reserve.
    pub fn offer(&mut self, message: &Message) -> Option<Ticket> {
        self.enqueue(message, 1)
    }

    fn enqueue(&mut self, message: &Message, shares: usize) -> Option<Ticket> {
        let ticket = self.data_links.send(message, shares * usize::from(self.limits().queue.get()));
        if ticket.is_none() {
            self.fault(message.port(), format_args!("no room on the C-channel for {message}"));
        }
        ticket
    }

    /// Sends a message and starts its timer.
    pub fn attempt(&mut self, message: Message, timer: Timer, wait: Millis) -> Attempt {
        self.start(timer, wait);
        Attempt { ticket: self.send(&message), message, timer, wait, since: self.now, repeats: 0 }
    }

    /// Its timer has expired: repeats it, or reports it and returns false. The time that it spends
    /// in our own queue, in a switch-over or an overload, is not held against the peer.
    pub fn retry(&mut self, attempt: &mut Attempt) -> bool {
        let message = &attempt.message;
        let queued = (message.protocol().zip(attempt.ticket))
            .is_some_and(|(protocol, ticket)| self.data_links.holds(protocol, ticket));
        if !queued || self.now >= attempt.since + self.timers().queue_wait_ms.duration() {
            if attempt.repeats >= self.limits().repeats {
                self.fault(message.port(), format_args!("no answer to {message}"));
                return false;
            }
            attempt.repeats += 1;
            if !queued {
                attempt.ticket = self.send(message);
            }
        }
        self.start(attempt.timer, attempt.wait);
        true
    }
}
