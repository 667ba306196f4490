//! A gateway's calls as a ladder with three uprights: the V5 end, the gateway and the H.248 end.
//! It shows what moves a call on, and leaves out start-up and bare acknowledgements.

use std::fmt::Write;
use std::time::Duration;

use crate::capture::Record;
use crate::config::Role;
use crate::h248::{self, Command, CommandKind, Transaction};
use crate::report::{Entry, Sender};
use crate::text::printable;
use crate::v5::wire::{self, MessageType, Protocol};

/// Between the uprights, so that the whole is 100 columns wide.
const WIDTHS: [usize; 2] = [34, 55];

pub struct Ladder {
    role: Role,
    /// When the first rung was drawn.
    start: Option<Duration>,
}

impl Ladder {
    pub fn new(role: Role) -> Self {
        Self { role, start: None }
    }

    /// The record's rungs, each with its line end, and before the first the heading.
    pub fn draw(&mut self, record: &Record) -> String {
        let entry = Entry::captured(record);
        let (side, is_rightward, labels) = match entry.sender() {
            Some(Sender::V5(from)) => {
                (0, from != self.role.v5_side(), Vec::from_iter(entry.v5_message().and_then(v5_label)))
            }
            Some(Sender::H248(from)) => {
                let transactions = entry.h248_message().map_or(&[][..], h248::Message::transactions);
                (
                    1,
                    (from == h248::Side::Mg) == (self.role == Role::Mg),
                    transactions.iter().flat_map(h248_labels).collect(),
                )
            }
            None => return String::new(),
        };
        let mut text = String::new();
        for label in labels {
            if self.start.is_none() {
                text = self.heading();
            }
            let time = record.time.saturating_sub(*self.start.get_or_insert(record.time));
            let mut spans = WIDTHS.map(|width| " ".repeat(width));
            let (label, width) = (format!(" {} ", printable(&label)), WIDTHS[side] - 2);
            spans[side] = if is_rightward { format!("-{label:-<width$}>") } else { format!("<{label:-<width$}-") };
            let _ = writeln!(text, "{:7.3} |{}|{}|", time.as_secs_f64(), spans[0], spans[1]);
        }
        text
    }

    fn heading(&self) -> String {
        let (v5, ip) = match self.role {
            Role::Mgc => ("exchange (V5)", "access gateway (H.248)"),
            Role::Mg => ("cabinet (V5)", "softswitch (H.248)"),
        };
        format!("seconds {v5:<0$}v5gw{ip:>1$}\n", WIDTHS[0], WIDTHS[1] - 1)
    }
}

fn v5_label(message: &wire::Message) -> Option<String> {
    let signals = message.signals().map(|signal| match signal {
        wire::pstn::Element::Pulsed(pulse) => {
            pulse.count().map_or(pulse.kind.to_string(), |count| format!("{} x{}", pulse.kind, count.value()))
        }
        signal => signal.to_string(),
    });
    let is_shown =
        matches!(message.protocol()?, Protocol::Pstn | Protocol::Bcc) && message.kind != MessageType::SIGNAL_ACK;
    is_shown.then(|| signals.fold(message.kind.to_string(), |label, signal| format!("{label} {signal}")))
}

fn h248_labels(transaction: &Transaction) -> Vec<String> {
    match transaction {
        Transaction::Request(request) => {
            request.actions.iter().filter_map(|action| action_label(&action.commands)).collect()
        }
        Transaction::Reply(reply) => {
            let is_of_call = |(_, command): (_, &Command)| {
                matches!(command.kind, CommandKind::Add | CommandKind::Modify | CommandKind::Notify)
            };
            let added = reply.commands().find(|(_, command)| command.kind == CommandKind::Add);
            match reply.first_error() {
                Some(error) if reply.commands().any(is_of_call) => vec![format!("Reply: {error}")],
                _ => Vec::from_iter(added.map(|(context, _)| format!("Reply: context {context}"))),
            }
        }
        _ => Vec::new(),
    }
}

/// None for an action that only audits, arms a line or carries on its signals.
fn action_label(commands: &[Command]) -> Option<String> {
    let item = |name: &h248::ItemName, parameters: &[h248::Parameter]| {
        let values = parameters.iter().flat_map(|parameter| parameter.value.values());
        values.fold(name.to_string(), |label, value| format!("{label} {}", value.as_str()))
    };
    let labels = commands.iter().filter_map(|command| {
        let signals =
            command.signals().into_iter().flat_map(|signals| signals.iter()).filter(|signal| !signal.keep_active);
        let events = command.observed_events().into_iter().flat_map(|observed| &observed.events);
        let signals = signals.map(|signal| item(&signal.name, &signal.parameters));
        let items = Vec::from_iter(
            signals.chain(events.map(|event| item(&event.name, &event.parameters[..event.parameters.len().min(1)]))),
        );
        let label = format!("{} {}", command.kind, command.termination);
        match command.kind {
            CommandKind::Add | CommandKind::Subtract => Some(label),
            _ if items.is_empty() || command.termination.is_root() => None,
            _ => Some(format!("{label} {}", items.join(", "))),
        }
    });
    Some(Vec::from_iter(labels).join(", ")).filter(|label| !label.is_empty())
}
