//! Commands and their replies (clause 7.2), which have the same shape.

use super::*;

/// The eight commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CommandKind {
    /// Puts a termination in a context.
    Add,
    /// Changes a termination.
    Modify,
    /// Takes a termination out of its context.
    Subtract,
    /// Moves a termination to another context.
    Move,
    /// Asks for current values.
    AuditValue,
    /// Asks for possible values.
    AuditCapability,
    /// Reports events.
    Notify,
    /// Reports or orders a change of service state.
    ServiceChange,
}

/// A command in a request, or its result in a reply.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Command {
    /// Which command.
    pub kind: CommandKind,
    /// The termination it applies to.
    pub termination: TerminationId,
    /// The rest of a list of terminations (version 3, and `whole_context`).
    pub more_terminations: Vec<TerminationId>,
    /// `O-` in a request: a failure does not end the transaction.
    pub optional: bool,
    /// `W-` in a request: one reply for all that a wildcard matches.
    pub wildcard_reply: bool,
    /// In the reply to an audit, the form `Context { a, b }`: it lists the terminations of the
    /// context, or holds an Error descriptor and no termination of its own.
    pub whole_context: bool,
    /// In the order written. In a reply, an error is one of them.
    pub descriptors: Vec<Descriptor>,
}

macro_rules! finders {
    ($($name:ident: $variant:ident -> $type:ty;)+) => {$(
        #[doc = concat!("Its ", stringify!($variant), " descriptor.")]
        pub fn $name(&self) -> Option<&$type> {
            self.descriptors.iter().find_map(|descriptor| -> Option<&$type> {
                if let Descriptor::$variant(found) = descriptor { Some(found) } else { None }
            })
        }
    )+};
}

impl Command {
    /// A command or reply with no descriptors.
    #[inline]
    pub fn new(kind: CommandKind, termination: impl Into<TerminationId>) -> Self {
        Self {
            kind,
            termination: termination.into(),
            more_terminations: Vec::new(),
            optional: false,
            wildcard_reply: false,
            whole_context: false,
            descriptors: Vec::new(),
        }
    }

    /// An Add.
    pub fn add(termination: impl Into<TerminationId>) -> Self {
        Self::new(CommandKind::Add, termination)
    }

    /// A Modify.
    pub fn modify(termination: impl Into<TerminationId>) -> Self {
        Self::new(CommandKind::Modify, termination)
    }

    /// A Subtract.
    pub fn subtract(termination: impl Into<TerminationId>) -> Self {
        Self::new(CommandKind::Subtract, termination)
    }

    /// An AuditValue request.
    pub fn audit_value(termination: impl Into<TerminationId>, audit: Audit) -> Self {
        Self::new(CommandKind::AuditValue, termination).with(audit)
    }

    /// A Notify request.
    pub fn notify(
        termination: impl Into<TerminationId>,
        request_id: impl Into<RequestId>,
        events: impl Into<Vec<ObservedEvent>>,
    ) -> Self {
        Self::new(CommandKind::Notify, termination).with(ObservedEvents::new(request_id, events))
    }

    /// A ServiceChange.
    pub fn service_change(termination: impl Into<TerminationId>, services: Services) -> Self {
        Self::new(CommandKind::ServiceChange, termination).with(services)
    }

    /// Adds a descriptor, or an error.
    #[must_use]
    pub fn with(mut self, descriptor: impl Into<Descriptor>) -> Self {
        self.descriptors.push(descriptor.into());
        self
    }

    /// The bare reply to this command.
    #[must_use]
    pub fn reply(&self) -> Self {
        Self { more_terminations: self.more_terminations.clone(), ..Self::new(self.kind, &self.termination) }
    }

    /// Every termination named.
    pub fn terminations(&self) -> impl Iterator<Item = &TerminationId> {
        std::iter::once(&self.termination).chain(&self.more_terminations)
    }

    finders! {
        media: Media -> Media;
        events: Events -> Events;
        signals: Signals -> Signals;
        digit_map: DigitMap -> DigitMap;
        audit: Audit -> Audit;
        observed_events: ObservedEvents -> ObservedEvents;
        statistics: Statistics -> [Statistic];
        packages: Packages -> [PackageVersion];
        services: Services -> Services;
        error: Error -> ErrorDescriptor;
    }
}
