//! Audit items.

use super::*;

impl Writer {
    /// Before version 3 a Media descriptor can ask for one thing only. From then on it can hold
    /// one thing for each stream.
    pub(super) fn audit_items(&mut self, items: &[AuditItem]) {
        let version = self.version;
        let together = |a: &AuditItem, b: &AuditItem| version >= 3 && a.stream().is_some() && a.stream() < b.stream();
        self.items(items.chunk_by(together), |w, group| match group {
            [item] if !item.is_in_media() => w.audit_item(item),
            _ => w.keyword(K::Media).line(|w| {
                for item in group {
                    w.in_stream(item.stream(), |w| w.item().audit_item(item));
                }
            }),
        });
    }

    fn audit_item(&mut self, item: &AuditItem) {
        match item {
            AuditItem::Descriptor(kind) => {
                self.keyword(kind.keyword());
            }
            AuditItem::TerminationState(property) => self.around(K::TerminationState, |w| w.audited_property(property)),
            AuditItem::LocalControl(_, property) => self.around(K::LocalControl, |w| w.audited_property(property)),
            AuditItem::Local(_, sdp) => self.sdp(K::Local, sdp),
            AuditItem::Remote(_, sdp) => self.sdp(K::Remote, sdp),
            AuditItem::StreamStatistic(_, name) => self.around(K::Statistics, |w| w.item_name(name)),
            AuditItem::Event(None, name) => self.around(K::Events, |w| w.item_name(name)),
            AuditItem::Event(Some(id), name) => self.request_id(K::Events, *id).line(|w| w.item().item_name(name)),
            AuditItem::EventBuffer(event, parameter) => self.around(K::EventBuffer, |w| {
                w.item_name(&event.name);
                w.optional(true, |w| {
                    w.numbered(K::Stream, event.stream);
                    if let Some(parameter) = parameter {
                        w.item().text(parameter.as_str());
                    }
                });
            }),
            AuditItem::Signal(signal) => self.around(K::Signals, |w| w.signal(signal)),
            AuditItem::SignalList(id, signal) => self.around(K::Signals, |w| w.signal_list(*id, signal.as_deref())),
            AuditItem::DigitMap(name) => {
                self.assign(K::DigitMap).text(name.as_str());
            }
            AuditItem::Statistic(name) => self.around(K::Statistics, |w| w.item_name(name)),
            AuditItem::Package(package) => self.around(K::Packages, |w| w.package(package)),
        }
    }

    /// `keyword { item }`
    fn around(&mut self, keyword: K, item: impl FnOnce(&mut Self)) {
        self.keyword(keyword).line(|w| item(w.item()));
    }

    fn audited_property(&mut self, property: &AuditedProperty) {
        let (keyword, selection) = match property {
            AuditedProperty::Property(name) => return self.item_name(name),
            AuditedProperty::PropertyIs(property) => return self.property(property),
            AuditedProperty::Mode => (K::Mode, None),
            AuditedProperty::ReservedValue => (K::ReservedValue, None),
            AuditedProperty::ReservedGroup => (K::ReservedGroup, None),
            AuditedProperty::ServiceState => (K::ServiceStates, None),
            AuditedProperty::Buffer => (K::Buffer, None),
            AuditedProperty::ModeIs(equal, mode) => (K::Mode, Some((*equal, mode.keyword()))),
            AuditedProperty::ServiceStateIs(equal, state) => (K::ServiceStates, Some((*equal, state.keyword()))),
        };
        self.keyword(keyword);
        if let Some((equal, value)) = selection {
            self.relation(if equal { b'=' } else { b'#' }).keyword(value);
        }
    }
}
