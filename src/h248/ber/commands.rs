//! Commands. Each has an ASN.1 type of its own, with room for only the descriptors it may have.

use super::values::*;
use super::*;
use crate::h248::CommandKind::*;
use crate::h248::*;

fn misplaced(command: &Command) -> Error {
    no_binary_form(format_args!("this choice of descriptors in a {}", command.kind))
}

/// Converts the descriptors that a request and a reply have in common, and then the others.
macro_rules! descriptors {
    ($value:expr, $from:ident => $to:ident, $convert:path, $($arms:tt)+) => {
        match $value {
            $from::Media(media) => $to::Media($convert(media)?),
            $from::Modem(modem) => $to::Modem($convert(modem)?),
            $from::Events(events) => $to::Events($convert(events)?),
            $from::EventBuffer(events) => $to::EventBuffer($convert(events)?),
            $from::Signals(signals) => $to::Signals($convert(signals)?),
            $from::DigitMap(map) => $to::DigitMap($convert(map)?),
            $from::Statistics(statistics) => $to::Statistics($convert(statistics)?),
            $($arms)+
        }
    };
}

impl Layout {
    pub(super) fn pack_request(&self, command: &Command) -> Result<asn::CommandRequest> {
        let terminations = || self.pack_all(command.terminations());
        let amm = || Ok(asn::AmmRequest { terminations: terminations()?, descriptors: self.pack_settings(command)? });
        let audit = || {
            Ok(asn::AuditRequest {
                termination: self.pack(&command.termination)?,
                audit: command.audit().unwrap_or(&Audit::default()).pack()?,
                terminations: (!command.more_terminations.is_empty()).then(terminations).transpose()?,
            })
        };
        let packed = match (command.kind, &command.descriptors[..]) {
            (Add, _) => asn::Command::Add(amm()?),
            (Move, _) => asn::Command::Move(amm()?),
            (Modify, _) => asn::Command::Modify(amm()?),
            (Subtract, [] | [Descriptor::Audit(_)]) => asn::Command::Subtract(asn::SubtractRequest {
                terminations: terminations()?,
                audit: command.audit().map(Audit::pack).transpose()?,
            }),
            (AuditCapability, [] | [Descriptor::Audit(_)]) => asn::Command::AuditCapability(audit()?),
            (AuditValue, [] | [Descriptor::Audit(_)]) => asn::Command::AuditValue(audit()?),
            (
                Notify,
                [Descriptor::ObservedEvents(observed)] | [Descriptor::ObservedEvents(observed), Descriptor::Error(_)],
            ) => {
                let error = command.error().cloned().pack()?;
                asn::Command::Notify(asn::NotifyRequest {
                    terminations: terminations()?,
                    observed: observed.pack()?,
                    error,
                })
            }
            (ServiceChange, [Descriptor::Services(services)]) => {
                let request = asn::ServiceChangeRequest { terminations: terminations()?, parameters: services.pack()? };
                asn::Command::ServiceChange(request.into())
            }
            _ => return Err(misplaced(command)),
        };
        Ok(asn::CommandRequest {
            command: packed,
            optional: flag(command.optional),
            wildcard_reply: flag(command.wildcard_reply),
        })
    }

    pub(super) fn unpack_request(&self, request: asn::CommandRequest) -> Result<Command> {
        let amm = |kind, asn::AmmRequest { terminations, descriptors }| {
            let descriptors = descriptors.into_iter().map(|descriptor| self.unpack_setting(descriptor));
            self.command(kind, terminations, descriptors.collect::<Result<Vec<_>>>()?)
        };
        let audit = |kind, asn::AuditRequest { termination, audit, terminations }| {
            self.command(kind, terminations.unwrap_or_else(|| vec![termination]), [Audit::unpack(audit)?])
        };
        let command = match request.command {
            asn::Command::Add(request) => amm(Add, request),
            asn::Command::Move(request) => amm(Move, request),
            asn::Command::Modify(request) => amm(Modify, request),
            asn::Command::Subtract(request) => {
                self.command(Subtract, request.terminations, Option::<Audit>::unpack(request.audit)?)
            }
            asn::Command::AuditCapability(request) => audit(AuditCapability, request),
            asn::Command::AuditValue(request) => audit(AuditValue, request),
            asn::Command::Notify(request) => {
                let observed = Descriptor::ObservedEvents(unpack(request.observed)?);
                let error = Option::unpack(request.error)?.map(Descriptor::Error);
                self.command(Notify, request.terminations, [observed].into_iter().chain(error))
            }
            asn::Command::ServiceChange(request) => {
                self.command(ServiceChange, request.terminations, [Services::unpack(request.parameters)?])
            }
        };
        Ok(Command {
            optional: request.optional.is_some(),
            wildcard_reply: request.wildcard_reply.is_some(),
            ..command?
        })
    }

    pub(super) fn pack_reply(&self, command: &Command) -> Result<asn::CommandReply> {
        let terminations = || self.pack_all(command.terminations());
        let amms =
            || Ok(asn::AmmsReply { terminations: terminations()?, audit: unless_empty(self.pack_returns(command)?) });
        let audit = || {
            Ok(match command.error() {
                Some(error) if command.whole_context => asn::AuditReply::Error(error.pack()?),
                None if command.whole_context => asn::AuditReply::Context(terminations()?),
                _ if command.more_terminations.is_empty() => asn::AuditReply::One(asn::AuditResult {
                    termination: self.pack(&command.termination)?,
                    audit: self.pack_returns(command)?,
                }),
                _ => asn::AuditReply::Several(asn::TermListAuditResult {
                    terminations: terminations()?,
                    audit: self.pack_returns(command)?,
                }),
            })
        };
        let service_change = |result| {
            Ok(asn::CommandReply::ServiceChange(
                asn::ServiceChangeReply { terminations: terminations()?, result }.into(),
            ))
        };
        match (command.kind, &command.descriptors[..]) {
            (Add, _) => amms().map(asn::CommandReply::Add),
            (Move, _) => amms().map(asn::CommandReply::Move),
            (Modify, _) => amms().map(asn::CommandReply::Modify),
            (Subtract, _) => amms().map(asn::CommandReply::Subtract),
            (AuditCapability, _) => audit().map(asn::CommandReply::AuditCapability),
            (AuditValue, _) => audit().map(asn::CommandReply::AuditValue),
            (Notify, [] | [Descriptor::Error(_)]) => Ok(asn::CommandReply::Notify(asn::NotifyReply {
                terminations: terminations()?,
                error: command.error().cloned().pack()?,
            })),
            (ServiceChange, [Descriptor::Error(error)]) => {
                service_change(asn::ServiceChangeResult::Error(error.pack()?))
            }
            (ServiceChange, [] | [Descriptor::Services(_)]) => {
                let Services { mgc_id, address, version, profile, timestamp, .. } =
                    command.services().cloned().unwrap_or_default();
                service_change(asn::ServiceChangeResult::Parameters(asn::ServiceChangeResParm {
                    mgc_id: mgc_id.pack()?,
                    address: address.pack()?,
                    version,
                    profile: profile.pack()?,
                    timestamp: timestamp.pack()?,
                }))
            }
            _ => Err(misplaced(command)),
        }
    }

    pub(super) fn unpack_reply(&self, reply: asn::CommandReply) -> Result<Command> {
        let returning = |kind, terminations, returns| self.command(kind, terminations, self.unpack_returns(returns)?);
        let amms = |kind, reply: asn::AmmsReply| returning(kind, reply.terminations, reply.audit.unwrap_or_default());
        let audit = |kind, reply| match reply {
            asn::AuditReply::Context(terminations) => {
                Ok(Command { whole_context: true, ..returning(kind, terminations, Vec::new())? })
            }
            asn::AuditReply::Error(error) => Ok(Command {
                whole_context: true,
                ..Command::new(kind, TerminationId::ALL).with(ErrorDescriptor::unpack(error)?)
            }),
            asn::AuditReply::One(result) => returning(kind, vec![result.termination], result.audit),
            asn::AuditReply::Several(result) => returning(kind, result.terminations, result.audit),
        };
        match reply {
            asn::CommandReply::Add(reply) => amms(Add, reply),
            asn::CommandReply::Move(reply) => amms(Move, reply),
            asn::CommandReply::Modify(reply) => amms(Modify, reply),
            asn::CommandReply::Subtract(reply) => amms(Subtract, reply),
            asn::CommandReply::AuditCapability(reply) => audit(AuditCapability, reply),
            asn::CommandReply::AuditValue(reply) => audit(AuditValue, reply),
            asn::CommandReply::Notify(reply) => {
                self.command(Notify, reply.terminations, Option::<ErrorDescriptor>::unpack(reply.error)?)
            }
            asn::CommandReply::ServiceChange(reply) => {
                self.command(ServiceChange, reply.terminations, unpack_result(reply.result)?)
            }
        }
    }

    fn command(
        &self,
        kind: CommandKind,
        terminations: Vec<asn::TerminationId>,
        descriptors: impl IntoIterator<Item = impl Into<Descriptor>>,
    ) -> Result<Command> {
        let mut terminations = self.unpack_all(terminations)?.into_iter();
        let first = terminations.next().ok_or_else(|| malformed(format_args!("a {kind} names no termination")))?;
        let command = Command { more_terminations: terminations.collect(), ..Command::new(kind, first) };
        Ok(descriptors.into_iter().fold(command, Command::with))
    }

    fn pack_settings(&self, command: &Command) -> Result<Vec<asn::AmmDescriptor>> {
        use asn::AmmDescriptor as Asn;
        let pack = |descriptor: &Descriptor| {
            Ok(descriptors!(descriptor, Descriptor => Asn, Binary::pack,
                Descriptor::Mux(mux) => Asn::Mux(self.pack_mux(mux)?),
                Descriptor::Audit(audit) => Asn::Audit(audit.pack()?),
                _ => return Err(misplaced(command)),
            ))
        };
        command.descriptors.iter().map(pack).collect()
    }

    fn unpack_setting(&self, descriptor: asn::AmmDescriptor) -> Result<Descriptor> {
        use asn::AmmDescriptor as Asn;
        Ok(descriptors!(descriptor, Asn => Descriptor, unpack,
            Asn::Mux(mux) => Descriptor::Mux(self.unpack_mux(mux)?),
            Asn::Audit(audit) => Descriptor::Audit(unpack(audit)?),
        ))
    }

    fn pack_returns(&self, command: &Command) -> Result<Vec<asn::AuditReturn>> {
        use asn::AuditReturn as Asn;
        let pack = |descriptor: &Descriptor| {
            // Some stacks of version 1 cannot read an Events descriptor with no RequestID.
            if matches!(descriptor, Descriptor::Events(events) if events.events.is_empty()) {
                return Ok(Asn::Empty(Audit::new([DescriptorKind::Events]).pack()?));
            }
            Ok(descriptors!(descriptor, Descriptor => Asn, Binary::pack,
                Descriptor::Mux(mux) => Asn::Mux(self.pack_mux(mux)?),
                Descriptor::ObservedEvents(observed) => Asn::ObservedEvents(observed.pack()?),
                Descriptor::Packages(packages) => Asn::Packages(packages.pack()?),
                Descriptor::Error(error) => Asn::Error(error.pack()?),
                Descriptor::Empty(kind) => Asn::Empty(Audit::new([*kind]).pack()?),
                Descriptor::Audit(_) | Descriptor::Services(_) => return Err(misplaced(command)),
            ))
        };
        command.descriptors.iter().map(pack).collect()
    }

    fn unpack_returns(&self, returns: Vec<asn::AuditReturn>) -> Result<Vec<Descriptor>> {
        use asn::AuditReturn as Asn;
        let mut all = Vec::new();
        for returned in returns {
            let descriptor = descriptors!(returned, Asn => Descriptor, unpack,
                Asn::Mux(mux) => Descriptor::Mux(self.unpack_mux(mux)?),
                Asn::ObservedEvents(observed) => Descriptor::ObservedEvents(unpack(observed)?),
                Asn::Packages(packages) => Descriptor::Packages(unpack(packages)?),
                Asn::Error(error) => Descriptor::Error(unpack(error)?),
                Asn::Empty(audit) => {
                    all.extend(unpack_bits(audit.descriptors)?.into_iter().map(DescriptorKind::empty));
                    continue;
                }
            );
            all.push(descriptor);
        }
        Ok(all)
    }
}

fn unpack_result(result: asn::ServiceChangeResult) -> Result<Option<Descriptor>> {
    let services = match result {
        asn::ServiceChangeResult::Error(error) => return Ok(Some(Descriptor::Error(unpack(error)?))),
        asn::ServiceChangeResult::Parameters(asn::ServiceChangeResParm {
            mgc_id,
            address,
            version,
            profile,
            timestamp,
        }) => Services {
            mgc_id: unpack(mgc_id)?,
            address: unpack(address)?,
            version,
            profile: unpack(profile)?,
            timestamp: unpack(timestamp)?,
            ..Services::default()
        },
    };
    Ok((services != Services::default()).then(|| services.into()))
}

/// As the parameters of a request.
impl Binary for Services {
    type Asn = asn::ServiceChangeParm;

    fn pack(&self) -> Result<Self::Asn> {
        if let Some(extension) = self.extensions.first() {
            return Err(no_binary_form(extension));
        }
        Ok(asn::ServiceChangeParm {
            method: self.method.pack()?.ok_or_else(|| no_binary_form("a ServiceChange with no method"))?,
            address: self.address.pack()?,
            version: self.version,
            profile: self.profile.pack()?,
            reason: self.reason.iter().map(|reason| wrap_string(reason.as_str())).collect::<Result<_>>()?,
            delay: self.delay,
            mgc_id: self.mgc_id.pack()?,
            timestamp: self.timestamp.pack()?,
            non_standard: None,
            info: unless_empty(self.info.clone()).map(Audit::new).pack()?,
            incomplete: flag(self.incomplete),
        })
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        Ok(Self {
            method: Some(unpack(asn.method)?),
            reason: asn.reason.first().map(|reason| Value::quoted(unwrap_string(reason))),
            delay: asn.delay,
            address: unpack(asn.address)?,
            mgc_id: unpack(asn.mgc_id)?,
            profile: unpack(asn.profile)?,
            version: asn.version,
            timestamp: unpack(asn.timestamp)?,
            incomplete: asn.incomplete.is_some(),
            info: Option::<Audit>::unpack(asn.info)?.unwrap_or_default().items,
            extensions: Vec::new(),
        })
    }
}

impl Binary for Profile {
    type Asn = asn::Profile;

    fn pack(&self) -> Result<Self::Asn> {
        Ok(asn::Profile { name: octets(&self.to_string()) })
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        text(&asn.name).parse().map_err(malformed)
    }
}
