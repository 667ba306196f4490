//! The Signals descriptor (clause 7.1.11).

use super::value::item_with_parameters;
use super::{ItemName, Parameter, RequestId, StreamId};

/// A Signals descriptor. The default is the empty one, which stops every signal.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Signals {
    /// These play at the same time.
    pub entries: Vec<SignalEntry>,
}

impl Signals {
    /// Plays these signals or lists.
    pub fn new(entries: impl IntoIterator<Item = impl Into<SignalEntry>>) -> Self {
        Self { entries: entries.into_iter().map(Into::into).collect() }
    }

    /// Every signal, including those in lists.
    pub fn iter(&self) -> impl Iterator<Item = &Signal> {
        self.entries.iter().flat_map(|entry| match entry {
            SignalEntry::Signal(signal) => std::slice::from_ref(signal),
            SignalEntry::List(_, signals) => signals,
        })
    }
}

/// A signal or a sequence of them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum SignalEntry {
    /// One signal.
    Signal(Signal),
    /// A list's id, and the signals that play one after another.
    List(u16, Vec<Signal>),
}

impl From<Signal> for SignalEntry {
    fn from(signal: Signal) -> Self {
        Self::Signal(signal)
    }
}

/// A signal to play.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Signal {
    /// Its package and name.
    pub name: ItemName,
    /// The parameters that its package defines.
    pub parameters: Vec<Parameter>,
    /// The stream to play it on, if not all.
    pub stream: Option<StreamId>,
    /// Overrides the type that its package gives it.
    pub signal_type: Option<SignalType>,
    /// In hundredths of a second.
    pub duration: Option<u16>,
    /// The endings that raise `g/sc`; empty if not stated.
    pub notify_completion: Vec<CompletionReason>,
    /// Carry on if it is playing; do not start if it is not.
    pub keep_active: bool,
    /// Where it is sent (version 3).
    pub direction: Option<SignalDirection>,
    /// Echoed in `g/sc` (version 3).
    pub request_id: Option<RequestId>,
    /// The pause after it in a list (version 3).
    pub intersignal_delay: Option<u16>,
}

item_with_parameters!(Signal {
    stream,
    signal_type,
    duration,
    notify_completion,
    keep_active,
    direction,
    request_id,
    intersignal_delay
});

impl Signal {
    /// Sets KeepActive.
    #[must_use]
    pub fn keep_active(self) -> Self {
        Self { keep_active: true, ..self }
    }

    /// Overrides the signal type.
    #[must_use]
    pub fn with_type(self, signal_type: SignalType) -> Self {
        Self { signal_type: Some(signal_type), ..self }
    }

    /// Sets the duration, in hundredths of a second.
    #[must_use]
    pub fn with_duration(self, hundredths: u16) -> Self {
        Self { duration: Some(hundredths), ..self }
    }

    /// Asks for `g/sc` on these endings.
    #[must_use]
    pub fn notify_on(self, reasons: impl Into<Vec<CompletionReason>>) -> Self {
        Self { notify_completion: reasons.into(), ..self }
    }
}

/// How a signal ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SignalType {
    /// By itself, soon.
    Brief,
    /// Only when it is stopped.
    OnOff,
    /// When its duration is over.
    TimeOut,
}

/// Why a signal ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CompletionReason {
    /// It ran its course.
    TimeOut,
    /// An event stopped it.
    InterruptedByEvent,
    /// A new Signals descriptor stopped it.
    InterruptedByNewSignals,
    /// Any other cause.
    Other,
    /// One repetition is over (version 3).
    Iteration,
}

/// Where a signal is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SignalDirection {
    /// Into the context.
    Internal,
    /// Out of the gateway.
    External,
    /// Both ways.
    Both,
}
