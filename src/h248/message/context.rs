//! Actions, and the attributes of the contexts they apply to (clause 6.1).

use std::fmt;

use super::{Command, ErrorDescriptor, ItemName, Property, StreamId, TerminationId};

/// Identifies a context. The special ones have the values of the binary encoding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ContextId(pub u32);

impl ContextId {
    /// `-`: where idle terminations are.
    pub const NULL: Self = Self(0);
    /// `$`: a context that the gateway creates.
    pub const CHOOSE: Self = Self(0xffff_fffe);
    /// `*`: every context but NULL.
    pub const ALL: Self = Self(0xffff_ffff);

    /// Whether it is none of NULL, CHOOSE and ALL.
    pub fn is_specific(self) -> bool {
        self.symbol().is_none()
    }

    pub(crate) fn symbol(self) -> Option<&'static str> {
        match self {
            Self::NULL => Some("-"),
            Self::CHOOSE => Some("$"),
            Self::ALL => Some("*"),
            _ => None,
        }
    }
}

impl From<u32> for ContextId {
    fn from(id: u32) -> Self {
        Self(id)
    }
}

impl fmt::Display for ContextId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.symbol() {
            Some(symbol) => f.pad(symbol),
            None => self.0.fmt(f),
        }
    }
}

/// The commands for one context, or their replies.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Action {
    /// The context concerned.
    pub context: ContextId,
    /// Attributes of the context that are set or returned.
    pub properties: Option<Box<ContextProperties>>,
    /// In a request: attributes of the context to return.
    pub audit: Option<Box<ContextAudit>>,
    /// In order of execution.
    pub commands: Vec<Command>,
    /// In a reply: what ended the action after those commands.
    pub error: Option<ErrorDescriptor>,
}

impl Action {
    /// These commands in this context.
    pub fn new(context: impl Into<ContextId>, commands: impl Into<Vec<Command>>) -> Self {
        Self { context: context.into(), commands: commands.into(), ..Self::default() }
    }

    /// The reply to an action that failed before any command.
    pub fn failed(context: impl Into<ContextId>, error: impl Into<ErrorDescriptor>) -> Self {
        Self { context: context.into(), error: Some(error.into()), ..Self::default() }
    }

    /// The first error of a command, or else that of the action.
    pub fn first_error(&self) -> Option<&ErrorDescriptor> {
        self.commands.iter().find_map(Command::error).or(self.error.as_ref())
    }
}

/// The attributes of a context.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ContextProperties {
    /// From 0, the lowest, to 15.
    pub priority: Option<u16>,
    /// Marks an emergency call.
    pub emergency: Option<bool>,
    /// Who hears whom.
    pub topology: Vec<Topology>,
    /// Marks a call of the International Emergency Preference Scheme (version 3).
    pub ieps: Option<bool>,
    /// Package properties (version 3).
    pub attributes: Vec<Property>,
    /// The contexts that an audit found (version 3).
    pub contexts: Vec<ContextId>,
}

/// One triple of a Topology descriptor (clause 7.1.18).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Topology {
    /// The first termination.
    pub from: TerminationId,
    /// The second termination.
    pub to: TerminationId,
    /// How media flow between them.
    pub direction: TopologyDirection,
    /// The stream concerned, if not all.
    pub stream: Option<StreamId>,
}

impl Topology {
    /// A triple for all streams.
    pub fn new(from: impl Into<TerminationId>, to: impl Into<TerminationId>, direction: TopologyDirection) -> Self {
        Self { from: from.into(), to: to.into(), direction, stream: None }
    }
}

/// How media flow between two terminations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TopologyDirection {
    /// Each receives from the other.
    Bothway,
    /// Neither receives from the other.
    Isolate,
    /// The second receives from the first.
    Oneway,
    /// The second receives what the first sends out (version 3).
    OnewayExternal,
    /// The second receives what the first sends and receives (version 3).
    OnewayBoth,
}

/// Which attributes of a context to return (clause 7.2.9).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ContextAudit {
    /// Return the topology.
    pub topology: bool,
    /// Return the emergency indicator.
    pub emergency: bool,
    /// Return the priority.
    pub priority: bool,
    /// Return the IEPS indicator (version 3).
    pub ieps: bool,
    /// Return these package properties (version 3).
    pub attributes: Vec<ItemName>,
    /// Audit only contexts with this priority, these indicators and attributes (version 3).
    pub select: ContextProperties,
    /// Whether one criterion of `select` is enough, rather than all of them (version 3).
    pub select_any: Option<bool>,
}
