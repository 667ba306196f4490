//! Events and signals. A package may give a parameter the name of a keyword, so a word counts
//! as a keyword only if what follows it fits.

use super::*;
use crate::h248::text::lexical::{after_space, timestamp};

/// The grammar allows two levels of Embed, and RegulatedNotify nests without end.
const MAX_EMBED_DEPTH: u8 = 8;

impl Scanner<'_> {
    /// The first octet of the value, if `=` is next.
    fn value_start(&self) -> Option<u8> {
        let text = self.text.as_bytes();
        self.sees(b'=').then(|| text.get(after_space(text, self.at + 1)).copied())?
    }

    fn sees_number(&self) -> bool {
        self.value_start().is_some_and(|octet| octet.is_ascii_digit())
    }

    fn sees_choice<T: Spelt>(&mut self) -> bool {
        let places = (self.at, self.word_at);
        let seen = self.eat(b'=') && T::from_keyword(self.keyword()).is_some();
        (self.at, self.word_at) = places;
        seen
    }

    pub(super) fn request_id(&mut self) -> Parsed<RequestId> {
        if let Some(id) = self.equal()?.eat_number() {
            return Ok(RequestId(id));
        }
        self.word_as("a request id from 0 to 4294967295, or `*`", |word| (word == "*").then_some(RequestId::ALL))
    }

    pub(super) fn events(&mut self) -> Parsed<Events> {
        if !self.sees(b'=') {
            self.optional_block(|scanner| Err(scanner.stop("`=` and a request id before the events")))?;
            return Ok(Events::default());
        }
        let events = Events::new(self.request_id()?, self.optional_list(Self::requested_event)?);
        Ok(if events.events.is_empty() { Events::default() } else { events })
    }

    fn requested_event(&mut self) -> Parsed<RequestedEvent> {
        let mut event = RequestedEvent::new(self.item_name()?);
        self.optional_block(|scanner| scanner.event_parameter(&mut event))?;
        Ok(event)
    }

    fn event_parameter(&mut self, event: &mut RequestedEvent) -> Parsed {
        let word = self.word();
        match (K::of(word), self.sees_relation()) {
            (K::KeepActive, false) => event.keep_active = true,
            (K::ResetEventsDescriptor, false) => event.reset_events = true,
            (K::Embed, false) => self.once(&mut event.embed, Self::embed)?,
            (K::ImmediateNotify, false) => self.once(&mut event.notify, |_| Ok(NotifyBehaviour::Immediate))?,
            (K::NeverNotify, false) => self.once(&mut event.notify, |_| Ok(NotifyBehaviour::Never))?,
            (K::RegulatedNotify, false) => self.once(&mut event.notify, Self::regulated)?,
            (K::Stream, _) if self.sees_number() => self.set_u16(&mut event.stream)?,
            (K::DigitMap, _) if self.sees(b'=') || self.sees(b'{') => {
                self.once(&mut event.digit_map, |scanner| scanner.digit_map().map(Box::new))?;
            }
            _ => with_room(&mut event.parameters).push(self.as_parameter(word)?),
        }
        Ok(())
    }

    fn regulated(&mut self) -> Parsed<NotifyBehaviour> {
        let mut embed = None;
        self.optional_block(|scanner| match scanner.keyword() {
            K::Embed => scanner.once(&mut embed, Self::embed),
            _ => Err(scanner.refuse("Embed")),
        })?;
        Ok(NotifyBehaviour::Regulated(embed))
    }

    fn embed(&mut self) -> Parsed<Box<Embed>> {
        if self.depth == MAX_EMBED_DEPTH {
            return Err(self.refuse("at most 8 levels of Embed"));
        }
        self.depth += 1;
        let mut embed = Box::<Embed>::default();
        self.block(|scanner| match scanner.keyword() {
            K::Signals => scanner.once(&mut embed.signals, Self::signals),
            K::Events => scanner.once(&mut embed.events, Self::events),
            _ => Err(scanner.refuse("Signals or Events")),
        })?;
        self.depth -= 1;
        Ok(embed)
    }

    /// The parameters of an event that is observed or buffered.
    fn plain_parameters(&mut self, stream: &mut Option<StreamId>, parameters: &mut Vec<Parameter>) -> Parsed {
        self.optional_block(|scanner| {
            let word = scanner.word();
            if scanner.sees_number() && K::of(word) == K::Stream {
                return scanner.set_u16(stream);
            }
            scanner.as_parameter(word).map(|parameter| with_room(parameters).push(parameter))
        })
    }

    pub(super) fn event_spec(&mut self) -> Parsed<EventSpec> {
        let mut event = EventSpec::new(self.item_name()?);
        self.plain_parameters(&mut event.stream, &mut event.parameters)?;
        Ok(event)
    }

    pub(super) fn observed_events(&mut self) -> Parsed<ObservedEvents> {
        Ok(ObservedEvents::new(self.request_id()?, self.list(Self::observed_event)?))
    }

    fn observed_event(&mut self) -> Parsed<ObservedEvent> {
        let mut word = self.word();
        let mut time = None;
        if self.eat(b':') {
            time = Some(timestamp(word).ok_or_else(|| self.refuse("a time of the form yyyymmddThhmmssss"))?);
            word = self.word();
        }
        let mut event = ObservedEvent { timestamp: time, ..ObservedEvent::new(self.as_item_name(word)?) };
        self.plain_parameters(&mut event.stream, &mut event.parameters)?;
        Ok(event)
    }

    pub(super) fn signals(&mut self) -> Parsed<Signals> {
        Ok(Signals { entries: self.optional_list(Self::signal_entry)? })
    }

    pub(super) fn signal_entry(&mut self) -> Parsed<SignalEntry> {
        let word = self.word();
        if !(self.sees(b'=') && K::of(word) == K::SignalList) {
            return self.as_signal(word).map(SignalEntry::Signal);
        }
        let id = self.equal()?.u16()?;
        let signals = self.optional_list(|scanner| {
            let word = scanner.word();
            scanner.as_signal(word)
        })?;
        Ok(SignalEntry::List(id, signals))
    }

    fn as_signal(&mut self, word: &str) -> Parsed<Signal> {
        let mut signal = Signal::new(self.as_item_name(word)?);
        self.optional_block(|scanner| scanner.signal_parameter(&mut signal))?;
        Ok(signal)
    }

    fn signal_parameter(&mut self, signal: &mut Signal) -> Parsed {
        let word = self.word();
        match K::of(word) {
            K::KeepActive if !self.sees_relation() => signal.keep_active = true,
            K::Stream if self.sees_number() => self.set_u16(&mut signal.stream)?,
            K::Duration if self.sees_number() => self.set_u16(&mut signal.duration)?,
            K::Intersignal => self.set_u16(&mut signal.intersignal_delay)?,
            K::SignalType if self.sees_choice::<SignalType>() => self.set_choice(&mut signal.signal_type)?,
            K::SPADirection => self.set_choice(&mut signal.direction)?,
            K::SPARequestID => self.once(&mut signal.request_id, Self::request_id)?,
            K::NotifyCompletion if self.value_start() == Some(b'{') => {
                signal.notify_completion.extend(self.equal()?.list(Self::choice::<CompletionReason>)?);
            }
            _ => with_room(&mut signal.parameters).push(self.as_parameter(word)?),
        }
        Ok(())
    }
}
