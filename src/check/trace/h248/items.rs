//! The items, parameters and values of H.248.14, .32, .34, .45 and .47.

use super::{Turn, quoted};
use crate::check::trace::rules;
use crate::check::{Finding, Rule};
use crate::h248::packages::{self, Kind, ParameterSpec, Place, Type};
use crate::h248::{
    Command, CommandKind, ErrorCode, ErrorDescriptor, Events, ItemName, ObservedEvent, Parameter, ParameterValue,
    Property, RequestedEvent, Signal, Value,
};

/// Other packages have versions and extensions that we do not know.
const PACKAGES: [&str; 5] = ["stimal", "it", "dcr", "MGCInfo", "scr"];

fn is_ours(name: &ItemName) -> bool {
    PACKAGES.iter().any(|package| name.package.is(package))
}

/// True if nothing is wrong. A command has one finding at most.
pub fn check_request(turn: &mut Turn, command: &Command) -> bool {
    let on_root = command.termination.is_root();
    let observed = command.observed_events().into_iter().flat_map(|observed| &observed.events);
    let mut faults = (command.signals().into_iter().flat_map(|signals| signals.iter()).filter_map(signal))
        .chain(command.events().and_then(|events| requested(events, on_root)))
        .chain(observed.filter_map(|event| reported(event, on_root)))
        .chain(properties(command).filter_map(|(found, place)| property(found, place, true)));
    let Some(finding) = faults.next() else {
        return true;
    };
    turn.fault(Some(&command.termination), finding);
    turn.spoil(&command.termination, turn.stamp.at);
    false
}

pub fn check_reply(turn: &mut Turn, command: &Command) {
    let mut faults = properties(command).filter_map(|(found, place)| property(found, place, false));
    // Capabilities are ranges and bare names.
    if let Some(finding) = faults.next().filter(|_| command.kind != CommandKind::AuditCapability) {
        turn.fault(Some(&command.termination), finding);
    }
}

fn properties(command: &Command) -> impl Iterator<Item = (&Property, Place)> {
    command.media().into_iter().flat_map(|media| {
        let state = media.state.iter().flat_map(|state| &state.properties);
        let control =
            media.streams.iter().filter_map(|stream| stream.control.as_ref()).flat_map(|control| &control.properties);
        state.map(|found| (found, Place::TerminationState)).chain(control.map(|found| (found, Place::LocalControl)))
    })
}

fn wrong(rule: Rule, text: impl ToString, expected: impl ToString, seen: impl ToString) -> Option<Finding> {
    Some(Finding::new(rule, quoted(text)).contrast(expected.to_string(), quoted(seen)))
}

fn describe(value_type: &Type, given: &ParameterValue) -> String {
    match value_type {
        Type::Enumeration(names) => {
            let known = || names.iter().map(|(name, _)| *name);
            let stranger = given.values().iter().find(|value| packages::enumerator(names, value).is_none());
            match stranger.and_then(|value| crate::yaml::nearest(value.as_str(), known())) {
                Some(near) => format!("a value of the package, such as {near}"),
                None => format!("one of {}", Vec::from_iter(known()).join(", ")),
            }
        }
        Type::Integer(range) => format!("an integer from {} to {}", range.start(), range.end()),
        Type::Octets(most) => format!("at most {most} octets in hexadecimal"),
        Type::Boolean => "on or off".into(),
        Type::Item(_) => "package/item".into(),
        Type::String => "one string".into(),
        Type::Double | Type::Fixed => "a number".into(),
    }
}

/// Words the error with which the registry refuses an item.
fn refusal(
    error: &ErrorDescriptor,
    kind: Kind,
    name: &ItemName,
    given: &[Parameter],
    is_observed: bool,
    seen: impl ToString,
) -> Option<Finding> {
    let text = error.text.as_deref().unwrap_or_default();
    let Ok(item) = packages::item(kind, name) else {
        let names = Vec::from_iter(packages::find(name.package.as_str())?.items(kind).map(|item| item.name));
        let expected =
            if names.is_empty() { "none in this package".into() } else { format!("one of {}", names.join(", ")) };
        return wrong(rules::H248_ITEM, text, expected, seen);
    };
    let specs = if is_observed { &item.observed } else { &item.parameters };
    if matches!(error.code, ErrorCode::UNKNOWN_PARAMETER | ErrorCode::MISSING_PARAMETER) {
        let names = Vec::from_iter(
            specs.iter().map(|spec| if spec.required { spec.name.into() } else { format!("[{}]", spec.name) }),
        );
        return wrong(rules::H248_PARAMETER, text, format_args!("{name}{{{}}}", names.join(", ")), seen);
    }
    let culprit = given.iter().find(|parameter| text.contains(&format!(": {parameter} in")))?;
    let spec = ParameterSpec::find(specs, culprit.name.as_str())?;
    wrong(rules::H248_VALUE, text, describe(&spec.value_type, &culprit.value), culprit)
}

fn signal(signal: &Signal) -> Option<Finding> {
    if !is_ours(&signal.name) {
        return None;
    }
    match packages::check_signal(signal) {
        // What goes on playing need not be described again.
        Err(error) if error.code == ErrorCode::MISSING_PARAMETER && signal.keep_active => None,
        Err(error) => refusal(&error, Kind::Signal, &signal.name, &signal.parameters, false, signal),
        Ok(_) => {
            let digits = signal.value("digit")?.as_str();
            let is_valid = !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
            wrong(rules::H248_VALUE, "stimal/digits holds what is no digit", "0 to 9 and A to F", signal)
                .filter(|_| !is_valid)
        }
    }
}

fn misplaced(name: &ItemName, on_root: bool) -> Option<Finding> {
    let belongs_on_root = name.package.is("it") || name.package.is("dcr");
    (belongs_on_root && !on_root)
        .then(|| wrong(rules::H248_ITEM, format_args!("{name} is for ROOT alone"), "ROOT", "another termination"))?
}

fn numbers(values: Option<&ParameterValue>) -> Vec<f64> {
    values.into_iter().flat_map(ParameterValue::values).filter_map(|value| value.as_str().parse().ok()).collect()
}

fn requested(events: &Events, on_root: bool) -> Option<Finding> {
    events.events.iter().find_map(|event| {
        let embed = event.embed.as_deref();
        let own = || match packages::check_event(event) {
            Err(error) => refusal(&error, Kind::Event, &event.name, &event.parameters, false, event),
            Ok(_) => misplaced(&event.name, on_root).or_else(|| conditions(event)),
        };
        (is_ours(&event.name).then(own).flatten())
            .or_else(|| embed?.signals.as_ref()?.iter().find_map(signal))
            .or_else(|| requested(embed?.events.as_ref()?, on_root))
    })
}

/// What the Recommendations ask beyond each parameter's type.
fn conditions(event: &RequestedEvent) -> Option<Finding> {
    let has = |name| event.parameter(name).is_some();
    let is_below_one = |name| numbers(event.parameter(name)).iter().any(|number| *number < 1.0);
    if event.name.is("dcr/conrep") {
        let thresholds = numbers(event.parameter("rptthresh"));
        let (sets, resources) =
            (thresholds.iter().filter(|level| **level == 0.0).count(), event.parameter("eresname")?.values().len());
        if thresholds.first() != Some(&0.0) || sets != 1 && sets != resources {
            let expected = "one set of thresholds, or one for each resource, each starting with 0";
            return wrong(rules::H248_VALUE, "the thresholds do not fit the resources", expected, event);
        }
    } else if event.name.is("scr/cr") {
        let has_limit = has("max") || has("min");
        if !has_limit && has("nor") {
            return wrong(rules::H248_PARAMETER, "scr/cr has nor without a limit", "max or min beside nor", event);
        } else if !has_limit && !has("dur") && !has("per") {
            return wrong(rules::H248_PARAMETER, "scr/cr has no condition", "dur, per, max or min", event);
        } else if is_below_one("dur") || is_below_one("per") {
            return wrong(rules::H248_VALUE, "a time in scr/cr is too short", "one second or more", event);
        }
    } else if event.value("rectime").and_then(Value::as_int) == Some(0u32) {
        return wrong(rules::H248_VALUE, "a recognition time is zero", "a positive number of ms", event);
    }
    None
}

fn reported(event: &ObservedEvent, on_root: bool) -> Option<Finding> {
    if !is_ours(&event.name) {
        return None;
    }
    if let Err(error) = packages::check_observed(event) {
        return refusal(&error, Kind::Event, &event.name, &event.parameters, true, event);
    }
    let count = |name| event.parameter(name).map(|values| values.values().len());
    if count("oeresname") != count("resuse") {
        return wrong(
            rules::H248_VALUE,
            "the levels do not fit the resources",
            "one value of resuse for each of oeresname",
            event,
        );
    }
    misplaced(&event.name, on_root)
}

fn property(property: &Property, place: Place, is_written: bool) -> Option<Finding> {
    let error = is_ours(&property.name).then(|| packages::check_property(property, place).err())??;
    let (text, name) = (error.text.as_deref().unwrap_or_default(), &property.name);
    let Ok(item) = packages::item(Kind::Property, name) else {
        return refusal(&error, Kind::Property, name, &[], false, property);
    };
    let expected = || Some(describe(item.value_type.as_ref()?, &property.value));
    match error.code {
        ErrorCode::ILLEGAL_PROPERTY => {
            wrong(rules::H248_ITEM, text, format_args!("in {:?}", item.place?), format_args!("in {place:?}"))
        }
        ErrorCode::READ_ONLY_PROPERTY if is_written => wrong(rules::H248_ITEM, text, "an audit", property),
        ErrorCode::READ_ONLY_PROPERTY if property.value.single().and_then(Value::as_int::<u32>).is_some() => None,
        ErrorCode::READ_ONLY_PROPERTY => {
            wrong(rules::H248_VALUE, format_args!("{name} is no percentage"), expected()?, property)
        }
        _ => wrong(rules::H248_VALUE, text, expected()?, property),
    }
}
