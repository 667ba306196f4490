//! Descriptors other than events, signals and audits.

use super::*;
use crate::h248::text::lexical::{after_run, is_digit_map_symbol, name, timestamp};

/// `X-…` or `X+…`.
fn is_extension(word: &str) -> bool {
    matches!(word.as_bytes(), [b'X' | b'x', b'-' | b'+', _, ..])
}

impl Scanner<'_> {
    pub(super) fn descriptor(&mut self) -> Parsed<Descriptor> {
        let keyword = self.keyword();
        if matches!(self.peek(), Some(b',' | b'}'))
            && let Some(kind) = DescriptorKind::from_keyword(keyword)
        {
            return Ok(kind.empty());
        }
        Ok(match keyword {
            K::Media => Descriptor::Media(self.media()?),
            K::Events => Descriptor::Events(self.events()?),
            K::Signals => Descriptor::Signals(self.signals()?),
            K::DigitMap => Descriptor::DigitMap(self.digit_map()?),
            K::ObservedEvents => Descriptor::ObservedEvents(self.observed_events()?),
            K::EventBuffer => Descriptor::EventBuffer(self.list(Self::event_spec)?),
            K::Statistics => Descriptor::Statistics(self.list(Self::statistic)?),
            K::Packages => Descriptor::Packages(self.list(Self::package)?),
            K::Services => Descriptor::Services(self.services()?),
            K::Error => Descriptor::Error(self.error()?),
            K::Modem => Descriptor::Modem(self.modem()?),
            K::Mux => Descriptor::Mux(Mux { kind: self.equal()?.name()?, terminations: self.list(Self::termination)? }),
            K::Audit => {
                let mut items = Vec::new();
                self.block(|scanner| {
                    let keyword = scanner.keyword();
                    scanner.audit_item(keyword, &mut items)
                })?;
                Descriptor::Audit(Audit { items })
            }
            _ => return Err(self.refuse(DescriptorKind::EXPECTED)),
        })
    }

    pub(super) fn error(&mut self) -> Parsed<ErrorDescriptor> {
        let code = ErrorCode(self.equal()?.word_as("an error code", decimal)?);
        let mut text = None;
        self.optional_block(|scanner| scanner.once(&mut text, |scanner| Ok(scanner.value()?.as_str().to_owned())))?;
        Ok(ErrorDescriptor { code, text })
    }

    fn media(&mut self) -> Parsed<Media> {
        let mut media = Media::default();
        // Where the descriptors that stand outside any Stream go.
        let mut unnamed = None;
        self.block(|scanner| match scanner.keyword() {
            K::TerminationState => scanner.once(&mut media.state, Self::termination_state),
            K::Stream => {
                let stream = with_room(&mut media.streams).push_mut(Stream::new(scanner.equal()?.u16()?));
                scanner.block(|scanner| {
                    let keyword = scanner.keyword();
                    scanner.stream_part(keyword, stream)
                })
            }
            keyword => {
                let index = *unnamed.get_or_insert_with(|| {
                    with_room(&mut media.streams).push(Stream::default());
                    media.streams.len() - 1
                });
                scanner.stream_part(keyword, &mut media.streams[index])
            }
        })?;
        Ok(media)
    }

    fn stream_part(&mut self, keyword: K, stream: &mut Stream) -> Parsed {
        match keyword {
            K::LocalControl => self.once(&mut stream.control, Self::local_control),
            K::Local => self.once(&mut stream.local, Self::sdp),
            K::Remote => self.once(&mut stream.remote, Self::sdp),
            K::Statistics => self.once(&mut stream.statistics, |scanner| scanner.optional_list(Self::statistic)),
            _ => Err(self.refuse("a part of Media such as LocalControl, Local or Remote")),
        }
    }

    fn termination_state(&mut self) -> Parsed<TerminationState> {
        let mut state = TerminationState::default();
        self.block(|scanner| {
            let word = scanner.word();
            match K::of(word) {
                K::ServiceStates => scanner.set_choice(&mut state.service_state),
                K::Buffer => scanner.set_choice(&mut state.buffer),
                _ => scanner.as_property(word).map(|property| state.properties.push(property)),
            }
        })?;
        Ok(state)
    }

    fn local_control(&mut self) -> Parsed<LocalControl> {
        let mut control = LocalControl::default();
        self.block(|scanner| {
            let word = scanner.word();
            match K::of(word) {
                K::Mode => scanner.set_choice(&mut control.mode),
                K::ReservedValue => scanner.set_choice(&mut control.reserved_value),
                K::ReservedGroup => scanner.set_choice(&mut control.reserved_group),
                _ => scanner.as_property(word).map(|property| with_room(&mut control.properties).push(property)),
            }
        })?;
        Ok(control)
    }

    pub(super) fn sdp(&mut self) -> Parsed<SdpText> {
        let open = self.at;
        self.expect(b'{', "`{`")?;
        let rest = &self.text[self.at..];
        let mut escaped = false;
        let end = memchr::memchr_iter(b'}', rest.as_bytes()).find(|&at| {
            let escape = rest[..at].ends_with('\\');
            escaped |= escape;
            !escape
        });
        let Some(end) = end else {
            self.at = open;
            return Err(self.stop("a session description with a closing `}`"));
        };
        self.resume(self.at + end + 1);
        let text = &rest[..end];
        Ok(if escaped { SdpText::new(&text.replace("\\}", "}")) } else { SdpText::new(text) })
    }

    fn statistic(&mut self) -> Parsed<Statistic> {
        let name = self.item_name()?;
        Ok(Statistic { name, value: self.sees(b'=').then(|| self.parameter_value()).transpose()? })
    }

    pub(super) fn package(&mut self) -> Parsed<PackageVersion> {
        self.word_as("a package and its version, such as al-1", |word| {
            let (package, version) = word.rsplit_once('-')?;
            Some(PackageVersion::new(name(package)?, decimal(version)?))
        })
    }

    fn modem(&mut self) -> Parsed<Modem> {
        let equal = self.eat(b'=');
        let listed = self.eat(b'[');
        if !equal && !listed {
            return Err(self.stop("`=` or `[`"));
        }
        let mut types = vec![self.name()?];
        if listed {
            self.rest_of_brackets(&mut types, Self::name)?;
        }
        Ok(Modem { types, properties: self.optional_list(Self::property)? })
    }

    /// Erlang's stack leaves out the `=` before a value.
    pub(super) fn digit_map(&mut self) -> Parsed<DigitMap> {
        if !self.sees(b'{') {
            self.equal()?;
        }
        let name = (!self.sees(b'{')).then(|| self.name()).transpose()?;
        Ok(DigitMap { name, value: self.eat(b'{').then(|| self.digit_map_value()).transpose()? })
    }

    fn digit_map_value(&mut self) -> Parsed<DigitMapValue> {
        let mut value = DigitMapValue::default();
        loop {
            let word = self.word();
            let timer = match word {
                _ if !self.eat(b':') => break,
                "T" | "t" => &mut value.start_timer,
                "S" | "s" => &mut value.short_timer,
                "L" | "l" => &mut value.long_timer,
                "Z" | "z" => &mut value.duration_timer,
                _ => return Err(self.refuse("the timer T, S, L or Z")),
            };
            self.once(timer, |scanner| {
                scanner.word_as("a timer from 0 to 99", |word| decimal(word).filter(|&timer| timer < 100))
            })?;
            self.eat(b',');
        }
        self.at = self.word_at;
        while !self.eat(b'}') {
            let end = after_run(self.text.as_bytes(), self.at, is_digit_map_symbol);
            if end == self.at {
                return Err(self.stop("a digit map symbol or `}`"));
            }
            value.body.push_str(&self.text[self.at..end]);
            self.resume(end);
        }
        Ok(value)
    }

    fn services(&mut self) -> Parsed<Box<Services>> {
        let mut services = Box::<Services>::default();
        self.block(|scanner| scanner.service_parameter(&mut services))?;
        Ok(services)
    }

    fn service_parameter(&mut self, services: &mut Services) -> Parsed {
        let word = self.word();
        match K::of(word) {
            K::Method => self.once(&mut services.method, |scanner| {
                scanner.equal()?.word_as(ServiceChangeMethod::EXPECTED, |word| {
                    if is_extension(word) {
                        return name(word).map(ServiceChangeMethod::Extension);
                    }
                    ServiceChangeMethod::from_keyword(K::of(word))
                })
            }),
            K::Reason => self.once(&mut services.reason, |scanner| scanner.equal()?.value()),
            K::Delay => self.once(&mut services.delay, |scanner| scanner.equal()?.u32()),
            K::MgcIdToTry => self.once(&mut services.mgc_id, |scanner| scanner.equal()?.mid()),
            K::ServiceChangeAddress => self.once(&mut services.address, |scanner| {
                if scanner.equal()?.peek().is_some_and(|octet| octet.is_ascii_digit()) {
                    return scanner.u16().map(ServiceChangeAddress::Port);
                }
                scanner.mid().map(ServiceChangeAddress::Mid)
            }),
            K::Profile => self.once(&mut services.profile, |scanner| {
                scanner.equal()?.word_as("a profile of the form name/version", |word| word.parse().ok())
            }),
            K::Version => self.once(&mut services.version, |scanner| {
                scanner
                    .equal()?
                    .word_as("a version from 0 to 99", |word| decimal(word).filter(|&version| version < 100))
            }),
            K::ServiceChangeInc => {
                services.incomplete = true;
                Ok(())
            }
            keyword if DescriptorKind::from_keyword(keyword).is_some() => self.audit_item(keyword, &mut services.info),
            _ if is_extension(word) => self.as_parameter(word).map(|extension| services.extensions.push(extension)),
            _ => self.once(&mut services.timestamp, |scanner| {
                timestamp(word).ok_or_else(|| scanner.refuse("a ServiceChange parameter such as Method or Reason"))
            }),
        }
    }
}
