//! Whether a request fits its package, and if not, the error to answer with.

use super::*;
use crate::h248::{ObservedEvent, Parameter, ParameterValue, Property, RequestedEvent, Signal, Value};

type Checked<T = &'static Item> = Result<T, ErrorDescriptor>;

pub fn check_signal(signal: &Signal) -> Checked {
    let item = item(Kind::Signal, &signal.name)?;
    check_parameters(&signal.name, &signal.parameters, &item.parameters).map(|()| item)
}

/// A wildcard such as `al/*` is valid if its package is, and has no one definition. What the
/// event embeds is not checked.
pub fn check_event(event: &RequestedEvent) -> Checked<Option<&'static Item>> {
    let ItemName { package, item: name } = &event.name;
    if name.is("*") && (package.is("*") || find(package.as_str()).is_some()) {
        return Ok(None);
    }
    let item = item(Kind::Event, &event.name)?;
    if item.needs_digit_map && event.digit_map.is_none() {
        return Err(refusal(ErrorCode::MISSING_PARAMETER, format_args!("DigitMap of {}", event.name)));
    }
    check_parameters(&event.name, &event.parameters, &item.parameters).map(|()| Some(item))
}

pub fn check_observed(event: &ObservedEvent) -> Checked {
    let item = item(Kind::Event, &event.name)?;
    check_parameters(&event.name, &event.parameters, &item.observed).map(|()| item)
}

/// For a property that a controller writes in the descriptor `place`.
pub fn check_property(property: &Property, place: Place) -> Checked {
    let item = item(Kind::Property, &property.name)?;
    if item.place != Some(place) {
        return Err(refusal(ErrorCode::ILLEGAL_PROPERTY, &property.name));
    }
    if item.read_only {
        return Err(refusal(ErrorCode::READ_ONLY_PROPERTY, &property.name));
    }
    let outcome = item.value_type.as_ref().map_or(Ok(()), |value_type| check_values(&property.value, value_type));
    outcome.map(|()| item).map_err(|code| refusal(code, property))
}

pub fn check_statistic(name: &ItemName) -> Checked {
    item(Kind::Statistic, name)
}

fn check_parameters(name: &ItemName, parameters: &[Parameter], specs: &[ParameterSpec]) -> Checked<()> {
    let mut given = 0u32;
    for parameter in parameters {
        let refuse = |code| refusal(code, format_args!("{parameter} in {name}"));
        let spec =
            ParameterSpec::find(specs, parameter.name.as_str()).ok_or_else(|| refuse(ErrorCode::UNKNOWN_PARAMETER))?;
        if !spec.list && matches!(&parameter.value, ParameterValue::SubList(values) if values.len() > 1) {
            return Err(refuse(ErrorCode::UNKNOWN_VALUE));
        }
        check_values(&parameter.value, &spec.value_type).map_err(refuse)?;
        given |= 1 << spec.id;
    }
    match specs.iter().find(|spec| spec.required && given & 1 << spec.id == 0) {
        Some(spec) => Err(refusal(ErrorCode::MISSING_PARAMETER, format_args!("{} of {name}", spec.name))),
        None => Ok(()),
    }
}

fn check_values(values: &ParameterValue, value_type: &Type) -> Result<(), ErrorCode> {
    match value_type {
        _ if values.values().iter().all(|value| fits(value, value_type)) => Ok(()),
        Type::Enumeration(_) => Err(ErrorCode::NO_SUCH_VALUE),
        _ => Err(ErrorCode::UNKNOWN_VALUE),
    }
}

/// Quotes are not held against a value, nor their absence: stacks add and drop them freely.
fn fits(value: &Value, value_type: &Type) -> bool {
    match value_type {
        Type::Boolean => value.as_bool().is_some(),
        Type::Integer(range) => value.as_int().is_some_and(|number| range.contains(&number)),
        Type::Double | Type::Fixed => {
            value.as_int::<i64>().is_some() || value.as_str().parse().is_ok_and(f64::is_finite)
        }
        Type::String => true,
        Type::Octets(most) => value.as_octets().is_some_and(|octets| octets.len() <= *most),
        Type::Item(_) => value.as_str().parse::<ItemName>().is_ok(),
        Type::Enumeration(enumeration) => enumerator(enumeration, value).is_some(),
    }
}
