//! Chooses entries by line and by time.

use std::collections::VecDeque;
use std::str::FromStr;
use std::time::Duration;

use jiff::civil::{DateTime, Time};
use jiff::{Timestamp, tz::TimeZone};

use super::entry::{Body, Entry, actions, default_port, terminations};
use crate::capture::InterfaceId;
use crate::h248::{self, ContextId, TerminationId, Transaction, TransactionId};
use crate::v5::wire::{MessageType, Port, Protocol, Reference};

const DAY: u64 = 86_400;
const MAX_THREADS: usize = 256;

/// A line, by either of its names.
#[derive(Debug, Clone)]
pub enum LineName {
    Port(Port),
    /// May hold a wildcard.
    Termination(TerminationId),
}

impl FromStr for LineName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.bytes().all(|digit| digit.is_ascii_digit()) {
            let port = text.parse().ok().and_then(Port::new);
            return port.map(Self::Port).ok_or_else(|| format!("V5 ports go from 0 to {}", Port::MAX.value()));
        }
        text.parse().map(Self::Termination).map_err(|error| error.to_string())
    }
}

impl LineName {
    fn is_port(&self, port: Port) -> bool {
        match self {
            Self::Port(wanted) => *wanted == port,
            Self::Termination(name) => default_port(name.as_str()) == Some(port),
        }
    }

    fn is_termination(&self, name: &TerminationId) -> bool {
        match self {
            Self::Port(port) => default_port(name.as_str()) == Some(*port),
            Self::Termination(wanted) => wanted.matches(name),
        }
    }
}

/// A point in a capture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    Since1970(Duration),
    /// From the first entry.
    SinceStart(Duration),
    /// In UTC, within 12 hours of the first entry or else later that day.
    TimeOfDay(Duration),
}

impl FromStr for Moment {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let seconds = || {
            // By its digits: a float would miss the frame whose time was copied from the output.
            let (whole, places) = text.split_once('.').unwrap_or((text, ""));
            let nanos = format!("{places:0<9.9}").parse().ok()?;
            let seconds = Duration::new(whole.parse::<u32>().ok()?.into(), nanos);
            Some(if seconds.as_secs() < 365 * DAY { Self::SinceStart(seconds) } else { Self::Since1970(seconds) })
        };
        let date = || {
            let in_utc = || TimeZone::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
            text.parse::<Timestamp>().ok().or_else(in_utc)?.as_duration().try_into().ok().map(Self::Since1970)
        };
        let time = || text.parse::<Time>().ok()?.duration_since(Time::midnight()).try_into().ok().map(Self::TimeOfDay);
        seconds().or_else(date).or_else(time).ok_or("expected seconds, 12:30:00 or 2026-01-31T12:30:00")
    }
}

impl Moment {
    fn resolve(self, start: Duration) -> Duration {
        match self {
            Self::Since1970(time) => time,
            Self::SinceStart(offset) => start.saturating_add(offset),
            Self::TimeOfDay(time) => {
                let today = Duration::from_secs(start.as_secs() / DAY * DAY).saturating_add(time);
                let after_midnight = start.saturating_sub(today).as_secs() > DAY / 2;
                today.saturating_add(Duration::from_secs(if after_midnight { DAY } else { 0 }))
            }
        }
    }
}

/// Ties messages that name no line to one that did.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Thread {
    Bcc(Option<InterfaceId>, Reference),
    /// By the side that made the request.
    Transaction(Option<h248::Side>, TransactionId),
    Context(ContextId),
}

#[derive(Default)]
pub struct Filter {
    lines: Vec<LineName>,
    since: Option<Moment>,
    until: Option<Moment>,
    start: Option<Duration>,
    threads: VecDeque<Thread>,
}

impl Filter {
    /// No lines means all.
    pub fn new(lines: Vec<LineName>, since: Option<Moment>, until: Option<Moment>) -> Self {
        Self { lines, since, until, ..Self::default() }
    }

    pub fn admits(&mut self, entry: &Entry) -> bool {
        let start = *self.start.get_or_insert(entry.time);
        // Damage may have hit any line.
        (self.lines.is_empty() || matches!(entry.body, Body::Damaged) || self.concerns(entry))
            && self.since.is_none_or(|since| entry.time >= since.resolve(start))
            && self.until.is_none_or(|until| entry.time <= until.resolve(start))
    }

    fn concerns(&mut self, entry: &Entry) -> bool {
        let mut wanted = entry.line().port.is_some_and(|port| self.lines.iter().any(|name| name.is_port(port)))
            || entry.termination.is_some_and(|name| self.names(&name.into()));
        if let Some(message) = entry.v5_message().filter(|message| message.protocol() == Some(Protocol::Bcc)) {
            let thread = Thread::Bcc(entry.interface, message.address.reference());
            if message.user_port().is_some() || message.kind == MessageType::AUDIT {
                self.mark(thread, wanted);
            }
            wanted |= self.threads.contains(&thread);
        }
        let from = match entry.sender() {
            Some(super::Sender::H248(side)) => Some(side),
            _ => None,
        };
        let transactions = entry.h248_message().map_or(&[][..], |message| message.transactions());
        let stated = wanted && transactions.len() == 1;
        transactions.iter().fold(wanted, |wanted, transaction| self.follows(transaction, from, stated) | wanted)
    }

    fn follows(&mut self, transaction: &Transaction, from: Option<h248::Side>, stated: bool) -> bool {
        let contexts = || {
            actions(transaction)
                .iter()
                .map(|action| action.context)
                .filter(|context| ![ContextId::NULL, ContextId::CHOOSE, ContextId::ALL].contains(context))
        };
        let named = stated || terminations(transaction).any(|name| self.names(name));
        let wanted = named || contexts().any(|context| self.threads.contains(&Thread::Context(context)));
        let answers = |id| self.threads.contains(&Thread::Transaction(from.map(h248::Side::peer), id));
        let wanted = match transaction {
            Transaction::Request(request) => {
                self.mark(Thread::Transaction(from, request.id), wanted);
                wanted
            }
            Transaction::Reply(reply) => wanted || answers(reply.id),
            Transaction::Pending(id) => answers(*id),
            Transaction::SegmentReply(id, _) => self.threads.contains(&Thread::Transaction(from, *id)),
            Transaction::ResponseAck(ranges) => self.threads.iter().any(|thread| {
                matches!(thread, Thread::Transaction(side, id) if *side == from && ranges.iter().any(|range| range.contains(id)))
            }),
        };
        // The RTP termination of the line's call is shown until the line leaves the context.
        let mut commands = actions(transaction).iter().flat_map(|action| &action.commands);
        let leaves = commands.any(|command| {
            command.kind == h248::CommandKind::Subtract
                && (command.termination.has_all() || self.names(&command.termination))
        });
        if named || leaves {
            contexts().for_each(|context| self.mark(Thread::Context(context), !leaves));
        }
        wanted
    }

    fn names(&self, termination: &TerminationId) -> bool {
        self.lines.iter().any(|name| name.is_termination(termination))
    }

    fn mark(&mut self, thread: Thread, wanted: bool) {
        self.threads.retain(|other| *other != thread);
        if wanted {
            self.threads.truncate(MAX_THREADS - 1);
            self.threads.push_front(thread);
        }
    }
}
