//! The sequence numbers, references and timeslots that an LE and an AN would choose.

use std::collections::BTreeSet;

use crate::mapping::primitive::Primitive;
use crate::v5::Side;
use crate::v5::wire::control::{self, PortFunction};
use crate::v5::wire::pstn::Element;
use crate::v5::wire::{LinkId, Message, MessageType, Port, Reference, SequenceNumber, Timeslot, UserPort, bcc};

/// Of one interface.
#[derive(Debug, Default)]
pub struct Bearers {
    /// By link, and within it by timeslot.
    free: BTreeSet<u16>,
    issued: u16,
    references: u16,
}

impl Bearers {
    /// Timeslots 1 to 31 of each link, less the C-channel.
    const IN_LINK: u16 = 30;

    fn take(&mut self) -> u16 {
        self.free.pop_first().unwrap_or_else(|| {
            // Past what 256 links hold, two calls must share a number.
            let index = self.issued;
            self.issued = (index + 1) % (256 * Self::IN_LINK);
            index
        })
    }

    fn timeslot(index: u16) -> Option<Timeslot> {
        let number = (index % Self::IN_LINK + 1) as u8;
        Timeslot::new(LinkId((index / Self::IN_LINK) as u8), number + u8::from(number >= 16))
    }

    fn reference(&mut self, source: Side) -> Reference {
        self.references = self.references % 8191 + 1;
        Reference::new(source, self.references)
    }
}

/// Of one line.
#[derive(Debug, Default)]
pub struct Numbering {
    sequence: [SequenceNumber; 2],
    bearer: Option<u16>,
    allocation: Option<Reference>,
    deallocation: Option<Reference>,
}

impl Numbering {
    pub fn message(&mut self, bearers: &mut Bearers, port: Port, from: Side, primitive: Primitive) -> Message {
        use Primitive::*;
        let pstn = |kind| Message::new(kind, port);
        let answer =
            |kind, reference: Option<Reference>| Message::new(kind, reference.unwrap_or(Reference::new(Side::Le, 0)));
        let mut numbered = |kind| {
            let number = self.sequence[from as usize];
            self.sequence[from as usize] = number.next();
            pstn(kind).with(Element::SequenceNumber(number))
        };
        let mut connection = |kind| {
            let bearer = *self.bearer.get_or_insert_with(|| bearers.take());
            Message::new(kind, bearers.reference(from))
                .with(bcc::Element::UserPort(UserPort::Pstn(port)))
                .with_all(Bearers::timeslot(bearer).map(bcc::Element::timeslot))
        };
        let control = |function| pstn(MessageType::PORT_CONTROL).with(control::Element::PortFunction(function));
        let message = match primitive {
            Establish(element) => pstn(MessageType::ESTABLISH).with_all(element),
            EstablishAck(element) => pstn(MessageType::ESTABLISH_ACK).with_all(element),
            Signal(element) => numbered(MessageType::SIGNAL).with(element),
            ProtocolParameter(element) => numbered(MessageType::PROTOCOL_PARAMETER).with(element),
            Disconnect(steady) => pstn(MessageType::DISCONNECT).with_all(steady.map(Element::Steady)),
            DisconnectComplete(steady) => pstn(MessageType::DISCONNECT_COMPLETE).with_all(steady.map(Element::Steady)),
            StatusEnquiry => pstn(MessageType::STATUS_ENQUIRY),
            Allocation => connection(MessageType::ALLOCATION),
            Deallocation => connection(MessageType::DEALLOCATION),
            AnFault => connection(MessageType::AN_FAULT),
            AllocationComplete => answer(MessageType::ALLOCATION_COMPLETE, self.allocation),
            AllocationReject(cause) => {
                answer(MessageType::ALLOCATION_REJECT, self.allocation).with(bcc::Element::reject(cause))
            }
            DeallocationComplete => answer(MessageType::DEALLOCATION_COMPLETE, self.deallocation),
            DeallocationReject(cause) => {
                answer(MessageType::DEALLOCATION_REJECT, self.deallocation).with(bcc::Element::reject(cause))
            }
            Unblock => control(PortFunction::UNBLOCK),
            Block => control(PortFunction::BLOCK),
            BlockRequest => control(PortFunction::BLOCK_REQUEST),
        };
        match message.kind {
            MessageType::ESTABLISH => self.sequence = Default::default(),
            MessageType::ALLOCATION => self.allocation = Some(message.address.reference()),
            MessageType::DEALLOCATION => self.deallocation = Some(message.address.reference()),
            _ => {}
        }
        if matches!(message.kind, MessageType::DEALLOCATION | MessageType::ALLOCATION_REJECT) {
            bearers.free.extend(self.bearer.take());
        }
        message
    }
}
