//! The BCC protocol: its processes, and who holds each timeslot.

use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::waits::Matter;
use super::{Turn, excuses};
use crate::check::Finding;
use crate::check::trace::ledger::{Ledger, Party, Stamp, Subject, secs};
use crate::check::trace::{REMEMBERED, Recent, rules};
use crate::timer::Deadlines;
use crate::v5::Side;
use crate::v5::wire::control::PortFunction;
use crate::v5::wire::{Element, Message, MessageType, Port, Reference, Timeslot, UserPort, bcc};

/// How long a timeslot may outlive its path, and how much of that must be seen where the trace ends.
const LINGERING: Duration = secs(30);
const LINGERING_AT_THE_END: Duration = secs(10);
/// How long before its answer a request may have been sent, repeats included.
const PROCESS_TIME: Duration = secs(4);

/// An interface, and its era.
type Scope = (u16, u64);

#[derive(Clone, Copy)]
struct Connection {
    user: UserPort,
    timeslot: Timeslot,
    allocated: Stamp,
}

struct Process {
    request: Message,
    stamp: Stamp,
}

#[derive(Default)]
pub struct Bearers {
    by_timeslot: Recent<(Scope, Timeslot), Connection>,
    by_port: Recent<(Scope, Port), Timeslot>,
    processes: Recent<(u16, Reference), Process>,
    /// Connections whose path has ended, and when.
    lingering: FxHashMap<(Scope, Port), Stamp>,
    deadlines: Deadlines<(Scope, Port), Duration>,
    /// Interfaces on which a process has been seen whole, so that no older one is left.
    settled: FxHashSet<u16>,
}

fn scope(turn: &Turn) -> Scope {
    (turn.interface, turn.era.number)
}

fn timeslots(message: &Message) -> SmallVec<[Timeslot; 1]> {
    let mut all = SmallVec::from_iter(message.timeslot());
    for element in message.elements() {
        if let Element::Bcc(bcc::Element::MultiSlotMap { link, timeslots, .. }) = element {
            all.extend((0..32).filter(|bit| timeslots >> bit & 1 == 1).filter_map(|bit| Timeslot::new(*link, bit)));
        }
    }
    all
}

impl Bearers {
    /// Gives the stamp of the process, unless the message is a repeat.
    pub fn hear(&mut self, turn: &mut Turn, message: &Message) -> Option<Stamp> {
        use MessageType as M;
        let reference = message.address.reference();
        if !matches!(message.kind, M::ALLOCATION | M::DEALLOCATION | M::AUDIT | M::AN_FAULT) {
            return self.answer(turn, reference, message);
        }
        turn.ask(Matter::Bcc(reference), message);
        let key = (turn.interface, reference);
        let is_same =
            |earlier: &Process| earlier.request == *message && turn.stamp.at - earlier.stamp.at < PROCESS_TIME;
        if self.processes.get(&key).is_some_and(is_same) {
            return None;
        }
        let process = Process { request: message.clone(), stamp: turn.stamp };
        self.processes.insert(key, process);
        match message.kind {
            M::ALLOCATION => self.allocate(turn, message),
            M::DEALLOCATION => self.deallocate(turn, message),
            M::AN_FAULT => self.forget(turn, message),
            _ => {}
        }
        Some(turn.stamp)
    }

    fn answer(&mut self, turn: &mut Turn, reference: Reference, message: &Message) -> Option<Stamp> {
        use MessageType as M;
        let was_open = turn.waits.is_open(&turn.key(turn.from.peer(), Matter::Bcc(reference)));
        let Some(Process { request, stamp }) = self.processes.get(&(turn.interface, reference)) else {
            if message.kind != M::BCC_PROTOCOL_ERROR {
                self.stray(turn, message, "the reference of a request");
            }
            return None;
        };
        let (request, stamp) = (request.clone(), *stamp);
        turn.port = request.port();
        turn.answer(Matter::Bcc(reference));
        self.settled.insert(turn.interface);
        let fits = match message.kind {
            M::ALLOCATION_COMPLETE | M::ALLOCATION_REJECT => request.kind == M::ALLOCATION,
            M::DEALLOCATION_COMPLETE | M::DEALLOCATION_REJECT => request.kind == M::DEALLOCATION,
            M::AUDIT_COMPLETE => request.kind == M::AUDIT,
            M::AN_FAULT_ACK => request.kind == M::AN_FAULT,
            _ => true,
        };
        let is_incomplete = |element: &Element| matches!(element, Element::Bcc(bcc::Element::Incomplete(_)));
        if !fits {
            self.stray(turn, message, &format!("an answer to {request}"));
        } else if matches!(message.kind, M::ALLOCATION_REJECT | M::BCC_PROTOCOL_ERROR)
            || message.elements().iter().any(is_incomplete)
        {
            self.forget(turn, &request);
        }
        (was_open && fits).then_some(stamp)
    }

    fn stray(&mut self, turn: &mut Turn, message: &Message, expected: &str) {
        let finding = Finding::new(rules::V5_STATE, format_args!("{} answers no request", message.kind));
        let before = if self.settled.contains(&turn.interface) { Duration::ZERO } else { PROCESS_TIME };
        turn.fault_of_procedure(finding.contrast(expected, message), before);
        // The request that it was meant for is not unanswered as well.
        if before.is_zero() {
            let at = turn.stamp.at;
            turn.ledger.disturb(Subject::Interface(turn.interface), at - secs(1), at - Duration::from_nanos(1));
        }
    }

    fn allocate(&mut self, turn: &mut Turn, message: &Message) {
        let (Some(user), scope) = (message.user_port(), scope(turn)) else {
            return;
        };
        let overrides =
            |element: &Element| matches!(element, Element::Bcc(bcc::Element::Timeslot { overrides: true, .. }));
        let mut may_replace = message.elements().iter().any(overrides);
        for timeslot in timeslots(message) {
            let holder = self.by_timeslot.get(&(scope, timeslot)).copied();
            if let Some(holder) = holder.filter(|holder| holder.user != user) {
                self.free(scope, timeslot);
                if !std::mem::replace(&mut may_replace, true) {
                    let finding = Finding::new(
                        rules::V5_TIMESLOT_TAKEN,
                        format_args!("{timeslot} is allocated to {user} while {} has it", holder.user),
                    )
                    .contrast("a free timeslot, or DE-ALLOCATION first", message);
                    turn.fault_of_procedure(
                        Finding { related: Some(holder.allocated.frame), ..finding },
                        Duration::ZERO,
                    );
                    // Either of the two may be de-allocated next.
                    continue;
                }
            }
            if let UserPort::Pstn(port) = user {
                if let Some(old) = self.connection(scope, port) {
                    let has_ended = self.lingering.contains_key(&(scope, port));
                    if !may_replace && (old.timeslot != timeslot || has_ended) {
                        // To allocate what is allocated already may be allowed.
                        let finding = not_freed(old, format_args!("{message}")).unless(old.timeslot == timeslot);
                        claim(turn.ledger, scope, old, turn.stamp, finding, Duration::ZERO);
                    }
                    self.free(scope, old.timeslot);
                }
                *self.by_port.get_or_insert_with((scope, port), || timeslot) = timeslot;
            }
            self.by_timeslot.get_or_insert_with((scope, timeslot), || Connection {
                user,
                timeslot,
                allocated: turn.stamp,
            });
        }
    }

    fn deallocate(&mut self, turn: &mut Turn, message: &Message) {
        let scope = scope(turn);
        if let (Some(port), Some(timeslot)) = (message.port(), message.timeslot()) {
            let holder = self.by_timeslot.get(&(scope, timeslot)).copied();
            let known = self.connection(scope, port).or(holder);
            if let Some(known) = known.filter(|known| (known.user, known.timeslot) != (UserPort::Pstn(port), timeslot))
            {
                let finding =
                    Finding::new(rules::V5_TIMESLOT_MISMATCH, "DE-ALLOCATION names a connection that was not made")
                        .contrast(
                            format_args!("{}, {}", known.user, known.timeslot),
                            format_args!("port {port}, {timeslot}"),
                        );
                // An LE may be clearing up after a refused allocation.
                let doubt = known.user != UserPort::Pstn(port);
                turn.fault_of_procedure(
                    Finding { related: Some(known.allocated.frame), ..finding.unless(doubt) },
                    Duration::ZERO,
                );
            }
        }
        self.forget(turn, message);
    }

    fn connection(&self, scope: Scope, port: Port) -> Option<Connection> {
        self.by_timeslot.get(&(scope, *self.by_port.get(&(scope, port))?)).copied()
    }

    fn forget(&mut self, turn: &Turn, message: &Message) {
        let own = message.port().and_then(|port| self.connection(scope(turn), port));
        for timeslot in timeslots(message).into_iter().chain(own.map(|own| own.timeslot)) {
            self.free(scope(turn), timeslot);
        }
    }

    fn free(&mut self, scope: Scope, timeslot: Timeslot) {
        if let Some(Connection { user: UserPort::Pstn(port), .. }) = self.by_timeslot.remove(&(scope, timeslot)) {
            self.by_port.remove(&(scope, port));
            self.keep(scope, port);
        }
    }

    fn keep(&mut self, scope: Scope, port: Port) {
        self.lingering.remove(&(scope, port));
        self.deadlines.cancel(&(scope, port));
    }

    pub fn control(&mut self, turn: &Turn, function: PortFunction) {
        let connection = turn.port.and_then(|port| self.connection(scope(turn), port));
        if let Some(connection) = connection.filter(|_| function == PortFunction::BLOCK) {
            self.free(scope(turn), connection.timeslot);
        }
    }

    pub fn follow_path(&mut self, turn: &Turn, kind: MessageType) {
        let (Some(port), scope) = (turn.port, scope(turn)) else {
            return;
        };
        if kind == MessageType::ESTABLISH_ACK {
            // A new call may take the timeslot over, unless it is given one of its own first.
            self.deadlines.cancel(&(scope, port));
        } else if kind == MessageType::DISCONNECT
            && self.connection(scope, port).is_some()
            && self.lingering.len() < REMEMBERED
        {
            self.lingering.insert((scope, port), turn.stamp);
            self.deadlines.set((scope, port), turn.stamp.at + LINGERING);
        }
    }

    pub fn expire(&mut self, ledger: &mut Ledger, now: Duration) {
        while let Some((scope, port)) = self.deadlines.pop_expired(now) {
            let Some((ended, connection)) = self.lingering.remove(&(scope, port)).zip(self.connection(scope, port))
            else {
                continue;
            };
            self.free(scope, connection.timeslot);
            let finding = not_freed(connection, format_args!("none after DISCONNECT"));
            claim(ledger, scope, connection, ended, finding, LINGERING_AT_THE_END);
        }
    }
}

fn not_freed(connection: Connection, seen: std::fmt::Arguments) -> Finding {
    let Connection { user, timeslot, .. } = connection;
    Finding::new(rules::V5_TIMESLOT_NOT_FREED, format_args!("{timeslot}, allocated to {user}, is never freed"))
        .contrast("DE-ALLOCATION", seen)
        .blaming(Side::Le)
}

/// The finding cites the ALLOCATION, and is timed by the message that `shows` it.
fn claim(
    ledger: &mut Ledger,
    (interface, _): Scope,
    connection: Connection,
    shows: Stamp,
    finding: Finding,
    watched: Duration,
) {
    let port = if let UserPort::Pstn(port) = connection.user { Some(port) } else { None };
    let finding = Finding { related: Some(shows.frame), port: port.map(Port::value), ..finding };
    ledger
        .claim(Stamp { at: shows.at, ..connection.allocated }, finding)
        .excused_by(excuses(interface, port), if watched.is_zero() { watched } else { LINGERING })
        .witnessed_by(Party::V5(Some(interface), Side::Le), Duration::ZERO, watched)
        .witnessed_by(Party::V5(Some(interface), Side::An), Duration::ZERO, Duration::ZERO);
}
