//! What a package defines (H.248.1 clause 12.1).

use std::ops::RangeInclusive;

use super::stimal::respell;
use crate::h248::{SignalType, Value};

#[derive(Clone, Debug)]
pub struct Package {
    pub name: &'static str,
    pub id: u16,
    pub version: u16,
    pub extends: Option<&'static str>,
    /// Without those that it inherits.
    pub own_items: Vec<Item>,
}

impl Package {
    pub(super) fn new(name: &'static str, id: u16, items: impl IntoIterator<Item = Item>) -> Self {
        let own_items = items.into_iter().map(|item| Item { package: name, ..item }).collect();
        Self { name, id, version: 1, extends: None, own_items }
    }

    pub(super) fn extending(self, base: &'static str) -> Self {
        Self { extends: Some(base), ..self }
    }

    /// Marks every item as unconfirmed.
    pub(super) fn recalled(self) -> Self {
        Self { own_items: self.own_items.into_iter().map(Item::recalled).collect(), ..self }
    }

    /// Its own items of one kind, then those that it inherits.
    pub fn items(&'static self, kind: Kind) -> impl Iterator<Item = &'static Item> {
        std::iter::successors(Some(self), |package| super::find(package.extends?))
            .flat_map(|package| &package.own_items)
            .filter(move |item| item.kind == kind)
    }

    pub fn item(&'static self, kind: Kind, name: &str) -> Option<&'static Item> {
        self.items(kind).find(|item| item.name.eq_ignore_ascii_case(name))
    }
}

/// Each kind has names and ids of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Property,
    Event,
    Signal,
    Statistic,
}

/// The descriptor that a property belongs in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    TerminationState,
    LocalControl,
}

#[derive(Clone, Debug)]
pub struct Item {
    /// The package that defines it, which for `xal/of` is `al`.
    pub package: &'static str,
    pub kind: Kind,
    pub name: &'static str,
    pub id: u16,
    /// Read in a standard or a dissector. Otherwise its ids and parameters are recalled.
    pub confirmed: bool,
    /// Of a signal, or of an event as it is requested.
    pub parameters: Vec<ParameterSpec>,
    /// Of an event as it is observed.
    pub observed: Vec<ParameterSpec>,
    /// Of an event that completes a digit map, and so cannot be requested without one.
    pub needs_digit_map: bool,
    /// Of a signal.
    pub signal_type: Option<SignalType>,
    /// Of a property or statistic.
    pub value_type: Option<Type>,
    /// Of a property.
    pub place: Option<Place>,
    /// Of a property.
    pub read_only: bool,
}

impl Item {
    /// Whether this is `package/item`, under the name of the package that defines it.
    pub fn is(&self, name: &str) -> bool {
        name.split_once('/').is_some_and(|(package, item)| {
            self.package.eq_ignore_ascii_case(package) && self.name.eq_ignore_ascii_case(item)
        })
    }

    pub(super) fn observing(self, observed: impl Into<Vec<ParameterSpec>>) -> Self {
        Self { observed: observed.into(), ..self }
    }

    pub(super) fn taking(self, parameters: impl Into<Vec<ParameterSpec>>) -> Self {
        Self { parameters: parameters.into(), ..self }
    }

    pub(super) fn completing_digit_map(self) -> Self {
        Self { needs_digit_map: true, ..self }
    }

    pub(super) fn read_only(self) -> Self {
        Self { read_only: true, ..self }
    }

    pub(super) fn recalled(self) -> Self {
        Self { confirmed: false, ..self }
    }
}

pub(super) fn event(name: &'static str, id: u16) -> Item {
    Item {
        package: "",
        kind: Kind::Event,
        name,
        id,
        confirmed: true,
        parameters: Vec::new(),
        observed: Vec::new(),
        needs_digit_map: false,
        signal_type: None,
        value_type: None,
        place: None,
        read_only: false,
    }
}

pub(super) fn signal(name: &'static str, id: u16, signal_type: SignalType) -> Item {
    Item { kind: Kind::Signal, signal_type: Some(signal_type), ..event(name, id) }
}

pub(super) fn statistic(name: &'static str, id: u16, value_type: Type) -> Item {
    Item { kind: Kind::Statistic, value_type: Some(value_type), ..event(name, id) }
}

pub(super) fn property(name: &'static str, id: u16, value_type: Type, place: Place) -> Item {
    Item { kind: Kind::Property, place: Some(place), ..statistic(name, id, value_type) }
}

/// A parameter of an event or signal.
#[derive(Clone, Debug)]
pub struct ParameterSpec {
    pub name: &'static str,
    pub id: u16,
    pub value_type: Type,
    /// It takes a sub-list.
    pub list: bool,
    pub required: bool,
}

impl ParameterSpec {
    /// Finds a parameter by any accepted spelling.
    pub fn find<'a>(specs: &'a [Self], name: &str) -> Option<&'a Self> {
        let name = respell(name);
        specs.iter().find(|spec| spec.name.eq_ignore_ascii_case(name))
    }

    pub(super) fn list(self) -> Self {
        Self { list: true, ..self }
    }
}

pub(super) fn optional(name: &'static str, id: u16, value_type: Type) -> ParameterSpec {
    ParameterSpec { name, id, value_type, list: false, required: false }
}

pub(super) fn required(name: &'static str, id: u16, value_type: Type) -> ParameterSpec {
    ParameterSpec { required: true, ..optional(name, id, value_type) }
}

/// The names and binary ids of an enumeration.
pub type Enumeration = &'static [(&'static str, u16)];

/// The type of a value (clause 12.1.2).
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    Boolean,
    Integer(RangeInclusive<i64>),
    /// A 64-bit integer. Devices write fractions too, and text may carry them.
    Double,
    /// A decimal fraction in text, and 32.32 fixed point in binary.
    Fixed,
    String,
    /// At most this many octets.
    Octets(usize),
    /// The name of an item of this kind.
    Item(Kind),
    Enumeration(Enumeration),
}

/// An Integer that is not negative.
pub(super) const NATURAL: Type = Type::Integer(0..=i32::MAX as i64);
/// An Integer from 1 up.
pub(super) const POSITIVE: Type = Type::Integer(1..=i32::MAX as i64);
/// An octet string with no limit of its own.
pub(super) const OCTETS: Type = Type::Octets(usize::MAX);

/// The standard spelling and binary id of a value of an enumeration.
pub fn enumerator(enumeration: Enumeration, value: &Value) -> Option<(&'static str, u16)> {
    let name = respell(value.as_str());
    enumeration.iter().copied().find(|(known, _)| known.eq_ignore_ascii_case(name))
}
