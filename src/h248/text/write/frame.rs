//! Messages, transactions, actions and commands.

use std::net::IpAddr;

use super::*;

impl Writer {
    pub fn message(&mut self, message: &Message) {
        if let Some(Authentication { spi, sequence, data }) = message.authentication.as_deref() {
            let fields = format!("0x{spi:08X}:0x{sequence:08X}:0x{}\n", hex::encode_upper(data));
            self.assign(K::Authentication).text(&fields);
        }
        self.keyword(K::MEGACO).octet(b'/').number(message.version).octet(b' ').mid(&message.mid);
        self.octet(b'\n');
        self.body(message);
    }

    pub fn body(&mut self, message: &Message) {
        self.version = message.version;
        if let Body::Error(error) = &message.body {
            self.error(error);
        }
        let mut separate = false;
        for transaction in message.transactions() {
            if separate {
                self.octet(b'\n');
            }
            self.transaction(transaction);
            // A segment reply has no brace to end it.
            separate = self.options.pretty || matches!(transaction, Transaction::SegmentReply(..));
        }
        // Erlang's stack refuses white space after a segment reply.
        let open_ended = matches!(message.transactions(), [.., Transaction::SegmentReply(..)]);
        if self.options.pretty && !open_ended {
            self.octet(b'\n');
        }
    }

    pub(super) fn mid(&mut self, mid: &Mid) {
        // The usual forms avoid the formatting machinery.
        let port = match mid {
            Mid::Ip(IpAddr::V4(address), port) => {
                for (before, part) in b"[...".iter().zip(address.octets()) {
                    self.octet(*before).number(part);
                }
                self.octet(b']');
                *port
            }
            Mid::Domain(name, port) => {
                self.octet(b'<').text(name.as_str()).octet(b'>');
                *port
            }
            _ => {
                self.text(&mid.to_string());
                None
            }
        };
        if let Some(port) = port {
            self.octet(b':').number(port);
        }
    }

    pub(super) fn transaction(&mut self, transaction: &Transaction) {
        match transaction {
            Transaction::Request(request) => {
                self.assign(K::Transaction).number(request.id.0).block(|w| w.items(&request.actions, Self::action));
            }
            Transaction::Reply(reply) => self.assign(K::Reply).reply_id(reply.id, reply.segment).block(|w| {
                w.flag(K::ImmAckRequired, reply.immediate_ack);
                match &reply.error {
                    Some(error) => w.item().error(error),
                    None => w.items(&reply.actions, Self::action),
                }
            }),
            Transaction::Pending(id) => self.assign(K::Pending).number(id.0).line(|_| {}),
            Transaction::ResponseAck(ranges) => self.keyword(K::TransactionResponseAck).line(|w| {
                w.items(ranges, |w, range| {
                    w.number(range.start().0);
                    if range.end() != range.start() {
                        w.octet(b'-').number(range.end().0);
                    }
                });
            }),
            Transaction::SegmentReply(id, segment) => {
                self.assign(K::Segment).reply_id(*id, Some(*segment));
            }
        }
    }

    fn reply_id(&mut self, id: TransactionId, segment: Option<Segment>) -> &mut Self {
        self.number(id.0);
        if let Some(segment) = segment {
            self.octet(b'/').number(segment.number);
            if segment.last {
                self.octet(b'/').keyword(K::END);
            }
        }
        self
    }

    fn context_id(&mut self, id: &ContextId) {
        match id.symbol() {
            Some(symbol) => self.text(symbol),
            None => self.number(id.0),
        };
    }

    pub(super) fn action(&mut self, action: &Action) {
        self.assign(K::Context).context_id(&action.context);
        self.optional(false, |w| {
            if let Some(properties) = &action.properties {
                w.context_properties(properties);
            }
            w.items(action.audit.as_deref(), Self::context_audit);
            w.items(&action.commands, Self::command);
            w.items(&action.error, Self::error);
        });
    }

    fn context_properties(&mut self, properties: &ContextProperties) {
        self.numbered(K::Priority, properties.priority);
        self.items(properties.emergency, Self::emergency);
        self.choice(K::IEPSCall, properties.ieps);
        if !properties.topology.is_empty() {
            self.item().keyword(K::Topology).line(|w| {
                for triple in &properties.topology {
                    w.items([&triple.from, &triple.to], Self::termination);
                    w.item().keyword(triple.direction.keyword());
                    w.numbered(K::Stream, triple.stream);
                }
            });
        }
        self.context_attributes(&properties.attributes);
        if !properties.contexts.is_empty() {
            self.item().keyword(K::ContextAttr).line(|w| {
                w.item().assign(K::ContextList).line(|w| w.items(&properties.contexts, Self::context_id));
            });
        }
    }

    /// The long form of EmergencyOff differs between versions; the short one does not.
    fn emergency(&mut self, on: bool) {
        if on {
            self.keyword(K::Emergency)
        } else {
            self.text(K::EmergencyOff.spelling(false))
        };
    }

    fn context_attributes(&mut self, attributes: &[Property]) {
        if !attributes.is_empty() {
            self.item().keyword(K::ContextAttr).line(|w| w.items(attributes, Self::property));
        }
    }

    fn context_audit(&mut self, audit: &ContextAudit) {
        self.keyword(K::ContextAudit).line(|w| {
            w.flag(K::Topology, audit.topology);
            w.flag(K::Emergency, audit.emergency);
            w.flag(K::Priority, audit.priority);
            w.flag(K::IEPSCall, audit.ieps);
            w.items(&audit.attributes, Self::item_name);
            w.numbered(K::Priority, audit.select.priority);
            w.items(audit.select.emergency, |w, on| w.assign(K::EmergencyValue).emergency(on));
            w.choice(K::IEPSCall, audit.select.ieps);
            w.context_attributes(&audit.select.attributes);
            w.flag(K::ANDLgc, audit.select_any == Some(false));
            w.flag(K::ORLgc, audit.select_any == Some(true));
        });
    }

    pub(super) fn command(&mut self, command: &Command) {
        if command.optional {
            self.text("O-");
        }
        if command.wildcard_reply {
            self.text("W-");
        }
        self.assign(command.kind.keyword());
        if command.whole_context {
            return self.keyword(K::Context).line(|w| match command.error() {
                Some(error) => w.item().error(error),
                None => w.items(command.terminations(), Self::termination),
            });
        }
        // A termination called `Context` would turn an audit's reply into the form above.
        let ambiguous = matches!(command.kind, CommandKind::AuditValue | CommandKind::AuditCapability)
            && command.audit().is_none()
            && !command.descriptors.is_empty()
            && K::of(command.termination.as_str()) == K::Context;
        if command.more_terminations.is_empty() && !ambiguous {
            self.termination(&command.termination);
        } else {
            self.brackets(command.terminations(), Self::termination);
        }
        if !command.descriptors.is_empty() {
            self.block(|w| w.items(&command.descriptors, Self::descriptor));
        }
    }
}
