//! V5 messages about one line, without their sequence numbers, references and timeslots.

use super::tables::MessageKind;
use crate::v5::Side;
use crate::v5::wire::bcc::{self, RejectCause};
use crate::v5::wire::control::{self, PortFunction};
use crate::v5::wire::pstn::{Element, PulseType, SteadyType};
use crate::v5::wire::{self, MessageType};

/// What one side of V5 tells the other about a line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Primitive {
    Establish(Option<Element>),
    EstablishAck(Option<Element>),
    Signal(Element),
    ProtocolParameter(Element),
    Disconnect(Option<SteadyType>),
    DisconnectComplete(Option<SteadyType>),
    StatusEnquiry,
    Allocation,
    AllocationComplete,
    AllocationReject(RejectCause),
    Deallocation,
    DeallocationComplete,
    DeallocationReject(RejectCause),
    AnFault,
    Unblock,
    Block,
    BlockRequest,
}

impl Primitive {
    /// What a message says: nothing if it stays within V5, and several things if it holds several
    /// signals, as a PROTOCOL PARAMETER of the first edition may.
    pub fn of(message: &wire::Message) -> impl Iterator<Item = Self> {
        let mut signals = message.signals().cloned();
        let steady = |element| match element {
            Element::Steady(kind) => Some(kind),
            _ => None,
        };
        let cause = || {
            let cause = message.find(|element| match element {
                wire::Element::Bcc(bcc::Element::RejectCause { cause, .. }) => Some(*cause),
                _ => None,
            });
            cause.unwrap_or(RejectCause::MIN)
        };
        let first = match message.kind {
            MessageType::ESTABLISH => Some(Self::Establish(signals.next())),
            MessageType::ESTABLISH_ACK => Some(Self::EstablishAck(signals.next())),
            MessageType::SIGNAL | MessageType::PROTOCOL_PARAMETER => signals.next().map(Self::carrying),
            MessageType::DISCONNECT => Some(Self::Disconnect(signals.find_map(steady))),
            MessageType::DISCONNECT_COMPLETE => Some(Self::DisconnectComplete(signals.find_map(steady))),
            MessageType::STATUS_ENQUIRY => Some(Self::StatusEnquiry),
            MessageType::ALLOCATION => Some(Self::Allocation),
            MessageType::ALLOCATION_COMPLETE => Some(Self::AllocationComplete),
            MessageType::ALLOCATION_REJECT => Some(Self::AllocationReject(cause())),
            MessageType::DEALLOCATION => Some(Self::Deallocation),
            MessageType::DEALLOCATION_COMPLETE => Some(Self::DeallocationComplete),
            MessageType::DEALLOCATION_REJECT => Some(Self::DeallocationReject(cause())),
            MessageType::AN_FAULT => Some(Self::AnFault),
            MessageType::PORT_CONTROL => message.find(|element| match element {
                wire::Element::Control(control::Element::PortFunction(function)) => match *function {
                    PortFunction::UNBLOCK => Some(Self::Unblock),
                    PortFunction::BLOCK => Some(Self::Block),
                    PortFunction::BLOCK_REQUEST => Some(Self::BlockRequest),
                    _ => None,
                },
                _ => None,
            }),
            _ => None,
        };
        let more = first.as_ref().is_some_and(|first| first.element().is_some());
        first.into_iter().chain(signals.filter(move |_| more).map(Self::carrying))
    }

    /// The message that carries `element` on an active path.
    pub fn carrying(element: Element) -> Self {
        if element.is_parameter() { Self::ProtocolParameter(element) } else { Self::Signal(element) }
    }

    /// The line signal or parameter, except that of a release.
    pub fn element(&self) -> Option<&Element> {
        match self {
            Self::Establish(element) | Self::EstablishAck(element) => element.as_ref(),
            Self::Signal(element) | Self::ProtocolParameter(element) => Some(element),
            _ => None,
        }
    }

    /// Its row of Tables 4 and 5.
    pub fn row(&self) -> MessageKind {
        match self {
            Self::Establish(_) => MessageKind::Establish,
            Self::EstablishAck(_) => MessageKind::EstablishAck,
            Self::Signal(_) => MessageKind::Signal,
            Self::ProtocolParameter(_) => MessageKind::ProtocolParameter,
            Self::Disconnect(_) => MessageKind::Disconnect,
            Self::DisconnectComplete(_) => MessageKind::DisconnectComplete,
            Self::StatusEnquiry => MessageKind::StatusEnquiry,
            Self::Allocation | Self::AllocationComplete | Self::AllocationReject(_) | Self::AnFault => {
                MessageKind::Allocation
            }
            Self::Deallocation | Self::DeallocationComplete | Self::DeallocationReject(_) => MessageKind::Deallocation,
            Self::Unblock | Self::Block | Self::BlockRequest => MessageKind::PortControl,
        }
    }
}

/// The PSTN path, as far as the translations need to know it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Path {
    /// A trace began in what may be mid-call.
    Unknown,
    Null,
    /// This side's ESTABLISH is not yet acknowledged.
    Opening(Side),
    /// The AN's ESTABLISH holds line information, which opens no path.
    Informing,
    Active,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hook {
    On,
    Off,
}

/// What the V5 messages so far say of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineState {
    pub path: Path,
    pub hook: Option<Hook>,
    /// Whether BCC has given it a timeslot.
    pub bearer: bool,
    /// The side whose DISCONNECT is not yet answered.
    closing: Option<Side>,
}

impl LineState {
    pub const IDLE: Self = Self { hook: Some(Hook::On), ..Self::unseen(Path::Null, false) };

    /// A line of which a trace has shown nothing yet.
    pub const fn unseen(path: Path, bearer: bool) -> Self {
        Self { path, hook: None, bearer, closing: None }
    }

    pub fn is_off_hook(&self) -> bool {
        self.hook == Some(Hook::Off)
    }

    pub fn see(&mut self, from: Side, primitive: &Primitive) {
        if from == Side::An {
            match primitive.element() {
                Some(Element::Steady(SteadyType::ON_HOOK)) => self.hook = Some(Hook::On),
                Some(Element::Steady(SteadyType::OFF_HOOK)) => self.hook = Some(Hook::Off),
                // Only a lifted receiver dials or recalls.
                Some(Element::Digit { .. }) => self.hook = self.hook.or(Some(Hook::Off)),
                Some(Element::Pulsed(pulse)) if pulse.kind == PulseType::REGISTER_RECALL => {
                    self.hook = self.hook.or(Some(Hook::Off));
                }
                _ => {}
            }
        }
        match primitive {
            Primitive::Establish(Some(Element::LineInformation(_))) => self.path = Path::Informing,
            Primitive::Establish(_) => self.path = Path::Opening(from),
            Primitive::EstablishAck(_) => (self.path, self.closing) = (Path::Active, None),
            Primitive::Signal(_) | Primitive::ProtocolParameter(_)
                if matches!(self.path, Path::Unknown | Path::Null) && self.closing.is_none() =>
            {
                self.path = Path::Active;
            }
            Primitive::Disconnect(_) => (self.path, self.closing) = (Path::Null, Some(from)),
            // It answers the old path's DISCONNECT, and leaves alone a new path that waits behind it.
            Primitive::DisconnectComplete(_) if self.closing == Some(from.peer()) => self.closing = None,
            Primitive::DisconnectComplete(_) | Primitive::Block => self.path = Path::Null,
            Primitive::Allocation => self.bearer = true,
            Primitive::AllocationReject(_) | Primitive::Deallocation => self.bearer = false,
            _ => {}
        }
    }
}
