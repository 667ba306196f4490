//! An entry in one line, for people.

use std::fmt::{self, Display};

use super::entry::{Body, Entry, actions};
use crate::capture::Payload;
use crate::h248::{self, Command, ContextId, Descriptor, Transaction};

/// Displays as the summary of an entry. A peer's text in it is not yet escaped.
pub struct Summary<'a>(pub &'a Entry<'a>);

impl Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.body {
            Body::V5Message(_, message) => message.fmt(f),
            Body::V5Frame(frame) => match &frame.payload {
                Payload::Message(message) => message.fmt(f),
                Payload::Faulty(_) => write!(f, "unreadable V5 {}", hex::encode(&frame.octets)),
                Payload::Isdn { port } if frame.frame().is_none() => {
                    write!(f, "ISDN port {port} message, {} octets", frame.octets.len())
                }
                _ => frame.frame().map_or(Ok(()), |frame| frame.fmt(f)),
            },
            Body::H248Packet(_) | Body::H248Message(..) => match self.0.h248_message() {
                Some(message) => h248_message(message, f),
                None => f.write_str("unreadable H.248 message"),
            },
            Body::Damaged => f.write_str("damaged frame"),
            Body::Warning(text) => f.write_str(text),
            Body::Remark(_) => f.write_str(self.0.note.unwrap_or("not translated")),
        }
    }
}

fn list<T>(
    f: &mut fmt::Formatter<'_>,
    [first, others]: [&str; 2],
    items: impl IntoIterator<Item = T>,
    mut show: impl FnMut(T, &mut fmt::Formatter<'_>) -> fmt::Result,
) -> fmt::Result {
    items.into_iter().enumerate().try_for_each(|(index, item)| {
        f.write_str(if index == 0 { first } else { others })?;
        show(item, f)
    })
}

fn h248_message(message: &h248::Message, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match &message.body {
        h248::Body::Error(error) => error.fmt(f),
        h248::Body::Transactions(all) => list(f, ["", "; "], all, transaction),
    }
}

fn transaction(transaction: &Transaction, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match transaction {
        Transaction::Request(request) => write!(f, "Request {}", request.id)?,
        Transaction::Reply(reply) => write!(f, "Reply {}", reply.id)?,
        Transaction::Pending(id) => write!(f, "Pending {id}")?,
        Transaction::SegmentReply(id, _) => write!(f, "SegmentReply {id}")?,
        Transaction::ResponseAck(ranges) => list(f, ["ResponseAck ", ", "], ranges, |range, f| {
            range.start().fmt(f)?;
            if range.start() == range.end() { Ok(()) } else { write!(f, "-{}", range.end()) }
        })?,
    }
    for action in actions(transaction) {
        if action.context != ContextId::NULL {
            write!(f, ", context {}", action.context)?;
        }
        list(f, [": ", ", "], &action.commands, command)?;
    }
    match transaction {
        Transaction::Reply(reply) => list(f, [", "; 2], reply.first_error(), Display::fmt),
        _ => Ok(()),
    }
}

fn command(command: &Command, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    command.kind.fmt(f)?;
    f.write_str(" ")?;
    f.write_str(command.termination.as_str())?;
    command.descriptors.iter().try_for_each(|descriptor| match descriptor {
        Descriptor::Signals(signals) if signals.entries.is_empty() => f.write_str(" no signals"),
        Descriptor::Signals(signals) => {
            list(f, [" signals ", " "], signals.iter(), |signal, f| item(&signal.name, &signal.parameters, f))
        }
        Descriptor::ObservedEvents(observed) => {
            list(f, [" "; 2], &observed.events, |event, f| item(&event.name, &event.parameters, f))
        }
        Descriptor::Events(events) => list(f, [" events ", " "], &events.events, |event, f| event.name.fmt(f)),
        Descriptor::Media(_) => f.write_str(" media"),
        _ => Ok(()),
    })?;
    let Some(services) = command.services() else { return Ok(()) };
    list(f, [" "; 2], &services.method, |method, f| match method {
        h248::ServiceChangeMethod::Extension(name) => name.fmt(f),
        known => write!(f, "{known:?}"),
    })?;
    list(f, [" "; 2], &services.reason, Display::fmt)
}

fn item(name: &h248::ItemName, parameters: &[h248::Parameter], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    name.fmt(f)?;
    list(f, ["{", ","], parameters, |parameter, f| match &parameter.value {
        // The common case, without the encoder's buffer.
        h248::ParameterValue::Equal(value) => write!(f, "{}={value}", parameter.name),
        _ => parameter.fmt(f),
    })?;
    f.write_str(if parameters.is_empty() { "" } else { "}" })
}
