//! Audits of terminations and contexts.

use super::values::*;
use super::*;
use crate::h248::packages::Kind;
use crate::h248::*;

impl Binary for Audit {
    type Asn = asn::Audit;

    fn pack(&self) -> Result<Self::Asn> {
        let (mut whole, mut items) = (Vec::new(), Vec::new());
        for item in &self.items {
            match item {
                AuditItem::Descriptor(kind) => whole.push(kind),
                _ => items.push(pack_individual(item)?),
            }
        }
        Ok(asn::Audit { descriptors: pack_bits(whole)?, items: unless_empty(items) })
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        let mut audit = Self::new(unpack_bits::<DescriptorKind>(asn.descriptors)?);
        asn.items.into_iter().flatten().try_for_each(|item| unpack_individual(item, &mut audit.items))?;
        Ok(audit)
    }
}

fn no_audit_form(item: &AuditItem) -> Error {
    no_binary_form(Descriptor::Audit(Audit::new([item.clone()])))
}

fn pack_statistic(name: &ItemName) -> Result<asn::IndAudStatistic> {
    Ok(asn::IndAudStatistic { name: pack_name(Kind::Statistic, name)?.0 })
}

fn pack_signal(signal: &Signal) -> Result<asn::IndAudSignal> {
    let asn::Signal { name, stream, request_id, .. } = signal.pack()?;
    Ok(asn::IndAudSignal { name, stream, request_id })
}

fn unpack_signal(signal: asn::IndAudSignal) -> Result<Box<Signal>> {
    let bare = Signal::new(unpack_name(Kind::Signal, &signal.name)?.0);
    Ok(Box::new(Signal { stream: signal.stream, request_id: unpack(signal.request_id)?, ..bare }))
}

fn pack_individual(item: &AuditItem) -> Result<asn::IndAudit> {
    use asn::IndAudit as Asn;
    Ok(match item {
        AuditItem::Event(id, name) => {
            Asn::Event(asn::IndAudEvent { request_id: id.pack()?, name: pack_name(Kind::Event, name)?.0, stream: None })
        }
        AuditItem::EventBuffer(event, None) => {
            Asn::EventBuffer(asn::IndAudEventBuffer { name: event.pack()?.name, stream: event.stream })
        }
        AuditItem::Signal(signal) => Asn::Signals(asn::IndAudSignals::Signal(pack_signal(signal)?)),
        AuditItem::SignalList(id, signal) => {
            let signal = signal.as_deref().map(pack_signal).transpose()?;
            Asn::Signals(asn::IndAudSignals::List(asn::IndAudSignalList { id: *id, signal }))
        }
        AuditItem::DigitMap(name) => Asn::DigitMap(asn::IndAudDigitMap { name: Some(name.pack()?) }),
        AuditItem::Statistic(name) => Asn::Statistic(pack_statistic(name)?),
        AuditItem::Package(package) => Asn::Package(package.pack()?),
        _ => Asn::Media(pack_media(item)?.into()),
    })
}

fn pack_media(item: &AuditItem) -> Result<asn::IndAudMedia> {
    let mut parts = asn::IndAudStreamParms { control: None, local: None, remote: None, statistic: None };
    match item {
        AuditItem::TerminationState(property) => {
            let mut state = asn::IndAudTerminationState {
                properties: Vec::new(),
                buffer: None,
                service_state: None,
                select_state: None,
            };
            match property {
                AuditedProperty::Buffer => state.buffer = Some(()),
                AuditedProperty::ServiceState => state.service_state = Some(()),
                AuditedProperty::ServiceStateIs(true, wanted) => state.select_state = Some(wanted.pack()?),
                _ => state.properties.push(property.pack()?),
            }
            return Ok(asn::IndAudMedia { state: Some(state), streams: None });
        }
        AuditItem::LocalControl(_, property) => {
            let mut control = asn::IndAudLocalControl {
                mode: None,
                reserved_value: None,
                reserved_group: None,
                properties: None,
                select_mode: None,
            };
            match property {
                AuditedProperty::Mode => control.mode = Some(()),
                AuditedProperty::ReservedValue => control.reserved_value = Some(()),
                AuditedProperty::ReservedGroup => control.reserved_group = Some(()),
                AuditedProperty::ModeIs(true, wanted) => control.select_mode = Some(wanted.pack()?),
                _ => control.properties = Some(vec![property.pack()?]),
            }
            parts.control = Some(control);
        }
        AuditItem::Local(_, sdp) => parts.local = Some(pack_lines(sdp)?),
        AuditItem::Remote(_, sdp) => parts.remote = Some(pack_lines(sdp)?),
        AuditItem::StreamStatistic(_, name) => parts.statistic = Some(pack_statistic(name)?),
        _ => return Err(no_audit_form(item)),
    }
    let streams = match item.stream() {
        Some(id) => asn::IndAudStreams::Several(vec![asn::IndAudStream { id, parts }]),
        None => asn::IndAudStreams::One(parts),
    };
    Ok(asn::IndAudMedia { state: None, streams: Some(streams) })
}

fn selecting(property: asn::Parameter) -> asn::IndAudProperty {
    asn::IndAudProperty { name: property.name.clone(), select: Some(property) }
}

fn pack_lines(sdp: &SdpText) -> Result<asn::IndAudLocalRemote> {
    Ok(asn::IndAudLocalRemote { group: None, lines: sdp.pack()?.groups.into_iter().flatten().map(selecting).collect() })
}

fn unpack_lines(sdp: asn::IndAudLocalRemote) -> Result<SdpText> {
    let any = |name| asn::Parameter { name, values: vec![octets("*")], extra: None };
    let lines = sdp.lines.into_iter().map(|line| line.select.unwrap_or_else(|| any(line.name)));
    unpack(asn::LocalRemote { groups: vec![lines.collect()] })
}

/// Only package properties have this form.
impl Binary for AuditedProperty {
    type Asn = asn::IndAudProperty;

    fn pack(&self) -> Result<Self::Asn> {
        match self {
            Self::Property(name) => Ok(asn::IndAudProperty { name: pack_name(Kind::Property, name)?.0, select: None }),
            Self::PropertyIs(property) => property.pack().map(selecting),
            _ => Err(no_binary_form(format_args!("an audit of {self:?} in this place"))),
        }
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        match asn.select {
            Some(property) => unpack(property).map(Self::PropertyIs),
            None => Ok(Self::Property(unpack_name(Kind::Property, &asn.name)?.0)),
        }
    }
}

fn unpack_individual(item: asn::IndAudit, items: &mut Vec<AuditItem>) -> Result<()> {
    use asn::IndAudit as Asn;
    let item = match item {
        Asn::Media(media) => return unpack_media(*media, items),
        Asn::Event(event) => AuditItem::Event(unpack(event.request_id)?, unpack_name(Kind::Event, &event.name)?.0),
        Asn::EventBuffer(asn::IndAudEventBuffer { name, stream }) => {
            AuditItem::EventBuffer(unpack(asn::EventSpec { name, stream, parameters: Vec::new() })?, None)
        }
        Asn::Signals(asn::IndAudSignals::Signal(signal)) => AuditItem::Signal(unpack_signal(signal)?),
        Asn::Signals(asn::IndAudSignals::List(list)) => {
            AuditItem::SignalList(list.id, list.signal.map(unpack_signal).transpose()?)
        }
        Asn::DigitMap(map) => Option::unpack(map.name)?.map_or(DescriptorKind::DigitMap.into(), AuditItem::DigitMap),
        Asn::Statistic(statistic) => AuditItem::Statistic(unpack_name(Kind::Statistic, &statistic.name)?.0),
        Asn::Package(package) => AuditItem::Package(unpack(package)?),
    };
    items.push(item);
    Ok(())
}

fn unpack_media(media: asn::IndAudMedia, items: &mut Vec<AuditItem>) -> Result<()> {
    if let Some(state) = media.state {
        let own = [
            state.buffer.map(|()| AuditedProperty::Buffer),
            state.service_state.map(|()| AuditedProperty::ServiceState),
            Option::unpack(state.select_state)?.map(|wanted| AuditedProperty::ServiceStateIs(true, wanted)),
        ];
        items.extend(own.into_iter().flatten().chain(Vec::unpack(state.properties)?).map(AuditItem::TerminationState));
    }
    match media.streams {
        Some(asn::IndAudStreams::One(parts)) => unpack_stream(None, parts, items),
        Some(asn::IndAudStreams::Several(streams)) => {
            streams.into_iter().try_for_each(|stream| unpack_stream(Some(stream.id), stream.parts, items))
        }
        None => Ok(()),
    }
}

fn unpack_stream(id: Option<StreamId>, parts: asn::IndAudStreamParms, items: &mut Vec<AuditItem>) -> Result<()> {
    if let Some(control) = parts.control {
        let own = [
            control.mode.map(|()| AuditedProperty::Mode),
            control.reserved_value.map(|()| AuditedProperty::ReservedValue),
            control.reserved_group.map(|()| AuditedProperty::ReservedGroup),
            Option::unpack(control.select_mode)?.map(|wanted| AuditedProperty::ModeIs(true, wanted)),
        ];
        let properties = own.into_iter().flatten().chain(Vec::unpack(control.properties.unwrap_or_default())?);
        items.extend(properties.map(|property| AuditItem::LocalControl(id, property)));
    }
    items.extend(parts.local.map(unpack_lines).transpose()?.map(|sdp| AuditItem::Local(id, sdp)));
    items.extend(parts.remote.map(unpack_lines).transpose()?.map(|sdp| AuditItem::Remote(id, sdp)));
    if let Some(statistic) = parts.statistic {
        items.push(AuditItem::StreamStatistic(id, unpack_name(Kind::Statistic, &statistic.name)?.0));
    }
    Ok(())
}

impl Binary for Box<ContextAudit> {
    type Asn = asn::ContextAuditRequest;

    fn pack(&self) -> Result<Self::Asn> {
        let returned = self.attributes.iter().cloned().map(AuditedProperty::Property);
        let selecting = self.select.attributes.iter().cloned().map(AuditedProperty::PropertyIs);
        Ok(asn::ContextAuditRequest {
            topology: flag(self.topology),
            emergency: flag(self.emergency),
            priority: flag(self.priority),
            ieps: flag(self.ieps),
            attributes: unless_empty(Vec::from_iter(returned.chain(selecting)).pack()?),
            select_priority: self.select.priority,
            select_emergency: self.select.emergency,
            select_ieps: self.select.ieps,
            select_logic: self
                .select_any
                .map(|any| if any { asn::SelectLogic::Or(()) } else { asn::SelectLogic::And(()) }),
        })
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        let mut audit = ContextAudit {
            topology: asn.topology.is_some(),
            emergency: asn.emergency.is_some(),
            priority: asn.priority.is_some(),
            ieps: asn.ieps.is_some(),
            attributes: Vec::new(),
            select: ContextProperties {
                priority: asn.select_priority,
                emergency: asn.select_emergency,
                ieps: asn.select_ieps,
                ..ContextProperties::default()
            },
            select_any: asn.select_logic.map(|logic| matches!(logic, asn::SelectLogic::Or(()))),
        };
        for attribute in asn.attributes.into_iter().flatten() {
            match attribute.select {
                Some(property) => audit.select.attributes.push(unpack(property)?),
                None => audit.attributes.push(unpack_name(Kind::Property, &attribute.name)?.0),
            }
        }
        Ok(audit.into())
    }
}
