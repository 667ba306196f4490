//! Follows H.248 as a bystander, who may have come late and sees messages cross.

mod events;
mod items;
mod terminations;
mod transactions;

use std::net::SocketAddr;
use std::time::Duration;

use rustc_hash::FxHashMap;

use self::terminations::Terminations;
use self::transactions::Transactions;
use super::gateway::Comparison;
use super::ledger::{Claim, GatewayId, Ledger, Party, Stamp, Subject, secs};
use super::{REMEMBERED, rules};
use crate::capture::H248Message;
use crate::check::Finding;
use crate::h248::{Body, CommandKind, Reply, Request, ServiceChangeMethod, Side, TerminationId, Transaction};

/// The longest piece of a peer's text that a finding quotes.
const QUOTED: usize = 300;
/// How long before a restart a signal may have set out that it cuts short.
const CUT_SHORT: Duration = secs(30);

/// The two ends of an association, the lower first.
type Hosts = Option<(SocketAddr, SocketAddr)>;

#[derive(Default)]
pub struct Bystander {
    by_hosts: FxHashMap<Hosts, GatewayId>,
    by_address: FxHashMap<SocketAddr, GatewayId>,
    transactions: Transactions,
    terminations: Terminations,
}

/// One message, and all that checking it needs.
struct Turn<'a> {
    ledger: &'a mut Ledger,
    lines: &'a mut Comparison,
    stamp: Stamp,
    hosts: Hosts,
    gateway: GatewayId,
    from: Option<Side>,
}

impl Turn<'_> {
    fn fault(&mut self, termination: Option<&TerminationId>, finding: Finding) -> &mut Claim {
        let blame = finding.blame.or(self.from.map(Into::into));
        self.ledger
            .claim(self.stamp, Finding { blame, termination: termination.map(TerminationId::to_string), ..finding })
    }

    /// What goes wrong with a termination's signals around now is not laid on the gateway.
    fn spoil(&mut self, termination: &TerminationId, since: Duration) {
        self.ledger.disturb(signals_of(self.gateway, termination), since - secs(2), self.stamp.at + secs(2));
    }
}

fn signals_of(gateway: GatewayId, termination: &TerminationId) -> Subject {
    if termination.has_all() {
        Subject::Terminations(gateway)
    } else {
        Subject::Termination(gateway, termination.clone())
    }
}

fn quoted(text: impl ToString) -> String {
    let mut text = text.to_string();
    if text.len() > QUOTED {
        text.truncate(text.floor_char_boundary(QUOTED));
        text += "...";
    }
    text
}

impl Bystander {
    pub fn expire(&mut self, ledger: &mut Ledger, now: Duration) {
        self.transactions.expire(ledger, now);
    }

    pub fn hear(&mut self, ledger: &mut Ledger, stamp: Stamp, packet: &H248Message, lines: &mut Comparison) {
        let (hosts, gateway) = self.locate(packet);
        let mut turn = Turn { ledger, lines, stamp, hosts, gateway, from: packet.from };
        if let Some(from) = packet.from {
            turn.ledger.hear(Party::H248(Some(gateway), from), stamp);
            self.transactions.hear(&mut turn, from);
        }
        let message = match &packet.message {
            Ok(message) if matches!(message.body, Body::Transactions(_)) => message,
            unread => {
                if let Err(error) = unread {
                    let seen = quoted(
                        String::from_utf8_lossy(&packet.octets).split_whitespace().collect::<Vec<_>>().join(" "),
                    );
                    let cause = error.to_string();
                    let finding = Finding::new(rules::H248_MALFORMED, cause.lines().next().unwrap_or_default());
                    turn.fault(None, finding.contrast("a well-formed message", seen));
                }
                // It may have been any request or reply.
                turn.ledger.disturb(Subject::Association(gateway), stamp.at - secs(2), stamp.at + secs(2));
                return self.terminations.forget_all(gateway);
            }
        };
        for transaction in message.transactions() {
            match transaction {
                Transaction::Request(request) => {
                    let size = packet.octets.len() / message.transactions().len();
                    if self.transactions.request(&mut turn, &message.mid, request, size) {
                        self.request(&mut turn, request);
                    }
                }
                Transaction::Reply(reply) => self.reply(&mut turn, reply),
                Transaction::Pending(id) => self.transactions.pending(&turn, *id),
                Transaction::ResponseAck(ranges) => self.transactions.acknowledged(&turn, ranges),
                _ => {}
            }
        }
    }

    /// A gateway is its host, whichever controller it talks to; beside its controller, its port too.
    fn locate(&mut self, packet: &H248Message) -> (Hosts, GatewayId) {
        let ends = packet.flow.map(|flow| {
            let host = |end: SocketAddr| {
                if flow.source.ip() == flow.destination.ip() { end } else { SocketAddr::new(end.ip(), 0) }
            };
            (host(flow.source), host(flow.destination))
        });
        let hosts = ends.map(|(source, destination)| (source.min(destination), source.max(destination)));
        let own = ends.zip(packet.from).map(
            |((source, destination), from)| {
                if from == Side::Mg { source } else { destination }
            },
        );
        let known = self.by_hosts.get(&hosts).or_else(|| self.by_address.get(&own?)).copied();
        let gateway = known.unwrap_or(self.by_hosts.len() as GatewayId);
        if self.by_hosts.len() < REMEMBERED {
            self.by_hosts.insert(hosts, gateway);
            self.by_address.extend(own.map(|own| (own, gateway)));
        }
        (hosts, gateway)
    }

    fn request(&mut self, turn: &mut Turn, request: &Request) {
        for (context, command) in request.commands() {
            let is_sound = items::check_request(turn, command);
            if command.kind == CommandKind::ServiceChange
                && (command.termination.is_root() || command.termination.has_all())
            {
                let (gateway, at) = (turn.gateway, turn.stamp.at);
                let method = command.services().and_then(|services| services.method.as_ref());
                let lasting = match method {
                    Some(ServiceChangeMethod::Restart) => Duration::ZERO,
                    Some(ServiceChangeMethod::Forced | ServiceChangeMethod::Graceful) => CUT_SHORT,
                    // Events that waited for a controller are reported now.
                    _ => secs(5),
                };
                turn.ledger.disturb(Subject::Terminations(gateway), at - CUT_SHORT, at + lasting);
                self.terminations.forget_all(gateway);
                if command.termination.is_root() {
                    self.transactions.restart(turn);
                }
            } else {
                self.terminations.request(turn, context, command, is_sound);
            }
        }
    }

    fn reply(&mut self, turn: &mut Turn, reply: &Reply) {
        let answered = self.transactions.reply(turn, reply);
        if !matches!(answered, transactions::Answered::Again) {
            reply.commands().for_each(|(_, command)| items::check_reply(turn, command));
        }
        match answered {
            transactions::Answered::Request(request, stamp) => self.terminations.reply(turn, &request, stamp, reply),
            transactions::Answered::Unseen => self.terminations.reply_to_unseen(turn, reply),
            transactions::Answered::Again => {}
        }
    }
}
