//! Descriptors (clause 7.1), and those too small for a file of their own.

use super::*;

/// A descriptor of a command or reply.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Descriptor {
    /// Streams and the termination's state.
    Media(Media),
    /// Modem types; deprecated since version 2.
    Modem(Modem),
    /// The bearers of a multiplex.
    Mux(Mux),
    /// What to detect.
    Events(Events),
    /// What to buffer in lock step.
    EventBuffer(Vec<EventSpec>),
    /// What to play.
    Signals(Signals),
    /// Defines a digit map.
    DigitMap(DigitMap),
    /// What to return.
    Audit(Audit),
    /// What was detected.
    ObservedEvents(ObservedEvents),
    /// Counters.
    Statistics(Vec<Statistic>),
    /// The packages realised.
    Packages(Vec<PackageVersion>),
    /// The parameters of a ServiceChange or its reply.
    Services(Box<Services>),
    /// Why the command failed.
    Error(ErrorDescriptor),
    /// In a reply: an audited Media, Modem, Mux, DigitMap, ObservedEvents or Packages
    /// descriptor with nothing in it. The other kinds have empty forms of their own.
    Empty(DescriptorKind),
}

macro_rules! into_descriptor {
    ($($type:ty => $variant:ident),+ $(,)?) => {$(
        impl From<$type> for Descriptor {
            fn from(content: $type) -> Self {
                Self::$variant(content.into())
            }
        }
    )+};
}

into_descriptor! {
    Media => Media,
    Stream => Media,
    TerminationState => Media,
    Events => Events,
    Signals => Signals,
    DigitMap => DigitMap,
    Audit => Audit,
    ObservedEvents => ObservedEvents,
    Vec<Statistic> => Statistics,
    Vec<PackageVersion> => Packages,
    Services => Services,
    ErrorDescriptor => Error,
    ErrorCode => Error,
}

/// The descriptors that can be audited.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DescriptorKind {
    /// Mux.
    Mux,
    /// Modem.
    Modem,
    /// Media.
    Media,
    /// Events.
    Events,
    /// Signals.
    Signals,
    /// DigitMap.
    DigitMap,
    /// Statistics.
    Statistics,
    /// ObservedEvents.
    ObservedEvents,
    /// Packages.
    Packages,
    /// EventBuffer.
    EventBuffer,
}

impl DescriptorKind {
    /// The descriptor of this kind with nothing in it.
    pub fn empty(self) -> Descriptor {
        match self {
            Self::Events => Descriptor::Events(Events::default()),
            Self::Signals => Descriptor::Signals(Signals::default()),
            Self::Statistics => Descriptor::Statistics(Vec::new()),
            Self::EventBuffer => Descriptor::EventBuffer(Vec::new()),
            _ => Descriptor::Empty(self),
        }
    }
}

/// A Modem descriptor.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Modem {
    /// `V18`, `V22b`, `SynchISDN` and so on.
    pub types: Vec<Name>,
    /// Their properties.
    pub properties: Vec<Property>,
}

/// A Mux descriptor.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mux {
    /// `H221`, `H223`, `H226`, `V76`, `Nx64Kservice` or an extension.
    pub kind: Name,
    /// The bearers.
    pub terminations: Vec<TerminationId>,
}

/// A statistic, named or reported.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistic {
    /// Its package and name.
    pub name: ItemName,
    /// One value or, in version 3, a sub-list.
    pub value: Option<ParameterValue>,
}

impl Statistic {
    /// A statistic with its value.
    pub fn new(name: impl Into<ItemName>, value: impl Into<ParameterValue>) -> Self {
        Self { name: name.into(), value: Some(value.into()) }
    }

    /// A statistic with no value.
    pub fn named(name: impl Into<ItemName>) -> Self {
        Self { name: name.into(), value: None }
    }
}

/// A package and its version, such as `al-1`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PackageVersion {
    /// The package.
    pub name: Name,
    /// Its version.
    pub version: u16,
}

impl PackageVersion {
    /// Pairs a package with a version.
    pub fn new(name: impl Into<Name>, version: u16) -> Self {
        Self { name: name.into(), version }
    }
}

/// A digit map by name, by value or both (clause 7.1.14).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DigitMap {
    /// The name it is defined or used under.
    pub name: Option<Name>,
    /// The map itself.
    pub value: Option<DigitMapValue>,
}

impl DigitMap {
    /// Defines `name`.
    pub fn new(name: impl Into<Name>, value: DigitMapValue) -> Self {
        Self { name: Some(name.into()), value: Some(value) }
    }

    /// Refers to a map defined elsewhere.
    pub fn named(name: impl Into<Name>) -> Self {
        Self { name: Some(name.into()), value: None }
    }

    /// A map with no name.
    pub fn inline(value: DigitMapValue) -> Self {
        Self { name: None, value: Some(value) }
    }
}

/// The timers and patterns of a digit map.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DigitMapValue {
    /// T, in seconds.
    pub start_timer: Option<u8>,
    /// S, in seconds.
    pub short_timer: Option<u8>,
    /// L, in seconds.
    pub long_timer: Option<u8>,
    /// Z, in units of 100 ms.
    pub duration_timer: Option<u8>,
    /// The patterns, such as `(0|[1-9]xx)`, with no white space.
    pub body: String,
}

impl DigitMapValue {
    /// These patterns with the provisioned timers.
    pub fn new(body: impl Into<String>) -> Self {
        Self { body: body.into(), ..Self::default() }
    }
}
