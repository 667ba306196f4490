//! Names as ids, and values wrapped twice: encoded by their type, then put in an OCTET STRING.

use rasn::types::{Ia5String, Utf8String};

use super::asn::{self, Enumerated, ExtraInfo, Octets};
use super::*;
use crate::h248::packages::{self, Item, Kind, ParameterSpec, Type};
use crate::h248::*;

const WILDCARD: u16 = 0xffff;
/// One in 32.32 fixed point.
const FIXED_ONE: f64 = 4_294_967_296.0;

/// The id that a name such as `x00ab` spells out.
pub(super) fn raw_id(name: &Name) -> Option<u16> {
    let digits = name.as_str().strip_prefix(['x', 'X'])?;
    Some(u16::from_be_bytes(hex::decode(digits).ok()?.try_into().ok()?))
}

pub(super) fn raw_name(id: u16) -> Name {
    Name::new(format!("x{id:04x}"))
}

pub(super) fn pack_id(id: u16) -> Octets {
    id.to_be_bytes().to_vec().into()
}

pub(super) fn unpack_id(octets: &[u8]) -> Result<u16> {
    octets.try_into().map(u16::from_be_bytes).map_err(|_| malformed("an id is not of two octets"))
}

fn id_of(name: &Name, known: Option<u16>) -> Option<u16> {
    known.or_else(|| name.is("*").then_some(WILDCARD)).or_else(|| raw_id(name))
}

fn name_of(id: u16, known: Option<&'static str>) -> Name {
    known.or((id == WILDCARD).then_some("*")).map_or_else(|| raw_name(id), Name::from_static)
}

pub(super) fn pack_package(name: &Name) -> Result<u16> {
    id_of(name, packages::find(name.as_str()).map(|package| package.id))
        .ok_or_else(|| no_binary_form(format_args!("the package {name}")))
}

pub(super) fn unpack_package(id: u16) -> Name {
    name_of(id, packages::find_by_id(id).map(|package| package.name))
}

/// An item's four octets, and its definition if it has one.
pub(super) fn pack_name(kind: Kind, name: &ItemName) -> Result<(Octets, Option<&'static Item>)> {
    let item = packages::item(kind, name).ok();
    let id = id_of(&name.item, item.map(|item| item.id)).ok_or_else(|| no_binary_form(name))?;
    Ok(([pack_package(&name.package)?, id].map(u16::to_be_bytes).concat().into(), item))
}

pub(super) fn unpack_name(kind: Kind, octets: &[u8]) -> Result<(ItemName, Option<&'static Item>)> {
    let (package, id) = octets.split_at(octets.len() / 2);
    let (package, id) = (unpack_id(package)?, unpack_id(id)?);
    let item = packages::find_by_id(package).and_then(|package| package.items(kind).find(|item| item.id == id));
    Ok((ItemName::new(unpack_package(package), name_of(id, item.map(|item| item.name))), item))
}

pub(super) fn text(octets: &[u8]) -> String {
    String::from_utf8_lossy(octets).into_owned()
}

pub(super) fn octets(text: &str) -> Octets {
    text.as_bytes().to_vec().into()
}

fn encoded(value: &impl rasn::Encode) -> Option<Octets> {
    rasn::ber::encode(value).ok().map(Into::into)
}

/// Only if `octets` are exactly one value of that type.
fn decoded<T: rasn::Decode>(octets: &[u8]) -> Option<T> {
    rasn::ber::decode_with_remainder(octets).ok().filter(|(_, rest)| rest.is_empty()).map(|(value, _)| value)
}

pub(super) fn wrap_string(text: &str) -> Result<Octets> {
    let wrapped = match Ia5String::from_iso646_bytes(text.as_bytes()) {
        Ok(ascii) => encoded(&ascii),
        Err(_) => encoded(&Utf8String::from(text)),
    };
    wrapped.ok_or_else(|| no_binary_form(text.escape_debug()))
}

/// Some stacks, Erlang's among them, do not wrap a value and send its text.
pub(super) fn unwrap_string(octets: &[u8]) -> String {
    (decoded::<Ia5String>(octets).map(|ascii| ascii.to_string()))
        .or_else(|| decoded::<Utf8String>(octets))
        .or_else(|| decoded::<Octets>(octets).map(|inner| text(&inner)))
        .unwrap_or_else(|| text(octets))
}

fn wrap(value: &Value, value_type: Option<&Type>) -> Option<Octets> {
    match value_type {
        None => value.as_octets().map(Into::into),
        Some(Type::Boolean) => encoded(&value.as_bool()?),
        Some(Type::Integer(_) | Type::Double) => encoded(&value.as_int::<i64>()?),
        Some(Type::Fixed) => {
            let scaled = (value.as_str().parse::<f64>().ok()? * FIXED_ONE).round();
            encoded(&(scaled.abs() < i64::MAX as f64).then_some(scaled as i64)?)
        }
        Some(Type::String) => wrap_string(value.as_str()).ok(),
        Some(Type::Octets(_)) => encoded(&Octets::from(value.as_octets()?)),
        Some(Type::Item(kind)) => encoded(&pack_name(*kind, &value.as_str().parse().ok()?).ok()?.0),
        Some(Type::Enumeration(table)) => {
            encoded(&Enumerated(packages::enumerator(table, value).map(|(_, id)| id).or_else(|| value.as_int())?))
        }
    }
}

fn unwrap(octets: &[u8], value_type: Option<&Type>) -> Value {
    let typed = match value_type {
        None => return Value::octets(octets),
        Some(Type::String) => return Value::quoted(unwrap_string(octets)),
        Some(Type::Boolean) => decoded::<bool>(octets).map(Value::from),
        Some(Type::Integer(_) | Type::Double) => decoded::<i64>(octets).map(Value::from),
        Some(Type::Fixed) => decoded::<i64>(octets).map(|scaled| {
            // Nine decimals are what 32 bits of fraction can hold.
            Value::token(format!("{:.9}", scaled as f64 / FIXED_ONE).trim_end_matches('0').trim_end_matches('.'))
        }),
        Some(Type::Octets(_)) => decoded::<Octets>(octets).map(|inner| Value::octets(&inner)),
        Some(Type::Item(kind)) => decoded::<Octets>(octets)
            .and_then(|inner| unpack_name(*kind, &inner).ok())
            .map(|(name, _)| Value::token(name.to_string())),
        Some(Type::Enumeration(table)) => decoded(octets)
            .map(|Enumerated(id)| id)
            .or_else(|| decoded(octets))
            .map(|id| table.iter().find(|(_, known)| *known == id).map_or(id.into(), |(name, _)| Value::token(name))),
    };
    typed.unwrap_or_else(|| match std::str::from_utf8(octets) {
        Ok(text) if is_word(text) => Value::token(text),
        _ => Value::octets(octets),
    })
}

fn pack_value(name: Octets, value: &ParameterValue, value_type: Option<&Type>) -> Option<asn::Parameter> {
    let extra = match value {
        // No value at all stands for CHOOSE.
        ParameterValue::Equal(value) if *value == "$".into() => {
            return Some(asn::Parameter { name, values: Vec::new(), extra: None });
        }
        ParameterValue::Equal(_) => None,
        ParameterValue::Greater(_) => Some(ExtraInfo::Relation(0)),
        ParameterValue::Less(_) => Some(ExtraInfo::Relation(1)),
        ParameterValue::NotEqual(_) => Some(ExtraInfo::Relation(2)),
        ParameterValue::Range(_) => Some(ExtraInfo::Range(true)),
        ParameterValue::SubList(_) => Some(ExtraInfo::SubList(true)),
        ParameterValue::Alternatives(_) => Some(ExtraInfo::SubList(false)),
    };
    let values = value.values().iter().map(|value| wrap(value, value_type)).collect::<Option<_>>()?;
    Some(asn::Parameter { name, values, extra })
}

fn unpack_value(parameter: &asn::Parameter, value_type: Option<&Type>) -> Result<ParameterValue> {
    let values: Vec<_> = parameter.values.iter().map(|octets| unwrap(octets, value_type)).collect();
    Ok(match (&parameter.extra, &values[..]) {
        (Some(ExtraInfo::Relation(0)), [value]) => ParameterValue::Greater(value.clone()),
        (Some(ExtraInfo::Relation(1)), [value]) => ParameterValue::Less(value.clone()),
        (Some(ExtraInfo::Relation(2)), [value]) => ParameterValue::NotEqual(value.clone()),
        (Some(ExtraInfo::Range(true)), [low, high]) => ParameterValue::range(low.clone(), high.clone()),
        (Some(ExtraInfo::Relation(_) | ExtraInfo::Range(true)), _) => {
            return Err(malformed("a relation needs one value, and a range two"));
        }
        (_, []) => "$".into(),
        (Some(ExtraInfo::SubList(true)), _) => ParameterValue::SubList(values),
        (None | Some(ExtraInfo::Range(false)), [value]) => value.clone().into(),
        _ => ParameterValue::Alternatives(values),
    })
}

/// Which of an item's lists of parameters applies.
pub(super) type Specs = fn(&Item) -> &[ParameterSpec];
pub(super) const REQUESTED: Specs = |item| &item.parameters;
pub(super) const OBSERVED: Specs = |item| &item.observed;

/// The name and the parameters of an event or signal.
pub(super) fn pack_item(
    kind: Kind,
    specs: Specs,
    name: &ItemName,
    parameters: &[Parameter],
) -> Result<(Octets, Vec<asn::Parameter>)> {
    let (id, item) = pack_name(kind, name)?;
    let pack = |parameter: &Parameter| {
        let spec = item.and_then(|item| ParameterSpec::find(specs(item), parameter.name.as_str()));
        id_of(&parameter.name, spec.map(|spec| spec.id))
            .and_then(|id| pack_value(pack_id(id), &parameter.value, spec.map(|spec| &spec.value_type)))
            .ok_or_else(|| no_binary_form(format_args!("{parameter} in {name}")))
    };
    Ok((id, parameters.iter().map(pack).collect::<Result<_>>()?))
}

pub(super) fn unpack_item(
    kind: Kind,
    specs: Specs,
    name: &[u8],
    parameters: &[asn::Parameter],
) -> Result<(ItemName, Vec<Parameter>)> {
    let (name, item) = unpack_name(kind, name)?;
    let unpack = |parameter: &asn::Parameter| {
        let id = unpack_id(&parameter.name)?;
        let spec = item.and_then(|item| specs(item).iter().find(|spec| spec.id == id));
        let value = unpack_value(parameter, spec.map(|spec| &spec.value_type))?;
        Ok(Parameter::new(name_of(id, spec.map(|spec| spec.name)), value))
    };
    Ok((name, parameters.iter().map(unpack).collect::<Result<_>>()?))
}

fn type_of(item: Option<&Item>) -> Option<&Type> {
    item?.value_type.as_ref()
}

impl Binary for Property {
    type Asn = asn::Parameter;

    fn pack(&self) -> Result<asn::Parameter> {
        let (name, item) = pack_name(Kind::Property, &self.name)?;
        pack_value(name, &self.value, type_of(item)).ok_or_else(|| no_binary_form(self))
    }

    fn unpack(asn: asn::Parameter) -> Result<Self> {
        let (name, item) = unpack_name(Kind::Property, &asn.name)?;
        Ok(Self { name, value: unpack_value(&asn, type_of(item))? })
    }
}

impl Binary for Statistic {
    type Asn = asn::Statistic;

    fn pack(&self) -> Result<asn::Statistic> {
        let (name, item) = pack_name(Kind::Statistic, &self.name)?;
        let wrap =
            |value| wrap(value, type_of(item)).ok_or_else(|| no_binary_form(format_args!("{}={value}", self.name)));
        let values = self.value.as_ref().map(|value| value.values().iter().map(wrap).collect());
        Ok(asn::Statistic { name, values: values.transpose()? })
    }

    fn unpack(asn: asn::Statistic) -> Result<Self> {
        let (name, item) = unpack_name(Kind::Statistic, &asn.name)?;
        let mut values: Vec<_> = asn.values.iter().flatten().map(|octets| unwrap(octets, type_of(item))).collect();
        let value = if values.len() > 1 { Some(ParameterValue::SubList(values)) } else { values.pop().map(Into::into) };
        Ok(Self { name, value })
    }
}
