//! AuditCapability (clause 7.2.6).

use super::{Kind, Termination};
use crate::gateway::mg::shared::{Outcome, Shared, refusal};
use crate::gateway::session::Session;
use crate::h248::packages::{self, Type};
use crate::h248::{
    Audit, AuditItem, Descriptor, DescriptorKind, ErrorCode, EventSpec, Events, ItemName, ParameterValue, Property,
    RequestId, RequestedEvent, Signal, Signals, Statistic,
};

/// The values that a writable property may take. One that is read-only has only its own.
fn widen(property: &mut Property) {
    let item = packages::item(packages::Kind::Property, &property.name).ok().filter(|item| !item.read_only);
    match item.and_then(|item| item.value_type.as_ref()) {
        _ if property.name.is(super::setup::GAIN) => {
            property.value = ParameterValue::range(-super::check::MAX_GAIN, super::check::MAX_GAIN)
        }
        Some(Type::Boolean) => property.value = ParameterValue::alternatives([true, false]),
        Some(Type::Integer(range)) => property.value = ParameterValue::range(*range.start(), *range.end()),
        Some(Type::Enumeration(values)) => {
            property.value = ParameterValue::alternatives(values.iter().map(|(name, _)| *name))
        }
        _ => {}
    }
}

impl Termination {
    /// Each item once, under the first of the termination's packages that has it.
    fn items(&self, kind: packages::Kind) -> Vec<ItemName> {
        let own = |package: &'static packages::Package| {
            let is_base = move |item: &&packages::Item| {
                item.package == package.name
                    || item.package.starts_with("tone") && package.extends == Some(item.package)
            };
            package.items(kind).filter(is_base).map(move |item| ItemName::new(package.name, item.name))
        };
        self.packages().flat_map(own).collect()
    }

    pub fn capabilities(&self, shared: &Shared, audit: &Audit) -> Outcome<Vec<Descriptor>> {
        // The names of a kind that the audit asks about, if it does.
        let asked = |whole: DescriptorKind, kind: packages::Kind, single: fn(&AuditItem) -> Option<&ItemName>| {
            let mut names = audit.wants(whole).then(|| self.items(kind));
            for name in audit.items.iter().filter_map(single).filter(|_| !audit.wants(whole)) {
                let is_known = self.check_package(&name.package).is_ok() && packages::item(kind, name).is_ok();
                let matching = if is_known {
                    vec![name.clone()]
                } else {
                    self.items(kind).into_iter().filter(|item| name.matches(item)).collect()
                };
                if matching.is_empty() {
                    return Err(refusal(ErrorCode::AUDITED_ITEM_MISSING, name));
                }
                names.get_or_insert_default().extend(matching);
            }
            Ok(names.map(Vec::into_iter))
        };
        let events = asked(DescriptorKind::Events, packages::Kind::Event, |item| {
            if let AuditItem::Event(_, name) = item { Some(name) } else { None }
        })?;
        let buffered = asked(DescriptorKind::EventBuffer, packages::Kind::Event, |item| {
            if let AuditItem::EventBuffer(spec, _) = item { Some(&spec.name) } else { None }
        })?;
        let signals = asked(DescriptorKind::Signals, packages::Kind::Signal, |item| {
            if let AuditItem::Signal(signal) = item { Some(&signal.name) } else { None }
        })?;
        let statistics = asked(DescriptorKind::Statistics, packages::Kind::Statistic, |item| {
            if let AuditItem::Statistic(name) = item { Some(name) } else { None }
        })?;
        let is_valued = |item: &&AuditItem| {
            use DescriptorKind::*;
            item.is_in_media()
                || matches!(item, AuditItem::Descriptor(Media | Packages | DigitMap | ObservedEvents | Mux | Modem))
        };
        let mut descriptors = self.audit(shared, &Audit::new(audit.items.iter().filter(is_valued).cloned()))?;
        if let Some(Descriptor::Media(media)) = descriptors.first_mut() {
            media.state.iter_mut().flat_map(|state| &mut state.properties).for_each(widen);
            for stream in &mut media.streams {
                stream.control.iter_mut().flat_map(|control| &mut control.properties).for_each(widen);
                if let (Kind::Rtp(rtp), Some(local)) = (&self.kind, &mut stream.local) {
                    *local = Session::new(&shared.config.media, rtp.session.port()).local();
                }
                stream.remote = None;
            }
        }
        descriptors.extend(
            events.map(|names| Events::new(RequestId::ALL, Vec::from_iter(names.map(RequestedEvent::new))).into()),
        );
        descriptors.extend(signals.map(|names| Signals::new(names.map(Signal::new)).into()));
        descriptors.extend(buffered.map(|names| Descriptor::EventBuffer(names.map(EventSpec::new).collect())));
        descriptors.extend(statistics.map(|names| Descriptor::Statistics(names.map(Statistic::named).collect())));
        Ok(descriptors)
    }
}
