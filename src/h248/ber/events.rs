//! Events and signals.

use super::values::*;
use super::*;
use crate::h248::packages::Kind;
use crate::h248::*;

impl Binary for Events {
    type Asn = asn::Events;

    fn pack(&self) -> Result<Self::Asn> {
        Ok(asn::Events {
            request_id: (!self.events.is_empty()).then_some(self.request_id.0),
            events: self.events.pack()?,
        })
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        let id = asn.request_id.filter(|_| !asn.events.is_empty()).unwrap_or_default();
        Ok(Self::new(id, Vec::unpack(asn.events)?))
    }
}

impl Binary for RequestedEvent {
    type Asn = asn::RequestedEvent;

    fn pack(&self) -> Result<Self::Asn> {
        let (name, parameters) = pack_item(Kind::Event, REQUESTED, &self.name, &self.parameters)?;
        let asn::Embedded { events, signals } = pack_embed(self.embed.as_deref())?;
        let actions = asn::RequestedActions {
            keep_active: self.keep_active.then_some(true),
            digit_map: match self.digit_map.as_deref() {
                Some(DigitMap { value: Some(value), .. }) => Some(asn::EventDigitMap::Value(value.pack()?)),
                Some(DigitMap { name: Some(name), .. }) => Some(asn::EventDigitMap::Name(name.pack()?)),
                _ => None,
            },
            events,
            signals,
            notify: match &self.notify {
                Some(NotifyBehaviour::Immediate) => Some(asn::NotifyBehaviour::Immediate(())),
                Some(NotifyBehaviour::Never) => Some(asn::NotifyBehaviour::Never(())),
                Some(NotifyBehaviour::Regulated(embed)) => {
                    Some(asn::NotifyBehaviour::Regulated(pack_embed(embed.as_deref())?))
                }
                None => None,
            },
            reset_events: flag(self.reset_events),
        };
        let acts = self.keep_active
            || self.reset_events
            || self.digit_map.is_some()
            || self.embed.is_some()
            || self.notify.is_some();
        Ok(asn::RequestedEvent { name, stream: self.stream, actions: acts.then_some(actions), parameters })
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        let (name, parameters) = unpack_item(Kind::Event, REQUESTED, &asn.name, &asn.parameters)?;
        let event = Self { parameters, stream: asn.stream, ..Self::new(name) };
        let Some(actions) = asn.actions else { return Ok(event) };
        Ok(Self {
            keep_active: actions.keep_active == Some(true),
            digit_map: match actions.digit_map {
                Some(asn::EventDigitMap::Name(name)) => Some(DigitMap::named(Name::unpack(name)?).into()),
                Some(asn::EventDigitMap::Value(value)) => Some(DigitMap::inline(unpack(value)?).into()),
                None => None,
            },
            embed: unpack_embed(asn::Embedded { events: actions.events, signals: actions.signals })?,
            notify: match actions.notify {
                Some(asn::NotifyBehaviour::Immediate(())) => Some(NotifyBehaviour::Immediate),
                Some(asn::NotifyBehaviour::Never(())) => Some(NotifyBehaviour::Never),
                Some(asn::NotifyBehaviour::Regulated(embed)) => Some(NotifyBehaviour::Regulated(unpack_embed(embed)?)),
                None => None,
            },
            reset_events: actions.reset_events.is_some(),
            ..event
        })
    }
}

fn pack_embed(embed: Option<&Embed>) -> Result<asn::Embedded> {
    let Some(Embed { signals, events }) = embed else { return Ok(asn::Embedded { events: None, signals: None }) };
    let second = |asn::Events { request_id, events }| {
        Ok(asn::SecondEvents { request_id, events: events.into_iter().map(to_second).collect::<Result<_>>()? })
    };
    Ok(asn::Embedded { events: events.pack()?.map(second).transpose()?, signals: signals.pack()? })
}

fn unpack_embed(asn::Embedded { events, signals }: asn::Embedded) -> Result<Option<Box<Embed>>> {
    let first = |asn::SecondEvents { request_id, events }| asn::Events {
        request_id,
        events: events.into_iter().map(to_first).collect(),
    };
    let embed = Embed { signals: unpack(signals)?, events: unpack(events.map(first))? };
    Ok((embed != Embed::default()).then(|| embed.into()))
}

/// An embedded event is an ordinary one that cannot embed events.
fn to_second(
    asn::RequestedEvent { name, stream, actions, parameters }: asn::RequestedEvent,
) -> Result<asn::SecondRequestedEvent> {
    let actions = match actions {
        Some(asn::RequestedActions { events: Some(_), .. }) => return Err(no_binary_form("a third level of events")),
        Some(asn::RequestedActions { keep_active, digit_map, signals, notify, reset_events, .. }) => {
            Some(asn::SecondRequestedActions { keep_active, digit_map, signals, notify, reset_events })
        }
        None => None,
    };
    Ok(asn::SecondRequestedEvent { name, stream, actions, parameters })
}

fn to_first(
    asn::SecondRequestedEvent { name, stream, actions, parameters }: asn::SecondRequestedEvent,
) -> asn::RequestedEvent {
    let actions = actions.map(|second| asn::RequestedActions {
        keep_active: second.keep_active,
        digit_map: second.digit_map,
        events: None,
        signals: second.signals,
        notify: second.notify,
        reset_events: second.reset_events,
    });
    asn::RequestedEvent { name, stream, actions, parameters }
}

impl Binary for EventSpec {
    type Asn = asn::EventSpec;

    fn pack(&self) -> Result<Self::Asn> {
        let (name, parameters) = pack_item(Kind::Event, REQUESTED, &self.name, &self.parameters)?;
        Ok(asn::EventSpec { name, stream: self.stream, parameters })
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        let (name, parameters) = unpack_item(Kind::Event, REQUESTED, &asn.name, &asn.parameters)?;
        Ok(Self { name, parameters, stream: asn.stream })
    }
}

impl Binary for ObservedEvent {
    type Asn = asn::ObservedEvent;

    fn pack(&self) -> Result<Self::Asn> {
        let (name, parameters) = pack_item(Kind::Event, OBSERVED, &self.name, &self.parameters)?;
        Ok(asn::ObservedEvent { name, stream: self.stream, parameters, timestamp: self.timestamp.pack()? })
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        let (name, parameters) = unpack_item(Kind::Event, OBSERVED, &asn.name, &asn.parameters)?;
        Ok(Self { name, parameters, stream: asn.stream, timestamp: unpack(asn.timestamp)? })
    }
}

impl Binary for Signals {
    type Asn = Vec<asn::SignalRequest>;

    fn pack(&self) -> Result<Self::Asn> {
        let entries = self.entries.iter().map(|entry| match entry {
            SignalEntry::Signal(signal) => signal.pack().map(asn::SignalRequest::Signal),
            SignalEntry::List(id, signals) => {
                Ok(asn::SignalRequest::List(asn::SignalList { id: *id, signals: signals.pack()? }))
            }
        });
        entries.collect()
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        let entries = asn.into_iter().map(|entry| match entry {
            asn::SignalRequest::Signal(signal) => unpack(signal).map(SignalEntry::Signal),
            asn::SignalRequest::List(list) => Ok(SignalEntry::List(list.id, unpack(list.signals)?)),
        });
        Ok(Self { entries: entries.collect::<Result<_>>()? })
    }
}

impl Binary for Signal {
    type Asn = asn::Signal;

    fn pack(&self) -> Result<Self::Asn> {
        let (name, parameters) = pack_item(Kind::Signal, REQUESTED, &self.name, &self.parameters)?;
        Ok(asn::Signal {
            name,
            stream: self.stream,
            signal_type: self.signal_type.pack()?,
            duration: self.duration,
            notify_completion: pack_bits(&self.notify_completion)?,
            keep_active: self.keep_active.then_some(true),
            parameters,
            direction: self.direction.pack()?,
            request_id: self.request_id.pack()?,
            intersignal_delay: self.intersignal_delay,
        })
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        let (name, parameters) = unpack_item(Kind::Signal, REQUESTED, &asn.name, &asn.parameters)?;
        Ok(Self {
            name,
            parameters,
            stream: asn.stream,
            signal_type: unpack(asn.signal_type)?,
            duration: asn.duration,
            notify_completion: unpack_bits(asn.notify_completion)?,
            keep_active: asn.keep_active == Some(true),
            direction: unpack(asn.direction)?,
            request_id: unpack(asn.request_id)?,
            intersignal_delay: asn.intersignal_delay,
        })
    }
}
