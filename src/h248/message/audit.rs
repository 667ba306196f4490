//! The Audit descriptor (clause 7.1.12).

use super::*;

/// An Audit descriptor. The default is the empty one, which asks for nothing.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Audit {
    /// What to return.
    pub items: Vec<AuditItem>,
}

impl Audit {
    /// Asks for these descriptors or items.
    pub fn new(items: impl IntoIterator<Item = impl Into<AuditItem>>) -> Self {
        Self { items: items.into_iter().map(Into::into).collect() }
    }

    /// Whether it asks for the whole of this descriptor.
    pub fn wants(&self, kind: DescriptorKind) -> bool {
        self.items.contains(&AuditItem::Descriptor(kind))
    }
}

/// A whole descriptor or, from version 2 on, one thing in it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum AuditItem {
    /// A whole descriptor.
    Descriptor(DescriptorKind),
    /// A property in TerminationState.
    TerminationState(AuditedProperty),
    /// A property in a stream's LocalControl.
    LocalControl(Option<StreamId>, AuditedProperty),
    /// Lines of a stream's Local descriptor (version 3).
    Local(Option<StreamId>, SdpText),
    /// Lines of a stream's Remote descriptor (version 3).
    Remote(Option<StreamId>, SdpText),
    /// A statistic of a stream (version 3).
    StreamStatistic(Option<StreamId>, ItemName),
    /// A requested event.
    Event(Option<RequestId>, ItemName),
    /// A buffered event, or one parameter of it.
    EventBuffer(EventSpec, Option<Name>),
    /// A signal.
    Signal(Box<Signal>),
    /// A signal list, or one signal in it.
    SignalList(u16, Option<Box<Signal>>),
    /// A digit map.
    DigitMap(Name),
    /// A statistic.
    Statistic(ItemName),
    /// A package.
    Package(PackageVersion),
}

impl AuditItem {
    /// The stream that it names.
    pub(crate) fn stream(&self) -> Option<StreamId> {
        match self {
            Self::LocalControl(stream, _)
            | Self::Local(stream, _)
            | Self::Remote(stream, _)
            | Self::StreamStatistic(stream, _) => *stream,
            _ => None,
        }
    }

    /// Whether it names a part of the Media descriptor.
    pub(crate) fn is_in_media(&self) -> bool {
        matches!(
            self,
            Self::TerminationState(_)
                | Self::LocalControl(..)
                | Self::Local(..)
                | Self::Remote(..)
                | Self::StreamStatistic(..)
        )
    }
}

impl From<DescriptorKind> for AuditItem {
    fn from(kind: DescriptorKind) -> Self {
        Self::Descriptor(kind)
    }
}

/// A property to return or, in version 3, to select terminations by.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum AuditedProperty {
    /// Mode.
    Mode,
    /// ReservedValue.
    ReservedValue,
    /// ReservedGroup.
    ReservedGroup,
    /// ServiceStates.
    ServiceState,
    /// EventBufferControl.
    Buffer,
    /// A package property.
    Property(ItemName),
    /// Selects where the mode is (`true`) or is not (`false`) this one.
    ModeIs(bool, StreamMode),
    /// Selects where the service state is (`true`) or is not (`false`) this one.
    ServiceStateIs(bool, ServiceState),
    /// Selects by a package property.
    PropertyIs(Property),
}
