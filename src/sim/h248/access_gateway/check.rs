//! Whether the device can do what a command asks, before any of it is done.

use rustc_hash::FxHashMap;

use crate::h248::digitmap::Plan;
use crate::h248::packages::{self, Place};
use crate::h248::{Command, Descriptor, DigitMapValue, ErrorCode, ErrorDescriptor, Events, Name, SignalEntry, Signals};
use crate::sim::Family;

pub type DigitMaps = FxHashMap<Name, DigitMapValue>;

pub fn packages_of(family: Family) -> impl Iterator<Item = &'static str> {
    let lines: &[&str] = if family == Family::Stimal { &["stimal"] } else { &["al", "xal"] };
    ["g", "root", "it", "dd", "xdd", "cg", "nt", "rtp", "tdmc", "alert", "amet"]
        .into_iter()
        .chain(lines.iter().copied())
}

fn realised(family: Family, package: &Name) -> Result<(), ErrorDescriptor> {
    let is_known = package.is("*") || packages_of(family).any(|known| package.is(known));
    if is_known {
        Ok(())
    } else {
        Err(ErrorDescriptor::new(ErrorCode::UNKNOWN_PACKAGE, format!("no package {package} here")))
    }
}

/// The command with each digit map of its events given by value.
pub fn checked(command: &Command, family: Family, maps: &mut DigitMaps) -> Result<Command, ErrorDescriptor> {
    if let Some((name, value)) = command.digit_map().and_then(|map| map.name.clone().zip(map.value.clone())) {
        Plan::parse(&value).map_err(Into::<ErrorDescriptor>::into)?;
        maps.insert(name, value);
    }
    let mut command = command.clone();
    let mut kinds = Vec::new();
    for descriptor in &mut command.descriptors {
        let kind = std::mem::discriminant(descriptor);
        if kinds.contains(&kind) {
            return Err(ErrorCode::DUPLICATE_DESCRIPTOR.into());
        }
        kinds.push(kind);
        match descriptor {
            Descriptor::Events(wanted) => events(wanted, family, maps, true)?,
            Descriptor::Signals(wanted) => signals(wanted, family)?,
            Descriptor::Media(media) => {
                let of_state = media
                    .state
                    .iter()
                    .flat_map(|state| &state.properties)
                    .map(|property| (property, Place::TerminationState));
                let controls = media.streams.iter().filter_map(|stream| stream.control.as_ref());
                let of_streams =
                    controls.flat_map(|control| &control.properties).map(|property| (property, Place::LocalControl));
                for (property, place) in of_state.chain(of_streams) {
                    realised(family, &property.name.package)?;
                    packages::check_property(property, place)?;
                }
            }
            Descriptor::EventBuffer(specs) => specs.iter().try_for_each(|spec| realised(family, &spec.name.package))?,
            Descriptor::DigitMap(_) | Descriptor::Audit(_) => {}
            _ => return Err(ErrorCode::ILLEGAL_DESCRIPTOR.into()),
        }
    }
    Ok(command)
}

fn signals(signals: &Signals, family: Family) -> Result<(), ErrorDescriptor> {
    if signals.entries.iter().any(|entry| matches!(entry, SignalEntry::List(..))) {
        return Err(ErrorDescriptor::new(ErrorCode::NOT_IMPLEMENTED, "no signal lists here"));
    }
    signals
        .iter()
        .try_for_each(|signal| realised(family, &signal.name.package).and(packages::check_signal(signal).map(drop)))
}

fn events(wanted: &mut Events, family: Family, maps: &DigitMaps, is_outer: bool) -> Result<(), ErrorDescriptor> {
    let illegal = |cause| Err(ErrorDescriptor::new(ErrorCode::COMMAND_SYNTAX, cause));
    for event in &mut wanted.events {
        realised(family, &event.name.package)?;
        packages::check_event(event)?;
        if let Some(map) = &mut event.digit_map {
            let named = || maps.get(map.name.as_ref()?).cloned();
            let value = map.value.clone().or_else(named).ok_or(ErrorCode::UNDEFINED_DIGIT_MAP)?;
            Plan::parse(&value).map_err(Into::<ErrorDescriptor>::into)?;
            map.value = Some(value);
        }
        let Some(embed) = &mut event.embed else { continue };
        match &embed.signals {
            Some(_) if event.keep_active => return illegal("KeepActive stands beside embedded signals"),
            Some(embedded) => signals(embedded, family)?,
            None => {}
        }
        match &mut embed.events {
            Some(_) if !is_outer => return illegal("events are embedded twice over"),
            Some(embedded) => events(embedded, family, maps, false)?,
            None => {}
        }
    }
    Ok(())
}
