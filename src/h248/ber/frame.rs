//! Messages, transactions, actions and addresses.

use std::net::IpAddr;

use super::values::{octets, text};
use super::*;
use crate::h248::*;

/// The directions from here on are in a field of their own.
const FIRST_EXTENDED_DIRECTION: u8 = 3;

fn each<A, B>(items: impl IntoIterator<Item = A>, convert: impl Fn(A) -> Result<B>) -> Result<Vec<B>> {
    items.into_iter().map(convert).collect()
}

fn sized<const N: usize>(octets: &[u8]) -> Result<[u8; N]> {
    octets.try_into().map_err(|_| malformed(format_args!("an address or index is not of {N} octets")))
}

impl Layout {
    pub(super) fn pack_message(&self, message: &Message) -> Result<asn::MegacoMessage> {
        let authentication = message.authentication.as_ref().map(|header| asn::AuthenticationHeader {
            spi: header.spi.to_be_bytes().to_vec().into(),
            sequence: header.sequence.to_be_bytes().to_vec().into(),
            data: header.data.clone().into(),
        });
        let body = match &message.body {
            Body::Error(error) => asn::MessageBody::Error(error.pack()?),
            Body::Transactions(all) => asn::MessageBody::Transactions(each(all, |one| self.pack_transaction(one))?),
        };
        Ok(asn::MegacoMessage {
            authentication,
            message: asn::Message { version: message.version, mid: message.mid.pack()?, body },
        })
    }

    pub(super) fn unpack_message(
        &self,
        asn::MegacoMessage { authentication, message }: asn::MegacoMessage,
    ) -> Result<Message> {
        let authentication = authentication.map(|header| {
            let (spi, sequence) =
                (u32::from_be_bytes(sized(&header.spi)?), u32::from_be_bytes(sized(&header.sequence)?));
            Ok(Box::new(Authentication { spi, sequence, data: header.data.to_vec() }))
        });
        let body = match message.body {
            asn::MessageBody::Error(error) => Body::Error(unpack(error)?),
            asn::MessageBody::Transactions(all) => Body::Transactions(each(all, |one| self.unpack_transaction(one))?),
        };
        Ok(Message {
            authentication: authentication.transpose()?,
            version: message.version,
            mid: unpack(message.mid)?,
            body,
        })
    }

    fn pack_transaction(&self, transaction: &Transaction) -> Result<asn::Transaction> {
        Ok(match transaction {
            Transaction::Request(request) => asn::Transaction::Request(asn::TransactionRequest {
                id: request.id.0,
                actions: each(&request.actions, |action| {
                    Ok(asn::ActionRequest {
                        context: action.context.0,
                        properties: self.pack_properties(action)?,
                        audit: action.audit.pack()?,
                        commands: each(&action.commands, |command| self.pack_request(command))?,
                    })
                })?,
            }),
            Transaction::Reply(reply) => asn::Transaction::Reply(asn::TransactionReply {
                id: reply.id.0,
                immediate_ack: flag(reply.immediate_ack),
                result: match &reply.error {
                    Some(error) => asn::TransactionResult::Error(error.pack()?),
                    None => asn::TransactionResult::Actions(each(&reply.actions, |action| {
                        Ok(asn::ActionReply {
                            context: action.context.0,
                            error: action.error.pack()?,
                            properties: self.pack_properties(action)?,
                            commands: each(&action.commands, |command| self.pack_reply(command))?,
                        })
                    })?),
                },
                segment: reply.segment.map(|segment| segment.number),
                complete: flag(reply.segment.is_some_and(|segment| segment.last)),
            }),
            Transaction::Pending(id) => asn::Transaction::Pending(asn::TransactionPending { id: id.0 }),
            Transaction::ResponseAck(ranges) => asn::Transaction::ResponseAck(each(ranges, |range| {
                Ok(asn::TransactionAck {
                    first: range.start().0,
                    last: (range.end() != range.start()).then_some(range.end().0),
                })
            })?),
            Transaction::SegmentReply(id, segment) => asn::Transaction::SegmentReply(asn::SegmentReply {
                id: id.0,
                segment: segment.number,
                complete: flag(segment.last),
            }),
        })
    }

    fn unpack_transaction(&self, transaction: asn::Transaction) -> Result<Transaction> {
        Ok(match transaction {
            asn::Transaction::Request(request) => {
                let actions = each(request.actions, |action| {
                    Ok(Action {
                        properties: self.unpack_properties(action.properties)?,
                        audit: unpack(action.audit)?,
                        ..Action::new(action.context, each(action.commands, |command| self.unpack_request(command))?)
                    })
                });
                Request::new(request.id, actions?).into()
            }
            asn::Transaction::Reply(reply) => {
                let result = match reply.result {
                    asn::TransactionResult::Error(error) => Reply::failed(reply.id, ErrorDescriptor::unpack(error)?),
                    asn::TransactionResult::Actions(actions) => Reply::new(
                        reply.id,
                        each(actions, |action| {
                            Ok(Action {
                                properties: self.unpack_properties(action.properties)?,
                                error: unpack(action.error)?,
                                ..Action::new(
                                    action.context,
                                    each(action.commands, |command| self.unpack_reply(command))?,
                                )
                            })
                        })?,
                    ),
                };
                let segment = reply.segment.map(|number| Segment::new(number, reply.complete.is_some()));
                Reply { segment, immediate_ack: reply.immediate_ack.is_some(), ..result }.into()
            }
            asn::Transaction::Pending(pending) => Transaction::Pending(pending.id.into()),
            asn::Transaction::ResponseAck(acks) => {
                Transaction::ResponseAck(each(acks, |ack| Ok(ack.first.into()..=ack.last.unwrap_or(ack.first).into()))?)
            }
            asn::Transaction::SegmentReply(reply) => {
                Transaction::SegmentReply(reply.id.into(), Segment::new(reply.segment, reply.complete.is_some()))
            }
        })
    }

    fn pack_properties(&self, action: &Action) -> Result<Option<asn::ContextRequest>> {
        let Some(properties) = &action.properties else { return Ok(None) };
        let topology = each(&properties.topology, |triple| {
            let direction = triple.direction.pack()?;
            Ok(asn::TopologyRequest {
                from: self.pack(&triple.from)?,
                to: self.pack(&triple.to)?,
                direction: direction.min(FIRST_EXTENDED_DIRECTION - 1),
                stream: triple.stream,
                extension: direction.checked_sub(FIRST_EXTENDED_DIRECTION),
            })
        });
        Ok(Some(asn::ContextRequest {
            priority: properties.priority,
            emergency: properties.emergency,
            topology: unless_empty(topology?),
            ieps: properties.ieps,
            attributes: unless_empty(properties.attributes.pack()?),
            contexts: unless_empty(properties.contexts.pack()?),
        }))
    }

    fn unpack_properties(&self, properties: Option<asn::ContextRequest>) -> Result<Option<Box<ContextProperties>>> {
        let Some(properties) = properties else { return Ok(None) };
        let topology = each(properties.topology.unwrap_or_default(), |triple| {
            let extended = triple.extension.map(|number| number.saturating_add(FIRST_EXTENDED_DIRECTION));
            let direction = unpack(extended.unwrap_or(triple.direction))?;
            Ok(Topology {
                from: self.unpack(triple.from)?,
                to: self.unpack(triple.to)?,
                direction,
                stream: triple.stream,
            })
        });
        Ok(Some(Box::new(ContextProperties {
            priority: properties.priority,
            emergency: properties.emergency,
            topology: topology?,
            ieps: properties.ieps,
            attributes: unpack(properties.attributes.unwrap_or_default())?,
            contexts: unpack(properties.contexts.unwrap_or_default())?,
        })))
    }
}

impl Binary for Mid {
    type Asn = asn::Mid;

    fn pack(&self) -> Result<asn::Mid> {
        let host = |address: &[u8], port: &Option<u16>| asn::Host { address: address.to_vec().into(), port: *port };
        Ok(match self {
            Self::Ip(IpAddr::V4(address), port) => asn::Mid::Ip4(host(&address.octets(), port)),
            Self::Ip(IpAddr::V6(address), port) => asn::Mid::Ip6(host(&address.octets(), port)),
            Self::Domain(name, port) => asn::Mid::Domain(host(name.as_str().as_bytes(), port)),
            Self::Device(name) => asn::Mid::Device(octets(name.as_str())),
            Self::Mtp(address) => asn::Mid::Mtp(address.clone().into()),
        })
    }

    fn unpack(asn: asn::Mid) -> Result<Self> {
        Ok(match asn {
            asn::Mid::Ip4(host) => Self::Ip(sized::<4>(&host.address)?.into(), host.port),
            asn::Mid::Ip6(host) => Self::Ip(sized::<16>(&host.address)?.into(), host.port),
            asn::Mid::Domain(host) => Self::Domain(text(&host.address).into(), host.port),
            asn::Mid::Device(name) => Self::Device(text(&name).into()),
            asn::Mid::Mtp(address) => Self::Mtp(address.to_vec()),
        })
    }
}

impl Binary for ServiceChangeAddress {
    type Asn = asn::ServiceChangeAddress;

    fn pack(&self) -> Result<Self::Asn> {
        Ok(match self {
            Self::Port(port) => Self::Asn::Port(*port),
            Self::Mid(mid) => match mid.pack()? {
                asn::Mid::Ip4(host) => Self::Asn::Ip4(host),
                asn::Mid::Ip6(host) => Self::Asn::Ip6(host),
                asn::Mid::Domain(host) => Self::Asn::Domain(host),
                asn::Mid::Device(name) => Self::Asn::Device(name),
                asn::Mid::Mtp(address) => Self::Asn::Mtp(address),
            },
        })
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        let mid = match asn {
            Self::Asn::Port(port) => return Ok(Self::Port(port)),
            Self::Asn::Ip4(host) => asn::Mid::Ip4(host),
            Self::Asn::Ip6(host) => asn::Mid::Ip6(host),
            Self::Asn::Domain(host) => asn::Mid::Domain(host),
            Self::Asn::Device(name) => asn::Mid::Device(name),
            Self::Asn::Mtp(address) => asn::Mid::Mtp(address),
        };
        unpack(mid).map(Self::Mid)
    }
}
