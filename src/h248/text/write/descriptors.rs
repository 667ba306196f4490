//! Descriptors other than events, signals and audits.

use super::*;
use crate::h248::text::lexical::is_digit_map_symbol;

impl Writer {
    pub(super) fn descriptor(&mut self, descriptor: &Descriptor) {
        match descriptor {
            Descriptor::Media(media) => self.media(media),
            Descriptor::Events(events) => self.events(events),
            Descriptor::Signals(signals) => self.signals(signals),
            Descriptor::DigitMap(map) => self.digit_map(map),
            Descriptor::ObservedEvents(observed) => self.observed_events(observed),
            Descriptor::EventBuffer(events) => {
                self.keyword(K::EventBuffer).optional(false, |w| w.items(events, Self::event_spec));
            }
            Descriptor::Audit(audit) => self.keyword(K::Audit).line(|w| w.audit_items(&audit.items)),
            Descriptor::Statistics(statistics) => self.statistics(statistics),
            Descriptor::Packages(packages) => self.keyword(K::Packages).line(|w| w.items(packages, Self::package)),
            Descriptor::Services(services) => self.services(services),
            Descriptor::Error(error) => self.error(error),
            Descriptor::Modem(modem) => self.modem(modem),
            Descriptor::Mux(mux) => {
                self.assign(K::Mux).text(mux.kind.as_str()).line(|w| w.items(&mux.terminations, Self::termination));
            }
            Descriptor::Empty(kind) => {
                self.keyword(kind.keyword());
            }
        }
    }

    pub(super) fn error(&mut self, error: &ErrorDescriptor) {
        self.assign(K::Error)
            .number(error.code.0)
            .line(|w| w.items(&error.text, |w, text| w.value(&Value::quoted(text))));
    }

    fn media(&mut self, media: &Media) {
        self.keyword(K::Media).block(|w| {
            if let Some(state) = &media.state {
                w.item().keyword(K::TerminationState).line(|w| {
                    w.choice(K::ServiceStates, state.service_state);
                    w.choice(K::Buffer, state.buffer);
                    w.items(&state.properties, Self::property);
                });
            }
            for stream in &media.streams {
                w.in_stream(stream.id, |w| w.stream_parts(stream));
            }
        });
    }

    /// Puts the items of `parts` in a Stream descriptor, if the stream has an id.
    pub(super) fn in_stream(&mut self, id: Option<StreamId>, parts: impl FnOnce(&mut Self)) {
        match id {
            Some(id) => self.item().assign(K::Stream).number(id).block(parts),
            None => parts(self),
        }
    }

    fn stream_parts(&mut self, stream: &Stream) {
        if let Some(control) = &stream.control {
            self.item().keyword(K::LocalControl).line(|w| {
                w.choice(K::Mode, control.mode);
                w.choice(K::ReservedValue, control.reserved_value);
                w.choice(K::ReservedGroup, control.reserved_group);
                w.items(&control.properties, Self::property);
            });
        }
        self.items(&stream.local, |w, sdp| w.sdp(K::Local, sdp));
        self.items(&stream.remote, |w, sdp| w.sdp(K::Remote, sdp));
        self.items(stream.statistics.as_deref(), Self::statistics);
    }

    /// Nothing is indented, since the white space would be part of the description.
    pub(super) fn sdp(&mut self, keyword: K, sdp: &SdpText) {
        self.keyword(keyword).space().octet(b'{');
        if self.options.pretty && !sdp.is_empty() {
            self.octet(b'\n');
        }
        let text = sdp.as_str();
        let mut start = 0;
        for brace in memchr::memchr_iter(b'}', text.as_bytes()) {
            self.text(&text[start..brace]).octet(b'\\');
            start = brace;
        }
        self.text(&text[start..]).octet(b'}');
    }

    fn statistics(&mut self, statistics: &[Statistic]) {
        self.keyword(K::Statistics).optional(false, |w| {
            w.items(statistics, |w, statistic| {
                w.item_name(&statistic.name);
                if let Some(value) = &statistic.value {
                    w.parameter_value(value);
                }
            });
        });
    }

    pub(super) fn package(&mut self, package: &PackageVersion) {
        self.text(package.name.as_str()).octet(b'-').number(package.version);
    }

    fn modem(&mut self, modem: &Modem) {
        let name = |w: &mut Self, name: &Name| {
            w.text(name.as_str());
        };
        match &modem.types[..] {
            [only] => name(self.assign(K::Modem), only),
            types => self.keyword(K::Modem).space().brackets(types, name),
        }
        self.optional(true, |w| w.items(&modem.properties, Self::property));
    }

    pub(super) fn digit_map(&mut self, map: &DigitMap) {
        self.keyword(K::DigitMap);
        if map.name.is_some() || map.value.is_some() {
            self.relation(b'=').text(map.name.as_ref().map_or("", Name::as_str));
        }
        let Some(value) = &map.value else { return };
        self.line(|w| {
            let timers = [value.start_timer, value.short_timer, value.long_timer, value.duration_timer];
            for (letter, timer) in b"TSLZ".iter().zip(timers) {
                w.items(timer, |w, timer| {
                    w.octet(*letter).octet(b':').number(timer);
                });
            }
            if !value.body.bytes().all(is_digit_map_symbol) {
                // A stray character spoils the map, which the peer then refuses, not the message.
                let symbols = value.body.bytes().filter(|octet| !octet.is_ascii_whitespace());
                w.item().out.extend(symbols.map(|octet| if is_digit_map_symbol(octet) { octet } else { b'?' }));
            } else if !value.body.is_empty() {
                w.item().text(&value.body);
            }
        });
    }

    fn services(&mut self, services: &Services) {
        self.keyword(K::Services).block(|w| {
            if let Some(method) = &services.method {
                match method {
                    ServiceChangeMethod::Extension(name) => w.item().assign(K::Method).text(name.as_str()),
                    _ => w.item().assign(K::Method).keyword(method.keyword()),
                };
            }
            w.items(&services.reason, |w, reason| w.assign(K::Reason).value(reason));
            w.numbered(K::Delay, services.delay);
            match &services.address {
                Some(ServiceChangeAddress::Mid(mid)) => w.item().assign(K::ServiceChangeAddress).mid(mid),
                Some(ServiceChangeAddress::Port(port)) => w.numbered(K::ServiceChangeAddress, Some(*port)),
                None => {}
            }
            w.items(&services.mgc_id, |w, mid| w.assign(K::MgcIdToTry).mid(mid));
            if let Some(profile) = &services.profile {
                w.item().assign(K::Profile).text(profile.name.as_str()).octet(b'/').number(profile.version);
            }
            w.numbered(K::Version, services.version);
            if let Some(time) = services.timestamp {
                w.item().timestamp(time);
            }
            w.flag(K::ServiceChangeInc, services.incomplete);
            w.items(&services.extensions, Self::parameter);
            w.audit_items(&services.info);
        });
    }
}
