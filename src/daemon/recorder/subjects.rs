//! Which lines a message concerns. One that names none is tied to an earlier one that did.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::capture::{self, Recent, V5Frame};
use crate::config::{Config, Role, Route};
use crate::daemon::{Content, Tapped};
use crate::h248::{Action, CommandKind, ContextId, TerminationId, Transaction, TransactionId};
use crate::v5::wire::{Frame, FrameType, MessageType, Protocol, Reference, SequenceNumber, Unnumbered};

/// The threads of each kind that are followed at least.
const THREADS: usize = 32_768;
/// A message that names more lines than this concerns their whole gateway.
const MOST_NAMED: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub enum Subject {
    Line(usize),
    /// The lines of a gateway that a wildcard matches.
    Matching(usize, TerminationId),
}

impl Subject {
    pub fn covers(&self, config: &Config, line: usize) -> bool {
        match self {
            Self::Line(own) => *own == line,
            Self::Matching(gateway, name) => {
                config.lines[line].gateway == *gateway && name.matches(&config.lines[line].termination)
            }
        }
    }

    fn all_of(gateway: usize) -> Self {
        Self::Matching(gateway, "*".into())
    }
}

pub type SubjectList = SmallVec<[Subject; 1]>;

#[derive(Default)]
pub struct Subjects {
    /// The next N(S) on an interface's data link, by whether we send it.
    expected: FxHashMap<(usize, Protocol, bool), SequenceNumber>,
    references: Recent<(usize, Reference), Option<usize>, THREADS>,
    gateways: Recent<Route, Option<usize>, THREADS>,
    /// By gateway, and whether the request was ours.
    transactions: Recent<(usize, bool, TransactionId), SubjectList, THREADS>,
    contexts: Recent<(usize, ContextId), SmallVec<[usize; 2]>, THREADS>,
}

impl Subjects {
    /// A frame that layer 2 repeats or discards concerns no line.
    pub fn of(&mut self, config: &Config, tapped: &Tapped<'_>, content: &capture::Content) -> SubjectList {
        let mut subjects = SubjectList::new();
        match (content, tapped.content) {
            (capture::Content::V5(frame), _) => {
                subjects.extend(self.of_frame(config, frame, tapped.sent).map(Subject::Line))
            }
            (capture::Content::H248(packet), Content::H248 { route, .. }) => {
                if let (Ok(message), Some(gateway)) = (&packet.message, self.gateway(config, route)) {
                    for transaction in message.transactions() {
                        subjects.extend(self.of_transaction(config, gateway, transaction, tapped.sent));
                    }
                }
            }
            _ => {}
        }
        subjects
    }

    /// Frames have been missed.
    pub fn lose_sequence(&mut self) {
        self.expected.clear();
    }

    fn of_frame(&mut self, config: &Config, frame: &V5Frame, sent: bool) -> Option<usize> {
        let interface = usize::from(frame.interface.0);
        let Frame::DataLink(link) = frame.frame()? else {
            return None;
        };
        match link.kind {
            FrameType::Information { ns, .. } => {
                let expected = self.expected.entry((interface, link.protocol, sent)).or_insert(ns);
                if *expected != ns {
                    return None;
                }
                *expected = ns.next();
            }
            FrameType::Unnumbered(Unnumbered::SABME | Unnumbered::UA) => {
                self.expected.retain(|key, _| (key.0, key.1) != (interface, link.protocol));
            }
            _ => {}
        }
        let message = frame.message()?;
        let named = message.port().and_then(|port| config.lines.by_port(interface, port));
        if message.protocol() != Some(Protocol::Bcc) {
            return named;
        }
        let line = self.references.get_or_insert_with((interface, message.address.reference()), || None);
        if message.user_port().is_some() || matches!(message.kind, MessageType::AUDIT | MessageType::AN_FAULT) {
            *line = named;
        }
        *line
    }

    /// Peers may have other addresses now.
    pub fn forget_routes(&mut self) {
        self.gateways = Recent::default();
    }

    fn gateway(&mut self, config: &Config, route: Route) -> Option<usize> {
        *self.gateways.get_or_insert_with(route, || {
            // A ServiceChangeAddress may have moved the peer to another port.
            let mut on_host =
                config.peers.iter().filter(|peer| !peer.is_retired && peer.route.address.ip() == route.address.ip());
            match config.role {
                Role::Mg => on_host.next().map(|_| route.endpoint),
                Role::Mgc => {
                    config.peer_at(route).or_else(|| Some(on_host.next().filter(|_| on_host.next().is_none())?.gateway))
                }
            }
        })
    }

    fn of_transaction(
        &mut self,
        config: &Config,
        gateway: usize,
        transaction: &Transaction,
        sent: bool,
    ) -> SubjectList {
        let mut of_request = |id| self.transactions.get_mut(&(gateway, !sent, id)).cloned().unwrap_or_default();
        let (mut subjects, actions) = match transaction {
            Transaction::Request(request) => (SubjectList::new(), &request.actions),
            Transaction::Reply(reply) => (of_request(reply.id), &reply.actions),
            Transaction::Pending(id) => return of_request(*id),
            _ => return SubjectList::new(),
        };
        for action in actions {
            for subject in self.of_action(config, gateway, action, matches!(transaction, Transaction::Reply(_))) {
                if subjects.len() > MOST_NAMED {
                    break;
                }
                if !subjects.contains(&subject) {
                    subjects.push(subject);
                }
            }
        }
        if subjects.len() > MOST_NAMED {
            subjects = [Subject::all_of(gateway)].into();
        }
        if let Transaction::Request(request) = transaction {
            self.transactions.get_or_insert_with((gateway, sent, request.id), SubjectList::new).clone_from(&subjects);
        }
        subjects
    }

    fn of_action(&mut self, config: &Config, gateway: usize, action: &Action, is_reply: bool) -> SubjectList {
        let mut unused = SmallVec::new();
        let members = match action.context.is_specific() {
            true => self.contexts.get_or_insert_with((gateway, action.context), SmallVec::new),
            false => &mut unused,
        };
        let mut subjects = SubjectList::from_iter(members.iter().copied().map(Subject::Line));
        for command in &action.commands {
            let leaves = is_reply && command.kind == CommandKind::Subtract;
            for name in command.terminations() {
                if let Some(line) = config.lines.by_termination(gateway, name) {
                    subjects.push(Subject::Line(line));
                    members.retain(|member| *member != line);
                    members.extend((!leaves && members.len() < MOST_NAMED).then_some(line));
                } else if name.is_root() && command.kind == CommandKind::ServiceChange {
                    subjects.push(Subject::all_of(gateway));
                } else if name.has_all() && !action.context.is_specific() {
                    subjects.push(Subject::Matching(gateway, name.clone()));
                } else if name.has_all() && leaves {
                    members.retain(|member| !name.matches(&config.lines[*member].termination));
                }
            }
        }
        subjects
    }
}
