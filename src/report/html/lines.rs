//! Finds the line that each message is about, even one that names none.

use std::net::SocketAddr;

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::calls::{Cue, Mention};
use crate::h248::{self, Action, ContextId, TerminationId, Transaction, TransactionId};
use crate::report::entry::{actions, default_port, may_be_line};
use crate::report::{Body, Entry, Sender};
use crate::text::printable;
use crate::v5::wire::{Message, MessageType, Port, Protocol, Reference};

/// Tells the gateways of a trace apart.
type Gateway = Option<SocketAddr>;

/// A line as one protocol knows it.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Name {
    Port(u16, Port),
    Termination(Gateway, TerminationId),
}

#[derive(PartialEq, Eq, Hash)]
enum Thread {
    Bcc(u16, Reference),
    /// By the side that made the request.
    Transaction(Gateway, Option<h248::Side>, TransactionId),
    Context(Gateway, ContextId),
}

#[derive(Default, Serialize)]
pub struct Line {
    interface: u16,
    port: Option<u16>,
    termination: Option<String>,
}

#[derive(Default)]
pub struct Lines {
    /// Numbered in order of appearance.
    names: FxHashMap<Name, usize>,
    /// The termination that goes with a port's name.
    labels: FxHashMap<usize, String>,
    pairs: FxHashMap<TerminationId, Name>,
    threads: FxHashMap<Thread, usize>,
    mentions: Vec<Mention>,
}

impl Lines {
    pub fn pair(&mut self, interface: u16, port: Port, termination: &TerminationId) {
        self.pairs.insert(termination.clone(), Name::Port(interface, port));
    }

    pub fn see(&mut self, row: u32, entry: &Entry) {
        let interface = entry.interface.map_or(0, |interface| interface.0);
        let port = entry.port.or_else(|| entry.v5_message()?.port());
        let stated = port.map(|port| self.number(Name::Port(interface, port)));
        if let (Some(line), Some(name)) = (stated, entry.termination) {
            self.labels.entry(line).or_insert_with(|| name.into());
        }
        let before = self.mentions.len();
        if let Some(message) = entry.v5_message() {
            let line = self.follow_bcc(interface, message, stated);
            self.mentions.extend(line.map(|line| Mention { row, line, cue: Cue::of_v5(entry, message) }));
        }
        let from = match entry.sender() {
            Some(Sender::H248(side)) => Some(side),
            _ => None,
        };
        let gateway = match entry.body {
            Body::H248Packet(packet) => packet
                .flow
                .zip(from)
                .map(|(flow, from)| if from == h248::Side::Mg { flow.source } else { flow.destination }),
            _ => None,
        };
        let transactions = entry.h248_message().map_or(&[][..], h248::Message::transactions);
        for transaction in transactions {
            let stated = stated.filter(|_| transactions.len() == 1 && actions(transaction).len() <= 2);
            self.follow_transaction(row, (gateway, from), transaction, stated);
        }
        if let (Some(line), true) = (stated, self.mentions.len() == before) {
            self.mentions.push(Mention { row, line, cue: Cue::default() });
        }
        // In a replay, the termination goes by its port from here on.
        if let (Some(port), Some(name)) = (entry.port, entry.termination) {
            self.pairs.entry(name.into()).or_insert(Name::Port(interface, port));
        }
    }

    fn number(&mut self, name: Name) -> usize {
        let next = self.names.len();
        *self.names.entry(name).or_insert(next)
    }

    fn follow_bcc(&mut self, interface: u16, message: &Message, stated: Option<usize>) -> Option<usize> {
        if message.protocol() != Some(Protocol::Bcc) {
            return stated;
        }
        let thread = Thread::Bcc(interface, message.address.reference());
        match stated {
            Some(line) => _ = self.threads.insert(thread, line),
            None if message.user_port().is_some() || message.kind == MessageType::AUDIT => {
                _ = self.threads.remove(&thread)
            }
            None => return self.threads.get(&thread).copied(),
        }
        stated
    }

    fn follow_transaction(
        &mut self,
        row: u32,
        (gateway, from): (Gateway, Option<h248::Side>),
        transaction: &Transaction,
        stated: Option<usize>,
    ) {
        let asker = from.map(h248::Side::peer);
        let thread = match transaction {
            Transaction::Request(request) => Thread::Transaction(gateway, from, request.id),
            Transaction::Reply(h248::Reply { id, .. }) | Transaction::Pending(id) => {
                Thread::Transaction(gateway, asker, *id)
            }
            Transaction::SegmentReply(id, _) => Thread::Transaction(gateway, from, *id),
            Transaction::ResponseAck(ranges) => match ranges.first() {
                Some(range) => Thread::Transaction(gateway, from, *range.start()),
                None => return,
            },
        };
        let is_request = matches!(transaction, Transaction::Request(_));
        let asked =
            if is_request { self.threads.remove(&thread).and(None) } else { self.threads.get(&thread).copied() };
        let mut first = None;
        for action in actions(transaction) {
            let Some(line) = stated.or_else(|| self.line_of(gateway, action, asked)) else {
                continue;
            };
            if action.context.is_specific() {
                self.threads.insert(Thread::Context(gateway, action.context), line);
            }
            let cue = if is_request { Cue::of_h248(action) } else { Cue::default() };
            self.mentions.push(Mention { row, line, cue });
            first.get_or_insert(line);
        }
        match first {
            Some(line) if is_request => _ = self.threads.insert(thread, line),
            Some(_) => {}
            None => self.mentions.extend(stated.or(asked).map(|line| Mention { row, line, cue: Cue::default() })),
        }
    }

    fn line_of(&mut self, gateway: Gateway, action: &Action, asked: Option<usize>) -> Option<usize> {
        let mut names = action
            .commands
            .iter()
            .filter(|command| may_be_line(command))
            .map(|command| Name::Termination(gateway, command.termination.clone()));
        let known = names.clone().find_map(|name| self.names.get(&name).copied());
        let of_context = self.threads.get(&Thread::Context(gateway, action.context)).copied();
        known.or(asked).or(of_context).or_else(|| Some(self.number(names.next()?)))
    }

    /// Joins ports and terminations into lines, and has the mentions count those.
    pub fn resolve(&self) -> (Vec<Line>, impl Iterator<Item = Mention>) {
        let mut names = Vec::from_iter(&self.names);
        names.sort_unstable_by_key(|(_, number)| **number);
        let (mut lines, mut line_of_name) = (Vec::<Line>::new(), Vec::new());
        let mut known = FxHashMap::<Name, usize>::default();
        let mut owners = FxHashMap::default();
        for (name, number) in names {
            let (own, label) = match name {
                Name::Port(..) => (name.clone(), self.labels.get(number).map(String::as_str)),
                Name::Termination(gateway, termination) => {
                    let plain = || {
                        default_port(termination.as_str())
                            .map(|port| Name::Port(0, port))
                            .filter(|port| self.names.contains_key(port))
                    };
                    // The same name on a second gateway is another line.
                    let is_first = owners.entry(termination).or_insert(gateway) == &gateway;
                    let port = self.pairs.get(termination).cloned().or_else(plain).filter(|_| is_first);
                    (port.unwrap_or_else(|| name.clone()), Some(termination.as_str()))
                }
            };
            let line = match own {
                Name::Port(interface, port) => Line { interface, port: Some(port.value()), termination: None },
                Name::Termination(..) => Line::default(),
            };
            let index = *known.entry(own).or_insert_with(|| {
                lines.push(line);
                lines.len() - 1
            });
            lines[index].termination = lines[index].termination.take().or(label.map(|label| printable(label).into()));
            line_of_name.push(index);
        }
        (
            lines,
            self.mentions.iter().map(move |mention| Mention { line: line_of_name[mention.line], ..mention.clone() }),
        )
    }
}
