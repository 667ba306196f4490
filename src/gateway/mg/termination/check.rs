//! Checks an Add, Modify or Move before anything is changed.

use super::digits::completion;
use super::setup::GAIN;
use super::statistics::Watch;
use super::{Kind, Setup, Termination};
use crate::gateway::mg::congestion::Congestion;
use crate::gateway::mg::shared::{Outcome, Shared, refusal};
use crate::gateway::session::Session;
use crate::h248::packages::{self, Place};
use crate::h248::{
    Command, CommandKind, ContextId, ErrorCode, Events, Media, Property, RequestedEvent, ServiceState, SignalEntry,
    SignalType, Signals, Value,
};
use crate::mapping::gateway::GatewayLine;

/// In one descriptor, with all that it embeds or lists.
const MAX_ITEMS: usize = 64;
/// What the voice path can apply, in dB.
pub const MAX_GAIN: i64 = 24;

/// A command that can be carried out.
pub struct Prepared {
    pub(super) setup: Setup,
    pub(super) session: Option<Session>,
    /// It cannot be carried out without a timeslot, if it is for a line.
    pub needs_audio: bool,
    /// It starts a signal that the AN may refuse.
    pub signals_line: bool,
}

impl Termination {
    pub fn prepare(&self, shared: &Shared, command: &Command) -> Outcome<Prepared> {
        let mut prepared =
            Prepared { setup: self.setup.after(command), session: None, needs_audio: false, signals_line: false };
        if let Some(map) = command.digit_map() {
            prepared.setup.maps.define(map)?;
        }
        if let Some(media) = command.media() {
            self.check_media(shared, media)?;
        }
        if let Kind::Rtp(rtp) = &self.kind {
            let session = prepared.session.insert(rtp.session.clone());
            for stream in command.media().iter().flat_map(|media| &media.streams) {
                stream.local.iter().try_for_each(|sdp| session.set_local(sdp))?;
                if let Some(remote) = &stream.remote {
                    session.set_remote(remote)?;
                    // Another alternative of Local may suit this peer better (clause 7.1.8).
                    stream.local.iter().try_for_each(|sdp| session.set_local(sdp))?;
                }
                if stream.local.is_some() && prepared.setup.control.reserved_value != Some(true) {
                    session.keep_one_law();
                }
            }
        }
        if prepared.setup.buffered.len() > MAX_ITEMS {
            return Err(too_many("EventBuffer"));
        }
        for spec in prepared.setup.buffered.iter().filter(|spec| !spec.name.package.is("*")) {
            self.check_package(&spec.name.package)?;
            if !spec.name.item.is("*") {
                packages::item(packages::Kind::Event, &spec.name)?;
            }
        }
        for statistic in
            command.statistics().unwrap_or_default().iter().filter(|statistic| !statistic.name.item.is("*"))
        {
            self.check_statistic(&statistic.name)?;
        }
        if let Some(events) = command.events() {
            self.check_events(shared, &prepared.setup, events)?;
            self.check_hook(shared, events)?;
            // A refusal would leave a line without Events unwatched. It waits for its timeslot instead,
            // as does one that is lifted once it is armed.
            prepared.needs_audio = self.listens(events) && self.requests().next().is_some();
        }
        if let Some(signals) = command.signals() {
            self.check_signals(shared, signals)?;
            for signal in signals.iter().filter(|signal| !signal.keep_active) {
                let cue = self.cue(shared, signal)?;
                prepared.needs_audio |= cue.sound.is_some();
                prepared.signals_line |= cue
                    .on_line
                    .is_some_and(|signal| Some(&signal.name) != shared.gateways[self.gateway].tables.finish());
            }
        }
        if let Some(audit) = command.audit() {
            self.check_audit(shared, audit)?;
        }
        let is_placed = command.kind != CommandKind::Modify;
        if self.line().is_some_and(|line| !line.in_service)
            && (is_placed || prepared.needs_audio || prepared.signals_line)
        {
            return Err(refusal(ErrorCode::SERVICE_UNAVAILABLE, "the line is out of service"));
        }
        prepared.needs_audio |= is_placed && self.context == ContextId::NULL;
        Ok(prepared)
    }

    fn check_media(&self, shared: &Shared, media: &Media) -> Outcome {
        if let Some(state) = &media.state {
            self.check_properties(&state.properties, Place::TerminationState)?;
            if self.line().is_none() && state.service_state == Some(ServiceState::OutOfService) {
                return Err(refusal(ErrorCode::UNKNOWN_VALUE, "only a line can be taken out of service"));
            }
        }
        let stream = match (&media.streams[..], &self.kind) {
            ([], _) => return Ok(()),
            (_, Kind::Root) => return Err(refusal(ErrorCode::ILLEGAL_DESCRIPTOR, "ROOT has no stream")),
            ([stream], _) if stream.id.zip(self.setup.stream).is_none_or(|(new, old)| new == old) => stream,
            _ => return Err(refusal(ErrorCode::UNSUPPORTED_MEDIA_TYPE, "a termination has one stream")),
        };
        let Some(control) = &stream.control else { return Ok(()) };
        self.check_properties(&control.properties, Place::LocalControl)?;
        match control.property(GAIN).and_then(|gain| gain.single()).and_then(Value::as_int::<i64>) {
            Some(gain) if !(-MAX_GAIN..=MAX_GAIN).contains(&gain) && !self.can_attenuate(shared, gain) => {
                Err(refusal(ErrorCode::UNKNOWN_VALUE, format_args!("{GAIN}={gain}")))
            }
            _ => Ok(()),
        }
    }

    fn check_properties(&self, properties: &[Property], place: Place) -> Outcome {
        for (index, property) in properties.iter().enumerate() {
            self.check_package(&property.name.package)?;
            packages::check_property(property, place)?;
            if properties[..index].iter().any(|earlier| earlier.name == property.name) {
                return Err(refusal(ErrorCode::DUPLICATE_PROPERTY, &property.name));
            }
            if property.value.single().is_none() && !property.name.is("ctyp/calltyp") {
                return Err(refusal(ErrorCode::UNKNOWN_VALUE, property));
            }
        }
        Ok(())
    }

    fn check_events(&self, shared: &Shared, setup: &Setup, events: &Events) -> Outcome {
        if events.events.len() > MAX_ITEMS {
            return Err(too_many("Events"));
        }
        events.events.iter().try_for_each(|event| self.check_event(shared, setup, event))?;
        match self.line() {
            Some(_) => GatewayLine::check_events(&shared.gateways[self.gateway].tables, events)
                .map_err(|unmapped| (&unmapped).into()),
            None => Ok(()),
        }
    }

    fn check_event(&self, shared: &Shared, setup: &Setup, event: &RequestedEvent) -> Outcome {
        if !event.name.package.is("*") {
            self.check_package(&event.name.package)?;
        }
        match packages::check_event(event)? {
            Some(item) if item.is("dcr/conrep") => drop(Congestion::new(event, shared)?),
            Some(item) if item.is("scr/cr") => self.check_statistic(&Watch::new(event, shared.now)?.statistic)?,
            _ => {}
        }
        if let (Some(_), Some(map)) = (completion(event), &event.digit_map) {
            setup.maps.plan(&shared.gateways[self.gateway].maps, map)?;
        }
        let Some(embed) = &event.embed else { return Ok(()) };
        if event.keep_active && embed.signals.is_some() {
            return Err(refusal(
                ErrorCode::UNKNOWN_ACTION,
                format_args!("KeepActive with embedded signals in {}", event.name),
            ));
        }
        embed.signals.iter().try_for_each(|signals| self.check_signals(shared, signals))?;
        embed.events.iter().try_for_each(|events| self.check_events(shared, setup, events))
    }

    fn check_signals(&self, shared: &Shared, signals: &Signals) -> Outcome {
        if signals.iter().count() > MAX_ITEMS {
            return Err(too_many("Signals"));
        }
        for signal in signals.iter() {
            self.check_package(&signal.name.package)?;
            // A repeat need not state its parameters again.
            if signal.keep_active && signal.parameters.is_empty() {
                packages::item(packages::Kind::Signal, &signal.name)?;
                continue;
            }
            let item = packages::check_signal(signal)?;
            if signal.signal_type == Some(SignalType::TimeOut)
                && item.signal_type != signal.signal_type
                && signal.duration.is_none()
            {
                return Err(refusal(ErrorCode::MISSING_PARAMETER, format_args!("Duration of {}", signal.name)));
            }
            self.cue(shared, signal)?;
        }
        for entry in &signals.entries {
            let SignalEntry::List(id, members) = entry else { continue };
            let never_ends = |signal| self.cue(shared, signal).is_ok_and(|cue| cue.never_ends());
            if members.iter().rev().skip(1).any(never_ends) {
                return Err(refusal(
                    ErrorCode::UNKNOWN_VALUE,
                    format_args!("only the last signal of list {id} may be on/off"),
                ));
            }
        }
        Ok(())
    }
}

fn too_many(descriptor: &str) -> crate::h248::ErrorDescriptor {
    refusal(ErrorCode::INSUFFICIENT_RESOURCES, format_args!("more than {MAX_ITEMS} items in {descriptor}"))
}
