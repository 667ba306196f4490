//! AuditValue, and the Audit descriptor of other commands (clause 7.2.5).

use super::packages::{covered, of_gateway};
use super::setup::{DATA_BLOCK, GAIN};
use super::{Kind, Termination};
use crate::gateway::mg::congestion::Resource;
use crate::gateway::mg::shared::{Outcome, Shared, refusal};
use crate::h248::{
    Audit, AuditItem, AuditedProperty, Descriptor, DescriptorKind, ErrorCode, Events, ItemName, LocalControl, Media,
    ObservedEvents, PackageVersion, Property, ServiceState, SignalEntry, Signals, Stream, TerminationState, Value,
};
use crate::media::RtpSettings;

/// Adds the `stated` properties to the `provisioned` ones, or puts them in their place.
fn overlay(mut provisioned: Vec<Property>, stated: &[Property]) -> Vec<Property> {
    provisioned.retain(|usual| stated.iter().all(|stated| covered(&stated.name, &usual.name).is_none()));
    provisioned.extend_from_slice(stated);
    provisioned
}

fn pick(properties: &[Property], name: &ItemName) -> Vec<Property> {
    let renamed = |property: &Property| {
        covered(name, &property.name).or_else(|| covered(&property.name, name).map(|_| name.clone()))
    };
    properties.iter().filter_map(|property| Some(Property::new(renamed(property)?, property.value.clone()))).collect()
}

fn add_new<T: PartialEq>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}

/// The answer to an audit as it is gathered. What is `Some` has been asked for.
#[derive(Default)]
struct Found {
    state: Option<TerminationState>,
    stream: Option<Stream>,
    events: Option<Events>,
    signals: Option<Signals>,
    buffered: Option<Vec<crate::h248::EventSpec>>,
    statistics: Option<Vec<crate::h248::Statistic>>,
    others: Vec<Descriptor>,
}

impl Termination {
    pub(super) fn state(&self, shared: &Shared) -> TerminationState {
        let service_state = match self.line() {
            Some(line) if !line.in_service => ServiceState::OutOfService,
            _ if self.setup.is_in_test => ServiceState::Test,
            _ => ServiceState::InService,
        };
        let mut provisioned = Vec::new();
        if matches!(self.kind, Kind::Root) {
            let (settings, timers) = (shared.settings(), &shared.config.transactions);
            let (late, patient) = (timers.pending_after.as_millis() as u64, timers.backoff.first.as_millis() as u64);
            let root = [
                ("maxNumberOfContexts", settings.contexts as u64),
                ("maxTerminationsPerContext", settings.context_size as u64),
                ("normalMGExecutionTime", late),
                ("normalMGCExecutionTime", patient),
                ("MGProvisionalResponseTimerValue", late),
                ("MGCProvisionalResponseTimerValue", patient),
                ("MGCOriginatedPendingLimit", timers.pending_limit.into()),
                ("MGOriginatedPendingLimit", timers.pending_limit.into()),
            ];
            provisioned.extend(root.map(|(name, value)| Property::new(ItemName::new("root", name), value)));
            provisioned.extend(Resource::ALL.map(|resource| {
                Property::new(ItemName::new("dcr", resource.name()), resource.usage(shared, self.gateway))
            }));
        }
        TerminationState {
            service_state: Some(service_state),
            buffer: Some(self.setup.buffer),
            properties: overlay(provisioned, &self.setup.properties),
        }
    }

    /// The one stream, which ROOT lacks.
    pub(super) fn stream(&self, shared: &Shared) -> Option<Stream> {
        let mut stream = Stream::new(self.setup.stream.unwrap_or(1));
        let mut provisioned = vec![Property::new(DATA_BLOCK, Value::octets(&[]))];
        match &self.kind {
            Kind::Root => return None,
            Kind::Line(_) => {
                provisioned.extend([Property::new("tdmc/ec", shared.settings().echo_canceller), Property::new(GAIN, 0)])
            }
            Kind::Rtp(rtp) => {
                provisioned.push(Property::new("nt/jit", RtpSettings::default().jitter_limit.as_millis() as u64));
                (stream.local, stream.remote) = (Some(rtp.session.local()), rtp.session.remote());
            }
        }
        let control = &self.setup.control;
        stream.control = Some(LocalControl {
            mode: Some(self.mode()),
            reserved_value: control.reserved_value.or(Some(false)),
            reserved_group: control.reserved_group.or(Some(false)),
            properties: overlay(provisioned, &control.properties),
        });
        Some(stream)
    }

    pub(super) fn package_list(&self) -> Vec<PackageVersion> {
        let packages: Vec<_> =
            if matches!(self.kind, Kind::Root) { of_gateway().collect() } else { self.packages().collect() };
        packages.into_iter().map(|package| PackageVersion::new(package.name, package.version)).collect()
    }

    /// Refuses an audit of something that the termination can never have.
    pub(super) fn check_audit(&self, shared: &Shared, audit: &Audit) -> Outcome {
        match audit.items.iter().all(|item| matches!(item, AuditItem::Descriptor(_))) {
            true => Ok(()),
            false => self.audit(shared, audit).map(drop),
        }
    }

    /// Whether it meets the criteria of a version 3 audit.
    pub fn is_selected(&self, shared: &Shared, audit: &Audit) -> bool {
        audit.items.iter().all(|item| match item {
            AuditItem::TerminationState(AuditedProperty::ServiceStateIs(is, state)) => {
                (self.state(shared).service_state == Some(*state)) == *is
            }
            AuditItem::LocalControl(_, AuditedProperty::ModeIs(is, mode)) => (self.mode() == *mode) == *is,
            AuditItem::TerminationState(AuditedProperty::PropertyIs(wanted)) => {
                self.state(shared).properties.contains(wanted)
            }
            AuditItem::LocalControl(_, AuditedProperty::PropertyIs(wanted)) => self
                .stream(shared)
                .and_then(|stream| stream.control)
                .is_some_and(|control| control.properties.contains(wanted)),
            _ => true,
        })
    }

    pub fn audit(&self, shared: &Shared, audit: &Audit) -> Outcome<Vec<Descriptor>> {
        let mut found = Found::default();
        for item in &audit.items {
            match item {
                AuditItem::Descriptor(kind) => self.audit_descriptor(shared, *kind, &mut found),
                AuditItem::Package(package) => self.audit_package(shared, package, &mut found)?,
                _ => self.audit_item(shared, item, &mut found)?,
            }
        }
        let Found { state, stream, events, signals, buffered, statistics, others } = found;
        let (state, stream) = (
            state.filter(|state| *state != TerminationState::default()),
            stream.filter(|stream| *stream != Stream { id: stream.id, ..Stream::default() }),
        );
        let media =
            (state.is_some() || stream.is_some()).then(|| Media { state, streams: Vec::from_iter(stream) }.into());
        let gathered = [
            media,
            events.map(Into::into),
            signals.map(Into::into),
            buffered.map(Descriptor::EventBuffer),
            statistics.map(Into::into),
        ];
        Ok(gathered.into_iter().flatten().chain(others).collect())
    }

    fn audit_descriptor(&self, shared: &Shared, kind: DescriptorKind, found: &mut Found) {
        let events = self.setup.events.as_deref();
        let others = match kind {
            DescriptorKind::Media => {
                return (found.state, found.stream) = (Some(self.state(shared)), self.stream(shared));
            }
            DescriptorKind::Events => return found.events = Some(events.cloned().unwrap_or_default()),
            DescriptorKind::Signals => return found.signals = Some(self.signals()),
            DescriptorKind::EventBuffer => return found.buffered = Some(self.setup.buffered.clone()),
            DescriptorKind::Statistics => return found.statistics = Some(self.statistics(shared.now)),
            DescriptorKind::Packages => vec![self.package_list().into()],
            DescriptorKind::DigitMap => self.setup.maps.iter().map(Into::into).collect(),
            DescriptorKind::ObservedEvents => {
                let mut observed = self.buffered_events(&shared.gateways[self.gateway].tables);
                observed.extend(self.detector.as_ref().and_then(|detector| detector.dialling.so_far()));
                let request_id = events.map(|events| events.request_id).unwrap_or_default();
                Vec::from_iter((!observed.is_empty()).then(|| ObservedEvents::new(request_id, observed).into()))
            }
            DescriptorKind::Mux | DescriptorKind::Modem => Vec::new(),
        };
        add_new(&mut found.others, if others.is_empty() { vec![kind.empty()] } else { others });
    }

    /// All that a package defines, with its present value.
    fn audit_package(&self, shared: &Shared, package: &PackageVersion, found: &mut Found) -> Outcome {
        let listed = self.package_list().into_iter().find(|known| known.name == package.name);
        let listed = listed.ok_or_else(|| refusal(ErrorCode::UNKNOWN_PACKAGE, &package.name))?;
        add_new(&mut found.others, [vec![listed].into()]);
        let all = ItemName::new(&package.name, "*");
        let property = || AuditedProperty::Property(all.clone());
        let mut items = vec![
            AuditItem::TerminationState(property()),
            AuditItem::LocalControl(None, property()),
            AuditItem::Statistic(all.clone()),
        ];
        items.extend(
            self.requests()
                .filter(|request| all.matches(&request.name))
                .map(|request| AuditItem::Event(None, request.name.clone())),
        );
        items.extend(
            self.signals()
                .iter()
                .filter(|signal| all.matches(&signal.name))
                .map(|signal| AuditItem::Signal(Box::new(signal.clone()))),
        );
        // A package need not have items of every kind.
        items.iter().for_each(|item| drop(self.audit_item(shared, item, found)));
        Ok(())
    }

    fn audit_item(&self, shared: &Shared, item: &AuditItem, found: &mut Found) -> Outcome {
        let missing = |what: &dyn std::fmt::Display| refusal(ErrorCode::AUDITED_ITEM_MISSING, what);
        let picked = |properties: &[Property], name: &ItemName| {
            Some(pick(properties, name)).filter(|picked| !picked.is_empty()).ok_or_else(|| missing(name))
        };
        let stream = || {
            self.stream(shared)
                .filter(|own| item.stream().is_none_or(|id| Some(id) == own.id))
                .ok_or_else(|| missing(&"the stream"))
        };
        fn part<'a>(found: &'a mut Found, whole: &Stream) -> &'a mut Stream {
            found.stream.get_or_insert(Stream { id: whole.id, ..Stream::default() })
        }
        match item {
            AuditItem::TerminationState(property) => {
                let (whole, state) = (self.state(shared), found.state.get_or_insert_default());
                match property {
                    AuditedProperty::ServiceState => state.service_state = whole.service_state,
                    AuditedProperty::Buffer => state.buffer = whole.buffer,
                    AuditedProperty::Property(name) => add_new(&mut state.properties, picked(&whole.properties, name)?),
                    _ => {}
                }
            }
            AuditItem::LocalControl(_, AuditedProperty::ModeIs(..) | AuditedProperty::PropertyIs(_)) => {}
            AuditItem::LocalControl(_, property) => {
                let stream = stream()?;
                let whole = stream.control.clone().unwrap_or_default();
                let properties = match property {
                    AuditedProperty::Property(name) => picked(&whole.properties, name)?,
                    _ => Vec::new(),
                };
                let control = part(found, &stream).control.get_or_insert_default();
                match property {
                    AuditedProperty::Mode => control.mode = whole.mode,
                    AuditedProperty::ReservedValue => control.reserved_value = whole.reserved_value,
                    AuditedProperty::ReservedGroup => control.reserved_group = whole.reserved_group,
                    _ => add_new(&mut control.properties, properties),
                }
            }
            AuditItem::Local(..) => stream().map(|whole| part(found, &whole).local = whole.local.clone())?,
            AuditItem::Remote(..) => stream().map(|whole| part(found, &whole).remote = whole.remote.clone())?,
            AuditItem::Statistic(name) | AuditItem::StreamStatistic(_, name) => {
                let statistics = Some(self.statistics_named(name, shared.now))
                    .filter(|found| !found.is_empty())
                    .ok_or_else(|| missing(name))?;
                add_new(found.statistics.get_or_insert_default(), statistics);
            }
            AuditItem::Event(id, name) => {
                let active =
                    self.setup.events.as_deref().filter(|events| {
                        id.is_none_or(|id| id == events.request_id || id == crate::h248::RequestId::ALL)
                    });
                let events = found
                    .events
                    .get_or_insert_with(|| Events::new(active.map(|events| events.request_id).unwrap_or_default(), []));
                add_new(
                    &mut events.events,
                    active.iter().flat_map(|events| &events.events).filter(|event| name.matches(&event.name)).cloned(),
                );
            }
            AuditItem::EventBuffer(spec, _) => {
                add_new(
                    found.buffered.get_or_insert_default(),
                    self.setup.buffered.iter().filter(|own| spec.name.matches(&own.name)).cloned(),
                );
            }
            AuditItem::Signal(_) | AuditItem::SignalList(..) => {
                let is_meant = |entry: &SignalEntry| match (item, entry) {
                    (AuditItem::Signal(wanted), SignalEntry::Signal(signal)) => wanted.name.matches(&signal.name),
                    (AuditItem::SignalList(wanted, _), SignalEntry::List(id, _)) => wanted == id,
                    _ => false,
                };
                add_new(
                    &mut found.signals.get_or_insert_default().entries,
                    self.signals().entries.into_iter().filter(is_meant),
                );
            }
            AuditItem::DigitMap(name) => {
                let mut maps = self.setup.maps.iter().chain(shared.gateways[self.gateway].maps.iter());
                let map = maps
                    .find(|map| map.name.as_ref() == Some(name))
                    .ok_or_else(|| refusal(ErrorCode::UNDEFINED_DIGIT_MAP, name))?;
                add_new(&mut found.others, [map.into()]);
            }
            AuditItem::Descriptor(_) | AuditItem::Package(_) => {}
        }
        Ok(())
    }
}
