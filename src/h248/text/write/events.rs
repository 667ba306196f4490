//! Events and signals.

use super::*;

impl Writer {
    pub(super) fn request_id(&mut self, keyword: K, id: RequestId) -> &mut Self {
        self.assign(keyword);
        if id == RequestId::ALL { self.octet(b'*') } else { self.number(id.0) }
    }

    pub(super) fn events(&mut self, events: &Events) {
        if events.events.is_empty() {
            self.keyword(K::Events);
        } else {
            self.request_id(K::Events, events.request_id).block(|w| w.items(&events.events, Self::requested_event));
        }
    }

    pub(super) fn requested_event(&mut self, event: &RequestedEvent) {
        self.item_name(&event.name);
        let nested = event.embed.is_some() || matches!(event.notify, Some(NotifyBehaviour::Regulated(Some(_))));
        self.optional(!nested, |w| {
            w.items(&event.parameters, Self::parameter);
            w.numbered(K::Stream, event.stream);
            w.flag(K::KeepActive, event.keep_active);
            w.items(event.digit_map.as_deref(), Self::digit_map);
            w.items(event.embed.as_deref(), Self::embed);
            match &event.notify {
                Some(NotifyBehaviour::Immediate) => w.flag(K::ImmediateNotify, true),
                Some(NotifyBehaviour::Never) => w.flag(K::NeverNotify, true),
                Some(NotifyBehaviour::Regulated(embed)) => {
                    w.item().keyword(K::RegulatedNotify).optional(false, |w| w.items(embed.as_deref(), Self::embed));
                }
                None => {}
            }
            w.flag(K::ResetEventsDescriptor, event.reset_events);
        });
    }

    fn embed(&mut self, embed: &Embed) {
        self.keyword(K::Embed).block(|w| {
            w.items(&embed.signals, Self::signals);
            w.items(&embed.events, Self::events);
        });
    }

    fn plain_event(&mut self, name: &ItemName, stream: Option<StreamId>, parameters: &[Parameter]) {
        self.item_name(name);
        self.optional(true, |w| {
            w.numbered(K::Stream, stream);
            w.items(parameters, Self::parameter);
        });
    }

    pub(super) fn event_spec(&mut self, event: &EventSpec) {
        self.plain_event(&event.name, event.stream, &event.parameters);
    }

    pub(super) fn observed_events(&mut self, observed: &ObservedEvents) {
        self.request_id(K::ObservedEvents, observed.request_id)
            .block(|w| w.items(&observed.events, Self::observed_event));
    }

    pub(super) fn observed_event(&mut self, event: &ObservedEvent) {
        if let Some(time) = event.timestamp {
            self.timestamp(time).octet(b':');
        }
        self.plain_event(&event.name, event.stream, &event.parameters);
    }

    pub(super) fn signals(&mut self, signals: &Signals) {
        self.keyword(K::Signals);
        if signals.entries.is_empty() && !self.options.braced_empty_signals {
            return;
        }
        self.block(|w| {
            w.items(&signals.entries, |w, entry| match entry {
                SignalEntry::Signal(signal) => w.signal(signal),
                SignalEntry::List(id, signals) => w.signal_list(*id, signals),
            });
        });
    }

    pub(super) fn signal_list<'s>(&mut self, id: u16, signals: impl IntoIterator<Item = &'s Signal>) {
        self.assign(K::SignalList).number(id).optional(false, |w| w.items(signals, Self::signal));
    }

    pub(super) fn signal(&mut self, signal: &Signal) {
        self.item_name(&signal.name);
        self.optional(true, |w| {
            w.items(&signal.parameters, Self::parameter);
            w.numbered(K::Stream, signal.stream);
            w.choice(K::SignalType, signal.signal_type);
            w.numbered(K::Duration, signal.duration);
            if !signal.notify_completion.is_empty() {
                w.item().assign(K::NotifyCompletion).line(|w| {
                    for reason in &signal.notify_completion {
                        // Erlang's stack knows only the short form of Iteration.
                        let long = w.options.pretty && *reason != CompletionReason::Iteration;
                        w.item().text(reason.keyword().spelling(long));
                    }
                });
            }
            w.flag(K::KeepActive, signal.keep_active);
            w.choice(K::SPADirection, signal.direction);
            if let Some(id) = signal.request_id {
                w.item().request_id(K::SPARequestID, id);
            }
            w.numbered(K::Intersignal, signal.intersignal_delay);
        });
    }
}
