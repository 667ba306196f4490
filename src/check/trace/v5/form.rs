//! Whether a message is well formed, whatever the state.

use super::{Era, Turn};
use crate::capture::{Payload, V5Frame};
use crate::check::Finding;
use crate::check::trace::ledger::{Ledger, Stamp, Subject, secs};
use crate::check::trace::rules;
use crate::v5::wire::pstn::Element;
use crate::v5::wire::{self, CauseType, Frame, Message, MessageType, Protocol, bcc, control, link, protection, pstn};
use crate::v5::{Side, grammar};

/// The message as its receiver takes it, or none if the receiver must ignore it.
pub fn check(turn: &mut Turn, frame: &V5Frame) -> Option<Message> {
    let lenient = || Some(Message::parse_lenient(frame.layer3()?).ok()?.0);
    turn.port = frame.message().map_or_else(|| lenient()?.port(), Message::port);
    let (message, finding) = judge(frame, Some(turn.from));
    if let Some(finding) = finding {
        let at = turn.stamp.at;
        turn.fault(finding);
        match (&message, turn.port) {
            (Some(_), _) => {}
            (None, Some(port)) if lenient().is_some_and(|read| read.protocol() == Some(Protocol::Pstn)) => {
                turn.ledger.disturb(Subject::Port(turn.interface, port), at - secs(4), at + secs(2))
            }
            (None, _) => turn.upset(at - secs(4)),
        }
    }
    message
}

/// With no sender a message has only its form to be judged by.
pub fn of_unknown_sender(ledger: &mut Ledger, stamp: Stamp, frame: &V5Frame, era: &mut Era) {
    if matches!(frame.payload, Payload::Layer2 | Payload::Isdn { .. }) {
        return;
    }
    if let (_, Some(finding)) = judge(frame, None) {
        ledger.claim(stamp, finding);
    }
    ledger.disturb(Subject::Interface(frame.interface.0), stamp.at - secs(10), stamp.at + secs(2));
    era.end();
}

fn judge(frame: &V5Frame, from: Option<Side>) -> (Option<Message>, Option<Finding>) {
    let message = match &frame.payload {
        Payload::Message(message) => message,
        Payload::Faulty(error) => {
            let (what, octets) = frame.layer3().map_or(("frame", &frame.octets[..]), |octets| ("message", octets));
            let finding = Finding::new(rules::V5_MALFORMED, error);
            return (None, Some(finding.contrast(format_args!("a well-formed {what}"), hex::encode(octets))));
        }
        _ => return (None, None),
    };
    let kind = message.kind;
    let Some(protocol) = kind.protocol().filter(|_| kind.name().is_some()) else {
        let finding = Finding::new(rules::V5_UNKNOWN_MESSAGE, "V5 has no message of this type");
        return (None, Some(finding.contrast("a known message type", message)));
    };
    if let Some(Frame::DataLink(carrier)) = frame.frame()
        && carrier.protocol != protocol
    {
        let finding =
            Finding::new(rules::V5_UNKNOWN_MESSAGE, format_args!("{kind} is on another protocol's data link"));
        return (None, Some(finding.contrast(protocol, carrier.protocol)));
    }
    if let Some(finding) = from.and_then(|from| direction(message, from)) {
        return (None, Some(finding));
    }
    let receiver = kind.sender().map_or(Side::An, Side::peer);
    let (kept, cause) = match grammar::check(message, protocol, receiver) {
        Ok((kept, cause)) => (Some(kept), cause),
        Err(cause) => (None, Some(cause)),
    };
    let Some(cause) = cause else {
        let lacks_timeslot = matches!(kind, MessageType::ALLOCATION | MessageType::DEALLOCATION)
            && message.port().is_some()
            && message.timeslot().is_none();
        return if lacks_timeslot { (None, Some(missing(message, Some(bcc::id::TIMESLOT)))) } else { (kept, None) };
    };
    let stranger = message.elements().iter().any(|element| matches!(element, wire::Element::Unknown { .. }));
    let finding = match cause.kind {
        // An element that we do not know may be the signal of a national variant.
        CauseType::MANDATORY_MISSING if cause.element.is_some() || !stranger => missing(message, cause.element),
        _ => {
            let why =
                if cause.kind == CauseType::MANDATORY_MISSING { CauseType::ELEMENT_UNRECOGNIZED } else { cause.kind };
            Finding::new(rules::V5_UNEXPECTED_ELEMENT, format_args!("{kind}: {why}"))
                .contrast(format_args!("the elements of {kind}, each once and in order"), message)
        }
    };
    (kept, Some(finding))
}

fn missing(message: &Message, id: Option<u8>) -> Finding {
    let name = match (message.protocol(), id) {
        (_, None) if message.kind == MessageType::AUDIT => "a port or a timeslot",
        (_, None) => "a signal",
        (_, Some(pstn::id::SEQUENCE_NUMBER | protection::id::SEQUENCE_NUMBER)) => "Sequence-number",
        (_, Some(pstn::id::STATE)) => "State",
        (_, Some(bcc::id::USER_PORT)) => "User-port-identification",
        (_, Some(bcc::id::TIMESLOT)) => "V5-time-slot-identification",
        (_, Some(protection::id::PHYSICAL_CHANNEL)) => "Physical-C-channel-identification",
        (_, Some(control::id::PORT_FUNCTION | control::id::COMMON_FUNCTION | link::FUNCTION)) => "its function",
        (_, Some(_)) => "its cause",
    };
    Finding::new(rules::V5_MISSING_ELEMENT, format_args!("{} lacks {name}", message.kind))
        .contrast(format_args!("{} with {name}", message.kind), message)
}

/// Tables I.1 and I.2 of H.248.34 confirm the directions of PSTN. Those of Protection are recalled.
fn direction(message: &Message, from: Side) -> Option<Finding> {
    let sender = |element: &Element| match element {
        Element::CadencedRinging(_) | Element::AutonomousSequence(_) | Element::EnableMetering(_) => Some(Side::Le),
        Element::LineInformation(_)
        | Element::SequenceResponse(_)
        | Element::PulseNotification
        | Element::ResourceUnavailable(_)
        | Element::MeteringReport(_) => Some(Side::An),
        _ => None,
    };
    let peer = from.peer();
    let what = if message.kind.sender() == Some(peer) {
        message.kind.to_string()
    } else {
        message.signals().find(|element| sender(element) == Some(peer))?.to_string()
    };
    let finding = Finding::new(rules::V5_DIRECTION, format_args!("only the {peer} sends {what}"))
        .contrast(format_args!("from the {peer}"), format_args!("{message} from the {from}"));
    Some(finding.unless(message.protocol() == Some(Protocol::Protection)))
}
