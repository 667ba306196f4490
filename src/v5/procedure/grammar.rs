//! Which elements each message takes, and what becomes of a message that has others.

use smallvec::SmallVec;

use crate::v5::Side;
use crate::v5::wire::{
    Cause, CauseType, Element, Message, MessageType, Protocol, bcc, control, link, protection, pstn,
};

/// The elements of one message type, by identifier.
struct Grammar {
    mandatory: &'static [u8],
    optional: &'static [u8],
    /// How many of the optional ones there must be, and may be.
    least: usize,
    most: usize,
}

/// Elements are taken in either direction, as national mappings differ.
fn grammar(kind: MessageType) -> Grammar {
    use MessageType as M;
    use bcc::id as b;
    use control::id as c;
    use protection::id as s;
    use pstn::id::*;
    let any = |mandatory, optional| Grammar { mandatory, optional, least: 0, most: usize::MAX };
    let one = |mandatory, optional, least| Grammar { mandatory, optional, least, most: 1 };
    match kind {
        M::ESTABLISH => one(&[], &[LINE_INFORMATION, AUTONOMOUS_SEQUENCE, CADENCED_RINGING, PULSED, STEADY], 0),
        M::ESTABLISH_ACK => one(&[], &[AUTONOMOUS_SEQUENCE, PULSED, STEADY], 0),
        M::SIGNAL => one(
            &[SEQUENCE_NUMBER],
            &[
                PULSED,
                STEADY,
                DIGIT,
                CADENCED_RINGING,
                PULSE_NOTIFICATION,
                LINE_INFORMATION,
                AUTONOMOUS_SEQUENCE,
                SEQUENCE_RESPONSE,
                RESOURCE_UNAVAILABLE,
                ENABLE_METERING,
                METERING_REPORT,
                ATTENUATION,
            ],
            1,
        ),
        M::SIGNAL_ACK => any(&[SEQUENCE_NUMBER], &[]),
        M::DISCONNECT | M::DISCONNECT_COMPLETE => any(&[], &[STEADY]),
        M::STATUS => any(&[STATE, CAUSE], &[]),
        M::PROTOCOL_PARAMETER => Grammar {
            least: 1,
            ..any(&[SEQUENCE_NUMBER], &[RECOGNITION_TIME, ENABLE_AUTONOMOUS_ACK, DISABLE_AUTONOMOUS_ACK])
        },
        M::PORT_CONTROL | M::PORT_CONTROL_ACK => any(&[c::PORT_FUNCTION], &[c::GRADING]),
        M::COMMON_CONTROL | M::COMMON_CONTROL_ACK => {
            any(&[c::COMMON_FUNCTION], &[c::VARIANT, c::INTERFACE_ID, c::REJECTION_CAUSE])
        }
        M::ALLOCATION | M::DEALLOCATION => {
            any(&[b::USER_PORT], &[b::TIMESLOT, b::ISDN_CHANNEL, b::MULTI_SLOT_MAP, b::TRANSFER_CAPABILITY])
        }
        M::ALLOCATION_REJECT | M::DEALLOCATION_REJECT => any(&[b::REJECT_CAUSE], &[]),
        M::AUDIT => Grammar { least: 1, ..any(&[], &[b::USER_PORT, b::ISDN_CHANNEL, b::TIMESLOT]) },
        M::AUDIT_COMPLETE | M::AN_FAULT => any(&[], &[b::USER_PORT, b::ISDN_CHANNEL, b::TIMESLOT, b::INCOMPLETE]),
        M::BCC_PROTOCOL_ERROR => any(&[b::PROTOCOL_ERROR], &[]),
        M::LINK_CONTROL | M::LINK_CONTROL_ACK => any(&[link::FUNCTION], &[]),
        M::SWITCH_OVER_REQ | M::SWITCH_OVER_COM | M::OS_SWITCH_OVER_COM | M::SWITCH_OVER_ACK => {
            any(&[s::SEQUENCE_NUMBER, s::PHYSICAL_CHANNEL], &[])
        }
        M::SWITCH_OVER_REJECT => any(&[s::SEQUENCE_NUMBER, s::PHYSICAL_CHANNEL, s::REJECTION_CAUSE], &[]),
        M::PROTECTION_PROTOCOL_ERROR => any(&[s::SEQUENCE_NUMBER, s::PROTOCOL_ERROR], &[]),
        _ => any(&[], &[]),
    }
}

/// Whether a message of this type can carry the element as its line signal.
pub fn carries(kind: MessageType, element: &pstn::Element) -> bool {
    grammar(kind).optional.contains(&element.id())
}

/// Checks a message that `receiver` got on the data link of `protocol`. It gives the message
/// without the elements that are to be skipped, and the first fault among those; or the fault for
/// which the whole message is ignored.
pub fn check(message: &Message, protocol: Protocol, receiver: Side) -> Result<(Message, Option<Cause>), Cause> {
    let kind = message.kind;
    let cause = |cause, id| Cause::new(cause).about(kind, id);
    if kind.name().is_none() || kind.protocol() != Some(protocol) || kind.sender() == Some(receiver) {
        return Err(cause(CauseType::MESSAGE_UNRECOGNIZED, None));
    }
    let grammar = grammar(kind);
    let mut kept = SmallVec::<[&Element; 4]>::new();
    let mut skipped = None;
    let mut highest = 0;
    for element in message.elements() {
        let id = element.id();
        let mandatory = grammar.mandatory.contains(&id);
        let known = (mandatory || grammar.optional.contains(&id)) && !matches!(element, Element::Unknown { .. });
        let repeated = kept.iter().any(|earlier| earlier.id() == id);
        let fault = match element {
            _ if !known => CauseType::ELEMENT_UNRECOGNIZED,
            _ if repeated && mandatory => {
                return Err(cause(CauseType::REPEATED_MANDATORY, Some(id)));
            }
            _ if repeated => CauseType::REPEATED_OPTIONAL,
            _ if id < highest => CauseType::OUT_OF_SEQUENCE,
            Element::Malformed(_) if mandatory || grammar.least > 0 => {
                return Err(cause(CauseType::MANDATORY_CONTENT, Some(id)));
            }
            Element::Malformed(_) => CauseType::OPTIONAL_CONTENT,
            _ => {
                // Single-octet elements may stand anywhere.
                if id < 0x80 {
                    highest = id;
                }
                kept.push(element);
                continue;
            }
        };
        skipped.get_or_insert(cause(fault, Some(id)));
    }
    let missing = grammar.mandatory.iter().find(|&&id| kept.iter().all(|kept| kept.id() != id));
    if let Some(&id) = missing {
        return Err(cause(CauseType::MANDATORY_MISSING, Some(id)));
    }
    let optional = kept.len() - grammar.mandatory.len();
    if optional < grammar.least {
        return Err(cause(CauseType::MANDATORY_MISSING, None));
    }
    if optional > grammar.most {
        return Err(cause(CauseType::TOO_MANY_ELEMENTS, None));
    }
    Ok((Message::new(kind, message.address).with_all(kept.into_iter().cloned()), skipped))
}
