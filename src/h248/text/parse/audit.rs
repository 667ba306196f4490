//! Audit items. An individual audit that names several things becomes one item for each.

use super::*;

impl Scanner<'_> {
    pub(super) fn audit_item(&mut self, keyword: K, items: &mut Vec<AuditItem>) -> Parsed {
        let kind = DescriptorKind::from_keyword(keyword).ok_or_else(|| self.refuse(DescriptorKind::EXPECTED))?;
        let before = items.len();
        let mut request_id = None;
        match kind {
            DescriptorKind::DigitMap if self.eat(b'=') => items.push(AuditItem::DigitMap(self.name()?)),
            DescriptorKind::Events if self.sees(b'=') => request_id = Some(self.request_id()?),
            _ => {}
        }
        self.optional_block(|scanner| {
            let item = match kind {
                DescriptorKind::Media => return scanner.audited_media(items),
                DescriptorKind::Signals => return scanner.audited_signal(items),
                DescriptorKind::Events => AuditItem::Event(request_id, scanner.item_name()?),
                DescriptorKind::EventBuffer => scanner.audited_event_spec()?,
                DescriptorKind::Statistics => AuditItem::Statistic(scanner.item_name()?),
                DescriptorKind::Packages => AuditItem::Package(scanner.package()?),
                _ => return Err(scanner.stop("`}`, as this descriptor is audited as a whole")),
            };
            items.push(item);
            Ok(())
        })?;
        if items.len() == before {
            items.push(AuditItem::Descriptor(kind));
        }
        Ok(())
    }

    fn audited_media(&mut self, items: &mut Vec<AuditItem>) -> Parsed {
        if self.eat_keyword(K::TerminationState) {
            items.extend(self.list(Self::audited_property)?.into_iter().map(AuditItem::TerminationState));
            Ok(())
        } else if self.eat_keyword(K::Stream) {
            let stream = Some(self.equal()?.u16()?);
            self.block(|scanner| scanner.audited_stream(stream, items))
        } else {
            self.audited_stream(None, items)
        }
    }

    fn audited_stream(&mut self, stream: Option<StreamId>, items: &mut Vec<AuditItem>) -> Parsed {
        match self.keyword() {
            K::LocalControl => {
                items.extend(self.list(|scanner| Ok(AuditItem::LocalControl(stream, scanner.audited_property()?)))?);
            }
            K::Statistics => {
                items.extend(self.list(|scanner| Ok(AuditItem::StreamStatistic(stream, scanner.item_name()?)))?);
            }
            K::Local => items.push(AuditItem::Local(stream, self.sdp()?)),
            K::Remote => items.push(AuditItem::Remote(stream, self.sdp()?)),
            _ => {
                return Err(self.refuse("a part of Media such as LocalControl or TerminationState"));
            }
        }
        Ok(())
    }

    fn audited_property(&mut self) -> Parsed<AuditedProperty> {
        let word = self.word();
        Ok(match (K::of(word), self.sees_relation()) {
            (K::Mode, false) => AuditedProperty::Mode,
            (K::ReservedValue, false) => AuditedProperty::ReservedValue,
            (K::ReservedGroup, false) => AuditedProperty::ReservedGroup,
            (K::ServiceStates, false) => AuditedProperty::ServiceState,
            (K::Buffer, false) => AuditedProperty::Buffer,
            (K::Mode, true) => AuditedProperty::ModeIs(self.is_or_is_not()?, self.choice()?),
            (K::ServiceStates, true) => AuditedProperty::ServiceStateIs(self.is_or_is_not()?, self.choice()?),
            (_, false) => AuditedProperty::Property(self.as_item_name(word)?),
            (_, true) => AuditedProperty::PropertyIs(self.as_property(word)?),
        })
    }

    fn is_or_is_not(&mut self) -> Parsed<bool> {
        if self.eat(b'#') { Ok(false) } else { self.expect(b'=', "`=` or `#`").map(|()| true) }
    }

    fn audited_event_spec(&mut self) -> Parsed<AuditItem> {
        let mut event = EventSpec::new(self.item_name()?);
        let mut parameter = None;
        self.optional_block(|scanner| {
            let name = scanner.name()?;
            if scanner.sees(b'=') && K::of(name.as_str()) == K::Stream {
                return scanner.set_u16(&mut event.stream);
            }
            scanner.once(&mut parameter, |_| Ok(name))
        })?;
        Ok(AuditItem::EventBuffer(event, parameter))
    }

    fn audited_signal(&mut self, items: &mut Vec<AuditItem>) -> Parsed {
        match self.signal_entry()? {
            SignalEntry::Signal(signal) => items.push(AuditItem::Signal(signal.into())),
            SignalEntry::List(id, signals) if signals.is_empty() => items.push(AuditItem::SignalList(id, None)),
            SignalEntry::List(id, signals) => {
                items.extend(signals.into_iter().map(|signal| AuditItem::SignalList(id, Some(signal.into()))));
            }
        }
        Ok(())
    }
}
