//! One row of output.

use std::fmt::Display;
use std::time::Duration;

use crate::capture::{Content, H248Message, InterfaceId, Payload, Record, V5Frame};
use crate::h248::{self, TerminationId, Transaction};
use crate::v5::Side;
use crate::v5::wire::{self, Port};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Captured,
    Translated,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sender {
    V5(Side),
    H248(h248::Side),
}

#[derive(Clone, Copy)]
pub enum Body<'a> {
    V5Frame(&'a V5Frame),
    V5Message(Side, &'a wire::Message),
    H248Packet(&'a H248Message),
    H248Message(h248::Side, &'a h248::Message),
    Damaged,
    Warning(&'a str),
    /// No message: only a note or an error about this cause.
    Remark(&'a Content),
}

/// A captured or translated message, with what is known about it.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub input: u16,
    pub frame: u64,
    pub time: Duration,
    pub origin: Origin,
    pub body: Body<'a>,
    pub interface: Option<InterfaceId>,
    /// The line, where the message does not name it or the default naming does not hold.
    pub port: Option<Port>,
    pub termination: Option<&'a str>,
    /// The mapping row applied.
    pub rule: Option<&'a str>,
    pub note: Option<&'a str>,
    pub error: Option<&'a dyn Display>,
    pub repeat: bool,
}

impl<'a> Entry<'a> {
    pub fn captured(record: &'a Record) -> Self {
        let entry = |body| Self { origin: Origin::Captured, ..Self::translated(record, body) };
        match &record.content {
            Content::V5(frame) => {
                let error = match &frame.payload {
                    Payload::Faulty(error) => Some(error as _),
                    _ => None,
                };
                Self { error, repeat: frame.repeat, ..entry(Body::V5Frame(frame)) }
            }
            Content::H248(packet) => {
                let error = packet.message.as_ref().err().map(|error| error as _);
                Self { error, ..entry(Body::H248Packet(packet)) }
            }
            Content::Damaged(cause) => entry(Body::Damaged).error(cause),
            Content::Warning(text) => entry(Body::Warning(text)),
        }
    }

    /// A V5 message that `cause` translates to.
    pub fn v5(cause: &Record, from: Side, message: &'a wire::Message) -> Self {
        Self::translated(cause, Body::V5Message(from, message))
    }

    /// An H.248 message that `cause` translates to.
    pub fn h248(cause: &Record, from: h248::Side, message: &'a h248::Message) -> Self {
        Self::translated(cause, Body::H248Message(from, message))
    }

    /// Stands in place of a translation, to carry a note or an error.
    pub fn remark(cause: &'a Record) -> Self {
        Self::translated(cause, Body::Remark(&cause.content))
    }

    fn translated(cause: &Record, body: Body<'a>) -> Self {
        let interface = match &cause.content {
            Content::V5(frame) => Some(frame.interface),
            _ => None,
        };
        Self {
            input: cause.input,
            frame: cause.frame,
            time: cause.time,
            origin: Origin::Translated,
            body,
            interface,
            port: None,
            termination: None,
            rule: None,
            note: None,
            error: None,
            repeat: false,
        }
    }

    pub fn port(self, port: impl Into<Option<Port>>) -> Self {
        Self { port: port.into(), ..self }
    }

    pub fn termination(self, termination: impl Into<Option<&'a str>>) -> Self {
        Self { termination: termination.into(), ..self }
    }

    pub fn rule(self, rule: impl Into<Option<&'a str>>) -> Self {
        Self { rule: rule.into(), ..self }
    }

    pub fn note(self, note: impl Into<Option<&'a str>>) -> Self {
        Self { note: note.into(), ..self }
    }

    pub fn error(self, error: &'a dyn Display) -> Self {
        Self { error: Some(error), ..self }
    }

    pub fn sender(&self) -> Option<Sender> {
        match self.body {
            Body::V5Frame(frame) => frame.from.map(Sender::V5),
            Body::V5Message(from, _) => Some(Sender::V5(from)),
            Body::H248Packet(packet) => packet.from.map(Sender::H248),
            Body::H248Message(from, _) => Some(Sender::H248(from)),
            Body::Damaged | Body::Warning(_) | Body::Remark(_) => None,
        }
    }

    pub fn v5_message(&self) -> Option<&'a wire::Message> {
        match self.body {
            Body::V5Frame(frame) => frame.message(),
            Body::V5Message(_, message) => Some(message),
            _ => None,
        }
    }

    pub fn h248_message(&self) -> Option<&'a h248::Message> {
        match self.body {
            Body::H248Packet(packet) => packet.message.as_ref().ok(),
            Body::H248Message(_, message) => Some(message),
            _ => None,
        }
    }

    /// The line concerned, as far as the entry and its message name it.
    pub(super) fn line(&self) -> Line<'a> {
        let (v5, h248) = match self.body {
            Body::Remark(Content::V5(frame)) => (frame.message(), None),
            Body::Remark(Content::H248(packet)) => (None, packet.message.as_ref().ok()),
            _ => (self.v5_message(), self.h248_message()),
        };
        let termination = self.termination.or_else(|| {
            let named = h248?.transactions().iter().flat_map(terminations).filter(|name| !name.has_choose());
            // A line goes before the RTP termination that shares its context.
            named
                .min_by_key(|name| name.as_str().get(..3).is_some_and(|start| start.eq_ignore_ascii_case("rtp")))
                .map(TerminationId::as_str)
        });
        let port = self.port.or_else(|| v5?.port()).or_else(|| default_port(termination?));
        Line { port, termination }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub port: Option<Port>,
    pub termination: Option<&'a str>,
}

/// Without a configuration, port 17 is `aln/17`.
pub(super) const DEFAULT_PREFIX: &str = "aln/";

pub fn default_port(termination: &str) -> Option<Port> {
    let (prefix, number) = termination.split_at_checked(DEFAULT_PREFIX.len())?;
    prefix.eq_ignore_ascii_case(DEFAULT_PREFIX).then(|| Port::new(number.parse().ok()?))?
}

pub(super) fn actions(transaction: &Transaction) -> &[h248::Action] {
    match transaction {
        Transaction::Request(request) => &request.actions,
        Transaction::Reply(reply) => &reply.actions,
        _ => &[],
    }
}

pub(super) fn terminations(transaction: &Transaction) -> impl Iterator<Item = &TerminationId> {
    actions(transaction).iter().flat_map(|action| &action.commands).flat_map(h248::Command::terminations)
}

/// Whether nothing in a command shows that its termination is no subscriber's line.
pub fn may_be_line(command: &h248::Command) -> bool {
    let name = &command.termination;
    let mut streams = command.media().into_iter().flat_map(|media| &media.streams);
    let has_sdp = streams.any(|stream| stream.local.is_some() || stream.remote.is_some());
    !(name.is_root() || name.has_all() || name.has_choose() || name.looks_ephemeral() || has_sdp)
}
