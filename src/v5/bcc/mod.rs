//! The bearer channel connection protocol (G.965 clause 17): the table that both sides keep.

mod access;
mod exchange;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::lapv5::Ticket;
use super::procedure::{Attempt, Context, Notice, Timer};
use super::wire::bcc::Element;
use super::wire::{LinkId, Message, MessageType, Port, Reference, Timeslot, UserPort};
use super::{BearerEnd, Event, Millis, Provisioning, Side, Version};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Slot {
    Free,
    Owned(Port),
    /// LE: the AN may still have it connected.
    Clearing,
}

#[derive(Clone, Copy, Debug)]
struct Connection {
    timeslot: Timeslot,
    /// The process that is to complete it; `None` once it is connected.
    pending: Option<Reference>,
    /// LE: how many allocations the AN has rejected for it.
    rejections: u8,
}

#[derive(Debug)]
struct Process {
    attempt: Attempt,
    /// The timeslot that is kept from use until this process ends.
    clears: Option<Timeslot>,
    /// A de-allocation that an audit led to, which no further audit follows.
    last_resort: bool,
    /// The data link has been reset, and may have delivered its message twice.
    may_be_doubled: bool,
}

#[derive(Debug)]
pub struct Bcc {
    slots: BTreeMap<Timeslot, Slot>,
    connections: BTreeMap<Port, Connection>,
    processes: FxHashMap<Reference, Process>,
    references: u16,
    /// AN: each port's last ALLOCATION REJECT.
    rejects: FxHashMap<Port, (Reference, Ticket)>,
    /// The order in which timeslots are tried. One that is used goes to the back.
    rota: Vec<Timeslot>,
    /// V5.1, which has no protocol.
    fixed: Option<BTreeMap<Port, Timeslot>>,
}

fn connection_elements(port: UserPort, timeslot: Timeslot) -> [Element; 2] {
    [Element::UserPort(port), Element::timeslot(timeslot)]
}

impl Bcc {
    pub fn new(provisioning: &Provisioning) -> Self {
        let rota = provisioning.bearer_channels();
        Self {
            slots: rota.iter().map(|&timeslot| (timeslot, Slot::Free)).collect(),
            connections: BTreeMap::new(),
            processes: FxHashMap::default(),
            references: 0,
            rejects: FxHashMap::default(),
            rota,
            fixed: (provisioning.version == Version::V51).then(|| provisioning.fixed.clone()),
        }
    }

    pub fn bearer(&self, port: Port, side: Side) -> Option<Timeslot> {
        match (&self.fixed, side) {
            (Some(fixed), Side::An) => fixed.get(&port).copied(),
            _ => self.connections.get(&port).filter(|c| c.pending.is_none()).map(|c| c.timeslot),
        }
    }

    /// V5.1: takes each port's bearer channel anew.
    pub fn set_fixed(&mut self, provisioning: &Provisioning) {
        self.fixed.iter_mut().for_each(|fixed| fixed.clone_from(&provisioning.fixed));
    }

    pub fn connected(&self) -> impl Iterator<Item = Timeslot> {
        self.connections.values().map(|connection| connection.timeslot)
    }

    pub fn has_connection(&self, port: Port) -> bool {
        self.connections.contains_key(&port)
    }

    pub fn uses_link(&self, link: LinkId) -> bool {
        self.connections.values().any(|connection| connection.timeslot.link() == link)
    }

    /// How many timeslots the links that `counts` picks have, and how many of them are in use.
    pub fn occupancy(&self, counts: impl Fn(LinkId) -> bool) -> (usize, usize) {
        let slots = || self.slots.iter().filter(|(timeslot, _)| counts(timeslot.link()));
        (slots().count(), slots().filter(|(_, slot)| **slot != Slot::Free).count())
    }

    fn owner(&self, timeslot: Timeslot) -> Option<Port> {
        match self.slots.get(&timeslot) {
            Some(&Slot::Owned(port)) => Some(port),
            _ => None,
        }
    }

    fn insert(&mut self, port: Port, connection: Connection) {
        self.slots.insert(connection.timeslot, Slot::Owned(port));
        self.connections.insert(port, connection);
    }

    fn remove(&mut self, port: Port) -> Option<Connection> {
        let connection = self.connections.remove(&port)?;
        self.slots.insert(connection.timeslot, Slot::Free);
        Some(connection)
    }

    /// Takes the connection out of the table and tells the user. The peer is not told.
    fn forget(&mut self, cx: &mut Context, port: Port, cause: BearerEnd) -> Option<Connection> {
        let connection @ Connection { timeslot, pending, .. } = self.remove(port)?;
        match (cx.side, pending, cause) {
            (Side::Le, Some(_), BearerEnd::Released) => {}
            (Side::Le, Some(_), _) => cx.emit(Event::AllocationFailed { port, cause }),
            _ => cx.emit(Event::BearerLost { port, timeslot, cause }),
        }
        cx.notify(Notice::PortReleased(port));
        Some(connection)
    }

    /// Ends the port's connection. The LE de-allocates it; the AN reports a fault, unless the LE
    /// is sure to know of the cause.
    pub fn release(&mut self, cx: &mut Context, port: Port, cause: BearerEnd) {
        let Some(connection) = self.forget(cx, port, cause) else {
            return;
        };
        match (cx.side, cause) {
            _ if self.fixed.is_some() => {}
            (Side::Le, _) => self.withdraw(cx, port, connection),
            (Side::An, BearerEnd::AnFault | BearerEnd::LinkDown) => {
                self.report_fault(cx, port, connection);
            }
            (Side::An, _) => {}
        }
    }

    /// Ends the connections on one link, or on all.
    pub fn release_all(&mut self, cx: &mut Context, link: Option<LinkId>, cause: BearerEnd) {
        let affected = |timeslot: Timeslot| link.is_none_or(|link| link == timeslot.link());
        let ports = self.connections.iter().filter(|(_, connection)| affected(connection.timeslot));
        for port in Vec::from_iter(ports.map(|(&port, _)| port)) {
            self.release(cx, port, cause);
        }
    }

    pub fn data_link_reset(&mut self) {
        self.processes.values_mut().for_each(|process| process.may_be_doubled = true);
    }

    /// For a new start-up.
    pub fn reset(&mut self, cx: &mut Context) {
        while let Some((&port, _)) = self.connections.first_key_value() {
            self.forget(cx, port, BearerEnd::InterfaceDown);
        }
        for (reference, _) in self.processes.drain() {
            cx.stop(Timer::Bcc(reference));
        }
        self.slots.values_mut().for_each(|slot| *slot = Slot::Free);
        self.rejects.clear();
        cx.data_links.discard(super::wire::Protocol::Bcc);
    }

    /// A reference that no process has. If all are taken, the one reused loses its process.
    fn new_reference(&mut self, cx: &mut Context) -> Reference {
        let mut reference = Reference::new(cx.side, 0);
        for _ in 0..8192 {
            self.references = self.references.wrapping_add(1);
            reference = Reference::new(cx.side, self.references);
            if !self.processes.contains_key(&reference) {
                break;
            }
        }
        self.finish(cx, reference);
        reference
    }

    fn begin(&mut self, cx: &mut Context, message: Message, wait: Millis) -> &mut Process {
        let reference = message.address.reference();
        let attempt = cx.attempt(message, Timer::Bcc(reference), wait);
        let process = Process { attempt, clears: None, last_resort: false, may_be_doubled: false };
        self.processes.entry(reference).insert_entry(process).into_mut()
    }

    /// Ends a process, and frees the timeslot that it kept.
    fn finish(&mut self, cx: &mut Context, reference: Reference) -> Option<Process> {
        let process = self.processes.remove(&reference)?;
        cx.stop(Timer::Bcc(reference));
        if let Some(timeslot) = process.clears {
            self.slots.insert(timeslot, Slot::Free);
        }
        Some(process)
    }

    /// Tbcc1 to Tbcc5.
    pub fn handle_timeout(&mut self, cx: &mut Context, reference: Reference) {
        if self.processes.get_mut(&reference).is_some_and(|process| cx.retry(&mut process.attempt)) {
            return;
        }
        if let Some(process) = self.finish(cx, reference)
            && process.attempt.message.kind != MessageType::AN_FAULT
        {
            self.conclude(cx, &process, None);
        }
    }
}
